"""Series that are mostly a few spikes. Their spectrum has ripples, which would pass for a cycle."""

import numpy as np
from scipy import fft

from .._types import Array

_ONE_ROW_IN, _SHARE = 50, 0.55  # those rows have 14% of Gaussian noise's variance
_RECURS = 0.52  # the squares of m equal spikes at even steps have an autocorrelation of 1 - 1 / m


def are_spiky(values: Array) -> Array:
    """(T, n) -> (n,). Spikes that recur at even steps are a cycle, and do not count."""
    n_rows, few = len(values), len(values) // _ONE_ROW_IN
    squares = np.square(values - np.median(values, axis=0))
    largest = np.partition(squares, -few, axis=0)[n_rows - few :]
    flags: Array = largest.sum(axis=0) > _SHARE * squares.sum(axis=0)
    for k in np.flatnonzero(flags):
        power = np.abs(fft.rfft(squares[:, k] / squares[:, k].max(), 2 * n_rows)) ** 2
        products = fft.irfft(power)[:n_rows]
        flags[k] = products[few:].max() < _RECURS * products[0]
    return flags
