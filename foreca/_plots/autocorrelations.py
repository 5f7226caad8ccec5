"""Plots of autocorrelations, against the range that white noise reaches."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._arguments import check_count
from .._data.labels import numbered_names
from .._data.read import read_panel
from .._data.rows import Rows
from .._measures.ljung_box import autocorrelations
from .._report.diagnostics import Remedy
from .._report.text import escape_controls
from .._types import Array, Data
from .canvas import BLUE, LITERAL_TEXT, RED, create_figure
from .inputs import as_foreca_fit, has_components

if TYPE_CHECKING:
    from .._estimator.transformer import ForeCA
    from .._fit.result import ForecaFit

_MAX_PANELS = 100  # more would be unreadable
_MAX_PANELS_IN_FOUR_COLUMNS = 16  # more are set in six columns
_Z_95 = 1.96  # standard errors to either side that hold 95% of a normal distribution

_PLOT_A_FIT = Remedy(
    "plot.acf needs complete rows, or a fit, which may be made with a nan_policy", command=""
)


def acf(
    data: "ForecaFit | ForeCA | Data", max_lag: int | None = None, ax: Axes | None = None
) -> Figure | Axes:
    """Draw the autocorrelations of each component of a fit, or of each series.

    The shaded range holds 95% of the autocorrelations of white noise.

    Parameters
    ----------
    data : ForecaFit, ForeCA, or (T,) or (T, n) array-like
        A result or a fitted estimator, whose components are drawn, or else the series to draw.
        There may be at most 100.
    max_lag : int, optional
        The largest lag, in rows. The default is 10 log10(T).
    ax : Axes, optional
        The axes to draw on, if there is a single series. By default a new figure is made.

    Returns
    -------
    Figure or Axes
        A new figure with a panel for each series, or `ax` if that was given.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.acf(foreca.foreca(returns, 4))
    """
    source: Data = as_foreca_fit(data)
    if has_components(source):
        panel = read_panel(source.scores, "omit")
        names = numbered_names("ForeC", panel.labels.count)
    else:
        panel = read_panel(source, gap_remedies=[_PLOT_A_FIT])
        names = panel.labels.names
    panel.check_length()
    correlations = compute_acf(panel.rows, max_lag)
    n_obs = panel.rows.count

    if ax is None:
        figure, axes = _create_grid(correlations, n_obs)
        _draw_named_acfs(axes, correlations, names, n_obs)
        return figure
    if len(names) > 1:
        raise ValueError(f"one ax holds one series, but there are {len(names)}")
    _draw_named_acfs([ax], correlations, names, n_obs)
    return ax


def compute_acf(rows: Rows, max_lag: int | None) -> Array:
    """Return the (max_lag, n) autocorrelations from lag 1, if the series are few enough to draw."""
    if rows.width > _MAX_PANELS:
        raise ValueError(f"{rows.width} panels would be unreadable: choose at most {_MAX_PANELS}")
    max_possible_lag = max(rows.lengths) - 1
    if max_lag is None:
        max_lag = min(int(10 * math.log10(rows.count)), max_possible_lag)
    max_lag = check_count(max_lag, "max_lag", 1, max_possible_lag)
    return autocorrelations(rows, max_lag)[1:]


def draw_acf(ax: Axes, correlations: Array, n_obs: int) -> None:
    """Draw the autocorrelations of one series of `n_obs` rows, which begin at lag 1."""
    bound = _noise_bound(n_obs)
    max_lag = len(correlations)
    ax.axhspan(-bound, bound, color=RED, alpha=0.15, linewidth=0)
    ax.axhline(0, color="black", linewidth=0.5)
    ax.vlines(np.arange(1, max_lag + 1), 0, correlations, color=BLUE, linewidth=1.4)
    ax.set_xlim(0, max_lag + 1)  # also for a constant series, which has no lines to scale by
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))


def _draw_named_acfs(axes: list[Axes], correlations: Array, names: list[str], n_obs: int) -> None:
    """Draw each column of the autocorrelations on its own axes, under the name of its series."""
    for ax, column, name in zip(axes, correlations.T, names, strict=True):
        draw_acf(ax, column, n_obs)
        ax.set_title(escape_controls(name), y=1, fontsize=10, **LITERAL_TEXT)


def _noise_bound(n_obs: int) -> float:
    """Return the size that 95% of the sample autocorrelations of white noise stay below."""
    return _Z_95 / math.sqrt(n_obs)


def _create_grid(correlations: Array, n_obs: int) -> tuple[Figure, list[Axes]]:
    """Create a panel for each column, all on one scale, with ticks along the outer edges only."""
    n_panels = correlations.shape[1]
    max_columns = 4 if n_panels <= _MAX_PANELS_IN_FOUR_COLUMNS else 6
    n_columns = min(n_panels, max_columns)
    n_rows = math.ceil(n_panels / n_columns)
    figure = create_figure(1 + 2.3 * n_columns, 0.8 + 1.5 * n_rows)
    figure.supxlabel("lag", fontsize=10)
    figure.supylabel("autocorrelation", fontsize=10)

    grid = figure.add_gridspec(n_rows, n_columns)
    axes = [figure.add_subplot(grid[0])]
    for k in range(1, n_panels):
        axes.append(figure.add_subplot(grid[k], sharey=axes[0]))

    # Set the shared limits once, or drawing each panel would scale all the others again.
    bound = _noise_bound(n_obs)
    heights = np.append(correlations, [-bound, bound])
    low = np.nanmin(heights)
    high = np.nanmax(heights)
    margin = (high - low) / 20
    axes[0].set_ylim(low - margin, high + margin)

    for k, ax in enumerate(axes):
        is_leftmost = k % n_columns == 0
        is_lowest = k + n_columns >= n_panels
        ax.yaxis.set_visible(is_leftmost)
        ax.xaxis.set_visible(is_lowest)
    return figure, axes
