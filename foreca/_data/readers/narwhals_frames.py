"""The reader for the frames of polars and Arrow, through the common interface of narwhals."""

import sys
from typing import Any

import numpy as np

from ..._optional import is_instance_of
from ..._types import Data, FloatArray
from ..labels import Labels
from ..times.indexes import times_from_column
from .cells import convert_cells


def to_narwhals(data: Data) -> Any:
    """Wrap a polars DataFrame, or an Arrow Table or RecordBatch, in narwhals' common interface."""
    import narwhals as nw

    if is_instance_of(data, "pyarrow", "RecordBatch"):
        data = sys.modules["pyarrow"].Table.from_batches([data])
    return nw.from_native(data, eager_only=True)


def read_narwhals_frame(data: Data) -> tuple[FloatArray, Labels]:
    """Read a polars DataFrame, or an Arrow Table or RecordBatch, as float64 with NaN for null.

    If exactly one column holds times, it is no series, and gives the times of the rows.
    """
    frame = to_narwhals(data)

    times = None
    time_column = None
    time_names = [name for name, dtype in frame.schema.items() if dtype.is_temporal()]
    if len(time_names) == 1:
        time_name = time_names[0]
        time_column = (frame.columns.index(time_name), time_name)
        times = times_from_column(frame[time_name])
        frame = frame.drop(time_name)

    names = tuple(frame.columns)
    labels = Labels(len(names), names, times=[times], time_column=time_column)
    return read_narwhals_numbers(frame), labels


def read_narwhals_numbers(frame: Any) -> FloatArray:
    """Read every column of a narwhals frame as float64, and refuse one that holds no numbers."""
    import narwhals as nw

    values = np.empty(frame.shape, order="F")
    for position, (name, dtype) in enumerate(frame.schema.items()):
        column = frame[name]
        if column.null_count() == len(frame):
            values[:, position] = np.nan
        elif dtype.is_numeric() or dtype == nw.Boolean:
            values[:, position] = column.cast(nw.Float64).to_numpy()
        else:
            values[:, position] = convert_cells(np.fromiter(column.to_list(), object), repr(name))
    return values
