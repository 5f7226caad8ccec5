"""Choose the seasons that a table's times suggest, and find each row's position in them.

A position comes from the local calendar and clock. So an absent row, a weekend or a change of the
clock moves no other row. Only rows without dates are counted instead.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._data.times.axis import TimeAxis, TimeStep
from .._data.times.calendars import DAY, HOUR, MINUTE, MONTH, WEEK
from .._report.text import format_count
from .._types import Array, FloatArray, IntArray

_YEAR = 12 * MONTH
_PERIODS = {"day": DAY, "week": WEEK, "year": _YEAR}
_SECONDS_IN_UNIT = {
    "second": 1, "minute": MINUTE, "hour": HOUR, "day": DAY, "week": WEEK, "month": MONTH,
    "quarter": 3 * MONTH, "year": _YEAR,
}  # fmt: skip
_MIN_TURNS = 3  # of a season in the history, for it to be chosen
_MIN_TURNS_IF_GIVEN = 2
# A year of days or hours has a position for each week. More could not be told from the noise.
_MAX_POSITIONS_IN_YEAR = 52
_MAX_MISFIT = (
    0.01  # of a season's length, if that is no whole number of rows, as in a year of weeks
)


class Season(NamedTuple):
    """A pattern that repeats, and where each row lies in it."""

    name: str
    length: int  # in rows
    positions: IntArray  # for the rows of the history, and then for those of the forecast

    @classmethod
    def by_count(cls, length: int, places: IntArray, name: str = "") -> "Season":
        """Return the season of rows that are only numbered."""
        return cls(name or format_count(length, "row"), length, places % length)


def find_seasons(
    times: TimeAxis | None,
    step: TimeStep | None,
    n_rows: int,
    steps: int,
    lengths: Sequence[int] | None = None,
) -> list[Season]:
    """Return the seasons of the given `lengths` in rows, or else those that the times suggest.

    `times` are those of the history, and may begin before its `n_rows`. The shortest season comes
    first.
    """
    timeline = _Timeline.of(times, step, n_rows, steps)
    natural = {season.length: season for season in timeline.natural_seasons()}
    if lengths is None:
        return [season for length, season in natural.items() if _MIN_TURNS * length < n_rows]
    for length in lengths:
        if _MIN_TURNS_IF_GIVEN * length >= n_rows:
            raise ValueError(
                f"a season of {length:,} rows needs a history of more than "
                f"{_MIN_TURNS_IF_GIVEN * length:,} rows without a break, but there are {n_rows:,}"
            )
    return [natural.get(length) or timeline.season_of(length) for length in sorted(set(lengths))]


class _Timeline(NamedTuple):
    """The rows of the history and of the forecast, by their number and perhaps by their time."""

    places: IntArray  # the number of each row, if absent ones are counted too
    step: float | None = None  # in seconds, if that is known
    seconds: FloatArray | None = None  # by the local clock, since the first row
    has_breaks: bool = False  # such as nights or weekends

    @classmethod
    def of(
        cls, times: TimeAxis | None, step: TimeStep | None, n_rows: int, steps: int
    ) -> "_Timeline":
        """Return the timeline of the last `n_rows` of the times, and of the `steps` after them."""
        places = np.arange(n_rows)
        if times is not None and times.is_even:
            places = times.places[-n_rows:]
        places = np.r_[places, places[-1] + np.arange(1, steps + 1)]
        if step is None:
            return cls(places)

        count, unit = step
        if times is None or not times.has_dates or not times.is_even:
            is_regular = unit in _SECONDS_IN_UNIT
            return cls(places, count * _SECONDS_IN_UNIT[unit] if is_regular else None)

        future = times.continued(steps)
        clock = times.clock[-n_rows:]
        seconds = _seconds_since_first(clock if future is None else np.r_[clock, future.clock])
        if future is None:
            seconds = np.r_[seconds, _continue_timetable(seconds, times.step, steps)]
        row_time = count * _SECONDS_IN_UNIT[unit.removeprefix("business ")]
        has_breaks = unit.startswith("business") or not np.isclose(row_time, times.step, 0.1)
        return cls(places, times.step if has_breaks else row_time, seconds, has_breaks)

    def natural_seasons(self) -> list[Season]:
        """Return those of a day, a week and a year that hold a number of rows."""
        if self.step is None:
            return []
        seasons = []
        for name, period in _PERIODS.items():
            n_steps = period / self.step
            length = round(n_steps)
            if length < 2 or abs(n_steps - length) > _MAX_MISFIT * length:
                continue
            if self.seconds is None:
                if abs(n_steps - length) < 1e-6:  # or the count would drift through the season
                    seasons.append(Season.by_count(length, self.places, name))
                continue
            n_positions = min(length, _MAX_POSITIONS_IN_YEAR) if name == "year" else length
            positions = _positions_in(period, n_positions, self.seconds, self.step)
            if self.has_breaks:
                length = _count_rows_in(period, self.seconds, self.step)
            if length > 1:
                seasons.append(Season(name, length, positions))
        return seasons

    def season_of(self, length: int) -> Season:
        """Return the season of some other number of rows."""
        season = Season.by_count(length, self.places)
        if self.seconds is None or self.step is None or self.has_breaks:
            return season
        positions = _positions_in(length * self.step, length, self.seconds, self.step)
        return season._replace(positions=positions)


def _positions_in(period: float, n_positions: int, seconds: FloatArray, step: float) -> IntArray:
    """Divide a period into equal parts, and return the one in which each time lies."""
    # Half a step puts each row into the middle of its part, clear of any jitter.
    phases = (seconds + step / 2) % period / period
    positions: IntArray = (phases * n_positions).astype(np.intp)
    return positions


def _count_rows_in(period: float, seconds: FloatArray, step: float) -> int:
    """Return the usual number of rows in a period that has breaks, such as 5 in a week."""
    n_within = seconds.searchsorted(seconds + period - step / 2) - np.arange(len(seconds))
    is_whole = seconds + period <= seconds[-1]
    if not is_whole.any():
        return len(seconds)
    # A day that reaches into a weekend, or a week with a holiday, has fewer than usual.
    return int(np.quantile(n_within[is_whole], 0.75, method="higher"))


def _seconds_since_first(clock: Array) -> FloatArray:
    """Return the time since the first of some dates. In nanoseconds, centuries would overflow."""
    stamps = clock.astype("M8[us]")
    seconds: FloatArray = (stamps - stamps[0]) / np.timedelta64(1, "s")
    return seconds


def _continue_timetable(seconds: FloatArray, step: float, steps: int) -> FloatArray:
    """Return the next times of a table with opening hours: those of a usual week, repeated."""
    slots_in_week = round(WEEK / step)
    slots = np.round(seconds / step).astype(np.int64)
    used, counts = np.unique(slots % slots_in_week, return_counts=True)
    usual = used[2 * counts >= counts.max()]
    weeks = slots[-1] // slots_in_week + np.arange(steps // len(usual) + 2)
    later = (slots_in_week * weeks[:, np.newaxis] + usual).ravel()
    future: FloatArray = later[later > slots[-1]][:steps] * step
    return future
