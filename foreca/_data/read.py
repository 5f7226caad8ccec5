"""From whatever a user passes to a `Panel`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .._arguments import check_choice
from .._messages import Cures, Words
from .._preprocess.differencing import changes_of, check_prepare
from .._preprocess.weights import weighted
from .._report.text import format_count, format_list
from .._types import Data, Rank
from .checks.missing_values import FILL, OMIT
from .chunks import chunk_tasks, compute_tasks
from .labels import Labels
from .panel import MIN_ROWS, Panel, find_complete_runs
from .readers.recordings import is_recording, read_recording
from .readers.tables import Trial, is_lazy, is_other_frame, read_table
from .readers.xarrays import read_xarray
from .rows import Piece, Rows, merge_runs

POLICIES = ("raise", "omit", "fill")


def read_panel(
    data: Data, nan_policy: str = "raise", cures: Cures = (FILL, OMIT), like: Labels | None = None
) -> Panel:
    """`cures` are what the caller offers for a NaN. New rows for a fit are `like` its labels: they
    may lack the cells of its mask."""
    panel = _as_given(data, nan_policy)
    if like and like.empty and nan_policy == "raise":
        panel = _masked(align_columns(panel, like), like.empty)
    return _scanned(panel, cures)


def read_to_fit(
    data: Data,
    nan_policy: str,
    cures: Cures = (FILL, OMIT),
    *,
    weights: Data = None,
    rank: Rank = None,
    prepare: str | None = None,
    may_be_lazy: bool = False,
) -> Panel:
    """The cells of a field that are always missing are its mask."""
    panel = _as_given(data, nan_policy, may_be_lazy and nan_policy != "fill")
    if panel.labels.grid and (mask := _always_missing(panel.rows.trials)):
        panel = _masked(panel, mask)
    if weights is not None:
        panel = replace(panel, labels=weighted(panel.labels, weights, rank))
    return prepared(_scanned(panel, cures), check_prepare(prepare))


def prepared(panel: Panel, prepare: str | None) -> Panel:
    return _scanned(changes_of(panel, prepare), panel.gap_cures) if prepare else panel


def read_one_table(data: Any) -> Trial:
    """As `read_table`, but a field or a recording without trials is read by its own axes."""
    tables = read_recording(data) if is_recording(data) else read_xarray(data)
    if len(tables) > 1:
        raise ValueError(f"expected one table, not {len(tables):,} trials: pass them one at a time")
    return tables[0] if tables else read_table(data)


def _as_given(data: Data, nan_policy: str, lazy: bool = False) -> Panel:
    """With every row, whatever it holds."""
    check_choice(nan_policy, "nan_policy", POLICIES)
    if type(data) is np.ndarray and data.ndim < 3:
        found = []
    elif isinstance(data, list | tuple) and len(data) and _is_table(data[0]):
        return _together(_read_trials(data), "list", nan_policy)
    elif is_recording(data):
        found = read_recording(data)
        if nan_policy == "raise" and np.isnan(found[0][0]).all(axis=1).any():  # its bad spans
            return replace(_together(found, found[0][1].layout, "omit"), gaps_are_marked=True)
    elif not (found := read_xarray(data, lazy)) and getattr(data, "ndim", None) == 3:
        return _together(_read_trials(data), "stack", nan_policy)
    if found:
        return _together(found, found[0][1].layout, nan_policy)
    values, labels = read_table(data)
    return Panel(Rows.from_trials([values]), labels, nan_policy)


def _always_missing(trials: Sequence[Any]) -> tuple[int, ...]:
    if not len(trials[0]) or not np.isnan(trials[0][0]).any():
        return ()
    is_missing = np.all([np.asarray(np.isnan(trial).all(axis=0)) for trial in trials], axis=0)
    if is_missing.all():
        raise ValueError("every value is missing")
    return tuple(np.flatnonzero(is_missing).tolist())


def _masked(panel: Panel, mask: tuple[int, ...]) -> Panel:
    """Where gaps are allowed in memory, such cells are ordinary empty series."""
    labels = replace(panel.labels, empty=mask)
    if panel.nan_policy == "raise" or panel.lazy:
        is_empty = labels.is_empty
        panel = panel.with_trials([np.where(is_empty, 0, x) for x in panel.rows.trials])
    return replace(panel, labels=labels)


def _scanned(panel: Panel, cures: Cures) -> Panel:
    """With the rows that its policy keeps. Refuses what it does not allow."""
    trials, labels, nan_policy = panel.rows.trials, panel.labels, panel.nan_policy
    if labels.count == 0:
        raise ValueError("the table has no series: it has no numeric columns")
    cures = [cure for cure in cures if not (cure is FILL and is_lazy(trials[0]))]
    scan = partial(
        find_complete_runs, labels=labels, cures=cures if nan_policy == "raise" else None
    )
    runs = []  # each task checks the rows of a Dask array as it reads them
    if not is_lazy(trials[0]):
        runs = [scan(values, 0, trial=k) for k, values in enumerate(trials)]
    elif nan_policy == "omit":
        tasks = chunk_tasks(trials[0], 0, lambda first, _: partial(scan, offset=first))
        runs = [merge_runs(list(chain(*compute_tasks(tasks))))]
    rows = panel.rows
    if nan_policy == "omit":
        rows = Rows(trials, [Piece.whole(k, *run) for k, some in enumerate(runs) for run in some])
        if labels.empty and not panel.lazy:
            rows = Rows.complete_only(trials, labels.empty)
    return Panel(rows, labels, nan_policy, cures, panel.gaps_are_marked)


def read_complete_table(data: Data, purpose: str, needs_spectrum: bool = True) -> Panel:
    """For the functions that take one complete table in memory."""
    cure = f"{purpose} needs complete rows; foreca() has nan_policy='fill' and nan_policy='omit'"
    panel = read_panel(data, cures=[Words(cure, "")])
    if not panel.is_complete_table:
        raise TypeError(f"{purpose} takes one table in memory, not trials or a Dask array")
    panel.check_length(MIN_ROWS if needs_spectrum else min(panel.labels.count + 1, MIN_ROWS))
    return panel


def align_columns(panel: Panel, fitted: Labels) -> Panel:
    """New data with the columns that a model was fitted to, matched by name if both have names."""
    new, wanted = panel.labels.names, fitted.names
    if panel.labels.given is not None and fitted.given is not None and new != wanted:
        place = {name: k for k, name in enumerate(new)}
        if not len(new) == len(place) == len(wanted) or place.keys() != set(wanted):
            cause = f"the fit has the columns {format_list(wanted)}, but the new data have {format_list(new)}"
            raise ValueError(cause)
        order = [place[name] for name in wanted]
        panel = panel.with_trials([trial[:, order] for trial in panel.rows.trials])
    elif len(new) != fitted.count:
        found = format_count(len(new), "column")
        raise ValueError(f"the fit has {fitted.count} series, but the new data have {found}")
    if fitted.given is None:
        return panel
    empty = panel.labels.empty if new == wanted else ()
    return replace(panel, labels=replace(panel.labels.with_names(fitted.given), empty=empty))


def _is_table(item: object) -> bool:
    if isinstance(item, list | tuple):
        return len(item) > 0 and np.ndim(item[0]) == 1
    return getattr(item, "ndim", None) == 2 or is_other_frame(item) or is_recording(item)


def _read_trials(trials: Any) -> list[Trial]:
    if is_lazy(trials) or any(map(is_lazy, trials)):
        raise TypeError(
            "a Dask array must be one table of shape (T, n): join the trials with a row of NaN "
            "between them, and pass nan_policy='omit'"
        )
    if len(trials) == 0:
        raise ValueError("there are no trials in the array")
    return list(map(read_one_table, np.asanyarray(trials) if hasattr(trials, "ndim") else trials))


def _together(tables: list[Trial], layout: Any, nan_policy: str) -> Panel:
    trials, each = zip(*tables, strict=True)
    first = each[0]
    for number, labels in enumerate(each):
        named = first.given is not None and labels.given is not None
        if labels.count != first.count or (named and labels.names != first.names):
            raise ValueError(
                f"every trial must have the same columns: trial 0 has {first.count} "
                f"({format_list(first.names, 6)}), but trial {number} has {labels.count} "
                f"({format_list(labels.names, 6)})"
            )
    indexes, times = [one.indexes[0] for one in each], [one.times[0] for one in each]
    grid = first.grid and (first.grid if layout != "list" else first.grid.without_rows())
    labels = replace(first, layout=layout, indexes=indexes, times=times, grid=grid)
    return Panel(Rows.from_trials(list(trials)), labels, nan_policy)
