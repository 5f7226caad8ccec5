"""Find the table among the rows: skip titles and footers, and tell the header from the data."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._messages import warn
from ..._types import Array
from .cells import Row
from .columns import is_time_name
from .numbers import is_missing, is_number, to_number
from .shape import INTEGER, Shape

_MOST_PREAMBLE = 30  # rows


@dataclass(frozen=True)
class Grid:
    names: list[str] | None
    body: list[Row]  # all of one width
    names_all: bool  # whether the header has a field for every column


def find_table(every_row: list[Row], header: bool | None) -> Grid:
    rows = _without_margins(every_row)
    shape = Shape.of(rows)
    first, last = _extent(rows, shape)
    names, first = _header(rows, first, last, shape, header)
    body = [
        _checked(row, shape)
        for row in rows[first : last + 1]
        if not (shape.is_comment(row) or (names and row.cells == names.cells))
    ]
    if not body:
        raise ValueError("the file holds no rows of numbers below its header")

    kept = {row.line for row in body} | ({names.line} if names else set())
    if skipped := [_cited(row) for row in rows if row.line not in kept]:
        more = f" and {len(skipped) - 6} more" if len(skipped) > 6 else ""
        warn(f"skipped as no part of the table: {', '.join(skipped[:6])}{more}")
    hollow = [row.line for row in every_row if len(row.cells) > 1 and not any(row.cells)]
    if inside := [line for line in hollow if body[0].line < line < body[-1].line]:
        warn(f"rows of empty cells were skipped, first on line {inside[0]}; write NA for a gap")
    if names is None:
        return Grid(None, body, False)
    return Grid(shape.names(names) or names.cells, body, len(names.cells) >= shape.width)


def _cited(row: Row) -> str:
    return f"line {row.line} ({' '.join(filter(None, row.cells))[:30]!r})"


def _without_margins(rows: list[Row]) -> list[Row]:
    rows = [row for row in rows if any(row.cells)]
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows


def _extent(rows: list[Row], shape: Shape) -> tuple[int, int]:
    """The first and the last row of data."""
    full = [k for k, row in enumerate(rows) if shape.is_full(row) and not shape.is_foreign(row)]
    if not full:
        raise ValueError("the file holds no column of numbers")
    # A few rows of numbers, a blank line and then a header: those rows were metadata.
    for k in full[1 : min(6, len(full) // 5)]:
        after_blank = 1 < k < _MOST_PREAMBLE and rows[k - 1].line > rows[k - 2].line + 1
        if after_blank and not any(map(is_number, rows[k - 1].cells)) and shape.names(rows[k - 1]):
            full = full[full.index(k) :]
    first = full[0]
    while first > 0 and shape.is_damaged_data(rows[first - 1]):
        first -= 1
    damaged = [k for k in range(full[-1], len(rows)) if shape.is_damaged_data(rows[k])]
    last = max([full[-1], *damaged])
    if last > first + 3 and _is_total(rows[last], rows[first:last], shape):
        last -= 1
    return first, last


def _rough_numbers(rows: list[Row], shape: Shape) -> Array:
    """Before the decimal mark is settled: good enough to see what kind of row this is."""
    numbers = np.full((len(rows), len(shape.numeric)), np.nan)
    for values, row in zip(numbers, rows, strict=True):
        for i, cell in enumerate(shape.values(row)):
            number = to_number(cell, ".")
            values[i] = np.array(to_number(cell, ",") if number is None else number, float)
    return np.where(np.isinf(numbers), np.nan, numbers)


def _is_total(row: Row, above: list[Row], shape: Shape) -> bool:
    """A spreadsheet's sum leaves no label."""
    if shape.has_date(row):
        return False
    (totals,), numbers = _rough_numbers([row], shape), np.nan_to_num(_rough_numbers(above, shape))
    telling = np.nan_to_num(totals) != 0
    close = np.abs(totals - numbers.sum(axis=0)) <= 0.01 * numbers.std(axis=0)
    return bool(telling.sum() >= 2 and close[telling].all())


def _header(
    rows: list[Row], first: int, last: int, shape: Shape, header: bool | None
) -> tuple[Row | None, int]:
    """The header, and the first row of data."""
    top, below = rows[first], rows[first + 1 : min(first + 200, last + 1)]
    above = first - 1
    while above >= 0 and shape.is_full(rows[above]) and any(map(is_number, rows[above].cells)):
        above -= 1  # metadata between the header and the data, or else the header is numbers
    if header and _could_be_names(top, below, shape):
        return top, first + 1
    if above > 0 and _are_units(rows[above], rows[above - 1]) and shape.names(rows[above - 1]):
        above -= 1
    if above >= 0 and shape.names(rows[above]):
        return rows[above], first
    if header is False:
        return None, first
    if above < first - 1 and not shape.is_comment(rows[above + 1]):  # such as: date, 2019, 2020
        return rows[above + 1], first
    if header or _surely_names(top, below, shape):
        return top, first + 1
    if _could_be_names(top, below, shape):
        raise ValueError(
            f"{_cited(top)} is ambiguous: it could be column names or data. "
            "Say which with --header yes or --header no"
        )
    if above >= 0 and sum(map(bool, rows[above].cells)) > 1 and not shape.is_comment(rows[above]):
        raise ValueError(
            f"line {rows[above].line} looks like a header of {len(rows[above].cells)} names, but "
            f"the rows below have {shape.width} fields. Mend it, or pass --header no for a title"
        )
    return None, first


def _are_units(row: Row, names: Row) -> bool:
    if row.line != names.line + 1 or len(row.cells) != len(names.cells):
        return False
    cells = list(filter(None, row.cells))
    marked = any(re.fullmatch(r"[(\[].*|.*[%°/].{0,3}", cell) for cell in cells)
    terse = max(map(len, cells)) <= 4 and not any(" " in c or is_number(c) for c in names.cells)
    return len(set(cells)) < len(cells) or marked or terse


def _surely_names(top: Row, below: list[Row], shape: Shape) -> bool:
    """Names can be numbers: maturities beside a time column, or pandas' 0, 1, 2."""
    values = list(filter(None, shape.values(top)))
    labels = [row.cells[0] for row in below]
    indexed = all(label and (INTEGER.fullmatch(label) or not is_number(label)) for label in labels)
    if is_time_name(top.cells[0]) or (indexed and not top.cells[0]):
        return True
    counting = values in ([str(k + start) for k in range(len(values))] for start in (0, 1))
    if counting and len(values) > 1 and not shape.holds_integers:
        warn(f"line {top.line} counts the columns, and was taken as the header")
        return True
    return False


def _could_be_names(top: Row, below: list[Row], shape: Shape) -> bool:
    values = [cell for cell in shape.values(top) if not is_missing(cell)]
    if not all(map(is_number, values)):
        return True
    if len(values) < 2 or len(set(values)) < len(values) or len(below) < 8 or shape.has_date(top):
        return False
    if all(map(INTEGER.fullmatch, values)):
        counting = len(values) > 2 and all(int(b) == int(a) + 1 for a, b in pairwise(values))
        if counting or not shape.holds_integers:
            return True
    (first,), numbers = _rough_numbers([top], shape), np.nan_to_num(_rough_numbers(below, shape))
    low, high = numbers.min(axis=0), numbers.max(axis=0)
    return bool(((first > 2 * high - low) | (first < 2 * low - high)).all())


def _checked(row: Row, shape: Shape) -> Row:
    cells = row.cells
    if any(cells[shape.width :]) or len(cells) <= shape.numeric[-1]:
        raise ValueError(
            f"{_cited(row)} has {len(cells)} fields, but the other rows have {shape.width}"
        )
    if shape.is_foreign(row):
        raise ValueError(
            f"{_cited(row)} is not labelled like the rows around it, such as "
            f"{shape.typical[0]!r}. Remove it if it is a subtotal, or give it its label"
        )
    return Row(row.line, (cells + [""] * shape.width)[: shape.width])
