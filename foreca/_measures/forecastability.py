"""Measure forecastability so that it does not depend on the length of a series.

The paper defines Omega = 1 - H / log 2 pi by the differential entropy H of the spectral density.
With that density scaled to a mean of 1, as q, this is mean(q log q) / log 2 pi. The numerator,
mean(q log q), is called the gain. An estimate is ragged, so even white noise has a gain, and that
is subtracted.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma

from .._kernels import float32, float64
from .._spectra.tapers import Tapers, roots_of_unity
from .._types import Array, FloatArray

SIGNIFICANCE_LEVEL = 0.05  # of the sign-flip test, in printouts and plots
SPARE_SIGNS = 16  # extra columns in the table of signs, which the kernel's last SIMD lanes read

# Surrogates are computed in float32. One whose gain falls short by less than this error is a tie.
_TIE_TOLERANCE = 1e-5
_MIN_EXCEEDANCES = 20  # surrogates that must reach a series' gain before its test stops early
_EXCEEDANCE_DIVISOR = 10  # and a tenth of them all, so that only p-values above 0.1 are cut short
_MAX_OVERLAPPING = 4  # no segment overlaps more of the later ones than this


class Forecastability:
    """The measure for series of `n_rows` rows that share the same Welch segments."""

    def __init__(self, segments: Tapers, n_rows: int) -> None:
        assert segments.windows is not None
        assert segments.starts is not None
        self.window = segments.windows[0]
        self.starts = segments.starts
        self.segment_length = len(self.window)
        self.n_rows = n_rows
        self.roots = roots_of_unity(self.segment_length)

        # The frequencies run from 0 to one half, with the weights of the trapezoid rule. Without
        # frequency 0, a slow series would lose its peak.
        n_inner = self.segment_length // 2 - 1
        self.bin_weights = np.concatenate([[1], np.full(n_inner, 2), [1]]) / self.segment_length

    @cached_property
    def row_weights(self) -> FloatArray:
        """Return each row's weight in the mean of a series, (T,).

        A row counts as much as the windows cover it. So an outlier that the windows hide leaves no
        offset, which would pass for a slow swing.
        """
        coverage = self._sum_over_segments(self.window)
        return coverage / float(coverage.sum())

    def __call__(
        self, series: FloatArray, signs: NDArray[np.int8]
    ) -> tuple[FloatArray, FloatArray]:
        """Return the forecastability of each centred series, and its sign-flip p-value.

        `series` is (count, T). `signs` holds +1 and -1 in at least T rows, with a column for each
        surrogate and then SPARE_SIGNS more. A series that is constant under the windows has NaN
        for its forecastability.
        """
        gains = self._gains(series)
        p_values = self._p_values(series, gains, signs)
        forecastability = 100 * (gains - self.noise_gain()) / math.log(2 * math.pi)
        return forecastability, p_values

    def _gains(self, series: FloatArray) -> FloatArray:
        """Return the gain of each series, or NaN if it is constant under the windows."""
        kernel = float64.SignFlips(
            self.window, self.roots, self.bin_weights, self.starts, self.row_weights
        )
        gains = kernel.gains(series)
        is_constant = np.ptp(series[:, self.row_weights > 0], axis=1) == 0
        gains[is_constant] = np.nan
        return gains

    def _p_values(
        self, series: FloatArray, gains: FloatArray, signs: NDArray[np.int8]
    ) -> FloatArray:
        """Return the p-value of each series' gain, among those of its copies with flipped signs."""
        kernel = float32.SignFlips(
            self.window.astype(np.float32),
            self.roots,
            self.bin_weights.astype(np.float32),
            self.starts,
            self.row_weights.astype(np.float32),
        )
        n_surrogates = signs.shape[1] - SPARE_SIGNS
        n_to_stop = max(_MIN_EXCEEDANCES, n_surrogates // _EXCEEDANCE_DIVISOR)
        gains_to_reach = (gains - _TIE_TOLERANCE).astype(np.float32)
        return kernel.p_values(
            series.astype(np.float32), gains_to_reach, signs, n_surrogates, n_to_stop
        )

    def noise_gain(self) -> float:
        """Return the gain that Gaussian white noise is expected to have.

        Take an ordinate P of the estimate to be Gamma, with the shape k = mean^2 / variance. Then
        E[P log P] / E[P] = log E[P] + digamma(k + 1) - log k. The gain is the mean of that over the
        frequencies, less the same quantity for their total. For a Dirichlet distribution this
        is exact.
        """
        means, variances = self._noise_moments(_windowed_dft(self.window.tobytes()))
        mean_level = self.bin_weights @ means
        bin_gains = np.log(means / mean_level) + _gamma_gain(means**2 / variances)

        # By Parseval, the total weighs each row's square by the squared windows that cover it.
        coverage = self._sum_over_segments(self.window**2)
        total_shape = (coverage.sum() ** 2 / (coverage @ coverage) - 1) / 2
        total_gain = _gamma_gain(np.array(total_shape))
        return float(self.bin_weights @ (means / mean_level * bin_gains) - total_gain)

    def _noise_moments(self, transform: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the mean and the variance of each ordinate, for standard Gaussian white noise.

        An ordinate sums the squares of Gaussian parts: the real and the imaginary part of each
        segment's transform. So its mean is the sum of their variances, and its variance is twice
        the sum of their squared covariances.

        Two parts have the covariance that their segments' overlap gives, less what the centring
        takes away: the product of the parts' sums, over the effective number of rows.
        """
        length = self.segment_length
        n_segments = len(self.starts)
        parts = transform.reshape(-1, 2, length)  # (bins, real or imaginary, row of the segment)
        sums = parts.sum(axis=2)
        centring = sums[:, :, None] * sums[:, None, :] * (self.row_weights @ self.row_weights)

        squared_covariances = np.zeros(len(parts))
        n_overlapping = 0
        for shift, n_pairs in self._count_overlaps().items():
            overlap = parts[:, :, shift:] @ parts[:, :, : length - shift].swapaxes(1, 2)
            squared_covariances += n_pairs * np.square(overlap - centring).sum(axis=(1, 2))
            n_overlapping += n_pairs
        n_disjoint = n_segments**2 - n_overlapping
        squared_covariances += n_disjoint * np.square(centring).sum(axis=(1, 2))

        means = n_segments * (1 - np.trace(centring, axis1=1, axis2=2))
        return means, 2 * squared_covariances

    def _count_overlaps(self) -> dict[int, int]:
        """Count the ordered pairs of segments that overlap, by the rows between their starts.

        Each segment is also paired with itself, at a distance of 0.
        """
        n_segments = len(self.starts)
        distances = [
            self.starts[offset:] - self.starts[: n_segments - offset]
            for offset in range(min(n_segments, _MAX_OVERLAPPING + 1))
        ]
        shifts, counts = np.unique(np.concatenate(distances), return_counts=True)
        n_pairs = {}
        for shift, count in zip(shifts.tolist(), counts.tolist(), strict=True):
            if shift < self.segment_length:
                n_pairs[shift] = count if shift == 0 else 2 * count
        return n_pairs

    def _sum_over_segments(self, window: FloatArray) -> FloatArray:
        """Lay `window` on every segment, and return the sum at each row, (T,)."""
        rows = (self.starts[:, None] + np.arange(self.segment_length)).ravel()
        sums: Array = np.bincount(rows, np.tile(window, len(self.starts)), self.n_rows)
        return sums


def _gamma_gain(shape: FloatArray) -> FloatArray:
    """Return E[q log q] for a Gamma variable q with this shape and a mean of 1."""
    return digamma(shape + 1) - np.log(shape)


@lru_cache(maxsize=8)
def _windowed_dft(window_bytes: bytes) -> FloatArray:
    """Return the matrix of a windowed Fourier transform.

    The window has an even length, and comes as bytes so that it can be the cache's key. Rows 2j
    and 2j + 1 of the matrix are the cosine and the sine of frequency j.
    """
    window = np.frombuffer(window_bytes)
    length = len(window)
    angles = np.outer(np.arange(length // 2 + 1), np.arange(length)) * (2 * np.pi / length)
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, length)
    matrix: FloatArray = waves * window
    return matrix
