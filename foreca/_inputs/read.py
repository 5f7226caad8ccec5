"""From whatever a user passes to a `Panel`."""

from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .._messages import Cures, Words, counted, listing
from .._types import Data
from .arguments import check_choice
from .chunks import chunk_tasks, computed
from .labels import Labels
from .missing import FILL, OMIT
from .panel import LEAST_ROWS, Panel, checked_runs
from .rows import Piece, Rows, joined
from .tables import Trial, is_lazy, is_other_frame, read_table
from .xarrays import read_one_table, tables_of_xarray

POLICIES = ("raise", "omit", "fill")


def read_panel(data: Data, nan_policy: str = "raise", cures: Cures = (FILL, OMIT)) -> Panel:
    """`cures` are what the caller offers for a NaN."""
    check_choice(nan_policy, "nan_policy", POLICIES)
    if isinstance(data, list | tuple) and len(data) and _is_table(data[0]):
        trials, labels = _together(_read_trials(data), "list")
    elif found := tables_of_xarray(data):
        trials, labels = _together(found, found[0][1].layout)
    elif getattr(data, "ndim", None) == 3:
        trials, labels = _together(_read_trials(data), "stack")
    else:
        values, labels = read_table(data)
        trials = [values]
    if labels.count == 0:
        raise ValueError("the table has no series: it has no numeric columns")
    cures = [cure for cure in cures if not (cure is FILL and is_lazy(trials[0]))]
    scan = partial(checked_runs, labels=labels, cures=cures if nan_policy == "raise" else None)
    runs = []  # each task checks the rows of a Dask array as it reads them
    if not is_lazy(trials[0]):
        runs = [scan(values, 0, trial=k) for k, values in enumerate(trials)]
    elif nan_policy == "omit":
        tasks = chunk_tasks(trials[0], 0, lambda first, _: partial(scan, offset=first))
        runs = [joined(list(chain(*computed(tasks))))]
    if nan_policy != "omit":
        return Panel(Rows.every(trials), labels, nan_policy, cures)
    pieces = [Piece.whole(k, *run) for k, some in enumerate(runs) for run in some]
    return Panel(Rows(trials, pieces), labels, nan_policy, cures)


def read_unbroken(data: Data, purpose: str, needs_spectrum: bool = True) -> Panel:
    """For the functions that take one complete table in memory."""
    cure = f"{purpose} needs complete rows; foreca() has nan_policy='fill' and nan_policy='omit'"
    panel = read_panel(data, cures=[Words(cure, "")])
    if not panel.is_unbroken:
        raise TypeError(f"{purpose} takes one table in memory, not trials or a Dask array")
    panel.check_length(LEAST_ROWS if needs_spectrum else min(panel.labels.count + 1, LEAST_ROWS))
    return panel


def aligned(panel: Panel, fitted: Labels) -> Panel:
    """New data with the columns that a model was fitted to, matched by name if both have names."""
    new, wanted = panel.labels.names, fitted.names
    if panel.labels.given is not None and fitted.given is not None and new != wanted:
        place = {name: k for k, name in enumerate(new)}
        if not len(new) == len(place) == len(wanted) or place.keys() != set(wanted):
            cause = (
                f"the fit has the columns {listing(wanted)}, but the new data have {listing(new)}"
            )
            raise ValueError(cause)
        order = [place[name] for name in wanted]
        panel = panel.with_trials([trial[:, order] for trial in panel.rows.trials])
    elif len(new) != fitted.count:
        found = counted(len(new), "column")
        raise ValueError(f"the fit has {fitted.count} series, but the new data have {found}")
    if fitted.given is None:
        return panel
    return replace(panel, labels=panel.labels.named(fitted.given))


def _is_table(item: object) -> bool:
    if isinstance(item, list | tuple):
        return len(item) > 0 and np.ndim(item[0]) == 1
    return getattr(item, "ndim", None) == 2 or is_other_frame(item)


def _read_trials(trials: Any) -> list[Trial]:
    if is_lazy(trials) or any(map(is_lazy, trials)):
        raise TypeError(
            "a Dask array must be one table of shape (T, n): join the trials with a row of NaN "
            "between them, and pass nan_policy='omit'"
        )
    if len(trials) == 0:
        raise ValueError("there are no trials in the array")
    return list(map(read_one_table, np.asanyarray(trials) if hasattr(trials, "ndim") else trials))


def _together(tables: list[Trial], layout: Any) -> tuple[list[Any], Labels]:
    trials, each = zip(*tables, strict=True)
    first = each[0]
    for number, labels in enumerate(each):
        named = first.given is not None and labels.given is not None
        if labels.count != first.count or (named and labels.names != first.names):
            raise ValueError(
                f"every trial must have the same columns: trial 0 has {first.count} "
                f"({listing(first.names, 6)}), but trial {number} has {labels.count} "
                f"({listing(labels.names, 6)})"
            )
    indexes, times = [one.indexes[0] for one in each], [one.times[0] for one in each]
    return list(trials), replace(first, layout=layout, indexes=indexes, times=times)
