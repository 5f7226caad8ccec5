"""The plot of each component's time series, its spectrum, and the series that it resembles."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._data.read import read_panel
from .._data.rows import Rows
from .._data.times.axis import TimeStep, format_duration
from .._options.controls import SpectrumControl
from .._spectra.baseband import band_pass
from .._spectra.plan import SpectrumPlan
from .._spectra.units import band_edges, display_step
from .._types import Array
from .canvas import BLUE, RED, create_figure, prepare_time_axis
from .inputs import as_foreca_fit, count_shown_components
from .lines_and_bars import draw_correlation_bars
from .power import draw_power, frequency_axis_label, to_axis_units

if TYPE_CHECKING:
    from .._estimator.transformer import ForeCA
    from .._fit.result import ForecaFit

_MAX_ROWS = 131_072  # of longer data, only the last rows are drawn
_MAX_CORRELATIONS = 8  # bars for each component
_N_TAPERS = 3  # sine tapers in the estimate of each spectrum
_MAX_READABLE_SWINGS = 160  # between high and low; a score with more is not shown whole
_N_SWINGS_SHOWN = 80  # at the end of such a score


def components(fit: "ForecaFit | ForeCA", n_comp: int = 8) -> Figure:
    """Draw each component over time, its spectrum, and its strongest correlations with the series.

    The time axis opens on as many of the last rows as can be told apart. Of very long data, only
    the last 131,072 rows are drawn at all.

    The spectrum has the component's period marked. It is estimated from the whole of the longest
    stretch without gaps, with three sine tapers, so that it shows cycles that are longer than a
    Welch segment. After a fit within a band, both panels show only the part within the band.

    Parameters
    ----------
    fit : ForecaFit or ForeCA
        The result or the fitted estimator.
    n_comp : int
        Draw at most this many components, from the first.

    Returns
    -------
    Figure
        A new figure with a row of three panels for each component.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.components(foreca.foreca(returns))
    """
    result: ForecaFit = as_foreca_fit(fit)
    control = result.spectrum_control
    omegas = np.asarray(result.omega)
    shares = np.asarray(result.variance_share)
    correlations = np.asarray(result.correlations)
    n_shown = count_shown_components(n_comp, len(omegas))
    periods_in_rows = np.asarray(result.periods)
    if control.fs:
        periods_in_rows = periods_in_rows * control.fs

    all_scores = read_panel(result.scores, "omit")
    scores = all_scores.last(_MAX_ROWS).in_memory()
    step = display_step(control, all_scores.labels.time_step)
    index = scores.labels.indexes[0] if len(scores.rows.trials) == 1 else None
    first_row = all_scores.rows.count - scores.rows.count if control.fs else 0

    edges = 2 * np.pi * np.array(band_edges(control))  # as angular frequencies
    frequencies, power = _estimate_spectra(scores.rows, n_shown, edges)
    joined_scores = _join_trials(scores.rows, control)
    # With a sampling rate the spectra are drawn against the frequency, and else against the period.
    by_period = not control.fs

    figure = create_figure(12, 0.6 + 1.9 * n_shown)
    grid = figure.subplots(n_shown, 3, squeeze=False, width_ratios=[2.4, 1.3, 1])
    for k, (score_ax, spectrum_ax, correlation_ax) in enumerate(grid):
        times = prepare_time_axis(score_ax, index, len(joined_scores), first_row, control.fs)
        title = f"ForeC{k + 1}: Omega {omegas[k]:.2f}%, {shares[k]:.1%} of the variance"
        if control.band:
            title += "; filtered to the band"
        _draw_score(score_ax, times, joined_scores[:, k], title)

        draw_power(spectrum_ax, frequencies, power[k], by_period, step)
        if not by_period:
            spectrum_ax.set_xlim(to_axis_units(edges, by_period, step))
        _mark_period(spectrum_ax, periods_in_rows[k], by_period, step)

        draw_correlation_bars(correlation_ax, correlations[:, k], result.names, _MAX_CORRELATIONS)

    x_labels = ("time", frequency_axis_label(by_period, step), "correlation")
    for ax, label in zip(grid[-1], x_labels, strict=True):
        ax.set_xlabel(label)
    return figure


def _estimate_spectra(scores: Rows, n_comp: int, edges: Array) -> tuple[Array, Array]:
    """Return angular frequencies (F,), and the power (n_comp, F) of the first components at them.

    The frequencies reach just beyond the two `edges`, so that a curve spans the whole band.
    """
    stretch = _read_longest_stretch(scores)
    control = SpectrumControl("multitaper", n_taper=_N_TAPERS)
    plan = SpectrumPlan.for_length(control, stretch.shape[1])
    low, high = edges
    start = max(plan.frequencies.searchsorted(low) - 1, 0)
    stop = plan.frequencies.searchsorted(high) + 1
    return plan.frequencies[start:stop], plan.power(stretch[:n_comp])[:, start:stop]


def _read_longest_stretch(scores: Rows) -> Array:
    """Return the longest stretch without gaps, centred, with shape (n_comp, length)."""
    longest = scores.pieces[int(np.argmax(scores.lengths))]
    values = Rows(scores.trials, [longest]).read()
    centred = values - values.mean(axis=0)
    return np.ascontiguousarray(centred.T)


def _join_trials(scores: Rows, control: SpectrumControl) -> Array:
    """Return the trials end to end, filtered to the band if there is one.

    A row of NaN stands between each two trials, so that the drawn line breaks there.
    """
    separator = np.full((1, scores.width), np.nan)
    parts = []
    for trial in scores.trials:
        parts += [trial, separator]
    joined = np.concatenate(parts[:-1])
    if control.band:
        is_complete = ~np.isnan(joined).any(axis=1)
        joined[is_complete] = band_pass(scores, control)
    return joined


def _draw_score(ax: Axes, times: Array, score: Array, title: str) -> None:
    """Draw a whole score, and narrow the view to its end if it swings too often to be read."""
    ax.plot(times, score, color=BLUE, linewidth=0.6)
    ax.margins(x=0)
    n_readable = _count_readable_rows(score)
    if n_readable < len(score):
        ax.set_xlim(times[-n_readable], times[-1])
        title += f"; the last {n_readable:,} rows"
    ax.set_title(title, loc="left", fontsize=10)


def _count_readable_rows(score: Array) -> int:
    """Return how many of the last rows of a score hold few enough swings to be told apart.

    A swing leads from half a standard deviation below the mean to as far above it, or back. Small
    noise that rides on a slow cycle thus does not count.
    """
    deviations = score - np.nanmean(score)
    threshold = np.nanstd(score) / 2
    is_high = deviations > threshold
    is_low = deviations < -threshold
    extreme_rows = np.flatnonzero(is_high | is_low)
    changes_side = np.diff(is_high[extreme_rows])
    swing_ends = extreme_rows[1:][changes_side]
    if len(swing_ends) <= _MAX_READABLE_SWINGS:
        return len(score)
    return len(score) - int(swing_ends[-_N_SWINGS_SHOWN])


def _mark_period(ax: Axes, period_in_rows: float, by_period: bool, step: TimeStep | None) -> None:
    """Give a component's period in the title of its spectrum, and mark it if it is finite."""
    title = f"period: {format_duration(period_in_rows, step)}"
    if np.isfinite(period_in_rows):
        position = to_axis_units(2 * np.pi / period_in_rows, by_period, step)
        ax.axvline(position, color=RED, linestyle="--", linewidth=1, zorder=1)
        if not by_period:
            title += f", frequency: {position:.4g}"
    ax.set_title(title, loc="left", fontsize=10)
