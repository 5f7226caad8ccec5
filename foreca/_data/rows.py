"""Rows of data as gap-free pieces, and those pieces in blocks that fit a cache."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from .._kernels import float64
from .._threads import BLOCK_SIZE, SERIAL, Workers
from .._types import Array

Order = Literal["C", "F"]


class Piece(NamedTuple):
    """Rows start..stop of one trial, inside the gap-free stretch origin..limit."""

    trial: int
    start: int
    stop: int
    origin: int
    limit: int

    @classmethod
    def whole(cls, trial: int, start: int, stop: int) -> "Piece":
        return cls(trial, start, stop, start, stop)


class Rows:
    """The complete rows of some trials, which are tables of one width."""

    def __init__(self, trials: Sequence[Any], pieces: Sequence[Piece]) -> None:
        self.trials, self.pieces = trials, pieces
        self.lengths = [piece.stop - piece.start for piece in pieces]
        self.count, self.width = sum(self.lengths), int(trials[0].shape[1]) if len(trials) else 0
        self.size = self.count * self.width

    @classmethod
    def from_array(cls, values: Array) -> "Rows":
        return cls([values], [Piece.whole(0, 0, len(values))])

    @classmethod
    def from_stretches(cls, values: Array, lengths: Sequence[int]) -> "Rows":
        return cls([values], [Piece.whole(0, *run) for run in pairwise([0, *accumulate(lengths)])])

    @classmethod
    def from_trials(cls, trials: Sequence[Any]) -> "Rows":
        return cls(trials, [Piece.whole(k, 0, len(x)) for k, x in enumerate(trials) if len(x)])

    @classmethod
    def complete_only(cls, trials: Sequence[Array], ignored: Sequence[int] = ()) -> "Rows":
        """Those without a NaN, but in the `ignored` columns."""
        gaps: Any = (np.delete(np.isnan(x), list(ignored), 1).any(axis=1) for x in trials)
        runs = (find_runs(~flags) for flags in gaps)
        return cls(trials, [Piece.whole(k, *run) for k, some in enumerate(runs) for run in some])

    def blocks(self, least: int = 1) -> list["Rows"]:
        """The same rows in order: long pieces cut up, and short ones gathered."""
        size = max(BLOCK_SIZE // self.width, 4 * self.width, least)
        if self.count <= size:
            return [self]
        groups: list[list[Piece]] = []
        room = 0
        for piece in self.pieces:
            start = piece.start
            while start < piece.stop:
                if room == 0:
                    groups.append([])
                    room = size
                stop = min(start + room, piece.stop)
                groups[-1].append(piece._replace(start=start, stop=stop))
                room, start = room - (stop - start), stop
        return [Rows(self.trials, group) for group in groups]

    def read(self, ahead: int = 0) -> Array:
        """As one float64 array, with up to `ahead` more rows of its stretch after each piece."""
        parts = [
            np.asarray(self.trials[piece.trial][piece.start : min(piece.stop + ahead, piece.limit)])
            for piece in self.pieces
        ]
        return as_floats(parts[0] if len(parts) == 1 else np.concatenate(parts), "C")

    def project(
        self, center: Array, matrix: Array, workers: Workers = SERIAL, order: Order = "C"
    ) -> Array:
        """(rows - center) @ matrix, as one array."""
        out, blocks = np.empty((self.count, matrix.shape[1]), order=order), self.blocks()
        matrix = np.ascontiguousarray(matrix)
        if len(blocks) > 1:
            parts = np.split(out, np.cumsum([block.count for block in blocks[:-1]]))
            jobs = list(zip(blocks, parts, strict=True))
            workers.map(lambda job: float64.project(job[0].read(), center, matrix, job[1]), jobs)
        elif self.count:
            float64.project(self.read(), center, matrix, out)
        return out

    def between(self, first: int, last: int) -> "Rows":
        """Rows first..last of these, counted without the gaps. Each cut begins a new stretch."""
        pieces, done = [], 0
        for trial, start, stop, _, _ in self.pieces:
            begin, end = start + max(first - done, 0), min(stop, start + last - done)
            if begin < end:
                pieces.append(Piece.whole(trial, begin, end))
            done += stop - start
        return Rows(self.trials, pieces)

    def __add__(self, other: "Rows") -> "Rows":
        """These rows and then others of the same trials."""
        return Rows(self.trials, [*self.pieces, *other.pieces])

    def columns(self, group: slice) -> "Rows":
        return Rows([trial[:, group] for trial in self.trials], self.pieces)

    @property
    def ages(self) -> Array:
        """(count,): how many rows of its piece come before each row."""
        starts = np.cumsum([0, *self.lengths[:-1]])
        return np.arange(self.count) - np.repeat(starts, self.lengths)

    def with_values(self, values: Array) -> "Rows":
        """Other `values`, one row for each of these, broken at the same places."""
        return self.from_stretches(values, self.lengths)


def as_floats(values: Any, order: Order | None = None) -> Array:
    """As the kernels read them: a copy only if need be."""
    floats = np.asarray(values, float, order)
    return floats if floats.flags.aligned else floats.copy()


def find_runs(flags: Array, offset: int = 0) -> list[tuple[int, int]]:
    """(start, stop) of each run of True."""
    edges = (np.flatnonzero(np.diff(flags, prepend=False, append=False)) + offset).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def merge_runs(runs: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Runs that touch, made one."""
    result: list[tuple[int, int]] = []
    for start, stop in runs:
        if result and result[-1][1] == start:
            start = result.pop()[0]
        result.append((start, stop))
    return result
