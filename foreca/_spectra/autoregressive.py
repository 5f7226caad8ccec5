"""Fit autoregressions by Burg's recursion, choose their order, and compute their spectrum."""

import math

import numpy as np
from scipy import fft

from .._kernels import float64
from .._types import Array

# What AIC charges for each coefficient.
_AIC_PENALTY = 2
# The estimator "ar" tries orders up to this many times log10(T).
_ORDERS_PER_DECADE = 10


def burg(
    centred: Array, max_order: int, positions: Array | None = None, pooled: bool = False
) -> tuple[Array, Array]:
    """Fit an autoregression to each series, with the order of least AIC.

    Parameters
    ----------
    centred : (T, n) array
        The series, less their means.
    max_order : int
        The highest order to try.
    positions : (T,) array, optional
        For each row, the number of rows since the last gap. No lag reaches over a gap.
    pooled : bool
        Fit one autoregression to all the series, which count alike. The results then have n = 1.

    Returns
    -------
    coefficients : (order, n) array
        For lags 1, 2, ..., with zeros beyond the order of each series.
    residual_share : (n,) array
        The share of each series' variance that its autoregression leaves unexplained.
    """
    norms = np.sqrt(np.einsum("ti,ti->i", centred, centred))
    divisors = np.where(norms > 0, norms, 1)
    series = np.ascontiguousarray((centred / divisors).T)
    if positions is None:
        positions = np.arange(len(centred))
    partials = float64.burg_partials(series, positions, max_order, pooled)
    n_obs = centred.size if pooled else len(centred)
    return select_order(partials, n_obs)


def select_order(partials: Array, n_obs: int, penalty: float = _AIC_PENALTY) -> tuple[Array, Array]:
    """Choose each series' order from its partial autocorrelations, which are (n, max_order).

    The order minimises ``n_obs * log(residual variance) + penalty * order``, which by default is
    AIC. Returns the coefficients and the residual shares, in the form that `burg` describes.
    """
    n_series, max_order = partials.shape
    orders = np.arange(max_order + 1)
    residual_shares = np.ones((n_series, max_order + 1))
    np.maximum(
        np.cumprod(1 - partials**2, axis=1),
        float64.MIN_RESIDUAL_VARIANCE,
        out=residual_shares[:, 1:],
    )
    criterion = n_obs * np.log(residual_shares) + penalty * orders
    best_orders = criterion.argmin(axis=1)

    highest_order = best_orders.max(initial=0)
    is_used = orders[:highest_order] < best_orders[:, np.newaxis]
    used_partials = np.where(is_used, partials[:, :highest_order], 0)
    coefficients = float64.partials_to_coefficients(used_partials).T
    return coefficients, residual_shares[np.arange(n_series), best_orders]


def autoregressive_power(series: Array) -> Array:
    """Return the spectrum of the autoregression of one centred series.

    It is evaluated at ceil(T / 2) evenly spaced frequencies, up to half a cycle per row.
    """
    n_rows = len(series)
    max_order = min(n_rows - 1, int(_ORDERS_PER_DECADE * math.log10(n_rows)))
    coefficients, residual_shares = burg(series[:, np.newaxis], max_order)

    polynomial = np.r_[1, -coefficients[:, 0]]
    n_fft = n_rows + n_rows % 2
    response = np.abs(fft.rfft(polynomial, n_fft)[1:]) ** 2
    innovation_power = residual_shares[0] * (series @ series) / n_rows**2
    power: Array = innovation_power / response.clip(float64.MIN_RESIDUAL_VARIANCE**2)
    return power
