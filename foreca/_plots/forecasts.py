"""The plot of a forecast, after the rows that it continues."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._arguments import check_count
from .._data.times.indexes import STEPS_AHEAD
from .._forecast.result import Forecast, with_plain_tables
from .._report.text import escape_controls, format_list
from .canvas import BLUE, LITERAL_TEXT, RED, create_figure, prepare_time_axis

if TYPE_CHECKING:
    import pandas

_DEFAULT_PANELS = 8  # the series that are drawn unless the user chooses
_MAX_PANELS_IN_ONE_COLUMN = 3  # more are set in two columns
_MAX_MARKED_STEPS = 12  # a longer forecast is a line without a dot at each step


def forecast(ahead: "Forecast", series: Sequence[int | str] | None = None) -> Figure:
    """Draw the recent rows of some series, and their forecasts with the intervals.

    Parameters
    ----------
    ahead : Forecast
        The result of `ForecaFit.forecast`.
    series : sequence of int or str, optional
        The series to draw, by their positions from 0 or by their names. The default is the first
        eight that have a forecast.

    Returns
    -------
    Figure
        A new figure with a panel for each series.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.forecast(foreca.foreca(returns).forecast(5))
    """
    ahead = with_plain_tables(ahead)
    shown = _select_series(ahead, series)
    n_columns = 1 if len(shown) <= _MAX_PANELS_IN_ONE_COLUMN else 2
    n_rows = math.ceil(len(shown) / n_columns)
    figure = create_figure(11, 0.8 + 1.8 * n_rows)
    for panel_number, position in enumerate(shown, start=1):
        _draw_one_forecast(figure.add_subplot(n_rows, n_columns, panel_number), ahead, position)

    title = f"Forecast with {100 * ahead.level:g}% intervals"
    if len(shown) < len(ahead.names):
        title += f", {len(shown)} of {len(ahead.names):,} series"
    figure.suptitle(title, fontsize=11)
    return figure


def _select_series(ahead: "Forecast", series: Sequence[int | str] | None) -> list[int]:
    """Return the positions of the series to draw."""
    if series is None:
        has_forecast = ~np.isnan(np.asarray(ahead.mean)[0])
        return [int(position) for position in np.flatnonzero(has_forecast)[:_DEFAULT_PANELS]]
    keys = np.array(series, dtype=object, ndmin=1)  # a single name or position passes too
    return [_find_series(key, ahead.names) for key in keys]


def _find_series(key: int | str, names: list[str]) -> int:
    """Return the position of a series that is given by its position or its name."""
    if not isinstance(key, str):
        return check_count(key, "a series", 0, len(names) - 1)
    if key not in names:
        raise ValueError(f"there is no series {key!r}; the series are {format_list(names)}")
    return names.index(key)


def _draw_one_forecast(ax: Axes, ahead: "Forecast", position: int) -> None:
    """Draw the recent rows, the forecast and the interval of the series at this position."""
    recent = np.asarray(ahead.recent)[:, position]
    mean = np.asarray(ahead.mean)[:, position]
    lower = np.asarray(ahead.lower)[:, position]
    upper = np.asarray(ahead.upper)[:, position]

    # Without an index, the last known row stands at 0, so that the axis counts the steps ahead.
    n_recent = len(recent)
    times = prepare_time_axis(ax, _join_indexes(ahead), n_recent + len(mean), 1 - n_recent)
    past = times[:n_recent]
    future = times[n_recent:]

    ax.plot(past, recent, color=BLUE, linewidth=0.9)
    ax.plot(future, mean, color=RED, marker="." if len(mean) <= _MAX_MARKED_STEPS else "")
    ax.fill_between(future, lower, upper, color=RED, alpha=0.2)
    ax.set_title(escape_controls(ahead.names[position]), loc="left", fontsize=10, **LITERAL_TEXT)


def _join_indexes(ahead: "Forecast") -> "pandas.Index[Any] | None":
    """Return the index of the recent rows followed by that of the forecast.

    Returns None if the forecast has no index, or one that does not continue the recent rows.
    """
    past: pandas.Index[Any] | None = getattr(ahead.recent, "index", None)
    future: pandas.Index[Any] | None = getattr(ahead.mean, "index", None)
    if past is None or future is None or future.name == STEPS_AHEAD:
        return None
    if past.dtype != future.dtype:
        past = past.astype(future.dtype)
    return past.append(future)
