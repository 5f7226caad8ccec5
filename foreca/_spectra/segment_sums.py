"""Sum over Welch's segments, so that the sums merge in any grouping and can be centred afterwards.

The transform of the periodic Hann window is zero beyond the first frequency, and real there. So
subtracting a constant level from a series changes only one number in each segment: the real part
at the first frequency, which this module calls the segment's *cosine*.

For precision, each block of rows is transformed about a level of its own. When blocks are put
together, an exact correction of the cosines moves them to a common level.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.moments import scatter_correction
from .._data.rows import Rows
from .._threads import SERIAL, Workers
from .._types import Array, record
from .cospectrum import Cospectrum, packed_is_smaller, triangle_indices
from .segmentation import segment_step
from .tapers import make_hann_tapers

# Packing costs a pass over all F triangles, so factors gather until they have this many rows.
MIN_DEPTH_TO_PACK = 64


class Factors(NamedTuple):
    """The transforms of some segments, kept as the factors of a `Cospectrum`."""

    level: Array  # (n,): what was subtracted from the series
    data: Array  # (F, 2 segments, n): the real and the imaginary part of each segment in turn


@record
class Packed:
    """The sum of the matrices of some segments, kept as the triangles of a `Cospectrum`."""

    level: Array  # (n,): what was subtracted from the series
    count: int  # the number of segments
    cosines: Array  # (n,): the sum of the segments' cosines, which a change of level needs
    data: Array  # (F, 1, n (n + 1) / 2)


@record
class SegmentSums:
    """The spectral matrices of Welch's segments, summed over the segments seen so far.

    New segments are kept as `factors`. Once enough have gathered that triangles are smaller, they
    are added to `packed`. No method changes an instance or its arrays.
    """

    nperseg: int
    factors: tuple[Factors, ...] = ()
    packed: Packed | None = None

    @classmethod
    def from_block(cls, block: Rows, nperseg: int, level: Array) -> "SegmentSums":
        """Return the sums of the segments that start in `block`, taken about `level`."""
        starts = find_starts_in_block(block, nperseg)
        if not starts:
            return cls(nperseg)
        centred = block.read(ahead=nperseg - 1) - level
        tapers = make_hann_tapers(nperseg, np.array(starts, np.intp))
        factors = Factors(level, tapers.factors(centred[np.newaxis]))
        return cls(nperseg, (factors,))

    @property
    def depth(self) -> int:
        """Return the number of rows in all the factors, which is two for each of their segments."""
        return sum(part.data.shape[1] for part in self.factors)

    @property
    def count(self) -> int:
        """Return the number of segments, in either form."""
        n_packed = 0 if self.packed is None else self.packed.count
        return self.depth // 2 + n_packed

    def merge(self, other: "SegmentSums", workers: Workers = SERIAL) -> "SegmentSums":
        """Return the sums over the segments of both."""
        if self.packed is None:
            packed = other.packed
        elif other.packed is None:
            packed = self.packed
        else:
            packed = self._add_packed(self.packed, other.packed)
        total = replace(self, factors=self.factors + other.factors, packed=packed)

        if total.depth >= MIN_DEPTH_TO_PACK:
            n_series = len(total.factors[0].level)
            if total.depth >= n_series:
                return replace(total, factors=(), packed=total._pack_all(workers))
        return total

    def cospectrum(self, mean: Array, workers: Workers = SERIAL) -> Cospectrum:
        """Return the cospectrum of the series centred on `mean`, in memory of its own."""
        n_series = len(mean)
        if self.packed is None and not packed_is_smaller(self.depth, n_series):
            return Cospectrum.from_factors(self._join_factors(mean))
        centred = self._move_to_level(self._pack_all(workers), mean)
        return Cospectrum(centred.data, n_series, packed=True)

    @property
    def _cosine_of_ones(self) -> float:
        """Return the cosine of a segment in which every value is 1."""
        return -math.sqrt(self.nperseg / 6)

    def _join_factors(self, level: Array) -> Array:
        """Return all the factors as one new array, moved to a common `level`."""
        data = np.concatenate([part.data for part in self.factors], axis=1)
        start = 0
        for part in self.factors:
            stop = start + part.data.shape[1]
            # The cosines are the even rows at the first frequency.
            data[0, start:stop:2] -= self._cosine_of_ones * (level - part.level)
            start = stop
        return data

    def _pack_all(self, workers: Workers) -> Packed:
        """Return the sum over all the segments in packed form."""
        earlier = self.packed
        if earlier is not None and not self.factors:
            return earlier
        level = self.factors[0].level if earlier is None else earlier.level
        earlier_cosines = 0 if earlier is None else earlier.cosines
        earlier_data = None if earlier is None else earlier.data

        # An overflow shows in the moments too, and is reported from there.
        with np.errstate(all="ignore"):
            factors = self._join_factors(level)
            cosines = factors[0, ::2].sum(axis=0) + earlier_cosines
        total = Cospectrum.from_factors(factors).as_packed(workers, plus=earlier_data)
        return Packed(level, self.count, cosines, total.data)

    def _add_packed(self, first: Packed, second: Packed) -> Packed:
        """Return the sum of the two, about the level of the first."""
        second = self._move_to_level(second, first.level)
        with np.errstate(all="ignore"):
            cosines = first.cosines + second.cosines
            data = first.data + second.data
        return Packed(first.level, first.count + second.count, cosines, data)

    def _move_to_level(self, packed: Packed, level: Array) -> Packed:
        """Return a copy of `packed`, as it would be if `level` had been subtracted instead."""
        data = packed.data.copy()
        with np.errstate(all="ignore"):
            # Every cosine falls by `shift`, which changes only the matrix of the first frequency.
            shift = self._cosine_of_ones * (level - packed.level)
            correction = scatter_correction(packed.count, packed.cosines, shift)
            data[0, 0] += correction.take(triangle_indices(len(level)).in_square)
            cosines = packed.cosines - packed.count * shift
        return Packed(level, packed.count, cosines, data)


def find_starts_in_block(block: Rows, nperseg: int) -> list[int]:
    """Return the first row of each segment that starts in `block`.

    The rows are counted in the array that is read from the block with `nperseg - 1` rows ahead.
    Segments are spaced from the origin of their stretch, so they do not depend on how it was cut.
    """
    step = segment_step(nperseg)
    starts: list[int] = []
    offset = 0  # where the piece begins in that array
    for _, start, stop, origin, limit in block.pieces:
        n_read = min(stop + nperseg - 1, limit) - start
        first_start = offset + (origin - start) % step
        last_possible_start = offset + n_read - nperseg
        starts.extend(range(first_start, last_possible_start + 1, step))
        offset += n_read
    return starts
