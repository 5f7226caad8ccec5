"""Read a time axis from text: dates, clocks or both, of which a few may be unreadable."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta, timezone

import numpy as np

from ..._types import Array
from .axis import TimeAxis
from .calendars import DAY, HOUR, to_seconds
from .clocks import parse_clocks, split_off_clocks, to_timedelta
from .dates import MONTH_NUMBERS, mask_digits, parse_dates

_ANY_MONTH = "|".join(MONTH_NUMBERS)
_LOOKS_LIKE_TIME = re.compile(
    rf"""
    (1[6-9]|2[01])\d\d                          # a year from 1600 to 2199, alone or as in:
        ( \W?[QMWHS]\d\d?                       #   2020Q1, 2020-W09
        | [-/.]\d\d?                            #   2020-03
        | [ -]({_ANY_MONTH})                    #   2020 Mar
        | [01]\d([0-3]\d)?                      #   202003, 20200331
        | 年.*                                  #   2020年3月
        )?
    | (Q\d|\d\d?) [-/. ] (1[6-9]|2[01])\d\d     # Q1 2020, 03/2020
    | ({_ANY_MONTH}) [-/. ] \d\d(\d\d)?         # Mar-20, March 2020
    | .* \d\d?:\d\d .*                          # anything with a clock
    | \d{{1,4}} [-/. ]+ (\d\d?|[^\W\d]{{3,}}) [-/. ]+ \d{{2,4}}    # 31.03.2020, 1 Thermidor 1795
    """,
    re.IGNORECASE | re.VERBOSE,
)
# 2020-03-31, 2020-03-31 09:30 or 2020-03-31T09:30:15.25, after `mask_digits`.
_MASKED_ISO_TIME = re.compile(r"0000-00-00([ T]00:00(:00(\.0+)?)?)?")

_LOOK_SAMPLE_SIZE = 8  # labels, from which it is judged whether they look like times
_MIN_TIME_LIKE_SHARE = 0.7  # of that sample
_PARSE_SAMPLE_SIZE = 20  # cells, which are read before all are
_MAX_UNREAD_SHARE = 0.5  # of that sample; with more, the rest is not read
_MIN_LONG_BREAK = 20 * HOUR  # the step between daily rows counts as a long break


def look_like_times(labels: Sequence[object]) -> bool:
    """Tell whether most of a sample of the labels have the form of times, readable or not."""
    sample = labels[:: 1 + len(labels) // _LOOK_SAMPLE_SIZE]
    n_times = sum(bool(_LOOKS_LIKE_TIME.fullmatch(str(label))) for label in sample)
    return n_times > _MIN_TIME_LIKE_SHARE * len(sample)


def times_from_text(cells: Sequence[str]) -> TimeAxis | None:
    """Read cells as times, or return None if they do not look like times.

    The axis lists the cells that could not be read as `unread`. They get times between their
    neighbours if the others are in order, and NaT if not. If most cannot be read, all are NaT,
    and only the first cell is listed.
    """
    sample = cells[:: 1 + len(cells) // _PARSE_SAMPLE_SIZE]
    if np.isnat(_parse_times(sample).values).mean() > _MAX_UNREAD_SHARE:
        if not look_like_times(sample):
            return None
        return TimeAxis(np.full(len(cells), "NaT", "M8[us]"), unread=(cells[0],))

    # NumPy reads ISO 8601 itself, unless some date is impossible.
    if all(_MASKED_ISO_TIME.fullmatch(form) for form in set(mask_digits(cells))):
        with suppress(ValueError):
            return TimeAxis.from_clock(np.array(cells, "M8[us]"))

    axis = _parse_times(cells)
    is_unread = np.isnat(axis.values)
    if not is_unread.any():
        return axis
    unread = tuple(cells[row] for row in np.flatnonzero(is_unread).tolist())
    return replace(_interpolate_unread(axis, is_unread), unread=unread)


def _parse_times(cells: Sequence[str]) -> TimeAxis:
    """Read cells in any format, with NaT for those that cannot be read."""
    dates, clocks = split_off_clocks(cells)
    seconds, offsets = parse_clocks(clocks)
    if not any(dates):
        # Clocks alone become durations, which go on rising past midnight.
        is_known = ~np.isnan(seconds)
        seconds[is_known] = np.unwrap(seconds[is_known], period=DAY)
        return TimeAxis(to_timedelta(seconds))

    clock = parse_dates(dates) + to_timedelta(seconds)
    if np.isnan(offsets).all():
        return TimeAxis.from_clock(clock)
    return _apply_utc_offsets(clock, np.nan_to_num(offsets))


def _apply_utc_offsets(clock: Array, offsets: Array) -> TimeAxis:
    """Make the axis of local times that each have an offset from UTC, in seconds.

    Offsets name no zone, so that of the latest time serves as the zone of all.
    """
    order = np.argsort(clock)  # NaT comes last
    n_known = np.count_nonzero(~np.isnat(clock))
    latest_offset = offsets[order[n_known - 1]]

    # If the offset changes only in long breaks, it is the clock that steps evenly, and not UTC.
    # One offset for all rows keeps those steps.
    steps = to_seconds(np.diff(clock[order]))
    offset_changes = np.diff(offsets[order]) != 0
    if not (steps[offset_changes] < _MIN_LONG_BREAK).any():
        offsets = np.full_like(offsets, latest_offset)

    zone = timezone(timedelta(seconds=latest_offset))
    return TimeAxis(clock - to_timedelta(offsets), clock, zone)


def _interpolate_unread(axis: TimeAxis, is_unread: Array) -> TimeAxis:
    """Give the unread rows times by their positions, if the other times are in order."""
    known_rows = np.flatnonzero(~is_unread)
    known_times = axis.values[~is_unread]
    elapsed = to_seconds(known_times - known_times[:1])
    steps = np.diff(elapsed)
    if len(known_rows) < 2 or steps.min() < 0 < steps.max():
        return axis

    # Before the first known row and after the last, the times go on by the usual step.
    rows = np.arange(len(is_unread))
    rows_beyond = rows - rows.clip(known_rows[0], known_rows[-1])
    estimates = np.interp(rows, known_rows, elapsed) + np.median(steps) * rows_beyond
    values = np.where(is_unread, known_times[0] + to_timedelta(estimates), axis.values)

    clock_offset = (axis.clock - axis.values)[known_rows[0]]
    clock = np.where(is_unread, values + clock_offset, axis.clock)
    if axis.zone is None:
        return TimeAxis.from_clock(clock)
    return replace(axis, values=values, local=clock)
