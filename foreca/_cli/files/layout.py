"""Find the table among the rows, and skip titles, totals and footers."""

from dataclasses import dataclass

import numpy as np

from ..._messages import warn
from ..._types import Array
from .cells import Row
from .header import find_header, header_rows, joined_names
from .numbers import is_number
from .shape import Shape
from .stacked import first_table

_MOST_PREAMBLE = 30  # rows


@dataclass(frozen=True)
class Grid:
    names: list[str] | None
    body: list[Row]  # all of one width
    names_all: bool  # whether the header has a field for every column


def find_table(every_row: list[Row], header: bool | None, unseen: Array | float = 0) -> Grid:
    """`unseen` is the sum of each numeric column over rows that are not among `every_row`."""
    every_row = first_table(every_row)
    rows = _without_margins(every_row)
    shape = Shape.of(rows)
    first, last = _extent(rows, shape, unseen)
    names, first = find_header(rows, first, last, shape, header)
    headers = header_rows(rows[:first], names, shape) if names else []
    body = [
        _checked(row, shape)
        for row in rows[first : last + 1]
        if not (shape.is_comment(row) or (names and row.cells == names.cells))
    ]
    if not body:
        raise ValueError("the file holds no rows of numbers below its header")

    kept = {row.line for row in (*body, *headers)}
    if skipped := [row.cited() for row in rows if row.line not in kept]:
        more = f" and {len(skipped) - 6} more" if len(skipped) > 6 else ""
        warn(f"skipped as no part of the table: {', '.join(skipped[:6])}{more}")
    hollow = [row.line for row in every_row if len(row.cells) > 1 and not any(row.cells)]
    if inside := [line for line in hollow if body[0].line < line < body[-1].line]:
        warn(f"rows of empty cells were skipped, first on line {inside[0]}; write NA for a gap")
    if names is None:
        return Grid(None, body, False)
    titles = shape.names(names) or names.cells
    if len(headers) > 1:
        titles = joined_names(headers, shape)
    return Grid(titles, body, len(names.cells) >= shape.width)


def _without_margins(rows: list[Row]) -> list[Row]:
    rows = [row for row in rows if any(row.cells)]
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows


def _extent(rows: list[Row], shape: Shape, unseen: Array | float) -> tuple[int, int]:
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
    if last > first + 3 and _is_total(rows[last], rows[first:last], shape, unseen):
        last -= 1
    return first, last


def _is_total(row: Row, above: list[Row], shape: Shape, unseen: Array | float) -> bool:
    """A spreadsheet's sum leaves no label."""
    if shape.has_date(row):
        return False
    (totals,), numbers = shape.rough_numbers([row]), np.nan_to_num(shape.rough_numbers(above))
    telling = np.nan_to_num(totals) != 0
    close = np.abs(totals - numbers.sum(axis=0) - unseen) <= 0.01 * numbers.std(axis=0)
    return bool(telling.sum() >= 2 and close[telling].all())


def _checked(row: Row, shape: Shape) -> Row:
    cells = row.cells
    if any(cells[shape.width :]) or len(cells) <= shape.numeric[-1]:
        raise ValueError(
            f"{row.cited()} has {len(cells)} fields, but the other rows have {shape.width}"
        )
    if shape.is_foreign(row):
        raise ValueError(
            f"{row.cited()} is not labelled like the rows around it, such as "
            f"{shape.typical[0]!r}. Remove it if it is a subtotal, or give it its label"
        )
    return Row(row.line, (cells + [""] * shape.width)[: shape.width])
