"""Welch's sums over segments, which merge in any grouping and can be centred afterwards.

The periodic Hann window's transform is zero beyond the first frequency, and real there. So the
level that is subtracted from a series changes one number in each segment: the real part at the
first frequency, its *cosine*. Each block is taken about its own level, for precision, and moved
to a common one exactly when blocks are put together.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.moments import scatter_correction
from .._data.rows import Rows
from .._threads import SERIAL, Workers
from .._types import Array, record
from .cospectrum import Cospectrum, packed_is_smaller, triangle
from .tapers import hann_segments, segment_step

_LEAST_DEPTH_TO_PACK = 64  # packing costs a pass over the F triangles, so let rows gather first


class Factors(NamedTuple):
    level: Array
    data: Array  # (F, 2 segments, n)


@record
class Packed:
    level: Array
    count: int
    cosines: Array  # their sum
    data: Array  # (F, 1, n (n + 1) / 2)


@record
class SegmentSums:
    """Segments stay as factors until packed matrices would be smaller. Nothing is mutated."""

    nperseg: int
    factors: tuple[Factors, ...] = ()
    packed: Packed | None = None

    @classmethod
    def from_block(
        cls,
        block: Rows,
        nperseg: int,
        level: Array,
        matrix: Array | None = None,
        band: slice | None = None,
    ) -> "SegmentSums":
        """The segments that start in `block`, of x or, if given, of (x - level) @ matrix.
        Sums of a `band` cannot be centred afterwards."""
        step, done = segment_step(nperseg), 0
        starts: list[int] = []
        for _, start, stop, origin, limit in block.pieces:
            end = min(stop + nperseg - 1, limit)
            starts += range(done + (origin - start) % step, done + end - start - nperseg + 1, step)
            done += end - start
        if not starts:
            return cls(nperseg)
        centred = block.read(ahead=nperseg - 1) - level
        tapers = replace(hann_segments(nperseg, np.array(starts, np.intp)), band=band)
        if matrix is not None:
            centred = centred @ matrix if tapers.reads_rows else (matrix.T @ centred.T).T
            level = np.zeros(matrix.shape[1])
        return cls(nperseg, (Factors(level, tapers.factors(centred[None])),))

    @property
    def depth(self) -> int:
        return sum(part.data.shape[1] for part in self.factors)

    @property
    def count(self) -> int:
        return self.depth // 2 + (self.packed.count if self.packed else 0)

    def merge(self, other: "SegmentSums", workers: Workers = SERIAL) -> "SegmentSums":
        packed = self.packed or other.packed
        if self.packed and other.packed:
            a, b = self.packed, self._moved(other.packed, self.packed.level)
            with np.errstate(all="ignore"):
                packed = Packed(a.level, a.count + b.count, a.cosines + b.cosines, a.data + b.data)
        total = replace(self, factors=self.factors + other.factors, packed=packed)
        if total.depth >= _LEAST_DEPTH_TO_PACK and total.depth >= len(total.factors[0].level):
            return replace(total, factors=(), packed=total._all_packed(workers))
        return total

    def cospectrum(self, mean: Array, workers: Workers = SERIAL) -> Cospectrum:
        """Of the series centred on `mean`, in new memory."""
        if self.packed is None and not packed_is_smaller(self.depth, len(mean)):
            return Cospectrum.from_factors(self._all_factors(mean))
        return Cospectrum(self._moved(self._all_packed(workers), mean).data, len(mean), packed=True)

    @property
    def _cosine_of_one(self) -> float:
        """The cosine of a segment of ones."""
        return -math.sqrt(self.nperseg / 6)

    def _all_factors(self, level: Array) -> Array:
        data, done = np.concatenate([part.data for part in self.factors], axis=1), 0
        for part in self.factors:
            stop = done + part.data.shape[1]
            data[0, done:stop:2] -= self._cosine_of_one * (level - part.level)
            done = stop
        return data

    def _all_packed(self, workers: Workers) -> Packed:
        if self.packed and not self.factors:
            return self.packed
        old = self.packed
        level = old.level if old else self.factors[0].level
        with np.errstate(all="ignore"):  # an overflow shows in the moments too, and is named there
            factors = self._all_factors(level)
            cosines = factors[0, ::2].sum(axis=0) + (old.cosines if old else 0)
        total = Cospectrum.from_factors(factors).as_packed(workers, plus=old.data if old else None)
        return Packed(level, self.count, cosines, total.data)

    def _moved(self, packed: Packed, level: Array) -> Packed:
        with np.errstate(all="ignore"):
            move, data = self._cosine_of_one * (level - packed.level), packed.data.copy()
            gain = scatter_correction(packed.count, packed.cosines, move)
            data[0, 0] += gain.take(triangle(len(level))[0])
            return Packed(level, packed.count, packed.cosines - packed.count * move, data)
