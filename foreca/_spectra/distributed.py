"""Gather Welch's sums from a Dask array, with one task for each chunk, merged in a tree."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

from .._data.chunks import chunk_tasks, compute_tasks, pieces_within
from .._data.gaps import find_complete_runs
from .._data.labels import Labels
from .._data.rows import Piece, Rows
from .._threads import Workers
from .._types import Array
from .welch_sums import WelchSums

if TYPE_CHECKING:
    import dask.array

# The number of results that one task of the tree merges.
_FAN_IN = 4


class Selection(NamedTuple):
    """Some columns of a Dask array, whose sums are wanted over the same gap-free stretches."""

    columns: list[int] | slice
    labels: Labels  # of those columns, for error messages
    pieces: Sequence[Piece]  # the stretches
    nperseg: int


def distributed_sums(
    array: "dask.array.Array", selections: Sequence[Selection], progress: bool = False
) -> list[WelchSums]:
    """Return the sums of each selection, from a single pass over the array."""
    import dask

    def make_chunk_function(first: int, last: int) -> Callable[[Array], list[WelchSums]]:
        """Return the function that sums the chunk of rows `first` to `last`."""
        within_chunk = [
            selection._replace(pieces=pieces_within(selection.pieces, first, last))
            for selection in selections
        ]
        return partial(_sum_chunk, within_chunk, first)

    # A segment that starts in the last row of a chunk needs this many of the rows that follow.
    rows_ahead = max(selection.nperseg for selection in selections) - 1
    tasks = chunk_tasks(array, rows_ahead, make_chunk_function)
    while len(tasks) > 1:
        groups = [tasks[first : first + _FAN_IN] for first in range(0, len(tasks), _FAN_IN)]
        tasks = [dask.delayed(_merge_sums)(*group) for group in groups]
    sums: list[WelchSums] = compute_tasks(tasks[0], progress)
    return sums


def _sum_chunk(selections: list[Selection], offset: int, chunk: Array) -> list[WelchSums]:
    """Return the sums of each selection in one chunk, which begins at row `offset`."""
    sums = []
    with Workers():  # holds BLAS to one thread
        for columns, labels, pieces, nperseg in selections:
            values = chunk[:, columns]
            for piece in pieces:
                # This is called only for the error that it raises at a NaN or an infinity.
                find_complete_runs(values[piece.start : piece.stop], offset + piece.start, labels)
            sums.append(WelchSums.from_rows(Rows([values], pieces), nperseg))
    return sums


def _merge_sums(*results: list[WelchSums]) -> list[WelchSums]:
    """Merge the results of several tasks, selection by selection."""
    with Workers():
        return [reduce(WelchSums.merge, parts) for parts in zip(*results, strict=True)]
