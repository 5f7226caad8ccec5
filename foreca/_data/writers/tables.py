"""The writer for tables of pandas, polars and Arrow, wide or long.

Components always come as a wide table, with their times.
"""

from collections.abc import Hashable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._types import Array, IntArray
from ..declaration import Names
from ..form import Form, Original
from ..labels import Labels
from ..readers.declared_tables import TablePlaces
from ..times.axis import TimeAxis
from .plain import make_row_index

if TYPE_CHECKING:
    import pandas as pd


def write_table(trials: Sequence[Array], labels: Labels) -> Any:
    """Return a table like the one that was wrapped."""
    form = labels.form
    assert form is not None
    values = trials[0] if len(trials) == 1 else np.concatenate(trials)
    lengths = [len(trial) for trial in trials]
    is_pandas = form.container == "pandas"

    table: Any
    if form.originals:
        fill_copy = _fill_pandas_copy if is_pandas else _fill_narwhals_copy
        table = fill_copy(form.originals[0], _in_rows_of_original(values, form.originals[0]))
    else:
        build_table = _build_pandas_table if is_pandas else _build_narwhals_table
        table = build_table(values, lengths, labels, form)

    is_one_series = labels.layout == "vector" and table.shape[1] == 1 and not form.of_components
    if is_pandas:
        return table.iloc[:, 0] if is_one_series else table
    return (table[:, 0] if is_one_series else table).to_native()


def make_wide_frame(values: Array, lengths: Sequence[int], labels: Labels) -> "pd.DataFrame":
    """Return trials that lie end to end as a pandas table. Its index has their keys and times."""
    import pandas as pd

    indexes: list[Any] = []
    for trial, length in enumerate(lengths):
        index = make_row_index(labels, trial)
        indexes.append(pd.RangeIndex(length) if index is None else index)

    index = indexes[0].append(indexes[1:]) if len(indexes) > 1 else indexes[0]
    trial_levels = _make_trial_levels(lengths, labels)
    if trial_levels:
        time_levels = [index.get_level_values(level) for level in range(index.nlevels)]
        index = pd.MultiIndex.from_arrays([*trial_levels, *time_levels])
    columns: Any = labels.names if labels.columns is None else labels.columns
    return pd.DataFrame(values, index, columns, copy=False)


def _make_trial_levels(lengths: Sequence[int], labels: Labels) -> "list[pd.Index]":
    """Return the levels of an index that tell each row's trial: its keys, or else its number."""
    import pandas as pd

    form = labels.form
    if form is None or form.trial_keys is None:
        numbers = pd.Index(np.repeat(np.arange(len(lengths)), lengths), name="trial")
        return [numbers] if labels.has_trials else []

    dtypes = form.dtypes if form.container == "pandas" and form.dtypes else {}
    levels = []
    for name, keys in _split_keys(form.trial_keys, form.declaration.trials or ()).items():
        is_unnamed_level = isinstance(name, int) and name in form.index_levels
        level = pd.Index(keys, dtypes.get(name), name=None if is_unnamed_level else name)
        levels.append(level.repeat(list(lengths)))
    return levels


def _split_keys(keys: Sequence[Any], names: Names) -> dict[Hashable, list[Any]]:
    """Return the values of each key column. Several columns have a tuple for each of the `keys`."""
    if len(names) == 1:
        return {names[0]: list(keys)}
    return {name: [key[position] for key in keys] for position, name in enumerate(names)}


def _is_long(form: Form) -> bool:
    """Tell whether the values are to be written in one column, beside their ids."""
    return bool(form.declaration.id) and not form.of_components


def _list_cells(values: Array) -> tuple[IntArray, IntArray]:
    """Return the series and the row of each value that is not missing, one series after another."""
    series, rows = np.nonzero(~np.isnan(values.T))
    return series, rows


def _in_rows_of_original(values: Array, original: Original) -> Array:
    """Return the values in the rows of the user's table, for each column that was read."""
    places: TablePlaces = original.places
    if places.series_numbers is None:
        return values[places.targets]
    return values[places.targets, places.series_numbers][:, np.newaxis]


# pandas


def _fill_pandas_copy(original: Original, values: Array) -> "pd.DataFrame":
    """Return the user's table with other values in the columns that were read."""
    import pandas as pd

    table = original.container
    positions = list(original.places.positions)
    others = np.setdiff1d(np.arange(table.shape[1]), positions).tolist()
    parts = [table.iloc[:, others].reset_index(drop=True), pd.DataFrame(values, copy=False)]
    filled: pd.DataFrame = pd.concat(parts, axis=1).iloc[:, np.argsort([*others, *positions])]
    return filled.set_axis(table.index).set_axis(table.columns, axis=1)


def _build_pandas_table(
    values: Array, lengths: Sequence[int], labels: Labels, form: Form
) -> "pd.DataFrame":
    """Make a new table. Each key is in its index, or among its columns, as the user had it."""
    import pandas as pd

    table = make_wide_frame(values, lengths, labels)
    if form.of_components:
        return table

    n_id_levels = 0
    if _is_long(form):
        series, rows = _list_cells(values)
        n_id_levels = table.columns.nlevels
        ids = table.columns[series]
        times = table.index[rows]
        levels = [keys.get_level_values(k) for keys in (ids, times) for k in range(keys.nlevels)]
        (value_name,) = form.declaration.value
        table = pd.DataFrame({value_name: values[rows, series]}, pd.MultiIndex.from_arrays(levels))

    # The levels are now the ids, the trials and the time, in that order.
    keys = [*form.declaration.id[:n_id_levels], *(form.declaration.trials or ())]
    if form.trial_keys is None:
        keys = keys[:n_id_levels]
    to_columns = [level for level, name in enumerate(keys) if name not in form.index_levels]
    time_level = table.index.nlevels - 1
    if form.time_column is not None:
        to_columns.append(time_level)
        if table.index.names[time_level] is None:
            table = table.rename_axis([*table.index.names[:-1], form.time_column])
    elif _is_long(form) and not form.declaration.time:  # the rows were taken in their order
        table = table.droplevel(time_level)
    return table.reset_index(to_columns) if to_columns else table


# polars and Arrow


def _fill_narwhals_copy(original: Original, values: Array) -> Any:
    """Return the user's table with other values in the columns that were read."""
    table = original.container
    names = [table.columns[position] for position in original.places.positions]
    columns = [
        _make_number_column(name, column, table.implementation)
        for name, column in zip(names, values.T, strict=True)
    ]
    return table.with_columns(columns)


def _build_narwhals_table(values: Array, lengths: Sequence[int], labels: Labels, form: Form) -> Any:
    """Make a new table, with the keys as its first columns."""
    import narwhals as nw

    backend = import_module(form.container)  # polars or pyarrow, which the data came from

    def make_keys(keys: Sequence[Any], names: Names, positions: IntArray) -> dict[Any, Any]:
        """Return the key columns, with the key at each of the `positions`."""
        columns = {}
        for name, distinct in _split_keys(keys, names).items():
            column = nw.new_series(str(name), distinct, backend=backend)
            if form.dtypes is not None and isinstance(form.dtypes[name], nw.dtypes.DType):
                column = column.cast(form.dtypes[name])
            columns[name] = column[positions]
        return columns

    columns: dict[Any, Any] = {}
    rows = np.arange(len(values))
    if _is_long(form):
        series, rows = _list_cells(values)
        columns |= make_keys(labels.columns or (), form.declaration.id, series)
    if form.trial_keys is not None:
        trial_of_row = np.repeat(np.arange(len(lengths)), lengths)
        columns |= make_keys(form.trial_keys, form.declaration.trials or (), trial_of_row[rows])

    known_times = [times for times in labels.times if times is not None]
    if form.time_column is not None and len(known_times) == len(lengths):
        name = str(form.time_column)
        columns[name] = _make_time_column(name, known_times, backend)[rows]

    if _is_long(form):
        (value_name,) = form.declaration.value
        columns[value_name] = _make_number_column(str(value_name), values[rows, series], backend)
    else:
        for name, column in zip(labels.names, values.T, strict=True):
            columns[name] = _make_number_column(name, column, backend)
    return nw.from_dict(columns, backend=backend)


def _make_time_column(name: str, trials: Sequence[TimeAxis], backend: Any) -> Any:
    """Return the times of the trials, end to end, as a narwhals Series."""
    import narwhals as nw

    stamps = np.concatenate([times.stamps for times in trials])
    if stamps.dtype.kind in "mM" and np.datetime_data(stamps.dtype)[0] not in ("D", "ms", "ns"):
        stamps = stamps.astype(f"{stamps.dtype.kind}8[us]")  # polars has no other units
    column = nw.new_series(name, stamps, backend=backend)
    zone = trials[0].zone
    if zone is None:
        return column
    in_utc = column.dt.replace_time_zone("UTC")
    return in_utc.dt.convert_time_zone(zone) if isinstance(zone, str) else in_utc


def _make_number_column(name: str, values: Array, backend: Any) -> Any:
    """Return values as a narwhals Series, with null for NaN."""
    import narwhals as nw

    column = nw.new_series(name, np.ascontiguousarray(values), backend=backend)
    missing_rows = np.flatnonzero(np.isnan(values))
    return (
        column.scatter(missing_rows.tolist(), [None] * len(missing_rows))
        if len(missing_rows)
        else column
    )
