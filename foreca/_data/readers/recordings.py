"""The reader for MNE's recordings: Raw, Epochs and Evoked. MNE is never imported here."""

from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._optional import is_instance_of
from ..._report.text import format_list
from ..._types import Array, IntArray
from ..declaration import Declaration, Names, wrong_declaration
from ..form import Container, Form, Original
from ..labels import Labels
from ..sensors import Sensors
from ..times.axis import TimeAxis
from .tables import LabelledTable

# A Raw, an Epochs or an Evoked. MNE does not ship its types.
_Recording: TypeAlias = Any


class BadRows(NamedTuple):
    """The rows of a Raw that are annotated as bad, and the values that NaN has replaced in them."""

    rows: IntArray
    values: Array  # (len(rows), n)


def is_recording(data: object) -> bool:
    """Tell whether this is one of MNE's Raw, Epochs and Evoked."""
    return (
        _is_raw(data)
        or is_instance_of(data, "mne.epochs", "BaseEpochs")
        or is_instance_of(data, "mne.evoked", "Evoked")
    )


def _is_raw(data: object) -> bool:
    """Tell whether this is a continuous recording."""
    return is_instance_of(data, "mne.io.base", "BaseRaw")


def read_recording(recording: _Recording, declaration: Declaration) -> list[LabelledTable]:
    """Read some channels as one table, or as one table for each epoch.

    They are those that the declaration names in `value`, or else the good data channels. In a Raw,
    the rows that are annotated as bad become NaN.
    """
    _check_roles(recording, declaration)
    if not getattr(recording, "preload", True) and not _is_raw(recording):
        recording = recording.copy()  # reading would drop the bad epochs of the user's own object
    channels = _find_channels(recording, declaration.value)
    values = recording.get_data(channels)

    bad_rows = None
    if _is_raw(recording):
        rows = _find_bad_rows(recording, channels)
        bad_rows = BadRows(rows, values[:, rows].T)
        values[:, rows] = np.nan

    sensors = Sensors.from_recording(recording, channels, keeps_info=declaration.is_wrapped)
    form = None
    if declaration.is_wrapped:
        original = Original(recording, sensors.names, bad_rows)
        form = Form(name_recording(recording), declaration, originals=[original])
    times = [TimeAxis(recording.times)]
    labels = Labels(len(channels), tuple(sensors.names), times=times, sensors=sensors, form=form)
    if values.ndim == 2:
        return [(values.T, labels)]
    if len(values) == 0:
        raise ValueError("every epoch has been dropped")
    labels = replace(labels, layout="stack")
    return [(epoch.T, labels) for epoch in values]


def name_recording(recording: _Recording) -> Container:
    """Say which of the three kinds a recording is."""
    if _is_raw(recording):
        return "Raw"
    return "Evoked" if is_instance_of(recording, "mne.evoked", "Evoked") else "Epochs"


def _check_roles(recording: _Recording, declaration: Declaration) -> None:
    """Refuse a declaration of what the recording knows better."""
    roles = ["time", "time_format", "id", "trials", "aggregate", "absent", "axes", "names"]
    declaration.refuse_roles(roles, "a recording", "It has its own times, trials and names")
    own_rate = recording.info["sfreq"]
    if declaration.fs is not None and declaration.fs != own_rate:
        message = f"fs={declaration.fs:g}, but the recording has {own_rate:g} Hz"
        raise wrong_declaration(message, "Leave fs out, or resample the recording")


def _find_channels(recording: _Recording, names: Names) -> list[int]:
    """Return the positions of the named channels, or of the good ones if none is named."""
    if not names:
        return find_good_channels(recording)
    unknown = [repr(name) for name in names if name not in recording.ch_names]
    if unknown:
        raise wrong_declaration(
            f"there is no channel {format_list(unknown)}; "
            f"the channels are {format_list(recording.ch_names)}"
        )
    return [recording.ch_names.index(name) for name in names]


def find_good_channels(recording: _Recording) -> list[int]:
    """Return the positions of the data channels, but for bad ones and MEG's reference channels."""
    data_kinds = set(recording.get_channel_types(only_data_chs=True)) - {"ref_meg"}
    names_and_kinds = zip(recording.ch_names, recording.get_channel_types(), strict=True)
    channels = [
        channel
        for channel, (name, kind) in enumerate(names_and_kinds)
        if kind in data_kinds and name not in recording.info["bads"]
    ]
    if not channels:
        raise ValueError("the recording has no good data channel")
    return channels


def _find_bad_rows(raw: _Recording, channels: list[int]) -> IntArray:
    """Return the rows that are annotated as bad, in all channels or in one of these.

    MNE's own ``reject_by_annotation`` takes no notice of the channels of an annotation. Where two
    recordings were joined, it puts an annotation without duration, and the row after it counts.
    """
    names = {raw.ch_names[channel] for channel in channels}
    annotations = raw.annotations
    onsets = annotations.onset - raw.first_time
    starts = raw.time_as_index(onsets, use_rounding=True)
    stops = raw.time_as_index(onsets + annotations.duration, use_rounding=True)

    is_bad = np.zeros(raw.n_times, bool)
    for annotation, start, stop in zip(annotations, starts.tolist(), stops.tolist(), strict=True):
        own_channels = annotation.get("ch_names", ())
        if len(own_channels) and names.isdisjoint(own_channels):
            continue
        description = annotation["description"].lower()
        if annotation["duration"] == 0 and description.startswith(("bad", "edge")):
            is_bad[max(start, 0) : max(start + 1, 0)] = True
        elif description.startswith("bad"):
            is_bad[max(start, 0) : max(stop, 0)] = True
    return np.flatnonzero(is_bad)
