"""`Sensors`: the channels of a recording, kept without MNE."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._optional import import_extra
from .._types import Array, record


@record
class Sensors:
    """What is needed to make a recording of some channels again, and to draw them on a scalp."""

    fs: float
    names: Sequence[str]
    kinds: Sequence[str]  # such as "eeg" and "grad"
    locations: Array  # (n, 12): the position of each, and then its orientation, as in MNE's "loc"
    coil_types: Sequence[int]
    first_sample: int = 0  # the number that a Raw gives its first row
    info: Any = None  # MNE's own Info, with the montage and the filters; it is not stored

    @classmethod
    def from_recording(cls, recording: Any, channels: Sequence[int], keeps_info: bool) -> Self:
        """Describe the channels at these positions of a Raw, an Epochs or an Evoked."""
        descriptions = [recording.info["chs"][channel] for channel in channels]
        all_kinds = recording.get_channel_types()
        return cls(
            fs=float(recording.info["sfreq"]),
            names=[description["ch_name"] for description in descriptions],
            kinds=[all_kinds[channel] for channel in channels],
            locations=np.array([description["loc"] for description in descriptions]),
            coil_types=[int(description["coil_type"]) for description in descriptions],
            first_sample=int(getattr(recording, "first_samp", 0)),
            info=recording.info.copy() if keeps_info else None,
        )

    @property
    def has_position(self) -> Array:
        """(n,): flags the channels whose place is known. MNE gives the others NaN or zeros."""
        positions = self.locations[:, :3]
        return np.asarray(np.isfinite(positions).all(axis=1) & positions.any(axis=1))

    def make_info(self, names: Sequence[str]) -> Any:
        """Return an MNE Info of the channels with these names, in that order."""
        mne = import_extra("mne", "mne")
        info = self.info
        if info is None:
            info = mne.create_info(list(self.names), self.fs, list(self.kinds))
            for channel, description in enumerate(info["chs"]):
                description["loc"][:] = self.locations[channel]
                description["coil_type"] = self.coil_types[channel]
        position_of = {name: position for position, name in enumerate(info["ch_names"])}
        return mne.pick_info(info, [position_of[name] for name in names], verbose="error")
