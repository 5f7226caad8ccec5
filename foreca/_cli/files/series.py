"""From a file's columns to its series, in the order of their times."""

import shlex
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._data.checks.times import warn_of_doubtful_times
from ..._data.grid import Grid
from ..._data.times.axis import TimeAxis
from ..._data.times.keys import PARTS, Key, times_from_keys
from ..._data.times.text import month_number
from ..._messages import warn
from ..._report.text import format_list
from ..._types import Array
from .columns import Column
from .long import are_whole_times
from .numbers import to_number
from .read import File
from .sheet import first_time

_MOST_WORDS = 12


@dataclass(frozen=True)
class FileSeries:
    frame: Any  # indexed by their times where those are known
    keys: Any  # each row's labels as the file has them, or None
    places: Array  # where each row stands in the file
    unit: str  # what those count
    grid: Grid | None = None  # of a field


def names_of(file: File) -> list[str]:
    return [column.name or f"Series {k}" for k, column in enumerate(file.columns, 1)]


def find_column(wanted: str, file: File) -> Column:
    if (names := names_of(file)).count(wanted) > 1:
        raise ValueError(f"several columns are named {wanted!r}: give a position, from 1")
    if wanted in names:
        return file.columns[names.index(wanted)]
    by_position = not any(map(str.isdecimal, names))  # or names and positions would be confused
    if by_position and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return file.columns[int(wanted) - 1]
    raise ValueError(f"there is no column {wanted!r}; the columns are {format_list(names)}")


def assemble(file: File, options: Namespace) -> FileSeries:
    _name_a_date(file.columns)
    series, keys, aside = _sorted_out(file, options)
    axis, used = times_of([*keys, *aside], file) if len(file.places) > 1 else (None, [])
    axis = axis if are_whole_times(axis, used, file.columns, series) else None
    if not options.transpose and options.columns is None:
        _refuse_times_across(file, series, keys, axis)
    name = dict(zip(file.columns, names_of(file), strict=True))
    values, order = values_of(series, file, options), _time_order(axis)
    frame = pd.DataFrame(values[order], axis and axis[order].as_index(), [name[x] for x in series])
    levels = [pd.Index(key.cells, name=key.name or None)[order] for key in keys if options.scores]
    labels = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else next(iter(levels), None)
    return FileSeries(frame, labels, np.asarray(file.places)[order], file.unit)


def times_of(keys: Sequence[Column], file: File) -> tuple[TimeAxis | None, list[Column]]:
    """And the columns that they come from. A time that cannot be read is named."""
    keys = [key for key in keys if key.strays or np.isfinite(key.values).all()]
    axis, used = times_from_keys([column.key for column in keys])
    if axis and axis.unread:
        is_unread = np.isnat(axis.values)
        if is_unread.any() and not is_unread.all():
            place = f"{file.unit} {file.places[is_unread.argmax()]}"
            raise ValueError(f"{place}: {axis.unread[0]!r} cannot be read as a time. Correct it")
        warn_of_doubtful_times(axis)
        axis = None if is_unread.all() else axis
    return axis, [keys[k] for k in used]


def values_of(series: Sequence[Column], file: File, options: Namespace) -> Array:
    """(T, n), with NaN for each of `--na-values`."""
    if faulty := [column for column in series if column.strays]:
        row, cell = next(iter(faulty[0].strays.items()))
        words = list(dict.fromkeys(word for column in faulty for word in column.strays.values()))
        cure = "Correct it, or leave the column out with --exclude"
        if len(words) <= _MOST_WORDS and not any("," in word for word in words):
            cure = (
                f"If it marks a gap, pass {shlex.quote('--na-values=' + ','.join(words))}. {cure}"
            )
        place = f"{file.unit} {file.places[row]}, column {faulty[0].title}"
        raise ValueError(f"{place}: {cell!r} is not a number. {cure}")
    return without_codes(np.column_stack([column.values for column in series]), options)


def without_codes(values: Array, options: Namespace) -> Array:
    for word in options.na_values:
        if (code := to_number(word, ".")) is not None:
            as_float32 = float(np.float32(np.clip(code, -3e38, 3e38)))  # it may be stored that way
            values[(values == code) | (values == as_float32)] = np.nan
    return values


def _name_a_date(columns: list[Column]) -> None:
    """Without a header, a year, a month and a day are known by their values and their order."""
    parts = [part for part in PARTS if part != "quarter"]
    keys = [
        Key(part, x.values) for part, x in zip(parts, columns[:-1], strict=False) if x.name is None
    ]
    for count in range(2, len(keys) + 1):
        axis, used = times_from_keys(keys[:count])
        if axis and len(used) == count and np.mean(axis.steps == 0) < 0.1:
            for column, part in zip(columns[:count], parts, strict=False):
                column.name = part
            return


def _sorted_out(file: File, options: Namespace) -> tuple[list[Column], list[Column], list[Column]]:
    """The series, the columns that label the rows, and the others that are set aside."""
    asked = options.columns and [find_column(name, file) for name in options.columns]
    excluded = [find_column(name, file) for name in options.exclude]
    series, keys, aside = list[Column](), list[Column](), list[Column]()
    leading = True
    for column in file.columns:
        reason = column.why_aside(leading)
        leading = leading and reason is not None
        if column not in excluded and (column in asked if asked else reason is None):
            if column.is_text:
                cause = f"--columns names {column.title}, but {reason}"
                raise ValueError(f"{cause}. A position counts every column of the file, from 1")
            if not asked and column.could_be_time(is_first=not series):
                warn(f"column {column.title} could be a time, but is fitted; see --exclude")
            series.append(column)
        elif reason is not None:
            is_whole = np.isfinite(column.values).all() and not column.is_nominal
            is_key = (leading or not keys) and bool(column.is_text or is_whole)
            (keys if is_key else aside).append(column)
            warn(f"set aside column {column.title}{', as the index' * is_key}: {reason}")
    if not series:
        raise ValueError("no column is left that holds a series")
    return [column for column in asked if column in series] if asked else series, keys, aside


def _refuse_times_across(
    file: File, series: list[Column], keys: list[Column], axis: TimeAxis | None
) -> None:
    names = [column.name or "" for column in file.columns]
    # Names such as 1990 or 2000 may be wavelengths, unless the rows are labelled by words.
    first, is_dated = first_time(names), axis and axis.has_dates
    if (
        first is not None
        and not is_dated
        and (not names[first].isdecimal() or any(key.strays for key in keys))
    ):
        raise ValueError(
            f"the header holds times ({format_list(names[first:], 2)}), so each row is a series, but "
            "rows must be time. Pass --transpose"
        )
    parts = [column.name or "" for column in series]
    is_a_year = list(map(month_number, parts[:12])) == list(range(1, 13))
    is_a_year |= [part.lower() for part in parts[:4]] == ["q1", "q2", "q3", "q4"]
    if is_a_year and not is_dated:
        raise ValueError(
            f"this is one series, with a row for each year and a column for each of its parts "
            f"({format_list(parts, 2)}). Stack them into one column, or if each is meant as a series, "
            "name them with --columns"
        )


def _time_order(axis: TimeAxis | None) -> Any:
    """The rows by rising time. Where times repeat they stay, and the library names the fault."""
    if axis is None or (axis.steps >= 0).all():
        return slice(None)
    if (np.diff(order := axis.order()) < 0).all():
        warn("the times are unsorted, with the newest first; the rows were reversed")
    elif axis.has_dates and axis[order].steps.all():
        warn("the times are unsorted (not increasing); the rows were sorted by time")
    else:
        return slice(None)
    return order
