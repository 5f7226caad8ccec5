"""`Frame`: one way to read the named columns of a table of pandas, polars or Arrow.

A *key* is a column, or a level of a pandas index, that says which row is which: a time, an id or a
trial. Keys repeat a lot, so they are numbered first, and only their distinct values are examined.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._optional import is_instance_of
from ..._report.text import format_list
from ..._types import Data, FloatArray, IntArray
from ..declaration import Names, wrong_declaration
from ..form import Container
from ..times.indexes import key_from_column, key_from_index
from ..times.keys import Key
from .narwhals_frames import read_narwhals_numbers, to_narwhals
from .pandas_frames import find_time_columns, read_pandas_numbers
from .tables import is_other_frame

if TYPE_CHECKING:
    import pandas as pd


class Groups(NamedTuple):
    """The rows that have the same keys. Groups are numbered in the order of their first rows."""

    numbers: IntArray  # (n_rows,): the group of each row
    first_rows: IntArray  # (n_groups,)


class Frame(ABC):
    """A table whose keys can be found by name, numbered and read."""

    library: Container
    native: Any  # the table itself, of pandas or of narwhals
    columns: list[Hashable]
    levels: list[Hashable]  # of a pandas index: their names, or their positions if they have none
    # Names a row for a message. The command replaces it, to cite the lines of its file.
    format_row: Callable[[int], str] = "row {}".format

    def __len__(self) -> int:
        return len(self.native)

    @property
    def names(self) -> list[Hashable]:
        """The names of the index's named levels, and then those of the columns."""
        return [*(level for level in self.levels if not isinstance(level, int)), *self.columns]

    def find(self, names: Names, role: str) -> Names:
        """Check that the table has the names that were given for a role, and return them."""
        if names in self.columns:  # a tuple may itself be the name of one column
            return (names,)
        for name in names:
            if name not in self.columns and name not in self.levels:
                raise wrong_declaration(
                    f"there is no {role} column {name!r}; the columns are {format_list(self.names)}"
                )
            if self.columns.count(name) > 1:
                raise wrong_declaration(f"two columns are named {name!r}", "Rename one of them")
        return names

    def find_positions(self, names: Names) -> list[int]:
        """Return the positions of the columns that are to hold values."""
        position_of = {name: position for position, name in enumerate(self.columns)}
        for name in names:
            if name not in position_of:
                message = f"the values {name!r} are a level of the index"
                raise wrong_declaration(message, "Make them a column, with reset_index()")
        return [position_of[name] for name in names]

    def group_rows(self, names: Names, role: str) -> Groups:
        """Group the rows by some keys, none of which may be missing."""
        self.refuse_missing_keys(names, role)
        first_name, *other_names = names
        groups = _with_first_rows(self._number_values(first_name))
        for name in other_names:
            # Numbering the combinations anew after each key keeps the numbers small.
            numbers = self._number_values(name)
            combinations = groups.numbers * (numbers.max(initial=0) + 1) + numbers
            groups = _with_first_rows(self._number_integers(combinations))
        return groups

    def refuse_missing_keys(self, names: Names, role: str) -> None:
        """Raise if a row lacks one of these keys."""
        for name in names:
            missing_rows = self._find_missing(name)
            if len(missing_rows):
                place = self.format_row(int(missing_rows[0]))
                raise wrong_declaration(
                    f"the {role} column {name!r} has missing values, first in {place}",
                    f"Drop those rows, or give them their {role}",
                )

    def read_labels(self, names: Names, rows: IntArray) -> list[Hashable]:
        """Return the values of some keys in some rows. Several keys give a tuple for each row."""
        parts = [self.take(name, rows).to_list() for name in names]
        return parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))

    def make_column_labels(self, names: Names, rows: IntArray) -> Sequence[Any]:
        """Return the values of some keys in some rows, as the labels of a wide table's columns."""
        return tuple(self.read_labels(names, rows))

    def select_column_labels(self, positions: Sequence[int]) -> Sequence[Any]:
        """Return the labels of some of the table's own columns."""
        return tuple(self.columns[position] for position in positions)

    @abstractmethod
    def snapshot(self) -> Any:
        """Return a table with the same values, which later changes of shape do not reach."""

    @abstractmethod
    def take(self, name: Hashable, rows: IntArray) -> Any:
        """Return some rows of a key, as a pandas Index or a narwhals Series."""

    @abstractmethod
    def read_key(self, name: Hashable, rows: IntArray) -> Key:
        """Return some rows of a key, for reading them as times."""

    @abstractmethod
    def read_numbers(self, positions: Sequence[int]) -> FloatArray:
        """Return the columns at these positions as float64, or refuse them."""

    @abstractmethod
    def find_time_columns(self) -> list[int]:
        """Return the positions of the columns that have a type of dates or durations."""

    @abstractmethod
    def select(self, positions: Sequence[int], rows: IntArray | None, without: Names) -> Data:
        """Return a native table of some columns and some or all rows, `without` some levels."""

    @abstractmethod
    def _find_missing(self, name: Hashable) -> IntArray:
        """Return the rows in which a key is missing."""

    @abstractmethod
    def _number_values(self, name: Hashable) -> IntArray:
        """Give each distinct value of a key a number, in the order of their first rows."""

    @abstractmethod
    def _number_integers(self, integers: IntArray) -> IntArray:
        """Do the same for an array. Both libraries hash, which is quicker than NumPy's sort."""


class PandasFrame(Frame):
    """A pandas DataFrame. The levels of its index count as keys."""

    def __init__(self, frame: "pd.DataFrame") -> None:
        self.library = "pandas"
        self.native = frame
        self.columns = list(frame.columns)
        levels = [
            position if name is None else name for position, name in enumerate(frame.index.names)
        ]
        self.levels = [level for level in levels if level not in self.columns]

    def make_column_labels(self, names: Names, rows: IntArray) -> Any:
        import pandas as pd

        levels = [self.take(name, rows) for name in names]
        return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)

    def select_column_labels(self, positions: Sequence[int]) -> Any:
        return self.native.columns[list(positions)]

    def snapshot(self) -> Any:
        return self.native.copy(deep=False)

    def take(self, name: Hashable, rows: IntArray) -> "pd.Index":
        import pandas as pd

        key: pd.Index = pd.Index(self._get_key(name).take(rows))
        return key

    def read_key(self, name: Hashable, rows: IntArray) -> Key:
        return key_from_index(self.take(name, rows))

    def read_numbers(self, positions: Sequence[int]) -> FloatArray:
        return read_pandas_numbers(self.native.iloc[:, list(positions)])

    def find_time_columns(self) -> list[int]:
        return find_time_columns(self.native)

    def select(self, positions: Sequence[int], rows: IntArray | None, without: Names) -> Data:
        table = self.native if rows is None else self.native.take(rows)
        if len(positions) < len(self.columns) or list(positions) != sorted(positions):
            table = table.iloc[:, list(positions)]
        levels = [name for name in without if name in self.levels]
        return table.reset_index(levels, drop=True) if levels else table

    def _get_key(self, name: Hashable) -> Any:
        """Return a column, or a level of the index."""
        if name in self.levels:
            return self.native.index.get_level_values(name)
        return self.native[name]

    def _find_missing(self, name: Hashable) -> IntArray:
        return np.flatnonzero(self._get_key(name).isna())

    def _number_values(self, name: Hashable) -> IntArray:
        numbers: IntArray = self._get_key(name).factorize()[0]
        return numbers

    def _number_integers(self, integers: IntArray) -> IntArray:
        import pandas as pd

        return pd.factorize(integers)[0]


class NarwhalsFrame(Frame):
    """A table of polars or Arrow."""

    def __init__(self, table: Data) -> None:
        self.native = to_narwhals(table)
        self.columns = list(self.native.columns)
        self.levels = []
        self.library = "polars" if self.native.implementation.is_polars() else "pyarrow"

    def snapshot(self) -> Any:
        return self.native.clone()

    def take(self, name: Hashable, rows: IntArray) -> Any:
        return self.native[name][rows]

    def read_key(self, name: Hashable, rows: IntArray) -> Key:
        return key_from_column(self.take(name, rows))

    def read_numbers(self, positions: Sequence[int]) -> FloatArray:
        return read_narwhals_numbers(self.native[:, list(positions)])

    def find_time_columns(self) -> list[int]:
        dtypes = self.native.schema.values()
        return [position for position, dtype in enumerate(dtypes) if dtype.is_temporal()]

    def select(self, positions: Sequence[int], rows: IntArray | None, without: Names) -> Data:
        table = self.native[:, list(positions)]
        return (table if rows is None else table[rows]).to_native()

    def _find_missing(self, name: Hashable) -> IntArray:
        column = self.native[name]
        is_missing = column.is_null()
        if column.dtype.is_float():
            is_missing |= column.is_nan().fill_null(False)
        return np.flatnonzero(is_missing.to_numpy())

    def _number_values(self, name: Hashable) -> IntArray:
        import narwhals as nw

        column = self.native[name]
        if column.dtype in (nw.Date, nw.Datetime, nw.Duration):
            # As Python objects, they would lose their nanoseconds.
            return self._number_integers(column.to_numpy().view(np.int64))
        if column.dtype in (nw.Categorical, nw.Enum):
            column = column.cast(nw.String)
        return _number_column(column)

    def _number_integers(self, integers: IntArray) -> IntArray:
        import narwhals as nw

        return _number_column(nw.new_series("", integers, backend=self.native.implementation))


def is_frame(data: object) -> bool:
    """Tell whether this is a table with named columns, of pandas, polars or Arrow."""
    return is_instance_of(data, "pandas", "DataFrame") or is_other_frame(data)


def as_frame(table: Data) -> Frame:
    """Wrap a table for which `is_frame` holds."""
    if is_instance_of(table, "pandas", "DataFrame"):
        return PandasFrame(table)
    return NarwhalsFrame(table)


def _number_column(column: Any) -> IntArray:
    """Give each distinct value of a narwhals Series a number, in the order of their first rows."""
    import narwhals as nw

    distinct = column.unique(maintain_order=True).to_list()
    numbers = column.replace_strict(distinct, list(range(len(distinct))), return_dtype=nw.Int64)
    return np.asarray(numbers.to_numpy(), np.intp)


def _with_first_rows(numbers: IntArray) -> Groups:
    """Find where each group begins. That is wherever a number exceeds all those before it."""
    highest_so_far = np.maximum.accumulate(numbers)
    n_groups = highest_so_far[-1] + 1 if len(numbers) else 0
    return Groups(numbers, highest_so_far.searchsorted(np.arange(n_groups)))
