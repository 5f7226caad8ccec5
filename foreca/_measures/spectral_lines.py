"""Find each series' strongest spectral line: a sinusoid that stands out from nearby frequencies.

The data are stretches of one length, as an array (n, stretches, length). Each stretch has its own
mean, slope, amplitude and phase. Frequencies are in cycles per row. A "bin" is a frequency of the
padded transform, and a "Fourier frequency" is a multiple of 1 / length.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._types import BoolArray, FloatArray, IntArray, record
from .harmonics import harmonic_numbers

ComplexArray: TypeAlias = NDArray[np.complex128]

MIN_CYCLES = 2.5  # with fewer in the data, a cycle cannot be told from a drift

_PADDING = 4  # the transform is about so many times as long as a stretch
_STRAIGHT_LINE_SHARE = 1e-20  # of the squares: if detrending leaves no more, that is rounding
_MAX_CANDIDATES = 3  # the highest peaks of each series that are tested
_MIN_CONVINCING_HARMONIC = 4  # a comb of so many lines does not arise by chance
_MIN_WAVE_NORM = 1e-6  # a smaller wave is zero but for rounding

# The test of a line against its neighbours, which are counted in Fourier frequencies.
_FALSE_LINE_CHANCE = 0.003  # over all frequencies, if only the Fourier frequencies were searched
_N_NEIGHBOURS = 12  # on each side
_NEIGHBOUR_DISTANCE = 0.7  # the neighbours are further than this from the line
_MIN_NEIGHBOURS_BELOW = 1  # with fewer, the lower side is not tested
_MIN_NEIGHBOURS_ABOVE = 4  # with fewer, the upper side is not tested


@record
class Periodogram:
    """The zero-padded periodogram of each series, with what it was computed from."""

    detrended: FloatArray  # (n, stretches, length): without their means and slopes
    transforms: ComplexArray  # (n, stretches, bins), from frequency 0 to one half
    power: FloatArray  # (n, bins): summed over the stretches
    n_fft: int

    @classmethod
    def from_stretches(cls, centred: FloatArray) -> "Periodogram":
        """Detrend and transform centred stretches. A straight line gets no power at all."""
        detrended = _remove_slope(centred)
        n_fft = 2 * fft.next_fast_len(_PADDING * centred.shape[2] // 2, real=True)
        transforms = fft.rfft(detrended, n_fft)
        power = summed_power(transforms)
        is_straight = _sum_of_squares(detrended) <= _STRAIGHT_LINE_SHARE * _sum_of_squares(centred)
        power[is_straight] = 0
        return cls(detrended, transforms, power, n_fft)

    @property
    def length(self) -> int:
        """Return the number of rows in each stretch."""
        return int(self.detrended.shape[2])

    @property
    def line_half_width(self) -> float:
        """Return how many bins a line reaches to each side, which is one Fourier frequency."""
        return self.n_fft / self.length


def find_lines(periodogram: Periodogram) -> FloatArray:
    """Return the frequency of each series' strongest line, or 0 if it has none, (n,).

    The highest peaks are tried in turn, until one stands out from its neighbours.
    """
    power = periodogram.power
    n_fft = periodogram.n_fft
    is_peak = np.diff(power, prepend=np.inf) > 0
    is_peak &= np.diff(power, append=0) <= 0
    first_bin = math.ceil(MIN_CYCLES * n_fft / periodogram.length)
    is_peak[:, :first_bin] = False
    untried_heights = power * is_peak

    lines = np.zeros(len(power))
    for _ in range(_MAX_CANDIDATES):
        series = np.flatnonzero((lines == 0) & untried_heights.any(axis=1))
        if len(series) == 0:
            break
        peaks = untried_heights[series].argmax(axis=1)
        untried_heights[series, peaks] = 0
        frequencies = _refine_peaks(periodogram, series, peaks)
        is_line = _stand_out(periodogram.detrended[series], frequencies)

        # With few cycles in the data, a harmonic's neighbours are the other harmonics, and it
        # cannot stand out from them. So a peak also passes if it ends a long comb.
        rejected_bins = np.where(is_line, 0, frequencies * n_fft)
        harmonics = harmonic_numbers(power[series], rejected_bins, periodogram.line_half_width)
        is_line |= harmonics >= _MIN_CONVINCING_HARMONIC
        lines[series] = np.where(is_line, frequencies, 0)
    return lines


def summed_power(transforms: ComplexArray) -> FloatArray:
    """Return the squared magnitudes of (n, stretches, bins), summed over the stretches."""
    power: FloatArray = (transforms.real**2 + transforms.imag**2).sum(axis=1)
    return power


def parabola_vertex(below: FloatArray, middle: FloatArray, above: FloatArray) -> FloatArray:
    """Return where the parabola through values at -1, 0 and 1 turns, clipped to that range."""
    with np.errstate(all="ignore"):
        vertex = (below - above) / (2 * (below - 2 * middle + above))
        return np.nan_to_num(vertex).clip(-1, 1)


def _refine_peaks(periodogram: Periodogram, series: IntArray, peaks: IntArray) -> FloatArray:
    """Return the least-squares frequency near the bin of one peak for each of `series`.

    It is the vertex of a parabola through the squares that a sinusoid explains at that bin and at
    the two beside it.
    """
    last_bin = periodogram.n_fft // 2
    # The last bin has the angular frequency pi, where `_explained_squares` is not defined.
    bins = np.minimum(peaks[:, None] + [-1, 0, 1], last_bin - 1)
    transforms = periodogram.transforms[series[:, None], :, bins]
    explained = _explained_squares(transforms, np.pi / last_bin * bins, periodogram.length)
    below, middle, above = explained.T

    has_maximum = (2 * middle > below + above) & (peaks + 1 < last_bin)
    offsets = np.where(has_maximum, parabola_vertex(below, middle, above), 0)
    return (peaks + offsets) / periodogram.n_fft


def _explained_squares(
    transforms: ComplexArray, angular_frequencies: FloatArray, length: int
) -> FloatArray:
    """Return the squares that the waves of `_fit_sinusoids` would explain, without building them.

    The angular frequencies w lie strictly between 0 and pi. `transforms` are those of the
    detrended stretches at w, with the stretches on an added last axis.

    Count t from the middle row. Then the sum of cos(w t) is the Dirichlet kernel
    D(w) = sin(w length / 2) / sin(w / 2), the sum of t sin(w t) is -D'(w), and the sums of cos^2
    and sin^2 are (length + D(2 w)) / 2 and (length - D(2 w)) / 2.
    """
    half_angle = angular_frequencies / 2
    end_angle = angular_frequencies * length / 2
    dirichlet = np.sin(end_angle) / np.sin(half_angle)
    dirichlet_at_double = np.sin(2 * end_angle) / np.sin(angular_frequencies)
    sine_moment = (dirichlet * np.cos(half_angle) - length * np.cos(end_angle)) / (
        2 * np.sin(half_angle)
    )

    # The cosine loses its mean, and the sine its slope. The sum of t^2 is (length^3 - length) / 12.
    cosine_squares = (length + dirichlet_at_double) / 2 - dirichlet**2 / length
    sine_squares = (length - dirichlet_at_double) / 2 - 12 * sine_moment**2 / (length**3 - length)

    # With the origin of time at the middle row, the two parts are the products with the two waves.
    products = transforms * np.exp(1j * (end_angle - half_angle))[..., None]
    by_cosine: FloatArray = (products.real**2).sum(axis=-1) / cosine_squares
    by_sine: FloatArray = (products.imag**2).sum(axis=-1) / sine_squares
    return by_cosine + by_sine


def _stand_out(detrended: FloatArray, frequencies: FloatArray) -> BoolArray:
    """Flag the series whose sinusoid at `frequencies` is too strong for the noise beside it.

    Each side is tested on its own, so that a spectrum that only falls has no line.

    In noise, an ordinate exceeds r times the sum of m neighbours with the chance (1 + r)^-m. The
    level of the test is shared out as 1 / k over the Fourier frequencies k, since the slow ones
    have few neighbours below.
    """
    length = detrended.shape[2]
    waves, amplitudes = _fit_sinusoids(detrended, frequencies)
    line_power = _sum_of_squares(amplitudes) / 2
    residual_power = summed_power(
        fft.rfft(detrended - np.einsum("imk,ikt->imt", amplitudes, waves), norm="ortho")
    )

    n_cycles = frequencies[:, None] * length
    chance = _FALSE_LINE_CHANCE / (n_cycles[:, 0] * math.log(length))
    steps = np.arange(_N_NEIGHBOURS)
    below = np.ceil(n_cycles - _NEIGHBOUR_DISTANCE) - 1 - steps
    above = np.floor(n_cycles + _NEIGHBOUR_DISTANCE) + 1 + steps

    passes = np.ones(len(detrended), bool)
    for neighbours, min_count in ((below, _MIN_NEIGHBOURS_BELOW), (above, _MIN_NEIGHBOURS_ABOVE)):
        exists = (neighbours >= 1) & (neighbours < residual_power.shape[1])
        columns = np.where(exists, neighbours, 0).astype(int)
        noise = (np.take_along_axis(residual_power, columns, axis=1) * exists).sum(axis=1)
        count = exists.sum(axis=1)
        critical_ratio = chance ** (-1 / np.maximum(count, 1)) - 1
        passes &= (line_power > noise * critical_ratio) | (count < min_count)
    return passes


def _fit_sinusoids(detrended: FloatArray, frequencies: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Fit a sinusoid of each series' frequency to its stretches, by least squares.

    Returns a cosine and a sine of unit norm for each series, (n, 2, length), and the amplitudes of
    those two in each stretch, (n, stretches, 2).

    About the middle row a cosine is even and a sine is odd. So the two are orthogonal, and stay so
    when the cosine loses its mean and the sine its slope.
    """
    n_series, _, length = detrended.shape
    phasors = _phasors(frequencies, length)
    waves = np.empty((n_series, 2, length))
    np.subtract(phasors.real, phasors.real.mean(axis=1, keepdims=True), out=waves[:, 0])
    waves[:, 1] = _remove_slope(phasors.imag)

    # At frequency one half, one of the two waves vanishes, and is set to exactly zero.
    norms = np.sqrt(np.einsum("ikt,ikt->ik", waves, waves))
    waves /= np.where(norms > _MIN_WAVE_NORM, norms, np.inf)[..., None]
    return waves, np.einsum("imt,ikt->imk", detrended, waves)


def _phasors(frequencies: FloatArray, length: int) -> ComplexArray:
    """Return exp(2 pi i f t) for each frequency f, with t counted from the middle row, (n, length).

    Each t is the sum of a coarse and a fine step, so only about 2 sqrt(length) exponentials are
    needed for a frequency, and the rest are their products.
    """
    n_fine = math.isqrt(length) + 1
    coarse_times = np.arange(0, length, n_fine) - (length - 1) / 2
    rates = 2j * np.pi * frequencies[:, None, None]
    coarse = np.exp(rates * coarse_times[:, None])
    phasors: ComplexArray = coarse * np.exp(rates * np.arange(n_fine))
    return phasors.reshape(len(frequencies), len(coarse_times) * n_fine)[:, :length]


def _remove_slope(centred: FloatArray) -> FloatArray:
    """Subtract the least-squares line from series that are centred along their last axis."""
    ramp = np.linspace(-1, 1, centred.shape[-1])
    slopes = np.einsum("...t,t->...", centred, ramp / (ramp @ ramp))
    detrended: FloatArray = centred - slopes[..., None] * ramp
    return detrended


def _sum_of_squares(values: FloatArray) -> FloatArray:
    """Return the sum of squares over the last two of three axes."""
    squares: FloatArray = np.einsum("imt,imt->i", values, values)
    return squares
