"""Sine multitaper with as many tapers as the curvature at each frequency allows.

After Riedel and Sidorenko (1995), and Barbour and Parker (2014). As in R, the estimate is of the
series less its linear trend, and its F values are centred on the frequencies from 0 on.
"""

import numpy as np
from scipy import fft

from .._kernels import float64
from .._types import Array

_PILOT_TAPERS = 7
_MOST_TAPERS = 1000  # bounds the cost; the estimate's noise then adds under 0.01 to Omega
_ROUNDS = 10
_MOSTLY_A_LINE = 1e-8  # of the variance is left: too little to take from a sum of transforms
_ONLY_A_LINE = 1e-24  # the share of the variance that rounding leaves of a straight line


def adaptive_power(series: Array) -> Array:
    """For one centred series."""
    _, power = _adapted(_padded_transform(series))
    return power * _scale(series, power)


def adaptive_matrices(series: Array) -> Array:
    """(F, n, n) for centred (n, T) series. They share the least of their taper counts, which
    keeps every matrix positive semi-definite."""
    transforms = [_padded_transform(one) for one in series]
    counts = np.min([_adapted(z)[0] for z in transforms], axis=0)

    def power(z: Array) -> Array:
        return float64.SineTapers(z).power(counts)

    own = [power(z) for z in transforms]
    scale = np.sqrt([_scale(*pair) for pair in zip(series, own, strict=True)])
    matrices = np.empty((len(counts), len(series), len(series)), complex)
    for i, x in enumerate(transforms):
        matrices[:, i, i] = own[i]
        for k, y in enumerate(transforms[:i]):
            # |x + c y|^2 - |x|^2 - |y|^2 is twice the real part of x conj(c y).
            real, imaginary = ((power(x + c * y) - own[i] - own[k]) / 2 for c in (1, 1j))
            matrices[:, i, k], matrices[:, k, i] = real + 1j * imaginary, real - 1j * imaginary
    matrices *= np.outer(scale, scale)
    return matrices


class AdaptiveMixtures:
    """The estimates of combinations of white (n, T) series. Each costs no FFT, which is linear."""

    def __init__(self, series: Array) -> None:
        self._series, self._transforms = series, _padded(_detrended(series))

    def power(self, direction: Array) -> Array:
        """(n,), of unit length -> (F,), up to a factor."""
        transform = np.einsum("i,ij->j", direction, self._transforms.view(float)).view(complex)
        if np.vdot(transform, transform).real < _MOSTLY_A_LINE * len(transform) ** 2:
            return adaptive_power(direction @ self._series)
        return _adapted(transform)[1]


def _detrended(series: Array) -> Array:
    time = np.arange(series.shape[-1]) - (series.shape[-1] - 1) / 2
    return series - (series @ time / (time @ time))[..., None] * time


def _padded(series: Array) -> Array:
    n_rows = series.shape[-1] // 2 * 2
    return fft.fft(series[..., :n_rows], 2 * n_rows)


def _padded_transform(series: Array) -> Array:
    """Of an even number of the detrended rows, scaled to a largest magnitude of 1."""
    unit = series / (np.abs(series).max() or 1)
    rest = _detrended(unit)
    if rest @ rest > _ONLY_A_LINE * (unit @ unit):
        unit = rest / np.abs(rest).max()
    return _padded(unit)


def _adapted(transform: Array) -> tuple[Array, Array]:
    """The number of tapers at each frequency, and the estimate with them."""
    tapers, n_freq = float64.SineTapers(transform), len(transform) // 4
    counts = np.full(n_freq, min(_PILOT_TAPERS, n_freq // 2), np.intc)
    power = tapers.power(counts)
    for _ in range(_ROUNDS):
        counts = float64.better_counts(float64.logarithm(power), counts, min(n_freq, _MOST_TAPERS))
        power = tapers.power(counts)
    return counts, power


def _scale(series: Array, power: Array) -> float:
    """Bands of unequal width do not add up to the variance, so the total is set to it."""
    total = 2 * float(power.sum())
    return float(series @ series) / len(series) / total if total else 0
