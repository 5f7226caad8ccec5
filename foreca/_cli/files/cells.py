"""From text to numbered rows of cells."""

import csv
import re
from collections import Counter
from itertools import zip_longest
from typing import NamedTuple

from .numbers import is_number

_SAMPLE_LINES = 200
_MOST_LINES_IN_CELL = 5


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cited(self) -> str:
        return f"line {self.line} ({' '.join(filter(None, self.cells))[:30]!r})"


def lines_of(text: str) -> list[str]:
    if "\r" in text and "\r\r" not in text:
        text = text.replace("\r\n", "\n")
    return re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n")


def text_rows(lines: list[str]) -> tuple[list[Row], str]:
    """The rows, and the separator between their cells."""
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # Excel's own way to say it
        return _split(["", *lines[1:]], hint[1]), hint[1]
    # A line with an odd number of quotation marks is part of a cell that spans lines.
    filled = [line for line in lines if line.strip() and line.count('"') % 2 == 0]
    filled = [line for line in filled if not re.search(r'^[^"]+"[,;\t|]"[^"]*$', line)]
    sample = filled[:: 1 + len(filled) // _SAMPLE_LINES]
    # Where two separators do equally well, the earlier is less likely to be part of a value.
    separator = max("\t;|, ", key=lambda mark: _fitness(sample, mark))
    return _split(lines, separator), separator


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            is_long = reader.line_num - line > _MOST_LINES_IN_CELL
            if is_long and max(cell.count("\n") for cell in cells) > _MOST_LINES_IN_CELL:
                raise csv.Error("a quotation mark is never closed")
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}") from None
    return rows


def _fitness(lines: list[str], separator: str) -> tuple[bool, bool, float]:
    """Whether most lines split alike and into numbers, and the share of cells that are numbers."""
    try:
        rows = [_split([line], separator)[0].cells for line in lines]
    except ValueError:
        return False, False, 0
    width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
    cells = [cell for row in rows if len(row) == width for cell in row if cell]
    share = sum(map(is_number, cells)) / max(len(cells), 1)
    works = width > 1 and 2 * count > len(rows) and share > 0
    return works, works and separator in "\t;|", share


def transposed(rows: list[Row]) -> list[Row]:
    """Of the table alone: the rows that are nearly as wide as the usual one."""
    rows = [row for row in rows if sum(map(bool, row.cells)) > 1]
    if not rows:
        return rows
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    table = [row.cells for row in rows if len(row.cells) >= width - 1]
    if len(table[0]) == width - 1:  # as R writes it, with no name for the row names
        table[0] = ["", *table[0]]
    for row in rows:
        if 2 * len(row.cells) > width and len(row.cells) != width and row is not rows[0]:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} fields, but the other rows have {width}"
            )
    columns = zip_longest(*table, fillvalue="")
    return [Row(number, list(cells)) for number, cells in enumerate(columns, 1)]
