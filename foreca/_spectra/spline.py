"""Smoothing of a spectrum by a penalised regression spline: Gamma likelihood, log link, REML."""

import math
from functools import lru_cache

import numpy as np

from .._types import Array

_BASIS_SIZE = 10
_MOST_KNOTS = 200
_MOST_ROUNDS = 200


def spline_smoothed(power: Array) -> Array:
    """Newton steps on the coefficients alternate with Fellner-Schall steps on the smoothness."""
    level = power.mean()
    if len(power) < 4 or level == 0:
        return power
    y = np.maximum(power / level, 1e-12)  # a Gamma variable is never zero
    basis = _thin_plate_basis(len(y))
    penalised = np.arange(basis.shape[1]) >= 2
    saturated = len(y) + np.log(y).sum()

    def half_deviance(coefficients: Array) -> float:
        fitted = np.clip(basis @ coefficients, -100, 100)
        wiggle = coefficients[2:] @ coefficients[2:]
        return float((y * np.exp(-fitted) + fitted).sum() - saturated + stiffness * wiggle / 2)

    coefficients, stiffness = np.zeros(basis.shape[1]), 1.0
    for _ in range(_MOST_ROUNDS):
        ratio = y * np.exp(-basis @ coefficients)
        inverse = np.linalg.inv((basis.T * ratio) @ basis + np.diag(stiffness * penalised + 1e-10))
        step = inverse @ (basis.T @ (ratio - 1) - stiffness * penalised * coefficients)
        before = half_deviance(coefficients)
        while (after := half_deviance(coefficients + step)) > before + 1e-9:
            step /= 2
        coefficients += step

        freedom = max(penalised.sum() - stiffness * inverse.diagonal()[2:].sum(), 1e-12)
        wiggle = coefficients[2:] @ coefficients[2:] + 1e-300
        wanted = _dispersion(after / (len(y) - 2)) * freedom / wiggle
        change = min(max(float(wanted) / stiffness, 0.1), 10)
        stiffness = min(max(stiffness * change, 1e-8), 1e12)
        if np.abs(basis @ step).max() < 1e-7:
            break
    smooth: Array = level * np.exp(basis @ coefficients)
    return smooth


def _dispersion(mean_half_deviance: float) -> float:
    """1 / shape of a Gamma distribution: a closed form close to its maximum likelihood."""
    s = max(mean_half_deviance, 1e-12)
    return 12 * s / (3 - s + math.sqrt((s - 3) ** 2 + 24 * s))


@lru_cache(maxsize=4)
def _thin_plate_basis(n_freq: int) -> Array:
    """A constant, a line, and the smoothest cubic splines, scaled to a penalty of sum(c^2)."""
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
    return np.column_stack([np.ones(n_freq), x, radial])
