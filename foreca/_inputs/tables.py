"""One table of series, from any of the containers that people keep them in."""

import re
import sys
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Data
from .labels import Labels, is_from
from .times import Times, holds_times, times_of_index


class Table(NamedTuple):
    values: Any  # (T, n) of a real dtype, NaN where missing: an array, a memmap or a Dask array
    labels: Labels
    index: Any = None
    was_vector: bool = False
    times: Times | None = None
    time_column: tuple[int, Any] | None = None  # the place and the name that it had


def is_lazy(data: object) -> bool:
    return is_from(data, "dask.array", "Array")


def is_other_frame(data: object) -> bool:
    """A table with named columns that is not pandas'; narwhals reads them all alike."""
    return is_from(data, "polars", "DataFrame") or is_from(data, "pyarrow", "Table", "RecordBatch")


def read_table(data: Data) -> Table:
    if is_from(data, "pandas", "Series"):
        return _from_pandas(data.to_frame())._replace(was_vector=True)
    if is_from(data, "pandas", "DataFrame"):
        return _from_pandas(data)
    if is_from(data, "polars", "Series"):
        return _from_narwhals(data.to_frame())._replace(was_vector=True)
    if is_other_frame(data):
        return _from_narwhals(data)
    if is_from(data, "xarray", "Dataset"):
        raise TypeError("pass one variable of an xarray Dataset, or all with to_dataarray()")
    if is_from(data, "scipy.sparse", "sparray", "spmatrix"):
        raise TypeError("sparse matrices are not supported: pass data.toarray()")
    if is_from(data, "dask.dataframe", "DataFrame", "Series"):
        raise TypeError("pass a Dask frame as an array: frame.to_dask_array(lengths=True)")
    if is_from(data, "polars", "LazyFrame"):
        raise TypeError("a polars LazyFrame must be collected first: frame.collect()")
    return _from_array(data)


def _unmasked(values: Any) -> Array:
    return np.where(np.ma.getmaskarray(values), np.nan, np.ma.getdata(values))


def _from_array(data: Data) -> Table:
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
    if np.isnan(sum(values.shape)):
        raise ValueError("the Dask array's chunk sizes are unknown: call compute_chunk_sizes()")
    was_vector = values.ndim == 1
    values = values[:, None] if was_vector else values
    labels = Labels(values.shape[1])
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
    return Table(values, labels, None, was_vector)


def _not_numbers(column: str, found: str) -> TypeError:
    return TypeError(
        f"column {column} holds {found}, but a series must be real numbers: "
        "convert that column, or leave it out"
    )


def _from_objects(cells: Array, column: str) -> Array:
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        if isinstance(cell, Real | np.bool_) or is_from(cell, "decimal", "Decimal"):
            values[row] = cell
        elif cell is None or type(cell).__name__ in ("NAType", "MaskedConstant"):
            values[row] = np.nan
        else:
            kind = "text" if isinstance(cell, str | bytes) else f"{type(cell).__name__} values"
            error = _not_numbers(column, f"{kind} ({cell!r} in row {row})")
            if kind == "text" and re.match(r"\d+[-/.]\d+[-/.]\d+", str(cell)):
                raise TypeError(
                    f"{error}. If these are the dates, pandas.to_datetime() makes them so"
                )
            raise error
    return values


def _from_pandas(frame: Any) -> Table:
    import pandas as pd

    odd = [i for i, dtype in enumerate(frame.dtypes) if dtype.kind not in "biuf"]
    times = [i for i in odd if holds_times(frame.iloc[:, i])]
    time_column = (times[0], frame.columns[times[0]]) if len(times) == 1 else None
    if time_column:
        kept = [i for i in range(frame.shape[1]) if i != times[0]]
        frame = frame.iloc[:, kept].set_axis(pd.Index(frame.iloc[:, times[0]]))
        odd = [kept.index(i) for i in odd if i != times[0]]
    labels = Labels(frame.shape[1], frame.columns, pandas=True)
    if odd:
        frame = frame.copy()
    for i in odd:
        column = frame.iloc[:, i]
        if column.dtype.kind == "c":
            raise _not_numbers(labels.cite(i), "complex numbers")
        if isinstance(column.dtype, pd.CategoricalDtype):
            raise _not_numbers(labels.cite(i), "categories")
        frame.isetitem(i, _from_objects(column.to_numpy(object), labels.cite(i)))
    values = frame.to_numpy(np.float64, na_value=np.nan)
    return Table(
        values, labels, frame.index, times=times_of_index(frame.index), time_column=time_column
    )


def _from_narwhals(data: Any) -> Table:
    import narwhals as nw

    if is_from(data, "pyarrow", "RecordBatch"):
        data = sys.modules["pyarrow"].Table.from_batches([data])
    frame, times = nw.from_native(data, eager_only=True), None
    temporal = [name for name, dtype in frame.schema.items() if dtype.is_temporal()]
    time_column = (frame.columns.index(temporal[0]), temporal[0]) if len(temporal) == 1 else None
    if time_column:
        stamps = frame[temporal[0]].to_numpy()
        times = Times(stamps) if stamps.dtype.kind in "mM" else None
        frame = frame.drop(temporal)
    values = np.empty(frame.shape, order="F")
    for k, (name, dtype) in enumerate(frame.schema.items()):
        if frame[name].null_count() == len(frame):
            values[:, k] = np.nan
        elif dtype.is_numeric() or dtype == nw.Boolean:
            values[:, k] = frame[name].cast(nw.Float64).to_numpy()
        else:
            raise _not_numbers(repr(name), "text" if dtype == nw.String else f"{dtype} values")
    labels = Labels(len(frame.columns), tuple(frame.columns))
    return Table(values, labels, times=times, time_column=time_column)
