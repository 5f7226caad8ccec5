"""The space that is left to search, and its spectrum."""

import math

import numpy as np
from scipy.linalg import lapack

from .._algebra.whitener import sum_of_squares
from .._kernels import float64
from .._spectra.cospectrum import Cospectrum
from .._threads import Workers
from .._types import Array
from .tiled import TiledSpectrum

MOST_CANDIDATES = 10
WORST_CONDITION = 1e12


def slowness_weights(n_freq: int) -> Array:
    """The S_j with these weights sum to about the autocovariance at lag one."""
    return np.cos(np.arange(1, n_freq + 1) * (np.pi / n_freq))


class NoPowerError(ValueError):
    """The spectral matrices sum to a singular one."""


class Subspace:
    """Coordinates in which the spectral matrices sum to the identity; uses up `spectrum`.

    Tapers and the Nyquist term keep sum S_j from being exactly the covariance. Here v' S_j v sums
    to 1 for every unit v, so the search optimises just what `omega` reports. The axes are the slow
    features, fastest first, signed by the data: mixing the input's columns changes nothing here,
    and so not even the random starts.
    """

    def __init__(self, spectrum: Cospectrum, workers: Workers) -> None:
        n_freq, dim = spectrum.n_freq, spectrum.dim
        total = spectrum.weighted(np.ones(n_freq), workers)
        slowness = spectrum.weighted(slowness_weights(n_freq), workers)
        _, basis, failed = lapack.dsygvd(slowness.T, total.T, overwrite_a=True)
        if failed or not sum_of_squares(basis) * total.trace() < WORST_CONDITION * dim**2:
            raise NoPowerError
        basis *= np.copysign(1, basis[:, 0] @ spectrum.matrix_at(n_freq // 3) @ basis)
        self.spectrum, self.workers = TiledSpectrum(spectrum, basis, workers), workers
        spectrum.release()
        # Takes row vectors from whitened coordinates to ours, until a direction is removed.
        self.from_whitened: Array = total @ basis
        # The basis, the slow features and the candidates, stacked so that one reflection moves all.
        self._vectors = np.zeros((2 * dim + MOST_CANDIDATES, dim))
        self._vectors[:dim] = basis
        np.fill_diagonal(self._vectors[dim:], 1)
        self._rank, self._n_candidates = dim, 0

    @property
    def dim(self) -> int:
        return self.spectrum.exact.dim

    @property
    def basis(self) -> Array:
        """(rank, dim): our axes as columns, in whitened coordinates."""
        return self._vectors[: self._rank, : self.dim]

    @property
    def slow_features(self) -> Array:
        """(rank, dim): each slow feature of the whole space, projected onto this one."""
        return self._vectors[self._rank : 2 * self._rank, : self.dim]

    @property
    def candidates(self) -> Array:
        """(count, dim): directions that are known to be good, and will be used as starts."""
        return self._vectors[2 * self._rank : 2 * self._rank + self._n_candidates, : self.dim]

    @candidates.setter
    def candidates(self, vectors: Array) -> None:
        self._n_candidates = len(vectors)
        self.candidates[:] = vectors

    def direction(self, vector: Array) -> Array:
        """A (dim,) vector of ours, as a unit (rank,) vector in whitened coordinates."""
        direction = self.basis @ vector
        return direction / math.sqrt(direction @ direction)

    def remove(self, direction: Array) -> None:
        """Keep what is uncorrelated with a whitened `direction`: the v normal to basis' direction.

        A reflection turns that normal into the last axis, and leaves sum S_j the identity.
        """
        mirror = float64.reflect_onto_last_axis(direction @ self.basis, self._vectors)
        self.spectrum.deflate(mirror)
