"""Read whatever container a user passes into a `Panel`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .._report.diagnostics import Remedy
from .._report.remedies import FILL_GAPS, OMIT_GAPS
from .._report.text import format_count, format_list
from .._types import Data, NanPolicy
from .chunks import chunk_tasks, compute_tasks
from .gaps import find_complete_runs, find_empty_series
from .labels import Labels, Layout
from .panel import MIN_ROWS, Panel
from .readers.recordings import is_recording, read_recording
from .readers.tables import LabelledTable, is_lazy, is_other_frame, read_table
from .readers.xarrays import read_xarray
from .rows import Piece, Rows, merge_runs

_GAP_REMEDIES = (FILL_GAPS, OMIT_GAPS)
_MAX_NAMES_SHOWN = 6


def read_panel(
    data: Data,
    nan_policy: NanPolicy = "raise",
    gap_remedies: Sequence[Remedy] = _GAP_REMEDIES,
    like: Labels | None = None,
) -> Panel:
    """Read the data, and keep the rows that the `nan_policy` allows.

    `gap_remedies` are what the calling function can offer for a NaN. New rows for a fit are read
    `like` its labels, and may then lack values in the cells of its mask.
    """
    panel = _read_container(data, nan_policy)
    if like is not None and like.empty and nan_policy == "raise":
        panel = _apply_mask(align_columns(panel, like), like.empty)
    return apply_nan_policy(panel, gap_remedies)


def read_training_panel(data: Data, nan_policy: NanPolicy, may_be_lazy: bool) -> Panel:
    """Read the data of a fit. The cells of a field that are always missing become its mask.

    A field that Dask holds is loaded, unless it `may_be_lazy`.
    """
    panel = _read_container(data, nan_policy, may_be_lazy and nan_policy != "fill")
    first_trial = panel.rows.trials[0]
    # The first row spares most fields a pass over all the data.
    if panel.labels.grid is not None and len(first_trial) and np.isnan(first_trial[0]).any():
        mask = find_empty_series(panel.rows.trials)
        if mask:
            panel = _apply_mask(panel, mask)
    return apply_nan_policy(panel, _GAP_REMEDIES)


def read_complete_table(data: Data, purpose: str, needs_spectrum: bool = True) -> Panel:
    """Read the data of a function, named by `purpose`, that takes one complete table in memory."""
    advice = f"{purpose} needs complete rows; foreca() has nan_policy='fill' and nan_policy='omit'"
    panel = read_panel(data, gap_remedies=[Remedy(advice, command="")])
    if not panel.is_complete_table:
        raise TypeError(f"{purpose} takes one table in memory, not trials or a Dask array")
    panel.check_length(MIN_ROWS if needs_spectrum else min(panel.labels.count + 1, MIN_ROWS))
    return panel


def read_one_table(data: Data) -> LabelledTable:
    """Read data that must be a single table, which may be a field or a recording without trials."""
    tables = read_recording(data) if is_recording(data) else read_xarray(data)
    if len(tables) > 1:
        raise ValueError(f"expected one table, not {len(tables):,} trials: pass them one at a time")
    return tables[0] if tables else read_table(data)


def apply_nan_policy(panel: Panel, gap_remedies: Sequence[Remedy]) -> Panel:
    """Refuse the values that the panel's policy does not allow, and under "omit" find its pieces.

    A Dask array is read here only for that purpose. Otherwise each task checks its own rows.
    """
    trials = panel.rows.trials
    labels = panel.labels
    if labels.count == 0:
        raise ValueError("the table has no series: it has no numeric columns")
    is_in_dask = panel.lazy
    if is_in_dask:
        gap_remedies = [remedy for remedy in gap_remedies if remedy is not FILL_GAPS]

    refusal = gap_remedies if panel.nan_policy == "raise" else None
    scan = partial(find_complete_runs, labels=labels, remedies=refusal)
    runs_by_trial = []
    if not is_in_dask:
        runs_by_trial = [scan(values, 0, trial=trial) for trial, values in enumerate(trials)]
    elif panel.nan_policy == "omit":
        tasks = chunk_tasks(trials[0], 0, lambda first, _: partial(scan, offset=first))
        runs_by_trial = [merge_runs(list(chain(*compute_tasks(tasks))))]

    rows = panel.rows
    if panel.nan_policy == "omit" and labels.empty and not is_in_dask:
        rows = Rows.complete_only(trials, labels.empty)
    elif panel.nan_policy == "omit":
        pieces = [
            Piece.whole(trial, start, stop)
            for trial, runs in enumerate(runs_by_trial)
            for start, stop in runs
        ]
        rows = Rows(trials, pieces)
    return Panel(
        rows, labels, panel.nan_policy, gap_remedies, panel.gaps_are_marked, panel.differenced
    )


def align_columns(panel: Panel, fitted: Labels) -> Panel:
    """Put the columns of new data into the order of a fit's, by name if both have names."""
    names = panel.labels.names
    wanted = fitted.names
    if panel.labels.columns is not None and fitted.columns is not None and names != wanted:
        if len(set(names)) < len(names) or sorted(names) != sorted(wanted):
            raise ValueError(
                f"the fit has the columns {format_list(wanted)}, "
                f"but the new data have {format_list(names)}"
            )
        position = {name: column for column, name in enumerate(names)}
        order = [position[name] for name in wanted]
        panel = panel.with_trials([trial[:, order] for trial in panel.rows.trials])
    elif len(names) != fitted.count:
        found = format_count(len(names), "column")
        raise ValueError(f"the fit has {fitted.count} series, but the new data have {found}")

    if fitted.columns is None:
        return panel
    empty = panel.labels.empty if names == wanted else ()
    return panel.with_rows(panel.rows, replace(panel.labels, columns=fitted.columns, empty=empty))


def _read_container(data: Data, nan_policy: NanPolicy, may_be_lazy: bool = False) -> Panel:
    """Choose the reader for a container, and return all its rows, whatever they hold."""
    if type(data) is np.ndarray and data.ndim < 3:  # the commonest case, and the quickest to tell
        values, labels = read_table(data)
        return Panel(Rows.from_trials([values]), labels, nan_policy)

    if isinstance(data, list | tuple) and len(data) and _is_table(data[0]):
        return _join_trials(_read_trials(data), nan_policy, "list")

    if is_recording(data):
        tables = read_recording(data)
        first_values, _ = tables[0]
        has_bad_spans = nan_policy == "raise" and np.isnan(first_values).all(axis=1).any()
        if has_bad_spans:
            return replace(_join_trials(tables, "omit"), gaps_are_marked=True)
        return _join_trials(tables, nan_policy)

    tables = read_xarray(data, may_be_lazy)
    if tables:
        return _join_trials(tables, nan_policy)
    if getattr(data, "ndim", None) == 3:
        return _join_trials(_read_trials(data), nan_policy, "stack")
    values, labels = read_table(data)
    return Panel(Rows.from_trials([values]), labels, nan_policy)


def _apply_mask(panel: Panel, mask: tuple[int, ...]) -> Panel:
    """Mark the cells of a field's mask as empty series.

    Where NaN is allowed in memory, they keep it. Elsewhere they are set to zero, which makes them
    constant series that get no loading.
    """
    panel = panel.with_rows(panel.rows, replace(panel.labels, empty=mask))
    if panel.nan_policy == "raise" or panel.lazy:
        is_empty = panel.labels.is_empty
        panel = panel.with_trials([np.where(is_empty, 0, trial) for trial in panel.rows.trials])
    return panel


def _is_table(item: object) -> bool:
    """Tell whether an item of a list is a trial of its own, and not a row."""
    if isinstance(item, list | tuple):
        return len(item) > 0 and np.ndim(item[0]) == 1
    return getattr(item, "ndim", None) == 2 or is_other_frame(item) or is_recording(item)


def _read_trials(trials: Any) -> list[LabelledTable]:
    """Read each table of a list or of a 3-D array."""
    if is_lazy(trials) or any(map(is_lazy, trials)):
        raise TypeError(
            "a Dask array must be one table of shape (T, n): join the trials with a row of NaN "
            "between them, and pass nan_policy='omit'"
        )
    if len(trials) == 0:
        raise ValueError("there are no trials in the array")
    if hasattr(trials, "ndim"):
        trials = np.asanyarray(trials)
    return [read_one_table(trial) for trial in trials]


def _join_trials(
    tables: list[LabelledTable], nan_policy: NanPolicy, layout: Layout | None = None
) -> Panel:
    """Make one panel of tables with the same columns. The default layout is their reader's."""
    trials = [values for values, _ in tables]
    all_labels = [labels for _, labels in tables]
    first = all_labels[0]
    for trial, labels in enumerate(all_labels):
        are_named = first.columns is not None and labels.columns is not None
        if labels.count != first.count or (are_named and labels.names != first.names):
            raise ValueError(
                "every trial must have the same columns: "
                f"trial 0 has {first.count} ({format_list(first.names, _MAX_NAMES_SHOWN)}), but "
                f"trial {trial} has {labels.count} ({format_list(labels.names, _MAX_NAMES_SHOWN)})"
            )

    grid = first.grid
    if grid is not None and layout == "list":  # its times are those of the first trial alone
        grid = grid.without_rows()
    labels = replace(
        first,
        layout=layout or first.layout,
        indexes=[labels.indexes[0] for labels in all_labels],
        times=[labels.times[0] for labels in all_labels],
        grid=grid,
    )
    return Panel(Rows.from_trials(trials), labels, nan_policy)
