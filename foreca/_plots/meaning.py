"""What each component is: its course, its spectrum, and the series that it resembles."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._drawing.canvas import ACCENT, AS_TYPED, INK, fit_of, new_figure, time_axis
from .._drawing.power import PERIOD, draw_power
from .._inputs.arguments import check_count
from .._inputs.controls import SpectrumControl
from .._inputs.read import read_panel
from .._inputs.rows import Rows
from .._messages import printable
from .._spectra.plan import SpectrumPlan
from .._times.axis import duration_text
from .._types import Array

_MOST_ROWS = 1 << 17
_MOST_BARS, _LONGEST_NAME = 8, 28


def components(fit: Any, n_comp: int = 8) -> Figure:
    """A row for each component: its course, its spectrum with the period marked, and its
    strongest correlations with the series.

    The spectrum is of the whole of the longest stretch, with three sine tapers, so that it shows
    cycles longer than a Welch segment. Of very long data, the last 131,072 rows are drawn.

    Parameters
    ----------
    fit : ForecaFit or ForeCA
    n_comp : int
        Draw at most this many.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.components(foreca.foreca(returns))
    """
    fit = fit_of(fit)
    omega, share, periods = map(np.asarray, (fit.omega, fit.variance_share, fit.periods))
    count = min(check_count(n_comp, "n_comp", 1, 50), len(omega))
    whole = read_panel(fit.scores, "omit")
    scores, step = whole.last(_MOST_ROWS), whole.labels.time_step
    courses, stretch = _courses(scores.rows), _longest_stretch(scores.loaded(scores.rows))
    plan = SpectrumPlan.for_length(SpectrumControl("multitaper", n_taper=3), stretch.shape[1])
    power = plan.power(stretch[:count])
    index = scores.labels.indexes[0] if len(scores.rows.trials) == 1 else None

    figure = new_figure(12, 0.6 + 1.9 * count)
    grid = figure.subplots(count, 3, squeeze=False, width_ratios=[2.4, 1.3, 1])
    for k, (course, spectrum, bars) in enumerate(grid):
        course.plot(time_axis(course, index, len(courses)), courses[:, k], color=INK, linewidth=0.6)
        course.margins(x=0)
        title = f"ForeC{k + 1}: Omega {omega[k]:.2f}%, {share[k]:.1%} of the variance"
        course.set_title(title, loc="left", fontsize=10)
        draw_power(spectrum, plan.frequencies, power[k], periods=True)
        spectrum.set_title(f"period: {duration_text(periods[k], step)}", loc="left", fontsize=10)
        if np.isfinite(periods[k]):
            spectrum.axvline(periods[k], color=ACCENT, linestyle="--", linewidth=1, zorder=1)
        _draw_correlations(bars, np.asarray(fit.correlations)[:, k], fit.names)
    for ax, label in zip(grid[-1], ("time", PERIOD, "correlation"), strict=True):
        ax.set_xlabel(label)
    return figure


def _courses(rows: Rows) -> Array:
    """The trials end to end, with a row of NaN between them, where the line breaks."""
    gap = np.full((1, rows.width), np.nan)
    return np.concatenate([part for trial in rows.trials for part in (np.asarray(trial), gap)])[:-1]


def _longest_stretch(rows: Rows) -> Array:
    """(n, length), centred."""
    values = Rows(rows.trials, [rows.pieces[int(np.argmax(rows.lengths))]]).read()
    return np.ascontiguousarray((values - values.mean(axis=0)).T)


def _draw_correlations(ax: Axes, correlations: Array, names: list[str]) -> None:
    strongest = np.argsort(-np.nan_to_num(np.abs(correlations)), kind="stable")[:_MOST_BARS]
    values, places = correlations[strongest], np.arange(len(strongest))
    ax.barh(places, values, color=[ACCENT if value < 0 else INK for value in values])
    labels = [_shortened(printable(names[k])) for k in strongest]
    ax.set_yticks(places, labels, fontsize=8, **AS_TYPED)
    ax.axvline(0, color="black", linewidth=0.5)
    ax.set(xlim=(-1, 1), ylim=(len(places) - 0.4, -0.6), xticks=[-1, 0, 1])
    if len(names) > _MOST_BARS:
        ax.set_title(f"{_MOST_BARS} strongest of {len(names):,}", loc="left", fontsize=10)


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= 2 * half else f"{name[:half]}\N{HORIZONTAL ELLIPSIS}{name[-half:]}"
