"""One pass over a Dask array: a task for each chunk of rows.

The tasks are pure, so Dask may run them anywhere, and again if a worker is lost.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._types import Array
from .rows import Piece


def chunk_tasks(
    array: Any, ahead: int, task_for: Callable[[int, int], Callable[[Array], Any]]
) -> list[Any]:
    """`task_for(first, last)` gives the function for the chunk of those rows. That receives them
    in memory, followed by `ahead` more rows if there are as many."""
    import dask

    array = array.rechunk({1: -1})
    chunks = array.to_delayed().ravel()
    borders = np.cumsum((0, *array.chunks[0])).tolist()
    head = dask.delayed(_head)
    heads = [head(chunk, ahead) for chunk in chunks] if ahead else []
    tasks = []
    for i, chunk in enumerate(chunks):
        first, last = borders[i : i + 2]
        if last > first:
            following = heads[i + 1 : bisect_left(borders, last + ahead)]
            function = _Joining(task_for(first, last))
            tasks.append(dask.delayed(function, pure=False)(chunk, *following))
    return tasks


def pieces_within(pieces: Sequence[Piece], first: int, last: int) -> list[Piece]:
    """The parts of the stretches in the chunk first..last, counted from its first row."""
    begin = bisect_right(pieces, first, key=lambda piece: piece.limit)
    end = bisect_left(pieces, last, key=lambda piece: piece.origin)
    moved = [(piece.origin - first, piece.limit - first) for piece in pieces[begin:end]]
    return [Piece(0, max(a, 0), min(b, last - first), origin=a, limit=b) for a, b in moved]


def compute_tasks(tasks: Any, progress: bool = False) -> Any:
    """On whichever scheduler the user has made the active one."""
    import dask

    if not progress:
        return dask.compute(tasks)[0]
    client = getattr(dask.base.get_scheduler(), "__self__", None)
    if hasattr(client, "scheduler_info"):
        import distributed

        future = client.compute(dask.delayed(tasks))  # type: ignore[union-attr]
        distributed.progress(future, notebook=False)
        return future.result()
    from tqdm.dask import TqdmCallback

    with TqdmCallback(desc="reading"):
        return dask.compute(tasks)[0]


def _head(chunk: Array, count: int) -> Array:
    return chunk[:count].copy()


class _Joining:
    """A class, so that Dask does not look inside the function's arguments for tasks."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self.function = function

    def __call__(self, *parts: Array) -> Any:
        return self.function(np.concatenate(parts) if len(parts) > 1 else np.asarray(parts[0]))
