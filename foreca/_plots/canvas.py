"""The figures, colours and time axes that all plots share."""

from datetime import MAXYEAR, MINYEAR
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from .._data.times.axis import TimeAxis
from .._data.times.indexes import is_model_calendar, times_from_index
from .._types import Array

if TYPE_CHECKING:
    import pandas

BLUE = "#1f5fa8"  # the main subject of a plot
RED = "#c8402f"  # what should stand out from it
GREEN = "#3c9a5f"  # a third kind of thing
GREY = "#8a8f98"  # the background

OMEGA_LABEL = "Omega (%)"
R2_LABEL = "one-step R\N{SUPERSCRIPT TWO}"

# The properties of a text that holds a user's name, in which "$" or "_" must not be read as TeX.
LITERAL_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


class _FigureShownOnce(Figure):
    """A figure that appears only once in a notebook.

    A notebook shows the value of a cell, and then every figure that pyplot still holds. A plain
    figure that a cell returns would thus appear twice.
    """

    def _repr_mimebundle_(self, **_: object) -> None:
        """Take the figure out of pyplot when a notebook shows it as the value of a cell."""
        if "inline" in plt.get_backend():
            plt.close(self)


def create_figure(width: float, height: float) -> Figure:
    """Create an empty figure with constrained layout. Its size is in inches."""
    return plt.figure(figsize=(width, height), layout="constrained", FigureClass=_FigureShownOnce)


def get_or_create_axes(ax: Axes | None, width: float = 6.4, height: float = 4.2) -> Axes:
    """Return the axes that the user gave, or else those of a new figure of this size in inches."""
    if ax is not None:
        return ax
    return create_figure(width, height).add_subplot()


def add_legend_above(ax: Axes) -> None:
    """Put the legend in a row above the axes, where it hides no data."""
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)


def prepare_time_axis(
    ax: Axes,
    index: "pandas.Index[Any] | None",
    n_rows: int,
    first_row: int = 0,
    fs: float | None = None,
) -> Array:
    """Return the x position of each row, and give the axes date ticks if these are dates.

    The positions are the first of these that applies:

    1. the dates of the index, if they rise;
    2. with a sampling rate `fs`, the row numbers in its unit of time, unless the index holds
       floats;
    3. the numbers of the index, if they never fall;
    4. the row numbers.

    Row numbers count from `first_row`.
    """
    times = times_from_index(index)
    if index is not None and is_model_calendar(index):
        times = _to_real_dates(index)
    if times is not None and times.has_dates and (times.steps > 0).all():
        locator = AutoDateLocator(times.zone, minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, times.zone))
        return times.values

    row_numbers = first_row + np.arange(n_rows)
    if fs and (index is None or index.dtype.kind != "f"):
        return row_numbers / fs
    if index is not None and index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return np.asarray(index)
    return row_numbers


def _to_real_dates(index: Any) -> TimeAxis | None:
    """Return the dates of a model's calendar as real ones, each as far through the same month.

    Returns None for years that matplotlib cannot draw.
    """
    if index.year.min() < MINYEAR or index.year.max() > MAXYEAR:
        return None
    months = (12 * (index.year - 1970) + index.month - 1).astype("M8[M]")
    starts = months.astype("M8[s]")
    lengths = (months + np.timedelta64(1, "M")).astype("M8[s]") - starts
    days_elapsed = index.day - 1 + (index.hour + index.minute / 60) / 24
    return TimeAxis(starts + lengths * (days_elapsed / index.days_in_month))
