"""The T x T Gram matrix Z Z' of the standardised rows, for tables with more series than rows.

It is a sum over the series, so threads share blocks of them and Z is never formed as a whole.
"""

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
        n_rows, n_series = values.shape
        center = np.empty(n_series)
        scale = np.empty(n_series)

        def gram_of_block(columns: slice) -> Array:
            z, center[columns], scale[columns] = _standardise(values, columns, labels, held_out)
            if weights is not None:
                z *= np.sqrt(weights[columns])
            product: Array = z @ z.T
            return product

        matrix = np.zeros((n_rows, n_rows))
        for part in workers.stream(gram_of_block, _column_blocks(values), are_long=True):
            matrix += part
        return cls(matrix, center, scale)

    def correlate(self, scores: Array, values: Array, workers: Workers) -> Array:
        """Return the correlations (k, n) of the series with `scores` (T, k) of unit length."""

        def multiply_block(columns: slice) -> Array:
            product: Array = scores.T @ (values[:, columns] - self.center[columns])
            return product

        products = np.hstack(workers.map(multiply_block, block_slices(*values.T.shape)))
        products /= as_divisor(self.scale) * np.sqrt(len(values) - 1)
        return products


def center_and_scale(values: Array, labels: Labels, workers: Workers) -> tuple[Array, Array]:
    """Return the means and the standard deviations of the series, as `RowGram` has them."""

    def of_block(columns: slice) -> tuple[Array, Array]:
        return _standardise(values, columns, labels, None)[1:]

    center, scale = np.hstack(workers.map(of_block, block_slices(*values.T.shape)))
    return center, scale


def _column_blocks(values: Array) -> list[slice]:
    """Cut the series into blocks."""
    n_rows, n_series = values.shape
    return block_slices(n_series, n_rows, _MIN_SERIES_IN_BLOCK)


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
