"""The writer for MNE's Raw, Epochs and Evoked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._optional import import_extra
from ..._types import Array
from ..form import Original
from ..labels import Labels
from .plain import label_as_tables


def write_recording(trials: Sequence[Array], labels: Labels) -> Any:
    """Return a recording of the series. Components are no channels, so they come as tables."""
    form = labels.form
    assert form is not None
    if form.of_components:
        tables = [
            label_as_tables(labels.select_trial(k)).to_tables([trial])
            for k, trial in enumerate(trials)
        ]
        return tables if labels.has_trials else tables[0]

    has_epochs = form.container == "Epochs" or labels.has_trials
    channels_first = np.stack([trial.T for trial in trials]) if has_epochs else trials[0].T
    if form.originals and _is_unchanged(form.originals[0], channels_first):
        return _fill_copy(form.originals[0], channels_first)
    return _build_recording(channels_first, labels)


def _is_unchanged(original: Original, values: Array) -> bool:
    """Tell whether the user's recording still has the rows and the channels that were read.

    MNE's methods, such as `crop` and `pick`, work in place.
    """
    recording = original.container
    has_all_epochs = values.ndim == 2 or len(recording.events) == len(values)
    has_all_channels = set(original.names) <= set(recording.ch_names)
    return has_all_epochs and has_all_channels and len(recording.times) == values.shape[-1]


def _fill_copy(original: Original, values: Array) -> Any:
    """Copy a recording, and replace the values of the series in it, but for those that are NaN."""
    mne = import_extra("mne", "mne")
    with mne.use_log_level("error"):
        copy = original.container.copy()
        if hasattr(copy, "load_data"):
            copy.load_data()
        picks = [copy.ch_names.index(name) for name in original.names]

        def fill(data: Array) -> Array:
            data[..., picks, :] = np.where(np.isnan(values), data[..., picks, :], values)
            return data

        # Before MNE 1.13, epochs pass every channel to the function, whichever are picked.
        every_channel = np.arange(len(copy.ch_names))
        return copy.apply_function(fill, picks=every_channel, channel_wise=False)


def _build_recording(values: Array, labels: Labels) -> Any:
    """Make a new recording that has only the channels of the series."""
    mne = import_extra("mne", "mne")
    assert labels.form is not None
    sensors = labels.sensors
    assert sensors is not None
    names = labels.form.originals[0].names if labels.form.originals else labels.names
    info = sensors.make_info(names)
    times = labels.times[0]
    first_time = 0.0 if times is None or times.is_temporal else float(times.values[0])

    with mne.use_log_level("error"):
        if values.ndim == 3:
            # The values have been through any projections already.
            return mne.EpochsArray(values, info, tmin=first_time, proj=False)
        if labels.form.container == "Evoked":
            return mne.EvokedArray(values, info, tmin=first_time)
        first_sample = sensors.first_sample + round(first_time * sensors.fs)
        return mne.io.RawArray(values, info, first_sample)
