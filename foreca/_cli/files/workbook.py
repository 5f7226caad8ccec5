"""Read the cells of an .xlsx workbook, row by row, so that a far cell costs nothing.

`pandas.read_excel` does not serve. It takes a formula without a stored value for an empty cell, so
that a column of them vanishes unnoticed.
"""

import io
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from ..._optional import import_extra
from ..._report.text import format_list
from .numbers import is_number
from .sheet import Sheet

# The read-only classes of openpyxl, which has no type hints.
_Workbook: TypeAlias = Any
_Worksheet: TypeAlias = Any
_Cell: TypeAlias = Any

_MIN_NUMERIC_ROWS = 4  # for a worksheet to hold data, and not only notes


def read_workbook(raw: bytes, sheet_name: str | None, decimal: str) -> Sheet:
    """Read the worksheet of that name, or else the only one that holds numbers.

    `decimal` is the mark in the numbers that are stored as text. The others are written with it.
    """
    book = _open_workbook(raw, with_formulas=False)
    name = _choose_worksheet(book, sheet_name)
    if name is None:
        # Formulas without values may be why no worksheet holds numbers.
        for worksheet in book.worksheets:
            _check_formulas_have_values(raw, worksheet)
        return Sheet.from_rows([])
    _check_formulas_have_values(raw, book[name])
    return _read_worksheet(book[name], decimal)


def _open_workbook(raw: bytes, with_formulas: bool) -> _Workbook:
    """Open a workbook, in which a formula's cell holds the formula or else its stored value."""
    openpyxl = import_extra("openpyxl", "cli")
    try:
        return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=not with_formulas)
    except Exception as error:  # a damaged archive can fail in any layer of the reader
        raise ValueError(f"this zip archive is not a readable .xlsx workbook ({error})") from None


def _choose_worksheet(book: _Workbook, sheet_name: str | None) -> str | None:
    """Return the name of the worksheet to read, or None if none is named and none holds numbers."""
    names: list[str] = [worksheet.title for worksheet in book.worksheets]
    if sheet_name is not None:
        if sheet_name not in names:
            raise ValueError(
                f"there is no sheet {sheet_name!r}; the sheets are {format_list(names)}"
            )
        return sheet_name

    candidates = [name for name in names if _holds_numbers(book[name])]
    if len(candidates) > 1:
        raise ValueError(
            f"several sheets hold numbers ({format_list(candidates)}): choose one with --sheet"
        )
    return candidates[0] if candidates else None


def _read_worksheet(worksheet: _Worksheet, decimal: str) -> Sheet:
    """Return the cells of a worksheet as text, with the rows padded to the width of the table."""
    rows: dict[int, list[str]] = {}
    for line, cells in _iterate_filled_rows(worksheet):
        texts = [_format_value(cell.value, decimal) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        rows[line] = texts
    # A lone cell far to the right is a note, and does not widen the table.
    width = max((len(texts) for texts in rows.values() if sum(map(bool, texts)) > 1), default=1)

    # One empty row stands for each run of them.
    for line in list(rows)[:-1]:
        rows.setdefault(line + 1, [])
    return Sheet.from_rows(
        (line, texts + [""] * (width - len(texts))) for line, texts in sorted(rows.items())
    )


def _iterate_stored_rows(worksheet: _Worksheet) -> Iterator[tuple[int, Sequence[_Cell]]]:
    """Yield the number and the cells of each row that the file stores."""
    worksheet.reset_dimensions()  # or every row would be padded to the farthest cell
    for line, cells in enumerate(worksheet.iter_rows(), 1):
        if cells:
            yield line, cells


def _iterate_filled_rows(worksheet: _Worksheet) -> Iterator[tuple[int, Sequence[_Cell]]]:
    """Yield the number and the cells of each row that has a value."""
    for line, cells in _iterate_stored_rows(worksheet):
        if any(cell.value is not None for cell in cells):
            yield line, cells


def _format_value(value: object, decimal: str) -> str:
    """Write the value of a cell as a text file would have it."""
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value).strip()
    if value.is_integer():
        return str(int(value))
    return str(value).replace(".", decimal)


def _holds_numbers(worksheet: _Worksheet) -> bool:
    """Tell whether several rows of a worksheet have a number."""
    n_numeric_rows = 0
    for _, cells in _iterate_filled_rows(worksheet):
        if any(is_number(_format_value(cell.value, ".")) for cell in cells):
            n_numeric_rows += 1
            if n_numeric_rows == _MIN_NUMERIC_ROWS:
                return True
    return False


def _check_formulas_have_values(raw: bytes, worksheet: _Worksheet) -> None:
    """Refuse a formula without a stored value, as a program leaves that writes but cannot compute.

    Such a cell looks blank, so if there are blank cells, the workbook is read again for formulas.
    """
    blank_cells = {
        cell.coordinate
        for _, cells in _iterate_stored_rows(worksheet)
        for cell in cells
        # The cells that only pad a row have no coordinate.
        if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")
    }
    if not blank_cells:
        return

    formulas = _open_workbook(raw, with_formulas=True)[worksheet.title]
    for _, cells in _iterate_stored_rows(formulas):
        for cell in cells:
            if cell.data_type == "f" and cell.coordinate in blank_cells:
                raise ValueError(
                    f"cell {cell.coordinate} of sheet {worksheet.title!r} holds a formula with no "
                    "stored value. Open the workbook in a spreadsheet and save it, "
                    "which computes it"
                )
