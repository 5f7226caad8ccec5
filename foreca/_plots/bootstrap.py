"""The plot of the components' correlations with the series, with their bootstrap errors."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from .canvas import create_figure
from .inputs import count_shown_components
from .lines_and_bars import draw_correlation_bars

if TYPE_CHECKING:
    from .._analyses.bootstrap import Bootstrap

_MAX_CORRELATIONS = 16  # bars for each component
_Z_90 = 1.645  # standard errors to either side that hold 90% of a normal distribution


def bootstrap(errors: "Bootstrap", n_comp: int = 4) -> Figure:
    """Draw each component's strongest correlations with the series, with 90% error bars.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    errors : Bootstrap
        The result of `foreca.bootstrap`.
    n_comp : int
        Draw at most this many components, from the first.

    Returns
    -------
    Figure
        A new figure with a panel for each component, whose title gives its stability.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.bootstrap(foreca.bootstrap(returns))
    """
    stability = np.asarray(errors.stability)
    correlations = np.asarray(errors.fit.correlations)
    half_widths = _Z_90 * np.asarray(errors.correlations_se)
    names = errors.fit.names
    n_shown = count_shown_components(n_comp, len(stability))
    n_bars = min(len(names), _MAX_CORRELATIONS)

    figure = create_figure(1 + 3.4 * n_shown, 1.6 + 0.25 * n_bars)
    (axes,) = figure.subplots(1, n_shown, squeeze=False)
    for k, ax in enumerate(axes):
        strongest = draw_correlation_bars(ax, correlations[:, k], names, n_bars)
        ax.errorbar(
            correlations[strongest, k],
            np.arange(n_bars),
            xerr=half_widths[strongest, k],
            fmt="none",
            color="black",
            capsize=2,
            linewidth=1,
        )
        title = f"ForeC{k + 1}: stability {stability[k]:.2f}"
        bars_title = ax.get_title("left")  # which says if some series are left out
        if bars_title:
            title += f"\n{bars_title}"
        ax.set_title(title, loc="left", fontsize=10)
        ax.set_xlabel("correlation, with 90% interval")
    return figure
