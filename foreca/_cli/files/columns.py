"""A file's columns, and how to tell the series from the dates, counters and labels beside them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._data.checks.times import is_monotonic
from ..._data.times.keys import Key, names_a_date, names_a_time, times_from_digits
from ..._data.times.text import date_formats
from ..._kernels import float64
from ..._types import Array
from .numbers import is_missing, is_number, to_number
from .sheet import CELL_END

_COUNTER_NAME = re.compile(
    r"unnamed: ?0|no\.?|nr|id|idx|obs|rows?|row\.?names?|index|step|sample|epochs?", re.IGNORECASE
)


@dataclass(eq=False)
class Column:
    name: str | None  # None if the file has no header
    place: int
    values: Array  # NaN where a cell is missing or is no number
    texts: Sequence[str] = ()  # the rows of the sheet that it is from
    strays: dict[int, str] = field(default_factory=dict)  # the cells that are no number, by row
    is_nominal: bool = False  # declared to hold labels, though they may look like numbers

    @property
    def title(self) -> str:
        return repr(self.name) if self.name else str(self.place + 1)

    @cached_property
    def cells(self) -> list[str]:
        """As the file has them."""
        if len(self.strays) == len(self.values):
            return list(self.strays.values())
        if not self.texts:
            return [f"{value:.17g}" for value in self.values.tolist()]
        padded = (text + CELL_END * self.place for text in self.texts)
        return [text.split(CELL_END, self.place + 1)[self.place].strip() for text in padded]

    @property
    def key(self) -> Key:
        if self.strays or self._are_months:
            return Key(self.name, self.cells)
        are_years = self.values.min() >= 1500 and self.values.max() <= 2200
        return Key("year" if are_years and not self.name else self.name, self.values)

    @property
    def is_text(self) -> bool:
        """A column with numbers in it is never dropped as text: its words are refused instead. So
        are '0.5 kg', '<0.1' and 'USD 1.25', which are series that could not be read."""
        cell = next(iter(self.strays.values()), "")
        whole = self.place > 0 and re.fullmatch(r"[<>~]?-?\d+ ?[^\W\d]{1,2}", cell)
        is_quantity = whole or re.fullmatch(r"\D{0,5}\d+[.,]\d+\D{0,6}", cell)
        if not cell or (is_quantity and not is_time_name(self.name)):
            return False
        n_numbers = np.count_nonzero(~np.isnan(self.values))
        return bool(20 * n_numbers < len(self.strays) if self.place == 0 else n_numbers == 0)

    def why_aside(self, leading: bool) -> str | None:
        """`leading` if no series comes before it."""
        if self.is_text:
            return f"it holds dates or text, such as {next(iter(self.strays.values()))!r}"
        if self.is_nominal:
            return "it holds categories"
        if np.isnan(self.values).all() and not self.strays:
            return "it is empty"
        may_be_key = leading and len(self.values) > 2 and np.isfinite(self.values).all()
        return self._why_a_key() if may_be_key else None

    def could_be_time(self, is_first: bool) -> bool:
        """Of a column that is fitted. One named ID may be Idaho, but then does not count."""
        counts = is_time_name(self.name) and not (self.values % 1 > 0).any()
        return names_a_time(self.name) or counts or (is_first and is_monotonic(self.values))

    def _why_a_key(self) -> str | None:
        values, name = self.values, self.name
        steps, whole, ordered = np.diff(values), not (values % 1).any(), is_monotonic(values)
        if ordered and np.abs(steps - steps.mean()).max() <= 0.01 * abs(steps.mean()):
            return "it counts in even steps"
        if name == "" and whole and len(np.unique(values)) == len(values):
            return "it holds row names"
        if names_a_date(name) or self._are_months or self._are_years or times_from_digits(values):
            return "it holds years or dates"
        if ordered and values.min() > 1e9 and np.ptp(values) < 0.01 * values.min():
            return "it holds the time since 1970"
        if (is_time_name(name) and (ordered or not steps.any())) or self.key.part_of_date():
            return "its name and its values are those of a time or a counter"
        if whole and len(moves := steps[steps != 0]) > 2:
            stride = np.median(moves)
            if np.mean(moves == stride) > 0.6 and (stride == 1 or ordered or is_time_name(name)):
                return "it is a counter with gaps, or one that starts again"
        return None

    @property
    def _are_months(self) -> bool:
        month = re.compile(r"(0?[1-9]|1[0-2])[.,](19|20)\d\d")
        return 1 < self.values.min() < self.values.max() < 13 and all(
            map(month.fullmatch, self.cells)
        )

    @property
    def _are_years(self) -> bool:
        """Perhaps with a fraction or a slip."""
        values = self.values
        if not (values.min() >= 1500 and values.max() <= 2200):
            return False
        off_line = np.abs(values - np.linspace(values[0], values[-1], len(values))) > 1
        return bool(off_line.mean() < 0.05 and len(np.unique(np.diff(values).round(3))) <= 8)


def is_time_name(name: str | None) -> bool:
    return names_a_time(name) or bool(_COUNTER_NAME.fullmatch(name or ""))


def parsed(texts: list[str], names: Sequence[str | None], decimal: str = ".") -> list[Column]:
    """The one step from text to numbers."""
    table, others = float64.plain_numbers(texts, len(names), ord(decimal))
    columns = [Column(name, k, table[k], texts) for k, name in enumerate(names)]
    for column, cells in zip(columns, others, strict=True):
        rows = np.flatnonzero(np.isinf(column.values))
        forms = {form.replace("0", "1") for form in set(date_formats(cells))}
        if any(map(is_missing, forms)) or any(map(is_number, forms)):
            numbers = [to_number(cell, decimal) for cell in cells]
        else:  # as with dates, which are too many to try one by one
            numbers = [None] * len(cells)
        column.values[rows] = np.array(numbers, float)
        found = zip(rows.tolist(), cells, numbers, strict=True)
        column.strays = {row: cell for row, cell, number in found if number is None}
    return columns
