"""Measure how far each series is from returning to its mean."""

import math

import numpy as np

from .._data.rows import Rows
from .._types import FloatArray


def measure_persistence(rows: Rows) -> FloatArray:
    """Return roughly each series' autocorrelation at a lag of sqrt(T) / 2. NaN is skipped.

    It is near 1 for a random walk or a trend, and 0 for a series that soon returns to its mean. It
    is also 0 if the stretches are too short to tell, or if the last has no change to go on from.
    """
    lag = max(math.isqrt(rows.count) // 2, 1)
    values = rows.read()
    moves = (values[lag:] - values[:-lag])[rows.positions[lag:] >= lag]
    if len(moves) < rows.count / 2 or rows.lengths[-1] < 2:
        return np.zeros(rows.width)

    # A move has the mean square 2 variance (1 - autocorrelation). A series that is constant, or
    # has no move between two of its values, gets NaN here, which `fmax` turns into 0.
    with np.errstate(invalid="ignore", divide="ignore"):
        variances = _mean_of_observed(np.square(values - _mean_of_observed(values)))
        ratios = _mean_of_observed(np.square(moves)) / (
            2 * np.where(variances > 0, variances, np.nan)
        )
    persistence: FloatArray = np.fmax(1 - ratios, 0)
    return persistence


def _mean_of_observed(values: FloatArray) -> FloatArray:
    """Return each column's mean without NaN. Unlike `np.nanmean`, this never warns."""
    means: FloatArray = np.nansum(values, axis=0) / np.count_nonzero(~np.isnan(values), axis=0)
    return means
