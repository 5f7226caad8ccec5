"""`read_table`, which hands one table to the reader for its kind of container."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..._optional import is_instance_of
from ..._types import Data
from ..labels import Labels
from ..rows import TableValues
from .arrays import read_array, read_dask_array
from .narwhals_frames import read_narwhals_frame
from .pandas_frames import read_pandas_frame

LabelledTable: TypeAlias = tuple[TableValues, Labels]

# The containers that the user must convert: their module, their classes, and the error's message.
_REFUSED_CONTAINERS = [
    ("scipy.sparse", ["sparray", "spmatrix"], "pass a sparse matrix as data.toarray()"),
    ("dask.dataframe", ["DataFrame", "Series"], "pass a Dask frame as to_dask_array(lengths=True)"),
    ("polars", ["LazyFrame"], "a polars LazyFrame must be collected first: frame.collect()"),
]


def is_lazy(data: object) -> bool:
    """Tell whether this is a Dask array."""
    return is_instance_of(data, "dask.array", "Array")


def is_other_frame(data: object) -> bool:
    """Tell whether this is a frame of polars or Arrow, which narwhals reads alike."""
    if is_instance_of(data, "polars", "DataFrame"):
        return True
    return is_instance_of(data, "pyarrow", "Table", "RecordBatch")


def read_table(data: Data) -> LabelledTable:
    """Read one table or one series, and return its values, of shape (T, n), and its labels."""
    if isinstance(data, np.ndarray):
        return read_array(data)
    if is_instance_of(data, "pandas", "Series") or is_instance_of(data, "polars", "Series"):
        values, labels = read_table(data.to_frame())
        return values, replace(labels, layout="vector")
    if is_instance_of(data, "pandas", "DataFrame"):
        return read_pandas_frame(data)
    if is_other_frame(data):
        return read_narwhals_frame(data)
    if is_lazy(data):
        return read_dask_array(data)
    for module_name, class_names, message in _REFUSED_CONTAINERS:
        if is_instance_of(data, module_name, *class_names):
            raise TypeError(message)
    return read_array(data)
