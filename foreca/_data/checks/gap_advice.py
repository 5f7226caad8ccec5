"""Advice on gaps: what they cost, which columns cause them, and what a user can do."""

import shlex
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, Remedy, describe_option, warn
from ..._report.text import format_count, format_list
from ..._types import BoolArray, IntArray
from ..labels import Labels
from ..rows import TableValues

if TYPE_CHECKING:
    from ..panel import Panel  # which imports this module

# What makes a column sparse, as a quarterly one is among monthly ones.
_MAX_OBSERVED_SHARE = 0.6  # of the rows
_MIN_STEPS = 4  # from one value to the next
_MAX_STEP_RATIO = 1.15  # of a regular step to the shortest one
_MIN_REGULAR_SHARE = 0.8  # of the steps

# When to advise leaving columns out.
_MIN_COLUMNS_KEPT = 2
_MAX_COLUMNS_DROPPED = 10
_MIN_GAIN = 1.1  # the factor by which the number of complete rows must grow
_MAX_CITED_LENGTH = 100  # characters in the list of their names


def warn_of_gaps(panel: "Panel") -> None:
    """Warn of the sparse columns that will be imputed, and of the rows that were left out."""
    if panel.nan_policy == "fill":
        _warn_of_sparse_columns(panel)
    if panel.n_omitted > 0 and not panel.gaps_are_marked:
        _warn_of_omitted_rows(panel)


def _warn_of_sparse_columns(panel: "Panel") -> None:
    """Warn if some columns have values only at a regular, longer step."""
    description = describe_sparse_columns(panel.rows.trials, panel.labels)
    if not description:
        return
    message = f"{description}. The rows between get what the other series suggest"
    remedy = Remedy("Leave it out unless that is meant", "Use --exclude unless that is meant")
    warn(Diagnostic(Code.SPARSE_SERIES, message, [remedy]))


def _warn_of_omitted_rows(panel: "Panel") -> None:
    """Say how many rows nan_policy="omit" left out, and which columns cost the most of them."""
    share = panel.n_omitted / sum(map(len, panel.rows.trials))
    n_stretches = len(panel.rows.pieces)
    noun = "stretch" if n_stretches == 1 else "stretches"
    effect = (
        f"left out {format_count(panel.n_omitted, 'incomplete row')} ({share:.1%}); "
        f"the rest form {n_stretches:,} gap-free {noun}"
    )
    message = describe_option("nan_policy", effect, "omit")
    remedy = suggest_dropping_columns(panel.rows.trials, panel.labels)
    warn(Diagnostic(Code.ROWS_OMITTED, message, [remedy]), UserWarning)


def describe_sparse_columns(trials: Sequence[TableValues], labels: Labels) -> str:
    """Name the columns that have a value only in every k-th row, or return "".

    Only the longest trial is examined, and a Dask array not at all.
    """
    if not isinstance(trials[0], np.ndarray):
        return ""
    is_observed = ~np.isnan(max(trials, key=len))
    is_suspect = is_observed.sum(axis=0) < _MAX_OBSERVED_SHARE * len(is_observed)

    step_by_column = {}
    for column in np.flatnonzero(is_suspect).tolist():
        steps = np.diff(np.flatnonzero(is_observed[:, column]))
        if _are_long_and_regular(steps):
            step_by_column[column] = round(np.median(steps))
    if not step_by_column:
        return ""

    cited_steps = format_list(sorted(set(step_by_column.values())))
    cited_columns = labels.format_columns(*step_by_column)
    return f"column {cited_columns} has a value only once in {cited_steps} rows"


def _are_long_and_regular(steps: IntArray) -> bool:
    """Tell whether the steps between a column's values all skip rows, and mostly as many."""
    if len(steps) < _MIN_STEPS or steps.min() <= 1:
        return False
    return bool(np.mean(steps <= _MAX_STEP_RATIO * steps.min()) > _MIN_REGULAR_SHARE)


def suggest_dropping_columns(trials: Sequence[TableValues], labels: Labels) -> Remedy | Literal[""]:
    """Advise leaving out the columns without which the complete rows hold the most values.

    Return "" if that gains few rows, if the names are too long to cite, or for a Dask array.
    """
    if labels.count <= _MIN_COLUMNS_KEPT or not isinstance(trials[0], np.ndarray):
        return ""
    is_gap = np.concatenate([np.isnan(trial) for trial in trials])
    is_gap[:, labels.empty] = False  # these are left out already
    worst_first = np.argsort(-is_gap.sum(axis=0), kind="stable")

    max_dropped = min(labels.count - _MIN_COLUMNS_KEPT, _MAX_COLUMNS_DROPPED)
    n_complete = _count_complete_rows(is_gap, worst_first)[: max_dropped + 1]
    n_columns_kept = labels.count - np.arange(len(n_complete))
    n_dropped = int((n_complete * n_columns_kept).argmax())
    if n_complete[n_dropped] <= _MIN_GAIN * n_complete[0]:
        return ""

    columns = sorted(worst_first[:n_dropped].tolist())
    cited = labels.format_columns(*columns, max_shown=n_dropped)
    if len(cited) > _MAX_CITED_LENGTH:
        return ""

    n_gained = int(n_complete[n_dropped] - n_complete[0])
    cost = f"The gaps of column {cited} cost {format_count(n_gained, 'row')}"
    purpose = f"to keep {n_complete[n_dropped]:,} of {len(is_gap):,}"
    names = shlex.quote(",".join(labels.names[column] for column in columns))
    return Remedy(
        f"{cost}: leave out those columns {purpose}", f"{cost}: pass --exclude={names} {purpose}"
    )


def _count_complete_rows(is_gap: BoolArray, order: IntArray) -> IntArray:
    """Count the complete rows that leaving out the first 0, 1, ..., n columns of `order` gives."""
    n_columns = len(order)
    # A row is complete once the columns up to its last gap, in that order, are left out.
    n_after_last_gap = is_gap[:, order[::-1]].argmax(axis=1)
    n_to_drop = np.where(is_gap.any(axis=1), n_columns - n_after_last_gap, 0)
    return np.bincount(n_to_drop, minlength=n_columns + 1).cumsum()
