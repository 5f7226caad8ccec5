"""`Panel`: the user's series in the one form that the rest of the package works on."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .._machine import check_memory
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy
from .._report.remedies import DECLARE_AXES_OF_TRIALS, FILL_GAPS, OMIT_GAPS, TRANSPOSE
from .._threads import BLOCK_SIZE, SERIAL, Workers, block_slices
from .._types import Array, NanPolicy, Prepare, SeriesData, record
from .checks.gap_advice import describe_sparse_columns, suggest_dropping_columns
from .chunks import chunk_tasks, compute_tasks
from .gaps import find_complete_runs
from .labels import Labels, numbered_names
from .readers.tables import is_lazy
from .rows import Piece, Rows, find_runs, merge_runs
from .writers import write_container
from .writers.plain import label_as_tables

MIN_ROWS = 4  # they give two frequencies; with one, every spectrum is flat
_BYTES_PER_LOADED_CELL = 24  # the cell, and the two copies that its users make


@record
class Panel:
    """Series that were observed together: one table or several trials, in memory or in Dask.

    `rows` says which rows count. With ``nan_policy="omit"`` those are the complete ones, and
    otherwise all of them.
    """

    rows: Rows
    labels: Labels
    nan_policy: NanPolicy = "raise"
    gap_remedies: Sequence[Remedy] = (FILL_GAPS, OMIT_GAPS)  # those that the called function offers
    gaps_are_marked: bool = False  # by the user, as in a recording, and so need no warning
    differenced: Prepare | None = None  # how the values came from the user's, if they are changes

    @property
    def lazy(self) -> bool:
        """Whether the values are in a Dask array."""
        values = self.rows.trials[0]
        return type(values) is not np.ndarray and is_lazy(values)  # a short cut for the usual case

    @property
    def is_complete_table(self) -> bool:
        """Whether this is one table in memory, of which every row counts."""
        return not (self.lazy or self.labels.has_trials or self.n_omitted)

    @property
    def has_rows(self) -> bool:
        """Whether there are any rows. A fit that was saved with ``rows=False`` has none."""
        return any(map(len, self.rows.trials))

    @property
    def n_omitted(self) -> int:
        """The number of rows that are left out because they are incomplete."""
        return sum(map(len, self.rows.trials)) - self.rows.count

    def check_length(self, min_rows: int = MIN_ROWS) -> None:
        """Refuse a panel with too few rows that count."""
        if self.rows.count < min_rows:
            need = f"this needs at least {min_rows} complete rows"
            raise self.too_few_rows(f"too few rows: {need}, but n_samples = {self.rows.count}")

    def too_few_rows(self, message: str) -> ValueError:
        """Return an error with this message, and with the remedies that suit this panel."""
        remedies: list[str | Remedy] = []
        if self.n_omitted:
            sparse = describe_sparse_columns(self.rows.trials, self.labels)
            if sparse:
                message += f"; {sparse}"
            if FILL_GAPS in self.gap_remedies:
                remedies.append(FILL_GAPS)
            remedies.append(suggest_dropping_columns(self.rows.trials, self.labels))
        elif self.labels.layout == "stack" and self.rows.width > len(self.rows.trials[0]):
            remedies.append(DECLARE_AXES_OF_TRIALS)
        elif self.rows.width > self.rows.count:
            remedies.append(TRANSPOSE)
        return Diagnostic(Code.TOO_FEW_ROWS, message, remedies).as_error()

    def with_rows(self, rows: Rows, labels: Labels) -> "Panel":
        """Return a panel of other rows and labels. It is quicker than `dataclasses.replace`."""
        return Panel(
            rows, labels, self.nan_policy, self.gap_remedies, self.gaps_are_marked, self.differenced
        )

    def with_trials(self, trials: Sequence[Any]) -> "Panel":
        """Return a panel with other values in the same rows."""
        return self.with_rows(Rows(trials, self.rows.pieces), self.labels)

    def ignore_series(self, empty: tuple[int, ...]) -> "Panel":
        """Mark some series as empty, so that a gap in one of them costs no row."""
        if empty == self.labels.empty:
            return self
        rows = self.rows
        if self.nan_policy == "omit" and not self.lazy:
            rows = Rows.complete_only(rows.trials, empty)
        return self.with_rows(rows, replace(self.labels, empty=empty))

    def map_rows(
        self, function: Callable[[Array], Array], labels: Labels, workers: Workers = SERIAL
    ) -> "Panel":
        """Apply a function to blocks of the rows that count. The other rows become NaN.

        `labels` are those of the result, which has the same rows and perhaps other series.
        """
        if self.lazy:
            trials = [self._map_lazily(function, labels.count)]
        else:
            trials = self._map_in_memory(function, labels.count, workers)
        return self.with_rows(Rows(trials, self.rows.pieces), labels)

    def _map_lazily(self, function: Callable[[Array], Array], width: int) -> Any:
        """Return a Dask array whose tasks check their rows, and then apply the function."""
        whole_rows = self.rows.trials[0].rechunk({1: -1})
        remedies = self.gap_remedies if self.nan_policy == "raise" else None
        task = partial(_check_and_map, function=function, labels=self.labels, remedies=remedies)
        chunks = (whole_rows.chunks[0], (width,))
        return whole_rows.map_blocks(task, chunks=chunks, meta=np.empty((0, 0)))

    def _map_in_memory(
        self, function: Callable[[Array], Array], width: int, workers: Workers
    ) -> list[Array]:
        """Return a new array for each trial, filled block by block."""
        trials = [np.empty((len(trial), width)) for trial in self.rows.trials]
        if self.n_omitted:
            for trial in trials:
                trial.fill(np.nan)

        def map_block(block: Rows) -> None:
            values = function(block.read())
            n_done = 0
            for piece, length in zip(block.pieces, block.lengths, strict=True):
                trials[piece.trial][piece.start : piece.stop] = values[n_done : n_done + length]
                n_done += length

        if self.rows.pieces:
            workers.map(map_block, self.rows.blocks())
        return trials

    def project(
        self, center: Array, loadings: Array, prefix: str, workers: Workers = SERIAL
    ) -> "Panel":
        """Return ``(rows - center) @ loadings``, as series that are numbered after a prefix."""
        labels = self.labels.with_names(numbered_names(prefix, loadings.shape[1]))
        if not self.is_complete_table:
            return self.map_rows(lambda block: (block - center) @ loadings, labels, workers)
        scores = self.rows.project(center, loadings, workers)
        return self.with_rows(Rows([scores], self.rows.pieces), labels)

    def group_by_gaps(self) -> Iterator[tuple[list[int], "Panel"]]:
        """Yield each group of columns that have their gaps in the same rows, and its panel."""
        groups: dict[Any, list[int]] = defaultdict(list)
        for column, pattern in enumerate(self._gap_patterns()):
            groups[pattern].append(column)
        for pattern, columns in groups.items():
            trials = [trial[:, columns] for trial in self.rows.trials]
            if self.lazy:
                rows = Rows(trials, [Piece.whole(0, start, stop) for start, stop in pattern])
            else:
                rows = Rows.complete_only(trials)
            yield columns, self.with_rows(rows, self.labels.select_columns(columns))

    def _gap_patterns(self) -> list[Any]:
        """Return a key for each column's gaps. For a Dask array, that is its gap-free runs."""
        if not self.lazy:
            is_gap = np.concatenate([np.isnan(trial) for trial in self.rows.trials])
            return [bytes(bits) for bits in np.packbits(is_gap, axis=0).T]
        tasks = chunk_tasks(self.rows.trials[0], 0, lambda first, _: partial(_column_runs, first))
        runs_by_column = zip(*compute_tasks(tasks), strict=True)
        return [tuple(merge_runs(list(chain(*runs)))) for runs in runs_by_column]

    def first(self, count: int) -> "Panel":
        """Return the panel up to the end of the first `count` rows that count."""
        pieces = self.rows.between(0, count).pieces
        end = pieces[-1]
        trials = [*self.rows.trials[: end.trial], self.rows.trials[end.trial][: end.stop]]
        return self.with_rows(Rows(trials, pieces), self.labels)

    def last(self, count: int) -> "Panel":
        """Return the panel from the beginning of the last `count` rows that count."""
        if count >= self.rows.count:
            return self
        pieces = self.rows.between(self.rows.count - count, self.rows.count).pieces
        begin = pieces[0]
        trials = [
            self.rows.trials[begin.trial][begin.start :],
            *self.rows.trials[begin.trial + 1 :],
        ]
        moved = []
        for piece in pieces:
            shift = begin.start if piece.trial == begin.trial else 0
            moved.append(
                Piece.whole(piece.trial - begin.trial, piece.start - shift, piece.stop - shift)
            )
        return self.with_rows(Rows(trials, moved), self.labels.from_row(begin.trial, begin.start))

    def between(self, start: int, stop: int) -> "Panel":
        """Return a slice of a single table, counted over all its rows, complete or not."""
        trials = [self.rows.trials[0][start:stop]]
        labels = self.labels if self.labels.grid is None else replace(self.labels, grid=None)
        if self.nan_policy == "omit":
            rows = Rows.complete_only(trials, labels.empty)
        else:
            rows = Rows.from_trials(trials)
        return Panel(
            rows, labels.select_rows(slice(start, stop)), self.nan_policy, self.gap_remedies
        )

    def on_regular_times(self) -> list[Array]:
        """Return each trial in memory, with a row of NaN inserted for each absent time."""
        trials = []
        # After `first`, the labels reach beyond the rows.
        for trial, times in zip(self.in_memory().rows.trials, self.labels.times, strict=False):
            values = np.asarray(trial, float)
            if times is not None and times.absent[: len(values) - 1].any():
                places = times.places[: len(values)]
                spaced = np.full((places[-1] + 1, self.rows.width), np.nan)
                spaced[places] = values
                values = spaced
            trials.append(values)
        return trials

    def with_absent_rows(self) -> "Panel":
        """Insert a row of NaN for each absent time. Messages name it by the time before it."""
        if not any(times is not None and times.absent.any() for times in self.labels.times):
            return self
        axes = [
            None if times is None else times.repeat_over_absences() for times in self.labels.times
        ]
        labels = replace(self.labels, step=self.labels.time_step, times=axes)
        return self.with_rows(Rows.from_trials(self.on_regular_times()), labels)

    def load_rows(self, rows: Rows) -> Rows:
        """Read some of this panel's rows into one float64 array in memory."""
        shape = (rows.count, rows.width)
        check_memory(
            shape, _BYTES_PER_LOADED_CELL, "The table of rows", "Use fewer rows or series."
        )
        if not self.lazy:
            return rows.with_values(rows.read())
        parts = compute_tasks([rows.trials[0][piece.start : piece.stop] for piece in rows.pieces])
        for piece, part in zip(rows.pieces, parts, strict=True):
            find_complete_runs(part, piece.start, self.labels)
        return rows.with_values(np.concatenate(parts, dtype=float))

    def in_memory(self) -> "Panel":
        """Return the panel with its Dask array, if it has one, computed and checked."""
        if not self.lazy:
            return self
        return self.with_trials(compute_tasks([self._map_lazily(np.asarray, self.labels.count)]))

    def as_if_given_in_memory(self) -> "Panel":
        """Return what `in_memory` does, with a field's mask in the form that it has there.

        In a Dask array, the cells of a mask hold zeros. In memory they do so only under
        ``nan_policy="raise"``; the other policies keep their NaN.
        """
        panel = self.in_memory()
        if self.lazy and self.labels.empty and self.nan_policy != "raise":
            return panel.with_trials(panel.with_mask_as_nan())
        return panel

    def copy_rows(self, workers: Workers) -> "Panel":
        """Return a copy that later changes to the caller's array cannot reach.

        What is on disk or in Dask is not copied.
        """
        trials = self.rows.trials
        if self.lazy or any(isinstance(trial, np.memmap) for trial in trials):
            return self
        if trials[0].size < BLOCK_SIZE:
            return self.with_trials([np.array(trial, float, order="C") for trial in trials])

        copies = [np.empty(trial.shape) for trial in trials]
        blocks = [
            (copy[rows], trial[rows])
            for copy, trial in zip(copies, trials, strict=True)
            for rows in block_slices(*trial.shape)
        ]
        workers.map(lambda pair: np.copyto(*pair), blocks)
        return self.with_trials(copies)

    def with_mask_as_nan(self) -> list[Any]:
        """Return a copy of each trial, with NaN in the empty series."""
        is_empty = self.labels.is_empty
        return [np.where(is_empty, np.nan, trial) for trial in self.rows.trials]

    def unmasked(self) -> Sequence[Any]:
        """Return the trials as the user gave them, with NaN where a mask's cells hold zeros."""
        holds_zeros = self.nan_policy == "raise" or self.lazy
        if self.labels.empty and holds_zeros:
            return self.with_mask_as_nan()
        return self.rows.trials

    def to_container(self) -> SeriesData:
        """Return the values in the form that a `TimeSeries` wrapped, or else as plain tables."""
        return write_container(self.unmasked(), self.labels)

    def as_tables(self) -> "Panel":
        """Return the panel with labels under which it gives pandas tables with their times."""
        return self.with_rows(self.rows, label_as_tables(self.labels))


def _column_runs(offset: int, chunk: Array) -> list[list[tuple[int, int]]]:
    """Return the gap-free runs of each column of a chunk that begins at row `offset`."""
    return [find_runs(is_present, offset) for is_present in ~np.isnan(chunk).T]


def _check_and_map(
    chunk: Array,
    function: Callable[[Array], Array],
    labels: Labels,
    remedies: Sequence[Remedy] | None,
    block_info: Any,
) -> Array:
    """Check one chunk of a Dask array and apply a function to it. Dask supplies `block_info`."""
    if np.ma.isMaskedArray(chunk):  # as from a NetCDF variable, though Dask may not know of it
        chunk = np.ma.filled(chunk.astype(float), np.nan)
    first_row = block_info[0]["array-location"][0][0]
    find_complete_runs(chunk, first_row, labels, remedies)
    return function(chunk)
