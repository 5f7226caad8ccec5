"""From a file's table to the levels that the library is given. It does the preprocessing itself.

What is done here needs the file: its line numbers for errors, and its last digit for rounding.
"""

import numpy as np
import pandas as pd

from .._data.checks.gap_advice import suggest_dropping_columns
from .._data.checks.precision import rounding_steps
from .._data.checks.times import DECODE_DATES, is_monotonic, may_be_coded_dates
from .._data.labels import Labels
from .._data.times.indexes import times_from_index
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, warn
from .._report.remedies import ABSENT_IS_ZERO, DIFFERENCE_WITHOUT_LOG, FILL_GAPS, OMIT_GAPS
from .._report.text import format_count
from .._types import Array, Prepare
from .files.series import FileSeries

ABSENT = -1  # in place of a row of the table
_MIN_ROWS_ON_LINE = 20
_MIN_RISE_OF_LINE = 20  # in steps of the last digit


def make_levels(
    table: FileSeries, prepare: Prepare | None, allows_gaps: bool
) -> tuple[pd.DataFrame, Array]:
    """Return the levels, and for each of their rows the table's row, or `ABSENT`."""
    _refuse_bad_values(table, prepare, allows_gaps)
    if allows_gaps:
        return _insert_absent_times(table.frame)
    return table.frame, np.arange(len(table.frame))


def find_steady_series(levels: pd.DataFrame, prepare: Prepare | None) -> tuple[int, ...]:
    """Return the columns whose changes are constant, but for the rounding to the last digit."""
    if prepare is None:
        return ()
    columns = enumerate(levels.to_numpy().T)
    return tuple(k for k, values in columns if _is_rounded_line(values, prepare == "logdiff"))


def _refuse_bad_values(table: FileSeries, prepare: Prepare | None, allows_gaps: bool) -> None:
    """Refuse what the library would refuse, but name the line of the file and not the row."""
    values = table.frame.to_numpy()
    labels = Labels(values.shape[1], list(table.frame.columns))

    def refuse(is_bad: Array, code: Code, fault: str, remedies: list[str | Remedy]) -> ValueError:
        row, column = np.argwhere(is_bad)[0]
        message = (
            f"{table.unit} {table.places[row]}, column {labels.format_columns(column)}: {fault}"
        )
        if code is not Code.MISSING_VALUES:
            remedies.append(f"If it marks a gap, pass --na-values={values[row, column]:.17g}")
        return Diagnostic(code, message, remedies).as_error()

    if np.isinf(values).any():
        raise refuse(np.isinf(values), Code.INFINITE_VALUE, "the value is infinite", [])
    if not allows_gaps and np.isnan(values).any():
        remedies: list[str | Remedy] = [
            FILL_GAPS,
            OMIT_GAPS,
            suggest_dropping_columns([values], labels),
        ]
        if table.form is not None and table.form.may_lack_zeros:
            remedies.insert(0, ABSENT_IS_ZERO)
        raise refuse(np.isnan(values), Code.MISSING_VALUES, "the value is missing", remedies)
    if prepare == "logdiff" and (values <= 0).any():
        fault = "logdiff needs positive values"
        raise refuse(values <= 0, Code.NO_LOGARITHM, fault, [DIFFERENCE_WITHOUT_LOG])


def _insert_absent_times(frame: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """Add a row of NaN for each absent time. Also returns each row's position in the old frame."""
    times = times_from_index(frame.index)
    if times is None or not times.absent.any():
        return frame, np.arange(len(frame))
    before_gaps = np.flatnonzero(times.absent)
    message = (
        f"{format_count(int(times.absent.sum()), 'absent time')}, first after "
        f"{times.format_time(before_gaps[0])}, make {format_count(len(before_gaps), 'gap')}"
    )
    remedies = [DECODE_DATES] if may_be_coded_dates(times) else []
    warn(Diagnostic(Code.ABSENT_TIMES, message, remedies), UserWarning)

    old_rows = np.full(times.places[-1] + 1, ABSENT)
    old_rows[times.places] = np.arange(len(frame))
    added = np.flatnonzero(old_rows == ABSENT)
    added_times = times.with_absent_times().as_index()[added]
    index = frame.index.append(added_times)[np.argsort(np.r_[times.places, added])]
    return frame.reset_index(drop=True).reindex(old_rows).set_axis(index), old_rows


def _is_rounded_line(column: Array, in_logs: bool) -> bool:
    """Tell whether a column, or its logarithm, lies on a line to within its last digit."""
    rows = np.flatnonzero(~np.isnan(column))
    values = column[rows]
    if len(values) < _MIN_ROWS_ON_LINE or not is_monotonic(values):
        return False
    steps = rounding_steps(values[:, np.newaxis])[:, 0]
    if in_logs:
        steps = steps / values
        values = np.log(values)

    ends = [0, -1]
    line = np.interp(rows, rows[ends], values[ends])
    tolerance = (steps + steps[ends].max()) / 2  # each value's own rounding, and that of the line
    rises = abs(values[-1] - values[0]) > _MIN_RISE_OF_LINE * steps.max()
    return bool(rises and (np.abs(values - line) <= tolerance).all())
