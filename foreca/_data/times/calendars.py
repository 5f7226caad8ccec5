"""The times that a calendar goes without: weekends, holidays, nights, an hour in spring."""

import numpy as np

from ..._types import Array

HOUR, DAY = 3600.0, 86_400.0
MONTH = 365.2425 / 12 * DAY
_MOST_HOLIDAYS, _LONGEST_HOLIDAY = 0.09, 10  # as a share of the working days, and in a row
_SHORTEST_BREAK = 900  # seconds


def seconds(ticks: Array) -> Array:
    """Of timedelta64, which NumPy divides far more slowly than it does numbers."""
    unit = np.ones((), ticks.dtype) / np.timedelta64(1, "s")
    return np.where(np.isnat(ticks), np.nan, ticks.view(np.int64) * unit)


def weekdays(days: Array) -> Array:
    return (days.astype(int) + 3) % 7  # from Monday


def absent_days(days: Array, working: list[bool], on_any_day: Array) -> Array:
    """How many working days are absent after each of the `days`, but for a few holidays."""
    if all(working):  # some calendars have no 29 February: that is the day before the 1st of March
        is_march_first = days == days.astype("M8[Y]") + np.timedelta64(2, "M")
        return np.where(is_march_first[1:] & (on_any_day == 1), 0, on_any_day)
    absent, breaks = np.zeros_like(on_any_day), np.flatnonzero(on_any_day)
    first_absent = days[breaks] + np.timedelta64(1, "D")
    absent[breaks] = np.busday_count(first_absent, days[breaks + 1], working)
    holidays = absent <= _LONGEST_HOLIDAY
    are_few = absent[holidays].sum() <= _MOST_HOLIDAYS * len(days) + _LONGEST_HOLIDAY / 2
    return np.where(holidays, 0, absent) if are_few else absent


def scheduled_breaks(clock: Array, steps: Array, is_break: Array) -> Array:
    """Flags the breaks that end at the same time on most days, or in most weeks."""
    is_break = is_break & (steps >= _SHORTEST_BREAK) & (steps < 1.5 * _LONGEST_HOLIDAY * DAY)
    minutes, scheduled = clock.astype("M8[m]").astype(int), np.zeros(len(steps), bool)
    for cycle, least in ((24 * 60, np.where(steps > 6 * HOUR, 2, 3)), (7 * 24 * 60, 3)):
        phases = minutes[1:] % cycle
        counts = np.bincount(phases[is_break], minlength=cycle)[phases]
        most = 0.6 * (len(np.unique(minutes // cycle)) - 1)
        scheduled |= is_break & (counts >= np.maximum(most, least))
    return scheduled


def without_daylight_saving(clock: Array) -> Array:
    """A local clock without the hours that it jumps, early on a Sunday in spring or autumn."""
    steps = seconds(np.diff(clock))
    if len(steps) < 3 or not np.ptp(steps) >= HOUR or not 0 < (usual := np.median(steps)) <= HOUR:
        return clock
    rows = np.flatnonzero(np.abs(np.abs(steps - usual) - HOUR) < usual / 2)
    days, jumps = clock[rows + 1].astype("M8[D]"), np.zeros(len(clock), int)
    is_season = np.isin(days.astype("M8[M]").astype(int) % 12 + 1, (3, 4, 9, 10, 11))
    rows = rows[is_season & (weekdays(days) == 6) & (seconds(clock[rows + 1] - days) <= 4 * HOUR)]
    if not 0 < len(rows) <= 1 + np.abs(steps).sum() / (4 * MONTH):
        return clock
    jumps[rows] = np.sign(steps[rows] - usual)
    return clock + jumps[::-1].cumsum()[::-1] * np.timedelta64(1, "h")


def monthly_calendar(days: Array, per_month: int, n_more: int) -> Array:
    """Every day of the kind that the last `days` are, until `n_more` months after them."""
    first, last = days[[0, -1]].astype("M8[M]")
    starts = np.arange(first, last + np.timedelta64(n_more + 3, "M")).astype("M8[D]")
    starts, ends, recent = starts[:-1], starts[1:] - np.timedelta64(1, "D"), days[-24:]
    for rule in (
        ends,
        np.busday_offset(ends, 0, "backward"),
        np.busday_offset(starts, 0, "forward"),
    ):
        if np.isin(recent, rule).all():
            return rule
    into_month = np.where(np.isin(recent, ends), 30, (recent - recent.astype("M8[M]")).astype(int))
    usual = np.unique(into_month)[:per_month]
    if not np.isin(into_month, [*usual, 30]).all():
        usual = np.sort(into_month[-per_month:])
    return np.minimum(starts[:, None] + usual.astype("m8[D]"), ends[:, None]).ravel()
