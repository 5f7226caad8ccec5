"""Gather Welch's sums from rows that arrive chunk by chunk."""

from dataclasses import replace

import numpy as np

from .._data.rows import Piece, Rows, find_runs
from .._threads import BLOCK_SIZE, SERIAL, Workers
from .._types import Array, record
from .segment_sums import SegmentSums
from .welch_sums import WelchSums

# A batch of rows has at least this many blocks' worth of numbers.
_MIN_BLOCKS_IN_BATCH = 8
# It is also at least this many segments long, since nearly a segment's rows stay behind.
_MIN_SEGMENTS_IN_BATCH = 8


@record
class WelchStream:
    """The sums of consecutive chunks of rows, and the latest rows, which are not yet summed.

    Rows wait until there is a whole batch of them. The last `nperseg - 1` always wait, since the
    segments that start there are not yet complete. No method changes an instance.
    """

    done: WelchSums  # the sums of the rows that no longer wait
    waiting: tuple[Array, ...] = ()  # the later rows, in order
    n_waiting: int = 0  # the number of rows in `waiting`
    n_rows: int = 0  # the number of rows that have arrived, with the incomplete ones
    origin: int = 0  # where the stretch of the first waiting row began, counted from that row

    @classmethod
    def empty(cls, nperseg: int) -> "WelchStream":
        """Return a stream that has no rows yet."""
        return cls(WelchSums(SegmentSums(nperseg)))

    @property
    def nperseg(self) -> int:
        """Return the number of rows in a segment."""
        return self.done.segments.nperseg

    @property
    def is_all_waiting(self) -> bool:
        """Tell whether there are rows, and every one of them is still at hand."""
        return 0 < self.n_waiting == self.n_rows

    def extend(self, chunk: Array, workers: Workers = SERIAL) -> "WelchStream":
        """Return the stream after the further rows of `chunk`, in which NaN marks a gap."""
        n_series = chunk.shape[1]
        batch_rows = max(
            _MIN_BLOCKS_IN_BATCH * BLOCK_SIZE // n_series,
            _MIN_SEGMENTS_IN_BATCH * self.nperseg,
            n_series + 1,  # fewer rows take less memory than their sums would
        )
        stream = replace(self, n_rows=self.n_rows + len(chunk))
        for start in range(0, len(chunk), batch_rows):
            stream = stream._add_waiting_rows(chunk[start : start + batch_rows])
            if stream.n_waiting >= batch_rows:
                stream = stream._sum_first_rows(stream.n_waiting - self.nperseg + 1, workers)
        return stream

    def sums(self, workers: Workers = SERIAL) -> WelchSums:
        """Return the sums of all the rows, as if the stream ended here."""
        if not self.waiting:
            return self.done
        return self._sum_first_rows(self.n_waiting, workers).done

    def _add_waiting_rows(self, values: Array) -> "WelchStream":
        """Return the stream with a copy of these rows after those that wait."""
        waiting = [*self.waiting, np.array(values, float, order="C")]
        # Arrays are joined like the carries of a binary counter, so tiny chunks leave a short list.
        while len(waiting) > 1 and len(waiting[-2]) <= len(waiting[-1]):
            waiting[-2:] = [np.concatenate(waiting[-2:])]
        return replace(self, waiting=tuple(waiting), n_waiting=self.n_waiting + len(values))

    def _sum_first_rows(self, count: int, workers: Workers) -> "WelchStream":
        """Return the stream with its first `count` waiting rows moved into the sums.

        The segments that start in those rows read on into the rows that stay.
        """
        values = np.concatenate(self.waiting)
        is_complete = ~np.isnan(values).any(axis=1)
        pieces = []
        next_origin = 0
        for start, limit in find_runs(is_complete):
            # A run at the very beginning may continue a stretch of the rows that are summed.
            origin = self.origin if start == 0 else start
            if start < count:
                pieces.append(Piece(0, start, min(limit, count), origin=origin, limit=limit))
            if start <= count < limit:
                next_origin = origin - count

        new_sums = WelchSums.from_rows(Rows([values], pieces), self.nperseg, workers)
        rest = values[count:].copy()  # a view would keep all of `values` in memory
        done = self.done.merge(new_sums, workers)
        return replace(self, done=done, waiting=(rest,), n_waiting=len(rest), origin=next_origin)
