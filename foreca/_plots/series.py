"""The paper's views of single series: their course, autocorrelations and spectra."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._arguments import check_count
from .._data.labels import numbered_names
from .._data.read import read_complete_table, read_panel
from .._data.rows import Rows
from .._measures.ljung_box import autocorrelations
from .._measures.omega import omega
from .._options.controls import SpectrumLike, read_spectrum_control
from .._r.spectrum import estimate_spectrum
from .._report.text import escape_controls
from .._spectra.result import read_spectrum
from .._spectra.units import display_step, resolve_band
from .._types import Array, Data
from .canvas import ACCENT, AS_TYPED, INK, as_foreca_fit, new_figure, time_axis
from .power import axis_label, draw_power

_MOST_PANELS = 100


def series(
    data: Data,
    spectrum_control: SpectrumLike = None,
    max_lag: int | None = None,
    names: Sequence[str] | None = None,
    *,
    periods: bool = False,
) -> Figure:
    """A row for each series: its course with its Omega, its autocorrelations, its spectrum.

    Parameters
    ----------
    data : (T,), (T, n), or a ForecaFit or ForeCA for its components
    spectrum_control : SpectrumControl, dict or str, optional
    max_lag : int, optional
        10 log10(T) by default.
    names : sequence of str, optional
        In place of the column names.
    periods : bool
        Draw the spectra against the period.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import foreca
    >>> figure = foreca.plot.series(foreca.datasets.load_nottem(), "wosa")
    """
    if _is_fit(data := as_foreca_fit(data)):
        spectrum_control = spectrum_control or data.spectrum_control
        names, data = names or numbered_names("ForeC", len(data.omega)), data.scores
    panel = read_complete_table(data, "plot.series")
    control = read_spectrum_control(spectrum_control, {}, takes_band=True)
    control = resolve_band(control, panel.labels.time_step)
    step = display_step(control, panel.labels.time_step)
    names = panel.labels.names if names is None else names
    if len(names) != panel.labels.count:
        raise ValueError(f"there are {panel.labels.count} series, but {len(names)} names")
    correlations, values = _correlations(panel.rows, max_lag), panel.rows.read()
    omegas = omega(values, control)
    figure = new_figure(11, 0.7 + 1.7 * len(names))
    grid = figure.subplots(len(names), 3, squeeze=False, width_ratios=[2, 1, 1.3])
    for k, (course, lags, power) in enumerate(grid):
        times = time_axis(course, panel.labels.indexes[0], len(values), fs=control.fs)
        course.plot(times, values[:, k], color=INK, linewidth=0.6)
        course.margins(x=0)
        course.set_title(
            f"{escape_controls(names[k])}: Omega {omegas[k]:.2f}%",
            loc="left",
            fontsize=10,
            **AS_TYPED,
        )
        _draw_acf(lags, correlations[:, k], len(values))
        estimate = estimate_spectrum(values[:, k], control, normalize=False)
        draw_power(power, estimate.frequencies, estimate.values, periods, step)
    for ax, title in zip(grid[0, 1:], ("autocorrelation", "spectrum"), strict=True):
        ax.set_title(title, fontsize=10)
    for ax, label in zip(grid[-1], ("time", "lag", axis_label(periods, step)), strict=True):
        ax.set_xlabel(label)
    return figure


def spectrum(
    mvspectrum_output: Data, log: bool = True, ax: Axes | None = None, *, periods: bool = False
) -> Axes:
    """The spectrum of each series. Of more than ten, the five most peaked are named.

    Several ragged spectra are drawn faintly, under their moving averages.

    Parameters
    ----------
    mvspectrum_output : Spectrum, (F, n, n) or (F,)
    log : bool
        Use a logarithmic scale for power.
    ax : Axes, optional
    periods : bool
        Draw against the period, in place of the frequency.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.spectrum(foreca.mvspectrum(returns, "welch"))
    """
    return read_spectrum(mvspectrum_output, "mvspectrum_output").plot(log, ax, periods=periods)


def acf(data: Data, max_lag: int | None = None, ax: Axes | None = None) -> Figure | Axes:
    """Autocorrelations of each component of a fit, or of each series, with the 95% noise band.

    Parameters
    ----------
    data : ForecaFit, ForeCA, (T,) or (T, n)
    max_lag : int, optional
        10 log10(T) by default.
    ax : Axes, optional
        For a single series.

    Returns
    -------
    Figure, or `ax` if it was given

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.acf(foreca.foreca(returns, 4))
    """
    data = as_foreca_fit(data)
    is_fit = _is_fit(data)
    panel = read_panel(data.scores, "omit") if is_fit else read_panel(data)
    panel.check_length()
    names = numbered_names("ForeC", panel.labels.count) if is_fit else panel.labels.names
    correlations = _correlations(panel.rows, max_lag)
    if ax is not None and len(names) > 1:
        raise ValueError(f"one ax holds one series, but there are {len(names)}")
    axes = _acf_grid(correlations, panel.rows.count) if ax is None else [ax]
    for one, column, name in zip(axes, correlations.T, names, strict=True):
        _draw_acf(one, column, panel.rows.count)
        one.set_title(escape_controls(name), y=1, fontsize=10, **AS_TYPED)
    return cast(Figure, axes[0].figure) if ax is None else ax


def _is_fit(data: Data) -> bool:
    return hasattr(type(data), "weightvectors")


def _acf_grid(correlations: Array, n_obs: int) -> list[Axes]:
    """A panel for each column, all on one scale, with ticks along the outer edges."""
    count = correlations.shape[1]
    across = min(count, 4 if count <= 16 else 6)
    down = math.ceil(count / across)
    figure = new_figure(1 + 2.3 * across, 0.8 + 1.5 * down)
    figure.supxlabel("lag", fontsize=10)
    figure.supylabel("autocorrelation", fontsize=10)
    grid = figure.add_gridspec(down, across)
    first = figure.add_subplot(grid[0])
    axes = [first, *(figure.add_subplot(grid[k], sharey=first) for k in range(1, count))]
    # Set once here, or each panel would scale all the others again.
    shown = np.append(correlations, [-_band(n_obs), _band(n_obs)])
    low, high = np.nanmin(shown), np.nanmax(shown)
    first.set_ylim(low - (high - low) / 20, high + (high - low) / 20)
    for k, ax in enumerate(axes):
        ax.yaxis.set_visible(k % across == 0)
        ax.xaxis.set_visible(k + across >= count)
    return axes


def _correlations(rows: Rows, max_lag: int | None) -> Array:
    if rows.width > _MOST_PANELS:
        raise ValueError(f"{rows.width} panels would be unreadable: choose at most {_MOST_PANELS}")
    longest = max(rows.lengths) - 1
    if max_lag is None:
        max_lag = min(int(10 * math.log10(rows.count)), longest)
    return autocorrelations(rows, check_count(max_lag, "max_lag", 1, longest))[1:]


def _band(n_obs: int) -> float:
    return 1.96 / math.sqrt(n_obs)


def _draw_acf(ax: Axes, correlations: Array, n_obs: int) -> None:
    ax.axhspan(-_band(n_obs), _band(n_obs), color=ACCENT, alpha=0.15, linewidth=0)
    ax.axhline(0, color="black", linewidth=0.5)
    ax.vlines(np.arange(1, len(correlations) + 1), 0, correlations, color=INK, linewidth=1.4)
    ax.set_xlim(0, len(correlations) + 1)  # also for a constant series, which has no lines
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
