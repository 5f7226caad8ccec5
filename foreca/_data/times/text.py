"""Times from text, in any mixture of formats. Every cell has a say in how 01/02/03 is read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta, timezone
from itertools import product
from typing import Any

import numpy as np

from ..._types import Array
from .axis import TimeAxis
from .calendars import DAY, HOUR, seconds

_MONTHS = """
    january,januar,janvier,enero february,februar,février,febrero march,märz,mrz,mars,marzo
    april,avril,abril may,mai,mayo june,juni,juin,junio july,juli,juillet,julio august,août,agosto
    september,septembre,septiembre october,oktober,octobre,octubre november,novembre,noviembre
    december,dezember,décembre,diciembre
"""
_MONTH_OF = {
    name[:size]: number
    for number, names in enumerate(_MONTHS.split(), 1)
    for name in names.split(",")
    for size in (3, 4, len(name))
}
_MONTH = "|".join(_MONTH_OF)
_CLOCK = re.compile(
    r"(?:(?<![^\sT_@])(\d\d?)(?::|(?= ?[ap]m))|(?<![^\d])T(\d\d))(\d\d)?:?(\d\d(?:[.,:]\d+)?)?"
    r" ?([ap](?=\.?m))?[a-z. ]*(?:([-+])(\d\d?):?(\d\d)?)?$",
    re.IGNORECASE,
)
_LIKE_A_DATE = re.compile(
    rf"(1[6-9]|2[01])\d\d(\W?[QMWHS]\d\d?|[-/.]\d\d?|[ -]({_MONTH})|[01]\d([0-3]\d)?|年.*)?|"
    rf"(Q\d|\d\d?)[-/. ](1[6-9]|2[01])\d\d|({_MONTH})[-/. ]\d\d(\d\d)?|.*\d\d?:\d\d.*|"
    r"\d{1,4}[-/. ]+(\d\d?|[^\W\d]{3,})[-/. ]+\d{2,4}",
    re.IGNORECASE,
)
_ORDERS = ("mdy", "dmy", "ymd")
_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)


def date_formats(cells: Sequence[str]) -> list[str]:
    """With every digit as 0, so that a million dates have a few forms."""
    return "\0".join(cells).translate(_DIGITS_TO_ZERO).split("\0")


def month_number(word: str) -> int:
    """From 1, or 0 for another word."""
    return _MONTH_OF.get(word.lower(), 0)


def look_like_times(labels: Sequence[object]) -> bool:
    sample = [str(label) for label in labels[:: 1 + len(labels) // 8]]
    return sum(map(bool, map(_LIKE_A_DATE.fullmatch, sample))) > 0.7 * len(sample)


def times_from_text(cells: Sequence[str]) -> TimeAxis | None:
    """None if they do not look like times. Otherwise the axis names those that it cannot read."""
    sample = cells[:: 1 + len(cells) // 20]
    if np.isnat(_read(sample).values).mean() > 0.5:
        unread = TimeAxis(np.full(len(cells), "NaT", "M8[us]"), unread=(cells[0],))
        return unread if look_like_times(sample) else None
    if all(
        re.fullmatch(r"0000-00-00([ T]00:00(:00(\.0+)?)?)?", f) for f in set(date_formats(cells))
    ):
        with suppress(ValueError):
            return TimeAxis.of(np.array(cells, "M8[us]"))
    axis = _read(cells)
    if not (is_unread := np.isnat(axis.values)).any():
        return axis
    unread_cells = tuple(cells[row] for row in np.flatnonzero(is_unread).tolist())
    return replace(_between_neighbours(axis, is_unread), unread=unread_cells)


def clock_seconds(cells: Sequence[str]) -> Array:
    """(count, 2): the time of day, and the offset from UTC; NaN where there is none."""
    known = dict.fromkeys(cells, (np.nan, np.nan))
    for cell in known:
        if found := _CLOCK.match(cell):
            hour, compact, minute, second, half, sign, hours, minutes = found.groups("")
            time = HOUR * (int(hour) % 12 + 12 * (half in "pP") if half else int(hour or compact))
            time += int(minute or 0) * 60 + float(re.sub("[,:]", ".", second) or 0)
            offset = float(sign + hours or "nan") * HOUR + int(sign + (minutes or "0")) * 60
            known[cell] = time if time <= DAY and int(minute or 0) < 60 else np.nan, offset
    return np.array([known[cell] for cell in cells]).reshape(-1, 2)


def _read(cells: Sequence[str]) -> TimeAxis:
    cuts = [found.start() if (found := _CLOCK.search(cell)) else len(cell) for cell in cells]
    dates = [cell[:cut] for cell, cut in zip(cells, cuts, strict=True)]
    clocks = [cell[cut:] or "0:00" * bool(cell) for cell, cut in zip(cells, cuts, strict=True)]
    time, offsets = clock_seconds(clocks).T
    if not any(dates):  # a clock alone, which may pass midnight
        time[~np.isnan(time)] = np.unwrap(time[~np.isnan(time)], period=DAY)
        return TimeAxis(_as_duration(time))
    clock = _best_reading(dates) + _as_duration(time)
    if np.isnan(offsets).all():
        return TimeAxis.of(clock)
    # Offsets name no zone, so the latest serves for all. If they change only in long breaks, it is
    # the clock that steps evenly, and that is kept.
    order, offsets = np.argsort(clock), np.nan_to_num(offsets)
    latest = offsets[order[np.count_nonzero(~np.isnat(clock)) - 1]]
    if not (seconds(np.diff(clock[order]))[np.diff(offsets[order]) != 0] < 20 * HOUR).any():
        offsets[:] = latest
    return TimeAxis(clock - _as_duration(offsets), clock, timezone(timedelta(seconds=latest)))


def _as_duration(amounts: Array) -> Array:
    return np.round(amounts * 1e6).astype("m8[us]")


def _best_reading(dates: list[str]) -> Array:
    """Each format is read in the way that fits most rows, and then spaces them most evenly."""
    place = {text: k for k, text in enumerate(dict.fromkeys(dates))}
    table = np.array([[_day(text, order) for order in _ORDERS] for text in place], "M8[D]")
    formats = [re.sub(r"\b00?\b|[^\W\d]+", "", form) for form in date_formats(list(place))]
    kinds = np.unique(formats, return_inverse=True)[1].clip(max=2)
    rows = np.arange(len(table))

    def faults(days: Array) -> tuple[Any, ...]:
        known = days[~np.isnat(days)].astype(int)
        steps = np.diff(np.unique(known)) if len(set(known.tolist())) > 1 else np.ones(1)
        turns = min(np.sum(np.diff(known) > 0), np.sum(np.diff(known) < 0))
        return -len(known), turns > 0, round(steps.max() / np.median(steps)), steps.max()

    choices = product(range(len(_ORDERS)), repeat=1 + kinds.max())
    best = min((table[rows, np.take(choice, kinds)] for choice in choices), key=faults)
    return best[[place[text] for text in dates]]


def _day(text: str, order: str) -> date | None:
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text.lower())
    month = max(map(month_number, words[::-1]), key=bool, default=0)
    if any(len(word) > 3 and not (month_number(word) or word.endswith("day")) for word in words):
        return None
    if len(numbers) == 1 and not words and len(digits := numbers[0]) in (6, 8):
        a, b = (4, 6) if order == "ymd" and len(digits) == 8 else (2, 4)
        is_month = len(digits) == 6 and order == "ymd" and "1500" <= digits < "2200"
        numbers = [digits[:4], digits[4:]] if is_month else [digits[:a], digits[a:b], digits[b:]]
    with suppress(ValueError, OverflowError):
        if month and len(numbers) == 1:
            numbers, order = [*numbers, str(month), "1"], "ymd"
        elif month and len(numbers) == 2:
            numbers, order = [numbers[0], str(month), numbers[1]], order.replace("mdy", "dmy")
        elif len(numbers) == 2:
            first, second = sorted(numbers, key=len, reverse=True)
            return _part_of_year(first, second, "".join(words), order)
        order = "ymd" if len(numbers[0] if numbers else "") == 4 else order
        parts = dict(zip(order, numbers, strict=True))
        if len(parts["y"]) in (2, 4):
            year, ahead = int(parts["y"]), date.today().year + 5
            year = ahead - (ahead - year) % 100 if len(parts["y"]) == 2 else year
            return date(year, int(parts["m"]), int(parts["d"]))
    return None


def _part_of_year(year: str, number: str, kind: str, order: str) -> date | None:
    """Such as 2020-03, 2020Q1, 2020-W09, and the season 2019/20."""
    if len(year) != 4 or not "1500" <= year <= "2500":
        return None
    if kind == "w":
        return date.fromisocalendar(int(year), int(number), 1)
    if order == "dmy" and not kind and (int(number) - int(year)) % 100 == 1:
        return date(int(year), 1, 1)
    months = {"": 1, "m": 1, "年月": 1, "q": 3, "t": 3, "h": 6, "s": 6}.get(kind)
    return date(int(year), 1 + months * (int(number) - 1), 1) if months else None


def _between_neighbours(axis: TimeAxis, is_unread: Array) -> TimeAxis:
    """Where the other times are in order, the rows' places tell those that could not be read."""
    known, times = np.flatnonzero(~is_unread), axis.values[~is_unread]
    elapsed = seconds(times - times[:1])
    if len(known) < 2 or np.diff(elapsed).min() < 0 < np.diff(elapsed).max():
        return axis
    rows, step = np.arange(len(is_unread)), np.median(np.diff(elapsed))
    guess = np.interp(rows, known, elapsed) + step * (rows - rows.clip(known[0], known[-1]))
    values = np.where(is_unread, times[0] + _as_duration(guess), axis.values)
    clock = np.where(is_unread, values + (axis.clock - axis.values)[known[0]], axis.clock)
    return replace(axis, values=values, local=clock) if axis.zone else TimeAxis.of(clock)
