"""The plot of how slow each feature of a slow feature analysis is."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from .._data.labels import numbered_names
from .canvas import BLUE, RED, add_legend_above, get_or_create_axes
from .lines_and_bars import MAX_BARS, draw_named_bars

if TYPE_CHECKING:
    from .._analyses.sfa import SlowFeatures

_WHITE_NOISE_SDEV = 0.5  # the differences of white noise of variance 1 have variance 2


def slow_features(result: "SlowFeatures", ax: Axes | None = None) -> Axes:
    """Draw the `sdev` of each slow feature as a bar, against that of white noise.

    Parameters
    ----------
    result : SlowFeatures
        The result of `foreca.sfa`. Its first 48 features are drawn.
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
    >>> ax = foreca.plot.slow_features(foreca.sfa(returns))
    """
    slowness = np.asarray(result.sdev)[:MAX_BARS]
    ax = get_or_create_axes(ax)
    draw_named_bars(ax, slowness, numbered_names("SF", len(slowness)), BLUE)
    ax.axhline(_WHITE_NOISE_SDEV, color=RED, linestyle="--", linewidth=1, label="white noise")
    ax.set(ylabel="sdev: 1 / variance of the differences")
    add_legend_above(ax)
    return ax
