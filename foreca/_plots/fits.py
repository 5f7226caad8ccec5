"""Pictures of results: a fit, a run, the paper's scree plot, the significance test."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._data.labels import numbered_names
from .._data.moments import difference_covariance
from .._data.read import read_complete_table, read_panel
from .._data.rows import Rows
from .._data.times.indexes import times_from_index
from .._measures.omega import omega
from .._spectra.tapers import angular_frequencies
from .._threads import SERIAL
from .._types import Array
from .biplot import draw_biplot, sampled_scores
from .canvas import (
    ACCENT,
    GREEN,
    INK,
    MUTED,
    OMEGA,
    as_foreca_fit,
    get_or_create_axes,
    legend_above,
    named_bars,
    named_lines,
    new_figure,
    time_axis,
)
from .power import axis_label, draw_power

if TYPE_CHECKING:
    from .._analyses.sfa import SlowFeatures
    from .._analyses.significance import Significance
    from .._r.runs import Run
    from .._r.weightvectors import OneWeightvector

_MOST_BARS = 48


def overview(fit: Any, lag: int = 10, alpha: float = 0.05) -> Figure:
    """Biplots of ForeCs 1-2 and 3-4, and bars of Omega and p-values for ForeCs and series.

    Of more than 48 series or components, the 48 most forecastable are shown.

    Parameters
    ----------
    fit : ForecaFit or ForeCA
    lag, alpha
        Of the Ljung-Box test; see `ForecaFit.summary`.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> figure = foreca.plot.overview(foreca.foreca(returns, 4))
    """
    fit = as_foreca_fit(fit)
    summary = fit.summary(min(lag, max(read_panel(fit.scores, "omit").rows.lengths) - 1), alpha)
    components = numbered_names("ForeC", len(fit.omega))
    pairs = [(k, k + 1) for k in (0, 2) if k + 1 < len(components)]
    heights = [5.0] * bool(pairs) + [2.6, 2.8]
    figure = new_figure(12.5, sum(heights))
    grid = figure.add_gridspec(len(heights), 2, height_ratios=heights)
    scores = sampled_scores(fit)
    for column, pair in enumerate(pairs):
        ax = figure.add_subplot(grid[0, column if len(pairs) > 1 else slice(None)])
        draw_biplot(fit, scores, pair, ax, "correlations")
    for row, names, omegas, p_values, color in (
        (-2, components, summary.omega, summary.p_value, INK),
        (-1, fit.names, summary.omega_orig, summary.p_value_orig, MUTED),
    ):
        shown = np.sort(np.argsort(-np.asarray(omegas))[:_MOST_BARS])
        left, right = figure.add_subplot(grid[row, 0]), figure.add_subplot(grid[row, 1])
        named_bars(left, np.asarray(omegas)[shown], [names[k] for k in shown], color)
        left.set(ylabel=OMEGA, ylim=(0, 1.08 * np.nanmax([*fit.omega, *fit.omega_orig, 1e-3])))
        _draw_p_values(right, np.asarray(p_values)[shown], [names[k] for k in shown], alpha, color)
    return figure


def _draw_p_values(ax: Axes, p_values: Array, names: list[str], alpha: float, color: str) -> None:
    """As -log10 p, so that the smallest have the tallest bars."""
    named_bars(ax, -np.log10(np.maximum(p_values, 1e-12)), names, color)
    ax.axhline(-np.log10(alpha), color=ACCENT, linestyle="--", linewidth=1)
    ax.set_yticks(
        [0, 3, 6, 9, 12], ["1", "0.001", "1e-6", "1e-9", "\N{LESS-THAN OR EQUAL TO}1e-12"]
    )
    ax.set(ylabel="Ljung-Box p-value", ylim=(0, 12.5))


def trace(run: "Run | OneWeightvector") -> Figure:
    """Entropy and weights by iteration, the final score, and its spectrum.

    Parameters
    ----------
    run : Run or OneWeightvector

    Returns
    -------
    Figure

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> figure = foreca.plot.trace(foreca.one_weightvector(u))
    """
    index = getattr(run.score, "index", None)
    run = run.estimate if hasattr(run, "estimate") else run
    figure = new_figure(11, 6.4)
    (entropy, weights), (score, power) = figure.subplots(2, 2)
    steps = np.arange(run.iterations + 1)
    entropy.plot(steps, run.h_trace, ".-", color=INK)
    entropy.set(ylabel="entropy", title=f"Omega {run.omega_trace[0]:.2f}% to {run.omega:.2f}%")
    # R's sign rule flips a vector whenever its first entry crosses zero; undo that for the eye.
    path = run.weightvector_trace
    turns = np.r_[np.copysign(1, (path[:-1] * path[1:]).sum(axis=1)), 1]
    path = path * turns[::-1].cumprod()[::-1, None]
    named_lines(weights, steps, path, run.names, np.abs(run.weightvector))
    weights.set(ylabel="weight")
    for ax in (entropy, weights):
        ax.set_xlabel("iteration")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    score.plot(time_axis(score, index, len(run.score)), run.score, color=INK, linewidth=0.6)
    score.set(xlabel="time", ylabel="score")
    is_whole = len(run.score) // 2 == len(run.best_f)  # else it is of Welch's segments
    n_fft = len(run.score) if is_whole else 2 * len(run.best_f)
    step = times.unit if (times := times_from_index(index)) else None
    draw_power(power, angular_frequencies(n_fft), run.best_f, step=step)
    power.set(xlabel=axis_label(False, step), ylabel="power")
    return figure


def scree(fit: Any, ax: Axes | None = None) -> Axes:
    """Omega of the series, principal components, slow features and ForeCs, side by side.

    The series are sorted by Omega; each method keeps its own order. Each shows as many as
    the fit's rank, and SFA searches the same directions as the fit.

    Parameters
    ----------
    fit : ForecaFit or ForeCA
        Of one unbroken table. Its estimator rates them all.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.scree(foreca.foreca(returns, 4))
    """
    fit = as_foreca_fit(fit)
    if fit.n_omitted or read_panel(fit.series, "omit").n_omitted:
        raise ValueError("plot.scree needs a fit of one unbroken table, but this one has gaps")
    values = read_complete_table(fit.series, "plot.scree").rows.read()
    centred = values - np.asarray(fit.center)
    white = centred @ np.asarray(fit.whitening)

    def rated(scores: Array) -> Array:
        return np.asarray(omega(scores, fit.spectrum_control, fit.entropy_control))

    slowest = np.linalg.eigh(difference_covariance(Rows.from_array(white), 1, SERIAL))[1]
    principal = np.linalg.svd(centred, full_matrices=False)[0][:, : fit.rank]
    ax = get_or_create_axes(ax)
    for name, omegas, marker, color in (
        ("series", -np.sort(-np.asarray(fit.omega_orig))[: fit.rank], "o", MUTED),
        ("PCA", rated(principal), "s", GREEN),
        ("SFA", rated(white @ slowest), "^", ACCENT),
        ("ForeCA", np.asarray(fit.omega), "D", INK),
    ):
        places = np.arange(1, len(omegas) + 1)
        ax.plot(places, omegas, marker=marker, markersize=4, linewidth=1, color=color, label=name)
    ax.set(xlabel="component", ylabel=OMEGA)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_above(ax)
    return ax


def slow_features(result: "SlowFeatures", ax: Axes | None = None) -> Axes:
    """The `sdev` of each of the first 48 slow features, against that of white noise.

    Parameters
    ----------
    result : SlowFeatures
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.slow_features(foreca.sfa(returns))
    """
    slowness, ax = np.asarray(result.sdev)[:_MOST_BARS], get_or_create_axes(ax)
    named_bars(ax, slowness, numbered_names("SF", len(slowness)), INK)
    ax.axhline(0.5, color=ACCENT, linestyle="--", linewidth=1, label="white noise")
    ax.set(ylabel="sdev: 1 / variance of the differences")
    legend_above(ax)
    return ax


def significance(test: "Significance", ax: Axes | None = None) -> Axes:
    """Omega of each tested component against the band that noise reaches.

    Parameters
    ----------
    test : Significance
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.significance(foreca.significance(returns, n_surrogates=19))
    """
    omegas, ax = np.asarray(test.omega), get_or_create_axes(ax)
    places = np.arange(1, len(omegas) + 1)
    low, high = test.noise_omega.min(axis=1), np.quantile(test.noise_omega, 1 - test.alpha, axis=1)
    ax.use_sticky_edges = False
    band = f"noise, up to its {100 * (1 - test.alpha):g}% point"
    ax.bar(places, high - low, bottom=low, width=0.7, color=MUTED, alpha=0.45, label=band)
    passed = places <= test.n_forecastable
    for chosen, face, label in ((passed, INK, "forecastable"), (~passed, "white", "like noise")):
        if chosen.any():
            ax.plot(
                places[chosen], omegas[chosen], "o", color=INK, markerfacecolor=face, label=label
            )
    if len(places) <= 8:
        ax.set_xticks(places, numbered_names("ForeC", len(places)))
    else:
        ax.set_xlabel("component")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(ylabel=OMEGA, xlim=(0.3, len(places) + 0.7))
    legend_above(ax)
    return ax
