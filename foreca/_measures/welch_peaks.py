"""Read periods and trends from Welch's estimate alone.

This serves streams and Dask arrays, whose rows are not at hand, and fits within a band. An estimate
is (series, F), without frequency zero, and in a band it holds only the band's frequencies.
"""

import math

import numpy as np

from .._spectra.tapers import Tapers
from .._spectra.units import NYQUIST
from .._types import BoolArray, FloatArray
from .broad_peaks import MIN_PROMINENCE, MIN_TREND_SHARE
from .harmonics import harmonic_numbers

# By which a peak must exceed the background. An ordinate's relative standard error is about
# 1 / sqrt(segments).
_MIN_STANDARD_ERRORS = 6
# A peak in a band must be so much more prominent: among few frequencies, a search makes higher
# peaks out of noise.
_BAND_PROMINENCE_FACTOR = 1.5
_HANN_HALF_WIDTH = 1.5  # bins to each side that hold nearly all of a line
_EDGE_TOLERANCE = 0.1  # bins: a peak so little outside a band is at its edge
_MIN_FREQUENCIES_FOR_TREND = 8  # with fewer, no series is called trending


def find_welch_periods(
    power: FloatArray, tapers: Tapers, n_segments: int, edges: tuple[float, float]
) -> FloatArray:
    """Return the main period of each series in rows, or infinity if it has no cycle.

    An estimate cannot show a cycle that is as long as its segment, so a series that is slower than
    that gets NaN. A spectrum that only rises towards the edge of a band has its cycle outside the
    band, and gets infinity.
    """
    nperseg = tapers.n_fft
    n_skipped = _count_skipped_frequencies(tapers)
    low, high = edges[0] * nperseg, edges[1] * nperseg  # in bins
    bins = 1 + n_skipped + np.arange(power.shape[1])
    is_searched = (bins >= low - 0.5) & (bins <= high + 0.5)
    is_cut_below = low > 1
    is_cut_above = high < nperseg // 2
    prominence = max(MIN_PROMINENCE, 1 + _MIN_STANDARD_ERRORS / math.sqrt(n_segments))
    if edges != (0, NYQUIST):
        prominence *= _BAND_PROMINENCE_FACTOR

    periods = np.full(len(power), np.inf)
    for series, spectrum in enumerate(power):
        # A peak must stand above the median, and fall off towards each edge that a band cuts.
        # Where no band cuts the low end, it must stand above the lowest frequency.
        peak = int(np.where(is_searched, spectrum, -1).argmax())
        median = np.median(spectrum[is_searched])
        level_below = spectrum[: peak + 1].min() if is_cut_below else spectrum[0]
        level_above = spectrum[peak:].min() if is_cut_above else 0
        if spectrum[peak] > prominence * max(median, level_below, level_above):
            offset = _hann_peak_offset(spectrum, peak, median, nperseg)
            place = bins[peak] + offset
            if low - _EDGE_TOLERANCE <= place <= high + _EDGE_TOLERANCE:
                periods[series] = nperseg / np.clip(place, low, high)
        elif not is_cut_below and _falls_from_start(spectrum, prominence):
            periods[series] = np.nan  # slower than a segment, with or without a cycle

    # `harmonic_numbers` counts its bins from frequency zero.
    peak_bins = np.nan_to_num(nperseg / periods).clip(max=n_skipped + power.shape[1])
    padded_power = np.pad(power, ((0, 0), (1 + n_skipped, 0)))
    multiples = harmonic_numbers(padded_power, peak_bins, _HANN_HALF_WIDTH)
    periods *= np.where(peak_bins >= multiples * low, multiples, 1)
    return periods


def are_trending_in_welch(power: FloatArray, tapers: Tapers) -> BoolArray:
    """Flag the series that have most of their power at the lowest frequency of a segment."""
    if power.shape[1] < _MIN_FREQUENCIES_FOR_TREND or _count_skipped_frequencies(tapers) > 0:
        return np.zeros(len(power), bool)
    is_trending: BoolArray = power[:, 0] > MIN_TREND_SHARE * power.sum(axis=1)
    return is_trending


def _count_skipped_frequencies(tapers: Tapers) -> int:
    """Return how many positive frequencies lie below the band, or 0 if there is no band."""
    return tapers.band.start if tapers.band else 0


def _falls_from_start(spectrum: FloatArray, prominence: float) -> bool:
    """Tell whether the lowest frequency has `prominence` times the power of the third."""
    third = min(2, len(spectrum) - 1)
    return bool(spectrum[0] > prominence * spectrum[third])


def _hann_peak_offset(spectrum: FloatArray, peak: int, background: float, nperseg: int) -> float:
    """Return how far a sinusoid lies above the bin of its peak, in bins.

    Under a Hann window, the amplitudes in that bin and the two beside it give its frequency
    exactly. The `background` power is taken away from them first.
    """
    # The spectrum is mirrored at frequency one half, which is its last bin if nperseg is even.
    beyond_end = spectrum[-2] if nperseg % 2 == 0 else spectrum[-1]
    around_peak = np.r_[spectrum, beyond_end][peak - 1 : peak + 2]
    below, middle, above = np.sqrt(np.maximum(around_peak - background, 0))
    return float(2 * (above - below) / (below + 2 * middle + above))
