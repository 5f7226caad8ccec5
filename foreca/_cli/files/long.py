"""Refuse long tables, which have a row for each time of each series, unless --id is given.

No fit of such rows could be right. The error names the columns that play each role.
"""

import re
import shlex
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ..._data.times.axis import TimeAxis
from ..._data.times.keys import is_time_name
from ..._report.text import format_list
from .columns import Column, is_time_or_counter_name

# Such as Tag, sensor_id, "Series Name" and ID.
_ID_NAME = re.compile(
    r"(tag|sensor|variable|series|item|symbol|ticker|channel)?[ _]?(name|id)?", re.IGNORECASE
)
_OTHER_COUNTER_NAMES = ("cycle", "frame")

_MIN_RISING_SHARE = 0.6  # of the steps of a counter, which starts again for each series
_MIN_REPEATED_SHARE = 0.25  # of the times, for the series of a long table to share them
_MAX_DUPLICATE_SHARE = 0.02  # of the rows, that may still be alike in both their time and their ids
_MAX_ID_COLUMNS = 3  # in the combinations that are tried, before all candidates together are
_MAX_ID_CANDIDATES = 30  # for a single id; half as many are tried in pairs, and a third in threes
_MIN_ROWS_PER_ID = 10  # on average, where the series do not share their times


def check_times_of_rows(
    axis: TimeAxis, time_columns: list[Column], columns: list[Column], series: list[Column]
) -> bool:
    """Refuse a long table, and otherwise tell whether `axis` holds the rows' whole times.

    It does not if another column divides them further, as an hour does a date. The axis was read
    from `time_columns`. Those and the `series` are among the file's `columns`.
    """
    times = pd.Index(axis.values)
    others = [column for column in columns if column not in time_columns]
    if times.duplicated().mean() < _MIN_REPEATED_SHARE:
        if len(series) == 1:
            for column in others:
                if column.is_text and _is_id_with_own_times(column, axis):
                    raise _make_error([column], time_columns, series, "Round the times, and pass")
        return True

    ids = _find_id_columns(times, others)
    if ids is None:
        return True
    if any(column.key.divides_time for column in ids):
        return False
    raise _make_error(ids, time_columns, series, "Pass")


def check_table_without_times(columns: list[Column], series: list[Column]) -> None:
    """Refuse a long table in which no times were found.

    Behind an id of numbers, a time or a counter can pass for a series, so each is tried.
    """
    for column in columns:
        could_be_time = is_time_name(column.name) or _is_rising_counter(column)
        if could_be_time and np.isfinite(column.values).all():
            check_times_of_rows(TimeAxis(column.values), [column], columns, series)


def _is_rising_counter(column: Column) -> bool:
    """Tell whether a column is named like a counter, and mostly rises."""
    name = column.name
    if not (is_time_or_counter_name(name) or str(name).lower() in _OTHER_COUNTER_NAMES):
        return False
    return bool(np.mean(np.diff(column.values) > 0) > _MIN_RISING_SHARE)


def _find_id_columns(times: pd.Index, columns: list[Column]) -> Sequence[Column] | None:
    """Return the fewest columns that tell apart the rows of equal times, or None if none do."""
    max_ids = 2 * times.value_counts().max()  # not every series need have a row at one time
    candidates = [column for column in columns if _could_be_id(column, max_ids)]

    groups: list[Sequence[Column]] = []
    for size in range(1, _MAX_ID_COLUMNS + 1):
        groups += combinations(candidates[: _MAX_ID_CANDIDATES // size], size)
    groups.append(candidates)
    for group in groups:
        keys = pd.MultiIndex.from_arrays([times, *map(_get_labels, group)])
        if keys.duplicated().mean() <= _MAX_DUPLICATE_SHARE:
            return group
    return None


def _could_be_id(column: Column, max_ids: int) -> bool:
    """Tell whether a column holds a few distinct words or whole numbers, and no empty cell."""
    if not column.non_numbers and (column.values % 1).any():
        return False
    labels = set(_get_labels(column))
    return 1 < len(labels) <= max_ids and "" not in labels


def _get_labels(column: Column) -> list[str] | list[float]:
    """Return a column's cells if any is text, and otherwise its numbers."""
    if column.non_numbers:
        return column.cells
    numbers: list[float] = column.values.tolist()
    return numbers


def _is_id_with_own_times(column: Column, axis: TimeAxis) -> bool:
    """Tell whether a column of text names series that each have times of their own.

    A plant's historian writes such tables, with each tag at its own moment.
    """
    n_ids = len(set(column.cells))
    if not 1 < n_ids <= len(axis.values) / _MIN_ROWS_PER_ID or column.key.divides_time:
        return False
    if column.name and _ID_NAME.fullmatch(column.name):
        return True

    # The rows come in bursts if one id's step is far longer than a turn through all ids takes.
    first_series = axis[np.array(column.cells) == column.cells[0]]
    if len(first_series.values) < 2:
        return False
    return 2 * n_ids * _median_step(axis) < _median_step(first_series)


def _median_step(axis: TimeAxis) -> float:
    """Return the median step between the sorted times."""
    return float(np.median(axis[axis.order()].steps))


def _make_error(
    ids: Sequence[Column], time_columns: list[Column], series: list[Column], first_words: str
) -> ValueError:
    """Return the error for a long table, with the flags that would read it."""
    value_columns = [column for column in series if column not in (*ids, *time_columns)]
    id_names = _list_names(ids)
    time_names = _list_names(time_columns)
    roles = {"id": id_names, "time": time_names, "value": _list_names(value_columns[:1])}
    flags = " ".join(
        f"--{role} {shlex.quote(','.join(names))}" for role, names in roles.items() if names
    )
    sentences = [
        "this is a long table, with a series for every value of the id column "
        + format_list(list(map(repr, id_names)))
    ]
    if any(not column.is_text for column in ids):
        all_names = shlex.quote(",".join([*time_names, *id_names]))
        sentences.append(
            f"If that is a part of the time, pass --time {all_names} and --time-format"
        )
    if len(value_columns) > 1:
        index = time_names[0] if len(time_names) == 1 else time_names
        columns = id_names[0] if len(id_names) == 1 else id_names
        call = f"pivot(index={index!r}, columns={columns!r})"
        sentences.append(f"To fit all its value columns together, use {call} in pandas")
    sentences.append(f"{first_words} {flags}; or rank the series one by one, with --screen {flags}")
    return ValueError(". ".join(sentences))


def _list_names(columns: Sequence[Column]) -> list[str]:
    """Return the name of each column, or its position from 1 if it has none."""
    return [column.name if column.name else column.title for column in columns]
