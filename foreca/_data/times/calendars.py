"""Allow for the times that a calendar goes without: weekends, holidays, nights, a spring hour."""

import numpy as np

from ..._types import Array

# Durations, in seconds.
MINUTE = 60
HOUR = 3600.0
DAY = 86_400.0
WEEK = 7 * DAY
MONTH = 365.2425 / 12 * DAY  # the mean of the Gregorian calendar

_MINUTES_PER_DAY = 24 * 60
_MINUTES_PER_WEEK = 7 * _MINUTES_PER_DAY
_THURSDAY = 3  # the weekday of 1 January 1970, if Monday is 0
_SUNDAY = 6

_MAX_HOLIDAY_SHARE = 0.09  # of the working days; if more are absent, none counts as a holiday
_MAX_HOLIDAY_LENGTH = 10  # working days in a row
_MIN_BREAK = 900  # seconds; a shorter break is never taken as scheduled
_MAX_BREAK = 1.5 * _MAX_HOLIDAY_LENGTH * DAY  # seconds: the longest holiday, with its weekends
_MIN_NIGHT = 6 * HOUR  # a longer break is believed after fewer repeats
_MIN_NIGHT_REPEATS = 2
_MIN_BREAK_REPEATS = 3
_MIN_SCHEDULED_SHARE = 0.6  # of the days or weeks, that must have a break for it to be scheduled

_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_MAX_CLOCK_CHANGE_TIME = 4 * HOUR  # after midnight
_MIN_CLOCK_CHANGE_INTERVAL = 4 * MONTH  # on average; more frequent jumps have another cause

_RECENT_ROWS = 24  # the last rows, which tell on what days of the month a table goes on
_MONTH_END = 30  # days after the first of the month: stands for the last day of any month


def to_seconds(durations: Array) -> Array:
    """Convert timedelta64 values to seconds, with NaN for NaT.

    The ticks are scaled as numbers, because NumPy divides timedelta64 far more slowly.
    """
    seconds_per_tick = np.ones((), durations.dtype) / np.timedelta64(1, "s")
    return np.where(np.isnat(durations), np.nan, durations.view(np.int64) * seconds_per_tick)


def weekdays(days: Array) -> Array:
    """Return the weekday of each date, from 0 for Monday."""
    numbers: Array = (days.astype(np.int64) + _THURSDAY) % 7
    return numbers


def count_absent_days(days: Array, weekmask: list[bool], skipped: Array) -> Array:
    """Count the working days that are absent after each of the `days`, but for a few holidays.

    `weekmask` flags the working days of the week, from Monday. `skipped` counts all the days that
    lie between each row and the next. It has the shape (T - 1,), as the result does.
    """
    if all(weekmask):
        # Some calendars have no 29 February, so one day may be skipped before 1 March.
        is_march_first = days == days.astype("M8[Y]") + np.timedelta64(2, "M")
        return np.where(is_march_first[1:] & (skipped == 1), 0, skipped)

    breaks = np.flatnonzero(skipped)
    first_absent = days[breaks] + np.timedelta64(1, "D")
    absent = np.zeros_like(skipped)
    absent[breaks] = np.busday_count(first_absent, days[breaks + 1], weekmask)

    is_holiday = absent <= _MAX_HOLIDAY_LENGTH
    max_holidays = _MAX_HOLIDAY_SHARE * len(days) + _MAX_HOLIDAY_LENGTH / 2
    if absent[is_holiday].sum() <= max_holidays:
        return np.where(is_holiday, 0, absent)
    return absent


def find_scheduled_breaks(clock: Array, steps: Array, is_break: Array) -> Array:
    """Flag the breaks that end at the same time on most days, or in most weeks.

    `clock` holds the T local times. `steps`, in seconds, `is_break` and the result are (T - 1,).
    """
    is_candidate = is_break & (steps >= _MIN_BREAK) & (steps < _MAX_BREAK)
    minutes = clock.astype("M8[m]").astype(np.int64)
    min_daily_repeats = np.where(steps > _MIN_NIGHT, _MIN_NIGHT_REPEATS, _MIN_BREAK_REPEATS)
    cycles = ((_MINUTES_PER_DAY, min_daily_repeats), (_MINUTES_PER_WEEK, _MIN_BREAK_REPEATS))

    is_scheduled = np.zeros(len(steps), bool)
    for cycle, min_repeats in cycles:
        phases = minutes[1:] % cycle  # the minute of the day or week at which each step ends
        repeats = np.bincount(phases[is_candidate], minlength=cycle)[phases]
        n_cycles = len(np.unique(minutes // cycle)) - 1
        needed = np.maximum(_MIN_SCHEDULED_SHARE * n_cycles, min_repeats)
        is_scheduled |= is_candidate & (repeats >= needed)
    return is_scheduled


def remove_daylight_saving(clock: Array) -> Array:
    """Remove the hours that a local clock jumps, early on a Sunday in spring or autumn.

    The times after the last jump stay as they are. If there is no jump, `clock` itself is returned.
    """
    steps = to_seconds(np.diff(clock))
    # A missing time makes the range NaN, which fails the comparison too.
    if len(steps) < 3 or not np.ptp(steps) >= HOUR:
        return clock
    usual_step = np.median(steps)
    if not 0 < usual_step <= HOUR:
        return clock

    # The rows after which the step is an hour longer or shorter than usual.
    rows = np.flatnonzero(np.abs(np.abs(steps - usual_step) - HOUR) < usual_step / 2)
    rows = rows[_could_follow_clock_change(clock[rows + 1])]
    max_changes = 1 + np.abs(steps).sum() / _MIN_CLOCK_CHANGE_INTERVAL
    if not 0 < len(rows) <= max_changes:
        return clock

    jumps = np.zeros(len(clock), np.int64)
    jumps[rows] = np.sign(steps[rows] - usual_step)
    later_jumps = jumps[::-1].cumsum()[::-1]
    even_clock: Array = clock + later_jumps * np.timedelta64(1, "h")
    return even_clock


def _could_follow_clock_change(times: Array) -> Array:
    """Flag the times that are early on a Sunday, in a month in which clocks are changed."""
    days = times.astype("M8[D]")
    months = days.astype("M8[M]").astype(np.int64) % 12 + 1
    is_early = to_seconds(times - days) <= _MAX_CLOCK_CHANGE_TIME
    flags: Array = np.isin(months, _CLOCK_CHANGE_MONTHS) & (weekdays(days) == _SUNDAY) & is_early
    return flags


def monthly_calendar(days: Array, days_per_month: int, months_ahead: int) -> Array:
    """Return every date of the kind that the last `days` are, until `months_ahead` after them.

    The kinds are the month's last day, its last or first business day, and fixed days of the month,
    such as the 1st and the 15th. The dates begin in the month of the first of the `days`.
    """
    first_month, last_month = days[[0, -1]].astype("M8[M]")
    stop = last_month + np.timedelta64(months_ahead + 3, "M")
    borders = np.arange(first_month, stop).astype("M8[D]")
    starts = borders[:-1]
    ends = borders[1:] - np.timedelta64(1, "D")
    recent = days[-_RECENT_ROWS:]

    business_ends = np.busday_offset(ends, 0, "backward")
    business_starts = np.busday_offset(starts, 0, "forward")
    calendar: Array
    for calendar in (ends, business_ends, business_starts):
        if np.isin(recent, calendar).all():
            return calendar

    # The offsets are in days from the first of the month.
    offsets = (recent - recent.astype("M8[M]")).astype(np.int64)
    offsets = np.where(np.isin(recent, ends), _MONTH_END, offsets)
    usual_offsets = np.unique(offsets)[:days_per_month]
    if not np.isin(offsets, [*usual_offsets, _MONTH_END]).all():
        usual_offsets = np.sort(offsets[-days_per_month:])  # the days vary, so the latest count
    by_month: Array = np.minimum(starts[:, None] + usual_offsets.astype("m8[D]"), ends[:, None])
    return by_month.ravel()
