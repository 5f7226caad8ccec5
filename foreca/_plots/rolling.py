"""The plot of how the components change from one window of time to the next."""

import numpy as np
from matplotlib.figure import Figure

from .._analyses.rolling import MIN_SIMILARITY, Rolling
from .._data.labels import numbered_names
from .canvas import OMEGA_LABEL, RED, create_figure, prepare_time_axis
from .inputs import count_shown_components
from .lines_and_bars import draw_named_lines

_MAX_MARKED_WINDOWS = 19  # more are drawn as lines without a dot at each window


def rolling(run: Rolling, n_comp: int = 4) -> Figure:
    """Draw Omega through time, and below it each component's correlations with the series.

    Each window is drawn at the time of its last row. A dotted line marks a window in which the
    similarity of a component to its predecessor is below 0.8.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    run : Rolling
        The result of `foreca.rolling`.
    n_comp : int
        Draw at most this many components, from the first.

    Returns
    -------
    Figure
        A new figure with a panel for Omega, and one for each component.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.rolling(foreca.rolling(returns, window=500, step=20))
    """
    omegas = np.asarray(run.omega)
    n_shown = count_shown_components(n_comp, omegas.shape[1])
    names = numbered_names("ForeC", n_shown)
    has_changed = np.asarray(run.similarity)[:, :n_shown] < MIN_SIMILARITY

    figure = create_figure(10, 2.4 + 2 * n_shown)
    omega_ax, *correlation_axes = figure.subplots(1 + n_shown, sharex=True)
    index = getattr(run.scores, "index", None)
    row_times = prepare_time_axis(omega_ax, index, len(run.scores), fs=run.spectrum_control.fs)
    times = row_times[run.last_rows]
    marker = "." if len(times) <= _MAX_MARKED_WINDOWS else ""

    earliest_first = -np.arange(n_shown)
    draw_named_lines(omega_ax, times, omegas[:, :n_shown], names, earliest_first, marker)
    title = f"Windows of {run.window:,} rows, each at its last"
    if has_changed.any():
        title += ". A dotted line marks a change"
    omega_ax.set(ylabel=OMEGA_LABEL, title=title)

    for k, ax in enumerate(correlation_axes):
        correlations = run.correlations[:, :, k]
        strengths = np.nansum(np.abs(correlations), axis=0)
        draw_named_lines(ax, times, correlations, run.names, strengths, marker)
        ax.vlines(times[has_changed[:, k]], -1, 1, colors=RED, linestyles="dotted", linewidth=0.8)
        ax.axhline(0, color="black", linewidth=0.5)
        ax.set(ylim=(-1.05, 1.05), ylabel=f"correlation with {names[k]}")
    return figure
