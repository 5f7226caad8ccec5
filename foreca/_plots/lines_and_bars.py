"""Lines and bars that carry the names of the series, shown just as the user typed them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._report.text import escape_controls
from .._types import Array
from .canvas import BLUE, GREY, LITERAL_TEXT, RED

MAX_BARS = 48  # upright bars whose names can still be read on one axes

_MAX_LINES_ALL_NAMED = 10  # the number of colours in Matplotlib's default cycle
_N_HIGHLIGHTED_LINES = 5  # that get a colour and a name when there are more
_MAX_HORIZONTAL_CHARACTERS = 36  # of all the names under bars; with more, the names are rotated
_MAX_BARS_IN_LARGE_FONT = 24  # more bars get their names in a smaller font
_HALF_NAME_LENGTH = 14  # characters that are kept at each end of a long name


def draw_named_lines(
    ax: Axes, x: Array, columns: Array, names: Sequence[str], priority: Array, marker: str = ""
) -> None:
    """Draw a line for each column, with a legend if there are several.

    Of many columns, only those of the highest `priority` get a colour and a name. The others are
    grey, and share one entry in the legend.
    """
    n_lines = len(names)
    n_named = n_lines if n_lines <= _MAX_LINES_ALL_NAMED else _N_HIGHLIGHTED_LINES
    named = np.sort(np.argsort(-priority, kind="stable")[:n_named])

    handles: list[Artist] = []
    labels = []
    for column in named:
        (line,) = ax.plot(x, columns[:, column], linewidth=0.9, marker=marker, zorder=3)
        handles.append(line)
        labels.append(escape_controls(names[column]))

    others = np.setdiff1d(np.arange(n_lines), named)
    if len(others) > 0:
        grey_lines = ax.plot(x, columns[:, others], color=GREY, alpha=0.3, linewidth=0.5)
        handles.append(grey_lines[0])
        labels.append(f"{len(others)} others")

    if n_lines > 1:
        _add_legend_beside(ax, handles, labels)


def _add_legend_beside(ax: Axes, handles: list[Artist], labels: list[str]) -> None:
    """Put a legend to the right of the axes, with its labels just as they are given."""
    # Matplotlib leaves out a label that starts with "_", so the labels go in afterwards.
    placeholders = ["name"] * len(handles)
    legend = ax.legend(
        handles, placeholders, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, fontsize=9, **LITERAL_TEXT)


def draw_named_bars(ax: Axes, heights: Array, names: Sequence[str], color: str) -> None:
    """Draw an upright bar for each height, with its name below it."""
    positions = np.arange(len(names))
    ax.bar(positions, heights, color=color)

    labels = [escape_controls(name) for name in names]
    n_characters = len(labels) * max(len(label) for label in labels)
    rotation = 90 if n_characters > _MAX_HORIZONTAL_CHARACTERS else 0
    font_size = 9 if len(labels) <= _MAX_BARS_IN_LARGE_FONT else 7.5
    ax.set_xticks(positions, labels, rotation=rotation, fontsize=font_size, **LITERAL_TEXT)
    ax.set_xlim(-0.7, len(labels) - 0.3)


def draw_correlation_bars(ax: Axes, correlations: Array, names: list[str], max_bars: int) -> Array:
    """Draw the strongest of one component's correlations with the series, as horizontal bars.

    Returns the positions of the series that are shown, from the top bar down. If some series are
    left out, the left title of the axes says so.
    """
    strengths = np.nan_to_num(np.abs(correlations))
    strongest = np.argsort(-strengths, kind="stable")[:max_bars]
    widths = correlations[strongest]
    positions = np.arange(len(strongest))
    ax.barh(positions, widths, color=[RED if width < 0 else BLUE for width in widths])

    labels = [_shorten_name(escape_controls(names[series])) for series in strongest]
    ax.set_yticks(positions, labels, fontsize=8, **LITERAL_TEXT)
    ax.axvline(0, color="black", linewidth=0.5)
    ax.set(xlim=(-1, 1), ylim=(len(positions) - 0.4, -0.6), xticks=[-1, 0, 1])
    if len(names) > max_bars:
        ax.set_title(f"{max_bars} strongest of {len(names):,}", loc="left", fontsize=10)
    return strongest


def _shorten_name(name: str) -> str:
    """Replace the middle of a long name by an ellipsis."""
    if len(name) <= 2 * _HALF_NAME_LENGTH:
        return name
    return f"{name[:_HALF_NAME_LENGTH]}\N{HORIZONTAL ELLIPSIS}{name[-_HALF_NAME_LENGTH:]}"
