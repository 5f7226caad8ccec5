"""A user's series, checked: one table or several trials, perhaps with gaps, perhaps lazy."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, Literal

import numpy as np

from .._messages import counted, listing
from .._record import record
from .._threads import SERIAL, Workers, block_slices
from .._types import Array, Data, Labelled
from .arguments import check_choice
from .chunks import chunk_tasks, computed
from .labels import Labels, is_from
from .memory import check_room
from .missing import OMIT_GAPS, costly_columns
from .rows import Piece, Rows, joined, runs_of
from .tables import Table, is_lazy, is_other_frame, read_table
from .times import Times
from .xarrays import read_one_table, tables_of_xarray, trial_dimension

Layout = Literal["vector", "table", "list", "stack"]
LEAST_ROWS = 4  # two frequencies: with one, every spectrum is flat


@record
class Panel:
    """Series that were observed together, and how to hand results back in the same form."""

    rows: Rows
    labels: Labels
    indexes: list[Any]  # each trial's pandas index, or None
    layout: Layout
    omit: bool  # whether gaps are allowed
    times: Sequence[Times | None] = ()  # of each trial; for the checks, and not stored
    time_column: tuple[int, Any] | None = None  # its place and its name; not stored

    @property
    def lazy(self) -> bool:
        return is_lazy(self.rows.trials[0])

    @property
    def is_unbroken(self) -> bool:
        """Whether this is one complete table in memory."""
        return not (self.lazy or self.layout in ("list", "stack") or self.n_omitted)

    @property
    def n_omitted(self) -> int:
        return sum(map(len, self.rows.trials)) - self.rows.count

    def check_method(self, method: str) -> None:
        """Only Welch's estimator can do without the whole series in one piece."""
        if method == "welch":
            return
        for holds, what in (
            (self.lazy, "a Dask array (or compute() it, if it fits in memory)"),
            (len(self.rows.trials) > 1, "separate trials"),
            (self.n_omitted > 0, "data with gaps (nan_policy='omit')"),
        ):
            if holds:
                raise ValueError(
                    f"the estimator {method!r} needs the whole series in one piece; "
                    f"use spectrum_control='welch' for {what}"
                )

    def check_length(self, least: int = LEAST_ROWS) -> None:
        if self.rows.count < least:
            cure = self.advice_on_gaps or "Rows are time and columns are series; if not, transpose"
            raise ValueError(
                f"too few rows: this needs at least {least} complete rows, "
                f"but n_samples = {self.rows.count}. {cure}"
            )

    @property
    def advice_on_gaps(self) -> str:
        return costly_columns(self.rows.trials, self.labels) if self.n_omitted else ""

    def cite(self, trial: int, row: int) -> str:
        """A row as messages name it: by its position from 0, and its label if it has one."""
        where = f"trial {trial}, " if len(self.rows.trials) > 1 else ""
        if self.times and (times := self.times[trial]) is not None:
            return f"{where}row {row} ({times.cite(row)})"
        return f"{where}row {row}"

    def mapped(
        self, function: Callable[[Array], Array], labels: Labels, workers: Workers = SERIAL
    ) -> "Panel":
        """`function` of every complete row, in the same layout; NaN on the others."""
        if self.lazy:
            whole = self.rows.trials[0].rechunk({1: -1})
            chunks = (whole.chunks[0], (labels.count,))
            checked = partial(_map_checked, function=function, labels=self.labels, omit=self.omit)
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

    def projected(
        self, center: Array, loadings: Array, names: list[str], workers: Workers = SERIAL
    ) -> "Panel":
        labels = Labels(len(names), names, self.labels.pandas)
        return self.mapped(lambda block: (block - center) @ loadings, labels, workers)

    def by_gaps(self) -> Iterator[tuple[list[int], "Panel"]]:
        """The columns that have their gaps in the same rows, and a panel of each such group."""
        trials, groups = self.rows.trials, defaultdict(list)
        keys: Iterable[Any]
        if self.lazy:
            parts = computed(chunk_tasks(trials[0], 0, lambda at, _: partial(_column_runs, at)))
            keys = (tuple(joined(list(chain(*runs)))) for runs in zip(*parts, strict=True))
        else:
            gaps = np.concatenate([np.isnan(trial) for trial in trials])
            keys = map(bytes, np.packbits(gaps, axis=0).T)
        for column, key in enumerate(keys):
            groups[key].append(column)
        for key, columns in groups.items():
            parts = [trial[:, columns] for trial in trials]
            if self.lazy:
                group = replace(self, rows=Rows(parts, [Piece.whole(0, *run) for run in key]))
            else:
                group = read_panel(parts, "omit")
            yield columns, replace(group, labels=self.labels.only(columns))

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
        trials, indexes = list(self.rows.trials[first:]), self.indexes[first:]
        trials[0] = trials[0][skipped:]
        indexes[0] = None if indexes[0] is None else indexes[0][skipped:]
        moved = [
            Piece.whole(trial - first, *(row - skipped * (trial == first) for row in (start, stop)))
            for trial, start, stop, _, _ in pieces
        ]
        layout = "list" if self.layout == "stack" else self.layout
        return replace(self, rows=Rows(trials, moved), indexes=indexes, layout=layout, times=())

    def loaded(self, rows: Rows) -> Rows:
        """Some of the panel's rows, as one float64 array in memory."""
        check_room((rows.count, rows.width), 24, "The table of rows", "Use fewer rows or series.")
        if not self.lazy:
            return rows.holding(rows.read())
        parts = computed([rows.trials[0][piece.start : piece.stop] for piece in rows.pieces])
        for piece, part in zip(rows.pieces, parts, strict=True):
            checked_runs(part, piece.start, self.labels, omit=False)
        return rows.holding(np.concatenate(parts, dtype=float))

    def detached(self, workers: Workers) -> "Panel":
        """A copy that later changes to the caller's array cannot reach, unless it is on disk."""
        trials = self.rows.trials
        if self.lazy or any(isinstance(trial, np.memmap) for trial in trials):
            return self
        copies = [np.empty(trial.shape) for trial in trials]
        parts = [(i, rows) for i, trial in enumerate(trials) for rows in block_slices(*trial.shape)]
        workers.map(lambda at: np.copyto(copies[at[0]][at[1]], trials[at[0]][at[1]]), parts)
        return replace(self, rows=Rows(copies, self.rows.pieces))

    def to_user(self) -> Labelled:
        """The values in the kind of container that they came in."""
        trials = [
            trial if index is None else self.labels.matrix(trial, index)
            for trial, index in zip(self.rows.trials, self.indexes, strict=True)
        ]
        if self.layout == "list":
            return trials
        return np.stack(trials) if self.layout == "stack" else trials[0]


def read_panel(data: Data, nan_policy: str = "raise") -> Panel:
    omit = check_choice(nan_policy, "nan_policy", ("raise", "omit")) == "omit"
    layout: Layout
    if isinstance(data, list | tuple) and len(data) and _is_table(data[0]):
        tables, layout = _read_trials(data), "list"
    elif is_from(data, "xarray", "DataArray") and (found := tables_of_xarray(data)):
        tables, layout = found, "stack" if data.ndim > 2 and trial_dimension(data) else "table"
        layout = "vector" if data.ndim == 1 else layout
    elif getattr(data, "ndim", None) == 3:
        tables, layout = _read_trials(data if is_lazy(data) else np.asanyarray(data)), "stack"
    else:
        tables = [read_table(data)]
        layout = "vector" if tables[0].was_vector else "table"
    if tables[0].labels.count == 0:
        raise ValueError("the table has no series: it has no numeric columns")
    pieces = [
        Piece.whole(number, *run)
        for number, table in enumerate(tables)
        for run in _complete_runs(table, omit, f"trial {number}, " if len(tables) > 1 else "")
    ]
    rows = Rows([table.values for table in tables], pieces)
    indexes, times = [table.index for table in tables], [table.times for table in tables]
    labels, time_column = tables[0].labels, tables[0].time_column
    return Panel(rows, labels, indexes, layout, omit=omit, times=times, time_column=time_column)


def read_unbroken(data: Data, purpose: str, needs_spectrum: bool = True) -> Panel:
    """For the functions that take one complete table in memory."""
    panel = read_panel(data)
    if not panel.is_unbroken:
        raise TypeError(f"{purpose} takes one table in memory, not trials or a Dask array")
    panel.check_length(LEAST_ROWS if needs_spectrum else min(panel.labels.count + 1, LEAST_ROWS))
    return panel


def aligned(panel: Panel, fitted: Labels) -> Panel:
    """New data with the columns that a model was fitted to, matched by name if both have names."""
    new = panel.labels
    if new.given is not None and fitted.given is not None and new.names != fitted.names:
        if sorted(new.names) != sorted(set(fitted.names)) or new.count != fitted.count:
            raise ValueError(
                f"the fit has the columns {listing(fitted.names)}, "
                f"but the new data have {listing(new.names)}"
            )
        order = [new.names.index(name) for name in fitted.names]
        return panel.mapped(lambda block: block[:, order], replace(new, given=fitted.given))
    if new.count != fitted.count:
        raise ValueError(
            f"the fit has {fitted.count} series, but the new data have "
            f"{counted(new.count, 'column')}"
        )
    return panel


def _is_table(item: object) -> bool:
    if isinstance(item, list | tuple):
        return len(item) > 0 and np.ndim(item[0]) == 1
    return getattr(item, "ndim", None) == 2 or is_other_frame(item)


def _read_trials(trials: Any) -> list[Table]:
    if is_lazy(trials) or any(map(is_lazy, trials)):
        raise TypeError(
            "a Dask array must be one table of shape (T, n): join the trials with a row of NaN "
            "between them, and pass nan_policy='omit'"
        )
    tables = [read_one_table(trial) for trial in trials]
    if not tables:
        raise ValueError("there are no trials in the array")
    first = tables[0].labels
    for number, table in enumerate(tables):
        named = first.given is not None and table.labels.given is not None
        if table.labels.count != first.count or (named and table.labels.names != first.names):
            raise ValueError(
                f"every trial must have the same columns: trial 0 has {first.count} "
                f"({listing(first.names, 6)}), but trial {number} has {table.labels.count} "
                f"({listing(table.labels.names, 6)})"
            )
    return tables


def _complete_runs(table: Table, omit: bool, where: str) -> list[tuple[int, int]]:
    values = table.values
    if not is_lazy(values):
        return checked_runs(values, 0, table.labels, omit, where, table.index)
    if not omit:  # each task checks the rows that it reads
        return [(0, len(values))] if len(values) else []

    def scan(first: int, _: int) -> Callable[[Array], list[tuple[int, int]]]:
        return partial(checked_runs, offset=first, labels=table.labels, omit=True)

    return joined(list(chain(*computed(chunk_tasks(values, 0, scan)))))


def _column_runs(offset: int, chunk: Array) -> list[list[tuple[int, int]]]:
    return [runs_of(present, offset) for present in ~np.isnan(chunk).T]


def _map_checked(
    chunk: Array, function: Callable[[Array], Array], labels: Labels, omit: bool, block_info: Any
) -> Array:
    checked_runs(chunk, block_info[0]["array-location"][0][0], labels, omit)
    return function(chunk)


def checked_runs(
    values: Array, offset: int, labels: Labels, omit: bool, where: str = "", index: Any = None
) -> list[tuple[int, int]]:
    """The runs of complete rows, counted from `offset`. Refuses infinity, and NaN unless `omit`."""
    runs = []
    for rows in block_slices(*values.shape):
        block, first = np.ma.filled(values[rows], np.nan), offset + rows.start
        finite = np.isfinite(block)
        if finite.all():
            runs.append((first, first + len(block)))
            continue
        refused = np.isinf(block) if omit else ~finite
        if refused.any():
            row, column = map(int, np.argwhere(refused)[0])
            label = "" if index is None else f" ({index[first + row]})"
            place = f"{where}row {first + row}{label}, column {labels.cite(column)}"
            if np.isinf(block[row, column]):
                raise ValueError(f"infinity at {place}: replace it, or drop that row")
            raise ValueError(
                f"NaN (a missing value) at {place}. Pass {OMIT_GAPS}, and a fit, omega(), "
                "significance() or holdout() uses the gap-free stretches. dropna() is safe only "
                "for columns, or for rows at either end: elsewhere it joins rows across a gap. "
                f"{costly_columns([values], labels)}"
            )
        runs += runs_of(np.logical_and.reduce(finite, axis=1), first)
    return joined(runs)
