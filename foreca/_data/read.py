"""Read whatever container a user passes into a `Panel`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from .._report.diagnostics import Remedy
from .._report.remedies import ABSENT_IS_ZERO, FILL_GAPS, OMIT_GAPS
from .._types import Data, NanPolicy
from .chunks import chunk_tasks, compute_tasks
from .containers import read_container
from .declaration import UNDECLARED
from .gaps import find_complete_runs, find_empty_series
from .labels import Labels
from .new_data import add_absent_series, align_columns, declare_like
from .panel import MIN_ROWS, Panel
from .readers.tables import LabelledTable
from .rows import Piece, Rows, merge_runs
from .timeseries import TimeSeries

_GAP_REMEDIES = (FILL_GAPS, OMIT_GAPS)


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
    panel = _read_all_rows(data, nan_policy, like)
    if like is not None:
        panel = add_absent_series(panel, like)
        if like.empty and nan_policy == "raise":
            panel = _apply_mask(align_columns(panel, like), like.empty)
    return apply_nan_policy(panel, gap_remedies)


def read_training_panel(data: Data, nan_policy: NanPolicy, may_be_lazy: bool) -> Panel:
    """Read the data of a fit. The cells of a field that are always missing become its mask.

    A field that Dask holds is loaded, unless it `may_be_lazy`.
    """
    panel = _read_all_rows(data, nan_policy, may_be_lazy=may_be_lazy and nan_policy != "fill")
    first_trial = panel.rows.trials[0]
    # The first row spares most fields a pass over all the data.
    if panel.labels.grid is not None and len(first_trial) and np.isnan(first_trial[0]).any():
        mask = find_empty_series(panel.rows.trials)
        if mask:
            panel = _apply_mask(panel, mask)
    return apply_nan_policy(panel, _GAP_REMEDIES)


def read_complete_table(data: Data, purpose: str, needs_spectrum: bool = True) -> Panel:
    """Read the data of a function, named by `purpose`, that takes one complete table in memory.

    What it makes of a `TimeSeries` is labelled as if that had been a pandas table.
    """
    advice = f"{purpose} needs complete rows; foreca() has nan_policy='fill' and nan_policy='omit'"
    panel = read_panel(data, gap_remedies=[Remedy(advice, command="")])
    if not panel.is_complete_table:
        raise TypeError(f"{purpose} takes one table in memory, not trials or a Dask array")
    panel.check_length(MIN_ROWS if needs_spectrum else min(panel.labels.count + 1, MIN_ROWS))
    return panel if panel.labels.form is None else panel.as_tables()


def read_one_table(data: Data) -> LabelledTable:
    """Read data that must be a single table, which may be a field or a recording without trials."""
    panel = _read_all_rows(data, "omit")
    n_trials = len(panel.rows.trials)
    if n_trials > 1:
        raise ValueError(f"expected one table, not {n_trials:,} trials: pass them one at a time")
    return panel.rows.trials[0], panel.labels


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
    if refusal is not None and labels.form is not None and labels.form.may_lack_zeros:
        refusal = [ABSENT_IS_ZERO, *refusal]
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


def restore_bad_spans(panel: Panel) -> Panel:
    """Put back the values that a wrapped Raw has in the spans that are annotated as bad.

    A cleaned recording needs them too, or it would jump at the ends of each span.
    """
    labels = panel.labels
    if labels.form is None or labels.form.container != "Raw" or not labels.form.originals:
        return panel
    trials = []
    for values, original in zip(panel.rows.trials, labels.form.originals, strict=True):
        bad_rows = original.places
        trial = values.copy() if len(bad_rows.rows) else values
        columns = [list(original.names).index(name) for name in labels.names]
        trial[bad_rows.rows] = bad_rows.values[:, columns]
        trials.append(trial)
    return apply_nan_policy(replace(panel, rows=Rows.from_trials(trials)), panel.gap_remedies)


def as_time_series(data: Data, like: Labels | None = None, may_be_lazy: bool = False) -> TimeSeries:
    """Wrap data that the user has not wrapped. Their roles are guessed, or are `like` a fit's."""
    if isinstance(data, TimeSeries):
        return data
    declaration = UNDECLARED if like is None else declare_like(data, like)
    return TimeSeries._from_panel(read_container(data, declaration, may_be_lazy))


def _read_all_rows(
    data: Data, nan_policy: NanPolicy, like: Labels | None = None, may_be_lazy: bool = False
) -> Panel:
    """Return all the rows, whatever they hold, under the policy that applies to them."""
    series = as_time_series(data, like, may_be_lazy)
    panel = series._panel
    if panel.labels.grid is not None and not may_be_lazy:
        panel = series._load()
    if panel.gaps_are_marked and nan_policy == "raise":
        return Panel(panel.rows, panel.labels, "omit", gaps_are_marked=True)
    return Panel(panel.rows, panel.labels, nan_policy)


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
