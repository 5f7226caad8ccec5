"""An autoregression for each of many series, and how well it forecasts other rows."""

import math
from typing import Any

import numpy as np

from .._data.rows import Rows
from .._kernels import float64
from .._spectra.autoregressive import select_order
from .._types import Array
from .ljung_box import autocorrelations


def yule_walker(rows: Rows, penalty: float = 2) -> Array:
    """(order, n): each series' coefficients for lags 1, 2, ..., and zeros beyond its own order.

    `penalty` is that of `select_order`. This is the yardstick for components. Forecasts use
    Burg's recursion, which is less damped.
    """
    most = min(int(10 * math.log10(rows.count)), rows.count // 5, max(rows.lengths) - 1)
    correlations = np.nan_to_num(autocorrelations(rows, most)[1:])  # a constant series has none
    partials = float64.levinson_partials(np.ascontiguousarray(correlations.T))
    return select_order(partials, rows.count, penalty)[0]


def extrapolate(recent: Array, coefficients: Array, steps: int) -> Array:
    """(steps, n): the autoregressions carried on from (at least order, n) centred rows."""
    order = len(coefficients)
    path = np.concatenate([recent[len(recent) - order :], np.empty((steps, recent.shape[1]))])
    for step in range(steps):
        path[order + step] = (coefficients[::-1] * path[step : order + step]).sum(axis=0)
    return path[order:]


def impulse_responses(coefficients: Array, steps: int) -> Array:
    """(steps, n): what a unit shock is still worth after 0, 1, ... steps."""
    shock = np.zeros((len(coefficients) + 1, coefficients.shape[1]))
    shock[-1] = 1
    return np.concatenate([shock[-1:], extrapolate(shock, coefficients, steps - 1)])


def one_step_errors(centred: Array, coefficients: Array, ages: Array, chosen: slice) -> Array:
    """Of the `chosen` rows of (T, n) series. Before a stretch begins, a series is at its mean."""
    errors = centred[chosen].copy()
    for lag, slopes in enumerate(coefficients, 1):
        earlier = centred.take(np.arange(chosen.start, chosen.stop) - lag, axis=0, mode="clip")
        earlier[ages[chosen] < lag] = 0
        errors -= slopes * earlier
    return errors


def has_enough_lags(ages: Array, order: int) -> Array:
    """Early in a stretch an autoregression lacks its past, and its errors are too large."""
    return ages >= min(order, np.median(ages) / 2)


def forecast_r2(rows: Rows, training: Rows, tested: slice, is_seen: Any = True) -> Array:
    """(n,): the share of the tested rows' squares about the training mean that an autoregression
    of the `training` rows explains, one step ahead. NaN where there is nothing to explain.
    Cells that were filled do not count, if `is_seen` flags the others."""
    centred = rows.read() - training.read().mean(axis=0)
    errors = one_step_errors(centred, yule_walker(training), rows.ages, tested)
    seen = np.broadcast_to(is_seen, centred.shape)[tested]
    with np.errstate(invalid="ignore", divide="ignore"):
        r2: Array = 1 - np.sum(errors**2 * seen, axis=0) / np.sum(
            centred[tested] ** 2 * seen, axis=0
        )
    return np.where(np.isfinite(r2), r2, np.nan)
