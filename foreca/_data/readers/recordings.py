"""MNE's Raw, Epochs and Evoked as tables. MNE is never imported here."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._optional import is_instance_of
from ..._types import Array
from ..labels import Labels
from ..times.axis import TimeAxis
from .tables import Trial


def is_recording(data: object) -> bool:
    is_raw = is_instance_of(data, "mne.io.base", "BaseRaw")
    return (
        is_raw
        or is_instance_of(data, "mne.epochs", "BaseEpochs")
        or is_instance_of(data, "mne.evoked", "Evoked")
    )


def read_recording(recording: Any) -> list[Trial]:
    """Of its good data channels: one table, or one for each epoch. A bad span is NaN."""
    picks = _good_channels(recording)
    if is_instance_of(recording, "mne.io.base", "BaseRaw"):
        values = recording.get_data(picks, reject_by_annotation="NaN", verbose="error")
        values[:, _joins(recording)] = np.nan
    else:
        values = recording.get_data(picks)
    names, times = tuple(recording.ch_names[k] for k in picks), TimeAxis(recording.times)
    labels = Labels(len(picks), names, times=[times])
    if values.ndim == 2:
        return [(values.T, labels)]
    if len(values) == 0:
        raise ValueError("every epoch has been dropped")
    return [(epoch.T, replace(labels, layout="stack")) for epoch in values]


def _good_channels(recording: Any) -> list[int]:
    kinds = set(recording.get_channel_types(only_data_chs=True)) - {"ref_meg"}
    channels = enumerate(zip(recording.ch_names, recording.get_channel_types(), strict=True))
    picks = [
        k for k, (name, kind) in channels if kind in kinds and name not in recording.info["bads"]
    ]
    if not picks:
        raise ValueError("the recording has no good data channel")
    return picks


def _joins(raw: Any) -> Array:
    """The first row after each place where recordings were joined, which MNE marks as bad."""
    marks = raw.annotations
    is_bad = [text.lower().startswith(("bad", "edge")) for text in marks.description]
    onsets = marks.onset[np.array(is_bad, bool) & (marks.duration == 0)] - raw.first_time
    rows = raw.time_as_index(onsets, use_rounding=True)
    return rows[(rows >= 0) & (rows < raw.n_times)]
