"""Tell the series from the dates, counters and labels beside them."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._messages import warn
from ..._types import Array

_TIME_NAME = re.compile(
    r"(unnamed: ?0|t|no\.?|nr|id|idx|obs|rows?|row\.?names?|index|step|sample|period|"
    r"(time|year|yr|quarter|qtr|month|week|day|hour|minute|second|epoch|jahr|monat|tag|zeit|"
    r"année|mois|jour|año)s?([ _]?(s|ms|sec|[(\[].*))?)",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"(sas)?(date|datum|fecha|timestamp)(_?(key|time|id))?", re.IGNORECASE)
_DATE_LAYOUTS = {6: ["%Y%m", "%y%m%d", "%d%m%y"], 8: ["%Y%m%d", "%d%m%Y", "%m%d%Y"]}
_DATE_LAYOUTS |= {12: ["%Y%m%d%H%M"], 14: ["%Y%m%d%H%M%S"]}


def is_time_name(name: str | None) -> bool:
    return bool(name and (_TIME_NAME.fullmatch(name) or _DATE_NAME.fullmatch(name)))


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
    if _DATE_NAME.fullmatch(name or "") or _are_dates(values, cells, whole):
        return "it holds years or dates"
    if is_time_name(name) and (ordered or not steps.any()):
        return "its name and its values are those of a time or a counter"
    moves = steps[steps != 0]
    if whole and len(moves) > 2:
        stride = np.median(moves)
        if np.mean(moves == stride) > 0.6 and (stride == 1 or ordered or is_time_name(name)):
            return "it is a counter with gaps, or one that starts again"
    return None


def is_ordered(values: Array) -> bool:
    rises, falls = (values[1:] > values[:-1]).any(), (values[1:] < values[:-1]).any()
    return bool(rises != falls)


def _are_dates(values: Array, cells: Sequence[str], whole: bool) -> bool:
    if cells and all(re.fullmatch(r"(0?[1-9]|1[0-2])[.,](19|20)\d\d", cell) for cell in cells):
        return True
    if values.min() >= 1500 and values.max() <= 2200:  # years, perhaps with a fraction or a slip
        off_line = np.abs(values - np.linspace(values[0], values[-1], len(values))) > 1
        return bool(off_line.mean() < 0.05 and len(np.unique(np.diff(values).round(3))) <= 8)
    digits = len(f"{values.max():.0f}")
    digits += digits % 2  # a leading zero is lost
    for layout in _DATE_LAYOUTS.get(digits, []) if whole else []:
        stamps = pd.to_datetime(
            [f"{x:0{digits}.0f}" for x in values], format=layout, errors="coerce"
        )
        if stamps.is_monotonic_increasing or stamps.is_monotonic_decreasing:  # never with a NaT
            return True
    return False


def check_date_order(labels: Sequence[str]) -> None:
    """01/02/2024 is never resolved: it is enough that one reading puts the rows in order."""
    if not re.search(r"\d{4}|\d[-/.]\d+[-/.]\d", labels[0]):
        return
    with warnings.catch_warnings(action="ignore"):
        readings = [
            pd.to_datetime(list(labels), dayfirst=dayfirst, errors="coerce", utc=True)
            for dayfirst in (False, True)
        ]
    readings = [dates for dates in readings if not dates.isna().any()]
    if readings and not any(dates.is_monotonic_increasing for dates in readings):
        warn("the dates are unsorted (not increasing); the rows are used in the file's order")
    if readings and not readings[0].is_unique:
        warn("the dates have duplicates; every row is used")
