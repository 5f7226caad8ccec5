"""Put series back into the kind of container that a `TimeSeries` wrapped.

Each writer takes a (T, n) table for each trial, and their labels. If they have the rows of the
user's own object, it fills a copy of that. Otherwise it builds a new one from the labels.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..._types import SeriesData
from ..form import Family
from ..labels import Labels
from .arrays import write_array
from .recordings import write_recording
from .tables import write_table
from .xarrays import write_field

_WRITERS: dict[Family, Callable[[Sequence[Any], Labels], Any]] = {
    "array": write_array,
    "table": write_table,
    "field": write_field,
    "recording": write_recording,
}


def write_container(trials: Sequence[Any], labels: Labels) -> SeriesData:
    """Return the values in the form that was wrapped, or else as arrays or pandas tables."""
    form = labels.form
    if form is None:
        return labels.to_tables(trials)
    if labels.layout != "list" or form.trial_keys is not None:
        return _write_one(trials, labels)

    items: list[Any] = []
    for trial, values in enumerate(trials):
        own_form = replace(form, originals=form.originals[trial : trial + 1])
        items.append(_write_one([values], replace(labels.select_trial(trial), form=own_form)))
    return items


def _write_one(trials: Sequence[Any], labels: Labels) -> SeriesData:
    """Write one container. The user's own has its series in its own order, and not in the fit's."""
    form = labels.form
    assert form is not None
    if form.originals and list(form.originals[0].names) != labels.names:
        position_of = {name: position for position, name in enumerate(labels.names)}
        order = [position_of[name] for name in form.originals[0].names]
        trials = [trial[:, order] for trial in trials]
    container: SeriesData = _WRITERS[form.family](trials, labels)
    return container
