"""Find the lines that are plain in a single principal component, before any background is fitted.

A background that is fitted to a strong and slow cycle rises to meet it, because few terms lie below
it. So those lines are left out of the fit. They are still tested like any other.
"""

import numpy as np
from scipy import special

from .._types import Array
from .cosine_basis import CosineBasis

_FALSE_ALARM_RATE = 0.05
# In terms of each piece: a line, the gap beside it into which it leaks most, and a flank.
_LINE = 3
_GAP = 2
_FLANK = 12
_MIN_FLANK = 3


def flag_obvious_lines(terms: Array, basis: CosineBasis) -> Array:
    """Flag the terms of each line that stands far above both its flanks in some column.

    Where a spectrum only falls or only rises, one flank has at least the power that lies between
    them. So an F test against the higher flank needs no model of the background.
    """
    n_pieces = len(basis.lengths)
    line, gap, flank = _LINE * n_pieces, _GAP * n_pieces, _FLANK * n_pieces
    starts = np.arange(gap + _MIN_FLANK * n_pieces, basis.n_terms - line + 1, n_pieces)
    is_obvious = np.zeros(basis.n_terms, bool)
    if not len(starts):
        return is_obvious

    lower = (np.maximum(starts - gap - flank, 0), starts - gap)
    upper = np.minimum([starts + line + gap, starts + line + gap + flank], basis.n_terms)
    n_lower, n_upper = lower[1] - lower[0], upper[1] - upper[0]

    # The slow frequencies and the leading components get most of the false alarms.
    by_frequency = _harmonic_shares(starts)
    by_column = _harmonic_shares(1 + np.arange(terms.shape[1]))
    for column, column_share in zip(terms.T, by_column, strict=True):
        # The sums run from the fastest term, which is the smallest, so that none is rounded away.
        sums = np.append(np.cumsum(np.square(column[::-1]))[::-1], 0)
        power = (sums[starts] - sums[starts + line]) / line
        lower_power = (sums[lower[0]] - sums[lower[1]]) / n_lower
        upper_power = (sums[upper[0]] - sums[upper[1]]) / np.maximum(n_upper, 1)
        ratios = power / np.maximum(np.maximum(lower_power, upper_power), 1e-300)

        p_values = special.fdtrc(line, n_lower, ratios)
        for start in starts[p_values < _FALSE_ALARM_RATE * column_share * by_frequency]:
            is_obvious[start - n_pieces : start + line + n_pieces] = True
    return is_obvious


def _harmonic_shares(ranks: Array) -> Array:
    """Return shares that add up to one, in inverse proportion to the ranks."""
    shares: Array = (1 / ranks) / np.sum(1 / ranks)
    return shares
