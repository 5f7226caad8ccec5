"""The paper's view of single series: each over time, with its autocorrelations and its spectrum."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from .._data.labels import numbered_names
from .._data.read import read_complete_table
from .._measures.omega import omega
from .._options.controls import SpectrumLike
from .._options.read_controls import read_spectrum_control
from .._r.spectrum import estimate_spectrum
from .._report.text import escape_controls
from .._spectra.units import display_step, resolve_band
from .._types import Data
from .autocorrelations import compute_acf, draw_acf
from .canvas import BLUE, LITERAL_TEXT, create_figure, prepare_time_axis
from .inputs import as_foreca_fit, has_components
from .power import draw_power, frequency_axis_label

if TYPE_CHECKING:
    from .._estimator.transformer import ForeCA
    from .._fit.result import ForecaFit


def series(
    data: "ForecaFit | ForeCA | Data",
    spectrum_control: SpectrumLike = None,
    max_lag: int | None = None,
    names: Sequence[str] | None = None,
    *,
    periods: bool = False,
) -> Figure:
    """Draw each series over time with its Omega, beside its autocorrelations and its spectrum.

    Parameters
    ----------
    data : (T,) or (T, n) array-like, ForecaFit or ForeCA
        The series to draw, as one table without gaps, or else a result or a fitted estimator,
        whose components are drawn. There may be at most 100.
    spectrum_control : SpectrumControl, dict or str, optional
        How to estimate the spectra and Omega: the name of a method, or the settings of a
        `SpectrumControl`. The default is the estimator of the fit, or for plain series the raw
        periodogram.
    max_lag : int, optional
        The largest lag of the autocorrelations, in rows. The default is 10 log10(T).
    names : sequence of str, optional
        A name for each series, in place of the names of the columns.
    periods : bool
        Draw the spectra against the period, in place of the frequency.

    Returns
    -------
    Figure
        A new figure with a row of three panels for each series.

    Examples
    --------
    >>> import foreca
    >>> figure = foreca.plot.series(foreca.datasets.load_nottem(), "wosa")
    """
    source: Data = as_foreca_fit(data)
    if has_components(source):
        if not spectrum_control:
            spectrum_control = source.spectrum_control
        if not names:
            names = numbered_names("ForeC", len(source.omega))
        source = source.scores

    panel = read_complete_table(source, "plot.series").as_tables()
    control, _ = read_spectrum_control(series, spectrum_control, {}, data=source, accepts_band=True)
    control = resolve_band(control, panel.labels.time_step)
    step = display_step(control, panel.labels.time_step)
    if names is None:
        names = panel.labels.names
    if len(names) != panel.labels.count:
        raise ValueError(f"there are {panel.labels.count} series, but {len(names)} names")

    correlations = compute_acf(panel.rows, max_lag)
    values = panel.rows.read()
    omegas = np.asarray(omega(values, control))

    figure = create_figure(11, 0.7 + 1.7 * len(names))
    grid = figure.subplots(len(names), 3, squeeze=False, width_ratios=[2, 1, 1.3])
    for k, (series_ax, acf_ax, spectrum_ax) in enumerate(grid):
        times = prepare_time_axis(series_ax, panel.labels.indexes[0], len(values), fs=control.fs)
        series_ax.plot(times, values[:, k], color=BLUE, linewidth=0.6)
        series_ax.margins(x=0)
        title = f"{escape_controls(names[k])}: Omega {omegas[k]:.2f}%"
        series_ax.set_title(title, loc="left", fontsize=10, **LITERAL_TEXT)

        draw_acf(acf_ax, correlations[:, k], len(values))

        estimate = estimate_spectrum(values[:, k], control, normalize=False)
        draw_power(spectrum_ax, estimate.frequencies, estimate.values, periods, step)

    grid[0, 1].set_title("autocorrelation", fontsize=10)
    grid[0, 2].set_title("spectrum", fontsize=10)
    x_labels = ("time", "lag", frequency_axis_label(periods, step))
    for ax, label in zip(grid[-1], x_labels, strict=True):
        ax.set_xlabel(label)
    return figure
