"""What every plot shares: figures, colours, and names that are shown just as typed."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from .._data.times.indexes import times_from_index
from .._report.text import escape_controls
from .._types import Array

INK, ACCENT, GREEN, MUTED = "#1f5fa8", "#c8402f", "#3c9a5f", "#8a8f98"
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
OMEGA = "Omega (%)"
_MOST_IN_LEGEND = 10


class _ShownOnce(Figure):
    """A notebook shows a cell's value, and then every figure that pyplot still holds."""

    def _repr_mimebundle_(self, **_: object) -> None:
        if "inline" in plt.get_backend():
            plt.close(self)


def new_figure(width: float, height: float) -> Figure:
    return plt.figure(figsize=(width, height), layout="constrained", FigureClass=_ShownOnce)


def as_foreca_fit(fit: Any) -> Any:
    """A fitted `ForeCA` as the result that the plots read; anything else as it is."""
    return fit.as_fit() if hasattr(fit, "as_fit") else fit


def time_axis(ax: Axes, index: Any, count: int, first: int = 0, fs: float | None = None) -> Array:
    """Where to draw `count` rows: at the times of a pandas index, or counted from `first`,
    in the unit of `fs`."""
    times = times_from_index(index)
    if times is not None and times.has_dates and (times.steps > 0).all():
        locator = AutoDateLocator(times.zone, minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, times.zone))
        return times.values
    if fs and (index is None or index.dtype.kind != "f"):
        return (first + np.arange(count)) / fs
    if index is not None and index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return np.asarray(index)
    return first + np.arange(count)


def get_or_create_axes(ax: Axes | None, width: float = 6.4, height: float = 4.2) -> Axes:
    return new_figure(width, height).add_subplot() if ax is None else ax


def legend_above(ax: Axes) -> None:
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)


def named_lines(
    ax: Axes, x: Array, columns: Array, names: Sequence[str], rank: Array, marker: str = ""
) -> None:
    """A line for each column. Of many, those of highest `rank` get colours and the rest grey."""
    shown = np.argsort(-rank, kind="stable")[
        : _MOST_IN_LEGEND if len(names) <= _MOST_IN_LEGEND else 5
    ]
    handles: list[Artist] = [
        ax.plot(x, columns[:, k], linewidth=0.9, marker=marker, zorder=3)[0] for k in sorted(shown)
    ]
    labels = [escape_controls(names[k]) for k in sorted(shown)]
    if len(others := np.setdiff1d(np.arange(len(names)), shown)):
        handles.append(ax.plot(x, columns[:, others], color=MUTED, alpha=0.3, linewidth=0.5)[0])
        labels.append(f"{len(others)} others")
    if len(names) > 1:
        # A label that starts with _ would be left out, so the names go in afterwards.
        legend = ax.legend(
            handles, ["name"] * len(handles), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, fontsize=9, **AS_TYPED)


def named_bars(ax: Axes, values: Array, names: Sequence[str], color: str) -> None:
    places, names = np.arange(len(names)), list(map(escape_controls, names))
    ax.bar(places, values, color=color)
    upright = len(names) * max(map(len, names)) > 36
    size = 9 if len(names) <= 24 else 7.5
    ax.set_xticks(places, names, rotation=90 * upright, fontsize=size, **AS_TYPED)
    ax.set_xlim(-0.7, len(names) - 0.3)
