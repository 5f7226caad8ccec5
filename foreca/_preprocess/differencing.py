"""`prepare`: from a panel of levels to one of their changes."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import check_choice
from .._data.labels import Labels
from .._data.panel import Panel
from .._data.rows import Rows
from .._messages import Message, Words

NAMES = {"diff": "changes", "logdiff": "log changes"}
NO_LOGARITHM = Words("Pass prepare='diff'", "Try --transform diff")


def check_prepare(prepare: object) -> str | None:
    return None if prepare is None else check_choice(prepare, "prepare", NAMES)


def on_scale(panel: Panel, prepare: str | None) -> list[Any]:
    """The trials as floats, and with "logdiff" as their logarithms."""
    trials = [trial.astype(float, copy=False) for trial in panel.rows.trials]
    if prepare != "logdiff":
        return trials
    is_masked = panel.labels.is_empty
    trials = [np.where(is_masked & (trial == 0), 1, trial) for trial in trials]
    for number, trial in enumerate(trials):
        if (refused := trial <= 0).any():
            row, column = divmod(int(refused.argmax()), panel.labels.count)
            place = f"{panel.labels.format_row(number, row)}, column {panel.labels.cite(column)}"
            cause = f"{float(trial[row, column]):g} at {place} has no logarithm"
            raise ValueError(Message(cause, NO_LOGARITHM))
    return list(map(np.log, trials))


def changes_of(panel: Panel, prepare: str) -> Panel:
    """With every row but each trial's first. Where gaps are allowed, none spans an absent time."""
    if max(map(len, panel.rows.trials)) < 2:
        raise ValueError(f"prepare={prepare!r} needs at least two rows of levels to make a change")
    trials = [trial[1:] - trial[:-1] for trial in on_scale(panel, prepare)]
    for trial, times in zip(trials, panel.labels.times, strict=True):
        if times and panel.nan_policy != "raise" and times.absent.any():
            trial[times.absent > 0] = np.nan
    labels = replace(_from_second_row(panel.labels), prepare=prepare)
    return replace(panel, rows=Rows.from_trials(trials), labels=labels)


def _from_second_row(labels: Labels) -> Labels:
    indexes = [None if index is None else index[1:] for index in labels.indexes]
    grid = labels.grid and labels.grid.rows(slice(1, None))
    return replace(labels, indexes=indexes, times=[x and x[1:] for x in labels.times], grid=grid)
