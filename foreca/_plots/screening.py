"""The plot of the forecastability of many series, against what noise of their lengths reaches."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._measures.forecastability import SIGNIFICANCE_LEVEL, SPARE_SIGNS, Forecastability
from .._spectra.tapers import spread_segments
from .._types import Array, BoolArray
from .canvas import BLUE, GREEN, GREY, RED, add_legend_above, get_or_create_axes

if TYPE_CHECKING:
    from .._analyses.screen import Screen

_MAX_LENGTH_RATIO = 1.5  # of the longest series to the shortest; below it, they get a histogram
_N_BINS = 50  # of that histogram
_N_GRID_LENGTHS = 10  # at which the range of noise is found, if the lengths differ more

_NOISE_LABEL = "90% of white noise"
_NOISE_QUANTILES = (0.05, 0.95)  # the ends of that 90%
_N_NOISE_SERIES = 500  # that are simulated for each length
_MAX_SIMULATED_LENGTH = 1000  # in rows; for longer series the range is extrapolated
_NOISE_DECAY = 0.75  # the range of noise narrows as the length to minus this power


class _Group(NamedTuple):
    """The series that share a verdict, and thus a colour and an entry in the legend."""

    label: str
    members: BoolArray
    color: str


def screen(table: "Screen", ax: Axes | None = None) -> Axes:
    """Draw the forecastability of each series against its length, over the range of noise.

    That range holds 90% of Gaussian white noise. If the series are all of about one length, they
    are drawn as a histogram instead.

    Parameters
    ----------
    table : Screen
        The result of `foreca.screen`. Series that could not be rated are left out.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.screen(foreca.screen(returns))
    """
    is_rated = np.isfinite(table.forecastability)
    if not is_rated.any():
        raise ValueError("no series could be rated, so there is nothing to draw; see `reason`")
    is_significant = table.p_value <= SIGNIFICANCE_LEVEL
    groups = [
        _Group("like noise", is_rated & ~is_significant, GREY),
        _Group("forecastable", is_significant & ~table.trending, BLUE),
        _Group("trending", is_significant & table.trending, RED),
    ]

    ax = get_or_create_axes(ax, width=7.2)
    lengths = table.n_obs[is_rated]
    if lengths.max() < _MAX_LENGTH_RATIO * lengths.min():
        _draw_histogram(ax, table, groups, lengths)
    else:
        _draw_scatter(ax, table, groups, lengths)
    add_legend_above(ax)
    return ax


def _draw_histogram(ax: Axes, table: "Screen", groups: list[_Group], lengths: Array) -> None:
    """Draw a stacked histogram of the groups, over the range of noise of their median length."""
    low, high = _simulate_noise_range(int(np.median(lengths)))
    ax.axvspan(low, high, color=GREEN, alpha=0.2, linewidth=0, label=_NOISE_LABEL)
    ax.hist(
        [table.forecastability[group.members] for group in groups],
        bins=_N_BINS,
        stacked=True,
        color=[group.color for group in groups],
        label=[group.label for group in groups],
    )
    ax.set(xlabel="forecastability", ylabel="series")


def _draw_scatter(ax: Axes, table: "Screen", groups: list[_Group], lengths: Array) -> None:
    """Draw a point for each series at its length, and the range of noise across the `lengths`."""
    grid = np.geomspace(lengths.min(), lengths.max(), _N_GRID_LENGTHS).round().astype(int)
    low, high = np.transpose([_simulate_noise_range(length) for length in grid.tolist()])
    ax.fill_between(
        grid, low, high, color=GREEN, alpha=0.3, linewidth=0, label=_NOISE_LABEL, zorder=2
    )
    for group in groups:
        ax.scatter(
            table.n_obs[group.members],
            table.forecastability[group.members],
            s=9,
            color=group.color,
            alpha=0.6,
            linewidths=0,
            label=group.label,
        )
    ax.set(xscale="log", xlabel="rows", ylabel="forecastability")
    ticks = grid[::3]
    ax.set_xticks(ticks, [f"{length:,}" for length in ticks])
    ax.minorticks_off()


def _simulate_noise_range(length: int) -> Array:
    """Return the two ends of the forecastability that white noise of this length mostly has."""
    n_rows = min(length, _MAX_SIMULATED_LENGTH)
    noise = np.random.default_rng(0).standard_normal((_N_NOISE_SERIES, n_rows))
    measure = Forecastability(spread_segments([n_rows]), n_rows)
    # The p-values are not needed, so one surrogate without any flipped signs will do.
    signs = np.ones((n_rows, 1 + SPARE_SIGNS), dtype=np.int8)
    forecastability, _ = measure(noise, signs)
    ends: Array = np.quantile(forecastability, _NOISE_QUANTILES) * (n_rows / length) ** _NOISE_DECAY
    return ends
