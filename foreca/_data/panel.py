"""A user's series, checked: one table or several trials, perhaps with gaps, perhaps lazy."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .._machine import check_memory
from .._messages import Cures, Message, Words
from .._threads import BLOCK_SIZE, SERIAL, Workers, block_slices
from .._types import Array, Labelled, record
from .checks.missing_values import FILL, OMIT, describe_sparse_columns, suggest_dropping_columns
from .chunks import chunk_tasks, compute_tasks
from .labels import Labels, numbered_names
from .readers.tables import is_lazy
from .rows import Piece, Rows, find_runs, merge_runs

MIN_ROWS = 4  # two frequencies: with one, every spectrum is flat
TRANSPOSE = Words("If each row is a series, transpose", "If each row is a series, pass --transpose")
_DROPNA = Words("dropna() is safe only for columns, or at either end: elsewhere it joins rows", "")


@record
class Panel:
    """Series that were observed together."""

    rows: Rows
    labels: Labels
    nan_policy: str = "raise"  # with "fill", every row counts, whatever it lacks
    gap_cures: Cures = (FILL, OMIT)  # those that the function which was called has
    gaps_are_marked: bool = False  # by the user, who needs no note of them

    @property
    def lazy(self) -> bool:
        return is_lazy(self.rows.trials[0])

    @property
    def is_complete_table(self) -> bool:
        """Whether this is one complete table in memory."""
        return not (self.lazy or self.labels.has_trials or self.n_omitted)

    @property
    def has_rows(self) -> bool:
        """A fit that was saved with rows=False has none."""
        return any(map(len, self.rows.trials))

    @property
    def n_omitted(self) -> int:
        return sum(map(len, self.rows.trials)) - self.rows.count

    def check_method(self, method: str) -> None:
        """Only Welch's estimator can do without the whole series in one piece."""
        for holds, what in (
            (self.lazy, "a Dask array"),
            (len(self.rows.trials) > 1, "separate trials"),
            (self.n_omitted > 0, "data with gaps"),
        ):
            if holds and method != "welch":
                cause = f"the estimator {method!r} needs the whole series in one piece"
                cure = Words(
                    f"Pass spectrum_control='welch' for {what} (ForeCA calls it spectrum)",
                    "Pass --spectrum welch",
                )
                raise ValueError(Message(cause, cure))

    def check_length(self, least: int = MIN_ROWS) -> None:
        if self.rows.count < least:
            cause = f"this needs at least {least} complete rows, but n_samples = {self.rows.count}"
            raise self.too_few_rows(f"too few rows: {cause}")

    def too_few_rows(self, cause: str) -> ValueError:
        if self.n_omitted:
            sparse = describe_sparse_columns(self.rows.trials, self.labels)
            cures = (
                FILL if FILL in self.gap_cures else "",
                suggest_dropping_columns(self.rows.trials, self.labels),
            )
            return ValueError(Message(f"{cause}; {sparse}" if sparse else cause, *cures))
        return ValueError(Message(cause, TRANSPOSE if self.rows.width > self.rows.count else ""))

    def with_trials(self, trials: Sequence[Any]) -> "Panel":
        """Other values in the same rows."""
        return Panel(
            Rows(trials, self.rows.pieces),
            self.labels,
            self.nan_policy,
            self.gap_cures,
            self.gaps_are_marked,
        )

    def ignore_series(self, empty: tuple[int, ...]) -> "Panel":
        """A gap in one of these series costs no row."""
        if empty == self.labels.empty:
            return self
        rows = self.rows
        if self.nan_policy == "omit" and not self.lazy:
            rows = Rows.complete_only(rows.trials, empty)
        return replace(self, rows=rows, labels=replace(self.labels, empty=empty))

    def map_rows(
        self, function: Callable[[Array], Array], labels: Labels, workers: Workers = SERIAL
    ) -> "Panel":
        """`function` of every complete row, in the same layout; NaN on the others."""
        if self.lazy:
            whole = self.rows.trials[0].rechunk({1: -1})
            chunks = (whole.chunks[0], (labels.count,))
            labelled = replace(self, rows=Rows([], []))  # or each task would carry the whole graph
            checked = partial(_map_checked, function=function, panel=labelled)
            trials = [whole.map_blocks(checked, chunks=chunks, meta=np.empty((0, 0)))]
        else:
            trials = [np.empty((len(trial), labels.count)) for trial in self.rows.trials]
            if self.n_omitted:
                for trial in trials:
                    trial.fill(np.nan)

            def fill(block: Rows) -> None:
                values, done = function(block.read()), 0
                for trial, start, stop, _, _ in block.pieces:
                    trials[trial][start:stop] = values[done : done + stop - start]
                    done += stop - start

            workers.map(fill, self.rows.blocks() if self.rows.pieces else [])
        return replace(self, rows=Rows(trials, self.rows.pieces), labels=labels)

    def project(
        self, center: Array, loadings: Array, names: str | list[str], workers: Workers = SERIAL
    ) -> "Panel":
        """A single name is numbered."""
        names = numbered_names(names, loadings.shape[1]) if isinstance(names, str) else names
        labels, rows = self.labels.with_names(names), self.rows
        if not self.is_complete_table:
            return self.map_rows(lambda x: (x - center) @ loadings, labels, workers)
        scores = Rows([rows.project(center, loadings, workers)], rows.pieces)
        return Panel(scores, labels, self.nan_policy, self.gap_cures)

    def group_by_gaps(self) -> Iterator[tuple[list[int], "Panel"]]:
        """The columns that have their gaps in the same rows, and a panel of each such group."""
        trials, groups = self.rows.trials, defaultdict(list)
        keys: Iterable[Any]
        if self.lazy:
            parts = compute_tasks(
                chunk_tasks(trials[0], 0, lambda at, _: partial(_column_runs, at))
            )
            keys = (tuple(merge_runs(list(chain(*runs)))) for runs in zip(*parts, strict=True))
        else:
            gaps = np.concatenate([np.isnan(trial) for trial in trials])
            keys = map(bytes, np.packbits(gaps, axis=0).T)
        for column, key in enumerate(keys):
            groups[key].append(column)
        for key, columns in groups.items():
            parts = [trial[:, columns] for trial in trials]
            if self.lazy:
                rows = Rows(parts, [Piece.whole(0, *run) for run in key])
            else:
                rows = Rows.complete_only(parts)
            yield columns, replace(self, rows=rows, labels=self.labels.only(columns))

    def first(self, count: int) -> "Panel":
        """Up to the last of its first `count` complete rows, and nothing after it."""
        pieces = self.rows.between(0, count).pieces
        *whole, cut = self.rows.trials[: pieces[-1].trial + 1]
        return replace(self, rows=Rows([*whole, cut[: pieces[-1].stop]], pieces))

    def last(self, count: int) -> "Panel":
        """From the first of its last `count` complete rows on."""
        if count >= self.rows.count:
            return self
        pieces = self.rows.between(self.rows.count - count, self.rows.count).pieces
        first, skipped = pieces[0].trial, pieces[0].start
        trials = [self.rows.trials[first][skipped:], *self.rows.trials[first + 1 :]]
        moved = [
            Piece.whole(trial - first, *(row - skipped * (trial == first) for row in (start, stop)))
            for trial, start, stop, _, _ in pieces
        ]
        return replace(self, rows=Rows(trials, moved), labels=self.labels.from_row(first, skipped))

    def between(self, first: int, last: int) -> "Panel":
        """Of a single table: these rows of it, complete or not."""
        trials = [self.rows.trials[0][first:last]]
        index, times = self.labels.indexes[0], self.labels.times[0]
        indexes = [None if index is None else index[first:last]]
        labels = replace(
            self.labels, indexes=indexes, times=[times and times[first:last]], grid=None
        )
        rows = (
            Rows.complete_only(trials, labels.empty)
            if self.nan_policy == "omit"
            else Rows.from_trials(trials)
        )
        return Panel(rows, labels, self.nan_policy, self.gap_cures)

    def on_regular_times(self) -> list[Array]:
        """Each trial in memory, with a row of NaN for each absent time."""
        trials = []
        for trial, times in zip(self.in_memory().rows.trials, self.labels.times, strict=False):
            trials.append(values := np.asarray(trial, float))
            if times and times.absent[: len(trial) - 1].any():
                places = times.places[: len(trial)]
                trials[-1] = np.full((places[-1] + 1, self.rows.width), np.nan)
                trials[-1][places] = values
        return trials

    def with_absent_rows(self) -> "Panel":
        """For a fill. Messages cite each new row by the time before it."""
        if not any(times and times.absent.any() for times in self.labels.times):
            return self
        axes = [times and times.repeated_over_absences() for times in self.labels.times]
        labels = replace(self.labels, step=self.labels.time_step, times=axes)
        return replace(self, rows=Rows.from_trials(self.on_regular_times()), labels=labels)

    def load_rows(self, rows: Rows) -> Rows:
        """Some of the panel's rows, as one float64 array in memory."""
        check_memory((rows.count, rows.width), 24, "The table of rows", "Use fewer rows or series.")
        if not self.lazy:
            return rows.with_values(rows.read())
        parts = compute_tasks([rows.trials[0][piece.start : piece.stop] for piece in rows.pieces])
        for piece, part in zip(rows.pieces, parts, strict=True):
            find_complete_runs(part, piece.start, self.labels)
        return rows.with_values(np.concatenate(parts, dtype=float))

    def in_memory(self) -> "Panel":
        if not self.lazy:
            return self
        return self.with_trials(compute_tasks(self.map_rows(np.asarray, self.labels).rows.trials))

    def copy_rows(self, workers: Workers) -> "Panel":
        """A copy that later changes to the caller's array cannot reach, unless it is on disk."""
        trials = self.rows.trials
        if self.lazy or any(isinstance(trial, np.memmap) for trial in trials):
            return self
        if trials[0].size < BLOCK_SIZE:
            return self.with_trials([np.array(trial, float, order="C") for trial in trials])
        copies = [np.empty(trial.shape) for trial in trials]
        parts = [(i, rows) for i, trial in enumerate(trials) for rows in block_slices(*trial.shape)]
        workers.map(lambda at: np.copyto(copies[at[0]][at[1]], trials[at[0]][at[1]]), parts)
        return self.with_trials(copies)

    def unmasked(self) -> Sequence[Any]:
        """The trials, with NaN again in the cells of a mask. In the rows, those hold zeros."""
        if not self.labels.empty or not (self.nan_policy == "raise" or self.lazy):
            return self.rows.trials
        is_empty = self.labels.is_empty
        return [np.where(is_empty, np.nan, trial) for trial in self.rows.trials]

    def to_container(self) -> Labelled:
        return self.labels.to_container(self.unmasked())


def _column_runs(offset: int, chunk: Array) -> list[list[tuple[int, int]]]:
    return [find_runs(present, offset) for present in ~np.isnan(chunk).T]


def _map_checked(
    chunk: Array, function: Callable[[Array], Array], panel: Panel, block_info: Any
) -> Array:
    cures = panel.gap_cures if panel.nan_policy == "raise" else None
    find_complete_runs(chunk, block_info[0]["array-location"][0][0], panel.labels, cures)
    return function(chunk)


def find_complete_runs(
    values: Array, offset: int, labels: Labels, cures: Cures | None = (OMIT,), trial: int = 0
) -> list[tuple[int, int]]:
    """The runs of complete rows, counted from `offset`. Refuses infinity, and with `cures` NaN."""
    runs = []
    for rows in block_slices(*values.shape):
        block, first = np.ma.filled(values[rows], np.nan), offset + rows.start
        finite = np.isfinite(block)
        if np.count_nonzero(finite) == finite.size:
            runs.append((first, first + len(block)))
            continue
        if (refused := np.isinf(block) if cures is None else ~finite).any():
            row, column = map(int, np.argwhere(refused)[0])
            place = f"{labels.format_row(trial, first + row)}, column {labels.cite(column)}"
            if cures is None or np.isinf(block[row, column]):
                raise ValueError(f"infinity at {place}: replace it, or drop that row")
            cause, costly = (
                f"NaN (a missing value) at {place}",
                suggest_dropping_columns([values], labels),
            )
            raise ValueError(Message(cause, *cures, costly, _DROPNA))
        runs += find_runs(np.logical_and.reduce(finite, axis=1), first)
    return merge_runs(runs)
