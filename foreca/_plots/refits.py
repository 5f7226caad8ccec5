"""Pictures of many fits: through time, and across resamples."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from .._arguments import check_count
from .canvas import ACCENT, OMEGA, named_lines, new_figure, time_axis
from .meaning import draw_correlations

if TYPE_CHECKING:
    from .._analyses.bootstrap import Bootstrap
    from .._analyses.rolling import Rolling


def rolling(run: "Rolling", n_comp: int = 4) -> Figure:
    """Omega through time, and below it each component's correlations with the series.

    A window stands at its last row. A dotted line marks a similarity below 0.8.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    run : Rolling
    n_comp : int
        Draw at most this many.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.rolling(foreca.rolling(returns, window=500, step=20))
    """
    omega, similarity = np.asarray(run.omega), np.asarray(run.similarity)
    count = min(check_count(n_comp, "n_comp", 1, 50), omega.shape[1])
    figure = new_figure(10, 2.4 + 2 * count)
    top, *below = figure.subplots(1 + count, sharex=True)
    index, fs = getattr(run.scores, "index", None), run.spectrum_control.fs
    times = time_axis(top, index, len(run.scores), fs=fs)[run.last_rows]
    names, marker = [f"ForeC{k + 1}" for k in range(count)], "." if len(times) < 20 else ""
    named_lines(top, times, omega[:, :count], names, -np.arange(count), marker)
    is_change = similarity[:, :count] < 0.8
    key = ". A dotted line marks a change" * bool(is_change.any())
    top.set(ylabel=OMEGA, title=f"Windows of {run.window:,} rows, each at its last{key}")
    for k, ax in enumerate(below):
        correlations = run.correlations[:, :, k]
        strengths = np.nansum(np.abs(correlations), axis=0)
        named_lines(ax, times, correlations, run.names, strengths, marker)
        ax.vlines(times[is_change[:, k]], -1, 1, ACCENT, "dotted", linewidth=0.8)
        ax.axhline(0, color="black", linewidth=0.5)
        ax.set(ylim=(-1.05, 1.05), ylabel=f"correlation with {names[k]}")
    return figure


def bootstrap(errors: "Bootstrap", n_comp: int = 4) -> Figure:
    """Each component's strongest correlations with the series, with 90% error bars.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    errors : Bootstrap
    n_comp : int
        Draw at most this many.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.bootstrap(foreca.bootstrap(returns))
    """
    stability, correlations = np.asarray(errors.stability), np.asarray(errors.fit.correlations)
    count, names = min(check_count(n_comp, "n_comp", 1, 50), len(stability)), errors.fit.names
    reach, most = 1.645 * np.asarray(errors.correlations_se), min(len(names), 16)
    figure = new_figure(1 + 3.4 * count, 1.6 + 0.25 * most)
    for k, ax in enumerate(figure.subplots(1, count, squeeze=False)[0]):
        shown = draw_correlations(ax, correlations[:, k], names, most)
        bars = correlations[shown, k], np.arange(most), None, reach[shown, k]
        ax.errorbar(*bars, fmt="none", color="black", capsize=2, linewidth=1)
        part = ax.get_title("left") and f"\n{ax.get_title('left')}"
        ax.set_title(f"ForeC{k + 1}: stability {stability[k]:.2f}{part}", loc="left", fontsize=10)
        ax.set_xlabel("correlation, with 90% interval")
    return figure
