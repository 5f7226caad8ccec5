"""The option `prepare`: logarithms, and the changes from each row to the next."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._data.labels import Labels
from .._data.many_series import ManySeries
from .._data.panel import Panel
from .._data.read import apply_nan_policy
from .._data.rows import Rows
from .._options.fit_options import FitOptions
from .._report.codes import Code
from .._report.diagnostics import Diagnostic
from .._report.remedies import DIFFERENCE_WITHOUT_LOG
from .._threads import Workers
from .._types import Array, Prepare, record
from .steps import RowStep, Stage


class Logarithm(RowStep):
    """Take the logarithm of every value, for ``prepare="logdiff"``."""

    stage = Stage.RESCALE

    @classmethod
    def from_options(cls, options: FitOptions, labels: Labels) -> Self | None:
        return cls() if options.prepare == "logdiff" else None

    def transform(self, panel: Panel, workers: Workers) -> Panel:
        labels = panel.labels
        is_masked = labels.is_empty
        logs = []
        for trial, given in enumerate(panel.rows.trials):
            values = given.astype(float, copy=False)
            values = np.where(is_masked & (values == 0), 1, values)  # a mask keeps its zeros

            def describe(cell: int, value: float, trial: int = trial) -> str:
                row, column = divmod(cell, labels.count)
                place = f"{labels.format_row(trial, row)}, column {labels.format_columns(column)}"
                return f"{value:g} at {place} has no logarithm"

            logs.append(_take_logarithm(values, describe))
        return panel.with_trials(logs)

    def inverse_transform(self, panel: Panel) -> Panel:
        with np.errstate(over="ignore"):  # far enough ahead, a forecast's interval has no end
            return panel.with_trials([np.exp(trial) for trial in panel.rows.trials])

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self | None:
        return cls() if state["labels"].get("prepare") == "logdiff" else None


@record
class Differencing(RowStep):
    """Take the change from each row to the next, which costs each trial its first row."""

    stage = Stage.DIFFERENCE
    prepare: Prepare

    @classmethod
    def from_options(cls, options: FitOptions, labels: Labels) -> Self | None:
        return None if options.prepare is None else cls(options.prepare)

    def transform(self, panel: Panel, workers: Workers) -> Panel:
        if max(map(len, panel.rows.trials)) < 2:
            raise ValueError(
                f"prepare={self.prepare!r} needs at least two rows of levels to make a change"
            )
        trials = []
        for levels, times in zip(panel.rows.trials, panel.labels.times, strict=True):
            # Where gaps are refused, absent times are closed up, and a change may span one.
            is_broken = None
            if times is not None and panel.nan_policy != "raise":
                is_broken = times.absent > 0
            trials.append(take_changes(levels.astype(float, copy=False), is_broken))

        labels = panel.labels.select_rows(slice(1, None))
        changes = replace(
            panel, rows=Rows.from_trials(trials), labels=labels, differenced=self.prepare
        )
        return apply_nan_policy(changes, panel.gap_remedies)

    def inverse_transform(self, panel: Panel) -> Panel:
        """Sum the changes. The first levels are lost, so each trial's count from zero."""
        sums = [sum_changes(changes, 0.0) for changes in panel.rows.trials]
        return replace(panel.with_trials(sums), differenced=None)

    def store(self, state: dict[str, Any]) -> None:
        state["labels"]["prepare"] = self.prepare

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self | None:
        prepare = state["labels"].get("prepare")
        return None if prepare is None else cls(prepare)


def take_changes(levels: Array, is_broken: Array | None = None) -> Array:
    """Return the T - 1 changes of T rows, with NaN where `is_broken` flags the step to a row."""
    changes: Array = levels[1:] - levels[:-1]
    if is_broken is not None and is_broken.any():
        changes[is_broken] = np.nan
    return changes


def sum_changes(changes: Array, start: Array | float) -> Array:
    """Return the levels that some changes lead to, from the levels of the row before them."""
    levels: Array = start + changes.cumsum(axis=0)
    return levels


def difference_many(many: ManySeries, prepare: Prepare | None) -> ManySeries:
    """Apply `prepare` to the series of `screen`, which lie end to end. First rows become NaN."""
    if prepare is None:
        return many

    def describe(cell: int, value: float) -> str:
        name = many.names[many.borders.searchsorted(cell, "right") - 1]
        return f"series {name!r}: logdiff needs positive values, not {value:g}"

    levels = _take_logarithm(many.values, describe) if prepare == "logdiff" else many.values
    changes = np.full(len(levels), np.nan)
    changes[1:] = take_changes(levels, is_broken=np.diff(many.places) != 1)
    return replace(many, values=changes, are_levels=False)


def _take_logarithm(values: Array, describe: Callable[[int, float], str]) -> Array:
    """Return the logarithms. `describe` words the error for a value, given its flat position."""
    is_refused = values <= 0
    if is_refused.any():
        cell = int(is_refused.argmax())
        message = describe(cell, float(values[np.unravel_index(cell, values.shape)]))
        raise Diagnostic(Code.NO_LOGARITHM, message, [DIFFERENCE_WITHOUT_LOG]).as_error()
    logs: Array = np.log(values)
    return logs
