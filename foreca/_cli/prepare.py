"""From a file's table to the rows that are fitted: gaps, and the transform."""

from typing import Any

import numpy as np
import pandas as pd

from .._algebra.dependence import rounding_steps
from .._inputs.labels import Labels
from .._inputs.missing import costly_columns
from .._inputs.times import times_of_index
from .._messages import counted, warn
from .._types import Array
from .files.columns import is_ordered
from .files.series import FileTable


def prepared(table: FileTable, transform: str, omit: bool) -> tuple[Any, Array]:
    """The frame to fit, and for each of its rows the table's row, or -1 for an absent time."""
    _refuse_bad_values(table, transform, omit)
    frame, rows = table.frame, np.arange(len(table.frame))
    if omit:
        frame, rows = _with_absent_times(frame)
    if transform == "none":
        return frame, rows
    levels = np.log(frame) if transform == "logdiff" else frame
    changes = levels.diff().iloc[1:]
    for k in _steady_columns(frame.to_numpy(), levels.to_numpy(), transform == "logdiff"):
        column = changes.iloc[:, k]
        changes.isetitem(k, column.where(column.isna(), column.mean()))
    return changes, rows[1:]


def _refuse_bad_values(table: FileTable, transform: str, omit: bool) -> None:
    frame, values = table.frame, table.frame.to_numpy()
    missing = "the value is missing. Pass --nan-policy omit to fit the gap-free stretches"
    if not omit and (costly := costly_columns([values], Labels(frame.shape[1], frame.columns))):
        missing += f". {costly}"
    for refused, fault in (
        (np.isinf(values), "the value is infinite"),
        (np.isnan(values) & (not omit), missing),
        (
            (values <= 0) & (transform == "logdiff"),
            "logdiff needs positive values. Try --transform diff, or --na-values if this is a code",
        ),
    ):
        if refused.any():
            row, column = np.argwhere(refused)[0]
            raise ValueError(f"{table.place(row)}, column {frame.columns[column]!r}: {fault}")


def _with_absent_times(frame: Any) -> tuple[Any, Array]:
    """With an incomplete row for each absent time. If they outnumber the rows, one in each run of
    them is enough to break the series."""
    rows, times = np.arange(len(frame)), times_of_index(frame.index)
    if times is None or not times.steps.min() > 0 or times.is_uneven or not times.absent.any():
        return frame, rows
    after = np.flatnonzero(times.absent)
    warn(
        f"{counted(int(times.absent.sum()), 'absent time')}, first after {times.cite(after[0])}, "
        f"make {counted(len(after), 'gap')}"
    )
    counts = times.absent[after] if times.absent.sum() <= len(frame) else np.ones(len(after), int)
    places = np.repeat(after, counts)
    steps = 1 + np.arange(len(places)) - np.repeat(counts.cumsum() - counts, counts)
    stamps = frame.index.to_numpy()
    step = (stamps[places + 1] - stamps[places]) / (times.absent[places] + 1)
    index = pd.Index(
        np.insert(stamps, places + 1, stamps[places] + step * steps), name=frame.index.name
    )
    values = np.insert(frame.to_numpy(), places + 1, np.nan, axis=0)
    return pd.DataFrame(values, index, frame.columns), np.insert(rows, places + 1, -1)


def _steady_columns(values: Array, levels: Array, are_logs: bool) -> list[int]:
    """Those whose levels lie on a straight line to within the file's last digit."""
    steady = []
    for k in range(values.shape[1]):
        known = np.flatnonzero(~np.isnan(values[:, k]))
        if len(known) < 20 or not is_ordered(level := levels[known, k]):
            continue
        steps = rounding_steps(values[known, k, None])[:, 0] / (values[known, k] if are_logs else 1)
        line = np.interp(known, known[[0, -1]], level[[0, -1]])
        moves = np.abs(level[-1] - level[0]) > 20 * steps.max()
        if moves and (np.abs(level - line) <= (steps + steps[[0, -1]].max()) / 2).all():
            steady.append(k)
    return steady
