"""`Forecast`, and the steps from a user's history to it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._arguments import check_count, check_number, make_workers
from .._data.labels import Labels, numbered_names
from .._data.panel import Panel
from .._data.rows import Rows
from .._machine import check_memory
from .._preprocess.preprocessor import Preprocessor
from .._report.tables import Printable
from .._types import Array, Figure, Matrix, public_record
from .ensemble import forecast_rows
from .future import label_future
from .gaps import limit_incomplete_rows
from .seasons import choose_season

MAX_STEPS = 100_000
_MIN_HISTORY = 20  # rows
_MAX_HISTORY = 1 << 16
_BYTES_PER_FORECAST_CELL = 100  # the members' paths and variances

# A forecast keeps the last rows of the history for its plot: so many for each step, or at least:
_RECENT_ROWS_PER_STEP = 5
_MIN_RECENT_ROWS = 60


class ForecastTables(NamedTuple):
    """The tables of a forecast, before they are put into the user's kind of container."""

    mean: Panel
    lower: Panel
    upper: Panel
    scores: Panel
    recent: Panel


@public_record
class Forecast(Printable):
    """The result of `ForecaFit.forecast`, in the units of the series that were fitted.

    If the history was a `TimeSeries`, the tables are in the form that it wrapped, with the future's
    times. Otherwise they are pandas tables after pandas, and arrays after anything else. After
    irregular times, such as opening hours, the rows are numbered as "steps ahead", from 1.

    Attributes
    ----------
    mean, lower, upper : (steps, n)
        The forecast, and an interval that should hold each value with chance `level`. After
        ``prepare="logdiff"``, `mean` is the median.
    scores : (steps, n_comp)
        The forecast of the components; with `prepare`, those of the changes.
    level : float
        The share of the values that the intervals should hold.
    recent : (rows, n)
        The last rows of the history, for plots.
    names : list of str
        The names of the series.
    """

    mean: Matrix
    lower: Matrix
    upper: Matrix
    scores: Matrix
    level: float
    recent: Matrix
    names: list[str]
    _tables: ForecastTables | None = None  # if the public ones do not show all that is known

    def plot(self, series: Sequence[int | str] | None = None) -> Figure:
        """Draw the forecast after the recent rows; see `foreca.plot.forecast`.

        Parameters
        ----------
        series : sequence of int or str, optional
            The series to draw, by position or by name. The default is the first few.
        """
        from ..plot import forecast

        return forecast(self, series)


def make_forecast(
    history: Panel, preprocessor: Preprocessor, loadings: Array, steps: int, level: float
) -> Forecast:
    """Forecast the levels that follow a history, with the help of the components' `loadings`."""
    steps = check_count(steps, "steps", 1, MAX_STEPS)
    level = check_number(level, "level", 0, 1, "()")
    labels = history.labels
    shape = (steps, labels.count)
    check_memory(shape, _BYTES_PER_FORECAST_CELL, "The forecast", "Ask for fewer steps.")

    history = history.last(_MAX_HISTORY).as_if_given_in_memory()
    rows, known = _select_history(preprocessor.rescale(history))
    season = choose_season(labels.time_step, rows.count)
    is_differenced = preprocessor.differenced is not None
    with make_workers(1):
        known_labels = labels.select_columns(known.tolist())
        ahead = forecast_rows(rows, known_labels, loadings[known], steps, season, is_differenced)
    center = preprocessor.whitening.whitener.center
    scores = ahead.scores - center[known] @ loadings[known]

    margin = ndtri((1 + level) / 2) * ahead.standard_errors
    paths = np.full((3, *shape), np.nan)
    paths[..., known] = ahead.mean, ahead.mean - margin, ahead.mean + margin
    scaled = Panel(Rows.from_trials(list(paths)), Labels(labels.count))
    mean, lower, upper = preprocessor.undo_rescaling(scaled).rows.trials

    last_trial = history.unmasked()[-1]
    past = history.labels.select_trial(len(history.rows.trials) - 1)
    future = label_future(past, steps)
    n_recent = min(max(_RECENT_ROWS_PER_STEP * steps, _MIN_RECENT_ROWS), len(last_trial))
    recent = np.array(last_trial[-n_recent:], float)
    tables = ForecastTables(
        mean=_make_panel(mean, future),
        lower=_make_panel(lower, future),
        upper=_make_panel(upper, future),
        scores=_make_panel(scores, future.with_names(numbered_names("ForeC", scores.shape[1]))),
        recent=_make_panel(recent, past.select_rows(slice(-n_recent, None))),
    )
    return wrap_forecast(tables, level)


def wrap_forecast(tables: ForecastTables, level: float) -> Forecast:
    """Make a forecast whose tables are in the form of its history."""
    labels = tables.mean.labels
    containers: dict[str, Any] = {
        name: panel.to_container() for name, panel in tables._asdict().items()
    }
    is_plain = labels.form is None and (labels.pandas or tables.recent.labels.times[0] is None)
    return Forecast(
        **containers, level=level, names=labels.names, _tables=None if is_plain else tables
    )


def with_plain_tables(forecast: Forecast) -> Forecast:
    """Return a forecast whose tables are pandas tables with their times, or else arrays.

    Plots and printouts read those, whatever container the history came in.
    """
    if forecast._tables is None:
        return forecast
    tables: dict[str, Any] = {
        name: panel.as_tables().to_container() for name, panel in forecast._tables._asdict().items()
    }
    return replace(forecast, **tables, _tables=None)


def _make_panel(values: Array, labels: Labels) -> Panel:
    """Return one table as a panel. Its empty series hold NaN already."""
    return Panel(Rows.from_trials([values]), labels, "omit")


def _select_history(history: Panel) -> tuple[Rows, Array]:
    """Return the rows to forecast from, of the series that have any value, and those columns."""
    trials = history.rows.trials if history.nan_policy == "raise" else history.on_regular_times()
    rows = limit_incomplete_rows(Rows.from_trials(trials))
    values = rows.read()
    is_gap = np.isnan(values) | history.labels.is_empty
    n_rows = np.count_nonzero(~is_gap.all(axis=1))
    if n_rows < _MIN_HISTORY:
        raise ValueError(f"the history is too short: it needs {_MIN_HISTORY} rows, not {n_rows}")
    known = np.flatnonzero(~is_gap.all(axis=0))
    return rows.with_values(values.take(known, axis=1)), known
