"""The scores of two components, and how the series relate to them, in one picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from scipy.optimize import isotonic_regression

from .._arguments import check_choice, check_count
from .._data.read import read_panel
from .._data.readers.tables import is_lazy
from .._report.text import escape_controls
from .._types import Array
from .canvas import ACCENT, AS_TYPED, MUTED, as_foreca_fit, get_or_create_axes

_MOST_POINTS = 3000


def biplot(
    fit: Any,
    components: tuple[int, int] = (0, 1),
    ax: Axes | None = None,
    *,
    arrows: str = "correlations",
) -> Axes:
    """Scores as points and the series as arrows, for two components.

    The arrows share one scale, chosen to fill the picture. Their names stand at the sides; where
    not all fit, the longest arrows get theirs.

    Parameters
    ----------
    fit : ForecaFit, ForeCA or SlowFeatures
    components : (int, int)
        Counted from 0.
    ax : Axes, optional
    arrows : {"correlations", "loadings"}
        R draws the loadings, which depend on the series' units. With correlations, a circle marks
        a length of 1.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.biplot(foreca.foreca(returns))
    """
    fit = as_foreca_fit(fit)
    return draw_biplot(fit, sampled_scores(fit), components, ax, arrows)


def sampled_scores(fit: Any) -> Array:
    """A few thousand rows, in memory. It reads a Dask array once."""
    trials = [fit.scores] if is_lazy(fit.scores) else read_panel(fit.scores, "omit").rows.trials
    step = 1 + sum(map(len, trials)) // _MOST_POINTS
    return np.concatenate([np.asarray(trial[::step]) for trial in trials])


def draw_biplot(
    fit: Any, scores: Array, components: tuple[int, int], ax: Axes | None, arrows: str
) -> Axes:
    arrows = check_choice(arrows, "arrows", ("correlations", "loadings"))
    vectors = np.nan_to_num(np.asarray(getattr(fit, arrows)))
    if scores.shape[1] < 2 or len(components) != 2:
        raise ValueError("a biplot needs two components: fit with n_comp of at least 2")
    pair = [check_count(k, "a component", 0, scores.shape[1] - 1) for k in components]
    points = scores[:, pair]
    reach = 1.05 * float(np.nanmax(np.abs(points), initial=1))
    unit = 0.9 * reach / np.abs(vectors[:, pair]).max()
    tips = vectors[:, pair] * unit

    ax = get_or_create_axes(ax, 7, 5.6)
    ax.scatter(points[:, 0], points[:, 1], s=6, color=MUTED, alpha=0.4, linewidths=0)
    in_data: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
    alpha = 1 if len(tips) <= 50 else 0.35
    ax.quiver(*np.zeros_like(tips).T, *tips.T, color=ACCENT, width=0.003, alpha=alpha, **in_data)
    if arrows == "correlations":
        ax.add_artist(Circle((0, 0), unit, fill=False, color=MUTED, linewidth=0.6))
    _name_arrows(ax, tips, list(map(escape_controls, fit.names)), reach)
    x_label, y_label = (_title(fit, k) for k in pair)
    ax.set(xlabel=x_label, ylabel=y_label, ylim=(-1.06 * reach, 1.06 * reach))
    return ax


def _title(fit: Any, k: int) -> str:
    if not hasattr(fit, "omega"):
        return f"SF{k + 1}"
    return f"ForeC{k + 1} (Omega {np.asarray(fit.omega)[k]:.2f}%)"


def _name_arrows(ax: Axes, tips: Array, names: list[str], reach: float) -> None:
    size = 9 if len(names) <= 16 else 7
    width, height = 0.9 * np.array(ax.bbox.size) * 72 / ax.figure.dpi  # in points, less a margin
    gap = 2 * reach * 1.3 * size / height
    margin = min((0.7 * size * max(map(len, names)) + 8) / width, 0.4)
    ax.set_xlim(-reach / (1 - 2 * margin), reach / (1 - 2 * margin))
    room = 1 + int(2 * reach / gap)  # names on each side
    named = np.argsort(-np.hypot(*tips.T), kind="stable")[: 2 * room]
    named = named[np.argsort(tips[named, 0], kind="stable")]
    n_left = int(np.clip(np.sum(tips[named, 0] < 0), len(named) - room, room))
    for side, chosen in ((-1, named[:n_left]), (1, named[n_left:])):
        chosen = chosen[np.argsort(tips[chosen, 1], kind="stable")]
        for k, y in zip(chosen, _spread(tips[chosen, 1], gap, reach), strict=True):
            ax.plot([tips[k, 0], side * reach], [tips[k, 1], y], ":", color=ACCENT, linewidth=0.5)
            align = "left" if side > 0 else "right"
            ax.text(1.01 * side * reach, y, names[k], ha=align, va="center", size=size, **AS_TYPED)


def _spread(wanted: Array, gap: float, reach: float) -> Array:
    """The nearest heights to the rising `wanted` that are `gap` apart and within the reach."""
    if len(wanted) == 0:
        return wanted
    ladder = gap * np.arange(len(wanted))
    floors = np.clip(isotonic_regression(wanted - ladder).x, -reach, reach - ladder[-1])
    return floors + ladder
