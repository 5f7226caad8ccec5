"""Tell whether a spectral peak is a harmonic of a longer cycle.

A spike in every seventh row has equal lines at the periods 7, 3.5 and 2.33, and chance decides
which is highest. Such evenly spaced lines are called a comb. The cycle is its first line, the
fundamental.
"""

import numpy as np

from .._types import BoolArray, FloatArray, IntArray

_MAX_HARMONIC = 183  # the highest of a yearly pattern in daily rows
_MIN_SPACING = 2.5  # between the lines of a comb, in units of a line's half width
_MIN_CONTRAST = 6  # a line's power over the mean power on each side of it
# The lines below a peak must together have this share of its power. A differenced spike has 0.38
# or more.
_MIN_POWER_SHARE = 1 / 3


def harmonic_numbers(power: FloatArray, peaks: FloatArray, half_width: float) -> IntArray:
    """Return which harmonic each series' peak is, (n,); 1 if it is the fundamental.

    That is the largest m for which there is a comb of lines at peak / m, 2 peak / m, and so on.
    The first of those lines must be there, and so must most of those below the peak.

    `power` is (n, F), from frequency zero. `peaks` are in its bins, with 0 for a series that has
    none. A line reaches `half_width` bins to each side.
    """
    harmonics = np.ones(len(peaks), int)

    # List every pair of a series and a number from 2 up whose comb could be resolved.
    max_numbers = np.minimum(peaks / (_MIN_SPACING * half_width), _MAX_HARMONIC)
    is_possible = np.arange(2, max_numbers.max(initial=0) + 1) <= max_numbers[:, None]
    pair_series, pair_columns = np.nonzero(is_possible)
    if len(pair_series) == 0:
        return harmonics
    pair_numbers = pair_columns + 2
    cumulative = power.cumsum(axis=1)

    def power_between(series: IntArray, low: FloatArray, high: FloatArray) -> FloatArray:
        return _at_nearest_bin(cumulative, series, high) - _at_nearest_bin(cumulative, series, low)

    def is_line(series: IntArray, bins: FloatArray, spacings: FloatArray) -> BoolArray:
        """Flag the bins that stand out from the power between them and the next line each way."""
        below = power_between(series, bins - spacings + half_width, bins - half_width)
        above = power_between(series, bins + half_width, bins + spacings - half_width)
        background = np.maximum(below, above) / (spacings - 2 * half_width)
        return _at_nearest_bin(power, series, bins) > _MIN_CONTRAST * background

    fundamentals = peaks[pair_series] / pair_numbers
    has_fundamental = is_line(pair_series, fundamentals, fundamentals)

    # The numbers ascend, so each series is left with the largest that fits.
    for number in np.unique(pair_numbers[has_fundamental]):
        series = pair_series[has_fundamental & (pair_numbers == number), None]
        spacings = peaks[series] / number
        lower_bins = spacings * np.arange(1, number)
        has_most_lines = is_line(series, lower_bins, spacings).mean(axis=1) > 0.5
        lower_power = _at_nearest_bin(power, series, lower_bins).sum(axis=1)
        peak_power = _at_nearest_bin(power, series, peaks[series])[:, 0]
        is_strong = lower_power / peak_power >= _MIN_POWER_SHARE
        harmonics[series[has_most_lines & is_strong]] = number
    return harmonics


def _at_nearest_bin(table: FloatArray, series: IntArray, bins: FloatArray) -> FloatArray:
    """Return the entries of an (n, F) table for some series, at bins that need not be whole."""
    nearest: IntArray = np.rint(bins).astype(int)
    return table[series, nearest]
