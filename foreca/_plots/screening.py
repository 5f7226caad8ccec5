"""The forecastability of many series, against what noise of their lengths reaches."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from .._measures.forecastability import LEVEL, SPARE_SIGNS, Forecastability
from .._spectra.tapers import spread_segments
from .._types import Array
from .canvas import ACCENT, GREEN, INK, MUTED, get_or_create_axes, legend_above

if TYPE_CHECKING:
    from .._analyses.screen import Screen

_BAND = "90% of white noise"


def screen(table: "Screen", ax: Axes | None = None) -> Axes:
    """Each series' forecastability against its length, over the band that holds 90% of Gaussian
    white noise. Series of about one length get a histogram.

    Parameters
    ----------
    table : Screen
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.screen(foreca.screen(returns))
    """
    is_rated, passes = np.isfinite(table.forecastability), table.p_value <= LEVEL
    if not is_rated.any():
        raise ValueError("no series could be rated, so there is nothing to draw; see `reason`")
    ax, lengths = get_or_create_axes(ax, 7.2), table.n_obs[is_rated]
    groups = {
        "like noise": (is_rated & ~passes, MUTED),
        "forecastable": (passes & ~table.trending, INK),
        "trending": (passes & table.trending, ACCENT),
    }
    if lengths.max() < 1.5 * lengths.min():
        ax.axvspan(*_noise_band(int(np.median(lengths))), color=GREEN, alpha=0.2, lw=0, label=_BAND)
        parts = [table.forecastability[chosen] for chosen, _ in groups.values()]
        colors = [color for _, color in groups.values()]
        ax.hist(parts, 50, stacked=True, color=colors, label=list(groups))
        ax.set(xlabel="forecastability", ylabel="series")
    else:
        grid = np.geomspace(lengths.min(), lengths.max(), 10).round().astype(int)
        low, high = np.transpose([_noise_band(length) for length in grid.tolist()])
        ax.fill_between(grid, low, high, color=GREEN, alpha=0.3, lw=0, label=_BAND, zorder=2)
        for name, (chosen, color) in groups.items():
            points = table.n_obs[chosen], table.forecastability[chosen]
            ax.scatter(*points, s=9, color=color, alpha=0.6, linewidths=0, label=name)
        ax.set(xscale="log", xlabel="rows", ylabel="forecastability")
        ax.set_xticks(grid[::3], [f"{length:,}" for length in grid[::3]])
        ax.minorticks_off()
    legend_above(ax)
    return ax


def _noise_band(length: int) -> Array:
    """Simulated. Beyond 1,000 rows it is carried on: its width falls as the length to the -3/4."""
    simulated = min(length, 1000)
    noise = np.random.default_rng(0).standard_normal((500, simulated))
    measure = Forecastability(spread_segments([simulated]), simulated)
    found, _ = measure(noise, np.ones((simulated, 1 + SPARE_SIGNS), "i1"))
    return np.asarray(np.quantile(found, [0.05, 0.95]) * (simulated / length) ** 0.75)
