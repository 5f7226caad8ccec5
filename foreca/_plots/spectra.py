"""Spectra."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from .._spectra.operations import get_spectrum_from_mvspectrum
from .._spectra.spectrum import read_spectrum
from .._types import Array, Data
from .canvas import INK, given_or_new, named_lines

FREQUENCY = "frequency (cycles per step)"


def spectrum(mvspectrum_output: Data, log: bool = True, ax: Axes | None = None) -> Axes:
    """The spectrum of each series. Of more than ten, the five most peaked are named.

    Parameters
    ----------
    mvspectrum_output : Spectrum, (F, n, n) or (F,)
    log : bool
        Use a logarithmic scale for power.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.spectrum(foreca.mvspectrum(returns, "welch"))
    """
    estimate = read_spectrum(mvspectrum_output, "mvspectrum_output")
    power = get_spectrum_from_mvspectrum(estimate).reshape(len(estimate), -1)
    peakedness = power.max(axis=0) / np.maximum(power.mean(axis=0), 5e-324)
    ax = given_or_new(ax, 7.2)
    named_lines(ax, estimate.frequencies / (2 * np.pi), power, estimate.names, peakedness)
    _finish(ax, power, log)
    ax.set(xlabel=FREQUENCY, ylabel="power")
    return ax


def draw_power(ax: Axes, frequencies: Array, power: Array) -> None:
    ax.plot(frequencies / (2 * np.pi), power, color=INK, linewidth=0.8)
    _finish(ax, power, log=True)


def _finish(ax: Axes, power: Array, log: bool) -> None:
    ax.set_xlim(0, 0.5)
    if log and power.max() > 0:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        if high < 30 * low:  # too few decades to label, and the minor labels would collide
            ax.yaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5)) if high > 4 * low else MaxNLocator(4)
            )
            ax.yaxis.set_major_formatter("{x:.3g}")
        ax.yaxis.set_minor_formatter("")
