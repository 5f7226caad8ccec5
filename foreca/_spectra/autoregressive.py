"""Autoregressions by Burg's recursion with the order of least AIC, and their spectrum."""

import math

import numpy as np
from scipy import fft

from .._kernels import float64
from .._types import Array

_EXACT_FIT = 1e-15  # share of the variance left, at which further orders would model rounding


def burg(
    centred: Array, most: int, ages: Array | None = None, pooled: bool = False
) -> tuple[Array, Array]:
    """Of (T, n) series: the coefficients for lags 1, 2, ..., (order, n), with zeros beyond each
    series' own order; and the share of each one's variance that is left, (n,).

    `ages` counts the rows since a gap, and no lag reaches over one. `pooled` series count alike
    and share one autoregression, so n is 1 in the result.
    """
    spread = np.sqrt(np.einsum("ti,ti->i", centred, centred))
    forward = np.ascontiguousarray((centred / np.where(spread > 0, spread, 1)).T)
    backward, partial = forward.copy(), np.zeros(1)
    ages = np.arange(len(centred)) if ages is None else ages
    width, size = (1, centred.size) if pooled else (centred.shape[1], len(centred))
    slopes, best = np.zeros((2, most, width))
    left, best_left = np.ones((2, width))
    least_aic = np.zeros(width)
    for order in range(1, most + 1):
        partial, (broken,) = np.full(len(spread), partial), (ages[order:] < order).nonzero()
        sums = float64.lattice_stage(forward, backward, order - 1, partial, broken)
        products, energy = sums.sum(axis=1, keepdims=True) if pooled else sums
        partial = 2 * products / np.where((left > _EXACT_FIT) & (energy > 0), energy, np.inf)
        slopes[: order - 1] -= partial * slopes[: order - 1][::-1]
        slopes[order - 1] = partial
        left = np.maximum(left * (1 - partial**2), _EXACT_FIT)
        aic = size * np.log(left) + 2 * order
        is_best = aic < least_aic
        best[:, is_best], best_left[is_best] = slopes[:, is_best], left[is_best]
        least_aic[is_best] = aic[is_best]
    return best[: np.flatnonzero(best.any(axis=1)).max(initial=-1) + 1], best_left


def autoregressive_power(series: Array) -> Array:
    """For one centred series, at ceil(T / 2) even steps up to half a cycle."""
    n_rows = len(series)
    slopes, (left,) = burg(series[:, None], min(n_rows - 1, int(10 * math.log10(n_rows))))
    response = np.abs(fft.rfft(np.r_[1, -slopes[:, 0]], n_rows + n_rows % 2)[1:]) ** 2
    power: Array = left * (series @ series) / n_rows**2 / np.maximum(response, _EXACT_FIT**2)
    return power
