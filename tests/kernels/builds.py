"""Every build that this processor can run, and awkward spectra to give them."""

import numpy as np
import pytest
from hypothesis import strategies as st

from foreca._kernels import INSTRUCTION_SETS, load


def _parametrize_builds(*precisions):
    """Return a mark that runs a test with each module of these precisions as `kernels`."""
    names = [f"{precision}_{isa}" for precision in precisions for isa in INSTRUCTION_SETS]
    modules = list(map(load, names))
    return pytest.mark.parametrize("kernels", modules, ids=names)


every_build = _parametrize_builds("float64", "float32")
every_float64 = _parametrize_builds("float64")
every_float32 = _parametrize_builds("float32")
seeds = st.integers(0, 2**32 - 1)
lengths = st.sampled_from([1, 2, 3, 7, 8, 9, 15, 17, 31, 64, 65, 131, 257, 601])
dims = st.sampled_from([1, 2, 3, 5, 7, 8, 9, 13, 16, 17, 33])


def packed(matrices):
    """Return the lower triangle of each matrix, row after row."""
    rows, columns = np.tril_indices(matrices.shape[-1])
    return np.ascontiguousarray(matrices[..., rows, columns])


class Case:
    """Hold random spectral matrices that sum to the identity, and a prior for them.

    Their tiles are made with `n_deflated` more coordinates, which are then deflated away.
    """

    def __init__(self, n_freq, depth, dim, is_packed, n_deflated, seed):
        self.rng = np.random.default_rng(seed)
        self.dim = dim
        self.is_packed = is_packed
        self.n_freq = max(n_freq, dim // depth + 2)
        self.n_deflated = n_deflated
        rows = self.rng.standard_normal((self.n_freq, depth, dim))
        self.set_factors(rows * self.rng.lognormal(size=(self.n_freq, 1, 1)))
        self.slope = 0.99 * self.n_freq
        self.floor = self.rng.uniform(0.005, 0.015, self.n_freq)
        self.floor *= 0.01 / self.floor.mean()

    def set_factors(self, rows):
        """Take rows (F, depth, dim) as the factors, after whitening them."""
        self.factors = np.linalg.qr(rows.reshape(-1, self.dim))[0].reshape(rows.shape)
        self.matrices = self.factors.swapaxes(1, 2) @ self.factors
        self.data = self.to_storage(self.factors)

    def to_storage(self, factors):
        """Return the data of the matrices with these factors, in this case's form."""
        data = packed(factors.swapaxes(1, 2) @ factors)[:, None] if self.is_packed else factors
        return np.ascontiguousarray(data)

    def view(self, kernels):
        """Return the matrices as the kernels' `SpectralMatrices`."""
        return kernels.SpectralMatrices(self.data, self.dim, self.is_packed)

    def tiles(self, kernels, scheduler=None):
        """Return the matrices as the kernels' `Tiles`."""
        wider = np.pad(self.factors, ((0, 0), (0, 0), (0, self.n_deflated)), constant_values=0.1)
        data = self.to_storage(wider)
        tiles = kernels.Tiles(self.n_freq, data.shape[1], wider.shape[2], self.is_packed, scheduler)
        tiles.fill(data)
        for dim in range(wider.shape[2], self.dim, -1):
            tiles.reflect(np.eye(dim)[-1])
        return tiles

    def objective(self, kernels, kind="Objective"):
        """Return an objective of the named class, on new tiles."""
        return getattr(kernels, kind)(self.tiles(kernels), self.slope, self.floor)

    def units(self, count):
        """Return random unit vectors (count, dim)."""
        vectors = self.rng.standard_normal((count, self.dim))
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def gain_and_gradient(self, v):
        """Return the gain and its gradient on the sphere, by plain NumPy."""
        q = self.slope * (self.matrices @ v @ v) + self.floor
        gradient = 2 * self.slope / self.n_freq * (np.log(q) @ (self.matrices @ v))
        return np.mean(q * np.log(q)), gradient - (gradient @ v) * v


cases = st.builds(
    Case, lengths, st.sampled_from([1, 2, 3, 14]), dims, st.booleans(), st.integers(0, 3), seeds
)
