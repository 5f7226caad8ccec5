"""Estimate a spectrum with as many sine tapers as the curvature at each frequency allows.

This is the method "pspectrum", after Riedel and Sidorenko (1995), and Barbour and Parker (2014).
As in R, the estimate is of the series less its linear trend, and its F values are centred on the
frequencies from 0 on.
"""

import numpy as np
from scipy import fft

from .._kernels import float64
from .._types import Array

# The number of tapers at every frequency in the first estimate.
_PILOT_TAPERS = 7
# This bounds the cost. With so many tapers, the estimate's noise adds under 0.01 to Omega.
_MAX_TAPERS = 1000
# How often the numbers of tapers are chosen anew from the latest estimate.
_N_ROUNDS = 10
# If detrending leaves less than about this share of a combination's variance, the rest is too
# small to be taken accurately from a sum of transforms.
_MIN_SHARE_TO_COMBINE = 1e-8
# The share of the variance that rounding leaves when an exact straight line is detrended.
_ROUNDING_SHARE = 1e-24


def adaptive_power(series: Array) -> Array:
    """Return the (F,) spectrum of one centred series."""
    _, power = _adapt_taper_counts(_detrended_transform(series))
    return power * _variance_scale(series, power)


def adaptive_matrices(series: Array) -> Array:
    """Return the (F, n, n) spectral matrices of centred (n, T) series.

    At each frequency all series share the smallest of their numbers of tapers, which keeps every
    matrix positive semi-definite.
    """
    n_series = len(series)
    transforms = [_detrended_transform(values) for values in series]
    counts = np.min([_adapt_taper_counts(transform)[0] for transform in transforms], axis=0)

    def estimate_power(transform: Array) -> Array:
        return float64.SineTapers(transform).power(counts)

    powers = [estimate_power(transform) for transform in transforms]
    matrices = np.empty((len(counts), n_series, n_series), complex)
    for i, first in enumerate(transforms):
        matrices[:, i, i] = powers[i]
        for k, second in enumerate(transforms[:i]):
            # |x + c y|^2 - |x|^2 - |y|^2 is twice the real part of x conj(c y). So c = 1 gives
            # the real part of the cross-spectrum, and c = i gives its imaginary part.
            real, imaginary = (
                (estimate_power(first + c * second) - powers[i] - powers[k]) / 2 for c in (1, 1j)
            )
            matrices[:, i, k] = real + 1j * imaginary
            matrices[:, k, i] = real - 1j * imaginary

    scales = [_variance_scale(values, power) for values, power in zip(series, powers, strict=True)]
    root_scales = np.sqrt(scales)
    matrices *= np.outer(root_scales, root_scales)
    return matrices


class AdaptiveMixtures:
    """Estimate the spectra of many linear combinations of the same white (n, T) series.

    The Fourier transform is linear, so each series is transformed once, and a combination needs no
    FFT of its own.
    """

    def __init__(self, series: Array) -> None:
        self._series = series
        self._transforms = _padded_transform(_detrend(series))

    def power(self, direction: Array) -> Array:
        """Return the (F,) spectrum, up to a factor, for an (n,) direction of unit length."""
        real_view = self._transforms.view(float)
        transform = np.einsum("i,ij->j", direction, real_view).view(complex)
        energy = np.vdot(transform, transform).real
        is_nearly_a_line = energy < _MIN_SHARE_TO_COMBINE * len(transform) ** 2
        if is_nearly_a_line:
            return adaptive_power(direction @ self._series)
        _, power = _adapt_taper_counts(transform)
        return power


def _detrend(series: Array) -> Array:
    """Subtract the least-squares line from centred series, whose last axis is time."""
    n_rows = series.shape[-1]
    time = np.arange(n_rows) - (n_rows - 1) / 2
    slopes = series @ time / (time @ time)
    residuals: Array = series - slopes[..., np.newaxis] * time
    return residuals


def _padded_transform(series: Array) -> Array:
    """Return the (..., 4F) transform of the first 2F rows, padded with as many zeros."""
    n_even = series.shape[-1] // 2 * 2
    return fft.fft(series[..., :n_even], 2 * n_even)


def _detrended_transform(series: Array) -> Array:
    """Return the padded transform of one series, detrended and scaled to a peak magnitude of 1.

    An exact straight line keeps its trend, since nothing but rounding errors would be left.
    """
    peak = np.abs(series).max()
    scaled = series if peak == 0 else series / peak
    residuals = _detrend(scaled)
    if residuals @ residuals > _ROUNDING_SHARE * (scaled @ scaled):
        scaled = residuals / np.abs(residuals).max()
    return _padded_transform(scaled)


def _adapt_taper_counts(transform: Array) -> tuple[Array, Array]:
    """Return the number of tapers at each frequency, and the spectrum estimated with them."""
    tapers = float64.SineTapers(transform)
    n_freq = len(transform) // 4
    max_tapers = min(n_freq, _MAX_TAPERS)
    counts = np.full(n_freq, min(_PILOT_TAPERS, n_freq // 2), np.intc)
    power = tapers.power(counts)
    for _ in range(_N_ROUNDS):
        counts = float64.choose_taper_counts(float64.logarithm(power), counts, max_tapers)
        power = tapers.power(counts)
    return counts, power


def _variance_scale(series: Array, power: Array) -> float:
    """Return the factor that makes `power` add up to the variance of the series.

    It does not do so by itself, because its values are averages over unequal widths of frequency.
    """
    total = 2 * float(power.sum())  # the 2 counts the negative frequencies
    if total == 0:
        return 0
    variance = float(series @ series) / len(series)
    return variance / total
