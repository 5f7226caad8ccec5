"""`Evidence`: the curves that show why a peak passed the test, or why it did not."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._types import Array, FloatArray
from .detection import Candidate
from .scan import SINUSOID, Scan

_MAX_POINTS = 1500


class Evidence(NamedTuple):
    """The spectrum of one combination of the series, with its background and the threshold."""

    frequencies: FloatArray  # in cycles per row
    power: FloatArray  # averaged over as many terms as the window that was tested
    background: FloatArray
    threshold: FloatArray  # NaN at the frequencies that were not searched


def gather_evidence(candidate: Candidate, scan: Scan, critical_powers: Array) -> Evidence:
    """Return the curves of a candidate, given the power that each width of window must exceed."""
    basis = scan.basis
    width = int(candidate.powers.argmax())
    size = scan.sizes[width]
    flat = candidate.values / np.sqrt(candidate.background)

    if size == SINUSOID:
        transform = fft.rfft(basis.invert(flat[:, np.newaxis])[:, 0], scan.n_fft)[1:]
        frequencies = np.arange(1, len(transform) + 1) / scan.n_fft
        ratios = np.abs(transform) ** 2 / basis.n_rows
    else:
        frequencies = basis.frequencies
        ratios = np.abs(ndimage.uniform_filter1d(flat**2, size))

    # Of each stretch of a logarithmic axis, keep the highest point, so that no line is lost.
    is_shown = frequencies >= basis.frequencies[0]
    frequencies, ratios = frequencies[is_shown], ratios[is_shown]
    edges = np.unique(np.geomspace(1, len(ratios) + 1, _MAX_POINTS).round().astype(int)) - 1
    kept = [start + ratios[start:stop].argmax() for start, stop in pairwise(edges)]
    frequencies, ratios = frequencies[kept], ratios[kept]

    background = np.interp(frequencies, basis.frequencies, candidate.background)
    is_searched = (frequencies >= scan.low) & (frequencies <= scan.high)
    threshold = np.where(is_searched, background * critical_powers[width] / size, np.nan)
    return Evidence(frequencies, ratios * background, background, threshold)
