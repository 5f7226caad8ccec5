"""Learn what a row of data looks like in one file, and so which rows are something else."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse
from typing import Self

from .numbers import is_missing, is_number
from .sheet import Row

INTEGER = re.compile(r"-?\d+")
# The start of the label of a row of totals or statistics, such as "Grand total" or "Mittelwert".
_SUMMARY_LABEL = re.compile(
    r"""
    (grand[ ]|sub)?
    ( totals? | totaux | sum(me|ma|a)? | (ins)?gesamt\w*
    | mean | average | avg | median | min(imum)? | max(imum)? | count | sd | std | stdev | variance
    | mittelwert | durchschnitt | moyenne | итого
    )\b
    """,
    re.IGNORECASE | re.VERBOSE,
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?")  # such as #N/A, #DIV/0! and #NAME?
_LETTERS = re.compile(r"[^\W\d]+")
_DIGITS = re.compile(r"\d+")

_SAMPLE_SIZE = 500  # rows, from which the shape is learnt
_MIN_DATED_SHARE = 0.7  # of the sample, whose first cells must share the outline of a date
_MIN_INTEGER_SHARE = 0.9  # of the numeric cells, in a table of integers


def _outline(cell: str) -> str:
    """Return what labels of one kind share: 2020-01-31 gives 0-0-0, and Jan-20 gives a-0."""
    return _LETTERS.sub("a", _DIGITS.sub("0", cell))


def _is_mostly_numbers(cells: Sequence[str]) -> bool:
    """Tell whether some cells have more numbers than words. Missing values count as neither."""
    others = list(filterfalse(is_number, cells))
    n_numbers = len(cells) - len(others)
    n_words = len(others) - sum(map(is_missing, others))
    return n_numbers > n_words


@dataclass(frozen=True)
class TableShape:
    """What the rows of data in one sheet have in common."""

    width: int  # the usual number of cells
    numeric_columns: list[int]  # the positions of those that mostly hold numbers
    sample: list[list[str]]  # the cells of some rows that have this width and a number
    typical_cells: list[str]  # of one of those rows, whose first cell has the usual outline
    date_outline: str | None  # of the first cell, if that is a date or the like

    @classmethod
    def from_rows(cls, rows: list[Row]) -> Self:
        """Learn the shape from the rows that have numbers."""
        numeric_rows = [row.cells for row in rows if row.has_number]
        if not numeric_rows:
            raise ValueError("the file holds no rows of numbers with a separator between them")
        width = Counter(map(len, numeric_rows)).most_common(1)[0][0]
        sample = [cells for cells in numeric_rows if len(cells) == width]
        sample = sample[:: 1 + len(sample) // _SAMPLE_SIZE]

        columns = zip(*sample, strict=True)
        numeric_columns = [
            column for column, cells in enumerate(columns) if _is_mostly_numbers(cells)
        ]
        if not numeric_columns:
            raise ValueError("the file holds no column of numbers")

        outlines = Counter(_outline(cells[0]) for cells in sample)
        usual_outline, n_usual = outlines.most_common(1)[0]
        usual_rows = [cells for cells in sample if _outline(cells[0]) == usual_outline]
        typical_cells = usual_rows[len(usual_rows) // 2]

        # Names such as "plot 7" or "s12" are free to differ from one another, but dates are not.
        is_like_date = usual_outline.count("0") > 1 or usual_outline == "a-0"
        date_outline = None
        if 0 not in numeric_columns and is_like_date and n_usual > _MIN_DATED_SHARE * len(sample):
            date_outline = usual_outline
        return cls(width, numeric_columns, sample, typical_cells, date_outline)

    @property
    def holds_integers(self) -> bool:
        """Tell whether nearly all the numbers of the table are integers."""
        cells = [row[column] for row in self.sample for column in self.numeric_columns]
        filled = list(filter(None, cells))
        n_integers = sum(bool(INTEGER.fullmatch(cell)) for cell in filled)
        return n_integers > _MIN_INTEGER_SHARE * len(filled)

    def numeric_cells(self, row: Row) -> list[str]:
        """Return the cells of a row in the numeric columns, as far as the row reaches."""
        return [row.cells[column] for column in self.numeric_columns if column < len(row.cells)]

    def has_date(self, row: Row) -> bool:
        """Tell whether a row has a date where the data do: first, or behind a long table's ids."""
        if self.date_outline is not None:
            return _outline(row.cells[0]) == self.date_outline
        if len(row.cells) != self.width:
            return False
        return any(
            _outline(row.cells[column]) == outline
            for column, outline in self._later_date_outlines.items()
        )

    @cached_property
    def _later_date_outlines(self) -> dict[int, str]:
        """Return the outline of each column of dates after the first column, by its position."""
        outlines = {
            column: _outline(cell)
            for column, cell in enumerate(self.typical_cells)
            if column > 0 and column not in self.numeric_columns
        }
        return {column: outline for column, outline in outlines.items() if outline.count("0") > 1}

    def is_comment(self, row: Row) -> bool:
        """Tell whether a row begins with #, unlike the data, and not with a spreadsheet's error."""
        label = row.cells[0]
        is_marked = label.startswith("#") and not self.typical_cells[0].startswith("#")
        return is_marked and not _SPREADSHEET_ERROR.fullmatch(label)

    def is_foreign(self, row: Row) -> bool:
        """Tell whether a row is labelled unlike the data, as totals and metadata are."""
        label = row.cells[0]
        if _SUMMARY_LABEL.match(label) and not _SUMMARY_LABEL.match(self.typical_cells[0]):
            return True
        if self.date_outline is None or self.has_date(row):
            return False
        # A label with digits may be a date in another format, unless a word leads only here.
        if not _DIGITS.search(label):
            return True
        return label[0].isalpha() and not self.date_outline.startswith("a")

    def is_full(self, row: Row) -> bool:
        """Tell whether a row has a number or a gap in every numeric column.

        If half of those cells or more are empty, it also needs a date, or a number in front.
        """
        cells = self.numeric_cells(row)
        if len(cells) < len(self.numeric_columns) or self.is_comment(row):
            return False
        if not all(map(is_missing, filterfalse(is_number, cells))):
            return False
        is_mostly_filled = 2 * sum(map(bool, cells)) > len(cells)
        return is_mostly_filled or self.has_date(row) or is_number(row.cells[0])

    def is_damaged_data(self, row: Row) -> bool:
        """Tell whether a row is data, though it may have a stray word or have lost a cell.

        Such a row belongs to the table and is refused there, where a title or a footer is skipped.
        """
        if self.is_foreign(row) or self.is_comment(row):
            return False
        numbers = [cell for cell in self.numeric_cells(row) if is_number(cell)]
        if self.has_date(row) and (numbers or len(row.cells) == self.width):
            return True
        fractions = [cell for cell in numbers if not INTEGER.fullmatch(cell)]
        if 0 in self.numeric_columns and row.cells[0] in fractions:
            return True

        if row.n_filled < self.width - 1:
            return False
        if fractions or 2 * len(numbers) > len(self.numeric_columns):
            return True
        return bool(numbers) and self.holds_integers

    def could_be_header(self, row: Row) -> bool:
        """Tell whether a row has the cells to name the columns."""
        return self.read_names(row) is not None

    def read_names(self, row: Row) -> list[str] | None:
        """Return a name for each column if a row could be the header, and otherwise None."""
        names = self._align_with_columns(row)
        if len(names) != self.width:
            return None
        n_named = sum(bool(names[column]) for column in self.numeric_columns)
        is_one_beside_index = n_named == 1 and not names[0] and len(self.numeric_columns) == 2
        if 2 * n_named > len(self.numeric_columns) or is_one_beside_index:
            return names
        return None

    def _align_with_columns(self, row: Row) -> list[str]:
        """Return the cells of a header, with those added or dropped that explain another width."""
        cells = row.cells
        if not any(cells[self.width :]):
            cells = cells[: self.width]

        # NumPy's savetxt puts "# " before the header. Between spaces, that is a cell of its own.
        if self.is_comment(row) and len(cells) > self.width:
            cells = cells[1:]
        elif self.is_comment(row) and len(cells) == self.width:
            cells = [cells[0].lstrip("# "), *cells[1:]]

        if len(cells) == self.width - 1:
            last_column = self.width - 1
            if last_column not in self.numeric_columns and not self.typical_cells[-1]:
                return [*cells, ""]  # the rows of data end in a separator
            if self._has_row_names:
                return ["", *cells]  # R gives the row names no name
        return cells

    @property
    def _has_row_names(self) -> bool:
        """Tell whether the first column holds distinct words or integers."""
        labels = [cells[0] for cells in self.sample]
        if len(set(labels)) < len(labels):
            return False
        return 0 not in self.numeric_columns or all(map(INTEGER.fullmatch, labels))
