"""Tell the series from the dates, counters and labels beside them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._inputs.times import names_a_time
from ..._types import Array

_COUNTER_NAME = re.compile(
    r"unnamed: ?0|no\.?|nr|id|idx|obs|rows?|row\.?names?|index|step|sample|epochs?", re.IGNORECASE
)
_DATE_NAME = re.compile(r"(sas)?(date|datum|fecha|timestamp)(_?(key|time|id))?", re.IGNORECASE)
# The parts of a date: their names, and the least and the most that they can be.
_PARTS = {
    "year": (r"years?|yr|jahr|année|año", 1500, 2200),
    "quarter": (r"quarter|qtr", 1, 4),
    "month": (r"month|mon?|monat|mois|mes", 1, 12),
    "day": (r"day|dy|tag|jour|día", 1, 31),
    "hour": (r"hour|hr|stunde", 0, 24),
    "minute": (r"minute", 0, 59),
    "second": (r"second|sec", 0, 59),
}
_DATE_LAYOUTS = {6: ["%Y%m", "%y%m%d", "%d%m%y"], 8: ["%Y%m%d", "%d%m%Y", "%m%d%Y"]}
_DATE_LAYOUTS |= {12: ["%Y%m%d%H%M"], 14: ["%Y%m%d%H%M%S"]}


@dataclass(frozen=True)
class Column:
    name: str | None
    values: Array  # NaN where a cell is missing or is no number
    cells: Sequence[str] = ()
    strays: Sequence[int] = ()  # the rows of the cells that are no number
    is_nominal: bool = False  # declared to hold labels, though they may look like numbers


class FileColumns(NamedTuple):
    columns: list[Column]
    lines: Array | None = None  # where each row stands in a text file or a sheet


def is_time_name(name: str | None) -> bool:
    return names_a_time(name) or bool(_COUNTER_NAME.fullmatch(name or ""))


def could_be_time(column: Column, is_first: bool) -> bool:
    """Of a column that is fitted. One named ID may be Idaho, but then does not count."""
    counts = is_time_name(column.name) and not (column.values % 1 > 0).any()
    return names_a_time(column.name) or counts or (is_first and is_ordered(column.values))


def part_of_date(name: str | None, values: Array) -> str | None:
    """Which part a column is, if it has both the name and the values of one."""
    for part, (pattern, low, high) in _PARTS.items():
        if re.fullmatch(pattern, name or "", re.IGNORECASE):
            return part if np.isin(values, range(low, high + 1)).all() else None
    return None


def looks_like_quantity(cell: str, may_be_whole: bool) -> bool:
    """Such as '0.5 kg', '<0.1' or 'USD 1.25': a series that could not be read, and no label."""
    whole = may_be_whole and re.fullmatch(r"[<>~]?-?\d+ ?[^\W\d]{1,2}", cell)
    return bool(whole or re.fullmatch(r"\D{0,5}\d+[.,]\d+\D{0,6}", cell))


def why_not_a_series(values: Array, cells: Sequence[str], name: str | None) -> str | None:
    """For a numeric column that no series precedes. `name` is None if there is no header."""
    if len(values) < 3 or not np.isfinite(values).all():
        return None
    steps, whole = np.diff(values), bool((values == np.round(values)).all())
    ordered = is_ordered(values)
    if ordered and np.abs(steps - steps.mean()).max() <= 0.01 * abs(steps.mean()):
        return "it counts in even steps"
    if name == "" and whole and len(np.unique(values)) == len(values):
        return "it holds row names"
    if _DATE_NAME.fullmatch(name or "") or _are_dates(values, cells):
        return "it holds years or dates"
    if is_time_name(name) and (ordered or not steps.any()):
        return "its name and its values are those of a time or a counter"
    if part_of_date(name, values):
        return "its name and its values are those of a part of a date"
    moves = steps[steps != 0]
    if whole and len(moves) > 2:
        stride = np.median(moves)
        if np.mean(moves == stride) > 0.6 and (stride == 1 or ordered or is_time_name(name)):
            return "it is a counter with gaps, or one that starts again"
    return None


def is_ordered(values: Array) -> bool:
    rises, falls = (values[1:] > values[:-1]).any(), (values[1:] < values[:-1]).any()
    return bool(rises != falls)


def _are_dates(values: Array, cells: Sequence[str]) -> bool:
    if cells and all(re.fullmatch(r"(0?[1-9]|1[0-2])[.,](19|20)\d\d", cell) for cell in cells):
        return True
    if values.min() >= 1500 and values.max() <= 2200:  # years, perhaps with a fraction or a slip
        off_line = np.abs(values - np.linspace(values[0], values[-1], len(values))) > 1
        return bool(off_line.mean() < 0.05 and len(np.unique(np.diff(values).round(3))) <= 8)
    for stamps in numbers_as_dates(values):
        is_recent = stamps.year.min() > 1900 and stamps.year.max() < 2100 and values.min() > 1e7
        if is_recent or stamps.is_monotonic_increasing or stamps.is_monotonic_decreasing:
            return True
    return False


def numbers_as_dates(values: Array) -> Iterator[Any]:
    """Each way to read whole numbers such as 20240131 as dates."""
    digits = len(f"{values.max():.0f}")
    digits += digits % 2  # a leading zero is lost
    if digits in _DATE_LAYOUTS and not (values % 1).any():
        texts = np.char.zfill(values.astype(np.int64).astype(str), digits)
        for layout in _DATE_LAYOUTS[digits]:
            stamps = pd.to_datetime(texts, format=layout, errors="coerce")
            if not stamps.isna().any():
                yield stamps
