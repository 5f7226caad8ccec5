"""Welch's sums of a Dask array: one task for each chunk, merged in a tree."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

from .._data.chunks import chunk_tasks, compute_tasks, pieces_within
from .._data.labels import Labels
from .._data.panel import find_complete_runs
from .._data.rows import Piece, Rows
from .._threads import Workers
from .._types import Array
from .welch_sums import WelchSums

_FAN_IN = 4


class Selection(NamedTuple):
    """Columns whose sums are wanted, in these gap-free stretches."""

    columns: list[int] | slice
    labels: Labels
    pieces: Sequence[Piece]
    nperseg: int


def distributed_sums(
    array: Any, selections: Sequence[Selection], progress: bool = False
) -> list[WelchSums]:
    """Of each selection, all in one pass."""
    import dask

    def task_for(first: int, last: int) -> Callable[[Array], list[WelchSums]]:
        here = [one._replace(pieces=pieces_within(one.pieces, first, last)) for one in selections]
        return partial(_chunk_sums, here, first)

    tasks = chunk_tasks(array, max(one.nperseg for one in selections) - 1, task_for)
    while len(tasks) > 1:
        groups = range(0, len(tasks), _FAN_IN)
        tasks = [dask.delayed(_merge_sums)(*tasks[at : at + _FAN_IN]) for at in groups]
    return compute_tasks(tasks[0], progress)


def _chunk_sums(selections: list[Selection], offset: int, chunk: Array) -> list[WelchSums]:
    sums = []
    with Workers():
        for columns, labels, pieces, nperseg in selections:
            values = chunk[:, columns]
            for piece in pieces:
                find_complete_runs(values[piece.start : piece.stop], offset + piece.start, labels)
            sums.append(WelchSums.from_rows(Rows([values], pieces), nperseg))
    return sums


def _merge_sums(*parts: list[WelchSums]) -> list[WelchSums]:
    with Workers():
        return [reduce(WelchSums.merge, same) for same in zip(*parts, strict=True)]
