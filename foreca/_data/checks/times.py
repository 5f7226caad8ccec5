"""Checks of the rows' times: that they can be read, rise evenly, and are not among the series."""

import shlex

import numpy as np

from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, Remedy, warn
from ..._report.remedies import FILL_GAPS, TAKE_ROWS_AS_THEY_STAND
from ..._report.text import format_count, format_list
from ..._types import Array, IntArray
from ..labels import Labels
from ..panel import Panel
from ..times.axis import TimeAxis
from ..times.keys import is_time_name

_TAKEN_AS_EVEN = "The rows are taken as evenly spaced times just as they stand"
_ADD_ROWS_OF_NAN = Remedy(
    "To break the series there, add them as rows of NaN, as asfreq('D') does for days", command=""
)
DECODE_DATES = Remedy(
    "If the numbers spell dates, as 201502 may a week, give foreca.TimeSeries a time_format such "
    "as '%G%V'",
    "If the numbers spell dates, as 201502 may a week, pass --time with a --time-format such as "
    "%G%V",
)
_MIN_CODED_DATE = 10_000  # four digits of a year, and at least one more
_MAX_LABELS_CITED = 3  # of those that cannot be read as times
_MIN_CLOCK_ROWS = 10  # in fewer, a column that only rises is not taken for a clock


def check_times(panel: Panel) -> None:
    """Warn of times that are unreadable, uneven, absent, repeated or unsorted, in each trial."""
    for trial, times in enumerate(panel.labels.times):
        where = f" of trial {trial}" if len(panel.labels.times) > 1 else ""
        if times is None:
            _check_index_without_times(panel.labels, trial, where)
        if times is None or len(times.steps) == 0:
            continue
        warn_of_doubtful_times(times, where)
        if times.is_even:
            _warn_of_absent_times(times, where, panel, trial)
        elif times.steps.min() > 0:
            _warn_of_uneven_times(times, where)
        elif not (times.unread and np.isnan(times.steps).any()):  # or they have no known order
            _check_order(times, where)


def _check_index_without_times(labels: Labels, trial: int, where: str) -> None:
    """Warn if an index of plain numbers only falls, as times do that have the newest first."""
    index = labels.indexes[trial]
    has_no_time = labels.form is not None and labels.form.declaration.time == ()
    if index is None or has_no_time or len(index) < _MIN_CLOCK_ROWS:
        return
    if index.dtype.kind in "iuf" and index.is_monotonic_decreasing and index[0] > index[-1]:
        is_reversed_by_user = index.name is None and index[0] - index[-1] == len(index) - 1
        if not is_reversed_by_user:  # as data[::-1] leaves the row numbers
            message = f"the index{where} only falls, but the rows are taken as they stand"
            remedy = (
                "If the newest row is first, sort them with sort_index(); "
                "if not, pass foreca.TimeSeries(data, time=False)"
            )
            warn(Diagnostic(Code.UNSORTED_TIMES, message, [remedy]))


def warn_of_doubtful_times(times: TimeAxis, where: str = "") -> None:
    """Warn of what had to be guessed when the labels were read as times.

    Here and below, `where` continues the subject of the message, as " of trial 2" does.
    """
    if times.unread:
        _warn_of_unreadable_times(times, where)
    if times.zone is None and times.local is not None:
        row = int(np.argmax(np.diff(times.local) != np.diff(times.values)))
        message = (
            f"the clock{where} changes for daylight saving after {times.format_time(row)}. "
            f"{_TAKEN_AS_EVEN}"
        )
        remedy = Remedy(
            "tz_localize(zone, ambiguous='infer') says so, and ends this note", command=""
        )
        warn(Diagnostic(Code.DAYLIGHT_SAVING, message, [remedy]))


def _warn_of_unreadable_times(times: TimeAxis, where: str) -> None:
    """Warn of the labels that look like times, but are none."""
    remedy: str | Remedy
    if np.isnan(times.steps).any():
        effect = _TAKEN_AS_EVEN
        remedy = Remedy(
            "Write the times as 2024-01-31 09:30, or give foreca.TimeSeries their time_format",
            "Write the times as 2024-01-31 09:30, or pass --time and --time-format",
        )
    else:
        effect = "It is placed between its neighbours"
        remedy = "Correct it"
    cited = format_list([repr(label) for label in times.unread], _MAX_LABELS_CITED)
    message = f"{cited}{where} cannot be read as a time. {effect}"
    warn(Diagnostic(Code.UNREADABLE_TIMES, message, [remedy]))


def _warn_of_uneven_times(times: TimeAxis, where: str) -> None:
    """Warn that the times rise without a usual step, and cite the shortest step."""
    cited = times.format_time(int(times.steps.argmin()))
    message = (
        f"the times{where} are unevenly spaced, from {cited} on. "
        f"{_TAKEN_AS_EVEN}, which blurs every cycle"
    )
    warn(Diagnostic(Code.UNEVEN_TIMES, message, ["Resample them first", TAKE_ROWS_AS_THEY_STAND]))


def _check_order(times: TimeAxis, where: str) -> None:
    """Warn of times that repeat or go backwards."""
    order = np.argsort(times.values, kind="stable")
    is_repeat = times.values[order[1:]] == times.values[order[:-1]]
    repeated_rows = order[1:][is_repeat]
    if len(repeated_rows) > 0:
        if times.other_key_names:
            _warn_of_long_table(times, where, repeated_rows)
            return
        _warn_of_repeated_times(times, where, repeated_rows)

    other_rows = np.delete(np.arange(len(order)), repeated_rows)
    rises = times.values[other_rows[1:]] > times.values[other_rows[:-1]]
    unsorted_rows = other_rows[1:][~rises]
    if len(unsorted_rows) > 0:
        _warn_of_unsorted_times(times, where, unsorted_rows[0])


def _warn_of_long_table(times: TimeAxis, where: str, repeated_rows: IntArray) -> None:
    """Warn that the times repeat because another level of the index tells groups apart."""
    levels = format_list([repr(level) for level in times.other_key_names])
    first_time = times.format_time(int(repeated_rows.min()))
    message = (
        f"the time index{where} has duplicates, first {first_time}, "
        f"beside the level {levels}. This is a long table: its groups are fitted as one series, "
        "and the jumps between them pass for structure"
    )
    level = times.other_key_names[0]
    declared = f"foreca.TimeSeries(data, trials={0 if level is None else level!r})"
    remedies = [
        f"If they are separate runs of the same series, pass {declared}",
        "If each is a series, name that level in id, or rank them with foreca.screen()",
    ]
    warn(Diagnostic(Code.LONG_TABLE, message, remedies))


def _warn_of_repeated_times(times: TimeAxis, where: str, repeated_rows: IntArray) -> None:
    """Warn that these rows have the time of an earlier row."""
    first_time = times.format_time(int(repeated_rows.min()))
    message = (
        f"the time index{where} has duplicates: {format_count(len(repeated_rows), 'row')}, first "
        f"{first_time}. {_TAKEN_AS_EVEN}, which distorts the spectrum"
    )
    remedy = Remedy(
        "foreca.TimeSeries combines such rows with aggregate, or tells groups apart with id",
        "--time with --aggregate combines such rows, and with --id tells groups apart",
    )
    warn(Diagnostic(Code.DUPLICATE_TIMES, message, [remedy, TAKE_ROWS_AS_THEY_STAND]))


def _warn_of_unsorted_times(times: TimeAxis, where: str, first_row: int) -> None:
    """Warn that the times go backwards, which they first do at `first_row`."""
    is_reversed = (times.steps <= 0).all()
    effect = "differences get the wrong sign and date" if is_reversed else "structure is lost"
    message = (
        f"the time index{where} is unsorted (not increasing), first at row {first_row} "
        f"({times.format_time(first_row)}). {_TAKEN_AS_EVEN}, so {effect}"
    )
    remedy = "Sort the rows by time first, before any differencing"
    warn(Diagnostic(Code.UNSORTED_TIMES, message, [remedy, TAKE_ROWS_AS_THEY_STAND]))


def _warn_of_absent_times(times: TimeAxis, where: str, panel: Panel, trial: int) -> None:
    """Warn if some times have no row, unless those rows will be imputed."""
    if panel.nan_policy == "fill" or not times.absent.any():
        return

    # Only those within a gap-free stretch count. Beside an incomplete row, it breaks anyway.
    absent_after_row = np.zeros(len(times.steps), np.int64)
    for piece in panel.rows.pieces:
        if piece.trial == trial:
            inner_steps = slice(piece.start, piece.stop - 1)
            absent_after_row[inner_steps] = times.absent[inner_steps]
    n_absent = int(absent_after_row.sum())
    if n_absent == 0:
        return

    share = n_absent / (n_absent + len(times.values))
    verb = "has" if n_absent == 1 else "have"
    first_row = int(absent_after_row.astype(bool).argmax())
    message = (
        f"{format_count(n_absent, 'time')}{where} ({share:.1%}) {verb} no row, first after "
        f"{times.format_time(first_row)}. The absent rows are closed up, "
        "which shifts and blurs every cycle"
    )
    remedies = _suggest_for_absent_times(panel)
    if may_be_coded_dates(times):
        remedies.insert(0, DECODE_DATES)
    warn(Diagnostic(Code.ABSENT_TIMES, message, remedies))


def may_be_coded_dates(times: TimeAxis) -> bool:
    """Tell whether plain numbers may spell a year and a part of it, and so jump each year."""
    return not (times.is_temporal or times.in_days) and bool(times.values.min() > _MIN_CODED_DATE)


def _suggest_for_absent_times(panel: Panel) -> list[Remedy]:
    """Return the panel's remedies for gaps, as they apply to times that have no row.

    Imputing adds those rows by itself. For any other remedy, the user must add them first.
    """
    remedies = []
    if FILL_GAPS in panel.gap_remedies:
        remedies.append(FILL_GAPS)
    others = [remedy for remedy in panel.gap_remedies if remedy != FILL_GAPS]
    if others:
        remedies += [_ADD_ROWS_OF_NAN, *others]
    return remedies


def check_clock_columns(panel: Panel) -> None:
    """Warn of each series that is named like a time, and only rises or only falls."""
    labels = panel.labels
    first_trial = panel.rows.trials[0]
    if labels.columns is None or len(first_trial) < _MIN_CLOCK_ROWS:
        return
    for column, name in enumerate(list(labels.columns)):
        if is_time_name(name) and is_monotonic(first_trial[:, column]):
            cited = labels.format_columns(column)
            message = f"column {cited} looks like a clock, but is taken as a series"
            remedy = Remedy(
                "Make it the index, name it in foreca.TimeSeries(data, time=...), or leave it out",
                f"If it is the time, pass --time {shlex.quote(str(name))}",
            )
            warn(Diagnostic(Code.TIME_AMONG_SERIES, message, [remedy]))


def is_monotonic(values: Array) -> bool:
    """Tell whether the values change, and always in the same direction."""
    rises = (values[1:] > values[:-1]).any()
    falls = (values[1:] < values[:-1]).any()
    return bool(rises != falls)
