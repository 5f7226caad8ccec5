"""One pass over a Dask array, with a task for each chunk of rows.

The tasks have no side effects, so Dask may run them anywhere, and again if a worker is lost.
"""

import sys
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._report.progress import can_show_progress
from .._types import Array
from .rows import Piece

if TYPE_CHECKING:
    import dask.array
    import distributed
    from dask.delayed import Delayed

_ChunkFunction: TypeAlias = Callable[[Array], object]


def chunk_tasks(
    array: "dask.array.Array", ahead: int, make_function: Callable[[int, int], _ChunkFunction]
) -> "list[Delayed]":
    """Return a task for each chunk of rows that is not empty.

    ``make_function(start, stop)`` gives the function for the chunk of those rows. That function
    receives them in memory, followed by `ahead` more rows if the array has as many.
    """
    import dask

    array = array.rechunk({1: -1})  # whole rows
    chunks = array.to_delayed().ravel()
    borders = np.cumsum((0, *array.chunks[0])).tolist()

    heads = []
    if ahead > 0:
        copy_head = dask.delayed(_copy_head)
        heads = [copy_head(chunk, ahead) for chunk in chunks]

    tasks = []
    for number, (start, stop) in enumerate(pairwise(borders)):
        if start == stop:
            continue
        # If the next chunks are short, the rows ahead come from several of them.
        following_heads = heads[number + 1 : bisect_left(borders, stop + ahead)]
        function = dask.delayed(_JoinAndCall(make_function(start, stop)), pure=False)
        tasks.append(function(chunks[number], *following_heads))
    return tasks


def _copy_head(chunk: Array, n_rows: int) -> Array:
    """Copy the first rows of a chunk. A view would keep the whole chunk in memory."""
    return chunk[:n_rows].copy()


class _JoinAndCall:
    """A function of one array, adapted to take that array in parts.

    This is a class, so that Dask does not look inside the function's arguments for tasks.
    """

    def __init__(self, function: _ChunkFunction) -> None:
        self.function = function

    def __call__(self, *parts: Array) -> object:
        """Join the parts along their rows, and call the function."""
        rows = np.concatenate(parts) if len(parts) > 1 else np.asarray(parts[0])
        return self.function(rows)


def pieces_within(pieces: Sequence[Piece], start: int, stop: int) -> list[Piece]:
    """Return the part of each stretch that lies in the chunk of rows from `start` to `stop`.

    The rows of the result are counted from the chunk's first. Each piece keeps the ends of its
    whole stretch, which may lie outside the chunk.
    """
    first = bisect_right(pieces, start, key=lambda piece: piece.limit)
    end = bisect_left(pieces, stop, key=lambda piece: piece.origin)
    parts = []
    for piece in pieces[first:end]:
        origin = piece.origin - start
        limit = piece.limit - start
        parts.append(Piece(0, max(origin, 0), min(limit, stop - start), origin, limit))
    return parts


def compute_tasks(tasks: object, progress: bool = False) -> Any:
    """Compute a task, or a list of tasks or Dask arrays, on the scheduler that the user chose.

    With `progress`, show a bar if there is a stream to draw it on.
    """
    import dask

    if progress and can_show_progress():
        client = _find_active_client()
        if client is None:
            from tqdm.dask import TqdmCallback

            with TqdmCallback(desc="reading"):
                return dask.compute(tasks)[0]
        if _is_stdout_open():  # where the bar of `distributed` goes
            import distributed

            future = client.compute(dask.delayed(tasks))
            distributed.progress(future, notebook=False)
            return future.result()
    return dask.compute(tasks)[0]


def _find_active_client() -> "distributed.Client | None":
    """Return the client of a cluster if that is the active scheduler, and otherwise None.

    A client may exist although the user has chosen another scheduler.
    """
    import dask

    # A client's scheduler is its bound method `get`.
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "scheduler_info") else None


def _is_stdout_open() -> bool:
    """Tell whether stdout can be written to. A program without a console has none."""
    return sys.stdout is not None and not getattr(sys.stdout, "closed", False)
