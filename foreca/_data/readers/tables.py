"""One table of series, from any of the containers that people keep them in."""

import math
import sys
from dataclasses import replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ..._messages import warn_of_data
from ..._optional import is_instance_of
from ..._types import Array, Data
from ..labels import Labels
from ..times.indexes import holds_times, times_from_column, times_from_index
from ..times.text import look_like_times

# (T, n) of a real dtype, with NaN where a value is missing: an array, a memmap or a Dask array.
Trial: TypeAlias = tuple[Any, Labels]
_NOT_TABLES = {
    ("xarray", "Dataset"): "pass one variable of an xarray Dataset, or all with to_dataarray()",
    ("scipy.sparse", "sparray", "spmatrix"): "pass a sparse matrix as data.toarray()",
    ("dask.dataframe", "DataFrame", "Series"): "pass a Dask frame as to_dask_array(lengths=True)",
    ("polars", "LazyFrame"): "a polars LazyFrame must be collected first: frame.collect()",
}


def is_lazy(data: object) -> bool:
    return type(data) is not np.ndarray and is_instance_of(data, "dask.array", "Array")


def is_other_frame(data: object) -> bool:
    """A table with named columns that is not pandas'; narwhals reads them all alike."""
    return is_instance_of(data, "polars", "DataFrame") or is_instance_of(
        data, "pyarrow", "Table", "RecordBatch"
    )


def read_table(data: Data) -> Trial:
    if isinstance(data, np.ndarray):
        return _from_array(data)
    if is_instance_of(data, "pandas", "Series") or is_instance_of(data, "polars", "Series"):
        values, labels = read_table(data.to_frame())
        return values, replace(labels, layout="vector")
    if is_instance_of(data, "pandas", "DataFrame"):
        return _from_pandas(data)
    if is_other_frame(data):
        return _from_narwhals(data)
    for kind, cure in _NOT_TABLES.items():
        if is_instance_of(data, *kind):
            raise TypeError(cure)
    return _from_array(data)


def _unmasked(values: Any) -> Array:
    return np.where(np.ma.getmaskarray(values), np.nan, np.ma.getdata(values))


def _from_array(data: Data) -> Trial:
    if is_lazy(data) and np.ma.isMaskedArray(data._meta):
        import dask.array as da

        data = da.ma.filled(data.astype(float), np.nan)
    elif isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data)):
        data = list(map(_unmasked, data))
    if is_lazy(data) or isinstance(data, np.memmap):
        values = data
    else:
        try:
            values = np.asarray(data)
        except ValueError:
            raise ValueError(
                "the rows differ in length. Give every row one value for each series; "
                "trials of unequal length go in a list of 2-D arrays"
            ) from None
    if values.ndim == 0:
        raise TypeError(f"expected a table with one row for each time, not {type(data).__name__}")
    if values.ndim > 2:
        raise ValueError(f"expected rows of time and columns of series, not shape {values.shape}")
    if math.isnan(sum(values.shape)):
        raise ValueError("the Dask array's chunk sizes are unknown: call compute_chunk_sizes()")
    labels = Labels(values.shape[1]) if values.ndim == 2 else Labels(1, layout="vector")
    values = values[:, None] if values.ndim == 1 else values
    if values.dtype.kind not in "biuf":
        if is_lazy(values) or values.dtype.kind not in "OUSc" or values.size == 0:
            raise TypeError(f"the series must be real numbers, not {values.dtype} values")
        if values.dtype.kind == "c":
            column = int(values.imag.any(axis=0).argmax())
            raise _not_numbers(labels.cite(column), "complex numbers")
        # A list of numbers with one word in it becomes all text; look at what it held.
        cells = np.array(data, dtype=object).reshape(values.shape)
        columns = [_from_objects(cells[:, i], labels.cite(i)) for i in range(labels.count)]
        values = np.column_stack(columns)
    if np.ma.is_masked(data):
        values = np.where(np.ma.getmaskarray(data).reshape(values.shape), np.nan, values)
    return values, labels


def _not_numbers(column: str, found: str, cure: str = "Convert it, or leave it out") -> TypeError:
    return TypeError(f"column {column} holds {found}, but a series must be real numbers. {cure}")


def _from_objects(cells: Array, column: str) -> Array:
    values, others = np.full(len(cells), np.nan), []
    for row, cell in enumerate(cells):
        if isinstance(cell, Real | np.bool_) or is_instance_of(cell, "decimal", "Decimal"):
            values[row] = cell
        elif cell is not None and type(cell).__name__ not in ("NAType", "MaskedConstant"):
            others.append(row)
    if not others:
        return values
    # One word makes pandas read a whole column as text, so it is the word that is at fault.
    row = next((row for row in others if not _spells_a_number(cells[row])), others[0])
    if not isinstance(cell := cells[row], str | bytes):
        raise _not_numbers(column, f"{type(cell).__name__} values ({cell!r} in row {row})")
    cure = "Leave it out"
    if any(map(_spells_a_number, cells)):
        cure = "pandas.to_numeric(column, errors='coerce') converts it, with NaN for each word"
    elif look_like_times(cells[others].tolist()):
        cure = "If these are the dates, make them the index, or convert them with to_datetime()"
    raise _not_numbers(column, f"text ({cell!r} in row {row})", cure)


def _spells_a_number(cell: Any) -> bool:
    try:
        return not np.isnan(float(cell))
    except (TypeError, ValueError):
        return False


def _from_pandas(frame: Any) -> Trial:
    import pandas as pd

    odd = [i for i, dtype in enumerate(frame.dtypes) if dtype.kind not in "biuf"]
    dated, times = [i for i in odd if holds_times(frame.iloc[:, i])], times_from_index(frame.index)
    time_column = (dated[0], frame.columns[dated[0]]) if len(dated) == 1 else None
    if time_column:
        kept, column = [i for i in range(frame.shape[1]) if i != dated[0]], frame.iloc[:, dated[0]]
        frame, odd = frame.iloc[:, kept], [kept.index(i) for i in odd if i != dated[0]]
        if not (times and times.is_temporal):
            frame = frame.set_axis(pd.Index(column))
            times = times_from_index(frame.index)
        elif not frame.index.equals(pd.Index(column)):
            cause = f"column {time_column[1]!r} holds times, and is left out: the index has them"
            warn_of_data(cause, "Drop that column, or make it the index")
    labels = Labels(
        frame.shape[1], frame.columns, True, "table", [frame.index], [times], time_column
    )
    frame = frame.copy() if odd else frame
    for i in odd:
        column = frame.iloc[:, i]
        if column.dtype.kind == "c":
            raise _not_numbers(labels.cite(i), "complex numbers")
        if isinstance(column.dtype, pd.CategoricalDtype):
            raise _not_numbers(labels.cite(i), "categories")
        frame.isetitem(i, _from_objects(column.to_numpy(object), labels.cite(i)))
    return frame.to_numpy(np.float64, na_value=np.nan), labels


def _from_narwhals(data: Any) -> Trial:
    import narwhals as nw

    if is_instance_of(data, "pyarrow", "RecordBatch"):
        data = sys.modules["pyarrow"].Table.from_batches([data])
    frame, times, time_column = nw.from_native(data, eager_only=True), None, None
    if len(dated := [name for name, dtype in frame.schema.items() if dtype.is_temporal()]) == 1:
        time_column = frame.columns.index(dated[0]), dated[0]
        frame, times = frame.drop(dated), times_from_column(frame[dated[0]])
    values = np.empty(frame.shape, order="F")
    for k, (name, dtype) in enumerate(frame.schema.items()):
        if frame[name].null_count() == len(frame):
            values[:, k] = np.nan
        elif dtype.is_numeric() or dtype == nw.Boolean:
            values[:, k] = frame[name].cast(nw.Float64).to_numpy()
        else:
            values[:, k] = _from_objects(np.fromiter(frame[name].to_list(), object), repr(name))
    names = tuple(frame.columns)
    return values, Labels(len(names), names, times=[times], time_column=time_column)
