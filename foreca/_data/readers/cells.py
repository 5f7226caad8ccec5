"""The conversion of a column of Python objects to numbers, which all readers share."""

from numbers import Real
from typing import Any

import numpy as np

from ..._optional import is_instance_of
from ..._types import Array, FloatArray
from ..times.text import look_like_times

REAL_KINDS = "biuf"  # the kinds of dtype that hold real numbers: Booleans, integers and floats
_MISSING_TYPE_NAMES = ("NAType", "MaskedConstant")  # those of pandas.NA and numpy.ma.masked


def convert_cells(cells: Array, cited_column: str) -> FloatArray:
    """Convert a column of objects to floats, with NaN for each missing value.

    Anything else, even text that spells a number, raises a TypeError that names `cited_column`.
    """
    values = np.full(len(cells), np.nan)
    refused_rows = []
    for row, cell in enumerate(cells):
        if isinstance(cell, Real | np.bool_) or is_instance_of(cell, "decimal", "Decimal"):
            values[row] = cell
        elif cell is not None and type(cell).__name__ not in _MISSING_TYPE_NAMES:
            refused_rows.append(row)
    if refused_rows:
        raise _refused_cells_error(cells, refused_rows, cited_column)
    return values


def not_numbers_error(
    cited_column: str, content: str, remedy: str = "Convert it, or leave it out"
) -> TypeError:
    """Return the error for a column that holds `content`, such as "categories"."""
    return TypeError(
        f"column {cited_column} holds {content}, but a series must be real numbers. {remedy}"
    )


def _refused_cells_error(cells: Array, refused_rows: list[int], cited_column: str) -> TypeError:
    """Return an error that cites the cell most at fault, with a remedy that suits the column."""
    # One word makes pandas read a whole column as text, so it is the word that is at fault.
    rows_of_words = (row for row in refused_rows if not _spells_a_number(cells[row]))
    row = next(rows_of_words, refused_rows[0])
    cell = cells[row]
    example = f"({cell!r} in row {row})"
    if not isinstance(cell, str | bytes):
        return not_numbers_error(cited_column, f"{type(cell).__name__} values {example}")

    if any(map(_spells_a_number, cells)):
        remedy = "pandas.to_numeric(column, errors='coerce') converts it, with NaN for each word"
    elif look_like_times(cells[refused_rows].tolist()):
        remedy = (
            "If these are the dates, make them the index, or convert them with to_datetime(), "
            "or name the column in foreca.TimeSeries as the time"
        )
    else:
        remedy = "Leave it out, or if it tells series apart, name it in foreca.TimeSeries as the id"
    return not_numbers_error(cited_column, f"text {example}", remedy)


def _spells_a_number(cell: Any) -> bool:
    """Tell whether `float` makes a number other than NaN of the cell."""
    try:
        return not np.isnan(float(cell))
    except (TypeError, ValueError):
        return False
