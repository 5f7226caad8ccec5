"""The time axis in the keys of some rows: dates, text, numbers, or the parts of a date."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from .axis import TimeAxis
from .calendars import HOUR
from .text import clock_seconds, month_number, times_from_text

_DATE_NAME = r"(sas)?(date|datum|fecha|time_?stamp)s?([ _]?(key|time|id|utc|s|ms|us|ns))?"
_TIME_NAME = re.compile(
    rf"t|ds|period|{_DATE_NAME}|(time|year|yr|quarter|qtr|month|week|day|hour|minute|second|jahr|"
    r"monat|tag|zeit|année|mois|jour|año)s?([ _]?(s|ms|sec|[(\[].*))?",
    re.IGNORECASE,
)
_FINER_TIME = re.compile(r"hour|minute|period|slot|interval|time|week|month|^he$", re.IGNORECASE)
# The parts of a date: their names, and the least and the most that they can be.
PARTS = {
    "year": (r"years?|yr|jahr|année|año", 1500, 2200),
    "quarter": (r"quarter|qtr", 1, 4),
    "month": (r"month|mon?|monat|mois|mes", 1, 12),
    "day": (r"day|dy|tag|jour|día", 1, 31),
    "hour": (r"hour|hr|stunde", 0, 24),
    "minute": (r"minute", 0, 59),
    "second": (r"second|sec", 0, 59),
}
_SECONDS = {"hour": HOUR, "minute": 60, "second": 1}


def names_a_time(name: object) -> bool:
    return isinstance(name, str) and bool(_TIME_NAME.fullmatch(name))


def names_a_date(name: object) -> bool:
    return bool(re.fullmatch(_DATE_NAME, str(name), re.IGNORECASE))


class Key(NamedTuple):
    """A column that labels the rows."""

    name: Any
    labels: TimeAxis | Array | list[str]  # if an array, of numbers

    def axis(self) -> TimeAxis | None:
        if isinstance(self.labels, TimeAxis):
            return self.labels
        if isinstance(self.labels, list):
            return times_from_text(self.labels)
        dates = times_from_digits(self.labels)
        return dates or (TimeAxis(self.labels) if names_a_time(self.name) else None)

    def part_of_date(self) -> tuple[str, Array] | None:
        """Which part this is, and its numbers, if it has both the name and the values of one."""
        for part, (pattern, low, high) in PARTS.items():
            if re.fullmatch(pattern, str(self.name), re.IGNORECASE):
                numbers = self.labels
                if isinstance(numbers, list):  # Jan or January is 1, and Q2 is 2
                    quarters = {f"q{k}": k for k in range(1, 5)}
                    numbers = np.array(
                        [quarters.get(x.lower()) or month_number(x) or -1 for x in numbers]
                    )
                if isinstance(numbers, np.ndarray) and np.isin(numbers, range(low, high + 1)).all():
                    return part, numbers.astype(int)
        return None

    @property
    def divides_time(self) -> bool:
        """Whether it may split the times of another key, as a slot does a day."""
        is_named = names_a_time(self.name) or _FINER_TIME.search(str(self.name))
        is_tag = str(self.name).lower() == "tag" and isinstance(self.labels, list)
        return bool((is_named and not is_tag) or self.part_of_date())


def times_from_digits(numbers: Array) -> TimeAxis | None:
    """Numbers such as 20240131 and 202401 are dates, and do not step evenly as numbers."""
    if len(numbers) < 2 or not 1e4 < numbers.min() <= numbers.max() < 1e14 or (numbers % 1).any():
        return None
    width = (len(f"{numbers.max():.0f}") + 1) // 2 * 2  # a leading zero is lost
    for some in (numbers[:: 1 + len(numbers) // 20], numbers):  # most numbers fail on a few
        texts = [f"{number:0{width}d}" for number in some.astype(np.int64).tolist()]
        axis = times_from_text([f"{text[:8]}T{text[8:]}" for text in texts] if width > 8 else texts)
        if axis is None or len(axis.unread) > (len(some) > 40 and width > 6):
            return None
    assert axis is not None
    years = axis.values.astype("M8[Y]").astype(int) + 1970
    is_recent = width > 6 and years.min() > 1900 and years.max() < 2100
    is_ordered = not axis.steps.min() < 0 < axis.steps.max() and (width > 6 or len(numbers) > 31)
    return axis if is_recent or is_ordered or (years == numbers // 100).all() else None


def times_from_keys(keys: Sequence[Key]) -> tuple[TimeAxis | None, list[int]]:
    """The times that the keys make together, and the positions of those that take part."""
    parts = {found[0]: (k, found[1]) for k, key in enumerate(keys) if (found := key.part_of_date())}
    axis, used = _of_parts(parts)
    axes = {k: one for k, key in enumerate(keys) if axis is None and (one := key.axis())}
    if dated := [k for k in axes if axes[k].has_dates]:
        used = [min(dated, key=lambda k: bool(np.isnat(axes[k].values).all()))]
    elif axis is None and len(axes) == 1:
        used = list(axes)
    if not used:
        return None, []
    axis = axis or axes[used[0]]
    if not axis.has_dates or (axis.clock != axis.clock.astype("M8[D]")).any():
        return axis, used
    within = {k: x * _SECONDS[part] for part, (k, x) in parts.items() if part in _SECONDS}
    for k, (_, cells) in reversed(list(enumerate(keys))):
        if isinstance(cells, list) and ":" in cells[0] and k not in used:
            within = {k: time} if np.isfinite(time := clock_seconds(cells)[:, 0]).all() else within
    if within:
        clock = axis.clock + np.round(1e6 * sum(within.values())).astype("m8[us]")
        axis = replace(TimeAxis.of(clock), unread=axis.unread)
    return axis, [*used, *within]


def _of_parts(parts: dict[str, tuple[int, Array]]) -> tuple[TimeAxis | None, list[int]]:
    if "year" not in parts or not {"month", "quarter"} & parts.keys():
        return None, []
    year = parts["year"][1]
    month = parts["month"][1] if "month" in parts else 3 * parts["quarter"][1] - 2
    day = parts["day"][1] if "day" in parts else np.ones_like(year)
    dates = list(map("{}-{:02}-{:02}".format, year.tolist(), month.tolist(), day.tolist()))
    return times_from_text(dates), [parts[part][0] for part in parts if part not in _SECONDS]
