"""The T x T Gram matrix Z Z' of the standardised rows, for tables with more series than rows.

It is a sum over the series, so threads share blocks of them and Z is never formed as a whole.
"""

from collections.abc import Callable

import numpy as np

from .._data.labels import Labels
from .._data.moments import find_constant_columns
from .._kernels import float64
from .._threads import Workers, block_slices
from .._types import Array, record
from .whitener import as_divisor

# Each block's own Gram matrix must be allocated and added, which is cheap beside so many series.
_MIN_SERIES_IN_BLOCK = 2048


@record
class RowGram:
    """The Gram matrix of a table's rows, and how its series were standardised for it.

    Z is ``(values - center) / scale / sqrt(T - 1)``, so that Z' Z is the correlation matrix. With
    weights, each series is also multiplied by the root of its weight.
    """

    matrix: Array  # (T, T)
    center: Array  # (n,)
    scale: Array  # (n,): the standard deviations, with exact zeros for constant series

    @classmethod
    def from_table(
        cls,
        values: Array,
        labels: Labels,
        workers: Workers,
        weights: Array | None = None,
        held_out: slice | None = None,
    ) -> "RowGram":
        """Compute the matrix of all the rows, standardised by those that are not `held_out`."""
        n_series = values.shape[1]
        center = np.empty(n_series)
        scale = np.empty(n_series)

        def standardise_block(columns: slice) -> Array:
            z, center[columns], scale[columns] = _standardise(values, columns, labels, held_out)
            if weights is not None:
                z *= np.sqrt(weights[columns])
            return z

        matrix = sum_row_grams(standardise_block, values.shape, workers)
        return cls(matrix, center, scale)

    def correlate(self, scores: Array, values: Array, workers: Workers) -> Array:
        """Return the correlations (k, n) of the series with `scores` (T, k) of unit length."""

        def multiply_block(columns: slice) -> Array:
            product: Array = scores.T @ (values[:, columns] - self.center[columns])
            return product

        products = np.hstack(workers.map(multiply_block, block_slices(*values.T.shape)))
        products /= as_divisor(self.scale) * np.sqrt(len(values) - 1)
        return products


def center_and_scale(values: Array, labels: Labels, columns: slice) -> tuple[Array, Array]:
    """Return the means and the standard deviations of some columns, as `RowGram` has them."""
    return _standardise(values, columns, labels, None)[1:]


def sum_row_grams(
    read_block: Callable[[slice], Array], shape: tuple[int, ...], workers: Workers
) -> Array:
    """Return Z Z' for a matrix Z of this shape, whose blocks of columns `read_block` gives."""
    n_rows, n_columns = shape

    def gram_of_block(columns: slice) -> Array:
        block = read_block(columns)
        product: Array = block @ block.T
        return product

    blocks = block_slices(n_columns, n_rows, _MIN_SERIES_IN_BLOCK)
    matrix = np.zeros((n_rows, n_rows))
    for part in workers.stream(gram_of_block, blocks, are_long=True):
        matrix += part
    return matrix


def _standardise(
    values: Array, columns: slice, labels: Labels, held_out: slice | None
) -> tuple[Array, Array, Array]:
    """Return some columns of Z, and their means and standard deviations."""
    block = values[:, columns]
    counted = block if held_out is None else np.delete(block, held_out, axis=0)
    n_counted = len(counted)
    z, shift, residual_sum, max_deviation = float64.centre_rows(np.ascontiguousarray(counted))
    with np.errstate(all="ignore"):  # `find_constant_columns` names a column that overflows
        z -= residual_sum / n_counted
        variance = np.einsum("ti,ti->i", z, z) / (n_counted - 1)
    variance[find_constant_columns(variance, shift, max_deviation, labels, columns.start)] = 0

    center = shift + residual_sum / n_counted
    scale = np.sqrt(variance)
    if held_out is not None:
        z = block - center
    z *= 1 / (as_divisor(scale) * np.sqrt(n_counted - 1))
    return z, center, scale
