"""How cycles stand to one another: which are harmonics, and which band each has to itself."""

from collections.abc import Sequence

import numpy as np

from .._spectra.segmentation import find_typical_length
from .._spectra.units import NYQUIST
from .._types import Array, IntArray
from .peak import Distance, Peak

_MAX_HARMONIC = 24
# A stronger cycle is taken for a harmonic only up to here, so that a day is none of a weaker week.
_MAX_HARMONIC_OF_WEAKER = 3
_WANDERING = 0.02  # a half-width of more than this share of the frequency
_MAX_WIDTH_RATIO = 4
_MAX_MISMATCH = 0.1  # of the fundamental's frequency

# A band holds the peak and enough of the flat spectrum beside it for ForeCA to tell the two apart.
_BAND_REACH = Distance(half_widths=12, min_terms=24)
_TERMS_PER_DIRECTION = 8  # that a band should have
MIN_FREQUENCIES_IN_FIT = 6
_MAX_BAND_REACH = 0.5  # of the frequency


def find_fundamentals(peaks: Sequence[Peak]) -> IntArray:
    """For some peaks, the strongest first, return the position of each one's fundamental, or -1."""
    fundamentals = np.full(len(peaks), -1)
    # From the slowest on, so that a fundamental's own fundamental is known.
    for position in np.argsort([peak.frequency for peak in peaks]):
        for other, slower in enumerate(peaks):
            highest = _MAX_HARMONIC if other < position else _MAX_HARMONIC_OF_WEAKER
            if _is_harmonic(peaks[position], slower, highest):
                fundamentals[position] = other if fundamentals[other] < 0 else fundamentals[other]
                break
    return fundamentals


def _is_harmonic(peak: Peak, fundamental: Peak, highest: int) -> bool:
    """Tell whether a peak lies at a whole multiple of another's frequency."""
    multiple = round(peak.frequency / fundamental.frequency)
    if not 2 <= multiple <= highest:
        return False

    # The harmonics of a cycle that wanders, wander as many times as far.
    width_ratio = peak.half_width / (multiple * fundamental.half_width)
    wanders = (
        fundamental.half_width > _WANDERING * fundamental.frequency and not fundamental.is_line
    )
    if width_ratio > _MAX_WIDTH_RATIO or (wanders and width_ratio < 1 / _MAX_WIDTH_RATIO):
        return False

    tolerance = peak.half_width + multiple * fundamental.half_width / 2
    mismatch = abs(peak.frequency - multiple * fundamental.frequency)
    return mismatch <= min(tolerance, _MAX_MISMATCH * fundamental.frequency)


def choose_bands(peaks: Sequence[Peak], lengths: Sequence[int], rank: int) -> Array:
    """Return a band around each peak that stops short of the others: (peaks, 2), per row.

    `lengths` are those of the gap-free stretches that the fits will have.
    """
    n_rows = sum(lengths)
    min_width = min(MIN_FREQUENCIES_IN_FIT / find_typical_length(lengths), NYQUIST)
    bands = np.empty((len(peaks), 2))
    for position, peak in enumerate(peaks):
        # A band of width w has 2 w T terms.
        reach = max(peak.reach(_BAND_REACH), _TERMS_PER_DIRECTION * rank / (4 * n_rows))
        reach = min(reach, _MAX_BAND_REACH * peak.frequency)
        low, high = peak.frequency - reach, min(peak.frequency + reach, NYQUIST)
        for other in peaks:
            # The distance between two peaks is shared out by their widths.
            share = np.sqrt(peak.half_width) / (
                np.sqrt(peak.half_width) + np.sqrt(other.half_width)
            )
            border = peak.frequency + share * (other.frequency - peak.frequency)
            if other.frequency < peak.frequency:
                low = max(low, border)
            elif other.frequency > peak.frequency:
                high = min(high, border)

        # A fit needs some frequencies, even if that takes in a neighbour.
        lacking = max(min_width - (high - low), 0)
        low = max(low - lacking / 2, peak.frequency / 2) if lacking else low
        high = min(max(high, low + min_width), NYQUIST)
        bands[position] = min(low, high - min_width), high
    return bands
