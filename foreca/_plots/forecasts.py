"""Forecasts, after the rows that they go on from."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from .._arguments import check_count
from .._report.text import escape_controls, format_list
from .canvas import ACCENT, AS_TYPED, INK, new_figure, time_axis

if TYPE_CHECKING:
    from .._forecast.result import Forecast

_SHOWN = 8


def forecast(ahead: "Forecast", series: Sequence[int | str] | None = None) -> Figure:
    """A panel for each series: its recent rows, its forecast, and the interval.

    Parameters
    ----------
    ahead : Forecast
    series : sequence of int or str, optional
        Positions from 0, or names. By default the first eight that have a forecast.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.forecast(foreca.foreca(returns).forecast(5))
    """
    recent, mean, lower, upper = map(
        np.asarray, (ahead.recent, ahead.mean, ahead.lower, ahead.upper)
    )
    names, first = ahead.names, np.flatnonzero(~np.isnan(mean[0]))[:_SHOWN]
    wanted = np.array(first if series is None else series, object, ndmin=1)
    chosen = [_position(one, names) for one in wanted]
    across = 1 if len(chosen) < 4 else 2
    down = math.ceil(len(chosen) / across)
    figure = new_figure(11, 0.8 + 1.8 * down)
    for place, k in enumerate(chosen, 1):
        ax = figure.add_subplot(down, across, place)
        times = time_axis(ax, _joined_index(ahead), len(recent) + len(mean), 1 - len(recent))
        past, future = times[: len(recent)], times[len(recent) :]
        ax.plot(past, recent[:, k], color=INK, linewidth=0.9)
        ax.plot(future, mean[:, k], color=ACCENT, marker="." if len(mean) <= 12 else "")
        ax.fill_between(future, lower[:, k], upper[:, k], color=ACCENT, alpha=0.2)
        ax.set_title(escape_controls(names[k]), loc="left", fontsize=10, **AS_TYPED)
    part = f", {len(chosen)} of {len(names):,} series" if len(chosen) < len(names) else ""
    figure.suptitle(f"Forecast with {100 * ahead.level:g}% intervals{part}", fontsize=11)
    return figure


def _position(wanted: int | str, names: list[str]) -> int:
    if not isinstance(wanted, str):
        return check_count(wanted, "a series", 0, len(names) - 1)
    if wanted not in names:
        raise ValueError(f"there is no series {wanted!r}; the series are {format_list(names)}")
    return names.index(wanted)


def _joined_index(ahead: "Forecast") -> object:
    """The recent labels and then the future ones, if those continue them."""
    if not hasattr(ahead.mean, "index") or ahead.mean.index.name == "steps ahead":
        return None
    past, future = ahead.recent.index, ahead.mean.index
    return (past if past.dtype == future.dtype else past.astype(future.dtype)).append(future)
