"""Apply tapers to series, and take the Fourier transforms.

The periodogram, WOSA, multitaper and Welch's estimator are each a mean over tapered copies of the
series, or of parts of it. They differ only in their windows and in the rows at which those start.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import fft

from .._kernels import float64
from .._machine import check_memory
from .._options.controls import SpectrumControl
from .._threads import BLOCK_SIZE, SERIAL, Workers, block_slices
from .._types import Array, record
from .segmentation import segment_length, segment_starts
from .windows import hann_window, sine_windows, split_cosine_bell, wosa_blocks

# In rows. `screen` transforms spread segments by a matrix, which grows with their length.
_MAX_SPREAD_SEGMENT = 512
# A row gets little weight if the windows' energy there is at most this share of its highest.
_LOW_ENERGY_SHARE = 0.25
# `Tapers.power` transforms at least this many tapers at a time.
_MIN_TAPERS_AT_A_TIME = 8
# Transforms are rearranged into factors at least this many frequencies at a time.
_MIN_FREQUENCIES_AT_A_TIME = 32
# The memory to allow for each transformed value: a complex number, and its copy among the factors.
_TRANSFORM_BYTES = 32

# A matrix product transforms Welch's segments faster than the FFT, for up to this many frequencies.
_MAX_PRODUCT_FREQUENCIES = 160
# It does so only for segments of up to this many rows.
_MAX_PRODUCT_ROWS = 1024
# The FFT is slow for a length with a prime factor of this size or more, if that exceeds its root.
_MIN_LARGE_FACTOR = 160
# What the FFT costs for each number, in units of a plain pass over that number.
_FFT_COST = 4
# The number of series, or of pairs of series, that SciPy transforms at once.
_FFT_LANES = 2


@record
class Tapers:
    """The windows of an estimator, and the rows at which they start.

    There are three cases: no window, which stands for the flat one; windows that each cover the
    whole series; and one shorter window that is applied at each of `starts`.
    """

    n_fft: int  # the length of each transform, to which a shorter window is padded with zeros
    windows: Array | None = None  # (windows, rows), each of unit energy
    starts: Array | None = None
    band: slice | None = None  # the frequencies that are kept, among those above 0
    is_hann: bool = False  # whether the window is Welch's periodic Hann window, with no shift

    @property
    def count(self) -> int:
        """Return the number of tapered copies of each series."""
        if self.starts is not None:
            return len(self.starts)
        if self.windows is not None:
            return len(self.windows)
        return 1

    @property
    def n_freq(self) -> int:
        """Return F, the number of frequencies that are kept."""
        if self.band is None:
            return self.n_fft // 2
        n_in_band: int = self.band.stop - self.band.start
        return n_in_band

    @cached_property
    def margin(self) -> int:
        """Return the number of rows at either end of the windows that get little weight."""
        if self.windows is None:
            return 0
        energy = np.square(self.windows).sum(axis=0)
        return int(np.argmax(energy > _LOW_ENERGY_SHARE * energy.max()))

    @property
    def prefers_c_order(self) -> bool:
        """Tell whether `factors` is quickest on tables in C order, and not in Fortran order.

        That holds where it transforms by a matrix product. The FFT reads one series at a time.
        """
        return (
            self.is_hann
            and self.n_freq <= _MAX_PRODUCT_FREQUENCIES
            and self.n_fft <= _MAX_PRODUCT_ROWS
        )

    def factors(self, tables: Array, workers: Workers = SERIAL, white: bool = False) -> Array:
        """Return the factors of the `Cospectrum` of a stack of centred tables.

        `tables` is (n_tables, T, n). The result is (n_tables * F, 2 * tapers, n), with the real and
        the imaginary part of each taper's transform in turn. `white` tells that the series are
        whitened, which `transform_all` can make use of.
        """
        if self.prefers_c_order and self.starts is not None:
            first_frequency = 0 if self.band is None else self.band.start
            waves = _hann_waves(self.n_fft, first_frequency, self.n_freq)
            tables = np.ascontiguousarray(tables)
            return float64.segment_factors(tables, self.starts, self.n_fft, waves)

        n_tables, n_rows, n_series = tables.shape
        n_tapers = self.count
        series = np.ascontiguousarray(tables.swapaxes(1, 2)).reshape(-1, n_rows)
        transforms = self.transform_all(series, workers, white)
        transforms = transforms.reshape(n_tables, n_series, n_tapers, -1)
        # The tables, the transforms and the factors are each at least as large as the data. Free
        # the first before the last is allocated, so that only two are in memory at a time.
        del tables, series

        factors = np.empty((n_tables, self.n_freq, 2 * n_tapers, n_series))
        blocks = block_slices(self.n_freq, 2 * n_tapers * n_series, _MIN_FREQUENCIES_AT_A_TIME)
        for source, target in zip(transforms, factors, strict=True):
            workers.map(partial(_store_factors, source, target), blocks)
        return factors.reshape(-1, 2 * n_tapers, n_series)

    def transform(self, series: Array) -> Array:
        """Return the (n, tapers, 1 + F) transforms of (n, T) series.

        The first frequency is 0, or the one below the band. It is not part of the estimate.
        """
        transforms = self._transform_at_all_frequencies(series)
        if self.band is None:
            return transforms
        # A view would keep the frequencies outside the band in memory.
        return transforms[..., self.band.start : self.band.stop + 1].copy()

    def transform_all(self, series: Array, workers: Workers = SERIAL, white: bool = False) -> Array:
        """Return what `transform` does, but work on a few series at a time, in several threads.

        Series that are `white` have the same scale, so they may share their rounding errors. They
        are transformed in pairs where that is quicker.
        """
        n_series = len(series)
        shape = (n_series, self.count, 1 + self.n_freq)
        remedy = "Raise blocksize or lower n_taper; Welch's estimator needs far less."
        check_memory(shape, _TRANSFORM_BYTES, "The table of tapered transforms", remedy)

        is_raw_periodogram = self.windows is None and self.band is None
        in_pairs = white and is_raw_periodogram and _has_large_factor(self.n_fft)
        transform = _transform_in_pairs if in_pairs else self.transform
        min_group_size = 2 * _FFT_LANES if in_pairs else _FFT_LANES

        size_per_series = self.count * self.n_fft
        groups = block_slices(n_series, _FFT_COST * size_per_series, min_group_size)
        if len(groups) == 1 or n_series * size_per_series <= BLOCK_SIZE:
            return transform(series)
        transforms = np.empty(shape, complex)

        def transform_group(group: slice) -> None:
            transforms[group] = transform(series[group])

        workers.map(transform_group, groups)
        return transforms

    def power(self, series: Array) -> Array:
        """Return the (n, F) spectra of (n, T) series, as the mean over the tapers.

        Only a few of the tapers' transforms are in memory at a time.
        """
        groups = block_slices(self.count, len(series) * self.n_fft, _MIN_TAPERS_AT_A_TIME)
        sums = (float64.taper_power(self._select(group).transform(series)) for group in groups)
        power: Array = sum(sums, start=next(sums))
        power *= 1 / (self.count * self.n_fft)
        return power

    def _select(self, group: slice) -> "Tapers":
        """Return only this group of the tapers."""
        if self.starts is not None:
            return replace(self, starts=self.starts[group])
        if self.windows is not None:
            return replace(self, windows=self.windows[group])
        return self

    def _transform_at_all_frequencies(self, series: Array) -> Array:
        """Return the (n, tapers, 1 + n_fft // 2) transforms of (n, T) series, whatever the band."""
        if self.windows is None:
            return fft.rfft(series[:, np.newaxis], norm="ortho")
        if self.starts is None:
            return fft.rfft(series[:, np.newaxis] * self.windows)

        n_series, n_rows = series.shape
        length = self.windows.shape[1]
        series_stride, row_stride = series.strides
        # This is a view of the segment at every possible start. Indexing it makes the copy.
        sliding_view = as_strided(
            series,
            shape=(n_series, n_rows - length + 1, length),
            strides=(series_stride, row_stride, row_stride),
        )
        segments = sliding_view[:, self.starts]
        segments *= self.windows
        return fft.rfft(segments, self.n_fft)


def make_tapers(control: SpectrumControl, n_rows: int) -> Tapers:
    """Return the tapers of the control's method, for one stretch of `n_rows` rows."""
    if control.method == "welch":
        nperseg = segment_length(control, [n_rows])
        return make_hann_tapers(nperseg, segment_starts(nperseg, [n_rows]))
    if control.method == "wosa":
        window, starts = wosa_blocks(n_rows, control.blocksize, control.overlap)
        return Tapers(n_rows, window, starts)
    if control.method == "multitaper":
        return Tapers(n_rows, sine_windows(n_rows, control.n_taper))
    # Every other method gets the periodogram. It has several names, and it also guides the search
    # for the adaptive estimators.
    return Tapers(n_rows, split_cosine_bell(n_rows, control.taper))


def make_hann_tapers(nperseg: int, starts: Array, shift: float = 0) -> Tapers:
    """Return Welch's tapers for segments at these starts, with the window moved by `shift` rows."""
    return Tapers(nperseg, hann_window(nperseg, shift), starts, is_hann=shift == 0)


def spread_segments(lengths: Sequence[int]) -> Tapers:
    """Return a variant of Welch's default tapers for short series, in which no row goes unseen.

    The segments reach both ends of each stretch. The window is moved by half a row, so that it is
    not zero in a segment's first row.
    """
    nperseg = min(segment_length(SpectrumControl("welch"), lengths), _MAX_SPREAD_SEGMENT)
    starts = segment_starts(nperseg, lengths, spread=True)
    return make_hann_tapers(nperseg, starts, shift=0.5)


def _store_factors(transforms: Array, factors: Array, block: slice) -> None:
    """Copy one table's transforms into its factors, at one block of the frequencies."""
    float64.store_factors(transforms, factors, block.start, block.stop)


@lru_cache(maxsize=16)
def _has_large_factor(length: int) -> bool:
    """Tell whether the FFT of this length needs Bluestein's algorithm.

    With that algorithm, a real series costs as much as a complex one.
    """
    remainder = length
    for factor in range(2, _MIN_LARGE_FACTOR):
        while remainder % factor == 0:
            remainder //= factor
    return remainder**2 > length


def _transform_in_pairs(series: Array) -> Array:
    """Return the (n, 1, 1 + F) transforms under the flat window, with one FFT for two series.

    The two are the real and the imaginary part of a complex series, so they must be of like scale.
    """
    n_series, n_rows = series.shape
    pairs = np.zeros(((n_series + 1) // 2, n_rows), complex)
    pairs.real = series[::2]
    pairs.imag[: n_series // 2] = series[1::2]
    transforms = float64.split_paired_transforms(fft.fft(pairs, norm="ortho", overwrite_x=True))
    return transforms[:n_series, np.newaxis]


@lru_cache(maxsize=8)
def _hann_waves(nperseg: int, first: int, n_freq: int) -> Array:
    """Return the windowed cosines and sines by which the kernel `segment_factors` multiplies.

    The result is (2, n_freq, nperseg // 2). `first` is the index of the first frequency among those
    above 0. The window is symmetric and zero at time 0, so the kernel folds each segment in half
    and needs only the times from 1 to nperseg / 2.
    """
    times = np.arange(1, nperseg // 2 + 1)
    window = hann_window(nperseg)[0, times]
    if nperseg % 2 == 0:
        window[-1] /= 2  # the middle row is folded onto itself, and would count twice

    angles = np.arange(nperseg) * (2 * np.pi / nperseg)
    frequencies = np.arange(first + 1, first + n_freq + 1)  # in cycles per segment
    phases = np.outer(frequencies, times) % nperseg  # as indices into `angles`
    waves: Array = np.array([np.cos(angles)[phases], -np.sin(angles)[phases]]) * window
    return waves
