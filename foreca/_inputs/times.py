"""The times of a table's rows: their usual step, and where some are absent."""

import math
import re
import warnings
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._record import record
from .._types import Array

_TIME_NAME = re.compile(
    r"(t|ds|(sas)?(date|datum|fecha|timestamp)(_?(key|time|id))?|period|"
    r"(time|year|yr|quarter|qtr|month|week|day|hour|minute|second|jahr|monat|tag|zeit|"
    r"année|mois|jour|año)s?([ _]?(s|ms|sec|[(\[].*))?)",
    re.IGNORECASE,
)
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")
CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?")
DAY = 86_400.0
MONTH = 365.2425 / 12 * DAY
_UNITS = {"year": 12 * MONTH, "quarter": 3 * MONTH, "month": MONTH, "week": 7 * DAY, "day": DAY}
_UNITS |= {"hour": 3600, "minute": 60}
TimeStep: TypeAlias = tuple[float, str]  # such as (15, "minute")
_MOST_HOLIDAYS, _LONGEST_HOLIDAY = 0.09, 10  # as a share of the working days, and in a row


def names_a_time(name: object) -> bool:
    return isinstance(name, str) and bool(_TIME_NAME.fullmatch(name))


@record
class Times:
    values: Array  # datetime64 in UTC, timedelta64, or plain numbers
    zone: Any = None  # of a pandas index that has one
    beside: tuple[Any, ...] = ()  # the names of the other levels of a MultiIndex

    @cached_property
    def steps(self) -> Array:
        """(T - 1,): in seconds, or in the units of plain numbers. NaN beside a missing time."""
        if self.values.dtype.kind not in "mM":
            is_whole = self.values.dtype.kind in "iu"  # floats would round nanoseconds since 1970
            return np.diff(self.values.astype(np.int64 if is_whole else float)).astype(float)
        ticks = np.diff(self.values)  # NumPy divides these far more slowly than it does numbers
        unit = np.ones((), ticks.dtype) / np.timedelta64(1, "s")
        return np.where(np.isnat(ticks), np.nan, ticks.view(np.int64) * unit)

    @cached_property
    def step(self) -> float:
        """The usual one, for times that rise."""
        if self.steps.min() == self.steps.max():
            return float(self.steps[0])
        ordered = np.sort(self.steps)
        middle = float(ordered[(len(ordered) - 1) // 2])
        if 1.1 * DAY < middle < 6.5 * DAY and self._fills_its_weekdays:
            return DAY
        months = round(middle / MONTH)
        is_monthly = self.values.dtype.kind == "M" and abs(middle - months * MONTH) < 2.5 * DAY
        return months * MONTH if months and is_monthly and not self._is_weekly else middle

    @property
    def is_uneven(self) -> bool:
        """Whether there is no usual step at all."""
        return bool(np.mean(self.steps < 0.55 * self.step) > 0.1)

    @cached_property
    def absent(self) -> Array:
        """(T - 1,): how many times are absent after each row. Weekends, holidays and nights that
        the whole table goes without are no absence."""
        absent: Array = np.maximum(np.round(self.steps / self.step) - 1, 0).astype(int)
        if not absent.any() or self.values.dtype.kind != "M" or self.step > 1.5 * DAY:
            return absent
        if self.step > 0.9 * DAY:
            return self._absent_days(absent)
        return np.where(self._is_scheduled(absent > 0), 0, absent)

    @cached_property
    def working_days(self) -> list[bool]:
        """Flags the days of the week, from Monday, that the table has."""
        counts = np.bincount((self._days.astype(int) + 3) % 7, minlength=7)
        flags: list[bool] = (counts > 0.2 * counts.max()).tolist()  # NumPy 1 warns of a mask array
        return flags

    def cite(self, row: int) -> str:
        if self.values.dtype.kind == "f":
            return f"{self.values[row]:.12g}"
        if self.values.dtype.kind != "M":
            return str(self.values[row])
        return str(np.datetime_as_string(self._local[row], "auto")).replace("T", " ")

    @property
    def _is_weekly(self) -> bool:
        return not (self.steps % (7 * DAY)).any()

    @property
    def _fills_its_weekdays(self) -> bool:
        """As a table of Mondays, Wednesdays and Fridays does."""
        if self.values.dtype.kind != "M" or not self.steps.min() > 0.9 * DAY:
            return False
        possible = np.busday_count(self._days[0], self._days[-1], self.working_days)
        return bool(len(self.steps) > max(0.8 * possible, 2 * sum(self.working_days)))

    @cached_property
    def _local(self) -> Array:
        if self.zone is None:
            return self.values
        import pandas as pd

        local = pd.DatetimeIndex(self.values, tz="UTC").tz_convert(self.zone).tz_localize(None)
        return np.asarray(local)

    @cached_property
    def _days(self) -> Array:
        tick = np.ones((), self._local.dtype.str.replace("M", "m", 1))
        ticks_a_day = np.timedelta64(1, "D") // tick  # quicker than astype
        return (self._local.view(np.int64) // ticks_a_day).view("datetime64[D]")

    def _absent_days(self, on_any_day: Array) -> Array:
        days = self._days
        if all(self.working_days):
            # Some calendars have no 29 February: that is the day before the 1st of March.
            is_march_first = days == days.astype("M8[Y]") + np.timedelta64(2, "M")
            return np.where(is_march_first[1:] & (on_any_day == 1), 0, on_any_day)
        absent, breaks = np.zeros_like(on_any_day), np.flatnonzero(on_any_day)
        first_absent = days[breaks] + np.timedelta64(1, "D")
        absent[breaks] = np.busday_count(first_absent, days[breaks + 1], self.working_days)
        holidays = absent <= _LONGEST_HOLIDAY
        are_few = absent[holidays].sum() <= _MOST_HOLIDAYS * len(days) + _LONGEST_HOLIDAY / 2
        return np.where(holidays, 0, absent) if are_few else absent

    def _is_scheduled(self, is_break: Array) -> Array:
        """Flags the breaks that end at the same time on most days, or in most weeks."""
        minutes = self._local.astype("datetime64[m]").astype(int)
        scheduled = np.zeros(len(is_break), bool)
        for cycle in (24 * 60, 7 * 24 * 60):
            phases = minutes[1:] % cycle
            counts = np.bincount(phases[is_break], minlength=cycle)
            enough = max(0.6 * (len(np.unique(minutes // cycle)) - 1), 2 if cycle == 24 * 60 else 3)
            is_short = self.steps < _LONGEST_HOLIDAY * 1.5 * DAY
            scheduled |= is_break & is_short & (counts[phases] >= enough)
        return scheduled


def holds_times(values: Any) -> bool:
    """Of a pandas column or index."""
    from pandas.api.types import infer_dtype

    kinds = ("datetime64", "datetime", "date", "period", "timedelta64", "timedelta")
    return infer_dtype(values, skipna=True) in kinds


def times_of_index(index: Any) -> Times | None:
    """A pandas index of dates, of ISO text, or of numbers under a name such as "year"."""
    import pandas as pd

    if len(index) < 2:
        return None
    if isinstance(index, pd.MultiIndex):
        return _times_of_levels([index.get_level_values(k) for k in range(index.nlevels)])
    if isinstance(index, pd.DatetimeIndex):
        return Times((index.tz_convert(None) if index.tz else index).to_numpy(), index.tz)
    if isinstance(index, pd.TimedeltaIndex):
        return Times(index.to_numpy())
    if index.dtype.kind in "iuf":
        kind = np.int64 if index.dtype.kind != "f" and not index.hasnans else float
        return _times_of_numbers(index.to_numpy(kind)) if names_a_time(index.name) else None
    is_text = isinstance(index[0], str)
    with suppress(ValueError, TypeError, OverflowError), warnings.catch_warnings(action="ignore"):
        if isinstance(index, pd.PeriodIndex):
            return Times(index.to_timestamp().to_numpy())
        if is_text and _ISO_DATE.fullmatch(index[0]) and len(index[0]) == len(index[-1]):
            return Times(np.array(index.tolist(), "datetime64[us]"))  # quicker than pandas
        if _ISO_DATE.match(index[0]) if is_text else holds_times(index):
            return Times(
                pd.to_datetime(index, format="ISO8601", utc=True).tz_convert(None).to_numpy()
            )
    return None


def _times_of_numbers(numbers: Array) -> Times:
    """Numbers such as 20240131 and 202401 are dates, and do not step evenly as numbers."""
    import pandas as pd

    for layout, size in (("%Y%m%d", 1e4), ("%Y%m", 1e2)):
        if numbers.min() >= 1500 * size and numbers.max() <= 2200 * size:
            dates = pd.to_datetime(numbers.astype(int).astype(str), format=layout, errors="coerce")
            if not dates.isna().any() and not (numbers % 1).any():
                return Times(dates.to_numpy())
    return Times(numbers)


def _times_of_levels(levels: list[Any]) -> Times | None:
    """One level of times, unless another divides them further, as an hour does a date."""
    found = [times_of_index(level) for level in levels]
    is_part = [
        times is not None or names_a_time(level.name) or bool(CLOCK.fullmatch(str(level[0])))
        for times, level in zip(found, levels, strict=True)
    ]
    if sum(is_part) != 1 or (times := found[is_part.index(True)]) is None:
        return None
    others = [level.name for level, part in zip(levels, is_part, strict=True) if not part]
    return Times(times.values, times.zone, beside=tuple(others))


def step_of(times: Times | None) -> TimeStep | None:
    """From one row to the next, for dates that rise evenly."""
    if times is None or times.values.dtype.kind not in "mM" or len(times.values) < 3:
        return None
    if not times.steps.min() > 0 or times.is_uneven:
        return None
    if abs(times.step - DAY) < 0.1 * DAY and times.values.dtype.kind == "M":
        days = sum(times.working_days)
        return (1, "business day") if days in (5, 6) else (7 / days, "day")
    skips = (times.steps > 1.5 * times.step) & (times.absent == 0)
    prefix = "business " if skips.any() else ""  # without the nights or the weekends
    for unit, seconds in _UNITS.items():
        count = times.step / seconds
        if round(count) and abs(count - round(count)) < 1e-6 * count:
            return round(count), prefix + unit
    return times.step, prefix + "second"


def duration_text(n_rows: float, step: TimeStep | None) -> str:
    """Such as "24 hours". Infinity is no period at all, and NaN one that is not known."""
    if not math.isfinite(n_rows):
        return "none" if n_rows > 0 else "unknown"
    count, unit = n_rows * (step[0] if step else 1), step[1] if step else "row"
    for small, large in (("second", "minute"), ("minute", "hour")):
        if unit.endswith(small) and count >= 120:
            count, unit = count / 60, unit.replace(small, large)
    return f"{count:,.0f} {unit}s" if count >= 100 else f"{count:.3g} {unit}s"
