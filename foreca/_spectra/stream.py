"""Welch's sums of rows that arrive chunk by chunk."""

from dataclasses import replace

import numpy as np

from .._data.rows import Piece, Rows, find_runs
from .._threads import BLOCK_SIZE, SERIAL, Workers
from .._types import Array, record
from .segment_sums import SegmentSums
from .welch_sums import WelchSums


@record
class WelchStream:
    """The sums of consecutive chunks. Rows wait until there is a block's worth of them, and the
    last nperseg - 1 always wait, since segments that start there are not yet whole."""

    done: WelchSums
    waiting: tuple[Array, ...] = ()
    n_waiting: int = 0
    n_rows: int = 0  # all that have come, incomplete ones too
    origin: int = 0  # where the stretch of the first waiting row began, counted from that row

    @classmethod
    def empty(cls, nperseg: int) -> "WelchStream":
        return cls(WelchSums(SegmentSums(nperseg)))

    @property
    def nperseg(self) -> int:
        return self.done.segments.nperseg

    def extend(self, chunk: Array, workers: Workers = SERIAL) -> "WelchStream":
        """After more rows, in which NaN marks a gap."""
        n_series = chunk.shape[1]  # fewer rows than this are smaller than their sums
        enough = max(8 * BLOCK_SIZE // n_series, 8 * self.nperseg, n_series + 1)
        stream = replace(self, n_rows=self.n_rows + len(chunk))
        for start in range(0, len(chunk), enough):
            waiting = [*stream.waiting, np.array(chunk[start : start + enough], float, order="C")]
            n_waiting = stream.n_waiting + len(waiting[-1])
            # Joined as in a binary counter, so that tiny chunks leave a short list.
            while len(waiting) > 1 and len(waiting[-2]) <= len(waiting[-1]):
                waiting[-2:] = [np.concatenate(waiting[-2:])]
            stream = replace(stream, waiting=tuple(waiting), n_waiting=n_waiting)
            if n_waiting >= enough:
                stream = stream._summed_up_to(n_waiting - self.nperseg + 1, workers)
        return stream

    @property
    def is_all_waiting(self) -> bool:
        """Whether every row that has come is still at hand."""
        return 0 < self.n_waiting == self.n_rows

    def sums(self, workers: Workers = SERIAL) -> WelchSums:
        """As if the stream ended here."""
        return self._summed_up_to(self.n_waiting, workers).done if self.waiting else self.done

    def _summed_up_to(self, count: int, workers: Workers) -> "WelchStream":
        values = np.concatenate(self.waiting)
        pieces, origin = [], 0
        for start, limit in find_runs(~np.isnan(values).any(axis=1)):
            began = start or self.origin
            if start < count:
                pieces.append(Piece(0, start, min(limit, count), origin=began, limit=limit))
            if start <= count < limit:
                origin = began - count
        sums = WelchSums.from_rows(Rows([values], pieces), self.nperseg, workers)
        rest = values[count:].copy()
        done = self.done.merge(sums, workers)
        return replace(self, done=done, waiting=(rest,), n_waiting=len(rest), origin=origin)
