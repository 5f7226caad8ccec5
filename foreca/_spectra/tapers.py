"""Apply tapers to series, and take the Fourier transforms.

The periodogram, WOSA, multitaper and Welch's estimator are each a mean over tapered copies of the
series, or of parts of it. They differ only in their windows and in the rows at which those start.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import fft

from .._data.rows import Order
from .._kernels import float64
from .._machine import check_memory
from .._options.controls import SpectrumControl
from .._threads import BLOCK_SIZE, SERIAL, Workers, block_slices
from .._types import Array, record
from .segmentation import segment_length, segment_starts
from .windows import hann_window, sine_windows, split_cosine_bell, wosa_blocks

# In rows. `screen` finds the moments of noise from a matrix that grows with the segments' length.
_MAX_SPREAD_SEGMENT = 512
# A row gets little weight if the windows' energy there is at most this share of its highest.
_LOW_ENERGY_SHARE = 0.25
# `Tapers.power` transforms at least this many tapers at a time.
_MIN_TAPERS_AT_A_TIME = 8
# Transforms are rearranged into factors at least this many frequencies at a time.
_MIN_FREQUENCIES_AT_A_TIME = 32
# The memory to allow for each transformed value: a complex number, and its copy among the factors.
_TRANSFORM_BYTES = 32

# The compiled transform of segments takes time in proportion to the largest prime factor of their
# length. From this factor on, SciPy's other algorithm is quicker.
_MIN_FACTOR_FOR_SCIPY = 500
# A periodogram has no segments to fill the lanes with, so for it that point comes sooner.
_MIN_FACTOR_OF_PERIODOGRAM = 200
# In rows. The compiled transform of a longer series needs more memory than the cache has.
_MAX_COMPILED_PERIODOGRAM = 1 << 15
# The FFT is slow for a length with a prime factor of this size or more, if that exceeds its root.
_MIN_LARGE_FACTOR = 160
# What the FFT costs for each number, in units of a plain pass over that number.
_FFT_COST = 4
# The number of series, or of pairs of series, that SciPy transforms at once.
_FFT_LANES = 2
# The most series that the compiled transform takes at once.
_MAX_LANES = 8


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

    @cached_property
    def count(self) -> int:
        """Return the number of tapered copies of each series."""
        if self.starts is not None:
            return len(self.starts)
        if self.windows is not None:
            return len(self.windows)
        return 1

    @cached_property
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
    def quickest_order(self) -> Order:
        """Return the memory order of the tables that `factors` reads most quickly.

        The compiled transform reads neighbouring series together, and SciPy one series at a time.
        """
        return "C" if self._is_compiled else "F"

    @cached_property
    def _is_compiled(self) -> bool:
        """Whether the compiled transform suits these tapers, and is quicker than SciPy's."""
        if self.windows is None:
            is_short = self.n_fft <= _MAX_COMPILED_PERIODOGRAM
            return is_short and _without_small_factors(self.n_fft, _MIN_FACTOR_OF_PERIODOGRAM) == 1
        if self.starts is None or self.windows.shape[1] != self.n_fft:
            return False
        return _without_small_factors(self.n_fft, _MIN_FACTOR_FOR_SCIPY) == 1

    @cached_property
    def _compiled_transform(self) -> tuple["float64.SegmentTransform", Array]:
        """The compiled transform of one segment, and the rows at which they start."""
        if self.windows is None or self.starts is None:  # one flat segment of all the rows
            window = np.full(self.n_fft, self.n_fft**-0.5)
            starts = np.zeros(1, np.intp)
        else:
            window = self.windows[0]
            starts = self.starts
        first = 1 if self.band is None else 1 + self.band.start
        roots = roots_of_unity(self.n_fft)
        return float64.SegmentTransform(window, roots, first, self.n_freq), starts

    def factors(self, tables: Array, workers: Workers = SERIAL, white: bool = False) -> Array:
        """Return the factors of the `Cospectrum` of a stack of centred tables.

        `tables` is (n_tables, T, n). The result is (n_tables * F, 2 * tapers, n), with the real and
        the imaginary part of each taper's transform in turn. `white` tells that the series are
        whitened, which `transform_all` can make use of.
        """
        n_tables, n_rows, n_series = tables.shape
        n_tapers = self.count
        if self._is_compiled:
            factors = np.empty((n_tables, self.n_freq, 2 * n_tapers, n_series))
            self.store_factors(tables, factors, workers)
            return factors.reshape(-1, 2 * n_tapers, n_series)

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

    def store_factors(self, tables: Array, out: Array, workers: Workers = SERIAL) -> None:
        """Write the `factors` into `out`, which is (n_tables, F, 2 * tapers, n)."""
        if not self._is_compiled:
            out[...] = self.factors(tables, workers).reshape(out.shape)
            return
        transform, starts = self._compiled_transform
        if out.size <= BLOCK_SIZE:
            transform.store_factors(tables, starts, out)
            return

        def store_segments(group: slice) -> None:
            rows = slice(2 * group.start, 2 * group.stop)
            transform.store_factors(tables, starts[group], out[:, :, rows])

        def store_series(packs: slice) -> None:
            columns = slice(_MAX_LANES * packs.start, _MAX_LANES * packs.stop)
            transform.store_factors(tables[..., columns], starts, out[..., columns])

        n_tables, _, n_series = tables.shape
        if self.starts is None:  # the periodogram has only one segment, so share out the series
            n_packs = math.ceil(n_series / _MAX_LANES)
            workers.map(store_series, block_slices(n_packs, n_tables * _MAX_LANES * self.n_fft))
        else:
            workers.map(store_segments, block_slices(self.count, n_tables * n_series * self.n_fft))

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
        # One long series would leave most lanes of the compiled transform idle.
        if self._is_compiled and self.starts is not None:
            transform, starts = self._compiled_transform
            power = transform.power(series.T, starts)
        else:
            groups = block_slices(self.count, len(series) * self.n_fft, _MIN_TAPERS_AT_A_TIME)
            sums = (float64.taper_power(self._select(group).transform(series)) for group in groups)
            power = sum(sums, start=next(sums))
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
    return Tapers(nperseg, hann_window(nperseg, shift), starts)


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
def _without_small_factors(length: int, limit: int) -> int:
    """Return what is left of a length after dividing out every prime factor below `limit`."""
    for factor in range(2, min(limit, length + 1)):
        while length % factor == 0:
            length //= factor
    return length


def _has_large_factor(length: int) -> bool:
    """Tell whether the FFT of this length needs Bluestein's algorithm.

    With that algorithm, a real series costs as much as a complex one.
    """
    return _without_small_factors(length, _MIN_LARGE_FACTOR) ** 2 > length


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
def roots_of_unity(length: int) -> Array:
    """Return the powers of exp(-2 pi i / length), from the zeroth on."""
    roots: Array = np.exp(-2j * np.pi * fft.fftfreq(length))
    return roots
