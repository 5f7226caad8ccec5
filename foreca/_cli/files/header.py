"""Tell the rows that name the columns from the data, and from titles and units."""

import re
from itertools import pairwise

import numpy as np

from ..._messages import warn
from .columns import is_time_name
from .numbers import is_missing, is_number, to_number
from .shape import INTEGER, Shape
from .sheet import Row, first_time


def find_header(
    rows: list[Row], first: int, last: int, shape: Shape, header: bool | None
) -> tuple[list[Row], int]:
    """The rows that name the columns, and the place of the first row of data."""
    place, first = _find_names(rows, first, last, shape, header)
    if place is None:
        return [], first

    def n_distinct(headers: list[Row]) -> int:
        names = joined_names(headers, shape)
        return len({names[i] for i in shape.numeric})

    # Where the names repeat or have blanks, the rows next to them tell the columns apart.
    headers = [rows[place]]
    for row in (*rows[:place][:-3:-1], *rows[place + 1 : min(place + 3, first)]):
        fits = len(row.cells) == len(rows[place].cells) == shape.width and not shape.is_comment(row)
        if fits and n_distinct(wider := sorted([*headers, row])) > n_distinct(headers):
            headers = wider
    return headers, first


def _find_names(
    rows: list[Row], first: int, last: int, shape: Shape, header: bool | None
) -> tuple[int | None, int]:
    top, below = rows[first], rows[first + 1 : min(first + 200, last + 1)]
    above = first - 1
    while above >= 0 and shape.is_full(rows[above]) and any(map(is_number, rows[above].cells)):
        above -= 1  # metadata between the header and the data, or else the header is numbers
    if header and _could_be_names(top, below, shape):
        return first, first + 1
    name, *others = rows[above].cells  # as pandas writes it, the first may have a row of its own
    if above > 0 and len(others) > 1 and not any(others) and shape.names(rows[above - 1]):
        above -= 1
        rows[above].cells[0] = name if is_time_name(name) else rows[above].cells[0]
    if above > 0 and _are_units(rows[above], rows[above - 1]) and shape.names(rows[above - 1]):
        above -= 1
    if above >= 0 and shape.names(rows[above]):
        return above, first
    if header is False:
        return None, first
    if above < first - 1 and not shape.is_comment(rows[above + 1]):  # such as: date, 2019, 2020
        return above + 1, first
    if header or _surely_names(top, below, shape):
        return first, first + 1
    if _could_be_names(top, below, shape):
        cure = "Say whether it names the columns, with --header yes or --header no"
        raise ValueError(f"{top.cited()} is ambiguous: it could be names or data. {cure}")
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
    if is_time_name(top.cells[0]) or (indexed and not top.cells[0]) or first_time(top.cells):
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
    # The decimal mark is not settled yet, but either shows what kind of row this is.
    cells = [
        (shape.values(row) + [""] * shape.width)[: len(shape.numeric)] for row in (top, *below)
    ]
    rough = np.array(
        [[to_number(x, ".") or to_number(x, ",") for x in row] for row in cells], float
    )
    first, numbers = rough[0], np.nan_to_num(rough[1:], posinf=0, neginf=0)
    low, high = numbers.min(axis=0), numbers.max(axis=0)
    return bool(((first > 2 * high - low) | (first < 2 * low - high)).all())


def joined_names(headers: list[Row], shape: Shape) -> list[str]:
    """One name for each column. Above the last row, a blank continues a merged cell."""
    if len(headers) == 1:
        return (shape.names(headers[0]) or headers[0].cells) + [""] * shape.width
    levels = [list(row.cells) for row in headers]
    for cells in levels[:-1]:
        for before, i in pairwise(shape.numeric):
            cells[i] = cells[i] or cells[before]
    return [" ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]
