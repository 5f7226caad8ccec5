"""Hold the real parts of the spectral matrices, which are all that a fit needs."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._kernels import float64
from .._machine import check_memory
from .._threads import SERIAL, Workers, block_slices
from .._types import Array
from .weighting import extend_frequencies, moving_average, span_weights

# The size of a float64.
_FLOAT_BYTES = 8
# In a weighted sum, a block reads about this many times as many numbers as it returns, or more.
_MIN_READ_PER_RESULT = 8


class TriangleIndices(NamedTuple):
    """The indices that convert between a symmetric matrix and its packed lower triangle."""

    in_square: Array  # (dim (dim + 1) / 2,): where each packed entry lies in the flattened matrix
    in_packed: Array  # (dim, dim): where each entry of the matrix lies in the packed triangle


@lru_cache(maxsize=8)
def triangle_indices(dim: int) -> TriangleIndices:
    """Return the indices for matrices of order `dim`, whose triangles are packed row by row."""
    rows, columns = np.tril_indices(dim)
    positions = np.arange(len(rows))
    in_packed = np.empty((dim, dim), int)
    in_packed[rows, columns] = positions
    in_packed[columns, rows] = positions
    return TriangleIndices(rows * dim + columns, in_packed)


def packed_is_smaller(depth: int, dim: int) -> bool:
    """Tell whether a triangle of order `dim` has fewer numbers than a (depth, dim) factor."""
    return 2 * depth > dim + 1


def _triangle_size(dim: int) -> int:
    """Return the number of entries in the lower triangle of a matrix of order `dim`."""
    return dim * (dim + 1) // 2


@dataclass
class Cospectrum:
    """F symmetric matrices S_j of order `dim`, known up to a common scale.

    They are stored in one of two forms:

    - As factors, `data` is (F, depth, dim), and S_j = data[j]' data[j].
    - Packed, `data` is (F, 1, dim (dim + 1) / 2), and holds the lower triangles.

    A stack of several spectra lies end to end along the first axis.
    """

    data: Array
    dim: int
    packed: bool

    @classmethod
    def from_factors(cls, factors: Array) -> "Cospectrum":
        """Wrap (F, depth, dim) factors, without a copy."""
        return cls(factors, factors.shape[2], packed=False)

    @classmethod
    def from_matrices(cls, matrices: Array) -> "Cospectrum":
        """Pack the real parts of (F, dim, dim) matrices."""
        n_freq, dim, _ = matrices.shape
        flattened = matrices.real.reshape(n_freq, 1, -1)
        triangles = flattened.take(triangle_indices(dim).in_square, axis=2)
        return cls(np.ascontiguousarray(triangles), dim, packed=True)

    @property
    def n_freq(self) -> int:
        """Return the number of matrices, which for a stack counts all of its spectra."""
        return len(self.data)

    @property
    def blocks(self) -> list[slice]:
        """Return the frequencies, cut into blocks for threads to share."""
        return block_slices(len(self.data), self.data.size // len(self.data))

    @property
    def view(self) -> "float64.SpectralMatrices":
        """Return the same memory in the form that the kernels take."""
        return float64.SpectralMatrices(self.data, self.dim, self.packed)

    def power(self, vector: Array) -> Array:
        """Return the (F,) spectrum of the combination `vector` of the series.

        The matrices must be positive semi-definite. A value that rounding makes negative is zero.
        """
        return np.maximum(self.quadratic_forms(vector), 0)

    def quadratic_forms(self, vector: Array) -> Array:
        """Return v' S_j v at each frequency, where v is the (dim,) `vector`."""
        if self.packed:
            # An entry below the diagonal stands for its mirror image too, so it counts twice.
            products = np.outer(vector, vector) * (2 - np.eye(self.dim))
            packed_products = products.take(triangle_indices(self.dim).in_square)
            forms: Array = self.data[:, 0] @ packed_products
        else:
            projections = (self.data.reshape(-1, self.dim) @ vector).reshape(self.n_freq, -1)
            forms = np.einsum("jr,jr->j", projections, projections)
        return forms

    def weighted_sum(self, weights: Array, workers: Workers = SERIAL) -> Array:
        """Return the (dim, dim) sum of weights_j S_j."""
        view = self.view

        def sum_block(block: slice) -> Array:
            return float64.weighted_matrix_sum(view, weights, block.start, block.stop)

        size_per_freq = self.data.size // self.n_freq
        min_block_length = _MIN_READ_PER_RESULT * self.dim**2 // size_per_freq
        blocks = block_slices(self.n_freq, size_per_freq, min_block_length)
        block_sums = workers.stream(sum_block, blocks)
        return sum(block_sums, start=next(block_sums))

    def diagonals(self) -> Array:
        """Return the spectrum of each coordinate, as a (dim, F) array."""
        power: Array
        if self.packed:
            on_diagonal = triangle_indices(self.dim).in_packed.diagonal()
            power = np.maximum(self.data[:, 0, on_diagonal].T, 0)
        else:
            power = np.einsum("jri,jri->ij", self.data, self.data)
        return power

    def copy(self) -> "Cospectrum":
        """Return a copy that shares no memory with this one."""
        return Cospectrum(self.data.copy(), self.dim, self.packed)

    def as_packed(self, workers: Workers = SERIAL, plus: Array | None = None) -> "Cospectrum":
        """Return the matrices in packed form, or this very object if it is packed already.

        Factors are added to a copy of the packed data `plus`, if that is given.
        """
        if self.packed:
            return self
        shape = (self.n_freq, 1, _triangle_size(self.dim))
        remedy = "Use fewer series or fewer frequencies."
        check_memory(shape, _FLOAT_BYTES, "The packed spectrum", remedy)
        triangles = np.zeros(shape) if plus is None else plus.copy()
        total = Cospectrum(triangles, self.dim, packed=True)
        total.add(self, workers)
        return total

    def add(self, factors: "Cospectrum", workers: Workers = SERIAL) -> None:
        """Add some factored matrices to these packed ones, in place."""
        source = factors.view
        target = self.view

        def add_block(block: slice) -> None:
            float64.add_packed(source, target, block.start, block.stop)

        workers.map(add_block, factors.blocks)

    def compact(self, workers: Workers = SERIAL) -> "Cospectrum":
        """Return the matrices packed if that is smaller, and otherwise this very object."""
        if packed_is_smaller(self.data.shape[1], self.dim):
            return self.as_packed(workers)
        return self

    def select_leading(self, dim: int) -> "Cospectrum":
        """Return a copy that holds only the first `dim` coordinates."""
        width = _triangle_size(dim) if self.packed else dim
        return Cospectrum(self.data[:, :, :width].copy(), dim, self.packed).compact()

    def select_band(self, band: slice | None) -> "Cospectrum":
        """Return a copy of the frequencies in `band`, or this very object if there is no band."""
        if band is None:
            return self
        return Cospectrum(self.data[band].copy(), self.dim, self.packed)

    def smooth(self, half_widths: list[int], n_fft: int, workers: Workers = SERIAL) -> "Cospectrum":
        """Return the matrices after moving averages over frequency, with these half widths."""
        reach = sum(half_widths)
        depth = self.data.shape[1] * (2 * reach + 1)  # that the smoothed factors would have
        if self.packed or packed_is_smaller(depth, self.dim):
            shape = (self.n_freq, self.dim, (self.dim + 1) // 2)
            remedy = "Use Welch's estimator, not spans."
            # There must be room for the triangles both before and after the smoothing.
            check_memory(shape, 2 * _FLOAT_BYTES, "The smoothed spectrum", remedy)
            triangles = moving_average(self.as_packed(workers).data, half_widths, n_fft)
            return Cospectrum(triangles, self.dim, packed=True)

        # The factor of sum_k w_k S_k is a pile of the factors of the S_k, each times sqrt(w_k).
        shape = (self.n_freq, depth, self.dim)
        check_memory(shape, _FLOAT_BYTES, "The smoothed spectrum", "Narrow the spans.")
        weights = span_weights(half_widths)
        indices, _ = extend_frequencies(n_fft, reach)
        factors = self.data[sliding_window_view(indices, len(weights))]
        factors *= np.sqrt(weights)[:, np.newaxis, np.newaxis]
        return Cospectrum.from_factors(np.ascontiguousarray(factors.reshape(-1, depth, self.dim)))

    def apply_weights(self, weights: Array) -> None:
        """Multiply S_j by weights_j in place, in each spectrum of a stack."""
        multipliers = weights if self.packed else np.sqrt(weights)
        stack = self.data.reshape(-1, len(weights), *self.data.shape[1:])
        stack *= multipliers[:, np.newaxis, np.newaxis]

    def transform(self, matrix: Array, workers: Workers = SERIAL) -> None:
        """Replace each S_j by matrix' S_j matrix, in the same memory if `matrix` is square."""
        view = self.view
        axes = np.ascontiguousarray(matrix.T)
        new_dim = len(axes)
        if new_dim == self.dim:
            new_data = self.data
        else:
            width = _triangle_size(new_dim) if self.packed else new_dim
            new_data = np.empty((*self.data.shape[:2], width))

        def transform_block(block: slice) -> None:
            new_data[block] = float64.project_matrices(view, axes, block.start, block.stop)

        workers.map(transform_block, self.blocks)
        self.data = new_data
        self.dim = new_dim
