"""Every build that this processor can run, and awkward spectra to give them."""

import numpy as np
import pytest
from hypothesis import strategies as st

from foreca._kernels import INSTRUCTION_SETS, load


def _builds(*precisions):
    names = [f"{precision}_{isa}" for precision in precisions for isa in INSTRUCTION_SETS]
    modules = list(map(load, names))
    return pytest.mark.parametrize("kernels", modules, ids=names)


every_build = _builds("float64", "float32")
every_float64 = _builds("float64")
every_float32 = _builds("float32")
seeds = st.integers(0, 2**32 - 1)
lengths = st.sampled_from([1, 2, 3, 7, 8, 9, 15, 17, 31, 64, 65, 131, 257, 601])
dims = st.sampled_from([1, 2, 3, 5, 7, 8, 9, 13, 16, 17, 33])


def packed(matrices):
    rows, columns = np.tril_indices(matrices.shape[-1])
    return np.ascontiguousarray(matrices[..., rows, columns])


class Case:
    """Random matrices that sum to the identity. Their tiles once had `spare` more coordinates."""

    def __init__(self, n_freq, depth, dim, is_packed, spare, seed):
        self.rng, self.dim, self.is_packed = np.random.default_rng(seed), dim, is_packed
        self.n_freq, self.spare = max(n_freq, dim // depth + 2), spare
        rows = self.rng.standard_normal((self.n_freq, depth, dim))
        self.set_factors(rows * self.rng.lognormal(size=(self.n_freq, 1, 1)))
        self.slope, self.floor = 0.99 * self.n_freq, self.rng.uniform(0.005, 0.015, self.n_freq)
        self.floor *= 0.01 / self.floor.mean()

    def set_factors(self, rows):
        self.factors = np.linalg.qr(rows.reshape(-1, self.dim))[0].reshape(rows.shape)
        self.matrices = self.factors.swapaxes(1, 2) @ self.factors
        self.data = self.stored(self.factors)

    def stored(self, factors):
        data = packed(factors.swapaxes(1, 2) @ factors)[:, None] if self.is_packed else factors
        return np.ascontiguousarray(data)

    def view(self, kernels):
        return kernels.SpectralMatrices(self.data, self.dim, self.is_packed)

    def tiles(self, kernels, team=None):
        wider = np.pad(self.factors, ((0, 0), (0, 0), (0, self.spare)), constant_values=0.1)
        data = self.stored(wider)
        tiles = kernels.Tiles(self.n_freq, data.shape[1], wider.shape[2], self.is_packed, team)
        tiles.fill(data)
        for dim in range(wider.shape[2], self.dim, -1):
            tiles.reflect(np.eye(dim)[-1])
        return tiles

    def objective(self, kernels, kind="Objective"):
        return getattr(kernels, kind)(self.tiles(kernels), self.slope, self.floor)

    def units(self, count):
        vectors = self.rng.standard_normal((count, self.dim))
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def gain_and_gradient(self, v):
        q = self.slope * (self.matrices @ v @ v) + self.floor
        gradient = 2 * self.slope / self.n_freq * (np.log(q) @ (self.matrices @ v))
        return np.mean(q * np.log(q)), gradient - (gradient @ v) * v


cases = st.builds(
    Case, lengths, st.sampled_from([1, 2, 3, 14]), dims, st.booleans(), st.integers(0, 3), seeds
)
