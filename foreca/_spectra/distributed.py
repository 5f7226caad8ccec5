"""Welch's sums of a Dask array: one task for each chunk, merged in a tree.

The tasks are pure, so Dask may run them anywhere, and again if a worker is lost.
"""

import sys
from bisect import bisect_left, bisect_right
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np

from .._inputs.labels import Labels
from .._inputs.panel import checked_runs
from .._inputs.rows import Piece, Rows
from .._threads import Workers
from .._types import Array
from .sums import WelchSums

_FAN_IN = 4


def distributed_sums(rows: Rows, labels: Labels, nperseg: int, progress: bool) -> WelchSums:
    import dask

    array = rows.trials[0].rechunk({1: -1})
    chunks = array.to_delayed().ravel()
    borders = np.cumsum((0, *array.chunks[0])).tolist()
    origins, limits = [p.origin for p in rows.pieces], [p.limit for p in rows.pieces]
    heads = [dask.delayed(_head)(chunk, nperseg - 1) for chunk in chunks]
    tasks = []
    for i, chunk in enumerate(chunks):
        first, last = borders[i : i + 2]
        touched = rows.pieces[bisect_right(limits, first) : bisect_left(origins, last)]
        pieces = [_within(piece, first, last) for piece in touched]
        if pieces and last > first:
            ahead = heads[i + 1 : bisect_left(borders, last + nperseg - 1)]
            task = partial(_chunk_sums, pieces, first, labels, nperseg)
            tasks.append(dask.delayed(task, name=f"foreca-sums-{heads[i].key}")(chunk, *ahead))
    while len(tasks) > 1:
        groups = range(0, len(tasks), _FAN_IN)
        tasks = [dask.delayed(_merge_sums)(*tasks[at : at + _FAN_IN]) for at in groups]
    sums: WelchSums = _with_bar(tasks[0]) if progress else tasks[0].compute()
    return sums


def _within(piece: Piece, first: int, last: int) -> Piece:
    """The part of a stretch in the chunk first..last, counted from that chunk's first row."""
    origin, limit = piece.origin - first, piece.limit - first
    return Piece(0, max(origin, 0), min(limit, last - first), origin=origin, limit=limit)


def _head(chunk: Array, count: int) -> Array:
    return chunk[:count].copy()


def _chunk_sums(
    pieces: list[Piece], offset: int, labels: Labels, nperseg: int, *parts: Array
) -> WelchSums:
    for piece in pieces:
        checked_runs(parts[0][piece.start : piece.stop], offset + piece.start, labels, omit=False)
    with Workers():
        return WelchSums.of(Rows([np.concatenate(parts)], pieces), nperseg)


def _merge_sums(*parts: WelchSums) -> WelchSums:
    with Workers():
        return reduce(WelchSums.merged, parts)


def _with_bar(task: Any) -> Any:
    client = None
    if "distributed" in sys.modules:
        with suppress(ValueError):
            client = sys.modules["distributed"].default_client()
    if client is not None:
        future = client.compute(task)
        sys.modules["distributed"].progress(future, notebook=False)
        return future.result()
    from tqdm.dask import TqdmCallback

    with TqdmCallback(desc="reading"):
        return task.compute()
