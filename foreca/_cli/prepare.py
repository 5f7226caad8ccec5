"""From a file's table to the rows that are fitted: gaps, and the transform."""

from typing import Any

import numpy as np

from .._data.checks.missing_values import FILL, OMIT, suggest_dropping_columns
from .._data.checks.times import is_monotonic
from .._data.labels import Labels
from .._data.times.indexes import times_from_index
from .._messages import Message, warn
from .._preprocess.collinearity import rounding_steps
from .._report.text import format_count
from .._types import Array
from .files.series import FileSeries


def prepared(table: FileSeries, transform: str, allows_gaps: bool) -> tuple[Any, Any, Array]:
    """The levels, the frame to fit, and for each of its rows the table's, or -1 if absent."""
    _refuse_bad_values(table, transform, allows_gaps)
    frame, rows = table.frame, np.arange(len(table.frame))
    if allows_gaps:
        frame, rows = _with_absent_times(frame)
    if transform == "none":
        return frame, frame, rows
    levels = np.log(frame) if transform == "logdiff" else frame
    changes = levels.diff().iloc[1:]
    for k in _steady_columns(frame.to_numpy(), levels.to_numpy(), transform == "logdiff"):
        column = changes.iloc[:, k]
        changes.isetitem(k, column.where(column.isna(), column.mean()))
    return frame, changes, rows[1:]


def _refuse_bad_values(table: FileSeries, transform: str, allows_gaps: bool) -> None:
    values, labels = table.frame.to_numpy(), Labels(table.frame.shape[1], table.frame.columns)
    for refused, fault in (
        (np.isinf(values), "the value is infinite"),
        (np.isnan(values) & (not allows_gaps), "the value is missing"),
        ((values <= 0) & (transform == "logdiff"), "logdiff needs positive values"),
    ):
        if refused.any():
            row, column = np.argwhere(refused)[0]
            cause = f"{table.unit} {table.places[row]}, column {labels.cite(column)}: {fault}"
            if np.isnan(values[row, column]):
                raise ValueError(
                    Message(cause, FILL, OMIT, suggest_dropping_columns([values], labels))
                )
            cure = f"If it marks a gap, pass --na-values={values[row, column]:.17g}"
            raise ValueError(Message(cause, "Try --transform diff" * ("logdiff" in fault), cure))


def _with_absent_times(frame: Any) -> tuple[Any, Array]:
    """With an incomplete row for each absent time."""
    if (times := times_from_index(frame.index)) is None or not times.absent.any():
        return frame, np.arange(len(frame))
    after, rows = np.flatnonzero(times.absent), np.full(times.places[-1] + 1, -1)
    warn(
        f"{format_count(int(times.absent.sum()), 'absent time')}, first after {times.cite(after[0])}, "
        f"make {format_count(len(after), 'gap')}"
    )
    rows[times.places] = np.arange(len(frame))
    before = np.maximum.accumulate(rows)[added := np.flatnonzero(rows < 0)]
    index = frame.index.append(times.after(before, added - times.places[before]))
    index = index[np.argsort(np.r_[times.places, added])]
    return frame.reset_index(drop=True).reindex(rows).set_axis(index), rows


def _steady_columns(values: Array, levels: Array, are_logs: bool) -> list[int]:
    """Those whose levels lie on a straight line to within the file's last digit."""
    steady = []
    for k in range(values.shape[1]):
        known = np.flatnonzero(~np.isnan(values[:, k]))
        if len(known) < 20 or not is_monotonic(level := levels[known, k]):
            continue
        steps = rounding_steps(values[known, k, None])[:, 0] / (values[known, k] if are_logs else 1)
        line = np.interp(known, known[[0, -1]], level[[0, -1]])
        moves = np.abs(level[-1] - level[0]) > 20 * steps.max()
        if moves and (np.abs(level - line) <= (steps + steps[[0, -1]].max()) / 2).all():
            steady.append(k)
    return steady
