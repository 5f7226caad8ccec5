"""Find the times in the keys of a table's rows: dates, text, numbers, or the parts of a date.

A key is a column, or a level of an index, that labels the rows.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._types import Array
from .axis import TimeAxis
from .calendars import HOUR, MINUTE
from .clocks import parse_clocks, to_timedelta
from .dates import month_number
from .text import times_from_text

# Such as Date, sasdate, DateKey, datetime and timestamp_ms.
_DATE_NAME = re.compile(
    r"(sas)?(date|datum|fecha|time_?stamp)s?([ _]?(key|time|id|utc|s|ms|us|ns))?", re.IGNORECASE
)
_TIME_NAME = re.compile(
    rf"""
    t | ds | period | {_DATE_NAME.pattern}
    | (time|year|yr|quarter|qtr|month|week|day|hour|minute|second
       |jahr|monat|tag|zeit|année|mois|jour|año) s?
      ([ _]? (s|ms|sec|[(\[].*))?    # a unit, as in time_ms and "Time (s)"
    """,
    re.IGNORECASE | re.VERBOSE,
)
# Is searched for within names such as "Settlement Period" and "Hour Ending", or HE for short.
_FINER_TIME_NAME = re.compile(
    r"hour|minute|period|slot|interval|time|week|month|^he$", re.IGNORECASE
)


class DatePart(NamedTuple):
    """The names that a part of a date goes by, and the values that it can have."""

    name_pattern: str
    min_value: int
    max_value: int


DATE_PARTS = {
    "year": DatePart(r"years?|yr|jahr|année|año", 1500, 2200),
    "quarter": DatePart(r"quarter|qtr", 1, 4),
    "month": DatePart(r"month|mon?|monat|mois|mes", 1, 12),
    "day": DatePart(r"day|dy|tag|jour|día", 1, 31),
    "hour": DatePart(r"hour|hr|stunde", 0, 24),
    "minute": DatePart(r"minute", 0, 59),
    "second": DatePart(r"second|sec", 0, 59),
}
_CLOCK_PARTS = {"hour": HOUR, "minute": MINUTE, "second": 1}  # with their seconds
_QUARTERS = {"q1": 1, "q2": 2, "q3": 3, "q4": 4}

# A date that is one number has from 5 digits (010124, without its zero) to 14 (20240131093000).
_MIN_DIGIT_DATE = 1e4
_MAX_DIGIT_DATE = 1e14
_SHORT_DATE_DIGITS = 6  # as in 240131 or 202401; many other numbers read as such dates
_FULL_DATE_DIGITS = 8  # as in 20240131; further digits are the time of day
_SAMPLE_SIZE = 20  # numbers, which are tried before all are
_MAX_ROWS_WITHOUT_SLIP = 40  # among more full dates, one may be unreadable
_MAX_DAYS_IN_MONTH = 31  # so many consecutive numbers may read as short dates by chance
_RECENT_YEARS = (1900, 2100)  # full dates between these are believed in any order

# For each part of a date that a key holds: the position of that key, and its numbers.
_FoundParts: TypeAlias = dict[str, tuple[int, Array]]


def is_time_name(name: object) -> bool:
    """Tell whether a name is that of a time, such as "date", "Year" or "Time (s)"."""
    return isinstance(name, str) and bool(_TIME_NAME.fullmatch(name))


def is_date_name(name: object) -> bool:
    """Tell whether a name is that of a whole date, such as "Date" or "timestamp"."""
    return bool(_DATE_NAME.fullmatch(str(name)))


class Key(NamedTuple):
    """A column that labels the rows: with times that are read already, with numbers, or text."""

    name: Hashable
    labels: TimeAxis | Array | list[str]

    def axis(self) -> TimeAxis | None:
        """Return the times that this key holds by itself, if it holds any."""
        if isinstance(self.labels, TimeAxis):
            return self.labels
        if isinstance(self.labels, list):
            return times_from_text(self.labels)
        dates = times_from_digits(self.labels)
        if dates is not None:
            return dates
        return TimeAxis(self.labels) if is_time_name(self.name) else None

    def find_date_part(self) -> tuple[str, Array] | None:
        """Return which part of a date this is, and its numbers, if its name and values fit one."""
        if isinstance(self.labels, TimeAxis):
            return None
        for part, (name_pattern, min_value, max_value) in DATE_PARTS.items():
            if not re.fullmatch(name_pattern, str(self.name), re.IGNORECASE):
                continue
            numbers = self.labels
            if isinstance(numbers, list):
                numbers = np.array([_quarter_or_month_number(label) for label in numbers])
            if np.isin(numbers, range(min_value, max_value + 1)).all():
                return part, numbers.astype(np.int64)
        return None

    @property
    def divides_time(self) -> bool:
        """Tell whether this key may split the times of another, as a slot does a day."""
        name = str(self.name)
        has_time_name = is_time_name(self.name) or bool(_FINER_TIME_NAME.search(name))
        # "Tag" is German for a day, but over text it is the English word.
        is_tag = name.lower() == "tag" and isinstance(self.labels, list)
        return (has_time_name and not is_tag) or self.find_date_part() is not None


def _quarter_or_month_number(label: str) -> int:
    """Return 2 for Q2, Feb or February. Any other word gives -1, which no part of a date can be."""
    if label.lower() in _QUARTERS:
        return _QUARTERS[label.lower()]
    month = month_number(label)
    return month if month > 0 else -1


def times_from_digits(numbers: Array) -> TimeAxis | None:
    """Read numbers such as 20240131 and 202401 as dates, or return None if they are none.

    As plain numbers, they would not step evenly.
    """
    if len(numbers) < 2 or not _MIN_DIGIT_DATE < numbers.min() <= numbers.max() < _MAX_DIGIT_DATE:
        return None
    if (numbers % 1).any():
        return None
    n_digits = len(f"{numbers.max():.0f}")
    n_digits += n_digits % 2  # an odd count has lost a leading zero

    # Most numbers are no dates, and a few of them show that.
    sample = numbers[:: 1 + len(numbers) // _SAMPLE_SIZE]
    if _parse_digits(sample, n_digits) is None:
        return None
    axis = _parse_digits(numbers, n_digits)
    if axis is None:
        return None

    years = axis.values.astype("M8[Y]").astype(np.int64) + 1970
    is_full_date = n_digits > _SHORT_DATE_DIGITS
    is_recent = years.min() > _RECENT_YEARS[0] and years.max() < _RECENT_YEARS[1]
    is_ordered = not axis.steps.min() < 0 < axis.steps.max()
    if is_full_date and (is_recent or is_ordered):
        return axis
    if is_ordered and len(numbers) > _MAX_DAYS_IN_MONTH:
        return axis
    is_year_and_month = (years == numbers // 100).all()
    return axis if is_year_and_month else None


def _parse_digits(numbers: Array, n_digits: int) -> TimeAxis | None:
    """Read whole numbers as dates of so many digits, or return None if too many are none."""
    texts = [f"{number:0{n_digits}d}" for number in numbers.astype(np.int64).tolist()]
    if n_digits > _FULL_DATE_DIGITS:
        texts = [f"{text[:_FULL_DATE_DIGITS]}T{text[_FULL_DATE_DIGITS:]}" for text in texts]
    axis = times_from_text(texts)

    allows_slip = len(numbers) > _MAX_ROWS_WITHOUT_SLIP and n_digits > _SHORT_DATE_DIGITS
    max_unread = 1 if allows_slip else 0
    if axis is None or len(axis.unread) > max_unread:
        return None
    return axis


def times_from_keys(keys: Sequence[Key]) -> tuple[TimeAxis | None, list[int]]:
    """Return the times that the keys make together, and the positions of the keys that take part.

    The times come from the parts of a date, or else from a single key. Dates that all fall on
    midnight then get their time of day from the other keys.
    """
    parts: _FoundParts = {}
    for position, key in enumerate(keys):
        found = key.find_date_part()
        if found is not None:
            part, numbers = found
            parts[part] = position, numbers

    axis, used = _times_from_parts(parts)
    if axis is None:
        axis, used = _times_from_best_key(keys)
    if axis is None or not axis.has_dates or (axis.clock != axis.clock.astype("M8[D]")).any():
        return axis, used

    seconds_by_key = _find_time_of_day(keys, parts, used)
    if seconds_by_key:
        clock = axis.clock + to_timedelta(np.asarray(sum(seconds_by_key.values())))
        axis = replace(TimeAxis.from_clock(clock), unread=axis.unread)
    return axis, [*used, *seconds_by_key]


def _times_from_parts(parts: _FoundParts) -> tuple[TimeAxis | None, list[int]]:
    """Make dates of a year, a month or quarter, and perhaps a day; and list the keys used."""
    if "year" not in parts or ("month" not in parts and "quarter" not in parts):
        return None, []
    numbers = {part: values for part, (_, values) in parts.items()}
    years = numbers["year"]
    months = numbers["month"] if "month" in numbers else 3 * numbers["quarter"] - 2
    days = numbers["day"] if "day" in numbers else np.ones_like(years)
    dates = list(map("{}-{:02}-{:02}".format, years.tolist(), months.tolist(), days.tolist()))
    used = [position for part, (position, _) in parts.items() if part not in _CLOCK_PARTS]
    return times_from_text(dates), used


def _times_from_best_key(keys: Sequence[Key]) -> tuple[TimeAxis | None, list[int]]:
    """Return the times of one key, and its position in a list.

    That is the first key with readable dates, or else the first with unreadable ones. Times other
    than dates are taken only if no second key has such.
    """
    axes: dict[int, TimeAxis] = {}
    for position, key in enumerate(keys):
        axis = key.axis()
        if axis is not None:
            axes[position] = axis

    dated = [position for position, axis in axes.items() if axis.has_dates]
    if dated:
        best = min(dated, key=lambda position: bool(np.isnat(axes[position].values).all()))
    elif len(axes) == 1:
        (best,) = axes
    else:
        return None, []
    return axes[best], [best]


def _find_time_of_day(keys: Sequence[Key], parts: _FoundParts, used: list[int]) -> dict[int, Array]:
    """Return the seconds that keys add to the date, by the position of each such key.

    The first key of clocks such as 09:30 is taken, or else those of hours, minutes and seconds.
    """
    for position, (_, labels) in enumerate(keys):
        if isinstance(labels, list) and ":" in labels[0] and position not in used:
            seconds, _ = parse_clocks(labels)
            if np.isfinite(seconds).all():
                return {position: seconds}
    return {
        position: numbers * _CLOCK_PARTS[part]
        for part, (position, numbers) in parts.items()
        if part in _CLOCK_PARTS
    }
