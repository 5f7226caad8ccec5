"""The cells of an .xlsx workbook, read row by row so that a far cell costs nothing."""

import io
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..._optional import import_extra
from ..._report.text import format_list
from .numbers import is_number
from .sheet import Sheet


def workbook_sheet(raw: bytes, sheet: str | None, decimal: str) -> Sheet:
    """`decimal` is the mark in numbers that are stored as text."""
    book = _opened(raw, formulas=False)
    names = [one.title for one in book.worksheets]
    if sheet is not None and sheet not in names:
        raise ValueError(f"there is no sheet {sheet!r}; the sheets are {format_list(names)}")
    chosen = [sheet] if sheet else [name for name in names if _holds_numbers(book[name])]
    if len(chosen) > 1:
        raise ValueError(
            f"several sheets hold numbers ({format_list(chosen)}): choose one with --sheet"
        )
    for name in chosen or names:
        _refuse_bare_formulas(raw, book[name])
    rows: dict[int, list[str]] = {}
    for line, cells in _filled_rows(book[chosen[0]]) if chosen else ():
        rows[line] = texts = [_text(cell.value, decimal) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
    width = max((len(texts) for texts in rows.values() if sum(map(bool, texts)) > 1), default=1)
    empty = {line + 1: list[str]() for line in list(rows)[:-1]}  # one stands for a run of them
    return Sheet.of((k, x + [""] * (width - len(x))) for k, x in sorted((empty | rows).items()))


def _opened(raw: bytes, formulas: bool) -> Any:
    openpyxl = import_extra("openpyxl", "cli")
    try:
        return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=not formulas)
    except Exception as error:  # a damaged archive can fail in any layer of the reader
        raise ValueError(f"this zip archive is not a readable .xlsx workbook ({error})") from None


def _stored_rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # or every row is padded to the farthest cell
    return ((line, cells) for line, cells in enumerate(sheet.iter_rows(), 1) if cells)


def _filled_rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    return (row for row in _stored_rows(sheet) if any(c.value is not None for c in row[1]))


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        return str(int(value) if value.is_integer() else value).replace(".", decimal)
    return "" if value is None else str(value).strip()


def _holds_numbers(sheet: Any) -> bool:
    rows = (cells for _, cells in _filled_rows(sheet))
    numeric = (cells for cells in rows if any(is_number(_text(c.value, ".")) for c in cells))
    return len(list(islice(numeric, 4))) == 4


def _refuse_bare_formulas(raw: bytes, sheet: Any) -> None:
    """A program that writes a formula does not compute it, and leaves its cell without a value."""
    blank = {
        cell.coordinate
        for _, cells in _stored_rows(sheet)
        for cell in cells
        if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")
    }
    for _, cells in _stored_rows(_opened(raw, formulas=True)[sheet.title]) if blank else ():
        for cell in cells:
            if cell.data_type == "f" and cell.coordinate in blank:
                place = f"cell {cell.coordinate} of sheet {sheet.title!r}"
                cure = "Open the workbook in a spreadsheet and save it, which computes it"
                raise ValueError(f"{place} holds a formula with no stored value. {cure}")
