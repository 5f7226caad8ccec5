"""Pictures of how components fare on rows that they were not fitted to."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .canvas import ACCENT, GREEN, INK, MUTED, get_or_create_axes, legend_above

if TYPE_CHECKING:
    from .._analyses.holdout import Holdout

_R2 = "one-step R\N{SUPERSCRIPT TWO}"


def rank_curve(result: Any, ax: Axes | None = None) -> Axes:
    """The cross-validated R^2 at each rank, with its standard error and the rank that was chosen.

    Parameters
    ----------
    result : RankCurve, or a result or `ForeCA` that was fitted with ``rank="auto"``
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.rank_curve(foreca.foreca(returns, rank="auto"))
    """
    curve = getattr(
        result, "rank_curve_" if hasattr(result, "get_params") else "rank_curve", result
    )
    if curve is None:
        raise ValueError('only a fit with rank="auto" has a cross-validation curve')
    ax, chosen = get_or_create_axes(ax), curve.ranks == curve.rank
    band = curve.r2 - curve.standard_error, curve.r2 + curve.standard_error
    ax.fill_between(curve.ranks, *band, color=INK, alpha=0.15, lw=0, label="standard error")
    ax.plot(curve.ranks, curve.r2, "o-", color=INK, markersize=4, label="mean of the folds")
    ax.plot(curve.rank, curve.r2[chosen], "o", color=ACCENT, markersize=9, label="chosen")
    ax.set(xscale="log", xlabel="rank", ylabel=f"cross-validated {_R2}")
    # The last rank may lie too close to the one before it for both to be named.
    apart = np.r_[curve.ranks[1:] > 1.2 * curve.ranks[:-1], True]
    ax.set_xticks(curve.ranks[apart], list(map(str, curve.ranks[apart])))
    ax.minorticks_off()
    legend_above(ax)
    return ax


def holdout(check: "Holdout", ax: Axes | None = None) -> Axes:
    """The R^2 on the late rows, of each ForeC beside its rivals.

    Parameters
    ----------
    check : Holdout
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.holdout(foreca.holdout(returns))
    """
    ax, places = get_or_create_axes(ax), np.arange(1, len(check.r2) + 1)
    methods = (
        ("ForeCA", check.r2, INK),
        ("PCA", check.r2_pca, GREEN),
        ("SFA", check.r2_sfa, ACCENT),
        ("best series", check.r2_series, MUTED),
    )
    for k, (name, r2, color) in enumerate(methods):
        ax.bar(places + 0.2 * (k - 1.5), np.asarray(r2), width=0.2, color=color, label=name)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlabel="component", ylabel=f"{_R2} on the last {check.n_test:,} rows")
    ax.set_xlim(0.5, len(places) + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_above(ax)
    return ax
