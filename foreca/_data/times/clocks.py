"""Read the time of day from text, with the offset from UTC that may follow it."""

import re
from collections.abc import Sequence

import numpy as np

from ..._types import Array
from .calendars import DAY, HOUR, MINUTE

# The end of a cell, such as "9:30", "09:30:15.25", "5 pm", "T093015Z" or "09:30 UTC+01:00".
_CLOCK = re.compile(
    r"""
    (?:
        (?<![^\sT_@])                         # at the start, or after a space, T, _ or @:
        (?P<hour>\d\d?) (?: : | (?=[ ]?[ap]m))  # an hour before a colon, "am" or "pm"
      | (?<![^\d]) T (?P<compact_hour>\d\d)   # or an hour that needs no colon: 20240131T09
    )
    (?P<minute>\d\d)? :?
    (?P<second>\d\d (?:[.,:]\d+)? )?
    [ ]? (?P<half_of_day>[ap](?=\.?m))?
    [a-z. ]*                                  # the rest of "a.m.", or the name of a zone
    (?: (?P<sign>[-+]) (?P<offset_hours>\d\d?) :? (?P<offset_minutes>\d\d)? )?
    $
    """,
    re.IGNORECASE | re.VERBOSE,
)


def split_off_clocks(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """Split each cell into its date and its clock. A date alone gets the clock of midnight."""
    dates = []
    clocks = []
    for cell in cells:
        match = _CLOCK.search(cell)
        if match:
            dates.append(cell[: match.start()])
            clocks.append(cell[match.start() :])
        else:
            dates.append(cell)
            clocks.append("0:00" if cell else "")
    return dates, clocks


def parse_clocks(cells: Sequence[str]) -> tuple[Array, Array]:
    """Return each cell's time of day and its offset from UTC, in seconds, or NaN for none."""
    parsed = {cell: _parse_clock(cell) for cell in dict.fromkeys(cells)}
    seconds, offsets = np.array([parsed[cell] for cell in cells]).reshape(-1, 2).T
    return seconds, offsets


def _parse_clock(cell: str) -> tuple[float, float]:
    """Return the time of day and the offset from UTC of one cell. 24:00 is the end of the day."""
    match = _CLOCK.match(cell)
    if match is None:
        return np.nan, np.nan

    parts = match.groupdict(default="")
    if parts["half_of_day"]:
        hour = int(parts["hour"] or parts["compact_hour"]) % 12
        if parts["half_of_day"] in "pP":
            hour += 12
    else:
        hour = int(parts["hour"] or parts["compact_hour"])
    minute = int(parts["minute"] or 0)
    second = float(re.sub("[,:]", ".", parts["second"] or "0"))
    seconds = HOUR * hour + (minute * MINUTE + second)
    if seconds > DAY or minute >= 60:
        seconds = np.nan

    if not parts["sign"]:
        return seconds, np.nan
    offset_hours = float(parts["sign"] + parts["offset_hours"])
    offset_minutes = int(parts["sign"] + (parts["offset_minutes"] or "0"))
    return seconds, offset_hours * HOUR + offset_minutes * MINUTE


def to_timedelta(seconds: Array) -> Array:
    """Convert seconds to timedelta64 in microseconds, with NaT for NaN."""
    return np.round(seconds * 1e6).astype("m8[us]")
