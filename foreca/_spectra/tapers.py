"""Every linear estimator is a mean over tapered stretches of the series. These are the tapers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import accumulate

import numpy as np
from scipy import fft

from .._kernels import float64
from .._machine import check_memory
from .._messages import Message, about
from .._options.controls import SpectrumControl
from .._threads import BLOCK_SIZE, SERIAL, Workers, block_slices
from .._types import Array, record
from .units import band_edges, band_share

_MAX_DEFAULT_SEGMENT = 4096
_LEAST_IN_BAND = 4  # frequencies
_FREQUENCIES_IN_BAND = 12, 64  # the range that the default segment gives
_LONGEST_SPREAD_SEGMENT = 512  # `screen` transforms it by a matrix
_TAPERS_AT_A_TIME = 8
_MOST_PADDED_ROWS = 10**9  # of all the WOSA blocks of a series, unless they are few
_FEW_BLOCKS = 100
_LARGE_FACTOR = 160
_MOST_WAVES, _LONGEST_WAVE = 160, 1024  # frequencies and rows, for which a product beats the FFT
_FFT_COST = 4  # of a number, beside that of a plain pass
_FFT_LANES = 2  # series, or pairs, that SciPy transforms at once


@record
class Tapers:
    """Windows of unit energy (None for the flat one), laid at `starts` (None for all at 0)."""

    n_fft: int
    windows: Array | None = None
    starts: Array | None = None
    band: slice | None = None  # the frequencies that are kept, of those above 0
    is_hann: bool = False  # whether the window is Welch's

    @property
    def count(self) -> int:
        if self.starts is not None:
            return len(self.starts)
        return 1 if self.windows is None else len(self.windows)

    @property
    def n_freq(self) -> int:
        return self.band.stop - self.band.start if self.band else self.n_fft // 2

    @cached_property
    def margin(self) -> int:
        """The rows at either end of the windows that get little weight."""
        energy = np.ones(1) if self.windows is None else np.square(self.windows).sum(axis=0)
        return int(np.argmax(energy > energy.max() / 4))

    @property
    def reads_rows(self) -> bool:
        """Whether `factors` is quickest on tables in C order, and not on those in Fortran's."""
        return self.is_hann and self.n_freq <= _MOST_WAVES and self.n_fft <= _LONGEST_WAVE

    def factors(self, tables: Array, workers: Workers = SERIAL, white: bool = False) -> Array:
        """(count, T, n) -> (count F, 2 tapers, n): real and imaginary parts in turn."""
        if self.reads_rows and self.starts is not None:
            waves = _hann_waves(self.n_fft, self.band.start if self.band else 0, self.n_freq)
            return float64.segment_factors(
                np.ascontiguousarray(tables), self.starts, self.n_fft, waves
            )
        count, n_rows, dim = tables.shape
        series = np.ascontiguousarray(tables.swapaxes(1, 2)).reshape(-1, n_rows)
        transforms = self.transform_all(series, workers, white).reshape(count, dim, self.count, -1)
        del tables, series  # each of these is as large as the data, and two at a time are enough
        factors = np.empty((count, self.n_freq, 2 * self.count, dim))
        blocks = block_slices(self.n_freq, 2 * self.count * dim, 32)
        for source, target in zip(transforms, factors, strict=True):
            store = partial(float64.store_factors, source, target)
            workers.map(lambda at: store(at.start, at.stop), blocks)  # noqa: B023
        return factors.reshape(-1, *factors.shape[2:])

    def transform(self, series: Array) -> Array:
        """(series, T) -> (series, tapers, 1 + F). The first frequency, 0 or the one below the
        band, is not used."""
        whole = self._whole_transform(series)
        return whole[..., self.band.start : self.band.stop + 1].copy() if self.band else whole

    def _whole_transform(self, series: Array) -> Array:
        if self.windows is None:
            return fft.rfft(series[:, None], norm="ortho")
        if self.starts is None:
            return fft.rfft(series[:, None] * self.windows)
        length, step = self.windows.shape[1], series.strides[1]
        shape = (len(series), series.shape[1] - length + 1, length)
        every = np.lib.stride_tricks.as_strided(series, shape, (*series.strides, step))
        stretches = every[:, self.starts]
        stretches *= self.windows
        return fft.rfft(stretches, self.n_fft)

    def power(self, series: Array) -> Array:
        """(series, T) -> (series, F): the mean over the tapers, a few of them at a time."""
        groups = block_slices(self.count, len(series) * self.n_fft, _TAPERS_AT_A_TIME)
        parts = (float64.taper_power(self._only(group).transform(series)) for group in groups)
        power: Array = sum(parts, next(parts))
        power *= 1 / (self.count * self.n_fft)
        return power

    def _only(self, group: slice) -> "Tapers":
        if self.starts is not None:
            return replace(self, starts=self.starts[group])
        return self if self.windows is None else replace(self, windows=self.windows[group])

    def transform_all(self, series: Array, workers: Workers = SERIAL, white: bool = False) -> Array:
        """As `transform`, a few series at a time. `white` ones may share their rounding errors."""
        size = self.count * self.n_fft
        shape = (len(series), self.count, 1 + self.n_freq)
        cure = "Raise blocksize or lower n_taper; Welch's estimator needs far less."
        check_memory(shape, 32, "The table of tapered transforms", cure)
        is_flat = self.windows is None and not self.band
        is_awkward = white and is_flat and _has_large_factor(self.n_fft)
        transform = _transform_in_pairs if is_awkward else self.transform
        groups = block_slices(len(series), _FFT_COST * size, _FFT_LANES * (2 if is_awkward else 1))
        if len(groups) == 1 or len(series) * size <= BLOCK_SIZE:
            return transform(series)
        transforms = np.empty(shape, complex)
        workers.map(lambda at: np.copyto(transforms[at], transform(series[at])), groups)
        return transforms


@lru_cache(maxsize=16)
def _has_large_factor(length: int) -> bool:
    """Whether the FFT takes Bluestein's detour, on which real data cost as much as complex."""
    rest = length
    for factor in range(2, _LARGE_FACTOR):
        while rest % factor == 0:
            rest //= factor
    return rest**2 > length


def _transform_in_pairs(series: Array) -> Array:
    """The flat taper's transforms, of two series of like size as the parts of a complex one."""
    count, n_rows = series.shape
    pairs = np.zeros(((count + 1) // 2, n_rows), complex)
    pairs.real, pairs.imag[: count // 2] = series[::2], series[1::2]
    return float64.unpaired(fft.fft(pairs, norm="ortho", overwrite_x=True))[:count, None]


@lru_cache(maxsize=8)
def _hann_waves(nperseg: int, first: int, count: int) -> Array:
    """(2, count, nperseg // 2): see `segment_factors`. `first` counts from the lowest above 0."""
    times, angles = np.arange(1, nperseg // 2 + 1), np.arange(nperseg) * (2 * np.pi / nperseg)
    window = _hann(nperseg, 0)[0, times] / (1 + (2 * times == nperseg))
    turns = np.outer(np.arange(first + 1, first + count + 1), times) % nperseg
    return np.array([np.cos(angles)[turns], -np.sin(angles)[turns]]) * window


def angular_frequencies(n_fft: int) -> Array:
    return np.arange(1, n_fft // 2 + 1) * (2 * np.pi / n_fft)


def band_slice(control: SpectrumControl, n_fft: int) -> slice | None:
    """Of the frequencies above 0, those in the band, with both its ends."""
    if control.band is None:
        return None
    low, high = band_edges(control)
    first, last = max(math.ceil(low * n_fft - 1e-9), 1), math.floor(high * n_fft + 1e-9)
    if last - first + 1 < _LEAST_IN_BAND:
        cause = (
            f" is too narrow for these data: it holds {last - first + 1} of the frequencies that "
            f"{n_fft:,} rows tell apart, and needs {_LEAST_IN_BAND}"
        )
        rows = f"{'an nperseg' if control.method == 'welch' else 'a length'} of at least"
        cure = f"Widen it, or use {rows} {math.ceil(_LEAST_IN_BAND / (high - low)):,} rows"
        raise ValueError(Message(about("band", cause), cure))
    return slice(first - 1, last)


def make_tapers(control: SpectrumControl, n_rows: int) -> Tapers:
    if control.method == "welch":
        return welch_tapers(segment_length(control, [n_rows]), [n_rows])
    if control.method == "wosa":
        return _wosa(n_rows, control.blocksize, control.overlap)
    if control.method == "multitaper":
        return _sines(n_rows, control.n_taper or 5)
    return _split_bell(n_rows, control.taper)


def segment_length(control: SpectrumControl, lengths: Sequence[int]) -> int:
    """Welch's `nperseg` for gap-free stretches of these lengths."""
    if control.nperseg is not None:
        if control.nperseg > max(lengths):
            cause = f"a segment has {control.nperseg}, but the longest stretch has {max(lengths)}"
            raise ValueError(f"too few rows: {cause}. Lower nperseg")
        return control.nperseg
    total = sum(lengths)
    typical = lengths[0]
    if len(lengths) > 1:  # the length of the stretch that the median row lies in
        ordered = np.sort(lengths)
        typical = int(ordered[np.searchsorted(ordered.cumsum(), total / 2)])
    length = min(2 * round(1.5 * math.sqrt(total)), 2 * (typical // 4), _MAX_DEFAULT_SEGMENT)
    if control.band:  # a count of frequencies, from the free numbers that the band holds
        share = band_share(control)
        wanted = 2 / share * np.clip(math.sqrt(total * share) / 2, *_FREQUENCIES_IN_BAND)
        length = min(2 * fft.next_fast_len(round(wanted / 2), True), 2 * (total // 4), typical)
    if length < 4:
        raise ValueError(
            f"too few rows: Welch's estimator needs gap-free stretches of 8 rows, not {typical}"
        )
    return length


def segment_step(nperseg: int) -> int:
    return nperseg - nperseg // 2


def hann_segments(nperseg: int, starts: Array, shift: float = 0) -> Tapers:
    return Tapers(nperseg, _hann(nperseg, shift), starts, is_hann=shift == 0)


def _hann(length: int, shift: float) -> Array:
    return _unit(1 - np.cos((np.arange(length) + shift) * (2 * np.pi / length)))


def welch_tapers(nperseg: int, lengths: Sequence[int]) -> Tapers:
    """The segments of stretches of these lengths, laid end to end."""
    return hann_segments(nperseg, segment_starts(nperseg, lengths))


def spread_segments(lengths: Sequence[int]) -> Tapers:
    """Welch's default for short series, in which no row may go unseen: the segments reach both
    ends of each stretch, and the window is moved by half a row, off its zero."""
    nperseg = min(segment_length(SpectrumControl("welch"), lengths), _LONGEST_SPREAD_SEGMENT)
    return hann_segments(nperseg, segment_starts(nperseg, lengths, spread=True), shift=0.5)


def segment_starts(nperseg: int, lengths: Sequence[int], spread: bool = False) -> Array:
    starts: list[int] = []
    for length, stop in zip(lengths, accumulate(lengths), strict=True):
        if (spare := length - nperseg) >= 0:
            hops = (
                math.ceil(spare / segment_step(nperseg))
                if spread
                else spare // segment_step(nperseg)
            )
            span = spare if spread else hops * segment_step(nperseg)
            starts += [stop - length + k * span // max(hops, 1) for k in range(hops + 1)]
    return np.array(starts, np.intp)


def _wosa(n_rows: int, blocksize: int | None, overlap: float | None) -> Tapers:
    length = blocksize or n_rows // 4
    if not 2 <= length <= n_rows:
        raise ValueError(f"too few rows: WOSA needs {blocksize or 8}, but there are {n_rows}")
    spare = n_rows - length
    count = 1 + int(spare / max(length * (1 - (0.5 if overlap is None else overlap)), 1))
    if count > (most := max(_MOST_PADDED_ROWS // n_rows, _FEW_BLOCKS)):
        raise ValueError(
            f"WOSA pads each block to all {n_rows:,} rows, so it takes at most {most:,} blocks, "
            f"but blocksize={length} and its overlap give {count:,}. Raise blocksize, lower "
            f"overlap, or use 'welch' with nperseg={max(length, 4)}, which does not pad"
        )
    starts = np.floor(np.arange(count) * (spare / max(count - 1, 1))).astype(int)
    window = 1 - np.cos(np.arange(1, length + 1) * (2 * np.pi / (length + 1)))
    return Tapers(n_rows, _unit(window), starts)


def _sines(n_rows: int, count: int) -> Tapers:
    if count >= n_rows:
        raise ValueError(f"too few rows: n_taper={count} needs more than the {n_rows} there are")
    check_memory((count, n_rows), 24, "The tapers", "Lower n_taper.")
    angles = np.outer(np.arange(1, count + 1), np.arange(1, n_rows + 1)) * (np.pi / (n_rows + 1))
    return Tapers(n_rows, math.sqrt(2 / (n_rows + 1)) * np.sin(angles))


def _split_bell(n_rows: int, share: float) -> Tapers:
    width = int(n_rows * share)
    if width == 0:
        return Tapers(n_rows)
    rise = 1 - np.cos((np.arange(width) + 0.5) * (np.pi / width))
    return Tapers(n_rows, _unit(np.r_[rise, np.full(n_rows - 2 * width, 2.0), rise[::-1]]))


def _unit(window: Array) -> Array:
    return window[None] / math.sqrt(window @ window)
