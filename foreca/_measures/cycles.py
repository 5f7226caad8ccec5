"""The main cycle of each series, and whether it is close to a trend or a random walk.

docs/method.md gives the rules.
"""

import math

import numpy as np
from scipy import fft

from .._inputs.rows import Rows
from .._record import record
from .._types import Array
from .autoregression import yule_walker

MOST_ROWS = 1 << 18  # of longer data, the last so many are enough
_LEAST_ROWS = 12
_FEWEST_CYCLES = 2.5  # with fewer in the data, a cycle cannot be told from a drift
_PADDING = 4
_CANDIDATES = 3
_NEIGHBOURS = 12  # frequencies on each side, which a line must stand out from
_FALSE_LINES = 0.003  # their chance over all frequencies, if the search were on the Fourier grid
_PROMINENCE = 2  # of a broad peak over the power at the lowest frequency
_SLOW_COSINES, _SLOW_SHARE = 6, 0.6


@record
class Cycles:
    periods: Array  # in rows; infinite where there is no cycle, and NaN where that is not known
    trending: Array


def cycles_of(rows: Rows) -> Cycles:
    """From the longest stretches, cut to one length, whose phases need not agree."""
    length = min(n for n in rows.lengths if 2 * n >= max(rows.lengths))
    if length < _LEAST_ROWS:
        return Cycles(np.full(rows.width, np.nan), np.zeros(rows.width, bool))
    cut = [p._replace(start=p.stop - length) for p in rows.pieces if p.stop - p.start >= length]
    stretches = Rows(rows.trials, cut).read().T.reshape(rows.width, len(cut), length)
    stretches = stretches - stretches.mean(axis=2, keepdims=True)
    broad = _broad_peaks(rows, length)
    frequencies = np.array([_line(one) or peak for one, peak in zip(stretches, broad, strict=True)])
    with np.errstate(divide="ignore"):
        return Cycles(1 / frequencies, _are_trending(stretches, frequencies))


def cycles_of_welch(power: Array, nperseg: int, n_segments: int) -> Cycles:
    """From (series, F) estimates alone, which cannot show a cycle as long as their segment."""
    periods = np.full(len(power), np.inf)
    for k, spectrum in enumerate(power):
        peak, floor = int(spectrum.argmax()), np.median(spectrum)
        clear = max(_PROMINENCE, 1 + 6 / math.sqrt(n_segments))
        if spectrum[peak] > clear * max(floor, spectrum[0]):
            # Under a Hann window, the amplitudes around a sinusoid give its frequency exactly.
            around = np.r_[spectrum, spectrum[-2 + nperseg % 2]][peak - 1 : peak + 2]
            below, at, above = np.sqrt(np.maximum(around - floor, 0))
            periods[k] = nperseg / (1 + peak + 2 * (above - below) / (below + 2 * at + above))
        elif spectrum[0] > clear * spectrum[min(2, len(spectrum) - 1)]:
            periods[k] = np.nan  # slower than a segment, with or without a cycle
    is_slow = power[:, 0] > _SLOW_SHARE * power.sum(axis=1)
    return Cycles(periods, is_slow & (power.shape[1] >= 8))


def _line(stretches: Array) -> float:
    """The frequency of the strongest sinusoid that stands out from its neighbours, or 0."""
    length = stretches.shape[1]
    ramp = np.linspace(-1, 1, length)
    level = stretches - np.outer(stretches @ ramp / (ramp @ ramp), ramp)
    if not np.vdot(level, level) > 1e-20 * np.vdot(stretches, stretches):  # a straight line
        return 0
    n_fft = 2 * fft.next_fast_len(_PADDING * length // 2, real=True)
    power = np.square(np.abs(fft.rfft(level, n_fft))).sum(axis=0)
    peaks = 1 + np.flatnonzero((power[1:] > power[:-1]) & (power[1:] >= np.r_[power[2:], 0]))
    peaks = peaks[peaks >= _FEWEST_CYCLES * n_fft / length]
    for peak in peaks[np.argsort(-power[peaks])[:_CANDIDATES]].tolist():
        frequency = _best_frequency(level, peak / n_fft, 1 / n_fft)
        if _stands_out(level, frequency):
            return frequency
    return 0


def _without_sinusoid(stretches: Array, frequency: float) -> Array:
    """The residuals of each stretch after a straight line and a sinusoid."""
    length = stretches.shape[1]
    angles = 2 * np.pi * frequency * np.arange(length)
    design = np.array([np.ones(length), np.linspace(-1, 1, length), np.cos(angles), np.sin(angles)])
    slopes = np.linalg.lstsq(design @ design.T, design @ stretches.T, rcond=1e-10)[0]
    residuals: Array = stretches - slopes.T @ design
    return residuals


def _best_frequency(stretches: Array, guess: float, spacing: float) -> float:
    """By least squares: the vertex of a parabola through three nearby frequencies."""
    if guess + spacing >= 0.5:
        return guess
    below, at, above = (
        float(np.square(_without_sinusoid(stretches, guess + side * spacing)).sum())
        for side in (-1, 0, 1)
    )
    bend = below - 2 * at + above
    return guess + spacing * float(np.clip((below - above) / (2 * bend), -1, 1) if bend > 0 else 0)


def _stands_out(stretches: Array, frequency: float) -> bool:
    """Against each side on its own, so that a spectrum that only falls has no line.

    Over the mean of m neighbours, an ordinate exceeds r with chance (1 + r / m)^-m. The level is
    shared out as 1 / k over the frequencies k, since the slow ones have few neighbours below.
    """
    length, residuals = stretches.shape[1], _without_sinusoid(stretches, frequency)
    height = (np.sum(stretches**2) - np.sum(residuals**2)) / 2
    noise = np.square(np.abs(fft.rfft(residuals, norm="ortho"))).sum(axis=0)
    k = frequency * length
    below = noise[1 : math.ceil(k - 0.7)][-_NEIGHBOURS:]
    above = noise[math.floor(k + 0.7) + 1 :][:_NEIGHBOURS]
    level = _FALSE_LINES / (k * math.log(length))
    sides = [below, above] if len(above) > 3 else [below]
    return all(height > side.sum() * (level ** (-1 / len(side)) - 1) for side in sides)


def _broad_peaks(rows: Rows, length: int) -> Array:
    """The frequency at which each series' autoregression peaks, or 0. BIC keeps the order low."""
    coefficients = yule_walker(rows, penalty=math.log(rows.count))
    n_fft, ones = 1 << 14, np.ones((1, rows.width))
    power = np.abs(fft.rfft(np.concatenate([ones, -coefficients]), n_fft, axis=0)) ** -2.0
    frequencies = power.argmax(axis=0) / n_fft
    is_peak = (power.max(axis=0) > _PROMINENCE * power[0]) & (frequencies * length > _FEWEST_CYCLES)
    return np.where(is_peak, frequencies, 0)


def _are_trending(stretches: Array, frequencies: Array) -> Array:
    """A random walk has 91% of its variance, on average, in the six slowest cosines."""
    length = stretches.shape[2]
    energy = np.square(fft.dct(stretches, norm="ortho")).sum(axis=1)
    slow = energy[:, : 1 + min(_SLOW_COSINES, length // 8)].sum(axis=1)
    is_slow_cycle = (frequencies > 0) & (frequencies * length < 0.6 * _SLOW_COSINES)
    flags: Array = (slow > _SLOW_SHARE * energy.sum(axis=1)) & ~is_slow_cycle
    return flags
