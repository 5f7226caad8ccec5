"""Spectra."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from .._types import Array
from .canvas import INK, given_or_new, named_lines

FREQUENCY = "frequency (cycles per step)"
PERIOD = "period (rows)"


def draw_spectra(
    frequencies: Array, power: Array, names: list[str], log: bool, ax: Axes | None, periods: bool
) -> Axes:
    peakedness = power.max(axis=0) / np.maximum(power.mean(axis=0), 5e-324)
    ax = given_or_new(ax, 7.2)
    named_lines(ax, _abscissa(frequencies, periods), power, names, peakedness)
    _finish(ax, power, log, periods)
    ax.set(xlabel=PERIOD if periods else FREQUENCY, ylabel="power")
    return ax


def draw_power(ax: Axes, frequencies: Array, power: Array, periods: bool = False) -> None:
    ax.plot(_abscissa(frequencies, periods), power, color=INK, linewidth=0.8)
    _finish(ax, power, log=True, periods=periods)


def _abscissa(frequencies: Array, periods: bool) -> Array:
    return 2 * np.pi / frequencies if periods else frequencies / (2 * np.pi)


def _finish(ax: Axes, power: Array, log: bool, periods: bool) -> None:
    if periods:
        ax.set_xscale("log")
        ax.margins(x=0.02)
        decades = np.log10(ax.dataLim.xmax / 2)
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
    else:
        ax.set_xlim(0, 0.5)
    if log and power.max() > 0:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        if high < 30 * low:  # too few decades to label
            ax.yaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5)) if high > 4 * low else MaxNLocator(4)
            )
            ax.yaxis.set_major_formatter("{x:.3g}")
        ax.yaxis.set_minor_locator(NullLocator())  # nobody reads them, and they are slow to draw
