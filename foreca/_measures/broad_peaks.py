"""Find what is too broad to be a spectral line: an irregular cycle, or a trend."""

import math

import numpy as np
from scipy import fft

from .._data.rows import Rows
from .._types import BoolArray, FloatArray
from .autoregression import yule_walker
from .spectral_lines import MIN_CYCLES, parabola_vertex, summed_power

MIN_PROMINENCE = 2  # a broad peak's power over that at the lowest frequency
MIN_TREND_SHARE = 0.6  # of the variance, which a trend has at the lowest frequencies

_COARSE_N_FFT = 256  # the length of the transform that gives an autoregression's spectrum
_FINE_N_FFT = 2048  # the same, for longer series
_MIN_ROWS_FOR_FINE = 300  # from which a series counts as longer

_N_SLOW_COSINES = 6  # a random walk has 91% of its variance in these, on average
_MIN_ROWS_PER_COSINE = 8  # so that a short series has fewer slow cosines
# A cycle that fits fewer times into the data lies among the slow cosines. Cosine k has k / 2
# cycles, so this reaches a little beyond the last of them.
_MAX_SLOW_CYCLES = 0.6 * _N_SLOW_COSINES


def find_broad_peaks(rows: Rows, length: int) -> FloatArray:
    """Return the frequency at which each series' autoregression peaks, or 0 if it does not, (n,).

    The cycle must fit MIN_CYCLES times into `length` rows.
    """
    coefficients = yule_walker(rows, penalty=math.log(rows.count))  # BIC keeps the order low
    n_fft = _COARSE_N_FFT if rows.count < _MIN_ROWS_FOR_FINE else _FINE_N_FFT
    polynomials = np.c_[np.ones(rows.width), -coefficients.T]
    inverse_spectra = summed_power(fft.rfft(polynomials[:, None], n_fft))

    # A spectrum is symmetric about its two ends, so a neighbour beyond either is mirrored.
    series = np.arange(rows.width)
    peaks = inverse_spectra.argmin(axis=1)
    last_bin = n_fft // 2
    below = inverse_spectra[series, np.abs(peaks - 1)]
    middle = inverse_spectra[series, peaks]
    above = inverse_spectra[series, last_bin - np.abs(last_bin - (peaks + 1))]
    frequencies = (peaks + parabola_vertex(below, middle, above)) / n_fft

    is_prominent = inverse_spectra[:, 0] > MIN_PROMINENCE * middle
    return np.where(is_prominent & (frequencies * length > MIN_CYCLES), frequencies, 0)


def are_trending(stretches: FloatArray, frequencies: FloatArray) -> BoolArray:
    """Flag the series that are close to a trend or a random walk, (n,).

    These have most of their variance in the slowest cosines, and no slow cycle that would explain
    it. `stretches` are centred, (n, stretches, length). `frequencies` are those of each series'
    main cycle, with 0 for none.
    """
    length = stretches.shape[2]
    energy = np.square(fft.dct(stretches, norm="ortho")).sum(axis=1)
    n_slow = min(_N_SLOW_COSINES, length // _MIN_ROWS_PER_COSINE)
    slow_energy = energy[:, : 1 + n_slow].sum(axis=1)  # cosine 0 is the constant
    is_slow: BoolArray = slow_energy > MIN_TREND_SHARE * energy.sum(axis=1)
    has_slow_cycle: BoolArray = (frequencies > 0) & (frequencies * length < _MAX_SLOW_CYCLES)
    return is_slow & ~has_slow_cycle
