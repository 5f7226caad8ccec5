"""The time of each row, from the columns that were set aside; and the refusal of long tables."""

import re
import shlex
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from ..._inputs.times import CLOCK, names_a_time
from ..._messages import listing, warn
from ..._types import Array
from .columns import Column, is_time_name, numbers_as_dates, part_of_date

_FINER_TIME = re.compile(r"hour|minute|period|slot|interval|time|week|month|^he$", re.IGNORECASE)
_SHORT_YEARS = ("%d{0}%m{0}%y", "%m{0}%d{0}%y", "%d{0}%b{0}%y", "%b{0}%y")


def times_of(keys: Sequence[Column]) -> tuple[Any, list[Column]]:
    """A DatetimeIndex, an index of numbers named "time", or None; and the columns it came from."""
    parts = {}
    for key in keys:
        values = _named_months(key) if key.strays else key.values
        if part := part_of_date(key.name, values):
            parts[part] = (key, values)
    times, used = _from_parts(parts)
    for key in keys:
        if times is None and (times := _dates(key)) is not None:
            used = [key]
    if times is None:
        named = [key for key in keys if _counts_time(key)]
        return (pd.Index(named[0].values, name="time"), named) if len(named) == 1 else (None, [])
    clocks = [key for key in keys if key.strays and CLOCK.fullmatch(key.cells[0])]
    if (times == times.normalize()).all():
        if clocks and (clock := _clock(clocks[0])) is not None:
            return times + clock, [*used, clocks[0]]
        for unit in ("hour", "minute", "second"):
            if unit in parts:
                times, used = (
                    times + pd.to_timedelta(parts[unit][1], unit),
                    [*used, parts[unit][0]],
                )
    return times, used


def _named_months(key: Column) -> Array:
    """Jan or January as 1, Q2 as 2, and any other word as NaN."""
    words = "jan feb mar apr may jun jul aug sep oct nov dec"
    numbers = {word: k for k, word in enumerate(words.split(), 1)} | {
        f"q{k}": k for k in range(1, 5)
    }
    if key.cells[0][:3].lower() not in numbers:
        return np.full(1, np.nan)
    return np.array([numbers.get(cell[:3].lower(), np.nan) for cell in key.cells])


def _counts_time(key: Column) -> bool:
    """Numbers under the name of a time, or years under no name."""
    if not np.isfinite(key.values).all():
        return False
    are_years = key.values.min() >= 1500 and key.values.max() <= 2200
    return names_a_time(key.name) or (are_years and not key.name)


def _from_parts(parts: dict[str, tuple[Column, Array]]) -> tuple[Any, list[Column]]:
    if "year" not in parts or not {"month", "quarter"} & parts.keys():
        return None, []
    used = [parts[part][0] for part in ("year", "quarter", "month", "day") if part in parts]
    month = parts["month"][1] if "month" in parts else 3 * parts["quarter"][1] - 2
    day = parts["day"][1] if "day" in parts else 1
    fields = pd.DataFrame({"year": parts["year"][1], "month": month, "day": day})
    times = pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))
    return (None, []) if times.isna().any() else (times, used)


def _clock(key: Column) -> Any:
    cells = pd.Index(list(key.cells))
    distinct = cells.unique()
    parsed = pd.to_datetime(
        "2000-01-01 " + distinct.str.replace("^24:", "0:", regex=True),
        format="mixed",
        errors="coerce",
    )
    offsets = (
        parsed
        - pd.Timestamp("2000-01-01")
        + pd.to_timedelta(distinct.str.startswith("24:") * 1, "D")
    )
    return None if offsets.isna().any() else offsets[distinct.get_indexer(cells)]


def _dates(key: Column) -> Any:
    """01/02/2024 is read in whichever way fits every row, and then puts them in the best order."""
    if not key.strays:
        is_finite = np.isfinite(key.values).all()
        readings = list(numbers_as_dates(key.values)) if is_finite else []
        # Six digits are only sure to be dates if they begin with a year.
        readings = [
            r for r in readings if key.values.max() > 1e6 or r.year[0] == key.values[0] // 100
        ]
    else:
        with warnings.catch_warnings(action="ignore"):
            readings = list(_text_as_dates(pd.Index(list(key.cells))))
    ordered = [r for r in readings if r.is_monotonic_increasing or r.is_monotonic_decreasing]
    return min(ordered or readings, key=_unevenness, default=None)


def _text_as_dates(cells: Any) -> Iterator[Any]:
    first = cells[0]
    if re.fullmatch(r"\d{4}\W?Q[1-4]|Q[1-4]\W?\d{4}", first, re.IGNORECASE):
        years, quarters = (cells.str.extract(p, expand=False) for p in (r"(\d{4})", r"[Qq]([1-4])"))
        cells = years + quarters.map({"1": "-01", "2": "-04", "3": "-07", "4": "-10"})
        layouts = ["%Y-%m"]
    elif re.match(r"\d{4}-\d\d-\d\d", first):
        layouts = ["ISO8601"]
    elif re.fullmatch(r"\d{4}-W\d\d", first):
        cells, layouts = cells + "-1", ["%G-W%V-%u"]
    elif re.fullmatch(r"\d{4}M\d\d?", first):
        layouts = ["%YM%m"]
    elif re.search(r"\d{4}", first):
        orders = [False] if first[:4].isdecimal() else [False, True]
        layouts = [guess_datetime_format(first, dayfirst=order) for order in orders]
        layouts += [f"{month}{mark}%Y" for month in ("%b", "%B", "%m") for mark in " -/."]
    else:
        ends = ["", " %H:%M", " %H:%M:%S"] if re.search(r"\d\d$", first) else []
        layouts = [
            form.format(mark) + end for form in _SHORT_YEARS for mark in "/.-" for end in ends
        ]
    for layout in dict.fromkeys(filter(None, layouts)):
        if pd.isna(pd.to_datetime(cells[0], format=layout, errors="coerce")):
            continue
        dates = pd.to_datetime(cells, format=layout, errors="coerce", utc=True).tz_localize(None)
        if "%y" in layout:  # pandas takes 68 for 2068
            is_ahead = dates.year > pd.Timestamp.today().year + 5
            dates = dates.where(~is_ahead, dates - pd.DateOffset(years=100))
        if not dates.isna().any():
            yield dates


def _unevenness(dates: Any) -> tuple[float, float]:
    """Between readings that are equally even, the one with shorter steps wins."""
    steps = np.diff(np.unique(dates.asi8))
    return (round(steps.max() / np.median(steps)), steps.max()) if len(steps) else (0, 0)


def checked_times(keys: Sequence[Column], columns: Sequence[Column]) -> Any:
    """The rows' times, or None if they are not known. Refuses a long table."""
    times, used = times_of(keys)
    if times is not None:
        return times if _are_whole_times(times, used, columns) else None
    # Behind an id of numbers, a time or a counter can pass for a series.
    for column in columns:
        is_counter = is_time_name(column.name) or (column.name or "").lower() in ("cycle", "frame")
        counts_up = is_counter and np.mean(np.diff(column.values) > 0) > 0.6
        if (counts_up or names_a_time(column.name)) and np.isfinite(column.values).all():
            _are_whole_times(pd.Index(column.values), [column], columns)
    return None


def _are_whole_times(times: Any, used: Sequence[Column], columns: Sequence[Column]) -> bool:
    """False if another column divides them further, as an hour does a date. If they repeat once
    for each value of an id, no fit of such rows could be right."""
    if times.duplicated().mean() < 0.25:
        return True
    most = 2 * int(pd.Series(times).value_counts().max())
    ids = [
        column
        for column in columns
        if not any(column is one for one in used)
        and (column.strays or not (column.values % 1).any())
        and 1 < len(set(_labels(column))) <= most
    ]
    for group in (*([column] for column in ids), *([ids] if len(ids) > 1 else [])):
        if pd.MultiIndex.from_arrays([times, *map(_labels, group)]).duplicated().mean() > 0.02:
            continue
        if any(map(_is_of_time, group)):
            return False
        names, time = [column.name or "" for column in group], used[0].name or ""
        rest = [one for one in columns if not any(one is other for other in (*used, *group))]
        flags = map(_flag, ("id", "time", "value"), (group, used, rest))
        raise ValueError(
            f"this is a long table: each time repeats for every value of the id column "
            f"{listing(list(map(repr, names)))}, so its rows are no one series. Pivot it to a "
            f"column for each series, as with pandas' pivot(index={time!r}, "
            f"columns={names[0] if len(names) == 1 else names!r}); or rank its series one by "
            f"one, with --screen {' '.join(flags)}"
        )
    return True


def _flag(role: str, columns: Sequence[Column]) -> str:
    """With the column's name, if only one could have that role."""
    name = columns[0].name if len(columns) == 1 else None
    return f"--{role} {shlex.quote(name) if name else role.upper()}"


def _is_of_time(column: Column) -> bool:
    name = column.name or ""
    return bool(names_a_time(name) or _FINER_TIME.search(name) or part_of_date(name, column.values))


def _labels(column: Column) -> list[Any]:
    return list(column.cells) or column.values.tolist()


def time_order(times: Any) -> Any:
    """The rows by rising time, or None to leave them: the library then names the fault."""
    if times.is_monotonic_increasing:
        return None
    if times.is_monotonic_decreasing:
        warn("the times are unsorted, with the newest first; the rows were reversed")
        return np.arange(len(times))[::-1]
    if times.is_unique and isinstance(times, pd.DatetimeIndex):
        warn("the times are unsorted (not increasing); the rows were sorted by time")
        return times.argsort()
    return None
