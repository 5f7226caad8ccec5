"""Smoothing of a spectrum by a penalised regression spline: Gamma likelihood, log link, REML."""

from functools import lru_cache

import numpy as np

from .._kernels import float64
from .._types import Array

_BASIS_SIZE = 10
_MOST_KNOTS = 200


def smooth_with_spline(power: Array) -> Array:
    level = power.mean()
    if len(power) < 4 or level == 0:
        return power
    y = np.maximum(power / level, 1e-12)  # a Gamma variable is never zero
    return level * np.exp(float64.GammaSpline(_thin_plate_basis(len(y)), y).log_curve())


@lru_cache(maxsize=4)
def _thin_plate_basis(n_freq: int) -> Array:
    """As rows: a constant, a line, and the smoothest cubic splines, with a penalty of sum(c^2)."""
    x, knots = np.linspace(-1, 1, n_freq), np.linspace(-1, 1, min(n_freq, _MOST_KNOTS))
    values, vectors = np.linalg.eigh(np.abs(knots[:, None] - knots) ** 3)
    leading = np.argsort(-np.abs(values))[:_BASIS_SIZE]
    values, vectors = values[leading], vectors[:, leading]
    # The radial part must be orthogonal to the lines, which have no penalty.
    free = np.linalg.qr(vectors.T @ np.vander(knots, 2), mode="complete")[0][:, 2:]
    roughness, axes = np.linalg.eigh((free.T * values) @ free)
    weights = vectors @ free @ axes / np.sqrt(roughness)
    parts = np.array_split(x, 1 + n_freq // 4096)
    radial = np.vstack([np.abs(part[:, None] - knots) ** 3 @ weights for part in parts])
    return np.ascontiguousarray(np.vstack([np.ones(n_freq), x, radial.T]))
