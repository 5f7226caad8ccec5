"""What each component is: its course, its spectrum, and the series that it resembles."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._arguments import check_count
from .._data.read import read_panel
from .._data.rows import Rows
from .._data.times.axis import format_duration
from .._options.controls import SpectrumControl
from .._report.text import escape_controls
from .._spectra.band import band_pass
from .._spectra.plan import SpectrumPlan
from .._spectra.units import band_edges, display_step
from .._types import Array
from .canvas import ACCENT, AS_TYPED, INK, as_foreca_fit, new_figure, time_axis
from .power import abscissa, axis_label, draw_power

_MOST_ROWS = 1 << 17
_SWINGS_SHOWN = 80
_MOST_BARS, _LONGEST_NAME = 8, 28


def components(fit: Any, n_comp: int = 8) -> Figure:
    """A row for each component: its course, its spectrum with the period marked, and its
    strongest correlations with the series.

    The spectrum is of the whole of the longest stretch, with three sine tapers, so that it shows
    cycles longer than a Welch segment. Of very long data, the last 131,072 rows are drawn.
    A course opens on as many of its last rows as can be told apart. After a fit within a band,
    only that part of the course and of the spectrum is shown.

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
    fit = as_foreca_fit(fit)
    omega, share = np.asarray(fit.omega), np.asarray(fit.variance_share)
    count, control = min(check_count(n_comp, "n_comp", 1, 50), len(omega)), fit.spectrum_control
    periods = np.asarray(fit.periods) * (control.fs or 1)  # in rows
    whole = read_panel(fit.scores, "omit")
    scores, step = whole.last(_MOST_ROWS).in_memory(), display_step(control, whole.labels.time_step)
    stretch = _longest_stretch(scores.rows)
    plan = SpectrumPlan.for_length(SpectrumControl("multitaper", n_taper=3), stretch.shape[1])
    low, high = 2 * np.pi * np.array(band_edges(control))
    shown = slice(
        max(plan.frequencies.searchsorted(low) - 1, 0), plan.frequencies.searchsorted(high) + 1
    )
    frequencies, power = plan.frequencies[shown], plan.power(stretch[:count])[:, shown]
    courses, by_period = _courses(scores.rows, control), not control.fs
    index = scores.labels.indexes[0] if len(scores.rows.trials) == 1 else None
    first = whole.rows.count - scores.rows.count if control.fs else 0

    figure = new_figure(12, 0.6 + 1.9 * count)
    grid = figure.subplots(count, 3, squeeze=False, width_ratios=[2.4, 1.3, 1])
    for k, (course, spectrum, bars) in enumerate(grid):
        times = time_axis(course, index, len(courses), first, control.fs)
        course.plot(times, courses[:, k], color=INK, linewidth=0.6)
        course.margins(x=0)
        title = f"ForeC{k + 1}: Omega {omega[k]:.2f}%, {share[k]:.1%} of the variance"
        if (readable := _readable_rows(courses[:, k])) < len(courses):
            course.set_xlim(times[-readable], times[-1])
            title += f"; the last {readable:,} rows"
        course.set_title(title, loc="left", fontsize=10)
        draw_power(spectrum, frequencies, power[k], by_period, step)
        if not by_period:
            spectrum.set_xlim(abscissa(np.array([low, high]), False, step))
        title = f"period: {format_duration(periods[k], step)}"
        if np.isfinite(periods[k]):
            place = abscissa(2 * np.pi / periods[k], by_period, step)
            spectrum.axvline(place, color=ACCENT, linestyle="--", linewidth=1, zorder=1)
            title += "" if by_period else f", frequency: {place:.4g}"
        spectrum.set_title(title, loc="left", fontsize=10)
        draw_correlations(bars, np.asarray(fit.correlations)[:, k], fit.names)
    for ax, label in zip(
        grid[-1], ("time", axis_label(by_period, step), "correlation"), strict=True
    ):
        ax.set_xlabel(label)
    return figure


def _courses(rows: Rows, control: SpectrumControl) -> Array:
    """The trials end to end, with a row of NaN between them, where the line breaks."""
    gap = np.full((1, rows.width), np.nan)
    courses = np.concatenate([part for trial in rows.trials for part in (trial, gap)])[:-1]
    if control.band:
        courses[~np.isnan(courses).any(axis=1)] = band_pass(rows, control)
    return courses


def _readable_rows(course: Array) -> int:
    """The last so many have few enough swings. Noise that rides on a slow course does not count."""
    is_high = course - np.nanmean(course) > np.nanstd(course) / 2
    is_low = np.nanmean(course) - course > np.nanstd(course) / 2
    far = np.flatnonzero(is_high | is_low)
    swings = far[1:][np.diff(is_high[far])]
    return len(course) - swings[-_SWINGS_SHOWN] if len(swings) > 2 * _SWINGS_SHOWN else len(course)


def _longest_stretch(rows: Rows) -> Array:
    """(n, length), centred."""
    values = Rows(rows.trials, [rows.pieces[int(np.argmax(rows.lengths))]]).read()
    return np.ascontiguousarray((values - values.mean(axis=0)).T)


def draw_correlations(
    ax: Axes, correlations: Array, names: list[str], most: int = _MOST_BARS
) -> Array:
    """Returns the series that are shown, from the top."""
    strongest = np.argsort(-np.nan_to_num(np.abs(correlations)), kind="stable")[:most]
    values, places = correlations[strongest], np.arange(len(strongest))
    ax.barh(places, values, color=[ACCENT if value < 0 else INK for value in values])
    labels = [_shortened(escape_controls(names[k])) for k in strongest]
    ax.set_yticks(places, labels, fontsize=8, **AS_TYPED)
    ax.axvline(0, color="black", linewidth=0.5)
    ax.set(xlim=(-1, 1), ylim=(len(places) - 0.4, -0.6), xticks=[-1, 0, 1])
    if len(names) > most:
        ax.set_title(f"{most} strongest of {len(names):,}", loc="left", fontsize=10)
    return strongest


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= 2 * half else f"{name[:half]}\N{HORIZONTAL ELLIPSIS}{name[-half:]}"
