"""Forecastability that is free of the length: the gain of a spectrum, less that of white noise.

The paper defines Omega = 1 - H / log 2 pi by the differential entropy H of the spectral density.
With that density scaled to a mean of 1, as q, this is mean(q log q) / log 2 pi.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np
from scipy.special import digamma

from .._inputs.controls import SpectrumControl
from .._kernels import float32, float64
from .._record import record
from .._spectra.tapers import hop, segment_length
from .._types import Array

SPARE_SIGNS = 16  # columns that the kernel's last lanes read
_LONGEST_SEGMENT = 512  # its transform takes the square of this
_TIE = 1e-5  # in gain: the error of float32
_WELCH = SpectrumControl("welch")


@record
class Segments:
    """Welch's segments for stretches of some lengths, spread so as to reach both ends of each."""

    length: int
    starts: Array
    n_rows: int

    @classmethod
    def of(cls, stretches: Sequence[int]) -> "Segments":
        """Raises ValueError if the stretches are too short."""
        length, starts = min(segment_length(_WELCH, stretches), _LONGEST_SEGMENT), list[int]()
        for size, stop in zip(stretches, accumulate(stretches), strict=True):
            if (spare := size - length) >= 0:
                hops = math.ceil(spare / hop(length))
                starts += [stop - size + k * spare // max(hops, 1) for k in range(hops + 1)]
        return cls(length, np.array(starts, np.intp), sum(stretches))

    @cached_property
    def shares(self) -> Array:
        """(T,): each row's share in the mean, which is its share of the windows. An outlier that
        they hide then leaves no offset, which would pass for a slow swing."""
        cover = self._cover(_window(self.length))
        shares: Array = cover / cover.sum()
        return shares

    def _cover(self, window: Array) -> Array:
        """(T,): the sum over the segments."""
        places = (self.starts[:, None] + np.arange(self.length)).ravel()
        return np.bincount(places, np.tile(window, len(self.starts)), self.n_rows)

    def measure(self, series: Array, signs: Array) -> tuple[Array, Array]:
        """Of centred (count, T) series: the forecastability, and the sign-flip p-value."""
        transform, weights = _transform(self.length)
        gains = float64.SignFlips(transform, weights, self.starts, self.shares).gains(series)
        gains[np.ptp(series[:, self.shares > 0], axis=1) == 0] = np.nan
        flips = float32.SignFlips(
            _single(transform), _single(weights), self.starts, _single(self.shares)
        )
        count = signs.shape[1] - SPARE_SIGNS
        enough = max(20, count // 10)  # so that only p-values above 0.1 are cut short
        p_values = flips.p_values(_single(series), _single(gains - _TIE), signs, count, enough)
        return 100 * (gains - self.noise_gain()) / math.log(2 * math.pi), p_values

    def noise_gain(self) -> float:
        """What Gaussian white noise is expected to gain.

        An ordinate P sums squares of Gaussian parts, so its mean and variance follow from their
        covariances. Taken as Gamma with the shape k = mean^2 / variance, it has
        E[P log P] / E[P] = log E[P] + digamma(k + 1) - log k. The gain is the mean of that over the
        frequencies, less the same of their total, as it is exactly for a Dirichlet distribution.
        """
        (transform, weights), count = _transform(self.length), len(self.starts)
        n_bins, rows = len(weights), transform.reshape(len(weights), 2, self.length)
        # Between two segments, each pair of parts has the covariance of their overlap, less what
        # the centring takes: the product of the parts' sums, over the effective T.
        sums = rows.sum(axis=2)
        centring = sums[:, :, None] * sums[:, None, :] * (self.shares @ self.shares)
        apart = (self.starts[k:] - self.starts[: count - k] for k in range(min(count, 5)))
        shifts, repeats = np.unique(np.concatenate(list(apart)), return_counts=True)
        squares, n_pairs = np.zeros(n_bins), 0
        for shift, repeat in zip(shifts.tolist(), repeats.tolist(), strict=True):
            if shift < self.length:
                overlap = rows[:, :, shift:] @ rows[:, :, : self.length - shift].swapaxes(1, 2)
                pairs = repeat * (2 if shift else 1)
                squares += pairs * np.square(overlap - centring).sum(axis=(1, 2))
                n_pairs += pairs
        squares += (count**2 - n_pairs) * np.square(centring).sum(axis=(1, 2))
        mean = count * (1 - np.trace(centring, axis1=1, axis2=2))
        level = weights @ mean
        each = np.log(mean / level) + _gamma_gain(mean**2 / (2 * squares))

        # By Parseval, the total weighs each row's square by the windows that cover it.
        cover = self._cover(_window(self.length) ** 2)
        shape = (cover.sum() ** 2 / (cover @ cover) - 1) / 2
        return float(weights @ (mean / level * each) - _gamma_gain(np.array(shape)))


def _gamma_gain(shape: Array) -> Array:
    gain: Array = digamma(shape + 1) - np.log(shape)
    return gain


def _single(values: Array) -> Array:
    return values.astype(np.float32)


def _window(length: int) -> Array:
    """Hann's, of unit energy, moved by half a row so that no row has a weight of zero."""
    window: Array = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2 / math.sqrt(
        3 * length / 8
    )
    return window


@lru_cache(maxsize=8)
def _transform(length: int) -> tuple[Array, Array]:
    """For an even length: the windowed Fourier transform from frequency 0 to one half, and the
    weights of the trapezoid rule. Without frequency 0, a slow series would lose its peak."""
    angles = np.outer(np.arange(length // 2 + 1), np.arange(length)) * (2 * np.pi / length)
    transform = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, length)
    return transform * _window(length), np.r_[1, np.full(length // 2 - 1, 2), 1] / length
