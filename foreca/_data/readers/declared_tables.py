"""The reader for a table of pandas, polars or Arrow that a `TimeSeries` wraps: wide or long."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._report.diagnostics import describe_option
from ..._types import Array, IntArray
from ..declaration import Declaration, wrong_declaration
from ..form import Form, Original
from ..labels import Labels, Layout
from ..times.axis import TimeAxis
from ..times.indexes import holds_times
from .frames import Frame, Groups, PandasFrame
from .long_tables import find_long_roles, has_default_columns, read_long_values
from .pivot import (
    RowPlan,
    add_absent_times,
    place_values,
    plan_by_order,
    plan_by_times,
    plan_single_table,
)
from .tables import LabelledTable, read_table

_JOINED_TIME = "time"  # the name of a time that several columns make together


class TablePlaces(NamedTuple):
    """Where the values of a table have gone, with the trials taken end to end."""

    positions: Sequence[int]  # of the columns that hold values
    targets: IntArray  # for each of the table's rows, the row that it went to
    series_numbers: IntArray | None = None  # and, in a long table, the column


class _Reading(NamedTuple):
    """What each way of reading a table gives."""

    tables: list[LabelledTable]  # one for each trial
    places: TablePlaces
    time_name: Hashable | None  # of the key that has the times; None for an index that was guessed


def read_declared_table(frame: Frame, declaration: Declaration) -> list[LabelledTable]:
    """Read a table as one table of series, or as one for each trial."""
    declaration = _check_roles(frame, declaration)
    trials = frame.group_rows(declaration.trials, "trials") if declaration.trials else None
    if declaration.id:
        reading = _read_long(frame, declaration, trials)
    elif declaration.time:
        reading = _read_wide(frame, declaration, trials)
    else:
        reading = _read_as_it_stands(frame, declaration, trials)

    _, first_labels = reading.tables[0]
    form = _describe_form(frame, declaration, trials, reading, first_labels.names)
    layout: Layout = "table" if trials is None else "list"
    return [
        (values, replace(labels, layout=layout, form=form)) for values, labels in reading.tables
    ]


def _check_roles(frame: Frame, declaration: Declaration) -> Declaration:
    """Check the declaration against the table, and complete the roles of a long one."""
    declaration.refuse_roles(["axes", "names"], "a table", "Its columns are the series, by name")
    if len(frame) == 0:
        raise ValueError("the table has no rows")
    if declaration.id or has_default_columns(frame):
        declaration = find_long_roles(frame, declaration)

    given = {role: getattr(declaration, role) for role in ("time", "id", "value", "trials")}
    roles: dict[str, Any] = {
        role: frame.find(names, role) for role, names in given.items() if names
    }
    names_given = [name for names in roles.values() for name in names]
    if len(set(names_given)) < len(names_given):
        repeated = next(name for name in names_given if names_given.count(name) > 1)
        raise wrong_declaration(f"the column {repeated!r} is given twice", "Give it one role")

    if not declaration.time:
        for role in ("time_format", "aggregate", "absent"):
            if getattr(declaration, role) not in (None, "gap"):
                raise wrong_declaration(describe_option(role, "needs the time column to be named"))
    return replace(declaration, **roles)


def _read_long(frame: Frame, declaration: Declaration, trials: Groups | None) -> _Reading:
    """Pivot a long table, with a column for each id."""
    values = read_long_values(frame, declaration)
    series_numbers, id_rows = _sort_ids(frame, declaration)
    n_series = len(id_rows)
    if declaration.time:
        plan = plan_by_times(frame, declaration, trials)
    else:
        plan = plan_by_order(series_numbers, trials)
    if declaration.absent == "zero":
        plan = add_absent_times(plan)

    n_rows = sum(plan.lengths)
    cells = plan.targets * n_series + series_numbers
    table = place_values(values, cells, n_rows * n_series, frame, declaration)
    columns = frame.make_column_labels(declaration.id, id_rows)
    return _Reading(
        _split_trials(table.reshape(n_rows, n_series), columns, plan, frame, declaration),
        TablePlaces(frame.find_positions(declaration.value), plan.targets, series_numbers),
        _name_time(declaration),
    )


def _sort_ids(frame: Frame, declaration: Declaration) -> tuple[IntArray, IntArray]:
    """Return each row's series, in the order of the sorted ids, and a row that has each id.

    So the order of the series does not depend on that of the rows.
    """
    groups = frame.group_rows(declaration.id, "id")
    ids: list[Any] = frame.read_labels(declaration.id, groups.first_rows)
    try:
        order = sorted(range(len(ids)), key=ids.__getitem__)
    except TypeError:  # numbers among text
        order = sorted(range(len(ids)), key=lambda group: str(ids[group]))
    return np.argsort(order)[groups.numbers], groups.first_rows[order]


def _read_wide(frame: Frame, declaration: Declaration, trials: Groups | None) -> _Reading:
    """Sort a wide table by its declared time, and aggregate the rows that share one."""
    positions = _find_series(frame, declaration)
    values = frame.read_numbers(positions)
    plan = plan_single_table(frame, declaration) if trials is None else None
    if plan is None:
        plan = plan_by_times(frame, declaration, trials)
    if declaration.absent == "zero":
        plan = add_absent_times(plan)

    n_rows = sum(plan.lengths)
    is_in_order = n_rows == len(frame) and np.array_equal(plan.targets, np.arange(n_rows))
    if not is_in_order:
        placed = np.empty((n_rows, len(positions)), order="F")
        for column, series in enumerate(values.T):
            placed[:, column] = place_values(series, plan.targets, n_rows, frame, declaration)
        values = placed
    return _Reading(
        _split_trials(values, frame.select_column_labels(positions), plan, frame, declaration),
        TablePlaces(positions, plan.targets),
        _name_time(declaration),
    )


def _read_as_it_stands(frame: Frame, declaration: Declaration, trials: Groups | None) -> _Reading:
    """Read a wide table whose time is not named: it has none, or it is guessed as for any table."""
    positions = _find_series(frame, declaration)
    selected = positions
    if declaration.time is None:
        time_columns = frame.find_time_columns()
        keys = declaration.trials or ()
        selected = positions + [k for k in time_columns if frame.columns[k] not in keys]

    order = np.arange(len(frame))
    rows_by_trial: Sequence[IntArray | None] = [None]
    if trials is not None:
        order = np.argsort(trials.numbers, kind="stable")
        rows_by_trial = np.split(order, np.bincount(trials.numbers).cumsum()[:-1])
    tables = [
        read_table(frame.select(selected, rows, without=declaration.trials or ()))
        for rows in rows_by_trial
    ]
    if declaration.time == ():
        tables = [(values, replace(labels, times=[None])) for values, labels in tables]

    _, labels = tables[0]
    time_name = None
    if labels.time_column is not None:
        _, name = labels.time_column
        (index,) = labels.indexes
        if index is None or index.name == name:  # or else the index has times of its own
            time_name = name
    return _Reading(tables, TablePlaces(positions, np.argsort(order)), time_name)


def _find_series(frame: Frame, declaration: Declaration) -> list[int]:
    """Return the positions of a wide table's series: by default, all but its keys and its dates."""
    if declaration.value:
        return frame.find_positions(declaration.value)
    keys = {*(declaration.time or ()), *(declaration.trials or ())}
    dates = frame.find_time_columns()
    return [
        position
        for position, name in enumerate(frame.columns)
        if name not in keys and position not in dates
    ]


def _split_trials(
    values: Array, columns: Sequence[Any], plan: RowPlan, frame: Frame, declaration: Declaration
) -> list[LabelledTable]:
    """Cut the rows into their trials, and label each."""
    tables: list[LabelledTable] = []
    is_pandas = isinstance(frame, PandasFrame)
    for rows, times in zip(plan.trial_slices, plan.times, strict=True):
        index = _make_index(frame, declaration, plan, rows, times) if is_pandas else None
        labels = Labels(len(columns), columns, is_pandas, indexes=[index], times=[times])
        tables.append((values[rows], labels))
    return tables


def _make_index(
    frame: Frame, declaration: Declaration, plan: RowPlan, rows: slice, times: TimeAxis | None
) -> Any:
    """Return the pandas index of one trial: the user's own times, unless those had to be parsed."""
    import pandas as pd

    if times is None:
        return pd.RangeIndex(rows.stop - rows.start)
    name, *further_names = declaration.time or ()
    if plan.time_rows is not None and not further_names:
        index = frame.take(name, plan.time_rows[rows])
        is_number = index.dtype.kind in "iuf" and declaration.time_format is None
        if is_number or holds_times(index):
            return index
    return times.as_index().rename(_name_time(declaration))


def _name_time(declaration: Declaration) -> Hashable | None:
    """Return the name under which a declared time is written."""
    if not declaration.time:
        return None
    return declaration.time[0] if len(declaration.time) == 1 else _JOINED_TIME


def _describe_form(
    frame: Frame,
    declaration: Declaration,
    trials: Groups | None,
    reading: _Reading,
    series_names: list[str],
) -> Form:
    """Note what is needed to write series into a table like this one."""
    time_keys = declaration.time or ()
    other_keys = (*declaration.id, *(declaration.trials or ()))
    is_time_in_index = bool(time_keys) and set(time_keys) <= set(frame.levels)

    trial_keys = None
    if trials is not None:
        trial_keys = frame.read_labels(declaration.trials or (), trials.first_rows)

    # With these two, the series have values that no row of the table could take.
    has_same_cells = declaration.aggregate is None and declaration.absent == "gap"
    originals = [Original(frame.snapshot(), series_names, reading.places)] if has_same_cells else []
    return Form(
        frame.library,
        declaration,
        time_column=None if is_time_in_index else reading.time_name,
        index_levels=tuple(name for name in other_keys if name in frame.levels),
        trial_keys=trial_keys,
        dtypes={name: frame.take(name, np.arange(0)).dtype for name in other_keys},
        originals=originals,
    )
