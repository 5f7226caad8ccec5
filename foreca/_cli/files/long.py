"""Long tables, with a row for each time of each series. No fit of such rows could be right."""

import re
import shlex
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._data.times.axis import TimeAxis
from ..._data.times.keys import names_a_time
from ..._report.text import format_list
from .columns import Column, is_time_name

_ID_NAME = re.compile(
    r"(tag|sensor|variable|series|item|symbol|ticker|channel)?[ _]?(name|id)?", re.I
)


def are_whole_times(
    axis: TimeAxis | None, used: list[Column], columns: list[Column], series: list[Column]
) -> bool:
    """False if another column divides them, as an hour does a date. Refuses a long table."""
    if axis is None:  # behind an id of numbers, a time or a counter can pass for a series
        for column in columns:
            is_counter = is_time_name(column.name) or str(column.name).lower() in ("cycle", "frame")
            counts_up = is_counter and np.mean(np.diff(column.values) > 0) > 0.6
            if (counts_up or names_a_time(column.name)) and np.isfinite(column.values).all():
                are_whole_times(TimeAxis(column.values), [column], columns, series)
        return False
    times, others = pd.Index(axis.values), [column for column in columns if column not in used]
    if times.duplicated().mean() < 0.25:
        for column in others if len(series) == 1 else ():
            if column.is_text and _has_times_of_its_own(column, axis):
                raise _refusal([column], used, series, "Round the times, and pivot")
        return True
    most = 2 * times.value_counts().max()
    ids = [one for one in others if one.strays or not (one.values % 1).any()]
    ids = [one for one in ids if 1 < len(set(_labels(one))) <= most and "" not in _labels(one)]
    for group in (*(c for size in (1, 2, 3) for c in combinations(ids[: 30 // size], size)), ids):
        if pd.MultiIndex.from_arrays([times, *map(_labels, group)]).duplicated().mean() <= 0.02:
            if any(column.key.divides_time for column in group):
                return False
            raise _refusal(group, used, series, "Pivot")
    return True


def _labels(column: Column) -> Any:
    return column.cells if column.strays else column.values.tolist()


def _has_times_of_its_own(column: Column, axis: TimeAxis) -> bool:
    """As a historian writes each tag at its own moment."""
    if (
        not 1 < (count := len(set(column.cells))) <= len(axis.values) / 10
        or column.key.divides_time
    ):
        return False
    own = axis[np.array(column.cells) == column.cells[0]]
    steps = [np.median(some[some.order()].steps) for some in (axis, own) if len(some.steps)]
    return 2 * count * steps[0] < steps[-1] or bool(column.name and _ID_NAME.fullmatch(column.name))


def _refusal(
    ids: Sequence[Column], times: list[Column], series: list[Column], pivot: str
) -> ValueError:
    values = [column for column in series if column not in (*ids, *times)][:1]
    keys, time, value = ([x.name or x.title for x in group] for group in (ids, times, values))
    roles = {"id": keys, "time": time, "value": value}
    flags = " ".join(f"--{role} {shlex.quote(','.join(x))}" for role, x in roles.items() if x)
    index, across = (names[0] if len(names) == 1 else names for names in (time, keys))
    return ValueError(
        f"this is a long table, with a series for every value of the id column "
        f"{format_list(list(map(repr, keys)))}. {pivot} it to a column for each series, as with "
        f"pivot(index={index!r}, columns={across!r}) in pandas; or rank them one by one, with "
        f"--screen {flags}"
    )
