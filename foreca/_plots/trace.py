"""The plot of one run of the search, iteration by iteration."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._data.times.indexes import times_from_index
from .._spectra.frequencies import angular_frequencies
from .._types import Array
from .canvas import BLUE, create_figure, prepare_time_axis
from .lines_and_bars import draw_named_lines
from .power import draw_power, frequency_axis_label

if TYPE_CHECKING:
    import pandas

    from .._r.runs import Run
    from .._r.weightvectors import OneWeightvector


def trace(run: "Run | OneWeightvector") -> Figure:
    """Draw the entropy and the weights at each iteration, and the final score with its spectrum.

    Parameters
    ----------
    run : Run or OneWeightvector
        The result of `foreca.em.one_weightvector`, or that of `foreca.one_weightvector`, whose
        winning run is drawn.

    Returns
    -------
    Figure
        A new figure with four panels.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> figure = foreca.plot.trace(foreca.one_weightvector(u))
    """
    # Only a OneWeightvector has a labelled score, so take the index before going to its run.
    index = getattr(run.score, "index", None)
    if hasattr(run, "estimate"):
        run = run.estimate

    figure = create_figure(11, 6.4)
    (entropy_ax, weights_ax), (score_ax, spectrum_ax) = figure.subplots(2, 2)
    _draw_iterations(entropy_ax, weights_ax, run)

    times = prepare_time_axis(score_ax, index, len(run.score))
    score_ax.plot(times, run.score, color=BLUE, linewidth=0.6)
    score_ax.set(xlabel="time", ylabel="score")

    _draw_score_spectrum(spectrum_ax, run, index)
    return figure


def _draw_iterations(entropy_ax: Axes, weights_ax: Axes, run: "Run") -> None:
    """Draw the entropy and the weights against the iteration."""
    iterations = np.arange(run.iterations + 1)
    entropy_ax.plot(iterations, run.h_trace, ".-", color=BLUE)
    entropy_ax.set(ylabel="entropy", title=f"Omega {run.omega_trace[0]:.2f}% to {run.omega:.2f}%")

    path = _undo_sign_flips(run.weightvector_trace)
    draw_named_lines(weights_ax, iterations, path, run.names, priority=np.abs(run.weightvector))
    weights_ax.set(ylabel="weight")

    for ax in (entropy_ax, weights_ax):
        ax.set_xlabel("iteration")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _undo_sign_flips(path: Array) -> Array:
    """Give each row of a path the sign that agrees with the next row. The last keeps its own.

    R's sign rule flips a vector whenever its first entry crosses zero, which would look like a
    jump in every weight.
    """
    products_with_next = (path[:-1] * path[1:]).sum(axis=1)
    flips = np.append(np.copysign(1, products_with_next), 1)
    signs = flips[::-1].cumprod()[::-1]  # each row takes all the flips that come after it
    aligned: Array = path * signs[:, np.newaxis]
    return aligned


def _draw_score_spectrum(ax: Axes, run: "Run", index: "pandas.Index[Any] | None") -> None:
    """Draw the spectrum of the final score, in the unit of the index if that holds times."""
    n_rows = len(run.score)
    n_freq = len(run.best_f)
    # The spectrum is either of the whole score, whose length may be odd, or of Welch's segments.
    n_fft = n_rows if n_rows // 2 == n_freq else 2 * n_freq
    times = times_from_index(index)
    step = None if times is None else times.unit
    draw_power(ax, angular_frequencies(n_fft), run.best_f, periods=False, step=step)
    ax.set(xlabel=frequency_axis_label(periods=False, step=step), ylabel="power")
