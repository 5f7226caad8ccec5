"""The biplot: the scores of two components, and how the series relate to them, in one picture."""

from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from scipy.optimize import isotonic_regression

from .._arguments import check_choice, check_count
from .._data.read import read_panel
from .._data.readers.tables import is_lazy
from .._report.text import escape_controls
from .._types import Array, Data
from .canvas import GREY, LITERAL_TEXT, RED, get_or_create_axes
from .inputs import as_foreca_fit

if TYPE_CHECKING:
    from .._analyses.sfa import SlowFeatures
    from .._estimator.transformer import ForeCA
    from .._fit.result import ForecaFit

Arrows: TypeAlias = Literal["correlations", "loadings"]

_MAX_POINTS = 3000  # longer scores are thinned to about this many rows
_MAX_OPAQUE_ARROWS = 50  # more are drawn translucent
_MAX_NAMES_IN_LARGE_FONT = 16  # more are set in a smaller font

_POINTS_PER_INCH = 72  # typographic points, the unit of font sizes
_LINE_HEIGHT = 1.3  # in font sizes
_CHARACTER_WIDTH = 0.7  # in font sizes
_NAME_PADDING = 8  # in points
_MAX_NAME_SHARE = 0.4  # of the width of the axes, for the names on each side


def biplot(
    fit: "ForecaFit | ForeCA | SlowFeatures",
    components: tuple[int, int] = (0, 1),
    ax: Axes | None = None,
    *,
    arrows: Arrows = "correlations",
) -> Axes:
    """Draw the scores of two components as points, and the series as arrows.

    The arrows share one scale, which is chosen to fill the picture. Their names stand at the
    sides. If not all names fit, the longest arrows get theirs.

    Parameters
    ----------
    fit : ForecaFit, ForeCA or SlowFeatures
        The result or the fitted estimator. It needs at least two components.
    components : (int, int)
        The components on the horizontal and the vertical axis, counted from 0.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    arrows : {"correlations", "loadings"}
        What the arrows show. With the correlations of the series with the components, a circle
        marks a length of 1. R draws the loadings, which depend on the units of the series.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.biplot(foreca.foreca(returns))
    """
    result: ForecaFit | SlowFeatures = as_foreca_fit(fit)
    return draw_biplot(result, thin_scores(result.scores), components, ax, arrows)


def thin_scores(scores: Data) -> Array:
    """Return at most a few thousand evenly spaced rows of the scores, as one array in memory.

    A Dask array is read once.
    """
    trials = [scores] if is_lazy(scores) else read_panel(scores, "omit").rows.trials
    n_rows = sum(len(trial) for trial in trials)
    stride = 1 + n_rows // _MAX_POINTS
    return np.concatenate([np.asarray(trial[::stride]) for trial in trials])


def draw_biplot(
    fit: "ForecaFit | SlowFeatures",
    scores: Array,
    components: tuple[int, int],
    ax: Axes | None,
    arrows: Arrows,
) -> Axes:
    """Draw a biplot from the `scores` that `thin_scores` gave, which several biplots can share."""
    check_choice(arrows, "arrows", get_args(Arrows))
    vectors = np.nan_to_num(np.asarray(getattr(fit, arrows)))
    n_comp = scores.shape[1]
    if n_comp < 2 or len(components) != 2:
        raise ValueError("a biplot needs two components: fit with n_comp of at least 2")
    pair = [check_count(component, "a component", 0, n_comp - 1) for component in components]

    # The points lie within a square from -limit to limit, and the arrows reach 90% as far.
    points = scores[:, pair]
    limit = 1.05 * float(np.nanmax(np.abs(points), initial=1))
    arrow_scale = 0.9 * limit / np.abs(vectors[:, pair]).max()
    tips = vectors[:, pair] * arrow_scale

    ax = get_or_create_axes(ax, width=7, height=5.6)
    ax.scatter(points[:, 0], points[:, 1], s=6, color=GREY, alpha=0.4, linewidths=0)
    _draw_arrows(ax, tips)
    if arrows == "correlations":
        ax.add_artist(Circle((0, 0), arrow_scale, fill=False, color=GREY, linewidth=0.6))
    _name_arrows(ax, tips, [escape_controls(name) for name in fit.names], limit)
    ax.set(
        xlabel=_describe_component(fit, pair[0]),
        ylabel=_describe_component(fit, pair[1]),
        ylim=(-1.06 * limit, 1.06 * limit),
    )
    return ax


def _describe_component(fit: "ForecaFit | SlowFeatures", component: int) -> str:
    """Return the axis label of a component: its name, and its Omega unless it is a slow feature."""
    omegas = getattr(fit, "omega", None)
    if omegas is None:
        return f"SF{component + 1}"
    return f"ForeC{component + 1} (Omega {np.asarray(omegas)[component]:.2f}%)"


def _draw_arrows(ax: Axes, tips: Array) -> None:
    """Draw an arrow from the origin to each of the (n, 2) tips, which are in data coordinates."""
    origins = np.zeros(len(tips))
    ax.quiver(
        origins,
        origins,
        tips[:, 0],
        tips[:, 1],
        color=RED,
        width=0.003,
        alpha=1 if len(tips) <= _MAX_OPAQUE_ARROWS else 0.35,
        angles="xy",
        scale_units="xy",
        scale=1,
    )


def _name_arrows(ax: Axes, tips: Array, names: list[str], limit: float) -> None:
    """Write the names in a column on each side, with a dotted line from each to its arrow.

    The columns stand at x = -limit and x = limit, and the axes are widened to hold them.
    """
    font_size = 9 if len(names) <= _MAX_NAMES_IN_LARGE_FONT else 7
    # The size of the axes in points, less a tenth as a margin.
    width, height = 0.9 * np.array(ax.bbox.size) * _POINTS_PER_INCH / ax.figure.dpi

    longest_name = max(len(name) for name in names)
    name_width = _CHARACTER_WIDTH * font_size * longest_name + _NAME_PADDING
    name_share = min(name_width / width, _MAX_NAME_SHARE)
    x_limit = limit / (1 - 2 * name_share)
    ax.set_xlim(-x_limit, x_limit)

    spacing = 2 * limit * _LINE_HEIGHT * font_size / height  # of the names, in data coordinates
    max_per_side = 1 + int(2 * limit / spacing)
    left, right = _assign_sides(tips, max_per_side)
    for sign, alignment, arrows in ((-1, "right", left), (1, "left", right)):
        upwards = arrows[np.argsort(tips[arrows, 1], kind="stable")]
        heights = _spread_heights(tips[upwards, 1], spacing, limit)
        for arrow, y in zip(upwards, heights, strict=True):
            tip_x, tip_y = tips[arrow]
            ax.plot([tip_x, sign * limit], [tip_y, y], ":", color=RED, linewidth=0.5)
            x = 1.01 * sign * limit
            ax.text(x, y, names[arrow], ha=alignment, va="center", size=font_size, **LITERAL_TEXT)


def _assign_sides(tips: Array, max_per_side: int) -> tuple[Array, Array]:
    """Return the positions of the arrows that are named on the left, and of those on the right.

    The longest arrows are named, each on the side to which it points unless that side is full.
    """
    lengths = np.hypot(tips[:, 0], tips[:, 1])
    longest = np.argsort(-lengths, kind="stable")[: 2 * max_per_side]
    left_to_right = longest[np.argsort(tips[longest, 0], kind="stable")]
    n_pointing_left = np.sum(tips[longest, 0] < 0)
    n_left = int(np.clip(n_pointing_left, len(longest) - max_per_side, max_per_side))
    return left_to_right[:n_left], left_to_right[n_left:]


def _spread_heights(targets: Array, spacing: float, limit: float) -> Array:
    """Return the heights nearest to the rising `targets` that are at least `spacing` apart.

    All of them lie from -limit to limit.
    """
    if len(targets) == 0:
        return targets
    # Heights y_k are `spacing` apart just if y_k - k * spacing never falls. The nearest such
    # sequence, in least squares, is an isotonic regression.
    offsets = spacing * np.arange(len(targets))
    bases = isotonic_regression(targets - offsets).x
    heights: Array = np.clip(bases, -limit, limit - offsets[-1]) + offsets
    return heights
