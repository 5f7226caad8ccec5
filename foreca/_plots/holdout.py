"""The plot of how well components are forecast on rows that they were not fitted to."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .canvas import (
    BLUE,
    GREEN,
    GREY,
    OMEGA_LABEL,
    R2_LABEL,
    RED,
    add_legend_above,
    get_or_create_axes,
)

if TYPE_CHECKING:
    from .._analyses.holdout import Holdout

_BAR_WIDTH = 0.2  # as a share of the distance from one component to the next


def holdout(check: "Holdout", ax: Axes | None = None) -> Axes:
    """Draw the R^2 of each ForeC on the late rows, beside those of PCA, SFA and the best series.

    Within a band, draw its Omega on the early and on the late rows instead.

    Parameters
    ----------
    check : Holdout
        The result of `foreca.holdout`.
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
    >>> ax = foreca.plot.holdout(foreca.holdout(returns))
    """
    ax = get_or_create_axes(ax)
    n_comp = len(check.r2)
    numbers = np.arange(1, n_comp + 1)
    if check.omega_noise is None:
        label = f"{R2_LABEL} on the last {check.n_test:,} rows"
        methods = [
            ("ForeCA", check.r2, BLUE),
            ("PCA", check.r2_pca, GREEN),
            ("SFA", check.r2_sfa, RED),
            ("best series", check.r2_series, GREY),
        ]
    else:
        label = f"{OMEGA_LABEL} in the band"
        methods = [
            ("early rows", np.asarray(check.omega_train), GREY),
            ("late rows", np.asarray(check.omega_test), BLUE),
        ]
        ax.axhline(check.omega_noise, color=RED, linestyle="--", label="white noise, 95%")

    middle = (len(methods) - 1) / 2
    for k, (name, values, color) in enumerate(methods):
        positions = numbers + _BAR_WIDTH * (k - middle)
        ax.bar(positions, np.asarray(values), width=_BAR_WIDTH, color=color, label=name)

    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlabel="component", ylabel=label)
    ax.set_xlim(0.5, n_comp + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_legend_above(ax)
    return ax
