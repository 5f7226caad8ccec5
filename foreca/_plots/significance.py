"""The plot of the test of how many components are forecastable."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._data.labels import numbered_names
from .canvas import BLUE, GREY, OMEGA_LABEL, add_legend_above, get_or_create_axes

if TYPE_CHECKING:
    from .._analyses.significance import Significance

_MAX_NAMED_TICKS = 8  # more components get numbers in place of names


def significance(test: "Significance", ax: Axes | None = None) -> Axes:
    """Draw Omega of each tested component against the range that noise reaches.

    That range runs from the lowest Omega of the surrogates to their ``1 - alpha`` quantile. A
    component that is forecastable has a filled point.

    Parameters
    ----------
    test : Significance
        The result of `foreca.significance`.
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
    >>> ax = foreca.plot.significance(foreca.significance(returns, n_surrogates=19))
    """
    omegas = np.asarray(test.omega)
    n_tested = len(omegas)
    numbers = np.arange(1, n_tested + 1)
    ax = get_or_create_axes(ax)

    low = test.noise_omega.min(axis=1)
    high = np.quantile(test.noise_omega, 1 - test.alpha, axis=1)
    noise_label = f"noise, up to its {100 * (1 - test.alpha):g}% point"
    ax.use_sticky_edges = False  # or the axis would end right at the foot of the lowest bar
    ax.bar(numbers, high - low, bottom=low, width=0.7, color=GREY, alpha=0.45, label=noise_label)

    is_forecastable = numbers <= test.n_forecastable
    groups = (
        ("forecastable", is_forecastable, BLUE),
        ("like white noise", ~is_forecastable, "white"),
    )
    for label, members, fill in groups:
        if members.any():
            ax.plot(
                numbers[members],
                omegas[members],
                "o",
                color=BLUE,
                markerfacecolor=fill,
                label=label,
            )

    if n_tested <= _MAX_NAMED_TICKS:
        ax.set_xticks(numbers, numbered_names("ForeC", n_tested))
    else:
        ax.set_xlabel("component")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(ylabel=OMEGA_LABEL, xlim=(0.3, n_tested + 0.7))
    add_legend_above(ax)
    return ax
