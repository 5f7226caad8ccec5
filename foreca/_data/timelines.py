"""The order in time of the rows of single series, for `ManySeries`.

A row's *place* is its number within its series when the absent times are counted too. A series
with rows for days 1, 2 and 5 has the places 0, 1 and 4.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array, BoolArray, IntArray
from .checks.times import warn_of_doubtful_times
from .times.axis import TimeAxis

# A series can have an absent or a repeated time only if its longest step is at least this many
# times its shortest.
_MIN_IRREGULAR_RATIO = 1.5


class Timeline(NamedTuple):
    """How the rows of one series, or of one wide table, lie in time."""

    order: slice | IntArray  # selects the rows by rising time
    places: Array  # of the rows in that order, as int32
    is_uneven: bool  # whether the times have no usual step


class LongTimelines(NamedTuple):
    """How the rows of each series of a long table lie in time."""

    order: IntArray  # (n_rows,): selects the rows by series, and within each by rising time
    borders: IntArray  # (n_series + 1,): where each series begins in that order, and the total
    places: Array  # (n_rows,): of the rows in that order, as int32
    is_uneven: BoolArray  # (n_series,)


def find_timeline(times: TimeAxis | None, n_rows: int, subject: str) -> Timeline:
    """Sort the rows by time and find their places. Refuse times that are missing or repeat.

    Without readable times, the rows stay as they are. Messages name the `subject`, such as
    "series 'a'".
    """
    if times is not None:
        warn_of_doubtful_times(times, f" in {subject}")
    if times is None or n_rows < 2 or (times.unread and np.isnan(times.steps).all()):
        return Timeline(slice(None), np.arange(n_rows, dtype=np.int32), is_uneven=False)

    order: slice | IntArray = slice(None)
    is_sorted = times.steps.min() > 0
    if not is_sorted:
        order = times.order()
        times = times[order]

    if np.isnan(times.steps).any():
        raise ValueError(f"a time is missing in {subject}: drop that row, or give it its time")
    if not times.steps.all():
        repeated_time = times.format_time(int(times.steps.argmin()))
        raise ValueError(
            f"the time {repeated_time} repeats in {subject}: drop or sum the repeats, or if they "
            "are of different series, give each its own id. A TimeSeries with aggregate='sum' "
            "sums them, as does the command's --aggregate sum"
        )
    return Timeline(order, times.places.astype(np.int32), is_uneven=not times.is_even)


def find_long_timelines(
    ids: Sequence[Hashable], series_numbers: IntArray, times: TimeAxis | None
) -> LongTimelines:
    """Do what `find_timeline` does for every series of a long table.

    `series_numbers` holds the position in `ids` of each row's series. All series are sorted at
    once, and only those with irregular steps are then examined one by one.
    """
    order = np.argsort(series_numbers, kind="stable")
    lengths = np.bincount(series_numbers, minlength=len(ids))
    borders = np.r_[0, lengths.cumsum()]
    places = (np.arange(len(order)) - np.repeat(borders[:-1], lengths)).astype(np.int32)
    is_uneven = np.zeros(len(ids), bool)
    if times is None:
        return LongTimelines(order, borders, places, is_uneven)

    stamps = times.stamps
    has_predecessor = places > 0
    rises = np.diff(stamps[order]).astype(float) > 0
    if not rises[has_predecessor[1:]].all():  # most tables are sorted already
        order = np.lexsort((stamps, series_numbers))

    timeline_by_stamps: dict[bytes, Timeline] = {}  # many series share their times
    for series in _find_irregular_series(stamps[order], borders, has_predecessor):
        span = slice(borders[series], borders[series + 1])
        # Only the rows' original order tells apart the two passes of the hour that autumn repeats.
        rows = np.sort(order[span])
        key = stamps[rows].tobytes()
        if key not in timeline_by_stamps:
            timeline_by_stamps[key] = find_timeline(times[rows], len(rows), f"id {ids[series]!r}")
        timeline = timeline_by_stamps[key]
        order[span] = rows[timeline.order]
        places[span] = timeline.places
        is_uneven[series] = timeline.is_uneven
    return LongTimelines(order, borders, places, is_uneven)


def _find_irregular_series(
    sorted_stamps: Array, borders: IntArray, has_predecessor: BoolArray
) -> list[int]:
    """Return the series whose steps differ enough for a time to be absent, repeated or missing."""
    step_before_row = np.r_[0, TimeAxis(sorted_stamps).steps]
    starts = borders[:-1]
    shortest = np.minimum.reduceat(np.where(has_predecessor, step_before_row, np.inf), starts)
    longest = np.maximum.reduceat(np.where(has_predecessor, step_before_row, 0), starts)
    is_regular = longest < _MIN_IRREGULAR_RATIO * shortest  # false beside a missing time
    return np.flatnonzero(~is_regular).tolist()
