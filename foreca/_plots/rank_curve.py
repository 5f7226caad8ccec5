"""The plot of the cross-validation by which ``rank="auto"`` chose its rank."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from .canvas import BLUE, R2_LABEL, RED, add_legend_above, get_or_create_axes

if TYPE_CHECKING:
    from .._analyses.holdout import Holdout
    from .._analyses.significance import Significance
    from .._estimator.transformer import ForeCA
    from .._fit.rank import RankCurve
    from .._fit.result import ForecaFit

_MIN_TICK_RATIO = 1.2  # between two ranks on the logarithmic axis, for both to be labelled


def rank_curve(
    result: "RankCurve | ForecaFit | ForeCA | Significance | Holdout", ax: Axes | None = None
) -> Axes:
    """Draw the cross-validated R^2 at each rank, with its standard error and the chosen rank.

    Parameters
    ----------
    result : RankCurve, ForecaFit, ForeCA, Significance or Holdout
        The curve itself, or a result or an estimator that was fitted with ``rank="auto"``.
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
    >>> ax = foreca.plot.rank_curve(foreca.foreca(returns, rank="auto"))
    """
    curve = _get_curve(result)
    ranks = curve.ranks
    low = curve.r2 - curve.standard_error
    high = curve.r2 + curve.standard_error
    chosen_r2 = curve.r2[ranks == curve.rank]

    ax = get_or_create_axes(ax)
    ax.fill_between(ranks, low, high, color=BLUE, alpha=0.15, linewidth=0, label="standard error")
    ax.plot(ranks, curve.r2, "o-", color=BLUE, markersize=4, label="mean of the folds")
    ax.plot(curve.rank, chosen_r2, "o", color=RED, markersize=9, label="chosen")
    ax.set(xscale="log", xlabel="rank", ylabel=f"cross-validated {R2_LABEL}")

    # The last rank may lie so close to the one before it that their labels would overlap.
    is_far_from_next = np.append(ranks[1:] > _MIN_TICK_RATIO * ranks[:-1], True)
    ticks = ranks[is_far_from_next]
    ax.set_xticks(ticks, [str(rank) for rank in ticks])
    ax.minorticks_off()
    add_legend_above(ax)
    return ax


def _get_curve(result: Any) -> "RankCurve":
    """Return the curve of a result or an estimator. Anything without one is taken to be a curve."""
    attribute = "rank_curve"
    if hasattr(result, "get_params"):
        from sklearn.utils.validation import check_is_fitted

        check_is_fitted(result)
        attribute = "rank_curve_"
    curve: RankCurve | None = getattr(result, attribute, result)
    if curve is None:
        raise ValueError('only a fit with rank="auto" has a cross-validation curve')
    return curve
