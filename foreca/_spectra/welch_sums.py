"""Gather all that a Welch fit needs from its data, in one pass and block by block."""

from functools import partial, reduce

import numpy as np

from .._data.moments import Moments
from .._data.rows import Rows
from .._threads import SERIAL, Workers
from .._types import record
from .segment_sums import SegmentSums

# Each block reads a segment past its end, so it should be several segments long.
_MIN_SEGMENTS_IN_BLOCK = 4


def welch_blocks(rows: Rows, nperseg: int) -> list[Rows]:
    """Cut the rows into blocks that are long enough for segments of `nperseg` rows."""
    return rows.blocks(_MIN_SEGMENTS_IN_BLOCK * nperseg)


@record
class WelchSums:
    """The count, the mean, the covariance and the F real spectral matrices of some rows.

    Merging is associative and involves no approximation, so the rows may be summed in any grouping.
    """

    segments: SegmentSums
    moments: Moments | None = None  # None if there are no rows

    @classmethod
    def from_rows(cls, rows: Rows, nperseg: int, workers: Workers = SERIAL) -> "WelchSums":
        """Return the sums of these rows, and of the segments that start in them."""
        no_rows = cls(SegmentSums(nperseg))
        if not rows.pieces:
            return no_rows

        def sum_block(block: Rows) -> WelchSums:
            """Return the sums of one block, taken about a level near its own mean."""
            moments = Moments.from_block(block.read())
            # An overflow shows in the moments too, and is reported from there.
            with np.errstate(all="ignore"):
                segments = SegmentSums.from_block(block, nperseg, moments.shift)
            return cls(segments, moments)

        block_sums = workers.stream(sum_block, welch_blocks(rows, nperseg))
        return reduce(partial(WelchSums.merge, workers=workers), block_sums, no_rows)

    @property
    def count(self) -> int:
        """Return the number of rows."""
        return 0 if self.moments is None else self.moments.count

    def merge(self, other: "WelchSums", workers: Workers = SERIAL) -> "WelchSums":
        """Return the sums over the rows of both."""
        if self.moments is None:
            return other
        if other.moments is None:
            return self
        segments = self.segments.merge(other.segments, workers)
        return WelchSums(segments, self.moments + other.moments)
