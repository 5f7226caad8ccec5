"""The picture of `cycles`: each peak against its background and its threshold."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .._arguments import check_count
from .._cycles.pictures import Picture, pictures_of
from .._cycles.result import Cycles
from .canvas import BLUE, GREY, RED, add_legend_above, create_figure
from .power import frequency_axis_label, to_axis_units

_MAX_DEFAULT_PANELS = 4
_PANEL_HEIGHT = 2.1  # inches
_MIN_LABEL_DISTANCE = 0.07  # of the axis
_HEADROOM = 0.22  # of the axis, for the labels
_MAX_DECADES_UNDER_BACKGROUND = 1.5


def cycles(found: Cycles, cycles: Sequence[int] | None = None) -> Figure:
    """Draw the spectrum of each cycle's combination against its background and the threshold.

    Each cycle shows best in its own combination of the series, so each gets a panel. Any other
    cycle that crosses the threshold there is labelled too. Without a cycle, the picture shows the
    combination that came nearest to having one.

    .. versionadded:: 0.4.0

    Parameters
    ----------
    found : Cycles
        The result of `foreca.cycles`.
    cycles : sequence of int, optional
        The positions of the cycles that get a panel. By default they are the strongest four that
        are not harmonics.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import foreca
    >>> figure = foreca.plot.cycles(foreca.cycles(foreca.datasets.load_nottem()))
    """
    if not isinstance(found, Cycles):
        raise TypeError("this draws the result of foreca.cycles()")
    if cycles is None:
        fundamentals = np.flatnonzero(np.asarray(found.harmonic_of) < 0)
        positions = fundamentals[:_MAX_DEFAULT_PANELS].tolist()
    else:
        positions = [check_count(k, "a cycle's position", 0, len(found) - 1) for k in cycles]

    pictures = pictures_of(found, positions)
    figure = create_figure(7.2, 0.9 + _PANEL_HEIGHT * len(pictures))
    axes = figure.subplots(len(pictures), sharex=True, squeeze=False)[:, 0]
    for ax, picture in zip(axes, pictures, strict=True):
        _draw_panel(ax, picture)

    add_legend_above(axes[0])
    axes[-1].set_xlabel(frequency_axis_label(pictures[0].shows_periods, pictures[0].step))
    return figure


def _draw_panel(ax: Axes, picture: Picture) -> None:
    """Draw the three curves of one combination, and label the cycles that stand out in it."""
    frequencies, power, background, threshold = picture.evidence
    positions = to_axis_units(2 * np.pi * frequencies, picture.shows_periods, picture.step)
    ax.loglog(positions, power, color=BLUE, linewidth=0.8, label="spectrum")
    ax.plot(positions, background, color=GREY, linewidth=1.6, label="red-noise background")
    ax.plot(positions, threshold, color=RED, linewidth=1, linestyle="--", label="threshold")

    lowest = np.log10(background.min()) - _MAX_DECADES_UNDER_BACKGROUND
    lowest = max(lowest, np.log10(min(power.min(), background.min())))
    highest = np.log10(max(power.max(), np.nanmax(threshold)))
    ax.set_ylim(10**lowest, 10 ** (highest + _HEADROOM * (highest - lowest)))
    ax.set_xlim(positions.min() / 1.15, positions.max() * 1.15)
    ax.set_ylabel(f"{picture.title}\npower")

    n_decades = np.ptp(np.log10(positions))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if n_decades < 3.5 else (1,)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())

    labelled: list[float] = []
    for point, label in picture.marks:
        place = np.log10(positions[point]) / n_decades
        if all(abs(place - other) > _MIN_LABEL_DISTANCE for other in labelled):
            labelled.append(place)
            ax.plot(positions[point], power[point], "o", color=RED, markersize=4)
            ax.annotate(
                label,
                (positions[point], power[point]),
                (0, 5),
                textcoords="offset points",
                horizontalalignment="center",
                fontsize="small",
            )
