"""Parse a file's columns, and tell the series from the dates, counters and labels beside them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._data.checks.times import is_monotonic
from ..._data.times.dates import mask_digits
from ..._data.times.keys import DATE_PARTS, Key, is_date_name, is_time_name, times_from_digits
from ..._kernels import float64
from ..._types import Array
from .numbers import is_missing, is_number, to_number
from .sheet import CELL_END

# Such as "No.", "ID", "row.names", and the "Unnamed: 0" that pandas gives a saved index.
_COUNTER_NAME = re.compile(
    r"unnamed: ?0|no\.?|nr|id|idx|obs|rows?|row\.?names?|index|step|sample|epochs?", re.IGNORECASE
)
_WHOLE_QUANTITY = re.compile(r"[<>~]?-?\d+ ?[^\W\d]{1,2}")  # such as "5 kg" and "<3m"
_DECIMAL_QUANTITY = re.compile(r"\D{0,5}\d+[.,]\d+\D{0,6}")  # such as "<0.1" and "USD 1.25"
_MONTH_AND_YEAR = re.compile(r"(0?[1-9]|1[0-2])[.,](19|20)\d\d")  # such as 03.2020

_MIN_WORDS_PER_NUMBER = 20  # for the first column to be labels, of which a few look like numbers
_STEP_TOLERANCE = 0.01  # of the mean step; within it, a column counts evenly
_MAX_INTEGER = 2.0**63
_MIN_UNIX_TIME = 1e9  # seconds since 1970, in September 2001
_MAX_UNIX_TIME_SPAN = 0.01  # of the earliest value, which makes about half a year
_MIN_USUAL_STEP_SHARE = 0.6  # of the steps of a counter that has gaps or starts again
_MAX_SLIP_SHARE = 0.05  # of a column of years, that may lie over a year off a straight line
_MAX_DISTINCT_YEAR_STEPS = 8  # fractions of years step unevenly, since they are rounded


@dataclass(eq=False)
class Column:
    """One column of a file.

    Attributes
    ----------
    name
        None if the file has no header, and empty if the header has no name for this column.
    position
        Its position in the file, from 0.
    values
        The numbers, with NaN where a cell is missing or is no number.
    row_texts
        The `Sheet.texts` that it was parsed from. It is empty if the file stores numbers as such.
    non_numbers
        The cells that are neither numbers nor missing, by their row.
    is_nominal
        Whether the file declares it to hold labels, though they may look like numbers.
    """

    name: str | None
    position: int
    values: Array
    row_texts: Sequence[str] = ()
    non_numbers: dict[int, str] = field(default_factory=dict)
    is_nominal: bool = False

    @property
    def title(self) -> str:
        """Return what a message calls this column: its quoted name, or its position from 1."""
        return repr(self.name) if self.name else str(self.position + 1)

    @cached_property
    def cells(self) -> list[str]:
        """Return the cells as the file spells them."""
        if len(self.non_numbers) == len(self.values):
            return list(self.non_numbers.values())
        if not self.row_texts:
            return [f"{value:.17g}" for value in self.values.tolist()]
        position = self.position
        padding = CELL_END * position  # for rows that end before this column
        return [
            (text + padding).split(CELL_END, position + 1)[position].strip()
            for text in self.row_texts
        ]

    @property
    def key(self) -> Key:
        """Return this column as a key of the rows, in which times can be looked for."""
        if self.non_numbers or self._holds_months:
            return Key(self.name, self.cells)
        if not self.name and self._is_in_range_of_years:
            return Key("year", self.values)
        return Key(self.name, self.values)

    @property
    def is_text(self) -> bool:
        """Tell whether this column holds text, and so is no series.

        A column with numbers in it is not dropped as text: its words are refused instead. So are
        "0.5 kg", "<0.1" and "USD 1.25", which are series that could not be read. Only the first
        column may have a few numbers among its labels.
        """
        cell = self._first_non_number
        if not cell:
            return False
        is_first = self.position == 0
        is_whole_quantity = not is_first and bool(_WHOLE_QUANTITY.fullmatch(cell))
        is_quantity = is_whole_quantity or bool(_DECIMAL_QUANTITY.fullmatch(cell))
        if is_quantity and not is_time_or_counter_name(self.name):
            return False
        n_numbers = int(np.count_nonzero(~np.isnan(self.values)))
        if is_first:
            return _MIN_WORDS_PER_NUMBER * n_numbers < len(self.non_numbers)
        return n_numbers == 0

    @property
    def exact_numbers(self) -> Array:
        """Return the numbers, as integers if they are all whole."""
        is_whole = (np.abs(self.values) < _MAX_INTEGER).all() and not (self.values % 1).any()
        return self.values.astype(np.int64) if is_whole else self.values

    @property
    def holds_unix_time(self) -> bool:
        """Tell whether the numbers are large enough to be seconds since 1970, or parts of them."""
        return bool(self.values.min() > _MIN_UNIX_TIME)

    def reason_to_set_aside(self, is_leading: bool) -> str | None:
        """Return why this column is no series, or None if it is one.

        Numbers are taken for a time or a counter only if `is_leading`: no series comes before them.
        """
        if self.is_text:
            return f"it holds dates or text, such as {self._first_non_number!r}"
        if self.is_nominal:
            return "it holds categories"
        if np.isnan(self.values).all() and not self.non_numbers:
            return "it is empty"
        if is_leading and len(self.values) > 2 and np.isfinite(self.values).all():
            return self._reason_to_take_as_key()
        return None

    def could_be_time(self, is_first_series: bool) -> bool:
        """Tell whether a column that is fitted as a series may be a time or a counter after all."""
        if is_time_name(self.name):
            return True
        # The name of a counter is not enough: a column named ID may be Idaho, and hold fractions.
        if is_time_or_counter_name(self.name) and not (self.values % 1 > 0).any():
            return True
        return is_first_series and is_monotonic(self.values)

    def _reason_to_take_as_key(self) -> str | None:
        """Return why these numbers, which are all finite, label the rows; or None if they don't."""
        values = self.values
        steps = np.diff(values)
        is_whole = not (values % 1).any()
        is_ordered = is_monotonic(values)
        has_key_name = is_time_or_counter_name(self.name)

        if is_ordered and np.abs(steps - steps.mean()).max() <= _STEP_TOLERANCE * abs(steps.mean()):
            return "it counts in even steps"
        if self.name == "" and is_whole and len(np.unique(values)) == len(values):
            return "it holds row names"
        if self._holds_dates:
            return "it holds years or dates"
        has_short_span = np.ptp(values) < _MAX_UNIX_TIME_SPAN * values.min()
        if is_ordered and self.holds_unix_time and has_short_span:
            return "it holds the time since 1970"
        is_ordered_or_constant = is_ordered or not steps.any()
        if (has_key_name and is_ordered_or_constant) or self.key.find_date_part() is not None:
            return "its name and its values are those of a time or a counter"

        moves = steps[steps != 0]
        if is_whole and len(moves) > 2:
            usual_move = np.median(moves)
            is_regular = np.mean(moves == usual_move) > _MIN_USUAL_STEP_SHARE
            if is_regular and (usual_move == 1 or is_ordered or has_key_name):
                return "it is a counter with gaps, or one that starts again"
        return None

    @property
    def _first_non_number(self) -> str:
        """Return the first cell that is no number, or an empty string if there is none."""
        return next(iter(self.non_numbers.values()), "")

    @property
    def _holds_dates(self) -> bool:
        """Tell whether the numbers are dates, by their name or by their values."""
        if is_date_name(self.name) or self._holds_months or self._holds_years:
            return True
        return times_from_digits(self.values) is not None

    @property
    def _holds_months(self) -> bool:
        """Tell whether the cells are months such as 03.2020, which also read as numbers."""
        if not 1 < self.values.min() < self.values.max() < 13:
            return False
        return all(map(_MONTH_AND_YEAR.fullmatch, self.cells))

    @property
    def _holds_years(self) -> bool:
        """Tell whether the numbers are steadily passing years, perhaps with fractions or a slip."""
        if not self._is_in_range_of_years:
            return False
        values = self.values
        is_slip = np.abs(values - np.linspace(values[0], values[-1], len(values))) > 1
        if is_slip.mean() >= _MAX_SLIP_SHARE:
            return False
        return len(np.unique(np.diff(values).round(3))) <= _MAX_DISTINCT_YEAR_STEPS

    @property
    def _is_in_range_of_years(self) -> bool:
        """Tell whether every number could be a year."""
        year = DATE_PARTS["year"]
        return bool(self.values.min() >= year.min_value and self.values.max() <= year.max_value)


def is_time_or_counter_name(name: str | None) -> bool:
    """Tell whether a name is that of a time, or of a counter such as "No." or "index"."""
    if name is None:
        return False
    return is_time_name(name) or bool(_COUNTER_NAME.fullmatch(name))


def parse_columns(
    row_texts: list[str], names: Sequence[str | None], decimal: str = "."
) -> list[Column]:
    """Parse the `texts` of a `Sheet` into a column for each name.

    This is the one step at which a file's text becomes its numbers. The kernel reads the plain
    numbers. It marks every other cell as infinite, and lists its text for `to_number`.
    """
    table, unparsed = float64.parse_numbers(row_texts, len(names), ord(decimal))
    columns = []
    for position, (name, values, cells) in enumerate(zip(names, table, unparsed, strict=True)):
        rows = np.flatnonzero(np.isinf(values))
        numbers = _parse_cells(cells, decimal)
        values[rows] = np.array(numbers, float)  # None becomes NaN
        non_numbers = {
            row: cell
            for row, cell, number in zip(rows.tolist(), cells, numbers, strict=True)
            if number is None
        }
        columns.append(Column(name, position, values, row_texts, non_numbers))
    return columns


def _parse_cells(cells: list[str], decimal: str) -> list[float | None]:
    """Apply `to_number` to each cell, unless their forms show that none is a number or a gap.

    That spares a column of dates, which are too many to try one by one.
    """
    # The digits become ones, since a number with thousands separators cannot begin with a zero.
    forms = {form.replace("0", "1") for form in set(mask_digits(cells))}
    if any(map(is_missing, forms)) or any(map(is_number, forms)):
        return [to_number(cell, decimal) for cell in cells]
    return [None] * len(cells)
