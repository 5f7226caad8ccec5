"""The reader for long tables, which have a row for each time of each series.

Their columns have three roles: "id" tells the series apart, "time" orders the rows of each, and
"value" holds the numbers. The frame may be of pandas, polars or Arrow.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._optional import is_instance_of
from ..._report.text import format_list
from ..._types import Array, Data, IntArray
from ..times.axis import TimeAxis
from ..times.indexes import times_from_column, times_from_index
from .narwhals_frames import to_narwhals
from .tables import read_table

DEFAULT_ROLE_COLUMNS = {"id": "unique_id", "time": "ds", "value": "y"}

# The name of the column for each role, or None where the user gave none. Names may be of any type,
# and "id" may have a list of them.
Roles: TypeAlias = Mapping[str, Any]
# A DataFrame and a Series, either of pandas or of narwhals. `is_pandas` tells which.
_Frame: TypeAlias = Any
_Column: TypeAlias = Any


class LongTable(NamedTuple):
    """The columns of a long table, with its rows in the order in which they came."""

    ids: list[Hashable]  # of the series, in the order of their first rows
    series_numbers: IntArray  # (n_rows,): the position in `ids` of each row's series
    times: TimeAxis | None
    values: Array  # (n_rows,)


def read_long_table(frame: Data, roles: Roles) -> LongTable | None:
    """Read the ids, times and values of a long table, or return None if the table is a wide one.

    The named levels of a pandas index count as columns.
    """
    is_pandas = is_instance_of(frame, "pandas", "DataFrame")
    if is_pandas:
        index_levels = [name for name in frame.index.names if name not in (None, *frame.columns)]
    else:
        frame = to_narwhals(frame)
        index_levels = []
    columns = [*index_levels, *frame.columns]

    first_id, further_ids = _split_id_columns(roles["id"], columns)
    other_columns = [name for name in columns if name not in further_ids]
    names = resolve_roles(other_columns, {**roles, "id": first_id})
    if names is None:
        return None

    if index_levels:
        frame = frame.reset_index(index_levels)
    id_columns = [frame[name] for name in (names["id"], *further_ids)]
    ids, series_numbers = _read_ids(id_columns, is_pandas)
    values = _read_values(frame, names["value"], is_pandas)
    times = None
    if names["time"] is not None and len(frame) > 1:
        times = _read_times(frame, names["time"], is_pandas)
    return LongTable(ids, series_numbers, times, values)


def resolve_roles(columns: list[Any], roles: Roles) -> dict[str, Any] | None:
    """Return the name of the column for each role, or None if the table is a wide one.

    A table is long if the user names any role, or if it has all of the default columns. A role
    that is not named takes its default column, or else the only column that is left. The time may
    stay None if no column is left, and then the rows are taken in their order.
    """
    is_any_named = any(name is not None for name in roles.values())
    if not is_any_named and not set(DEFAULT_ROLE_COLUMNS.values()) <= set(columns):
        return None

    names = dict(roles)
    for role, name in roles.items():
        if name is None and DEFAULT_ROLE_COLUMNS[role] in columns:
            names[role] = DEFAULT_ROLE_COLUMNS[role]
        elif name is not None and name not in columns:
            raise _unknown_column_error(role, name, columns)

    open_roles = [role for role, name in names.items() if name is None]
    spare_columns = [column for column in columns if column not in names.values()]
    has_no_time = open_roles == ["time"] and not spare_columns
    if len(open_roles) == 1 and len(spare_columns) == 1:
        names[open_roles[0]] = spare_columns[0]
    elif open_roles and not has_no_time:
        raise ValueError(
            f"name the {' and the '.join(open_roles)} column, from {format_list(spare_columns)}"
        )
    return names


def _unknown_column_error(role: str, name: object, columns: list[Hashable]) -> ValueError:
    """Return the error for a role whose column the table does not have."""
    return ValueError(f"there is no {role} column {name!r}; the columns are {format_list(columns)}")


def _split_id_columns(given: object, columns: list[Hashable]) -> tuple[object, list[Hashable]]:
    """Return the first id column that the user gave, and the further ones, which must exist.

    A tuple stands for several columns, unless it is itself the name of one.
    """
    if not isinstance(given, list | tuple) or len(given) == 0:
        return given, []
    if isinstance(given, tuple) and given in columns:
        return given, []

    first, *further = given
    for name in further:
        if name not in columns:
            raise _unknown_column_error("id", name, columns)
    return first, further


def _read_ids(columns: list[_Column], is_pandas: bool) -> tuple[list[Hashable], IntArray]:
    """Return the ids in the order of their first rows, and each row's position among them.

    With several columns, each id is a tuple.
    """
    factorized = [_factorize(column, is_pandas) for column in columns]
    if len(factorized) == 1:
        return factorized[0]

    # Combine one column at a time. Numbering the combinations anew keeps the numbers small.
    _, combinations = factorized[0]
    for distinct, positions in factorized[1:]:
        _, first_rows, combinations = np.unique(
            combinations * len(distinct) + positions, return_index=True, return_inverse=True
        )

    # np.unique numbers them by value, so number them again by their first rows.
    sorted_first_rows = np.sort(first_rows)
    series_numbers = sorted_first_rows.searchsorted(first_rows)[combinations]
    id_parts = [
        [distinct[position] for position in positions[sorted_first_rows].tolist()]
        for distinct, positions in factorized
    ]
    return list(zip(*id_parts, strict=True)), series_numbers


def _factorize(column: _Column, is_pandas: bool) -> tuple[list[Hashable], IntArray]:
    """Return the distinct values of one id column, and each row's position among them."""
    is_missing = column.isna() if is_pandas else column.is_null()
    if is_missing.any():
        raise ValueError(f"the id column {column.name!r} has missing values: drop those rows")

    if is_pandas:
        positions, distinct = column.factorize()
        return distinct.to_list(), positions
    distinct = column.unique(maintain_order=True).to_list()
    position_by_id = {value: position for position, value in enumerate(distinct)}
    positions = np.fromiter(map(position_by_id.__getitem__, column.to_list()), np.intp, len(column))
    return distinct, positions


def _read_values(frame: _Frame, name: Hashable, is_pandas: bool) -> Array:
    """Return the value column as a vector of numbers."""
    selection = frame[[name]]
    table = selection.reset_index(drop=True) if is_pandas else selection.to_native()
    numbers, _ = read_table(table)
    if numbers.shape[1] != 1:
        raise TypeError(f"the value column {name!r} must be one column of numbers")
    values: Array = numbers[:, 0]
    return values


def _read_times(frame: _Frame, name: Hashable, is_pandas: bool) -> TimeAxis:
    """Return the time column as an axis. Every row's time must be readable."""
    if is_pandas:
        # An index of plain numbers counts as times only under a name such as "time".
        times = times_from_index(frame[[name]].set_index(name).index.rename("time"))
    else:
        times = times_from_column(frame[name])

    requirement = f"the time column {name!r} must hold dates or numbers"
    if times is None:
        raise TypeError(requirement)
    if times.unread:
        raise TypeError(f"{requirement}, not {times.unread[0]!r}")
    return times
