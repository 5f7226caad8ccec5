"""The steps from a user's history to a `Forecast`."""

import numpy as np
from scipy.special import ndtri

from .._arguments import make_workers
from .._data.labels import Labels, numbered_names
from .._data.panel import Panel
from .._data.rows import Rows
from .._machine import check_memory
from .._preprocess.preprocessor import Preprocessor
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, warn
from .._types import Array
from .calendar import Season, find_seasons
from .ensemble import RowForecast, forecast_rows
from .future import label_future
from .gaps import limit_incomplete_rows
from .request import Request
from .result import Forecast, ForecastTables, wrap_forecast

_MIN_HISTORY = 20  # rows
_MAX_HISTORY = 1 << 16
_BYTES_PER_FORECAST_CELL = 100  # the members' paths and variances

# A forecast keeps the last rows of the history for its plot: so many for each step, or at least:
_RECENT_ROWS_PER_STEP = 5
_MIN_RECENT_ROWS = 60


def make_forecast(
    history: Panel, preprocessor: Preprocessor, loadings: Array, request: Request
) -> Forecast:
    """Forecast the levels that follow a history, with the help of the components' `loadings`."""
    steps = request.steps
    labels = history.labels
    check_memory(
        (steps, labels.count), _BYTES_PER_FORECAST_CELL, "The forecast", "Ask for fewer steps."
    )
    history = history.last(_MAX_HISTORY).as_if_given_in_memory()
    rows = _select_rows(preprocessor.rescale(history))
    seasons = _find_seasons(history, rows, request)
    ahead = _forecast_columns(rows, labels, preprocessor, loadings, steps, seasons)
    _warn_of_ended_series(ahead, labels)

    # The mean, and then the lower and the upper bound of each level.
    quantiles = ndtri((1 + np.array(request.levels)) / 2)
    multiples = np.r_[0, np.outer(quantiles, [-1, 1]).ravel()]
    paths = [ahead.mean, *(ahead.mean + k * ahead.standard_errors for k in multiples[1:])]
    scaled = Panel(Rows.from_trials(paths), Labels(labels.count))
    paths = list(preprocessor.undo_rescaling(scaled).rows.trials)
    if not request.allow_negative:
        was_negative = np.any([(trial < 0).any(axis=0) for trial in history.rows.trials], axis=0)
        paths = [np.maximum(path, np.where(was_negative, -np.inf, 0)) for path in paths]
    mean, *narrower_bounds, lower, upper = paths

    last_trial = history.unmasked()[-1]
    past = history.labels.select_trial(len(history.rows.trials) - 1)
    future = label_future(past, steps)
    n_recent = min(max(_RECENT_ROWS_PER_STEP * steps, _MIN_RECENT_ROWS), len(last_trial))
    recent = np.array(last_trial[-n_recent:], float)
    component_labels = future.with_names(numbered_names("ForeC", loadings.shape[1]))
    tables = ForecastTables(
        mean=_make_panel(mean, future),
        lower=_make_panel(lower, future),
        upper=_make_panel(upper, future),
        scores=_make_panel(ahead.scores, component_labels),
        recent=_make_panel(recent, past.select_rows(slice(-n_recent, None))),
    )
    return wrap_forecast(
        tables,
        level=request.levels[-1],
        seasons=tuple(season.length for season in seasons),
        _season_names=tuple(season.name for season in seasons),
        _narrower_levels=request.levels[:-1],
        _narrower_bounds=tuple(narrower_bounds),
    )


def _select_rows(history: Panel) -> Rows:
    """Return the rows to forecast from, in one array, with NaN in the series that are empty."""
    trials = history.unmasked() if history.nan_policy == "raise" else history.on_regular_times()
    rows = Rows.from_trials(trials)
    rows = limit_incomplete_rows(rows.with_values(rows.read()), history.labels.is_empty)
    n_rows = np.count_nonzero(~np.isnan(rows.read()).all(axis=1))
    if n_rows < _MIN_HISTORY:
        raise ValueError(f"the history is too short: it needs {_MIN_HISTORY} rows, not {n_rows}")
    return rows


def _find_seasons(history: Panel, rows: Rows, request: Request) -> list[Season]:
    """Return the seasons of the rows that `_select_rows` has taken from a history."""
    if len(rows.pieces) > 1:
        if request.seasons:
            raise ValueError("seasons need a history in one piece, and not trials")
        return []
    times = history.labels.times[-1]
    if times is not None and history.nan_policy != "raise":
        times = times.with_absent_times()
    return find_seasons(times, history.labels.time_step, rows.count, request.steps, request.seasons)


def _forecast_columns(
    rows: Rows,
    labels: Labels,
    preprocessor: Preprocessor,
    loadings: Array,
    steps: int,
    seasons: list[Season],
) -> RowForecast:
    """Forecast the series that vary. A constant one stays as it is, and an empty one gets NaN."""
    values = rows.read()
    lowest = np.where(labels.is_empty, np.nan, np.fmin.reduce(values))
    varies = np.fmax.reduce(values) > lowest
    is_constant = ~varies & ~np.isnan(lowest)
    is_differenced = preprocessor.differenced is not None

    mean = np.tile(lowest, (steps, 1))
    standard_errors = 0 * mean
    center = preprocessor.whitening.whitener.center
    fixed_values = np.zeros(rows.width) if is_differenced else lowest
    scores = np.tile((fixed_values - center)[is_constant] @ loadings[is_constant], (steps, 1))
    if varies.any():
        varying = rows if varies.all() else rows.with_values(values.compress(varies, axis=1))
        with make_workers(None) as workers:
            ahead = forecast_rows(
                varying, loadings[varies], steps, seasons, is_differenced, workers
            )
        mean[:, varies] = ahead.mean
        standard_errors[:, varies] = ahead.standard_errors
        scores += ahead.scores - center[varies] @ loadings[varies]
    return RowForecast(mean, standard_errors, scores)


def _warn_of_ended_series(ahead: RowForecast, labels: Labels) -> None:
    """Name the series without a value in the rows that the forecast, or its interval, is from."""
    has_no_mean = np.isnan(ahead.mean[0])
    for is_affected, lack in (
        (has_no_mean & ~labels.is_empty, "its forecast is NaN"),
        (np.isnan(ahead.standard_errors[0]) & ~has_no_mean, "its interval is NaN"),
    ):
        if is_affected.any():
            columns = labels.format_columns(*np.flatnonzero(is_affected))
            message = f"column {columns} has no recent value, so {lack}"
            warn(Diagnostic(Code.EMPTY_SERIES, message, ["Leave it out if it has ended"]))


def _make_panel(values: Array, labels: Labels) -> Panel:
    """Return one table as a panel. Its empty series hold NaN already."""
    return Panel(Rows.from_trials([values]), labels, "omit")
