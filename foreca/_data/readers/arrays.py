"""Readers for tables without labels: lists, and plain, masked, memory-mapped or Dask arrays."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._types import Array, Data
from ..labels import Labels
from ..rows import TableValues
from .cells import REAL_KINDS, convert_cells, not_numbers_error

if TYPE_CHECKING:
    import dask.array

_CELL_KINDS = "OUS"  # the kinds of dtype whose cells are examined one by one: objects and text


def read_array(data: Data) -> tuple[Array, Labels]:
    """Read an array, or anything that NumPy makes one of. Masked cells become NaN.

    An array of real numbers without masked cells is not copied, and keeps its dtype.
    """
    if isinstance(data, (list, tuple)) and any(map(np.ma.isMaskedArray, data)):
        data = [np.where(np.ma.getmaskarray(row), np.nan, np.ma.getdata(row)) for row in data]

    values: Array
    if isinstance(data, np.memmap):
        values = data
    else:
        try:
            values = np.asarray(data)
        except ValueError:
            raise ValueError(
                "the rows differ in length. Give every row one value for each series; "
                "trials of unequal length go in a list of 2-D arrays"
            ) from None

    values, labels = _reshape_to_table(values, type(data))
    if values.dtype.kind not in REAL_KINDS:
        values = _convert_to_real(values, labels, data)
    if np.ma.is_masked(data):
        values = np.where(np.ma.getmaskarray(data).reshape(values.shape), np.nan, values)
    return values, labels


def read_dask_array(array: "dask.array.Array") -> "tuple[dask.array.Array, Labels]":
    """Read a Dask array without computing it. Masked cells become NaN."""
    if np.ma.isMaskedArray(array._meta):
        import dask.array

        array = dask.array.ma.filled(array.astype(float), np.nan)

    table, labels = _reshape_to_table(array, type(array))
    if math.isnan(sum(table.shape)):
        raise ValueError("the Dask array's chunk sizes are unknown: call compute_chunk_sizes()")
    if table.dtype.kind not in REAL_KINDS:
        raise _wrong_dtype_error(table.dtype)
    return table, labels


def _reshape_to_table(values: TableValues, given_type: type) -> tuple[TableValues, Labels]:
    """Return a table as it is, or a vector as one column, with labels. Refuse any other shape."""
    if values.ndim == 2:
        return values, Labels(values.shape[1])
    if values.ndim == 1:
        return values[:, np.newaxis], Labels(1, layout="vector")
    if values.ndim == 0:
        refuse_result(given_type)
        raise TypeError(f"expected a table with one row for each time, not {given_type.__name__}")
    raise ValueError(f"expected rows of time and columns of series, not shape {values.shape}")


def _convert_to_real(values: Array, labels: Labels, data: Data) -> Array:
    """Convert a table of objects to floats, or raise an error that names what is not a number.

    `data` is what the table was made from.
    """
    if values.size > 0 and values.dtype.kind == "c":
        first_complex = int(values.imag.any(axis=0).argmax())
        raise not_numbers_error(labels.format_columns(first_complex), "complex numbers")
    if values.size == 0 or values.dtype.kind not in _CELL_KINDS:
        raise _wrong_dtype_error(values.dtype)

    # NumPy turns a list of numbers with one word in it all into text, so go back to the list.
    cells = np.array(data, dtype=object).reshape(values.shape)
    return np.column_stack(
        [
            convert_cells(cells[:, column], labels.format_columns(column))
            for column in range(labels.count)
        ]
    )


def _wrong_dtype_error(dtype: np.dtype[np.generic]) -> TypeError:
    """Return the error for a whole table that does not hold real numbers."""
    return TypeError(f"the series must be real numbers, not {dtype} values")


def refuse_result(given_type: type) -> None:
    """Raise if the user has passed one of our own results, such as a fit, in place of its data."""
    if any(kind.__module__.startswith("foreca.") for kind in given_type.__mro__):
        raise TypeError(
            f"this takes the data themselves, and not a {given_type.__name__}: pass the table of "
            "series, with the options that you want"
        )
