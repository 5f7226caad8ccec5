"""Fit an autoregression to each of many series, forecast with it, and measure its errors.

Coefficients have the shape (order, n). Row k holds those of lag k + 1, and a series has zeros
beyond its own order. The `positions` of rows count how many rows of the same gap-free stretch come
before each.
"""

import math

import numpy as np

from .._data.rows import Rows, as_floats
from .._kernels import float64
from .._spectra.autoregressive import select_order
from .._types import BoolArray, FloatArray, IntArray
from .ljung_box import autocorrelations

_LAGS_PER_DECADE = 10  # the order is at most 10 log10(T), as in R's `ar`
_MIN_ROWS_PER_LAG = 5  # which bounds the order of a short series


def default_max_order(n_rows: int, n_values: int | None = None) -> int:
    """Return the highest order that is worth trying on `n_rows` rows.

    If several series share one autoregression, `n_values` counts the values of them all.
    """
    if n_values is None:
        n_values = n_rows
    return min(int(_LAGS_PER_DECADE * math.log10(n_values)), n_rows // _MIN_ROWS_PER_LAG)


def yule_walker(rows: Rows, penalty: float = 2) -> FloatArray:
    """Return the Yule-Walker coefficients of each series, (order, n).

    `penalty` is the cost of each lag when `select_order` chooses the order; 2 gives AIC.

    Components are judged by this estimator. Forecasts use Burg's recursion instead, whose
    estimates are less damped.
    """
    coefficients, _ = select_order(_partial_autocorrelations(rows), rows.count, penalty)
    return coefficients


def unexplained_shares(rows: Rows) -> FloatArray:
    """Return the share of each series' variance that its autoregression leaves unexplained."""
    _, shares = select_order(_partial_autocorrelations(rows), rows.count)
    return shares


def _partial_autocorrelations(rows: Rows) -> FloatArray:
    """Return each series' partial autocorrelations up to the default order, (n, max_order)."""
    max_order = min(default_max_order(rows.count), max(rows.lengths) - 1)
    # A constant series has NaN for its autocorrelations, which count as zero.
    correlations = np.nan_to_num(autocorrelations(rows, max_order)[1:])
    return float64.levinson_partials(np.ascontiguousarray(correlations.T))


def extrapolate(recent: FloatArray, coefficients: FloatArray, steps: int) -> FloatArray:
    """Return the forecasts of the rows that follow `recent`, (steps, n).

    `recent` holds centred series, and has at least as many rows as the order.
    """
    order = len(coefficients)
    path = np.concatenate([recent[len(recent) - order :], np.empty((steps, recent.shape[1]))])
    for step in range(steps):
        path[order + step] = (coefficients[::-1] * path[step : order + step]).sum(axis=0)
    return path[order:]


def impulse_responses(coefficients: FloatArray, steps: int) -> FloatArray:
    """Return the effect of a unit shock on each series after 0, 1, ... steps, (steps, n)."""
    shock = np.zeros((len(coefficients) + 1, coefficients.shape[1]))
    shock[-1] = 1
    return np.concatenate([shock[-1:], extrapolate(shock, coefficients, steps - 1)])


def one_step_errors(
    centred: FloatArray, coefficients: FloatArray, positions: IntArray, chosen: slice
) -> FloatArray:
    """Return the errors of forecasting the `chosen` rows of (T, n) series one step ahead.

    Before a stretch begins, each series is taken to be at its mean.
    """
    # One column of coefficients may stand for all the series.
    slopes = np.broadcast_to(coefficients, (len(coefficients), centred.shape[1]))
    return float64.one_step_errors(
        as_floats(centred, "C"),
        np.ascontiguousarray(slopes),
        np.asarray(positions, np.intp),
        chosen.start,
        chosen.stop,
    )


def has_enough_lags(positions: IntArray, order: int) -> BoolArray:
    """Flag the rows that have enough rows before them for their errors to be typical.

    Early in a stretch an autoregression lacks its past, so its errors are too large. The demand is
    at most half the median age, so that short stretches still keep most of their rows.
    """
    has_enough: BoolArray = positions >= min(order, np.median(positions) / 2)
    return has_enough


def forecast_r2(
    rows: Rows, training: Rows, tested: slice, is_observed: BoolArray | bool = True
) -> FloatArray:
    """Return each series' R^2 one step ahead on the `tested` rows, (n,).

    This is the share of their squares about the training mean that an autoregression of the
    `training` rows explains. It is NaN where there is nothing to explain. Only the cells that
    `is_observed` flags count, so that imputed ones can be left out.
    """
    centred = rows.read() - training.read().mean(axis=0)
    errors = one_step_errors(centred, yule_walker(training), rows.positions, tested)
    is_counted = np.broadcast_to(is_observed, centred.shape)[tested]
    with np.errstate(invalid="ignore", divide="ignore"):
        error_squares = np.sum(errors**2 * is_counted, axis=0)
        total_squares = np.sum(centred[tested] ** 2 * is_counted, axis=0)
        r2 = 1 - error_squares / total_squares
    return np.where(np.isfinite(r2), r2, np.nan)
