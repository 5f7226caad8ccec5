"""Spectra, in the user's units."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from .._data.times.axis import TimeStep
from .._types import Array
from .canvas import INK, get_or_create_axes, named_lines

_MOST_POINTS = 40  # that each of several curves can have, and not hide the others


def axis_label(periods: bool, step: TimeStep | None) -> str:
    if step and not step[1]:
        return "period (1 / frequency)" if periods else "frequency (in the unit of fs)"
    if periods:
        return f"period ({step[1] if step else 'row'}s)"
    return f"frequency (cycles per {step[1] if step else 'step'})"


def abscissa(frequencies: Array, periods: bool, step: TimeStep | None) -> Array:
    """From angular frequencies per row."""
    turn = 2 * np.pi * (step[0] if step else 1)
    return turn / frequencies if periods else frequencies / turn


def draw_spectra(
    frequencies: Array,
    power: Array,
    names: list[str],
    log: bool,
    ax: Axes | None,
    periods: bool,
    step: TimeStep | None,
) -> Axes:
    peakedness = power.max(axis=0) / np.maximum(power.mean(axis=0), 5e-324)
    ax = get_or_create_axes(ax, 7.2)
    label, before = "power", len(ax.lines)
    named_lines(ax, abscissa(frequencies, periods, step), power, names, peakedness)
    width = len(power) // _MOST_POINTS | 1
    if len(names) > 1 and width > 1 and _is_ragged(power):
        label = f"power (in bold, the mean of {width} frequencies)"
        lowest = min(_draw_mean(ax, line, width) for line in list(ax.lines)[before:])
        power = power.clip(lowest / 3)
        ax.dataLim.y0 = power.min()  # a periodogram's dips would take most of the height
    _finish(ax, power, log, periods, step)
    ax.set(xlabel=axis_label(periods, step), ylabel=label)
    return ax


def _is_ragged(power: Array) -> bool:
    """Whether most ordinates differ from the next by half, as a periodogram's do."""
    pairs = np.sort([power[1:], power[:-1]], axis=0)
    return bool(np.mean(pairs[1] > 1.5 * pairs[0]) > 0.5)


def _draw_mean(ax: Axes, line: Line2D, width: int) -> float:
    """Fade a curve, and draw its moving average over it. Returns the lowest value of that."""
    padded = np.pad(line.get_ydata(), width // 2, "symmetric")
    mean = np.convolve(padded, np.ones(width) / width, "valid")
    (bold,) = ax.plot(line.get_xdata(), mean, zorder=line.get_zorder())
    bold.update_from(line)
    bold.set_linewidth(1.5 * line.get_linewidth())
    line.set(alpha=0.06, linewidth=0.5, zorder=1)
    return float(mean.min())


def draw_power(
    ax: Axes, frequencies: Array, power: Array, periods: bool = False, step: TimeStep | None = None
) -> None:
    ax.plot(abscissa(frequencies, periods, step), power, color=INK, linewidth=0.8)
    _finish(ax, power, True, periods, step)


def _finish(ax: Axes, power: Array, log: bool, periods: bool, step: TimeStep | None) -> None:
    if periods:
        ax.set_xscale("log")
        ax.margins(x=0.02)
        decades = np.log10(ax.dataLim.xmax / ax.dataLim.xmin)
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if decades < 2 else (1,)) if decades > 0.7 else MaxNLocator(4)
        )
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
    else:
        ax.set_xlim(0, 0.5 / (step[0] if step else 1))
    if log and power.max() > 0:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        if high < 30 * low:  # too few decades to label
            ax.yaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5)) if high > 4 * low else MaxNLocator(4)
            )
            ax.yaxis.set_major_formatter("{x:.3g}")
        ax.yaxis.set_minor_locator(NullLocator())  # nobody reads them, and they are slow to draw
