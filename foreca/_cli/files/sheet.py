"""Hold the cells of a text file or a worksheet, before anything is known of their meaning."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from .numbers import is_number

CELL_END = "\x1f"  # ASCII's unit separator
LINE_END = re.compile(r"\r*\n|\r")  # of Unix, Windows (also with a doubled \r) and old Macs
MAX_CITED_LENGTH = 30  # characters of a row that a message shows


class Row(NamedTuple):
    """The cells of one row, and the line of the file on which it begins."""

    line: int
    cells: list[str]

    @property
    def n_filled(self) -> int:
        """Count the cells that are not empty."""
        return sum(map(bool, self.cells))

    @property
    def has_number(self) -> bool:
        """Tell whether any cell is a number."""
        return any(map(is_number, self.cells))

    def describe(self) -> str:
        """Name this row in a message, by its line and the start of its content."""
        content = " ".join(filter(None, self.cells))
        return f"line {self.line} ({content[:MAX_CITED_LENGTH]!r})"


class Sheet(NamedTuple):
    """The rows of a file, as text.

    Each row stays one string, since a string for each cell would take ten times the memory.
    """

    texts: list[str]  # one for each row, with `CELL_END` between its cells
    lines: Sequence[int]  # where each row stands in the file
    separator: str | None = None  # that the file had, if it was delimited text

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, Sequence[str]]]) -> Self:
        """Make a sheet of rows that are each a line number and its cells."""
        text_by_line = {line: CELL_END.join(cells) for line, cells in rows}
        return cls(list(text_by_line.values()), list(text_by_line))

    def row(self, position: int) -> Row:
        """Split one row into its cells, without the spaces around them."""
        cells = self.texts[position].split(CELL_END)
        return Row(self.lines[position], [cell.strip() for cell in cells])

    def rows(self, positions: Iterable[int] | None = None) -> list[Row]:
        """Split the rows at these positions into their cells, or else every row."""
        if positions is None:
            positions = range(len(self.texts))
        return [self.row(position) for position in positions]

    def after_line(self, line: int) -> Self:
        """Return the sheet without the rows up to this line of the file."""
        first = bisect_right(self.lines, line)
        return self._replace(texts=self.texts[first:], lines=self.lines[first:])

    def mark_gaps(self, words: Sequence[str]) -> Self:
        """Return the sheet with NA in each cell that holds one of the words and nothing else."""
        if not words:
            return self
        any_word = "|".join(map(re.escape, words))
        # On each side of the word and its spaces is the end of a cell, or of the row.
        gap = re.compile(f"(?<![^{CELL_END}]) *({any_word}) *(?![^{CELL_END}])")
        return self._replace(texts=[gap.sub("NA", text) for text in self.texts])
