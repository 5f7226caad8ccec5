"""The paper's scree plot, which compares ForeCA with PCA, SFA and the series themselves."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._data.moments import difference_covariance
from .._data.read import read_complete_table, read_panel
from .._data.rows import Rows
from .._measures.omega import omega
from .._threads import SERIAL
from .._types import Array
from .canvas import BLUE, GREEN, GREY, OMEGA_LABEL, RED, add_legend_above, get_or_create_axes
from .inputs import as_foreca_fit

if TYPE_CHECKING:
    from .._estimator.transformer import ForeCA
    from .._fit.result import ForecaFit


def scree(fit: "ForecaFit | ForeCA", ax: Axes | None = None) -> Axes:
    """Draw Omega of the series, the principal components, the slow features and the ForeCs.

    The series are sorted by Omega, while each method keeps its own order. Of the series, the
    principal components and the slow features, as many are shown as the fit's rank. SFA searches
    the same directions as the fit.

    Parameters
    ----------
    fit : ForecaFit or ForeCA
        The result or the fitted estimator, of one table without gaps. Every Omega comes from its
        estimator of the spectrum.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> ax = foreca.plot.scree(foreca.foreca(returns, 4))
    """
    result: ForecaFit = as_foreca_fit(fit)
    if result.n_omitted or read_panel(result.series, "omit").n_omitted:
        raise ValueError("plot.scree needs a fit of one unbroken table, but this one has gaps")
    values = read_complete_table(result.series, "plot.scree").rows.read()
    centred = values - np.asarray(result.center)

    slow_scores = _slow_feature_scores(centred @ np.asarray(result.whitening))
    principal_scores = np.linalg.svd(centred, full_matrices=False).U[:, : result.rank]
    # Sorting the negatives keeps the NaN of a constant series at the end.
    series_omegas = -np.sort(-np.asarray(result.omega_orig))

    ax = get_or_create_axes(ax)
    curves = (
        ("series", series_omegas[: result.rank], "o", GREY),
        ("PCA", _estimate_omegas(principal_scores, result), "s", GREEN),
        ("SFA", _estimate_omegas(slow_scores, result), "^", RED),
        ("ForeCA", np.asarray(result.omega), "D", BLUE),
    )
    for name, omegas, marker, color in curves:
        numbers = np.arange(1, len(omegas) + 1)
        ax.plot(numbers, omegas, marker=marker, markersize=4, linewidth=1, color=color, label=name)
    ax.set(xlabel="component", ylabel=OMEGA_LABEL)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend_above(ax)
    return ax


def _slow_feature_scores(whitened: Array) -> Array:
    """Return the slow features of (T, rank) whitened series as columns, slowest first."""
    lag = 1
    covariance = difference_covariance(Rows.from_array(whitened), lag, SERIAL)
    scores: Array = whitened @ np.linalg.eigh(covariance).eigenvectors
    return scores


def _estimate_omegas(scores: Array, fit: "ForecaFit") -> Array:
    """Return Omega of each column, estimated with the settings of the fit."""
    return np.asarray(omega(scores, fit.spectrum_control, fit.entropy_control))
