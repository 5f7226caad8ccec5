"""Find the series that are mostly a few spikes.

The spectrum of such a series has ripples, which would pass for a cycle.
"""

import numpy as np
from scipy import fft

from .._types import BoolArray, FloatArray

_ROWS_PER_SPIKE = 50  # the largest one row in so many is taken as the spikes
# Of the variance, which those rows must hold. In Gaussian noise they hold 14%.
_MIN_SPIKE_SHARE = 0.55
# The autocorrelation of the squares from which spikes count as recurring. For m equal spikes at
# even steps it is 1 - 1 / m, so two are not enough.
_MIN_RECURRENCE = 0.52


def are_spiky(values: FloatArray) -> BoolArray:
    """Flag the columns of (T, n) whose variance lies mostly in a few rows.

    Spikes that recur at even steps are a cycle, and do not count.
    """
    n_rows = len(values)
    n_spikes = n_rows // _ROWS_PER_SPIKE
    squares = np.square(values - np.median(values, axis=0))
    largest = np.partition(squares, -n_spikes, axis=0)[n_rows - n_spikes :]
    is_spiky: BoolArray = largest.sum(axis=0) > _MIN_SPIKE_SHARE * squares.sum(axis=0)
    for column in np.flatnonzero(is_spiky):
        if _spikes_recur(squares[:, column], min_lag=n_spikes):
            is_spiky[column] = False
    return is_spiky


def _spikes_recur(squares: FloatArray, min_lag: int) -> bool:
    """Tell whether one series' squares have a high autocorrelation at `min_lag` or beyond."""
    n_rows = len(squares)
    # Padding to twice the length keeps the lagged products from wrapping round.
    power = np.abs(fft.rfft(squares / squares.max(), 2 * n_rows)) ** 2
    lag_products = fft.irfft(power)[:n_rows]
    return bool(lag_products[min_lag:].max() >= _MIN_RECURRENCE * lag_products[0])
