"""The times of a table's rows: their usual step, where some are absent, and which come next."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from ..._types import Array, record
from . import calendars
from .calendars import DAY, HOUR, MONTH, seconds

TimeStep: TypeAlias = tuple[float, str]  # such as (15, "minute"); with fs, (1 / fs, "")
_UNITS = {"year": 12 * MONTH, "quarter": 3 * MONTH, "month": MONTH, "week": 7 * DAY, "day": DAY}
_UNITS |= {"hour": HOUR, "minute": 60}


@record
class TimeAxis:
    values: Array  # datetime64 (in UTC, if there is a zone), timedelta64, or plain numbers
    local: Array | None = None  # the time on the clock, where that is another
    zone: Any = None
    beside: tuple[Any, ...] = ()  # the names of the rows' other keys
    unread: tuple[str, ...] = ()  # labels that look like times, and could not be read
    in_days: bool = False  # whether plain numbers count the days of a model's calendar

    @classmethod
    def of(cls, values: Array) -> Self:
        """Without a zone."""
        even = calendars.without_daylight_saving(values) if values.dtype.kind == "M" else values
        return cls(even, None if even is values else values)

    def __getitem__(self, rows: Any) -> Self:
        if self.zone is None:
            return replace(
                self.of(self.clock[rows]),
                beside=self.beside,
                unread=self.unread,
                in_days=self.in_days,
            )
        return replace(self, values=self.values[rows], local=self.clock[rows])

    @property
    def clock(self) -> Array:
        return self.values if self.local is None else self.local

    @property
    def has_dates(self) -> bool:
        return self.values.dtype.kind == "M"

    @property
    def is_temporal(self) -> bool:
        """Dates or durations, and not plain numbers."""
        return self.values.dtype.kind in "mM"

    @cached_property
    def steps(self) -> Array:
        """(T - 1,): in seconds, or in the units of plain numbers. NaN beside a missing time."""
        if self.is_temporal:
            return seconds(np.diff(self.values))
        is_whole = self.values.dtype.kind in "iu"  # floats would round nanoseconds since 1970
        return np.diff(self.values.astype(np.int64 if is_whole else float)).astype(float)

    @cached_property
    def step(self) -> float:
        """The usual one, for times that rise."""
        if self.steps.min() == self.steps.max():
            return float(self.steps[0])
        middle = float(np.sort(self.steps)[(len(self.steps) - 1) // 2])
        usual = self.steps[np.abs(self.steps - middle) < middle / 2]
        mean, spread = float(usual.mean()), float(np.ptp(usual))
        if self.has_dates and (self.steps % (7 * DAY)).any():
            if 1.1 * DAY < middle < 6.5 * DAY and self._fills_its_weekdays:
                return DAY
            if (months := round(middle / MONTH)) and abs(middle - months * MONTH) < 2.5 * DAY:
                return months * MONTH
            for part in (MONTH / 2, MONTH / 3):
                if abs(mean - part) < 0.012 * part and spread >= DAY:
                    return part
        return _roundest(mean, spread / math.sqrt(len(usual))) if spread else middle

    @cached_property
    def is_even(self) -> bool:
        """Whether the times rise by a usual step, with or without gaps."""
        rises = len(self.steps) > 0 and self.steps.min() > 0
        return bool(rises and np.mean(self.steps < 0.55 * self.step) <= 0.1)

    @cached_property
    def absent(self) -> Array:
        """(T - 1,): how many times are absent after each row. Weekends, holidays and nights that
        the whole table goes without are no absence."""
        if not self.is_even or self.steps.max() < 1.5 * self.step:
            return np.zeros(len(self.steps), int)
        absent: Array = np.maximum(np.round(self.steps / self.step) - 1, 0).astype(int)
        if not self.has_dates or self.step > 1.5 * DAY:
            return absent
        if self.step > 0.9 * DAY:
            return calendars.absent_days(self._days, self._working_days, absent)
        return np.where(calendars.scheduled_breaks(self.clock, self.steps, absent > 0), 0, absent)

    @property
    def places(self) -> Array:
        """(T,): the number of each row, if the absent ones are counted too. Absences that would
        dwarf the table are cut short."""
        absent, room = self.absent, 8 * len(self.values)
        if absent.sum() > room:
            absent = np.minimum(absent, room // np.count_nonzero(absent))
        return np.cumsum(np.r_[0, 1 + absent])

    def repeated_over_absences(self) -> Self:
        return self[self.places.searchsorted(np.arange(self.places[-1] + 1), "right") - 1]

    @property
    def unit(self) -> TimeStep | None:
        """The time from one row to the next."""
        if not (self.is_temporal or self.in_days) or len(self.values) < 3 or not self.is_even:
            return None
        if self.in_days:
            return _model_unit(self.step)
        if self.has_dates and abs(self.step - DAY) < 0.1 * DAY:
            days = sum(self._working_days)
            return (1, "business day") if days in (5, 6) else (7 / days, "day")
        if self.step in (MONTH / 2, MONTH / 3):
            return self.step / MONTH, "month"
        prefix = "business " * self.has_closing_hours
        for unit, size in _UNITS.items():
            if (count := round(self.step / size)) and math.isclose(count * size, self.step):
                return count, prefix + unit
        return self.step, prefix + "second"

    @property
    def has_closing_hours(self) -> bool:
        skips = (self.steps > 1.5 * self.step) & (self.absent == 0)
        return self.step < 0.9 * DAY and bool(skips.any())

    def order(self) -> Array:
        """The rows by rising time."""
        backwards = np.arange(len(self.values))[::-1]
        if (self[backwards].steps >= 0).all():  # a sort would shuffle the hour that autumn repeats
            return backwards
        return np.argsort(self.values, kind="stable")

    def cite(self, row: int) -> str:
        if self.has_dates:
            return str(np.datetime_as_string(self.clock[row], "auto")).replace("T", " ")
        return format(self.values[row], ".12g" if self.values.dtype.kind == "f" else "")

    def as_index(self) -> Any:
        return self._index_of(self.clock if self.zone is None else self.values)

    def after(self, row: Array, count: Array) -> Any:
        """The pandas index of the times that come `count` steps after each `row`."""
        if not self.has_dates or self.step < 0.9 * DAY:
            times = self.clock if self.zone is None else self.values
            return self._index_of(times[row] + _as_ticks(count * self.step - self._lag, times))
        days, months = self._days, self.step / MONTH
        if abs(self.step - DAY) < 0.1 * DAY:
            later = np.busday_offset(days[row], count, "backward", self._working_days)
        elif months % 1 == 0 or 1 / months in (2, 3):
            stride = math.ceil(months)
            rule = calendars.monthly_calendar(days, math.ceil(1 / months), stride * count.max())
            near = rule.searchsorted(days[row] - np.timedelta64(int(15 * min(months, 1)), "D"))
            later = rule[near + stride * count]
        else:
            later = days[row] + np.round(count * self.step / DAY).astype("m8[D]")
        hour = _settled(seconds(self.clock[-25:] - days[-25:]))
        return self.on_the_clock(later + _as_ticks(np.array(hour), self.clock))

    def on_the_clock(self, times: Array) -> Any:
        """As a pandas index in this zone. Of an hour that comes twice, the first is meant."""
        import pandas as pd

        return pd.DatetimeIndex(times).tz_localize(
            self.zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward"
        )

    def _index_of(self, values: Array) -> Any:
        import pandas as pd

        if self.zone is None:
            return pd.Index(values, name=None if self.has_dates else "time")
        return pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(self.zone)

    @property
    def _lag(self) -> float:
        """How far the last stamp lies behind its place, where the stamps jitter."""
        steps = self.steps[-24:]
        lags = np.r_[0, (steps - np.round(steps / self.step) * self.step).cumsum()]
        lag, last = lags[-1] - np.median(lags), self.clock[-1:]
        if np.ptp(lags) > 1e-6 * self.step and last.dtype.kind != "m":
            last = seconds(last - last.astype("M8[D]")) if self.has_dates else last
            lag = last[0] - _roundest(float(last[0] - lag), np.ptp(lags) / 4)
        return float(lag)

    @cached_property
    def _days(self) -> Array:
        """To the nearest day from the first row, so that a stamp may slip across midnight."""
        whole = np.round(seconds(self.clock - self.clock[0]) / DAY).astype("m8[D]")
        return self.clock[0].astype("M8[D]") + whole

    @cached_property
    def _working_days(self) -> list[bool]:
        """Flags the days of the week, from Monday, that the table has."""
        counts = np.bincount(calendars.weekdays(self._days), minlength=7)
        return (counts > 0.2 * counts.max()).tolist()  # NumPy 1 warns of a mask array

    @property
    def _fills_its_weekdays(self) -> bool:
        """As a table of Mondays, Wednesdays and Fridays does."""
        possible = np.busday_count(self._days[0], self._days[-1], self._working_days)
        is_full = len(self.steps) > max(0.8 * possible, 2 * sum(self._working_days))
        return bool(is_full and self.steps.min() > 0.9 * DAY)


def _roundest(value: float, slack: float) -> float:
    """The roundest number of seconds within `slack` of the `value`."""
    for unit in (DAY, HOUR, 900, 300, 60):
        if abs(value - round(value / unit) * unit) <= slack < unit:
            return round(value / unit) * unit
    return next((r for k in range(15) if abs((r := round(value, k)) - value) <= slack), value)


def _settled(values: Array) -> float:
    """What the last values are, but for jitter."""
    if values[-1] == values[-2]:
        return float(values[-1])
    middle = float(np.median(values))
    return _roundest(middle, float(np.median(np.abs(values - middle))))


def _as_ticks(amounts: Array, like: Array) -> Array:
    """Seconds, or plain numbers, as what can be added to `like`."""
    if like.dtype.kind not in "mM":
        return amounts if like.dtype.kind == "f" else np.round(amounts).astype(like.dtype)
    tick = np.ones((), like.dtype.str.replace("M", "m", 1))
    return np.round(amounts / seconds(tick)).astype(np.int64) * tick


def _model_unit(days: float) -> TimeStep:
    """In a model's calendar, whose months may all have 30 days."""
    months = round(days * DAY / MONTH)
    if months and math.isclose(days * DAY, months * MONTH, rel_tol=0.03):
        return (months // 12, "year") if months % 12 == 0 else (months, "month")
    return (days, "day") if days >= 1 else (round(24 * days, 6), "hour")


def duration_in_rows(count: float, unit: str, step: TimeStep) -> float:
    """The rows in such a time. As in `format_duration`, closed days and hours do not count."""
    sizes, own = _UNITS | {"second": 1, "millisecond": 1e-3}, step[1].removeprefix("business ")
    if own != step[1] and sizes[unit] > max(sizes[own], HOUR):
        raise ValueError(f"the rows are {step[1]}s, so give a period in {own}s, not in {unit}s")
    return count * sizes[unit] / (step[0] * sizes[own])


def format_duration(n_rows: float, step: TimeStep | None) -> str:
    """Such as "24 hours". Infinity is no period at all, and NaN one that is not known."""
    if not math.isfinite(n_rows):
        return "none" if n_rows > 0 else "unknown"
    count, unit = n_rows * (step[0] if step else 1), step[1] if step else "row"
    for small, large in (("second", "minute"), ("minute", "hour")):
        if unit.endswith(small) and count >= 120:
            count, unit = count / 60, unit.replace(small, large)
    number = f"{count:,.0f}" if count >= 100 else f"{count:.3g}"
    return f"{number} {unit}s" if unit else number
