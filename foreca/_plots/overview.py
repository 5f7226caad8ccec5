"""The overview of a fit, as R draws it: biplots, and bars of Omega and of p-values."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._data.labels import numbered_names
from .._data.read import read_panel
from .._types import Array
from .biplot import draw_biplot, thin_scores
from .canvas import BLUE, GREY, OMEGA_LABEL, RED, create_figure
from .inputs import as_foreca_fit
from .lines_and_bars import MAX_BARS, draw_named_bars

if TYPE_CHECKING:
    from .._estimator.transformer import ForeCA
    from .._fit.result import ForecaFit

_BIPLOT_PAIRS = ((0, 1), (2, 3))  # the components of each biplot
_BIPLOT_HEIGHT = 5.0  # in inches
_BAR_HEIGHTS = (2.6, 2.8)  # in inches: the row of the components, and that of the series
_MIN_OMEGA_LIMIT = 1e-3  # in percent; the axis needs a range even if every Omega is 0
_MIN_P_VALUE = 1e-12  # smaller ones are drawn as this


def overview(fit: "ForecaFit | ForeCA", lag: int = 10, alpha: float = 0.05) -> Figure:
    """Draw biplots of the first four components, and bars of Omega and of p-values.

    The biplots are of ForeCs 1 and 2, and of ForeCs 3 and 4. The bars are of the components and,
    below them, of the series. Of more than 48 of either, the 48 most forecastable are shown.

    Parameters
    ----------
    fit : ForecaFit or ForeCA
        The result or the fitted estimator.
    lag : int
        The number of autocorrelations in the Ljung-Box test that gives the p-values; see
        `ForecaFit.summary`. It is lowered if the data are too short for it.
    alpha : float
        The level of that test, which a dashed line marks.

    Returns
    -------
    Figure
        A new figure, with the biplots above two rows of bars.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.overview(foreca.foreca(returns, 4))
    """
    result: ForecaFit = as_foreca_fit(fit)
    max_lag = max(read_panel(result.scores, "omit").rows.lengths) - 1
    summary = result.summary(min(lag, max_lag), alpha)
    n_comp = len(result.omega)
    pairs = [pair for pair in _BIPLOT_PAIRS if max(pair) < n_comp]

    heights = list(_BAR_HEIGHTS)
    if pairs:
        heights.insert(0, _BIPLOT_HEIGHT)
    figure = create_figure(12.5, sum(heights))
    grid = figure.add_gridspec(len(heights), 2, height_ratios=heights)

    scores = thin_scores(result.scores)
    for column, pair in enumerate(pairs):
        cell = grid[0, column] if len(pairs) > 1 else grid[0, :]
        draw_biplot(result, scores, pair, figure.add_subplot(cell), "correlations")

    # Both rows of bars have one scale, so that components and series can be compared.
    all_omegas = [*np.asarray(result.omega), *np.asarray(result.omega_orig), _MIN_OMEGA_LIMIT]
    omega_limit = 1.08 * np.nanmax(all_omegas)
    bar_rows = (
        (-2, numbered_names("ForeC", n_comp), summary.omega, summary.p_value, BLUE),
        (-1, result.names, summary.omega_orig, summary.p_value_orig, GREY),
    )
    for row, names, omegas, p_values, color in bar_rows:
        shown = np.sort(np.argsort(-np.asarray(omegas))[:MAX_BARS])
        shown_names = [names[k] for k in shown]
        omega_ax = figure.add_subplot(grid[row, 0])
        p_value_ax = figure.add_subplot(grid[row, 1])
        draw_named_bars(omega_ax, np.asarray(omegas)[shown], shown_names, color)
        omega_ax.set(ylabel=OMEGA_LABEL, ylim=(0, omega_limit))
        _draw_p_values(p_value_ax, np.asarray(p_values)[shown], shown_names, alpha, color)
    return figure


def _draw_p_values(ax: Axes, p_values: Array, names: list[str], alpha: float, color: str) -> None:
    """Draw bars of height -log10 p, so that the smallest p-values have the tallest bars."""
    draw_named_bars(ax, -np.log10(np.maximum(p_values, _MIN_P_VALUE)), names, color)
    ax.axhline(-np.log10(alpha), color=RED, linestyle="--", linewidth=1)
    tick_labels = ["1", "0.001", "1e-6", "1e-9", "\N{LESS-THAN OR EQUAL TO}1e-12"]
    ax.set_yticks([0, 3, 6, 9, 12], tick_labels)
    ax.set(ylabel="Ljung-Box p-value", ylim=(0, 12.5))
