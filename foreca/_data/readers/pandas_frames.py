"""The reader for pandas DataFrames."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, warn
from ..._types import FloatArray
from ..labels import Labels
from ..times.axis import TimeAxis
from ..times.indexes import holds_times, times_from_index
from .cells import REAL_KINDS, convert_cells, not_numbers_error

if TYPE_CHECKING:
    import pandas as pd


def read_pandas_frame(frame: "pd.DataFrame") -> tuple[FloatArray, Labels]:
    """Read a DataFrame as float64, with NaN for each missing value.

    If exactly one column holds times, it is no series. It gives the times of the rows, unless the
    index holds dates or durations already.
    """
    # Listing the dtypes is a good part of a small fit's time, so a frame of numbers does it once.
    has_only_numbers = not _find_non_numeric_columns(frame)
    time_positions = [] if has_only_numbers else find_time_columns(frame)
    times = times_from_index(frame.index)

    time_column = None
    if len(time_positions) == 1:
        position = time_positions[0]
        time_column = (position, frame.columns[position])
        frame, times = _remove_time_column(frame, position, times)

    names: Any = frame.columns  # an Index works as a Sequence, but is not typed as one
    labels = Labels(
        len(names),
        names,
        pandas=True,
        indexes=[frame.index],
        times=[times],
        time_column=time_column,
    )
    values = _to_floats(frame) if has_only_numbers else read_pandas_numbers(frame)
    return values, labels


def read_pandas_numbers(frame: "pd.DataFrame") -> FloatArray:
    """Read every column of a DataFrame as float64, and refuse one that holds no numbers."""
    non_numeric = _find_non_numeric_columns(frame)
    if non_numeric:
        frame = _convert_columns(frame, non_numeric, Labels(frame.shape[1], list(frame.columns)))
    return _to_floats(frame)


def _to_floats(frame: "pd.DataFrame") -> FloatArray:
    """Return the values of a DataFrame whose columns are all numeric."""
    return frame.to_numpy(np.float64, na_value=np.nan)


def find_time_columns(frame: "pd.DataFrame") -> list[int]:
    """Return the positions of the columns that hold dates, periods or durations."""
    non_numeric = _find_non_numeric_columns(frame)
    return [position for position in non_numeric if holds_times(frame.iloc[:, position])]


def _find_non_numeric_columns(frame: "pd.DataFrame") -> list[int]:
    """Return the positions of the columns whose dtype is not one of real numbers."""
    return [position for position, dtype in enumerate(frame.dtypes) if dtype.kind not in REAL_KINDS]


def _remove_time_column(
    frame: "pd.DataFrame", position: int, index_times: TimeAxis | None
) -> "tuple[pd.DataFrame, TimeAxis | None]":
    """Return the frame without its column of times, and the times of its rows.

    The column becomes the index, unless the `index_times` are dates or durations.
    """
    import pandas as pd

    column_as_index = pd.Index(frame.iloc[:, position])
    series = frame.iloc[:, [other for other in range(frame.shape[1]) if other != position]]
    if index_times is None or not index_times.is_temporal:
        series = series.set_axis(column_as_index)
        return series, times_from_index(series.index)

    if not series.index.equals(column_as_index):
        name = frame.columns[position]
        message = f"column {name!r} holds times, and is left out: the index has them"
        remedy = "Drop that column, or make it the index"
        warn(Diagnostic(Code.TIME_AMONG_SERIES, message, [remedy]))
    return series, index_times


def _convert_columns(frame: "pd.DataFrame", positions: list[int], labels: Labels) -> "pd.DataFrame":
    """Return a copy with these columns converted to floats. Refuse any that hold no numbers."""
    import pandas as pd

    frame = frame.copy()
    for position in positions:
        column = frame.iloc[:, position]
        cited_column = labels.format_columns(position)
        if column.dtype.kind == "c":
            raise not_numbers_error(cited_column, "complex numbers")
        if isinstance(column.dtype, pd.CategoricalDtype):
            raise not_numbers_error(cited_column, "categories")
        frame.isetitem(position, convert_cells(column.to_numpy(object), cited_column))
    return frame
