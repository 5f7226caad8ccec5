"""The reader for MNE's recordings: Raw, Epochs and Evoked. MNE is never imported here."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..._optional import is_instance_of
from ..._types import IntArray
from ..labels import Labels
from ..times.axis import TimeAxis
from .tables import LabelledTable

# A Raw, an Epochs or an Evoked. MNE does not ship its types.
_Recording: TypeAlias = Any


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


def read_recording(recording: _Recording) -> list[LabelledTable]:
    """Read the good data channels as one table, or as one table for each epoch.

    In a Raw, the rows that are annotated as bad become NaN.
    """
    channels = _find_good_channels(recording)
    if _is_raw(recording):
        values = recording.get_data(channels, reject_by_annotation="NaN", verbose="error")
        values[:, _find_joins(recording)] = np.nan
    else:
        values = recording.get_data(channels)

    names = tuple(recording.ch_names[channel] for channel in channels)
    labels = Labels(len(channels), names, times=[TimeAxis(recording.times)])
    if values.ndim == 2:
        return [(values.T, labels)]
    if len(values) == 0:
        raise ValueError("every epoch has been dropped")
    labels = replace(labels, layout="stack")
    return [(epoch.T, labels) for epoch in values]


def _find_good_channels(recording: _Recording) -> list[int]:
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


def _find_joins(raw: _Recording) -> IntArray:
    """Return the first row after each place where two recordings were joined.

    MNE marks such a place with a bad annotation that has no duration, and so covers no row.
    """
    annotations = raw.annotations
    is_bad = [text.lower().startswith(("bad", "edge")) for text in annotations.description]
    is_join = np.array(is_bad, bool) & (annotations.duration == 0)
    onsets = annotations.onset[is_join] - raw.first_time
    rows = raw.time_as_index(onsets, use_rounding=True)
    rows_within: IntArray = rows[(rows >= 0) & (rows < raw.n_times)]
    return rows_within
