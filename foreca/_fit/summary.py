"""R's summary of a fit: Omega and the Ljung-Box test."""

import numpy as np

from .._arguments import check_count, check_number
from .._data.panel import Panel
from .._data.rows import Rows
from .._measures.ljung_box import ljung_box
from .._report.tables import Printable
from .._types import R_OMEGA, IntArray, Vector, public_record
from .cautions import diagnose_model
from .model import Model


@public_record
class Summary(Printable):
    """The result of `ForecaFit.summary`. It prints as two tables.

    Attributes
    ----------
    p_value, p_value_orig
        The Ljung-Box p-values of the components, and of the series.
    omega, omega_univ, omega_orig
        The Omega of the components (twice, as in R), and of the series.
    selected : ndarray of int
        The components, counted from 0, whose p-value is below `alpha`.
    lag : int
        The number of autocorrelations in the test.
    alpha : float
        The level of the test.
    """

    p_value: Vector
    p_value_orig: Vector
    omega: Vector
    omega_univ: Vector
    omega_orig: Vector
    selected: IntArray
    lag: int
    alpha: float
    _series_names: list[str]
    _cautions: list[str]

    Omega = R_OMEGA


def check_ljung_box_options(rows: Rows, lag: int, alpha: float) -> tuple[int, float]:
    """Check the lag and the level of a Ljung-Box test on these rows."""
    lag = check_count(lag, "lag", 1, max(rows.lengths) - 1)
    return lag, check_number(alpha, "alpha", 0, 1, "()")


def make_summary(model: Model, series: Panel, scores: Panel, lag: int, alpha: float) -> Summary:
    """Test the cleaned series and their scores for autocorrelation."""
    lag, alpha = check_ljung_box_options(series.rows, lag, alpha)
    if series.lazy:  # side by side, so that one pass serves both
        both = np.concatenate([series.rows.trials[0], scores.rows.trials[0]], axis=1)
        p_of_both = ljung_box(Rows([both], series.rows.pieces), lag)
        p_of_series, p_of_scores = np.split(p_of_both, [series.labels.count])
    else:
        p_of_series = ljung_box(series.rows, lag)
        p_of_scores = ljung_box(scores.rows, lag)

    omega = scores.labels.vector(model.components.omega.copy())
    return Summary(
        p_value=scores.labels.vector(p_of_scores),
        p_value_orig=model.labels.vector(p_of_series),
        omega=omega,
        omega_univ=omega,
        omega_orig=model.labels.vector(model.omega_orig.copy()),
        selected=np.flatnonzero(p_of_scores < alpha),
        lag=lag,
        alpha=alpha,
        _series_names=model.labels.names,
        _cautions=[caution.as_lines() for caution in diagnose_model(model)],
    )
