"""What a row of data looks like in one file, and so which rows are something else."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse

from .numbers import is_missing, is_number
from .sheet import Row

INTEGER = re.compile(r"-?\d+")
SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totaux|sum(me|ma|a)?|(ins)?gesamt\w*|mean|average|avg|median|"
    r"min(imum)?|max(imum)?|count|sd|std|stdev|variance|mittelwert|durchschnitt|moyenne|итого)\b",
    re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?")


def outline(cell: str) -> str:
    """What labels of one kind share: 2020-01-31 and 1999-12-01 both give 0-0-0."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", cell))


def _is_numeric(column: Sequence[str]) -> bool:
    """Whether it has more numbers than words."""
    others = list(filterfalse(is_number, column))
    return len(column) - len(others) > len(others) - sum(map(is_missing, others))


@dataclass(frozen=True)
class Shape:
    width: int
    numeric: list[int]
    sample: list[list[str]]
    typical: list[str]
    dated: str | None  # the outline of the first cell, if it is a date or the like

    @classmethod
    def of(cls, rows: list[Row]) -> "Shape":
        numeric_rows = [row.cells for row in rows if any(map(is_number, row.cells))]
        if not numeric_rows:
            raise ValueError("the file holds no rows of numbers with a separator between them")
        width = Counter(map(len, numeric_rows)).most_common(1)[0][0]
        sample = [cells for cells in numeric_rows if len(cells) == width]
        sample = sample[:: 1 + len(sample) // 500]
        numeric = [i for i, column in enumerate(zip(*sample, strict=True)) if _is_numeric(column)]
        if not numeric:
            raise ValueError("the file holds no column of numbers")
        outlines = Counter(outline(cells[0]) for cells in sample)
        usual_outline = outlines.most_common(1)[0][0]
        # Names such as plot 7 or s12 are free to differ from one another; dates are not.
        is_date = usual_outline.count("0") > 1 or usual_outline == "a-0"
        is_dated = 0 not in numeric and is_date and outlines[usual_outline] > 0.7 * len(sample)
        usual = [cells for cells in sample if outline(cells[0]) == usual_outline]
        typical = usual[len(usual) // 2]
        dated = usual_outline if is_dated else None
        return cls(width, numeric, sample, typical, dated)

    @property
    def holds_integers(self) -> bool:
        cells = [row[i] for row in self.sample for i in self.numeric if row[i]]
        return sum(map(bool, map(INTEGER.fullmatch, cells))) > 0.9 * len(cells)

    def values(self, row: Row) -> list[str]:
        return [row.cells[i] for i in self.numeric if i < len(row.cells)]

    def has_date(self, row: Row) -> bool:
        """Where the data have theirs: in the first cell, or in a long table behind the ids."""
        if self.dated or len(row.cells) != self.width:
            return outline(row.cells[0]) == self.dated
        return any(outline(row.cells[i]) == usual for i, usual in self._later_dates)

    @cached_property
    def _later_dates(self) -> list[tuple[int, str]]:
        texts = [(i, outline(x)) for i, x in enumerate(self.typical) if i not in (0, *self.numeric)]
        return [(i, usual) for i, usual in texts if usual.count("0") > 1]

    def is_comment(self, row: Row) -> bool:
        first = row.cells[0]
        marked = first.startswith("#") and not self.typical[0].startswith("#")
        return marked and not _SPREADSHEET_ERROR.fullmatch(first)

    def is_foreign(self, row: Row) -> bool:
        """Totals and metadata have numbers too, but not a label like those of the data."""
        first = row.cells[0]
        if SUMMARY.match(first) and not SUMMARY.match(self.typical[0]):
            return True
        if self.dated is None or self.has_date(row):
            return False
        return not re.search(r"\d", first) or (first[0].isalpha() and self.dated[0] != "a")

    def is_full(self, row: Row) -> bool:
        """Whether every numeric column has a number or a gap."""
        values = self.values(row)
        if len(values) < len(self.numeric) or self.is_comment(row):
            return False
        if not all(map(is_missing, filterfalse(is_number, values))):
            return False
        mostly_filled = 2 * sum(map(bool, values)) > len(values)
        return mostly_filled or self.has_date(row) or is_number(row.cells[0])

    def is_damaged_data(self, row: Row) -> bool:
        """A row with a stray word or a lost field belongs to the table, and is refused there."""
        if self.is_foreign(row) or self.is_comment(row):
            return False
        numbers = [cell for cell in self.values(row) if is_number(cell)]
        if self.has_date(row) and (numbers or len(row.cells) == self.width):
            return True
        fractions = [cell for cell in numbers if not INTEGER.fullmatch(cell)]
        if 0 in self.numeric and row.cells[0] in fractions:
            return True
        mostly = 2 * len(numbers) > len(self.numeric) or bool(fractions)
        filled = sum(map(bool, row.cells))
        return filled >= self.width - 1 and (mostly or (bool(numbers) and self.holds_integers))

    def names(self, row: Row) -> list[str] | None:
        """One for each column, if this row could be the header."""
        cells = row.cells if any(row.cells[self.width :]) else row.cells[: self.width]
        if self.is_comment(row) and len(cells) >= self.width:  # as NumPy's savetxt writes it
            cells = cells[1:] if len(cells) > self.width else [cells[0].lstrip("# "), *cells[1:]]
        if len(cells) == self.width - 1 not in self.numeric and not self.typical[-1]:
            cells = [*cells, ""]
        elif len(cells) == self.width - 1 and self._has_row_names:  # R gives those no name
            cells = ["", *cells]
        if len(cells) != self.width:
            return None
        named = sum(bool(cells[i]) for i in self.numeric)
        beside_index = named == 1 and not cells[0] and len(self.numeric) == 2
        return cells if 2 * named > len(self.numeric) or beside_index else None

    @property
    def _has_row_names(self) -> bool:
        firsts = [cells[0] for cells in self.sample]
        if len(set(firsts)) < len(firsts):
            return False
        return 0 not in self.numeric or all(map(INTEGER.fullmatch, firsts))
