"""Which harmonic a spectral peak is.

A spike in every seventh row has equal lines at the periods 7, 3.5 and 2.33, and chance decides
which is highest. Its cycle is the first of that comb.
"""

import numpy as np

from .._types import Array

_HIGHEST = 183  # of a yearly pattern in daily rows
_LEAST_SPACING = 2.5  # in line widths
_CONTRAST = 6  # of a line over the mean power on each side of it
# Of the peak's power, in the lines below it together. A differenced spike has 0.38 or more.
_LEAST_SHARE = 1 / 3


def harmonic_numbers(power: Array, peaks: Array, width: float) -> Array:
    """(n,): the largest m for which each series has a comb of lines at peak / m, 2 peak / m, ...

    `power` is (n, F), from frequency zero. `peaks` are in its bins, with 0 for none, and a line
    reaches `width` bins to each side. The first line and most of the others must be there.
    """
    found = np.ones(len(peaks), int)
    most = np.minimum(peaks / (_LEAST_SPACING * width), _HIGHEST)
    series, numbers = np.nonzero(np.arange(2, most.max(initial=0) + 1) <= most[:, None])
    if not len(series):
        return found
    numbers, sums = numbers + 2, power.cumsum(axis=1)

    def at(table: Array, rows: Array, bins: Array) -> Array:
        return table[rows, np.rint(bins).astype(int)]

    def is_line(rows: Array, bins: Array, spacings: Array) -> Array:
        below = at(sums, rows, bins - width) - at(sums, rows, bins - spacings + width)
        above = at(sums, rows, bins + spacings - width) - at(sums, rows, bins + width)
        floor = np.maximum(below, above) / (spacings - 2 * width)
        return at(power, rows, bins) > _CONTRAST * floor

    firsts = peaks[series] / numbers
    has_first = is_line(series, firsts, firsts)
    for m in np.unique(numbers[has_first]):
        rows = series[has_first & (numbers == m), None]
        spacings = peaks[rows] / m
        bins = spacings * np.arange(1, m)
        is_full = is_line(rows, bins, spacings).mean(axis=1) > 0.5
        share = at(power, rows, bins).sum(axis=1) / at(power, rows, peaks[rows])[:, 0]
        found[rows[is_full & (share >= _LEAST_SHARE)]] = m
    return found
