"""The cells of a text file or a worksheet, before anything is known of their meaning."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations, zip_longest
from typing import NamedTuple

from ..._data.times.text import look_like_times
from .numbers import is_number

CELL_END = "\x1f"  # ASCII's unit separator
_SAMPLE_LINES = 200
_MOST_LINES_IN_CELL = 5


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cited(self) -> str:
        return f"line {self.line} ({' '.join(filter(None, self.cells))[:30]!r})"


class Sheet(NamedTuple):
    """Each row stays one string, since a string for each cell would take ten times the memory."""

    texts: list[str]  # with `CELL_END` between the cells
    lines: Sequence[int]  # where each row stands in the file
    separator: str | None = None  # that the file had

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Sequence[str]]], separator: str | None = None) -> "Sheet":
        texts = {line: CELL_END.join(cells) for line, cells in rows}
        return cls(list(texts.values()), list(texts), separator)

    def rows(self, places: Iterable[int] | None = None) -> list[Row]:
        return [
            Row(self.lines[k], [cell.strip() for cell in self.texts[k].split(CELL_END)])
            for k in (range(len(self.texts)) if places is None else places)
        ]

    def with_gaps_marked(self, words: Sequence[str]) -> "Sheet":
        either = "|".join(map(re.escape, words))
        word = re.compile(f"(?<![^{CELL_END}]) *({either}) *(?![^{CELL_END}])")
        return self._replace(texts=[word.sub("NA", text) for text in self.texts]) if words else self


def sheet_of_text(text: str) -> Sheet:
    text = re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text
    lines = text.replace(CELL_END, " ").split("\n")
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # Excel's own way to say it
        lines[0], separator = "", hint[1]
    else:
        # A line with an odd number of quotation marks is part of a cell that spans lines.
        sample = [x for x in lines[:: 1 + len(lines) // _SAMPLE_LINES] if x.strip()]
        sample = [
            x for x in sample if not (x.count('"') % 2 or re.match(r'[^"]+"[,;\t|]"[^"]*$', x))
        ]
        # Where two separators do equally well, the earlier is less likely to be part of a value.
        separator = max("\t;|, ", key=lambda mark: _fitness(sample, mark))
    return _split(lines, separator)


def _split(lines: list[str], separator: str) -> Sheet:
    if separator == " ":  # in columns of fixed width, a minus may take the place of the space
        lines = [re.sub(r"(\.\d+)(?=-\d*\.\d)|\t", r"\1 ", line).strip() for line in lines]
    elif not any('"' in line for line in lines):
        texts = [line.replace(separator, CELL_END) for line in lines]
        return Sheet(texts, range(1, len(lines) + 1), separator)
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    sheet, line = Sheet([], starts := list[int](), separator), 1
    try:
        for cells in reader:
            is_long = reader.line_num - line > _MOST_LINES_IN_CELL
            if is_long and max(cell.count("\n") for cell in cells) > _MOST_LINES_IN_CELL:
                raise csv.Error("a quotation mark is never closed")
            sheet.texts.append(CELL_END.join(cells))
            starts.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}") from None
    return sheet


def _fitness(lines: list[str], separator: str) -> tuple[bool, bool, float]:
    """Whether most lines split alike and into numbers, and the share of cells that are numbers."""
    try:
        rows = [_split([line], separator).rows()[0].cells for line in lines]
    except ValueError:
        return False, False, 0
    width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
    cells = [cell for row in rows if len(row) == width for cell in row if cell]
    share = sum(map(is_number, cells)) / max(len(cells), 1)
    works = width > 1 and 2 * count > len(rows) and share > 0
    return works, works and separator in "\t;|", share


def first_time(names: Sequence[str]) -> int | None:
    """Where the times begin, if most of a header consists of them."""
    first = next((k for k, name in enumerate(names) if look_like_times([name])), len(names))
    times = list(filter(None, names[first:]))
    if all(map(str.isdecimal, times)) and sorted(times) not in (times, times[::-1]):
        return None
    return first if len(times) >= max(4, first) and look_like_times(times) else None


def transposed(sheet: Sheet) -> Sheet:
    """Of the table alone: the rows that are nearly as wide as the usual one."""
    if not (rows := [row for row in sheet.rows() if sum(map(bool, row.cells)) > 1]):
        return sheet
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows[1:]:
        if 2 * len(row.cells) > width and len(row.cells) != width:
            fault = f"has {len(row.cells)} fields, but the other rows have {width}"
            raise ValueError(f"line {row.line} {fault}")
    table = [row.cells for row in rows if len(row.cells) >= width - 1]
    if len(table[0]) == width - 1:  # as R writes it, with no name for the row names
        table[0] = ["", *table[0]]
    columns = list(zip_longest(*table, fillvalue=""))
    if n_keys := first_time(table[0]):
        columns[:n_keys] = [("time", *_names([column[1:] for column in columns[:n_keys]]))]
    return Sheet.of(enumerate(columns, max(n_keys or 0, 1)))


def _names(keys: list[tuple[str, ...]]) -> list[str]:
    """From the fewest descriptions that tell the rows apart, and from words if they can."""
    words = [key for key in keys if all(key) and not any(map(is_number, key))][:12]
    for some in (*(c for size in (1, 2, 3) for c in combinations(words, size)), keys):
        names = [" ".join(filter(None, parts)) for parts in zip(*some, strict=True)]
        if len(set(names)) == len(names):
            break
    return names
