"""All that a Welch fit needs from its data, gathered in one pass, block by block."""

from functools import reduce

import numpy as np

from .._data.moments import Moments
from .._data.rows import Rows
from .._threads import SERIAL, Workers
from .._types import record
from .segment_sums import SegmentSums


def welch_blocks(rows: Rows, nperseg: int) -> list[Rows]:
    """Each block reads a segment past its end, so it should be several segments long."""
    return rows.blocks(least=4 * nperseg)


@record
class WelchSums:
    """Count, mean, covariance and F real matrices. Merging is associative and exact."""

    segments: SegmentSums
    moments: Moments | None = None

    @classmethod
    def from_rows(cls, rows: Rows, nperseg: int, workers: Workers = SERIAL) -> "WelchSums":
        def of_block(block: Rows) -> WelchSums:
            moments = Moments.from_block(block.read())
            with np.errstate(all="ignore"):
                return cls(SegmentSums.from_block(block, nperseg, moments.shift), moments)

        parts = workers.stream(of_block, welch_blocks(rows, nperseg) if rows.pieces else [])
        return reduce(lambda a, b: a.merge(b, workers), parts, cls(SegmentSums(nperseg)))

    @property
    def count(self) -> int:
        return self.moments.count if self.moments else 0

    def merge(self, other: "WelchSums", workers: Workers = SERIAL) -> "WelchSums":
        if self.moments is None or other.moments is None:
            return other if self.moments is None else self
        return WelchSums(self.segments.merge(other.segments, workers), self.moments + other.moments)
