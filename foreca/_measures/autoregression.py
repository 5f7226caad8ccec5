"""An autoregression for each of many series, and how well it forecasts other rows."""

import math

import numpy as np

from .._inputs.rows import Rows
from .._types import Array
from .ljung_box import autocorrelations


def yule_walker(rows: Rows) -> Array:
    """(order, n): each series' coefficients for lags 1, 2, ..., at its own order of least AIC.

    Levinson's recursion runs on all the series at once. Beyond its order a column is zero.
    """
    n_rows = rows.count
    most = min(int(10 * math.log10(n_rows)), n_rows // 5, max(rows.lengths) - 1)
    correlations = np.nan_to_num(autocorrelations(rows, most))  # none for a constant series
    slopes, best = np.zeros((2, most, rows.width))
    variance, least_aic = np.ones(rows.width), np.zeros(rows.width)
    for order in range(1, most + 1):
        earlier = slopes[: order - 1]
        expected = np.einsum("ki,ki->i", earlier, correlations[order - 1 : 0 : -1])
        partial = (correlations[order] - expected) / variance
        earlier -= partial * earlier[::-1]
        slopes[order - 1] = partial
        variance *= 1 - partial**2
        aic = n_rows * np.log(variance) + 2 * order
        np.copyto(best, slopes, where=aic < least_aic)
        least_aic = np.minimum(aic, least_aic)
    return np.asarray(best[: np.flatnonzero(best.any(axis=1)).max(initial=-1) + 1])


def one_step_errors(centred: Array, coefficients: Array, ages: Array, chosen: slice) -> Array:
    """Of the `chosen` rows of (T, n) series. Before a stretch begins, a series is at its mean."""
    errors = centred[chosen].copy()
    for lag, slopes in enumerate(coefficients, 1):
        earlier = centred.take(np.arange(chosen.start, chosen.stop) - lag, axis=0, mode="clip")
        earlier[ages[chosen] < lag] = 0
        errors -= slopes * earlier
    return errors


def forecast_r2(rows: Rows, training: Rows, tested: slice) -> Array:
    """(n,): the share of the tested rows' squares about the training mean that an autoregression
    of the `training` rows explains, one step ahead. NaN where there is nothing to explain."""
    centred = rows.read() - training.read().mean(axis=0)
    errors = one_step_errors(centred, yule_walker(training), rows.ages, tested)
    with np.errstate(invalid="ignore", divide="ignore"):
        r2: Array = 1 - np.square(errors).sum(axis=0) / np.square(centred[tested]).sum(axis=0)
    return np.where(np.isfinite(r2), r2, np.nan)
