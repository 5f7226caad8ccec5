"""The columns of long tables, which have a row for each time of each series.

Their columns have three roles: "id" tells the series apart, "time" orders the rows of each, and
"value" holds the numbers. The frame may be of pandas, polars or Arrow.
"""

from collections.abc import Hashable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from ..._report.diagnostics import Wording, flag_for
from ..._report.text import format_list
from ..._types import Array, IntArray
from ..declaration import Declaration, wrong_declaration
from ..times.axis import TimeAxis
from ..times.declared import read_declared_times
from .frames import Frame, Groups

DEFAULT_ROLE_COLUMNS = {"id": "unique_id", "time": "ds", "value": "y"}


class LongTable(NamedTuple):
    """The columns of a long table, with its rows in the order in which they came."""

    ids: list[Hashable]  # of the series, in the order of their first rows
    series_numbers: IntArray  # (n_rows,): the position in `ids` of each row's series
    times: TimeAxis | None
    values: Array  # (n_rows,)


def read_long_table(frame: Frame, declaration: Declaration) -> LongTable:
    """Read the ids, times and values of a long table, whose roles `find_long_roles` has found."""
    series = frame.group_rows(declaration.id, "id")
    ids = frame.read_labels(declaration.id, series.first_rows)
    times = None
    if declaration.time and len(frame) > 1:
        distinct_times, time_groups = read_distinct_times(frame, declaration)
        times = distinct_times[time_groups.numbers]
    return LongTable(ids, series.numbers, times, read_long_values(frame, declaration))


def find_long_roles(frame: Frame, declaration: Declaration) -> Declaration:
    """Return the declaration with the id, the time and the value all named, and all in the table.

    A role that is not named takes its default column, or else the only column that is left. The
    time may do without one if no column is left, and then the rows are taken in their order.
    """
    given = {role: getattr(declaration, role) for role in DEFAULT_ROLE_COLUMNS}
    names = {role: frame.find(columns, role) for role, columns in given.items() if columns}
    if declaration.time == ():
        names["time"] = ()
    taken = [*frame.find(declaration.trials or (), "trials"), *chain(*names.values())]
    spare_columns = [column for column in frame.names if column not in taken]

    for role, default in DEFAULT_ROLE_COLUMNS.items():
        if role not in names and default in spare_columns:
            names[role] = (default,)
            spare_columns.remove(default)

    open_roles = [role for role in DEFAULT_ROLE_COLUMNS if role not in names]
    if open_roles == ["time"] and not spare_columns:
        names["time"] = ()
    elif len(open_roles) == 1 and len(spare_columns) == 1:
        names[open_roles[0]] = tuple(spare_columns)
    elif open_roles:
        request = f"name the {' and the '.join(open_roles)} column"
        choices = f"from {format_list(spare_columns)}"
        flags = " and ".join(map(flag_for, open_roles))
        raise wrong_declaration(
            Wording(f"{request}, {choices}", f"{request} with {flags}, {choices}")
        )
    return replace(declaration, id=names["id"], time=names["time"], value=names["value"])


def has_default_columns(frame: Frame) -> bool:
    """Tell whether a table has the columns by which a long one is known without a declaration."""
    return set(DEFAULT_ROLE_COLUMNS.values()) <= set(frame.names)


def read_distinct_times(frame: Frame, declaration: Declaration) -> tuple[TimeAxis, Groups]:
    """Group the rows by their declared time, and return the time of each group, and the groups."""
    groups = frame.group_rows(declaration.time or (), "time")
    return read_times_of_rows(frame, declaration, groups.first_rows), groups


def read_times_of_rows(frame: Frame, declaration: Declaration, rows: IntArray) -> TimeAxis:
    """Read the declared time of some rows."""
    keys = [frame.read_key(name, rows) for name in declaration.time or ()]
    return read_declared_times(
        keys, declaration.time_format, lambda position: frame.format_row(int(rows[position]))
    )


def read_long_values(frame: Frame, declaration: Declaration) -> Array:
    """Return the value column as a vector of numbers."""
    if len(declaration.value) > 1:
        raise wrong_declaration(
            f"a long table has one value column, not {format_list(declaration.value)}",
            "Name one of them, or melt them into one column and add their name to the id",
        )
    return frame.read_numbers(frame.find_positions(declaration.value))[:, 0]
