"""What a planner asks of a series: its kind, and its error beside its level."""

import math

import numpy as np

from .._spectra.autoregressive import burg
from .._types import Array

KINDS = ("ended", "new", "intermittent", "trend", "cycle", "persistent", "noise")
ZERO_KINDS = KINDS[:3]
STEP_KINDS = KINDS[:2]  # whose score comes from a step to zero or from it
_LEAST_SILENCE, _LEAST_SALES, _BY_CHANCE = 6, 3, 0.01
_LONGEST_INTERVAL = 1.32  # between sales, on average (Syntetos, Boylan and Croston, 2005)
_MOST_LAGS = 16


def classify_by_zeros(columns: Array) -> Array:
    """Of (T, count): the place in KINDS of one of BY_ZEROS, or else NaN."""
    n_rows, is_sale = len(columns), columns > 0
    found, n_sales = np.full(columns.shape[1], np.nan), is_sale.sum(axis=0)
    if not len(some := np.flatnonzero((n_sales < n_rows) & (columns.min(axis=0) == 0))):
        return found
    is_sale, n_sales, rows = is_sale[:, some], n_sales[some], np.arange(n_rows)[:, None]
    before, after = is_sale.argmax(axis=0), is_sale[::-1].argmax(axis=0)
    silence = rows - np.maximum.accumulate(np.where(is_sale | (rows < before), rows, 0))
    longest = np.where(rows < n_rows - after, silence, 0).max(axis=0)
    rate = (n_sales - 1) / np.maximum(n_rows - before - after - 1, 1)

    def is_telling(run: Array, least: float) -> Array:
        is_long = (run >= least) & (run > longest) & ((1 - rate) ** run < _BY_CHANCE)
        return is_long & (n_sales >= _LEAST_SALES)

    is_ended, is_new = (
        is_telling(after, _LEAST_SILENCE),
        is_telling(before, max(_LEAST_SILENCE, n_rows / 10)),
    )
    found[some] = np.select(
        [is_ended, is_new, n_rows > _LONGEST_INTERVAL * n_sales], [0, 1, 2], np.nan
    )
    return found


def classify_series(by_zeros: Array, passes: Array, trending: Array, periods: Array) -> Array:
    places = np.select(
        [~np.isnan(by_zeros), ~passes, trending, np.isfinite(periods)], [by_zeros, 6, 3, 4], 5
    )
    return np.array(KINDS)[places.astype(int)]


def relative_errors(columns: Array, ages: Array) -> Array:
    """Of (T, count): the one-step error of an autoregression, over the mean. NaN for a series with
    a negative value. `ages` counts the rows since a gap."""
    errors, n_rows = np.full(columns.shape[1], np.nan), len(columns)
    if len(some := np.flatnonzero(columns.min(axis=0) >= 0)):
        levels = columns[:, some] / columns[:, some].max(axis=0)
        centred = levels / levels.mean(axis=0) - 1
        slopes, left = burg(
            centred, min(int(10 * math.log10(n_rows)), n_rows // 5, _MOST_LAGS), ages
        )
        n_fitted = 1 + np.count_nonzero(slopes, axis=0)  # for Akaike's final prediction error
        variances = left * np.square(centred).mean(axis=0)
        errors[some] = np.sqrt(variances * (n_rows + n_fitted) / (n_rows - n_fitted))
    return errors
