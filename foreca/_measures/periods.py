"""The main cycle of each series, and whether it is close to a trend or a random walk.

docs/method.md gives the rules.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from .._data.panel import Panel
from .._data.rows import Piece, Rows, find_runs
from .._options.controls import SpectrumControl
from .._spectra.band import band_pass
from .._spectra.plan import SpectrumPlan
from .._spectra.tapers import Tapers, segment_length
from .._types import Array, record
from .autoregression import yule_walker
from .harmonics import harmonic_numbers
from .spikes import are_spiky

_MOST_ROWS = 1 << 18  # of longer data, the last so many are enough
_LEAST_ROWS = 12
_FEWEST_CYCLES = 2.5  # with fewer in the data, a cycle cannot be told from a drift
_PADDING = 4
_CANDIDATES = 3
_NEIGHBOURS = 12  # frequencies on each side, which a line must stand out from
_FALSE_LINES = 0.003  # their chance over all frequencies, if the search were on the Fourier grid
_LONG_COMB = 4  # so many harmonics in a row are no chance
_PROMINENCE = 2  # of a broad peak over the power at the lowest frequency
_IN_A_BAND = 1.5  # times as much: among few frequencies, a search makes higher peaks of noise
_SLOW_COSINES, _SLOW_SHARE = 6, 0.6
_HANN_WIDTH = 1.5  # bins to each side that hold nearly all of a line


@record
class MainPeriods:
    periods: Array  # in rows; infinite where there is no cycle, and NaN where that is not known
    trending: Array
    spiky: Array | None = None  # where that is known


def find_component_periods(
    panel: Panel, center: Array, loadings: Array, control: SpectrumControl
) -> MainPeriods:
    """Of some combinations of its series, within the control's band."""
    if loadings.shape[1] == 0:
        return MainPeriods(np.empty(0), np.empty(0, bool))
    trials = panel.last(_MOST_ROWS).project(center, loadings, "").on_regular_times()
    rows = Rows.complete_only(trials)
    cycles = _cycles_in_band(_bridged(trials), control) if control.band else find_periods(trials)
    spiky = are_spiky(band_pass(rows, control))
    return MainPeriods(np.where(spiky, np.inf, cycles.periods), cycles.trending & ~spiky, spiky)


def _cycles_in_band(rows: Rows, control: SpectrumControl) -> MainPeriods:
    welch = SpectrumControl("welch", fs=control.fs, band=control.band, nperseg=control.nperseg)
    try:
        welch = replace(welch, nperseg=segment_length(welch, rows.lengths))
        tapers = (
            SpectrumPlan.for_length(welch, max(rows.lengths)).for_stretches(rows.lengths).tapers
        )
    except ValueError:  # too few of the rows are at hand
        return MainPeriods(np.full(rows.width, np.nan), np.zeros(rows.width, bool))
    values = rows.read()
    power = tapers.power(np.ascontiguousarray((values - values.mean(axis=0)).T))
    return find_periods_in_spectra(power, tapers, tapers.count)


def find_periods(trials: Sequence[Array]) -> MainPeriods:
    """Of (T, n) tables with each row at its own time, and NaN in the gaps. From the longest
    stretches, cut to one length, whose phases need not agree."""
    rows = _bridged(trials)
    rows = rows.between(rows.count - _MOST_ROWS, rows.count)
    length = min(n for n in rows.lengths if 2 * n >= max(rows.lengths))
    if length < _LEAST_ROWS:
        return MainPeriods(np.full(rows.width, np.nan), np.zeros(rows.width, bool))
    cut = [p._replace(start=p.stop - length) for p in rows.pieces if p.stop - p.start >= length]
    stretches = Rows(rows.trials, cut).read().T.reshape(rows.width, len(cut), length)
    stretches = stretches - stretches.mean(axis=2, keepdims=True)
    level = _without_slope(stretches)
    n_fft = 2 * fft.next_fast_len(_PADDING * length // 2, real=True)
    transforms = fft.rfft(level, n_fft)
    power = _power(transforms)
    power[_squares(level) <= 1e-20 * _squares(stretches)] = 0  # a straight line
    lines = _lines(level, transforms, power)
    frequencies = np.where(lines > 0, lines, _broad_peaks(rows, length))
    frequencies /= harmonic_numbers(power, frequencies * n_fft, n_fft / length)
    with np.errstate(divide="ignore"):
        return MainPeriods(1 / frequencies, _are_trending(stretches, frequencies))


def _bridged(trials: Sequence[Array]) -> Rows:
    """A gap of up to a quarter of a trial is bridged, and a longer one breaks it."""
    tables, pieces = list(trials), list[Piece]()
    for number, values in enumerate(trials):
        is_spanned: Array = ~np.isnan(values.sum(axis=1))
        known = np.flatnonzero(is_spanned)
        if len(known) and len(gaps := known[0] + np.flatnonzero(~is_spanned[known[0] : known[-1]])):
            left, right = known[known.searchsorted(gaps) + np.array([[-1], [0]])]
            tables[number] = _interpolated(values, gaps, left, right)
            is_spanned[gaps] = right - left <= len(known) / 4
        pieces += [Piece.whole(number, *run) for run in find_runs(is_spanned)]
    return Rows(tables, pieces)


def _interpolated(values: Array, gaps: Array, left: Array, right: Array) -> Array:
    """With what an AR(1) expects from the rows on either side of each gap: the mean for white
    noise, and a straight line for a random walk."""
    x = values - (mean := np.nanmean(values, axis=0))
    power = np.nansum(x[1:] ** 2 + x[:-1] ** 2, axis=0) / 2
    rho = (np.nansum(x[1:] * x[:-1], axis=0) / np.maximum(power, 1e-300)).clip(-0.9999, 0.9999)
    a, b = rho ** (gaps - left)[:, None], rho ** (right - gaps)[:, None]
    x[gaps] = (a * (1 - b * b) * x[left] + b * (1 - a * a) * x[right]) / (1 - (a * b) ** 2)
    return x + mean


def find_periods_in_spectra(power: Array, tapers: Tapers, n_segments: int) -> MainPeriods:
    """From (series, F) estimates alone, which cannot show a cycle as long as their segment. A
    spectrum that only rises towards the edge of a band has its cycle outside."""
    nperseg, skipped = tapers.n_fft, tapers.band.start if tapers.band else 0
    periods, is_cut = np.full(len(power), np.inf), skipped + tapers.n_freq < nperseg // 2
    clear = max(_PROMINENCE, 1 + 6 / math.sqrt(n_segments)) * (_IN_A_BAND if tapers.band else 1)
    for k, spectrum in enumerate(power):
        peak, floor = int(spectrum.argmax()), np.median(spectrum)
        left = spectrum[: peak + 1].min() if skipped else spectrum[0]
        if spectrum[peak] > clear * max(floor, left, spectrum[peak:].min() * is_cut):
            # Under a Hann window, the amplitudes around a sinusoid give its frequency exactly.
            around = np.r_[spectrum, spectrum[-2 + nperseg % 2]][peak - 1 : peak + 2]
            below, at, above = np.sqrt(np.maximum(around - floor, 0))
            shift = 2 * (above - below) / (below + 2 * at + above)
            periods[k] = nperseg / (1 + skipped + peak + shift)
        elif not skipped and spectrum[0] > clear * spectrum[min(2, len(spectrum) - 1)]:
            periods[k] = np.nan  # slower than a segment, with or without a cycle
    peaks = np.nan_to_num(nperseg / periods).clip(max=skipped + power.shape[1])
    periods *= harmonic_numbers(np.pad(power, ((0, 0), (1 + skipped, 0))), peaks, _HANN_WIDTH)
    is_slow = power[:, 0] > _SLOW_SHARE * power.sum(axis=1)
    return MainPeriods(periods, is_slow & (power.shape[1] >= 8 and not skipped))


def _lines(level: Array, transforms: Array, power: Array) -> Array:
    """Of (n, count, length) stretches without a slope, and their padded transforms: the frequency
    of each series' strongest sinusoid that stands out from its neighbours, or 0."""
    length, n_fft = level.shape[2], 2 * (power.shape[1] - 1)
    is_peak = np.diff(power, prepend=np.inf) > 0
    is_peak &= np.diff(power, append=0) <= 0
    is_peak[:, : math.ceil(_FEWEST_CYCLES * n_fft / length)] = False
    heights, found = power * is_peak, np.zeros(len(level))
    for _ in range(_CANDIDATES):
        series = np.flatnonzero((found == 0) & heights.any(axis=1))
        if not len(series):
            break
        peaks = heights[series].argmax(axis=1)
        heights[series, peaks] = 0
        frequencies = _best_frequencies(transforms, series, peaks, length)
        is_line = _stand_out(level[series], frequencies)
        # With few cycles in the data, a harmonic's neighbours are the other harmonics.
        doubtful = np.where(is_line, 0, frequencies * n_fft)
        is_line |= harmonic_numbers(power[series], doubtful, n_fft / length) >= _LONG_COMB
        found[series] = np.where(is_line, frequencies, 0)
    return found


def _squares(stretches: Array) -> Array:
    return np.einsum("imt,imt->i", stretches, stretches)


def _power(transforms: Array) -> Array:
    return (transforms.real**2 + transforms.imag**2).sum(axis=1)


def _without_slope(centred: Array) -> Array:
    ramp = np.linspace(-1, 1, centred.shape[-1])
    return centred - np.einsum("...t,t->...", centred, ramp / (ramp @ ramp))[..., None] * ramp


def _sinusoids(level: Array, frequencies: Array) -> tuple[Array, Array]:
    """A cosine and a sine for each series, (n, 2, length), and its stretches' slopes on them.

    About the middle row a cosine is even and a sine is odd. So the two are orthogonal, and stay so
    when the one loses its mean and the other its slope.
    """
    phasors = _phasors(frequencies, level.shape[2])
    waves = np.empty((len(level), 2, level.shape[2]))
    np.subtract(phasors.real, phasors.real.mean(axis=1, keepdims=True), out=waves[:, 0])
    waves[:, 1] = _without_slope(phasors.imag)
    sizes = np.sqrt(np.einsum("ikt,ikt->ik", waves, waves))
    waves /= np.where(sizes > 1e-6, sizes, np.inf)[..., None]  # at frequency 1 / 2 one is zero
    return waves, np.einsum("imt,ikt->imk", level, waves)


def _phasors(frequencies: Array, length: int) -> Array:
    """(n, length): exp(2 pi i f t), with t from the middle row. As products of a long and a short
    turn, they take few sines and cosines."""
    step, rates = math.isqrt(length) + 1, 2j * np.pi * frequencies[:, None, None]
    long = np.exp(rates * (np.arange(0, length, step) - (length - 1) / 2)[:, None])
    phasors: Array = long * np.exp(rates * np.arange(step))
    return phasors.reshape(len(frequencies), long.shape[1] * step)[:, :length]


def _best_frequencies(transforms: Array, series: Array, peaks: Array, length: int) -> Array:
    """By least squares: the vertex of a parabola through each peak's bin and those beside it."""
    last = transforms.shape[2] - 1
    bins = np.minimum(peaks[:, None] + [-1, 0, 1], last - 1)  # the last is at rate pi
    nearby = transforms[series[:, None], :, bins]
    below, at, above = _explained(nearby, np.pi / last * bins, length).T
    can_move = (2 * at > below + above) & (peaks + 1 < last)
    return (peaks + np.where(can_move, _vertex(below, at, above), 0)) / (2 * last)


def _explained(transforms: Array, rates: Array, length: int) -> Array:
    """The squares that the `_sinusoids` of angular frequencies 0 < `rates` < pi would explain,
    from the level stretches' transforms there, (..., count).

    With t from the middle row, the sum of cos(w t) is D(w) = sin(w length / 2) / sin(w / 2), that
    of t sin(w t) is -D'(w), and those of cos^2 and sin^2 are (length +- D(2 w)) / 2.
    """
    half, end = rates / 2, rates * length / 2
    total, twice = np.sin(end) / np.sin(half), np.sin(2 * end) / np.sin(rates)
    moment = (total * np.cos(half) - length * np.cos(end)) / (2 * np.sin(half))
    even = (length + twice) / 2 - total**2 / length
    odd = (length - twice) / 2 - 12 * moment**2 / (length**3 - length)
    centred = transforms * np.exp(1j * (end - half))[..., None]
    return (centred.real**2).sum(axis=-1) / even + (centred.imag**2).sum(axis=-1) / odd


def _vertex(below: Array, at: Array, above: Array) -> Array:
    """Where the parabola through three evenly spaced values turns, from -1 to 1."""
    with np.errstate(all="ignore"):
        return np.asarray(
            np.nan_to_num((below - above) / (2 * (below - 2 * at + above))).clip(-1, 1)
        )


def _stand_out(level: Array, frequencies: Array) -> Array:
    """Against each side on its own, so that a spectrum that only falls has no line.

    Over the sum of m neighbours, an ordinate exceeds r with chance (1 + r)^-m. The level is shared
    out as 1 / k over the frequencies k, since the slow ones have few neighbours below.
    """
    length, (waves, slopes) = level.shape[2], _sinusoids(level, frequencies)
    noise = _power(fft.rfft(level - np.einsum("imk,ikt->imt", slopes, waves), norm="ortho"))
    k, steps = frequencies[:, None] * length, np.arange(_NEIGHBOURS)
    chance, passes = _FALSE_LINES / (k[:, 0] * math.log(length)), np.ones(len(level), bool)
    for places, least in ((np.ceil(k - 0.7) - 1 - steps, 1), (np.floor(k + 0.7) + 1 + steps, 4)):
        exists = (places >= 1) & (places < noise.shape[1])
        side = np.take_along_axis(noise, np.where(exists, places, 0).astype(int), axis=1)
        count = exists.sum(axis=1)
        needed = (side * exists).sum(axis=1) * (chance ** (-1 / np.maximum(count, 1)) - 1)
        passes &= (_squares(slopes) / 2 > needed) | (count < least)
    return passes


def _broad_peaks(rows: Rows, length: int) -> Array:
    """The frequency at which each series' autoregression peaks, or 0. BIC keeps the order low."""
    coefficients = yule_walker(rows, penalty=math.log(rows.count))
    n_fft = 256 if rows.count < 300 else 2048
    polynomials = np.c_[np.ones(rows.width), -coefficients.T]
    damping = _power(fft.rfft(polynomials[:, None], n_fft))  # one over the spectrum
    peaks, series = damping.argmin(axis=1), np.arange(rows.width)
    below, at, above = (
        damping[series, n_fft // 2 - abs(n_fft // 2 - abs(peaks + k))] for k in (-1, 0, 1)
    )
    frequencies = (peaks + _vertex(below, at, above)) / n_fft
    is_peak = (damping[:, 0] > _PROMINENCE * at) & (frequencies * length > _FEWEST_CYCLES)
    return np.where(is_peak, frequencies, 0)


def _are_trending(stretches: Array, frequencies: Array) -> Array:
    """A random walk has 91% of its variance, on average, in the six slowest cosines."""
    length = stretches.shape[2]
    energy = np.square(fft.dct(stretches, norm="ortho")).sum(axis=1)
    slow = energy[:, : 1 + min(_SLOW_COSINES, length // 8)].sum(axis=1)
    is_slow_cycle = (frequencies > 0) & (frequencies * length < 0.6 * _SLOW_COSINES)
    return (slow > _SLOW_SHARE * energy.sum(axis=1)) & ~is_slow_cycle
