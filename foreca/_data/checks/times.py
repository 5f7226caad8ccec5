"""Faults of the rows' times, and time on the wrong axis. Each gets a `DataWarning`."""

import numpy as np

from ..._messages import Words, warn_of_data
from ..._report.text import format_count, format_list
from ..._types import Array
from ..panel import Panel
from ..rows import Rows
from ..times.axis import TimeAxis
from ..times.keys import names_a_time
from ..times.text import look_like_times
from .missing_values import FILL

_AS_THEY_STAND = "The rows are taken as evenly spaced times just as they stand"
_TRANSPOSE = Words(
    "If time runs along the last axis, transpose the table, or use swapaxes(1, 2) on trials. If "
    "the rows are times, give them an index of dates",
    "If each row is a series, pass --transpose",
    flags="--transpose",
)


def check_times(panel: Panel) -> None:
    for trial, times in enumerate(panel.labels.times):
        where = f" of trial {trial}" if len(panel.labels.times) > 1 else ""
        if times is None or len(times.steps) == 0:
            continue
        warn_of_doubtful_times(times, where)
        if times.is_even:
            _check_absent(times, panel, trial, where)
        elif times.steps.min() > 0:
            first = times.cite(int(times.steps.argmin()))
            cause = f"the times{where} are unevenly spaced, from {first} on"
            warn_of_data(cause, f"{_AS_THEY_STAND}, which blurs every cycle", "Resample them first")
        elif not (times.unread and np.isnan(times.steps).any()):
            _check_order(times, where)


def warn_of_doubtful_times(times: TimeAxis, where: str = "") -> None:
    """What was in doubt when the labels were read as times."""
    if times.unread:
        is_placed = not np.isnan(times.steps).any()
        warn_of_data(
            f"{format_list(list(map(repr, times.unread)), 3)}{where} cannot be read as a time",
            "It is placed between its neighbours" if is_placed else _AS_THEY_STAND,
            "Correct it" if is_placed else "Write the times as 2024-01-31 09:30",
        )
    if times.zone is None and times.local is not None:
        row = int(np.argmax(np.diff(times.local) != np.diff(times.values)))
        warn_of_data(
            f"the clock{where} changes for daylight saving after {times.cite(row)}",
            _AS_THEY_STAND,
            Words("tz_localize(zone, ambiguous='infer') says so, and ends this note", ""),
        )


def _check_order(times: TimeAxis, where: str) -> None:
    order = np.argsort(times.values, kind="stable")
    repeats = order[1:][times.values[order[1:]] == times.values[order[:-1]]]
    if len(repeats) and times.beside:
        warn_of_data(
            f"the time index{where} has duplicates, first {times.cite(repeats.min())}, beside the "
            f"level {format_list(list(map(repr, times.beside)))}. This is a long table: its groups are "
            "fitted as one series, and the jumps between them pass for structure",
            "Give each group its own columns, with unstack(), or rank them with foreca.screen()",
        )
        return
    if len(repeats):
        warn_of_data(
            f"the time index{where} has duplicates: {format_count(len(repeats), 'row')}, first "
            f"{times.cite(repeats.min())}. {_AS_THEY_STAND}, which distorts the spectrum",
            "Drop or average the repeats first; if they are of different groups, pivot the table",
        )
    rows = np.delete(np.arange(len(order)), repeats)
    if len(backwards := rows[1:][~(times.values[rows[1:]] > times.values[rows[:-1]])]):
        is_reversed = (times.steps <= 0).all()
        effect = "differences get the wrong sign and date" if is_reversed else "structure is lost"
        warn_of_data(
            f"the time index{where} is unsorted (not increasing), first at row {backwards[0]} "
            f"({times.cite(backwards[0])}). {_AS_THEY_STAND}, so {effect}",
            "Sort the rows by time first, before any differencing",
        )


def _check_absent(times: TimeAxis, panel: Panel, trial: int, where: str) -> None:
    if panel.nan_policy == "fill" or not times.absent.any():
        return
    absent = np.zeros(len(times.steps), int)
    for piece in panel.rows.pieces:  # beside an incomplete row there is a break already
        if piece.trial == trial:
            absent[piece.start : piece.stop - 1] = times.absent[piece.start : piece.stop - 1]
    if total := int(absent.sum()):
        others = [cure for cure in panel.gap_cures if cure is not FILL]
        as_rows = "To break the series there, add them as rows of NaN, as asfreq('D') does for days"
        warn_of_data(
            f"{format_count(total, 'time')}{where} ({total / (total + len(absent) + 1):.1%}) "
            f"{'has' if total == 1 else 'have'} no row, first after "
            f"{times.cite(int(absent.astype(bool).argmax()))}. The absent rows are closed up, "
            "which shifts and blurs every cycle",
            FILL if FILL in panel.gap_cures else "",
            Words(as_rows, "") if others else "",
            *others,
        )


def check_clock_columns(panel: Panel) -> None:
    """A column of numbers under the name of a time, that only rises or only falls."""
    labels, first = panel.labels, panel.rows.trials[0]
    for column, name in enumerate(() if labels.given is None else list(labels.given)):
        if names_a_time(name) and len(first) > 9 and is_monotonic(first[:, column]):
            cause = f"column {labels.cite(column)} looks like a clock, but is taken as a series"
            warn_of_data(cause, Words("Make it the index, or leave it out", ""))


def is_monotonic(values: Array) -> bool:
    rises, falls = (values[1:] > values[:-1]).any(), (values[1:] < values[:-1]).any()
    return bool(rises != falls)


def check_orientation(panel: Panel, *, combines_series: bool = True) -> None:
    labels, n_rows = panel.labels, max(map(len, panel.rows.trials))
    axes = [times for times in labels.times if times is not None]
    if any(times.has_dates for times in axes):
        return
    if labels.given is not None and labels.count >= 4 and look_like_times(labels.given):
        evidence = f"the columns are named like times ({format_list(labels.names, 2)})"
    elif axes or labels.count < 2 * n_rows or _is_grid(values := _standard_corner(panel.rows)):
        return
    elif combines_series and n_rows < 24 and labels.count >= 4 * n_rows:
        evidence = f"there are only {n_rows} rows to {labels.count:,} columns"
    elif _runs_along_columns(values[:, :500], 0.3 if labels.count < 20 * n_rows else 0.1):
        evidence = f"the {labels.count:,} columns follow on from one another more than the rows do"
    else:
        return
    effect = "Rows must be time, or Omega means nothing"
    warn_of_data(f"{evidence}, so time may be on the wrong axis", effect, _TRANSPOSE)


def _standard_corner(rows: Rows) -> Array:
    longest = max(rows.pieces, key=lambda piece: piece.stop - piece.start)
    values = Rows(rows.trials, [longest]).columns(slice(0, 3000)).between(0, 100).read()
    with np.errstate(all="ignore"):
        return np.nan_to_num((values - values.mean(axis=0)) / values.std(axis=0))


def _runs_along_columns(values: Array, enough: float) -> bool:
    def likeness(rows: Array) -> float:
        """1 less the squared distance of adjacent rows over that of far ones."""
        near, far = (np.square(rows[lag:] - rows[:-lag]).mean() for lag in (1, len(rows) // 2))
        return float(1 - near / far) if far else 0

    return len(values) >= 4 and likeness(values.T) > max(enough, abs(likeness(values)) + enough / 2)


def _is_grid(values: Array) -> bool:
    """In a flattened grid, the cell one grid row on is a neighbour again. In a cycle along time,
    the columns come back as close as that to the very end."""
    if (third := values.shape[1] // 3) < 12:
        return False
    probes = np.arange(0, third, 1 + third // 100)[:, None]
    likeness = values[:, probes[:, 0]].T @ values / len(values)
    by_lag = np.take_along_axis(likeness, probes + np.arange(2 * third), axis=1)
    mean, again = by_lag.mean(axis=0), np.median(by_lag[:, 5:].max(axis=1))
    is_cycle = mean[third:].max() > max(0.9 * mean[5:third].max(), 0.5 * mean[1])
    is_near_again = again > max(np.median(by_lag[:, 3]), 0.7 * np.median(by_lag[:, 1]))
    return bool(mean[1] > 0.3 and is_near_again and not is_cycle)
