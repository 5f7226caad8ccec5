"""Describe the times of a table's rows: their usual step, the absent ones, and the next ones."""

import math
from collections.abc import Hashable
from dataclasses import replace
from datetime import tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np

from ..._types import Array, record
from . import calendars
from .calendars import DAY, HOUR, MINUTE, MONTH, WEEK, to_seconds

if TYPE_CHECKING:
    import pandas as pd

# The time from one row to the next, such as (15, "minute"). With a sampling rate, (1 / fs, "").
TimeStep: TypeAlias = tuple[float, str]

# The units in which a step is named, from the largest, with their seconds.
_STEP_UNITS = {
    "year": 12 * MONTH,
    "quarter": 3 * MONTH,
    "month": MONTH,
    "week": WEEK,
    "day": DAY,
    "hour": HOUR,
    "minute": MINUTE,
}
_PERIOD_UNITS = _STEP_UNITS | {"second": 1, "millisecond": 1e-3}
_ROUND_DURATIONS = (DAY, HOUR, 15 * MINUTE, 5 * MINUTE, MINUTE)  # from the roundest
_MAX_DECIMALS = 14  # to which a number of seconds is rounded

# A step between these is a day, though the stamps jitter or the clock changes.
_MIN_DAILY_STEP = 0.9 * DAY
_MAX_DAILY_STEP = 1.1 * DAY
_MIN_WEEKLY_STEP = 6.5 * DAY  # a shorter step may come from a table of certain weekdays
_MONTH_TOLERANCE = 2.5 * DAY  # February is 2.44 days shorter than the mean month
_MONTH_PARTS = (MONTH / 2, MONTH / 3)  # the steps of tables with two or three rows a month
_MONTH_PART_TOLERANCE = 0.012  # relative; 15 and 10 days are 1.4% off, and so do not pass
_MODEL_MONTH_TOLERANCE = 0.03  # relative, so that months of 30 and of 31 days pass

_SHORT_STEP = 0.55  # of the usual step
_MAX_SHORT_STEP_SHARE = 0.1  # of the steps; with more short ones, the times are uneven
_MIN_GAP = 1.5  # usual steps, from which a step rounds to two and so skips a time
_MAX_ABSENT_PER_ROW = 8  # on average; beyond that, the absent rows would dwarf the table
_MIN_WEEKDAY_SHARE = 0.2  # of the rows of the commonest weekday, for another to be a working day
_MIN_WORKING_DAYS_FILLED = 0.8  # the share of them that a table of certain weekdays has rows for

_RECENT_STEPS = 24  # the last steps, from which the jitter of the stamps is judged
_MIN_JITTER = 1e-6  # of the usual step; less is taken for rounding error
_MAX_SMALL_UNITS = 120  # seconds or minutes, from which a duration is given in the next unit


@record
class TimeAxis:
    """The times of a table's T rows, in the order of the rows.

    Attributes
    ----------
    values
        datetime64, timedelta64 or plain numbers. Dates are in UTC if there is a `zone`, and are
        otherwise freed of the jumps of daylight saving.
    local
        The times on the local clock, if they differ from `values`.
    zone
        The time zone, or its name.
    other_key_names
        The names of the rows' other keys, such as the other levels of a MultiIndex.
    unread
        The labels that look like times, but could not be read.
    in_days
        Whether plain numbers count the days of a model's calendar, such as one of 360 days.
    """

    values: Array
    local: Array | None = None
    zone: tzinfo | str | None = None
    other_key_names: tuple[Hashable, ...] = ()
    unread: tuple[str, ...] = ()
    in_days: bool = False

    @classmethod
    def from_clock(cls, clock: Array) -> Self:
        """Make the axis of times that have no zone, but may jump for daylight saving."""
        if clock.dtype.kind != "M":
            return cls(clock)
        values = calendars.remove_daylight_saving(clock)
        if values is clock:
            return cls(clock)
        return cls(values, local=clock)

    def __getitem__(self, rows: slice | Array) -> Self:
        """Select rows. Without a zone, daylight saving is looked for anew among them."""
        if self.zone is None:
            return replace(
                self.from_clock(self.clock[rows]),
                other_key_names=self.other_key_names,
                unread=self.unread,
                in_days=self.in_days,
            )
        return replace(self, values=self.values[rows], local=self.clock[rows])

    @property
    def clock(self) -> Array:
        """Return the times as the local clock shows them."""
        return self.values if self.local is None else self.local

    @property
    def stamps(self) -> Array:
        """Return the times as a table stores them: in UTC with a zone, and else as written."""
        return self.clock if self.zone is None else self.values

    @property
    def has_dates(self) -> bool:
        """Tell whether the times are dates, with or without a time of day."""
        return self.values.dtype.kind == "M"

    @property
    def is_temporal(self) -> bool:
        """Tell whether the times are dates or durations, and not plain numbers."""
        return self.values.dtype.kind in "mM"

    @cached_property
    def steps(self) -> Array:
        """Return the T - 1 steps between the rows, with NaN beside a missing time.

        They are in seconds, or in the units of plain numbers.
        """
        if self.is_temporal:
            return to_seconds(np.diff(self.values))
        # Integers are subtracted as such, since floats would round nanoseconds since 1970.
        dtype = np.int64 if self.values.dtype.kind in "iu" else float
        return np.diff(self.values.astype(dtype)).astype(float)

    @cached_property
    def step(self) -> float:
        """Return the usual step of times that rise, in the units of `steps`."""
        if self.steps.min() == self.steps.max():
            return float(self.steps[0])
        median = float(np.sort(self.steps)[(len(self.steps) - 1) // 2])
        usual_steps = self.steps[np.abs(self.steps - median) < median / 2]
        mean = float(usual_steps.mean())
        spread = float(np.ptp(usual_steps))

        if self.has_dates and (self.steps % WEEK).any():
            calendar_step = self._find_calendar_step(median, mean, spread)
            if calendar_step is not None:
                return calendar_step
        if spread == 0:
            return median
        return _round_within(mean, tolerance=spread / math.sqrt(len(usual_steps)))

    def _find_calendar_step(self, median: float, mean: float, spread: float) -> float | None:
        """Return the step of dates that follow the calendar, and so are not evenly spaced.

        That is a day for certain weekdays, a number of months, or a half or a third of a month.
        `mean` and `spread` are the mean and the range of the steps near the `median`.
        """
        if _MAX_DAILY_STEP < median < _MIN_WEEKLY_STEP and self._fills_working_days:
            return DAY
        n_months = round(median / MONTH)
        if n_months != 0 and abs(median - n_months * MONTH) < _MONTH_TOLERANCE:
            return n_months * MONTH
        for part in _MONTH_PARTS:
            if abs(mean - part) < _MONTH_PART_TOLERANCE * part and spread >= DAY:
                return part
        return None

    @cached_property
    def is_even(self) -> bool:
        """Tell whether the times rise by a usual step, with or without gaps."""
        rises = len(self.steps) > 0 and self.steps.min() > 0
        if not rises:
            return False
        return bool(np.mean(self.steps < _SHORT_STEP * self.step) <= _MAX_SHORT_STEP_SHARE)

    @cached_property
    def absent(self) -> Array:
        """Count the times that are absent after each row but the last.

        Weekends, holidays and nights that the whole table goes without do not count.
        """
        if not self.is_even or self.steps.max() < _MIN_GAP * self.step:
            return np.zeros(len(self.steps), np.int64)
        skipped: Array = np.maximum(np.round(self.steps / self.step) - 1, 0).astype(np.int64)
        if not self.has_dates or self.step > _MIN_GAP * DAY:
            return skipped
        if self.step > _MIN_DAILY_STEP:
            return calendars.count_absent_days(self._days, self._weekmask, skipped)
        is_scheduled = calendars.find_scheduled_breaks(self.clock, self.steps, skipped > 0)
        return np.where(is_scheduled, 0, skipped)

    @property
    def places(self) -> Array:
        """Return the number of each of the T rows, if the absent rows are counted too.

        Absences that would dwarf the table are cut short.
        """
        absent = self.absent
        max_absent = _MAX_ABSENT_PER_ROW * len(self.values)
        if absent.sum() > max_absent:
            absent = np.minimum(absent, max_absent // np.count_nonzero(absent))
        return np.cumsum(np.r_[0, 1 + absent])

    def repeat_over_absences(self) -> Self:
        """Return the axis with a row for each absent time, which repeats the time before it."""
        places = self.places
        rows = places.searchsorted(np.arange(places[-1] + 1), "right") - 1
        return self[rows]

    @property
    def unit(self) -> TimeStep | None:
        """Return the time from one row to the next, or None if it is uneven or has no unit."""
        has_unit = self.is_temporal or self.in_days
        if not has_unit or len(self.values) < 3 or not self.is_even:
            return None
        if self.in_days:
            return _name_model_step(self.step)
        if self._is_daily:
            days_per_week = sum(self._weekmask)
            if days_per_week in (5, 6):
                return 1, "business day"
            return 7 / days_per_week, "day"
        if self.step in _MONTH_PARTS:
            return self.step / MONTH, "month"

        prefix = "business " if self.has_closing_hours else ""
        for unit, size in _STEP_UNITS.items():
            count = round(self.step / size)
            if count != 0 and math.isclose(count * size, self.step):
                return count, prefix + unit
        return self.step, prefix + "second"

    @property
    def has_closing_hours(self) -> bool:
        """Tell whether rows that are less than a day apart have scheduled breaks, as at night."""
        is_scheduled = (self.steps > _MIN_GAP * self.step) & (self.absent == 0)
        return self.step < _MIN_DAILY_STEP and bool(is_scheduled.any())

    def order(self) -> Array:
        """Return the rows in the order of rising time."""
        # Reversing is tried first, since a sort would shuffle the hour that autumn repeats.
        backwards = np.arange(len(self.values))[::-1]
        if (self[backwards].steps >= 0).all():
            return backwards
        return np.argsort(self.values, kind="stable")

    def format_time(self, row: int) -> str:
        """Write the time of a row for a message."""
        if self.has_dates:
            return str(np.datetime_as_string(self.clock[row], "auto")).replace("T", " ")
        if self.values.dtype.kind == "f":
            return format(self.values[row], ".12g")
        return format(self.values[row])

    def as_index(self) -> "pd.Index":
        """Return the times as a pandas index."""
        import pandas as pd

        if self.zone is None:
            return pd.Index(self.stamps, name=None if self.has_dates else "time")
        return pd.DatetimeIndex(self.stamps).tz_localize("UTC").tz_convert(self.zone)

    def times_after(self, rows: Array, n_steps: Array) -> "TimeAxis":
        """Return the times that come `n_steps[k]` steps after `rows[k]`."""
        if not self.has_dates or self.step < _MIN_DAILY_STEP:
            offsets = _to_offsets(n_steps * self.step - self._last_jitter, like=self.stamps)
            return self._with_stamps(self.stamps[rows] + offsets)

        days = self._days_after(rows, n_steps)
        recent = slice(-_RECENT_STEPS - 1, None)
        time_of_day = _usual_time_of_day(to_seconds(self.clock[recent] - self._days[recent]))
        clock = days + _to_offsets(np.array(time_of_day), like=self.clock)
        if self.zone is None:
            return self._with_stamps(clock)
        return self._with_stamps(self.localize(clock).tz_convert(None).to_numpy())

    def continued(self, n_steps: int) -> "TimeAxis | None":
        """Return the next times after the last row, or None if they cannot be known."""
        if not self.is_even or self.has_closing_hours:
            return None
        last_row = np.full(n_steps, len(self.values) - 1)
        return self.times_after(last_row, np.arange(1, n_steps + 1))

    def with_absent_times(self) -> "TimeAxis":
        """Return the axis with each absent time in its place. The given ones are at `places`."""
        places = self.places
        added = np.setdiff1d(np.arange(places[-1]), places, assume_unique=True)
        if len(added) == 0:
            return self
        preceding = places.searchsorted(added) - 1
        added_times = self.times_after(preceding, added - places[preceding])
        stamps = np.concatenate([self.stamps, added_times.stamps])
        return self._with_stamps(stamps[np.argsort(np.r_[places, added])])

    def _days_after(self, rows: Array, n_steps: Array) -> Array:
        """Return the dates for `times_after`, where the step is a day or longer."""
        days = self._days
        months = self.step / MONTH
        later: Array
        if self._is_daily:
            later = np.busday_offset(days[rows], n_steps, "backward", self._weekmask)
        elif months % 1 == 0 or 1 / months in (2, 3):
            stride = math.ceil(months)  # the dates of the calendar to one step
            days_per_month = math.ceil(1 / months)
            calendar = calendars.monthly_calendar(days, days_per_month, stride * n_steps.max())
            # A search from half an interval earlier finds the date that is nearest to each row.
            half_interval = np.timedelta64(int(15 * min(months, 1)), "D")
            nearest = calendar.searchsorted(days[rows] - half_interval)
            later = calendar[nearest + stride * n_steps]
        else:
            later = days[rows] + np.round(n_steps * self.step / DAY).astype("m8[D]")
        return later

    def localize(self, clock: Array) -> "pd.DatetimeIndex":
        """Return local times as an index in this zone. A repeated hour is taken as the first."""
        import pandas as pd

        return pd.DatetimeIndex(clock).tz_localize(
            self.zone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward"
        )

    def _with_stamps(self, stamps: Array) -> "TimeAxis":
        """Return the axis of other `stamps`, in this zone or calendar."""
        if self.zone is None:
            return replace(TimeAxis.from_clock(stamps), in_days=self.in_days)
        import pandas as pd

        in_zone = pd.DatetimeIndex(stamps).tz_localize("UTC").tz_convert(self.zone)
        return TimeAxis(stamps, in_zone.tz_localize(None).to_numpy(), self.zone)

    @property
    def _last_jitter(self) -> float:
        """Return how much later the last stamp is than the regular time that it stands for."""
        steps = self.steps[-_RECENT_STEPS:]
        step_errors = steps - np.round(steps / self.step) * self.step
        stamp_errors = np.r_[0, step_errors.cumsum()]
        jitter = stamp_errors[-1] - np.median(stamp_errors)

        # The regular time is likely to be a round one, which sharpens that estimate.
        last = self.clock[-1:]
        if np.ptp(stamp_errors) > _MIN_JITTER * self.step and last.dtype.kind != "m":
            if self.has_dates:
                last = to_seconds(last - last.astype("M8[D]"))
            regular_time = _round_within(float(last[0] - jitter), np.ptp(stamp_errors) / 4)
            jitter = last[0] - regular_time
        return float(jitter)

    @property
    def _is_daily(self) -> bool:
        """Tell whether the times are dates whose usual step is about a day."""
        return self.has_dates and abs(self.step - DAY) < 0.1 * DAY

    @cached_property
    def _days(self) -> Array:
        """Return the date of each row.

        It is counted in whole days from the first row, so that a stamp may slip across midnight.
        """
        # Step by step, since a difference of three centuries would overflow in nanoseconds.
        seconds = np.r_[0, to_seconds(np.diff(self.clock)).cumsum()]
        elapsed = np.round(seconds / DAY).astype("m8[D]")
        days: Array = self.clock[0].astype("M8[D]") + elapsed
        return days

    @cached_property
    def _weekmask(self) -> list[bool]:
        """Flag the working days: the days of the week, from Monday, that the table has rows for."""
        counts = np.bincount(calendars.weekdays(self._days), minlength=7)
        # It is a list because NumPy 1 warns of an array as a week mask.
        weekmask: list[bool] = (counts > _MIN_WEEKDAY_SHARE * counts.max()).tolist()
        return weekmask

    @property
    def _fills_working_days(self) -> bool:
        """Tell whether most working days have one row, as in a table of Mondays and Thursdays."""
        n_working_days = np.busday_count(self._days[0], self._days[-1], self._weekmask)
        two_weeks = 2 * sum(self._weekmask)
        is_full = len(self.steps) > max(_MIN_WORKING_DAYS_FILLED * n_working_days, two_weeks)
        return bool(is_full and self.steps.min() > _MIN_DAILY_STEP)


def _round_within(seconds: float, tolerance: float) -> float:
    """Return the roundest duration that is within `tolerance` of so many seconds."""
    for unit in _ROUND_DURATIONS:
        rounded = round(seconds / unit) * unit
        if abs(seconds - rounded) <= tolerance < unit:
            return rounded
    for decimals in range(_MAX_DECIMALS + 1):
        rounded = round(seconds, decimals)
        if abs(rounded - seconds) <= tolerance:
            return rounded
    return seconds


def _usual_time_of_day(times_of_day: Array) -> float:
    """Return the time of day, in seconds, that the last rows have but for jitter."""
    if times_of_day[-1] == times_of_day[-2]:
        return float(times_of_day[-1])
    median = float(np.median(times_of_day))
    deviation = float(np.median(np.abs(times_of_day - median)))
    return _round_within(median, deviation)


def _to_offsets(amounts: Array, like: Array) -> Array:
    """Convert seconds, or plain numbers, to the type that can be added to the times `like`."""
    if like.dtype.kind == "f":
        return amounts
    if like.dtype.kind not in "mM":
        return np.round(amounts).astype(like.dtype)
    tick = np.ones((), like.dtype.str.replace("M", "m", 1))  # a timedelta64 of the same resolution
    return np.round(amounts / to_seconds(tick)).astype(np.int64) * tick


def _name_model_step(days: float) -> TimeStep:
    """Name a step of so many days in a model's calendar, whose months may all have 30 days."""
    months = round(days * DAY / MONTH)
    if months != 0 and math.isclose(days * DAY, months * MONTH, rel_tol=_MODEL_MONTH_TOLERANCE):
        if months % 12 == 0:
            return months // 12, "year"
        return months, "month"
    if days >= 1:
        return days, "day"
    return round(24 * days, 6), "hour"


def duration_in_rows(count: float, unit: str, step: TimeStep) -> float:
    """Return the number of rows in a duration, such as 20 of the unit "minute".

    Closed days and hours do not count, here or in `format_duration`. So rows of business days have
    no duration in weeks, and rows of business hours have none in days.
    """
    step_count, step_name = step
    step_unit = step_name.removeprefix("business ")
    is_business = step_unit != step_name
    if is_business and _PERIOD_UNITS[unit] > max(_PERIOD_UNITS[step_unit], HOUR):
        raise ValueError(
            f"the rows are {step_name}s, so give a period in {step_unit}s, not in {unit}s"
        )
    return count * _PERIOD_UNITS[unit] / (step_count * _PERIOD_UNITS[step_unit])


def format_duration(n_rows: float, step: TimeStep | None) -> str:
    """Write a number of rows as a duration, such as "24 hours".

    Infinity stands for no period at all, and NaN for one that is not known.
    """
    if not math.isfinite(n_rows):
        return "none" if n_rows > 0 else "unknown"
    step_count, unit = step if step else (1, "row")
    count = n_rows * step_count
    for small_unit, large_unit in (("second", "minute"), ("minute", "hour")):
        if unit.endswith(small_unit) and count >= _MAX_SMALL_UNITS:
            count = count / 60
            unit = unit.replace(small_unit, large_unit)
    number = f"{count:,.0f}" if count >= 100 else f"{count:.3g}"
    return f"{number} {unit}s" if unit else number
