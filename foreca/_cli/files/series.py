"""Choose the series among a file's columns, and put their rows in the order of their times."""

import shlex
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._data.checks.times import is_monotonic, warn_of_doubtful_times
from ..._data.form import Form
from ..._data.grid import Grid
from ..._data.times.axis import TimeAxis
from ..._data.times.dates import month_number
from ..._data.times.declared import name_date_part
from ..._data.times.keys import DATE_PARTS, Key, times_from_keys
from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, warn
from ..._report.text import format_list
from ..._types import Array
from .columns import Column
from .long import check_table_without_times, check_times_of_rows
from .numbers import to_number
from .read import File
from .transpose import find_first_time

_MAX_GAP_WORDS = 12  # distinct words among the numbers, that an error offers as --na-values
_MAX_FLOAT32 = 3e38  # a little less than the largest, so that a cast does not overflow
_UNNAMED_DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")  # in a file's order
_MAX_REPEATED_SHARE = 0.1  # of the times; if more repeat, the date has a further part


@dataclass(frozen=True)
class FileSeries:
    """The series of a file, in the order of their times."""

    frame: pd.DataFrame  # indexed by the times, where those are known
    keys: pd.Index | None  # each row's labels as the file has them, for writing the scores
    places: Array  # where each row stands in the file
    unit: str  # what the places count, such as "line"
    grid: Grid | None = None  # if the series are the cells of a field
    form: Form | None = None  # if flags have declared the roles of the file's columns


def assemble_series(file: File, options: Namespace) -> FileSeries:
    """Make the table of a file's series, and warn of each column that is set aside."""
    _name_date_parts(file.columns)
    series, keys, others = classify_columns(file, options)
    axis = None
    if not options.no_time:
        axis = _find_time_axis(file, [*keys, *others], series)
        if not options.transpose and options.columns is None:
            _check_time_runs_down(file, series, keys, axis)
        if axis is None:
            axis = _examine_keys_without_times(keys)

    values = stack_values(series, file, options)
    order = _order_rows(axis)
    index = None if axis is None else axis[order].as_index()
    name_by_column = dict(zip(file.columns, list_column_names(file), strict=True))
    frame = pd.DataFrame(values[order], index, [name_by_column[column] for column in series])
    writes_rows = any(getattr(options, flag, None) for flag in ("scores", "amplitudes", "output"))
    labels = make_row_labels(keys, order) if writes_rows else None
    return FileSeries(frame, labels, np.asarray(file.places)[order], file.unit)


def list_column_names(file: File) -> list[str]:
    """Return the name of each column, or one such as "Series 3" if it has none."""
    return [
        column.name if column.name else f"Series {number}"
        for number, column in enumerate(file.columns, 1)
    ]


def find_column(wanted: str, file: File) -> Column:
    """Return the column that the user gave by its name, or by its position from 1."""
    names = list_column_names(file)
    if names.count(wanted) > 1:
        raise ValueError(f"several columns are named {wanted!r}: give a position, from 1")
    if wanted in names:
        return file.columns[names.index(wanted)]
    folded_names = [name.casefold() for name in names]
    if folded_names.count(wanted.casefold()) == 1:
        return file.columns[folded_names.index(wanted.casefold())]
    # Beside names that are numbers, a position would be confused with a name.
    allows_positions = not any(map(str.isdecimal, names))
    if allows_positions and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return file.columns[int(wanted) - 1]
    raise ValueError(f"there is no column {wanted!r}; the columns are {format_list(names)}")


def read_times(columns: Sequence[Column], file: File) -> tuple[TimeAxis | None, list[Column]]:
    """Return the times that some columns hold, if any, and the columns that they come from.

    A time that cannot be read is named: in a warning if its neighbours tell where it belongs, or
    if no time can be read at all, and otherwise in an error.
    """
    keys = [column for column in columns if column.non_numbers or np.isfinite(column.values).all()]
    axis, used = times_from_keys([column.key for column in keys])
    time_columns = [keys[position] for position in used]
    if axis is None or not axis.unread:
        return axis, time_columns

    is_unknown = np.isnat(axis.values)
    if is_unknown.any() and not is_unknown.all():
        place = f"{file.unit} {file.places[int(is_unknown.argmax())]}"
        raise ValueError(f"{place}: {axis.unread[0]!r} cannot be read as a time. Correct it")
    warn_of_doubtful_times(axis)
    if is_unknown.all():
        return None, time_columns
    return axis, time_columns


def stack_values(series: Sequence[Column], file: File, options: Namespace) -> Array:
    """Return the numbers of n columns as a (T, n) array, with NaN for each of --na-values."""
    _check_all_numbers(series, file)
    return mask_missing_codes(np.column_stack([column.values for column in series]), options)


def mask_missing_codes(values: Array, options: Namespace) -> Array:
    """Replace the numbers among --na-values by NaN, in place, and return the array."""
    for word in options.na_values:
        code = to_number(word, ".")
        if code is not None:
            # The file may have stored the code in single precision.
            rounded_code = float(np.float32(np.clip(code, -_MAX_FLOAT32, _MAX_FLOAT32)))
            values[(values == code) | (values == rounded_code)] = np.nan
    return values


def _check_all_numbers(series: Sequence[Column], file: File) -> None:
    """Refuse the first cell that is no number, and offer all such words as marks of gaps."""
    faulty = [column for column in series if column.non_numbers]
    if not faulty:
        return
    row, cell = next(iter(faulty[0].non_numbers.items()))
    words = list(dict.fromkeys(word for column in faulty for word in column.non_numbers.values()))

    remedy = "Correct it, or leave the column out with --exclude"
    # The flag splits its value at commas, so it cannot name a word that has one.
    if len(words) <= _MAX_GAP_WORDS and not any("," in word for word in words):
        flag = shlex.quote("--na-values=" + ",".join(words))
        remedy = f"If it marks a gap, pass {flag}. {remedy}"
    place = f"{file.unit} {file.places[row]}, column {faulty[0].title}"
    raise ValueError(f"{place}: {cell!r} is not a number. {remedy}")


def _name_date_parts(columns: list[Column]) -> None:
    """Name the first columns of a file without a header, if they are the parts of a date.

    A year, a month, a day and so on are known by their values and their order. The fewest are
    named that tell the rows apart, and the last column is always left as a series.
    """
    keys = [
        Key(part, column.values)
        for part, column in zip(_UNNAMED_DATE_PARTS, columns[:-1], strict=False)
        if column.name is None
    ]
    for n_parts in range(2, len(keys) + 1):
        axis, used = times_from_keys(keys[:n_parts])
        if axis is None or len(used) != n_parts:
            continue
        if np.mean(axis.steps == 0) < _MAX_REPEATED_SHARE:
            for column, part in zip(columns[:n_parts], _UNNAMED_DATE_PARTS, strict=False):
                column.name = part
            return


def classify_columns(
    file: File, options: Namespace, time_columns: Sequence[Column] = ()
) -> tuple[list[Column], list[Column], list[Column]]:
    """Return the series, the keys that label the rows, and the other columns that are set aside.

    A series that --columns or --exclude leaves out is in none of the three, and nor are the
    `time_columns` that --time has named.
    """
    requested = []
    if options.columns:
        requested = [find_column(name, file) for name in options.columns]
    excluded = [find_column(name, file) for name in options.exclude]

    series: list[Column] = []
    keys: list[Column] = []
    others: list[Column] = []
    is_leading = True  # until a column looks like a series
    for column in file.columns:
        if column in time_columns:
            is_leading = False  # so no later column of numbers is taken for the time
            continue
        reason = column.reason_to_set_aside(is_leading)
        if reason is None:
            is_leading = False
        is_wanted = column in requested if requested else reason is None

        if is_wanted and column not in excluded:
            if column.is_text:
                raise ValueError(
                    f"--columns names {column.title}, but {reason}. "
                    "A position counts every column of the file, from 1"
                )
            is_time_open = not (requested or time_columns)
            if is_time_open and column.could_be_time(is_first_series=not series):
                message = f"column {column.title} could be a time, but is fitted; see --exclude"
                remedy = f"If it is the time, pass --time {_quote_names([column])}"
                warn(Diagnostic(Code.TIME_AMONG_SERIES, message, [remedy]), UserWarning)
            series.append(column)
        elif reason is not None:
            if (is_leading or not keys) and _can_label_rows(column) and not time_columns:
                keys.append(column)
                message = f"set aside column {column.title}, as the index: {reason}"
            else:
                others.append(column)
                message = f"set aside column {column.title}: {reason}"
            warn(Diagnostic(Code.COLUMN_SET_ASIDE, message), UserWarning)

    if not set(requested).isdisjoint(time_columns):
        raise ValueError("a column that --time names cannot be a series too")
    if not series:
        raise ValueError("no column is left that holds a series")
    if requested:
        series = [column for column in requested if column in series]  # in the user's order
    return series, keys, others


def _can_label_rows(column: Column) -> bool:
    """Tell whether a column holds text, or numbers without gaps that are not categories."""
    return column.is_text or (bool(np.isfinite(column.values).all()) and not column.is_nominal)


def _find_time_axis(file: File, set_aside: list[Column], series: list[Column]) -> TimeAxis | None:
    """Return the rows' times, if the columns that are set aside hold them. Refuse a long table."""
    if len(file.places) > 1:
        axis, time_columns = read_times(set_aside, file)
        if axis is not None:
            are_whole_times = check_times_of_rows(axis, time_columns, file.columns, series)
            return axis if are_whole_times else None
    check_table_without_times(file.columns, series)
    return None


def _examine_keys_without_times(keys: list[Column]) -> TimeAxis | None:
    """Warn of keys that may hold the times all the same. Return those of a falling Unix time."""
    for key in keys:
        if key.is_text or not is_monotonic(key.values) or key.values[0] < key.values[-1]:
            continue
        if key.holds_unix_time:
            return TimeAxis(key.exact_numbers)
        message = f"column {key.title} only falls, but the rows are taken as they stand"
        remedy = f"If the newest is first, pass --time {_quote_names([key])}; if not, --no-time"
        warn(Diagnostic(Code.UNSORTED_TIMES, message, [remedy]), UserWarning)
        return None

    named_like_times = [
        key for key in keys if key.key.divides_time or name_date_part(key.name) in DATE_PARTS
    ]
    if named_like_times:
        message = "the rows' times were not found, so the rows are taken as they stand"
        remedy = (
            f"If these columns hold them, pass --time {_quote_names(named_like_times)}, "
            "with --time-format if need be"
        )
        warn(Diagnostic(Code.GUESSED_ROLE, message, [remedy]), UserWarning)
    return None


def _quote_names(columns: Sequence[Column]) -> str:
    """Write some columns as the value of a flag."""
    return shlex.quote(",".join(column.name or column.title for column in columns))


def _check_time_runs_down(
    file: File, series: list[Column], keys: list[Column], axis: TimeAxis | None
) -> None:
    """Refuse a table without dates in its rows, whose header holds times or the parts of a year."""
    if axis is not None and axis.has_dates:
        return

    names = [column.name or "" for column in file.columns]
    first_time = find_first_time(names)
    # Names such as 1990 or 2000 may be wavelengths, unless the rows are labelled by words.
    has_word_labels = any(key.non_numbers for key in keys)
    if first_time is not None and (has_word_labels or not names[first_time].isdecimal()):
        raise ValueError(
            f"the header holds times ({format_list(names[first_time:], 2)}), so each row is a "
            "series, but rows must be time. Pass --transpose"
        )

    series_names = [column.name or "" for column in series]
    are_months = [month_number(name) for name in series_names[:12]] == list(range(1, 13))
    are_quarters = [name.lower() for name in series_names[:4]] == ["q1", "q2", "q3", "q4"]
    if are_months or are_quarters:
        raise ValueError(
            "this is one series, with a row for each year and a column for each of its parts "
            f"({format_list(series_names, 2)}). Stack them into one column, or if each is meant as "
            "a series, name them with --columns"
        )


def _order_rows(axis: TimeAxis | None) -> slice | Array:
    """Return the index that puts the rows in the order of rising time, and warn if it moves them.

    Shuffled rows stay as they are unless they have distinct dates. The fit then names the fault.
    """
    if axis is None or (axis.steps >= 0).all():
        return slice(None)
    order = axis.order()
    if (np.diff(order) < 0).all():
        message = "the times are unsorted, with the newest first; the rows were reversed"
    elif axis.has_dates and axis[order].steps.all():
        message = "the times are unsorted (not increasing); the rows were sorted by time"
    else:
        return slice(None)
    remedy = "To keep the file's order, pass --no-time"
    warn(Diagnostic(Code.UNSORTED_TIMES, message, [remedy]), UserWarning)
    return order


def make_row_labels(keys: list[Column], order: slice | Array) -> pd.Index | None:
    """Return the cells of the keys as an index with a level for each, or None without keys."""
    levels = [pd.Index(key.cells, name=key.name or None)[order] for key in keys]
    if not levels:
        return None
    if len(levels) == 1:
        return levels[0]
    return pd.MultiIndex.from_arrays(levels)
