"""Forecastability that is free of the length: the gain of a spectrum, less that of white noise.

The paper defines Omega = 1 - H / log 2 pi by the differential entropy H of the spectral density.
With that density scaled to a mean of 1, as q, this is mean(q log q) / log 2 pi.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import digamma

from .._kernels import float32, float64
from .._spectra.tapers import Tapers
from .._types import Array

LEVEL = 0.05  # of the test, in printouts and plots
SPARE_SIGNS = 16  # columns that the kernel's last lanes read
_TIE = 1e-5  # in gain: the error of float32


class Forecastability:
    """Of series of `n_rows`, under some Welch segments."""

    def __init__(self, segments: Tapers, n_rows: int) -> None:
        assert segments.windows is not None
        assert segments.starts is not None
        self.window, self.starts, self.n_rows = segments.windows[0], segments.starts, n_rows
        self.length = len(self.window)

    @cached_property
    def shares(self) -> Array:
        """(T,): each row's share in the mean, which is its share of the windows. An outlier that
        they hide then leaves no offset, which would pass for a slow swing."""
        cover = self._cover(self.window)
        return cover / cover.sum()

    def _cover(self, window: Array) -> Array:
        """(T,): the sum over the segments."""
        places = (self.starts[:, None] + np.arange(self.length)).ravel()
        return np.bincount(places, np.tile(window, len(self.starts)), self.n_rows)

    def __call__(self, series: Array, signs: Array) -> tuple[Array, Array]:
        """Of centred (count, T) series: the forecastability, and the sign-flip p-value."""
        transform, weights = _transform(self.window.tobytes())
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
        (transform, weights), count = _transform(self.window.tobytes()), len(self.starts)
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
        cover = self._cover(self.window**2)
        shape = (cover.sum() ** 2 / (cover @ cover) - 1) / 2
        return float(weights @ (mean / level * each) - _gamma_gain(np.array(shape)))


def _gamma_gain(shape: Array) -> Array:
    return digamma(shape + 1) - np.log(shape)


def _single(values: Array) -> Array:
    return values.astype(np.float32)


@lru_cache(maxsize=8)
def _transform(window: bytes) -> tuple[Array, Array]:
    """For an even length: the windowed Fourier transform from frequency 0 to one half, and the
    weights of the trapezoid rule. Without frequency 0, a slow series would lose its peak."""
    length = len(taper := np.frombuffer(window))
    angles = np.outer(np.arange(length // 2 + 1), np.arange(length)) * (2 * np.pi / length)
    transform = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, length)
    return transform * taper, np.r_[1, np.full(length // 2 - 1, 2), 1] / length
