"""Plots of power spectra, against the frequency or the period in the user's unit of time.

Throughout, `frequencies` are angular and per row, `periods` tells whether the horizontal axis shows
the period, and `step` is the time from one row to the next, or None if that is not known.
"""

from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullLocator

from .._data.times.axis import TimeStep
from .._spectra.result import read_spectrum
from .._types import Array, Data
from .canvas import BLUE, get_or_create_axes
from .lines_and_bars import draw_named_lines

Frequencies = TypeVar("Frequencies", Array, float)

_MAX_DISTINCT_POINTS = 40  # that each of several curves can have without hiding the others
_RAGGED_RATIO = 1.5  # between neighbouring values of a spectrum, above which it counts as a jump
_SMALLEST_FLOAT = 5e-324  # stands in for a divisor of 0

# Ticks on a logarithmic axis stand at these multiples of the powers of ten.
_FINE_TICKS = (1, 2, 5)
_COARSE_TICKS = (1,)
_MIN_DECADES_FOR_FINE_TICKS = 0.7  # of periods; a narrower axis gets evenly spaced ticks
_MIN_DECADES_FOR_COARSE_TICKS = 2  # of periods
_MIN_RATIO_FOR_FINE_TICKS = 4  # of the highest power to the lowest; likewise
_MIN_RATIO_FOR_COARSE_TICKS = 30  # of the highest power to the lowest


def spectrum(
    mvspectrum_output: Data, log: bool = True, ax: Axes | None = None, *, periods: bool = False
) -> Axes:
    """Draw the spectrum of each series.

    Of more than ten series, the five with the most peaked spectra are named. Several ragged
    spectra are drawn faintly, under their moving averages.

    Parameters
    ----------
    mvspectrum_output : Spectrum, or (F, n, n) or (F,) array-like
        The result of `foreca.mvspectrum`, or an array of its shape.
    log : bool
        Use a logarithmic scale for the power.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    periods : bool
        Draw against the period, in place of the frequency.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.spectrum(foreca.mvspectrum(returns, "welch"))
    """
    # A Spectrum keeps its time step private, and passes it to `draw_spectra` itself.
    return read_spectrum(mvspectrum_output, "mvspectrum_output").plot(log, ax, periods=periods)


def draw_spectra(
    frequencies: Array,
    power: Array,
    names: list[str],
    log: bool,
    ax: Axes | None,
    periods: bool,
    step: TimeStep | None,
) -> Axes:
    """Draw a named curve for each column of the (F, n) `power`, and return the axes."""
    peakedness = power.max(axis=0) / np.maximum(power.mean(axis=0), _SMALLEST_FLOAT)
    ax = get_or_create_axes(ax, width=7.2)
    n_earlier_lines = len(ax.lines)
    positions = to_axis_units(frequencies, periods, step)
    draw_named_lines(ax, positions, power, names, priority=peakedness)

    y_label = "power"
    window = len(power) // _MAX_DISTINCT_POINTS
    if window % 2 == 0:
        window += 1  # so that the average is centred
    if len(names) > 1 and window > 1 and _is_ragged(power):
        y_label = f"power (in bold, the mean of {window} frequencies)"
        new_lines = list(ax.lines)[n_earlier_lines:]
        averages = [_overlay_moving_average(ax, line, window) for line in new_lines]
        # A periodogram's dips would take most of the height, so the axis ends a little below
        # the averages.
        lowest_average = min(float(average.min()) for average in averages)
        power = power.clip(min=lowest_average / 3)
        ax.dataLim.y0 = power.min()

    _format_frequency_axis(ax, periods, step)
    if log:
        _use_log_power_axis(ax, power)
    ax.set(xlabel=frequency_axis_label(periods, step), ylabel=y_label)
    return ax


def draw_power(
    ax: Axes, frequencies: Array, power: Array, periods: bool, step: TimeStep | None
) -> None:
    """Draw one (F,) spectrum on a logarithmic scale, and leave the axis labels to the caller."""
    ax.plot(to_axis_units(frequencies, periods, step), power, color=BLUE, linewidth=0.8)
    _format_frequency_axis(ax, periods, step)
    _use_log_power_axis(ax, power)


def to_axis_units(frequencies: Frequencies, periods: bool, step: TimeStep | None) -> Frequencies:
    """Convert angular frequencies per row to periods, or to cycles per unit of time."""
    scale = 2 * np.pi * _time_per_row(step)
    if periods:
        return scale / frequencies
    return frequencies / scale


def frequency_axis_label(periods: bool, step: TimeStep | None) -> str:
    """Return the label of an axis of periods or of frequencies, with its unit."""
    if step is None:
        return "period (rows)" if periods else "frequency (cycles per step)"
    _, unit = step
    if not unit:  # the step comes from a sampling rate, whose unit has no name
        return "period (1 / frequency)" if periods else "frequency (in the unit of fs)"
    return f"period ({unit}s)" if periods else f"frequency (cycles per {unit})"


def _time_per_row(step: TimeStep | None) -> float:
    """Return the time from one row to the next, in the unit of the axis."""
    return 1 if step is None else step[0]


def _is_ragged(power: Array) -> bool:
    """Tell whether most values of the spectra jump to the next, as those of a periodogram do."""
    smaller, larger = np.sort([power[1:], power[:-1]], axis=0)
    share_of_jumps = np.mean(larger > _RAGGED_RATIO * smaller)
    return bool(share_of_jumps > 0.5)


def _overlay_moving_average(ax: Axes, line: Line2D, window: int) -> Array:
    """Fade a curve, draw its moving average over it in bold, and return that average."""
    padded = np.pad(line.get_ydata(), window // 2, "symmetric")
    average = np.convolve(padded, np.ones(window) / window, "valid")
    (bold_line,) = ax.plot(line.get_xdata(), average, zorder=line.get_zorder())
    bold_line.update_from(line)
    bold_line.set_linewidth(1.5 * line.get_linewidth())
    line.set(alpha=0.06, linewidth=0.5, zorder=1)
    return average


def _format_frequency_axis(ax: Axes, periods: bool, step: TimeStep | None) -> None:
    """Make the horizontal axis logarithmic for periods, or linear up to the Nyquist frequency."""
    if not periods:
        ax.set_xlim(0, 0.5 / _time_per_row(step))
        return

    ax.set_xscale("log")
    ax.margins(x=0.02)
    decades = np.log10(ax.dataLim.xmax / ax.dataLim.xmin)
    locator: Locator
    if decades >= _MIN_DECADES_FOR_COARSE_TICKS:
        locator = LogLocator(subs=_COARSE_TICKS)
    elif decades > _MIN_DECADES_FOR_FINE_TICKS:
        locator = LogLocator(subs=_FINE_TICKS)
    else:
        locator = MaxNLocator(4)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")


def _use_log_power_axis(ax: Axes, power: Array) -> None:
    """Make the vertical axis logarithmic, unless there is no positive power to show on it."""
    has_power = power.max() > 0
    if not has_power:
        return

    ax.set_yscale("log")
    low, high = ax.get_ylim()
    if high < _MIN_RATIO_FOR_COARSE_TICKS * low:  # too few powers of ten to label only those
        if high > _MIN_RATIO_FOR_FINE_TICKS * low:
            ax.yaxis.set_major_locator(LogLocator(subs=_FINE_TICKS))
        else:
            ax.yaxis.set_major_locator(MaxNLocator(4))
        ax.yaxis.set_major_formatter("{x:.3g}")
    # Nobody reads the minor ticks, and they are slow to draw.
    ax.yaxis.set_minor_locator(NullLocator())
