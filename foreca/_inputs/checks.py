"""Faults of the data that would give a confident wrong answer. Each gets a `DataWarning`.

The checks that need the covariance are in `_algebra/dependence.py`.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._kernels import float64
from .._messages import counted, listing, warn, warn_of_data
from .._threads import block_slices
from .._types import Array
from .labels import Labels
from .missing import OMIT_GAPS, costly_columns, missing_codes
from .panel import Panel
from .rows import Rows
from .times import Times

_AS_THEY_STAND = "The rows are taken as consecutive, evenly spaced times just as they stand"
_DATE_LABEL = re.compile(
    r"(1[6-9]|2[01])\d\d(\W?[QMW]\d\d?|[-/.]\d\d?([-/.]\d\d?([ T].*)?)?|[ -][a-z]{3,9})?|"
    r"(Q\d|[a-z]{3,9}|\d\d?([-/.]\d\d?)?)[-/. ](1[6-9]|2[01])\d\d|\d\d?[/.]\d\d?[/.]\d\d|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[- ]\d\d|(19|20)\d\d[01]\d([0-3]\d)?",
    re.IGNORECASE,
)


def screened(panel: Panel, *, time_axis: bool = True) -> Panel:
    """The panel after every check, with the columns that vary only by rounding made constant.

    A fit checks the `time_axis` later, since its refusal of wide data names that fault itself.
    """
    for number, times in enumerate(panel.times):
        if times is not None:
            check_times(times, panel.rows, number)
    if panel.lazy or panel.rows.count == 0:
        return panel
    if time_axis:
        check_time_axis(panel, combines_series=False)
    low, high = _extremes(panel.rows)
    report_codes(panel.labels, low, high, partial(_column, panel.rows))
    return _flattened(panel, low, high)


def without_rounding_noise(panel: Panel) -> Panel:
    """The one step of `screened` that changes the panel, without its warnings."""
    return _flattened(panel, *_extremes(panel.rows))


def report_gaps(panel: Panel) -> None:
    if not panel.n_omitted:
        return
    share = panel.n_omitted / (panel.n_omitted + panel.rows.count)
    count = len(panel.rows.pieces)
    finding = (
        f"nan_policy='omit' left out {counted(panel.n_omitted, 'incomplete row')} "
        f"({share:.1%}); the rest form {count:,} gap-free stretch{'es' * (count != 1)}"
    )
    costly = costly_columns(panel.rows.trials, panel.labels)
    warn(f"{finding}. {costly}" if costly else finding)


def check_times(times: Times, rows: Rows, trial: int = 0) -> None:
    steps, where = times.steps, f" of trial {trial}" if len(rows.trials) > 1 else ""
    if len(steps) == 0:
        return
    if not steps.min() > 0:
        _check_order(times, where)
    elif len(steps) < 3 or steps.max() < 1.5 * steps.min():
        return
    elif times.is_uneven:
        warn_of_data(
            f"the times{where} are unevenly spaced, from {times.cite(int(steps.argmin()))} on. "
            f"{_AS_THEY_STAND}, which blurs every cycle",
            "Resample them to an even step first",
        )
    else:
        _check_absent(times, rows, trial, where)


def _check_order(times: Times, where: str) -> None:
    order = np.argsort(times.values, kind="stable")
    repeats = order[1:][times.values[order[1:]] == times.values[order[:-1]]]
    if len(repeats) and times.beside:
        warn_of_data(
            f"the time index{where} has duplicates, first {times.cite(repeats.min())}, beside the "
            f"level {listing(list(map(repr, times.beside)))}. This is a long table: its groups are "
            "fitted as one series, and the jumps between them pass for structure",
            "Give each group its own columns, with unstack(), or rank them with foreca.screen()",
        )
        return
    if len(backwards := np.flatnonzero(~(times.steps >= 0))):
        is_reversed = (times.steps <= 0).all()
        effect = "differences get the wrong sign and date" if is_reversed else "structure is lost"
        warn_of_data(
            f"the time index{where} is unsorted (not increasing), first at row {backwards[0] + 1} "
            f"({times.cite(backwards[0] + 1)}). {_AS_THEY_STAND}, so {effect}",
            "Sort the rows by time first, before any differencing",
        )
    if len(repeats):
        warn_of_data(
            f"the time index{where} has duplicates: {counted(len(repeats), 'row')}, first "
            f"{times.cite(repeats.min())}. {_AS_THEY_STAND}, which distorts the spectrum",
            "Drop or average the repeats first; if they are of different groups, pivot the table",
        )


def _check_absent(times: Times, rows: Rows, trial: int, where: str) -> None:
    absent = np.zeros(len(times.steps), int)
    for piece in rows.pieces:  # beside an incomplete row there is a break already
        if piece.trial == trial:
            absent[piece.start : piece.stop - 1] = times.absent[piece.start : piece.stop - 1]
    if total := int(absent.sum()):
        warn_of_data(
            f"{counted(total, 'time')}{where} ({total / (total + len(absent) + 1):.1%}) "
            f"{'has' if total == 1 else 'have'} no row, first after "
            f"{times.cite(int(absent.astype(bool).argmax()))}. The absent rows are closed up, "
            "which shifts and blurs every cycle",
            "Add them as rows of NaN, as asfreq('D') does for days and asfreq('B') for business "
            f"days, and fit with {OMIT_GAPS}",
            "Pass --nan-policy omit to treat them as gaps",
        )


def are_dates(labels: Labels) -> bool:
    """Whether the columns are named like successive times."""
    if labels.given is None or labels.count < 4:
        return False
    return all(_DATE_LABEL.fullmatch(str(labels.given[k])) for k in (0, 1, labels.count // 2, -1))


def check_time_axis(panel: Panel, *, combines_series: bool = True) -> None:
    n_rows, n_series = max(map(len, panel.rows.trials)), panel.labels.count
    time_kinds = {times.values.dtype.kind for times in panel.times if times is not None}
    if "M" in time_kinds:
        return
    if are_dates(panel.labels):
        evidence = f"the columns are named like times ({listing(panel.labels.names, 2)})"
    elif time_kinds or n_series < 2 * n_rows:
        return
    elif combines_series and n_rows < 24 and n_series >= 4 * n_rows:
        evidence = f"there are only {n_rows} rows to {n_series:,} columns"
    elif _runs_along_columns(panel.rows):
        evidence = f"the {n_series:,} columns follow on from one another more than the rows do"
    else:
        return
    warn_of_data(
        f"{evidence}, so time may be on the wrong axis. Rows must be time, or Omega means nothing",
        "If time runs along the last axis, transpose the table, or use swapaxes(1, 2) on trials. "
        "If the rows are times, say so with an index of dates"
        + ("" if are_dates(panel.labels) else ", or one named 'time'"),
        "If each row is a series, pass --transpose",
    )


def _runs_along_columns(rows: Rows) -> bool:
    longest = max(rows.pieces, key=lambda piece: piece.stop - piece.start)
    values = Rows(rows.trials, [longest]).columns(slice(0, 500)).between(0, 100).read()
    if len(values) < 4:
        return False
    with np.errstate(all="ignore"):
        values = np.nan_to_num((values - values.mean(axis=0)) / values.std(axis=0))
        down, across = _likeness_of_neighbours(values), _likeness_of_neighbours(values.T)
    enough = 0.3 if rows.width < 20 * len(rows.trials[0]) else 0.1
    return across > max(enough, abs(down) + enough / 2)


def _likeness_of_neighbours(values: Array) -> float:
    """1 less the squared distance of adjacent rows over that of far ones: 0 if order is nothing."""
    near, far = (np.square(values[lag:] - values[:-lag]).mean() for lag in (1, len(values) // 2))
    return float(1 - near / far)


def _extremes(rows: Rows) -> tuple[Array, Array]:
    """Of each column, over the incomplete rows too."""
    low, high = np.full(rows.width, np.inf), np.full(rows.width, -np.inf)
    for trial in rows.trials:
        for block in block_slices(*trial.shape):
            float64.widen_ranges(np.require(trial[block], float, "A"), low, high)
    return low, high


def _column(rows: Rows, column: int) -> Array:
    values = np.concatenate([trial[:, column] for trial in rows.trials], dtype=float)
    present: Array = values[~np.isnan(values)]
    return present


def report_codes(
    labels: Labels,
    low: Array,
    high: Array,
    values_of: Callable[[int], Array],
    omits_gaps: bool = False,
) -> None:
    found = missing_codes(low, high, values_of)
    if not found:
        return
    codes = list(dict.fromkeys(f"{code:.7g}" for _, code, _ in found))
    columns = listing(list(dict.fromkeys(labels.cite(column) for column, _, _ in found)))
    warn_of_data(
        f"column {columns} holds {listing(codes)} ({counted(sum(n for *_, n in found), 'time')}), "
        "far from its other values, which looks like a code for a missing value. It is taken as a "
        "measurement, and can make noise look forecastable",
        "Replace it by NaN" + ("" if omits_gaps else f", and fit with {OMIT_GAPS}"),
        f"Pass --na-values={','.join(codes)}" + ("" if omits_gaps else " --nan-policy omit"),
    )


def rounding_noise(low: Array, high: Array, values_of: Callable[[int], Array]) -> list[int]:
    """The columns that vary only by the rounding of a steady rise, of which they are differences.
    They take a few values, very close together, or a few last bits of that level apart."""
    with np.errstate(all="ignore"):
        width = high - low
        share = width / np.abs(high)
    suspects = np.flatnonzero((width > 0) & (width < 2**-12) & (share < 1e-3))
    if len(suspects) == 0:
        return []
    is_few_bits = np.frexp(width)[0] * 8 % 1 == 0
    is_tiny = (share < 1e-9) & (width < 1e-6)
    return [
        column
        for column in suspects[(is_few_bits | is_tiny)[suspects]].tolist()
        if len(np.unique(values := values_of(column))) <= min(40, len(values) / 2)
    ]


def _flattened(panel: Panel, low: Array, high: Array) -> Panel:
    if not (flat := rounding_noise(low, high, partial(_column, panel.rows))):
        return panel
    trials = [np.array(trial, float) for trial in panel.rows.trials]
    for trial in trials:
        trial[:, flat] = np.where(np.isnan(trial[:, flat]), np.nan, (low[flat] + high[flat]) / 2)
    return replace(panel, rows=Rows(trials, panel.rows.pieces))
