"""Read dates from text, in any mixture of formats. Every cell has a say in how 01/02/03 is read.

`pandas.to_datetime` does not serve. It takes the order of day and month from the first cell, or
from each cell alone, and it does not read 2020-W01, 2019M12, 2010/11, Dez-19 or 2020年01月02日.
Besides, pandas is optional.
"""

import re
from collections.abc import Sequence
from datetime import date
from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from ..._types import Array

# In English, German, French and Spanish.
_MONTH_NAMES = (
    ("january", "januar", "janvier", "enero"),
    ("february", "februar", "février", "febrero"),
    ("march", "märz", "mrz", "mars", "marzo"),
    ("april", "avril", "abril"),
    ("may", "mai", "mayo"),
    ("june", "juni", "juin", "junio"),
    ("july", "juli", "juillet", "julio"),
    ("august", "août", "agosto"),
    ("september", "septembre", "septiembre"),
    ("october", "oktober", "octobre", "octubre"),
    ("november", "novembre", "noviembre"),
    ("december", "dezember", "décembre", "diciembre"),
)
# Each name in full, and cut to three or four letters.
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names
    for length in (3, 4, len(name))
}
# The months in a part of a year, by the letters beside its number: 2020-03, 2020M3, 2020Q1 or
# 2020T1 (trimester), and 2020H1 or 2020S1 (semester).
_MONTHS_PER_PART = {"": 1, "m": 1, "年月": 1, "q": 3, "t": 3, "h": 6, "s": 6}

# The order of the month, the day and the year. Of readings that are equally good, the first wins.
_Order: TypeAlias = Literal["mdy", "dmy", "ymd"]
_ORDERS: tuple[_Order, ...] = ("mdy", "dmy", "ymd")

_MAX_FORMATS = 3  # that get an order of their own; every combination of orders is tried
_MAX_IGNORED_WORD = 3  # letters, as in "Mon" or "th"; a longer word must be a month or a weekday
_MAX_YEARS_AHEAD = 5  # a year of two digits that lies further ahead is of the century before

_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)
# In a masked date, the words and the numbers of one or two digits. Without them, 1/1/21 and
# 15/10/21 have the same format, and 15-10-2021 has another.
_VARYING_PARTS = re.compile(r"\b00?\b|[^\W\d]+")
_WORD = re.compile(r"[^\W\d_]+")


def mask_digits(cells: Sequence[str]) -> list[str]:
    """Replace every digit by 0, so that a million dates have only a few distinct forms."""
    return "\0".join(cells).translate(_DIGITS_TO_ZERO).split("\0")


def month_number(word: str) -> int:
    """Return the number of a month, from 1, or 0 for any other word."""
    return MONTH_NUMBERS.get(word.lower(), 0)


def parse_dates(cells: list[str]) -> Array:
    """Return the cells as datetime64 days, with NaT for those that cannot be read.

    All cells of one format are read in one order of day, month and year. The orders are chosen
    that fit the most cells, and then space them most evenly.
    """
    positions = {text: position for position, text in enumerate(dict.fromkeys(cells))}
    texts = list(positions)
    # (distinct texts, orders)
    readings = np.array(
        [[_parse_date(text, order) for order in _ORDERS] for text in texts], "M8[D]"
    )
    formats = [_VARYING_PARTS.sub("", masked) for masked in mask_digits(texts)]
    format_numbers = np.unique(formats, return_inverse=True)[1].clip(max=_MAX_FORMATS - 1)

    rows = np.arange(len(texts))
    choices = product(range(len(_ORDERS)), repeat=1 + format_numbers.max())  # an order per format
    candidates = (readings[rows, np.take(choice, format_numbers)] for choice in choices)
    best: Array = min(candidates, key=_score_reading)
    return best[[positions[text] for text in cells]]


def _score_reading(days: Array) -> tuple[int, bool, int, float]:
    """Return a key that sorts the readings of some dates from the most plausible.

    First come those that read the most dates, then those that run in one direction, and then those
    whose longest step is the shortest: in usual steps, and in days.
    """
    known = days[~np.isnat(days)].astype(np.int64)
    steps = np.diff(np.unique(known)) if len(set(known.tolist())) > 1 else np.ones(1)
    moves = np.diff(known)
    changes_direction = bool((moves > 0).any() and (moves < 0).any())
    return -len(known), changes_direction, round(steps.max() / np.median(steps)), steps.max()


def _parse_date(text: str, order: _Order) -> date | None:
    """Read one date in the given order, or return None if it is no date in that order."""
    numbers = re.findall(r"\d+", text)
    words = _WORD.findall(text.lower())
    month = 0
    for word in words:
        if word in MONTH_NUMBERS:
            month = MONTH_NUMBERS[word]
        elif len(word) > _MAX_IGNORED_WORD and not word.endswith("day"):
            return None
    if len(numbers) == 1 and not words and len(numbers[0]) in (6, 8):
        numbers = _split_digits(numbers[0], order)

    try:
        if month > 0 and len(numbers) == 1:  # Jan 2020
            return _make_date([numbers[0], str(month), "1"], "ymd")
        if month > 0 and len(numbers) == 2:  # 31 Jan 2020, or Jan 31, 2020
            order = "dmy" if order == "mdy" else order
            return _make_date([numbers[0], str(month), numbers[1]], order)
        if len(numbers) == 2:
            year, number = sorted(numbers, key=len, reverse=True)
            return _parse_part_of_year(year, number, "".join(words), order)
        if len(numbers) == 3:
            return _make_date(numbers, order)
    except (ValueError, OverflowError):  # there is no such day
        pass
    return None


def _split_digits(digits: str, order: _Order) -> list[str]:
    """Split six or eight digits into the numbers of a date, as in 20240131, 310124 or 202401."""
    if order == "ymd" and len(digits) == 8:
        return [digits[:4], digits[4:6], digits[6:]]
    if order == "ymd" and "1500" <= digits < "2200":  # a year and a month
        return [digits[:4], digits[4:]]
    return [digits[:2], digits[2:4], digits[4:]]


def _make_date(numbers: list[str], order: _Order) -> date | None:
    """Make a date of three numbers. If the first has four digits, it is the year in any order."""
    if len(numbers[0]) == 4:
        order = "ymd"
    parts = dict(zip(order, numbers, strict=True))
    if len(parts["y"]) not in (2, 4):
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        max_year = date.today().year + _MAX_YEARS_AHEAD
        year = max_year - (max_year - year) % 100
    return date(year, int(parts["m"]), int(parts["d"]))


def _parse_part_of_year(year: str, number: str, letters: str, order: _Order) -> date | None:
    """Return the first day of a period such as 2020-03, 2020Q1, 2020-W09, or the season 2019/20."""
    if len(year) != 4 or not "1500" <= year <= "2500":
        return None
    if letters == "w":
        return date.fromisocalendar(int(year), int(number), 1)
    # 2010/11 is a month or a season. One of the orders stands for seasons, so that both are tried.
    if order == "dmy" and not letters and (int(number) - int(year)) % 100 == 1:
        return date(int(year), 1, 1)
    if letters not in _MONTHS_PER_PART:
        return None
    return date(int(year), 1 + _MONTHS_PER_PART[letters] * (int(number) - 1), 1)
