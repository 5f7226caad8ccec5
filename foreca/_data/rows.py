"""`Rows`: the complete rows of some trials, as gap-free pieces and in blocks that fit a cache.

A *stretch* is a run of consecutive complete rows of one trial. A *piece* is a stretch, or the part
of one that falls into a block. Every range of rows includes its start and excludes its end.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import float64
from .._threads import BLOCK_SIZE, SERIAL, Workers
from .._types import Array, IntArray

# The values of one table: an array, a memmap or a Dask array of shape (T, n). They have any real
# dtype, and NaN where a value is missing.
TableValues: TypeAlias = Any
Order: TypeAlias = Literal["C", "F"]

_MIN_BLOCK_ROWS_PER_COLUMN = 4  # so that a block of a wide table is still taller than it is wide
_MIN_ROWS_TO_PROJECT = 128  # at a time, which repays reading the whole matrix


class Piece(NamedTuple):
    """Rows `start` to `stop` of one trial, inside the stretch from `origin` to `limit`."""

    trial: int
    start: int
    stop: int
    origin: int
    limit: int

    @classmethod
    def whole(cls, trial: int, start: int, stop: int) -> "Piece":
        """Return the piece that is a whole stretch."""
        return cls(trial, start, stop, start, stop)


class Rows:
    """Some complete rows of `trials`, which are tables of one width. Nothing is copied.

    Attributes
    ----------
    trials
        The tables, with all of their rows.
    pieces
        The rows that count, in their order.
    lengths
        The number of rows in each piece.
    count, width, size
        The numbers of rows that count, of columns, and of values in those rows.
    """

    def __init__(self, trials: Sequence[TableValues], pieces: Sequence[Piece]) -> None:
        self.trials = trials
        self.pieces = pieces
        self.lengths = [piece.stop - piece.start for piece in pieces]
        self.count = sum(self.lengths)
        self.width = int(trials[0].shape[1]) if len(trials) else 0
        self.size = self.count * self.width

    @classmethod
    def from_array(cls, values: Array) -> "Rows":
        """Return all rows of one table, as one stretch."""
        return cls([values], [Piece.whole(0, 0, len(values))])

    @classmethod
    def from_stretches(cls, values: Array, lengths: Sequence[int]) -> "Rows":
        """Return the rows of a table that holds stretches of these lengths, end to end."""
        borders = [0, *accumulate(lengths)]
        return cls([values], [Piece.whole(0, start, stop) for start, stop in pairwise(borders)])

    @classmethod
    def from_trials(cls, trials: Sequence[TableValues]) -> "Rows":
        """Return all rows of the trials, with one stretch for each that is not empty."""
        pieces = [
            Piece.whole(trial, 0, len(values)) for trial, values in enumerate(trials) if len(values)
        ]
        return cls(trials, pieces)

    @classmethod
    def complete_only(cls, trials: Sequence[Array], ignored: Sequence[int] = ()) -> "Rows":
        """Return the rows that have no NaN outside the `ignored` columns."""
        pieces = []
        for trial, values in enumerate(trials):
            is_gap = np.delete(np.isnan(values), list(ignored), axis=1)
            is_complete = ~np.any(is_gap, axis=1)
            pieces += [Piece.whole(trial, start, stop) for start, stop in find_runs(is_complete)]
        return cls(trials, pieces)

    def blocks(self, min_rows: int = 1) -> list["Rows"]:
        """Divide the rows into consecutive blocks, cutting long pieces and gathering short ones.

        All blocks but the last have the same number of rows, which is at least `min_rows`.
        """
        block_rows = max(
            BLOCK_SIZE // self.width, _MIN_BLOCK_ROWS_PER_COLUMN * self.width, min_rows
        )
        return self._blocks_of(block_rows)

    def _blocks_of(self, block_rows: int) -> list["Rows"]:
        """Divide the rows into consecutive blocks of this length."""
        if self.count <= block_rows:
            return [self]

        blocks: list[list[Piece]] = []
        free_rows = 0  # in the last block
        for piece in self.pieces:
            start = piece.start
            while start < piece.stop:
                if free_rows == 0:
                    blocks.append([])
                    free_rows = block_rows
                stop = min(start + free_rows, piece.stop)
                blocks[-1].append(piece._replace(start=start, stop=stop))
                free_rows -= stop - start
                start = stop
        return [Rows(self.trials, pieces) for pieces in blocks]

    def read(self, ahead: int = 0) -> Array:
        """Return the rows as one C-ordered float64 array, which may be a view of a trial.

        Each piece is followed by up to `ahead` more rows, as far as its stretch goes.
        """
        parts = []
        for trial, start, stop, _, limit in self.pieces:
            parts.append(np.asarray(self.trials[trial][start : min(stop + ahead, limit)]))
        return as_floats(parts[0] if len(parts) == 1 else np.concatenate(parts), "C")

    def project(
        self, center: Array, matrix: Array | None, workers: Workers = SERIAL, order: Order = "C"
    ) -> Array:
        """Return ``(rows - center) @ matrix`` as one array, computed block by block.

        A `matrix` of None is the identity.
        """
        width = self.width if matrix is None else matrix.shape[1]
        projected = np.empty((self.count, width), order=order)
        if matrix is not None:
            matrix = np.ascontiguousarray(matrix)
        block_rows = max(BLOCK_SIZE // self.width, _MIN_ROWS_TO_PROJECT)
        if self.count > block_rows:
            blocks = self._blocks_of(block_rows)
            outputs = np.split(projected, range(block_rows, self.count, block_rows))

            def project_block(number: int) -> None:
                _project_values(blocks[number].read(), center, matrix, outputs[number])

            workers.map(project_block, range(len(blocks)))
        elif self.count > 0:
            _project_values(self.read(), center, matrix, projected)
        return projected

    def between(self, first: int, last: int) -> "Rows":
        """Return the rows from `first` up to `last`, which are counted without the gaps.

        Each piece of the result is a stretch of its own, so nothing reads beyond the cuts.
        """
        pieces = []
        n_before = 0  # rows in the earlier pieces
        for trial, start, stop, _, _ in self.pieces:
            new_start = start + max(first - n_before, 0)
            new_stop = min(stop, start + last - n_before)
            if new_start < new_stop:
                pieces.append(Piece.whole(trial, new_start, new_stop))
            n_before += stop - start
        return Rows(self.trials, pieces)

    def __add__(self, other: "Rows") -> "Rows":
        """Return these rows followed by others of the same trials."""
        return Rows(self.trials, [*self.pieces, *other.pieces])

    def columns(self, group: slice) -> "Rows":
        """Return the same rows of a group of adjacent columns."""
        return Rows([trial[:, group] for trial in self.trials], self.pieces)

    @property
    def positions(self) -> IntArray:
        """For each row, the number of rows that come before it in its piece."""
        starts = np.cumsum([0, *self.lengths[:-1]])
        positions: IntArray = np.arange(self.count) - np.repeat(starts, self.lengths)
        return positions

    def with_values(self, values: Array) -> "Rows":
        """Return other `values`, with a row for each of these, broken at the same places."""
        return self.from_stretches(values, self.lengths)


def _project_values(values: Array, center: Array, matrix: Array | None, out: Array) -> None:
    """Write ``(values - center) @ matrix`` to `out`, where None is the identity."""
    if matrix is not None:
        float64.project_rows(values, center, matrix, out)
    elif out.flags.c_contiguous:  # NumPy is slow on short rows
        float64.subtract_from_rows(values, np.ascontiguousarray(center), out)
    else:
        np.subtract(values, center, out=out)


def as_floats(values: ArrayLike, order: Order | None = None) -> Array:
    """Return the values as aligned float64, which the kernels need. Copy them only if need be."""
    floats = np.asarray(values, float, order)
    return floats if floats.flags.aligned else floats.copy()


def find_runs(flags: Array, offset: int = 0) -> list[tuple[int, int]]:
    """Return the start and the stop of each run of True, counting the first flag as `offset`."""
    changes = np.diff(flags, prepend=False, append=False)
    edges = (np.flatnonzero(changes) + offset).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def merge_runs(runs: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join each run to the one before it, if it starts where that one stops."""
    merged: list[tuple[int, int]] = []
    for start, stop in runs:
        if merged and merged[-1][1] == start:
            start, _ = merged.pop()
        merged.append((start, stop))
    return merged
