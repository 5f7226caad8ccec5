"""Tell the rows that name the columns from the data, and from titles and units."""

import re
from itertools import pairwise

import numpy as np

from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, warn
from .columns import is_time_or_counter_name
from .numbers import is_missing, is_number, to_number
from .shape import INTEGER, TableShape
from .sheet import Row
from .transpose import find_first_time

_MAX_EXTRA_HEADER_ROWS = 2  # on each side of the names, that may be joined to them
_SAMPLE_SIZE = 200  # rows at the top of the data, which show whether the first is like the rest
_MIN_ROWS_TO_COMPARE = 8  # with fewer below it, no row of numbers stands out as names
_MAX_UNIT_LENGTH = 4  # characters, of a unit that nothing but its shortness gives away

_UNIT = re.compile(r"[(\[].*|.*[%°/].{0,3}")  # such as (kg), [m], %, °C and m/s


def find_header(
    rows: list[Row], first: int, last: int, shape: TableShape, has_header: bool | None
) -> tuple[list[Row], int]:
    """Return the rows that name the columns, and the position of the first row of data.

    `first` and `last` are the positions in `rows` of the ends of what looks like data. The first
    may turn out to be names. `has_header` is the user's --header, or None if it was not given.
    """
    position = _find_names_row(rows, first, last, shape, has_header)
    if position is None:
        return [], first
    if position == first:
        first += 1

    # Where the names repeat or have blanks, the rows next to them tell the columns apart.
    rows_above = rows[:position][::-1][:_MAX_EXTRA_HEADER_ROWS]
    rows_below = rows[position + 1 : first][:_MAX_EXTRA_HEADER_ROWS]
    headers = [rows[position]]
    for row in (*rows_above, *rows_below):
        has_same_width = len(row.cells) == len(rows[position].cells) == shape.width
        if not has_same_width or shape.is_comment(row):
            continue
        extended = sorted([*headers, row])
        if _count_distinct_names(extended, shape) > _count_distinct_names(headers, shape):
            headers = extended
    return headers, first


def join_names(headers: list[Row], shape: TableShape) -> list[str]:
    """Return a name for each column from the rows of the header, and perhaps blanks after them.

    Above the last row, a blank continues a merged cell from its left.
    """
    if len(headers) == 1:
        names = shape.read_names(headers[0])
        if names is None:
            names = headers[0].cells
        return names + [""] * shape.width

    levels = [list(row.cells) for row in headers]
    for cells in levels[:-1]:
        for left, column in pairwise(shape.numeric_columns):
            if not cells[column]:
                cells[column] = cells[left]
    return [" ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]


def _count_distinct_names(headers: list[Row], shape: TableShape) -> int:
    """Count the distinct names that these rows give the numeric columns."""
    names = join_names(headers, shape)
    return len({names[column] for column in shape.numeric_columns})


def _find_names_row(
    rows: list[Row], first: int, last: int, shape: TableShape, has_header: bool | None
) -> int | None:
    """Return the position of the row of names, or None if there is no header.

    `first` and `last` are the positions of the first and the last row that look like data. The
    names are in that first row or above it. A header that is ambiguous raises a ValueError.
    """
    top = rows[first]
    below = rows[first + 1 : min(first + _SAMPLE_SIZE, last + 1)]
    if has_header and _could_be_names(top, below, shape):
        return first

    above = _find_row_above_data(rows, first, shape)
    if above >= 0 and shape.could_be_header(rows[above]):
        return above
    if has_header is False:
        return None
    # A header of numbers, such as "date, 2019, 2020", was passed over on the way up.
    if above < first - 1 and not shape.is_comment(rows[above + 1]):
        return above + 1
    if has_header or _is_surely_names(top, below, shape):
        return first

    if _could_be_names(top, below, shape):
        raise ValueError(
            f"{top.describe()} is ambiguous: it could be names or data. "
            "Say whether it names the columns, with --header yes or --header no"
        )
    if above >= 0 and rows[above].n_filled > 1 and not shape.is_comment(rows[above]):
        raise ValueError(
            f"line {rows[above].line} looks like a header of {len(rows[above].cells)} names, but "
            f"the rows below have {shape.width} fields. Mend it, or pass --header no for a title"
        )
    return None


def _find_row_above_data(rows: list[Row], first: int, shape: TableShape) -> int:
    """Return the position at which names are expected, or -1 if no row is left above the data.

    If the first column has its name on a row of its own, the name is moved up into the row above.
    """
    above = first - 1
    # Rows of numbers here are metadata between the header and the data, or a header of numbers.
    while above >= 0 and shape.is_full(rows[above]) and rows[above].has_number:
        above -= 1

    # pandas may write the name of the index on a row of its own, below the other names.
    if above > 0:
        index_name, *others = rows[above].cells
        if len(others) > 1 and not any(others) and shape.could_be_header(rows[above - 1]):
            above -= 1
            if is_time_or_counter_name(index_name):
                rows[above].cells[0] = index_name

    if above > 0:
        names = rows[above - 1]
        if _holds_units(rows[above], names) and shape.could_be_header(names):
            above -= 1
    return above


def _holds_units(row: Row, names: Row) -> bool:
    """Tell whether a row holds the units of the `names` on the line above it."""
    if row.line != names.line + 1 or len(row.cells) != len(names.cells):
        return False
    cells = list(filter(None, row.cells))
    has_repeats = len(set(cells)) < len(cells)
    if has_repeats or any(map(_UNIT.fullmatch, cells)):
        return True
    # Short cells may also be the names themselves, below a title with spaces or numbers.
    is_below_title = any(" " in cell or is_number(cell) for cell in names.cells)
    return max(map(len, cells)) <= _MAX_UNIT_LENGTH and not is_below_title


def _is_surely_names(top: Row, below: list[Row], shape: TableShape) -> bool:
    """Tell whether a top row of numbers is a header beyond doubt.

    Names can be numbers: maturities beside a time column, years, or pandas' 0, 1, 2.
    """
    corner = top.cells[0]
    if is_time_or_counter_name(corner):
        return True
    if not corner and all(_is_row_label(row.cells[0]) for row in below):
        return True
    first_time = find_first_time(top.cells)
    if first_time is not None and first_time > 0:
        return True

    cells = list(filter(None, shape.numeric_cells(top)))
    from_zero = [str(number) for number in range(len(cells))]
    from_one = [str(number + 1) for number in range(len(cells))]
    if cells in (from_zero, from_one) and len(cells) > 1 and not shape.holds_integers:
        message = f"line {top.line} counts the columns, and was taken as the header"
        warn(Diagnostic(Code.GUESSED_HEADER, message), UserWarning)
        return True
    return False


def _is_row_label(cell: str) -> bool:
    """Tell whether a cell could belong to an index, being text or an integer."""
    return bool(cell) and (bool(INTEGER.fullmatch(cell)) or not is_number(cell))


def _could_be_names(top: Row, below: list[Row], shape: TableShape) -> bool:
    """Tell whether the top row differs enough from the rows below it to be a header."""
    cells = [cell for cell in shape.numeric_cells(top) if not is_missing(cell)]
    if not all(map(is_number, cells)):
        return True
    has_repeats = len(set(cells)) < len(cells)
    if len(cells) < 2 or has_repeats or len(below) < _MIN_ROWS_TO_COMPARE or shape.has_date(top):
        return False
    if all(map(INTEGER.fullmatch, cells)):
        is_consecutive = all(int(right) == int(left) + 1 for left, right in pairwise(cells))
        if (len(cells) > 2 and is_consecutive) or not shape.holds_integers:
            return True
    return _is_far_out_of_range(top, below, shape)


def _is_far_out_of_range(top: Row, below: list[Row], shape: TableShape) -> bool:
    """Tell whether each number of the top row is over a whole range away from those below it."""
    table = np.array([_read_rough_numbers(row, shape) for row in (top, *below)], float)
    data = np.nan_to_num(table[1:], posinf=0, neginf=0)
    low = data.min(axis=0)
    high = data.max(axis=0)
    return bool(((table[0] > 2 * high - low) | (table[0] < 2 * low - high)).all())


def _read_rough_numbers(row: Row, shape: TableShape) -> list[float | None]:
    """Read the numeric columns of a row with either decimal mark.

    The mark is not settled yet, but either reading shows what kind of row this is.
    """
    cells = shape.numeric_cells(row)
    cells += [""] * (len(shape.numeric_columns) - len(cells))
    numbers = []
    for cell in cells:
        number = to_number(cell, ".")
        if number is None or number == 0:
            number = to_number(cell, ",")
        numbers.append(number)
    return numbers
