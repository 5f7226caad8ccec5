"""Autoregressions by Burg's recursion with the order of least AIC, and their spectrum."""

import math

import numpy as np
from scipy import fft

from .._kernels import float64
from .._types import Array


def burg(
    centred: Array, most: int, ages: Array | None = None, pooled: bool = False
) -> tuple[Array, Array]:
    """Of (T, n) series: the coefficients for lags 1, 2, ..., (order, n), with zeros beyond each
    series' own order; and the share of each one's variance that is left, (n,).

    `ages` counts the rows since a gap, and no lag reaches over one. `pooled` series count alike
    and share one autoregression, so n is 1 in the result.
    """
    spread = np.sqrt(np.einsum("ti,ti->i", centred, centred))
    series = np.ascontiguousarray((centred / np.where(spread > 0, spread, 1)).T)
    ages = np.arange(len(centred)) if ages is None else ages
    partials = float64.burg_partials(series, ages, most, pooled)
    return select_order(partials, centred.size if pooled else len(centred))


def select_order(partials: Array, size: int, penalty: float = 2) -> tuple[Array, Array]:
    """From (n, most) partial correlations, what `burg` returns. Each series takes the order of
    least `size` log(variance) + `penalty` order, which by default is AIC."""
    count, most = partials.shape
    left, orders = np.ones((count, most + 1)), np.arange(most + 1)
    np.maximum(np.cumprod(1 - partials**2, axis=1), float64.LEAST_LEFT, out=left[:, 1:])
    best = (size * np.log(left) + penalty * orders).argmin(axis=1)
    longest = best.max(initial=0)
    kept = np.where(orders[:longest] < best[:, None], partials[:, :longest], 0)
    return float64.step_up(kept).T, left[np.arange(count), best]


def autoregressive_power(series: Array) -> Array:
    """For one centred series, at ceil(T / 2) even steps up to half a cycle."""
    n_rows = len(series)
    slopes, (left,) = burg(series[:, None], min(n_rows - 1, int(10 * math.log10(n_rows))))
    response = np.abs(fft.rfft(np.r_[1, -slopes[:, 0]], n_rows + n_rows % 2)[1:]) ** 2
    return left * (series @ series) / n_rows**2 / response.clip(float64.LEAST_LEFT**2)
