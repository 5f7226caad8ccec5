"""The real parts of the spectral matrices, which are all that a fit needs."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._kernels import float64
from .._machine import check_memory
from .._threads import SERIAL, Workers, block_slices
from .._types import Array
from .weighting import moving_average, neighbours, span_weights


def packed_is_smaller(depth: int, dim: int) -> bool:
    return 2 * depth > dim + 1


@lru_cache(maxsize=8)
def triangle(dim: int) -> tuple[Array, Array]:
    """Where each packed entry lies in a flattened square, and the reverse."""
    rows, columns = np.tril_indices(dim)
    place = np.empty((dim, dim), int)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return rows * dim + columns, place


@dataclass
class Cospectrum:
    """F symmetric matrices of order `dim`, up to a common factor.

    Factored, `data` is (F, depth, dim) and S_j = data[j]' data[j]. Packed, it is
    (F, 1, dim (dim + 1) / 2) and holds lower triangles. A stack of spectra lies end to end.
    """

    data: Array
    dim: int
    packed: bool

    @classmethod
    def from_factors(cls, factors: Array) -> "Cospectrum":
        return cls(factors, factors.shape[2], packed=False)

    @classmethod
    def from_matrices(cls, matrices: Array) -> "Cospectrum":
        n_freq, dim, _ = matrices.shape
        data = matrices.real.reshape(n_freq, 1, -1).take(triangle(dim)[0], axis=2)
        return cls(np.ascontiguousarray(data), dim, packed=True)

    @property
    def n_freq(self) -> int:
        return len(self.data)

    @property
    def blocks(self) -> list[slice]:
        return block_slices(len(self.data), self.data.size // len(self.data))

    @property
    def view(self) -> "float64.SpectralMatrices":
        return float64.SpectralMatrices(self.data, self.dim, self.packed)

    def power(self, vector: Array) -> Array:
        """v' S_j v, for matrices that only rounding can make indefinite."""
        return np.maximum(self.quadratic_forms(vector), 0)

    def quadratic_forms(self, vector: Array) -> Array:
        if not self.packed:
            parts = (self.data.reshape(-1, self.dim) @ vector).reshape(self.n_freq, -1)
            return np.einsum("jr,jr->j", parts, parts)
        products = np.outer(vector, vector) * (2 - np.eye(self.dim))
        return self.data[:, 0] @ products.take(triangle(self.dim)[0])

    def weighted_sum(self, weights: Array, workers: Workers = SERIAL) -> Array:
        """The sum of weights_j S_j."""
        view = self.view
        size = self.data.size // self.n_freq
        blocks = block_slices(self.n_freq, size, 8 * self.dim**2 // size)
        parts = workers.stream(
            lambda block: float64.weighted_matrix(view, weights, block.start, block.stop), blocks
        )
        return sum(parts, next(parts))

    def diagonals(self) -> Array:
        """(dim, F): the spectrum of each coordinate."""
        if self.packed:
            return np.maximum(self.data[:, 0, triangle(self.dim)[1].diagonal()].T, 0)
        return np.einsum("jri,jri->ij", self.data, self.data)

    def copy(self) -> "Cospectrum":
        return Cospectrum(self.data.copy(), self.dim, self.packed)

    def as_packed(self, workers: Workers = SERIAL, plus: Array | None = None) -> "Cospectrum":
        """In packed form, added to a copy of the packed data `plus` if that is given."""
        if self.packed:
            return self
        shape = (self.n_freq, 1, self.dim * (self.dim + 1) // 2)
        check_memory(shape, 8, "The packed spectrum", "Use fewer series or fewer frequencies.")
        total = Cospectrum(np.zeros(shape) if plus is None else plus.copy(), self.dim, packed=True)
        source, target = self.view, total.view
        workers.map(lambda at: float64.add_packed(source, target, at.start, at.stop), self.blocks)
        return total

    def compact(self, workers: Workers = SERIAL) -> "Cospectrum":
        """In whichever form is smaller."""
        return self.as_packed(workers) if packed_is_smaller(self.data.shape[1], self.dim) else self

    def leading(self, dim: int) -> "Cospectrum":
        """A copy, of the first `dim` coordinates alone."""
        width = dim * (dim + 1) // 2 if self.packed else dim
        return Cospectrum(self.data[:, :, :width].copy(), dim, self.packed).compact()

    def select_band(self, band: slice | None) -> "Cospectrum":
        return Cospectrum(self.data[band].copy(), self.dim, self.packed) if band else self

    def smooth(self, halves: list[int], n_fft: int, workers: Workers = SERIAL) -> "Cospectrum":
        """After a moving average over frequency."""
        depth = self.data.shape[1] * (2 * sum(halves) + 1)
        if self.packed or packed_is_smaller(depth, self.dim):
            shape = (self.n_freq, self.dim, (self.dim + 1) // 2)
            check_memory(shape, 16, "The smoothed spectrum", "Use Welch's estimator, not spans.")
            data = moving_average(self.as_packed(workers).data, halves, n_fft)
            return Cospectrum(data, self.dim, packed=True)
        check_memory(
            (self.n_freq, depth, self.dim), 8, "The smoothed spectrum", "Narrow the spans."
        )
        weights, (rows, _) = span_weights(halves), neighbours(n_fft, sum(halves))
        factors = self.data[np.lib.stride_tricks.sliding_window_view(rows, len(weights))]
        factors *= np.sqrt(weights)[:, None, None]
        return Cospectrum.from_factors(np.ascontiguousarray(factors.reshape(-1, depth, self.dim)))

    def apply_weights(self, weights: Array) -> None:
        """S_j <- weights_j S_j, in each spectrum of a stack."""
        stack = self.data.reshape(-1, len(weights), *self.data.shape[1:])
        stack *= (weights if self.packed else np.sqrt(weights))[:, None, None]

    def transform(self, matrix: Array, workers: Workers = SERIAL) -> None:
        """S_j <- matrix' S_j matrix."""
        view, axes = self.view, np.ascontiguousarray(matrix.T)
        width = len(axes) * (len(axes) + 1) // 2 if self.packed else len(axes)
        new = self.data if len(axes) == self.dim else np.empty((*self.data.shape[:2], width))

        def change(block: slice) -> None:
            new[block] = float64.in_other_axes(view, axes, block.start, block.stop)

        workers.map(change, self.blocks)
        self.data, self.dim = new, len(axes)
