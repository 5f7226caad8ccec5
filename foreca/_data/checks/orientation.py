"""The check that time runs along the rows of a table, and not along its columns."""

import numpy as np

from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, Remedy, warn
from ..._report.remedies import DECLARE_AXES_OF_TRIALS
from ..._report.text import format_list
from ..._types import Array
from ..declaration import UNDECLARED
from ..panel import Panel
from ..rows import Rows
from ..times.text import look_like_times

_TRANSPOSE_OR_ADD_DATES = Remedy(
    "If time runs along the last axis, transpose the table. If the rows are times, give them an "
    "index of dates, or say so with foreca.TimeSeries(data, axes=('time', 'series'))",
    "If each row is a series, pass --transpose",
    flags="--transpose",
)

_MIN_TIME_NAMES = 4  # columns, for their names to count as evidence

# The shapes that raise suspicion, in columns for each row.
_WIDE_RATIO = 2  # narrower tables are not examined
_SHORT_TABLE_RATIO = 4  # from here on, a short table is suspect by its shape alone
_VERY_WIDE_RATIO = 20  # from here on, weaker evidence from the values will do
_SHORT_TABLE_ROWS = 24  # a table with fewer is short

# Only a corner of the table is examined.
_MAX_CORNER_ROWS = 100
_MAX_CORNER_COLUMNS = 3000
_MAX_SMOOTHNESS_COLUMNS = 500

# The `_smoothness` along the columns that counts as evidence.
_MIN_SMOOTHNESS = 0.3
_MIN_SMOOTHNESS_IF_VERY_WIDE = 0.1
_MIN_SMOOTHNESS_ROWS = 4  # to compare it with that along the rows
_MIN_EXCESS_AUTOCORRELATION = 0.05  # along the columns of a trial, at lag 1

# How a flattened grid is recognised. A lag is a distance between two columns.
_MIN_GRID_COLUMNS = 36
_MAX_PROBES = 100  # columns that are correlated with those after them
_MIN_GRID_WIDTH = 5  # the shortest lag at which the next row of the grid is sought
_MIN_NEIGHBOUR_CORRELATION = 0.3  # at lag 1
_MIN_NEXT_ROW_SHARE = 0.7  # of the correlation at lag 1, which the next row of the grid reaches
_MIN_CYCLE_PERSISTENCE = 0.9  # the share of its early peaks that a cycle's late peaks reach
_MIN_CYCLE_SHARE = 0.5  # of the correlation at lag 1, which those late peaks reach too


def check_orientation(panel: Panel, *, combines_series: bool = True) -> None:
    """Warn if time seems to run along the columns.

    A short and wide table is suspect by its shape alone only if the caller `combines_series`, as a
    fit does.
    """
    evidence = _find_evidence_of_transposition(panel, combines_series)
    if evidence is None:
        return
    message = (
        f"{evidence}, so time may be on the wrong axis. Rows must be time, or Omega means nothing"
    )
    remedy = DECLARE_AXES_OF_TRIALS if panel.labels.has_trials else _TRANSPOSE_OR_ADD_DATES
    warn(Diagnostic(Code.TIME_ON_WRONG_AXIS, message, [remedy]))


def _find_evidence_of_transposition(panel: Panel, combines_series: bool) -> str | None:
    """Describe the first sign that the table is transposed, or return None.

    A declaration, or dates on the rows, settle the question. Other times on the rows outweigh the
    table's shape and its values, but not columns that are named like times.
    """
    labels = panel.labels
    declaration = UNDECLARED if labels.form is None else labels.form.declaration
    if declaration.axes is not None or declaration.time is not None:
        return None
    time_axes = [times for times in labels.times if times is not None]
    if any(times.has_dates for times in time_axes):
        return None

    n_columns = labels.count
    if (
        labels.columns is not None
        and n_columns >= _MIN_TIME_NAMES
        and look_like_times(labels.columns)
    ):
        return f"the columns are named like times ({format_list(labels.names, max_shown=2)})"

    n_rows = max(map(len, panel.rows.trials))
    if time_axes or n_columns < _WIDE_RATIO * n_rows:
        return None
    corner = _standardise(_read_corner(panel.rows))
    if _is_flattened_grid(corner):
        return None

    if combines_series and n_rows < _SHORT_TABLE_ROWS and n_columns >= _SHORT_TABLE_RATIO * n_rows:
        return f"there are only {n_rows} rows to {n_columns:,} columns"

    smoother = f"the {n_columns:,} columns follow on from one another more than the rows do"
    is_very_wide = n_columns >= _VERY_WIDE_RATIO * n_rows
    threshold = _MIN_SMOOTHNESS_IF_VERY_WIDE if is_very_wide else _MIN_SMOOTHNESS
    if _is_smoother_along_columns(corner[:, :_MAX_SMOOTHNESS_COLUMNS], threshold):
        return smoother
    if labels.layout == "stack" and _is_channels_first(panel.rows):
        return smoother
    return None


def _is_channels_first(rows: Rows) -> bool:
    """Tell whether a trial's rows, as series, have more autocorrelation than its columns have.

    Channels share much of their signal, which standardising each column would remove.
    """
    corner = _read_corner(rows)
    along_rows = _standardise(corner)
    along_columns = _standardise(corner.T)
    of_rows = np.mean(along_rows[1:] * along_rows[:-1])
    of_columns = np.mean(along_columns[1:] * along_columns[:-1])
    return bool(of_columns > abs(of_rows) + _MIN_EXCESS_AUTOCORRELATION)


def _read_corner(rows: Rows) -> Array:
    """Return the first rows and columns of the longest stretch."""
    longest = max(rows.pieces, key=lambda piece: piece.stop - piece.start)
    stretch = Rows(rows.trials, [longest])
    return stretch.columns(slice(0, _MAX_CORNER_COLUMNS)).between(0, _MAX_CORNER_ROWS).read()


def _standardise(values: Array) -> Array:
    """Give each column the mean 0 and the variance 1. A constant column becomes zero."""
    with np.errstate(all="ignore"):
        standardised: Array = (values - values.mean(axis=0)) / values.std(axis=0)
        return np.nan_to_num(standardised)


def _is_smoother_along_columns(values: Array, threshold: float) -> bool:
    """Tell whether adjacent columns are alike, and clearly more so than adjacent rows."""
    if len(values) < _MIN_SMOOTHNESS_ROWS:
        return False
    along_columns = _smoothness(values.T)
    along_rows = _smoothness(values)
    return along_columns > max(threshold, abs(along_rows) + threshold / 2)


def _smoothness(values: Array) -> float:
    """Return 1 minus the mean squared distance of adjacent rows over that of far ones.

    This is about 0 for independent rows, and near 1 for rows that follow on from one another.
    """
    far_lag = len(values) // 2
    near = np.square(values[1:] - values[:-1]).mean()
    far = np.square(values[far_lag:] - values[:-far_lag]).mean()
    if far == 0:
        return 0.0
    return float(1 - near / far)


def _is_flattened_grid(standardised: Array) -> bool:
    """Tell whether the columns are the cells of a grid, laid out one grid row after another.

    Adjacent cells are alike, as adjacent times are. But the cell one grid row on is a neighbour
    too, so the correlation rises again at that lag. It also rises again in a cycle along time, but
    there it keeps coming back as high to the very end.
    """
    n_rows, n_columns = standardised.shape
    if n_columns < _MIN_GRID_COLUMNS:
        return False

    # Probes come from the first third of the columns, so that each has two thirds after it.
    third = n_columns // 3
    probes = np.arange(0, third, 1 + third // _MAX_PROBES)
    correlations = standardised[:, probes].T @ standardised / n_rows
    lagged_columns = probes[:, np.newaxis] + np.arange(2 * third)
    by_lag = np.take_along_axis(correlations, lagged_columns, axis=1)  # (probes, lags)
    mean_by_lag = by_lag.mean(axis=0)
    neighbours_are_alike = mean_by_lag[1] > _MIN_NEIGHBOUR_CORRELATION

    # The cell in the next grid row must be more alike than the one three cells along.
    next_row_peak = np.median(by_lag[:, _MIN_GRID_WIDTH:].max(axis=1))
    rises_again = next_row_peak > max(
        np.median(by_lag[:, 3]), _MIN_NEXT_ROW_SHARE * np.median(by_lag[:, 1])
    )

    early_peak = mean_by_lag[_MIN_GRID_WIDTH:third].max()
    late_peak = mean_by_lag[third:].max()
    is_cycle = late_peak > max(
        _MIN_CYCLE_PERSISTENCE * early_peak, _MIN_CYCLE_SHARE * mean_by_lag[1]
    )
    return bool(neighbours_are_alike and rises_again and not is_cycle)
