"""R's summary of a fit: Omega and the Ljung-Box test."""

import numpy as np

from .._arguments import check_count, check_number
from .._data.labels import numbered_names
from .._data.panel import Panel
from .._data.rows import Rows
from .._measures.ljung_box import ljung_box
from .._report.printouts.fit import cautions_of
from .._report.tables import Printable, Table
from .._report.text import format_p_value
from .._types import R_OMEGA, Array, Labelled, public_record
from .model import Model


@public_record
class Summary(Printable):
    """The result of `ForecaFit.summary`. It prints as two tables.

    Attributes
    ----------
    p_value, p_value_orig
        Ljung-Box p-values of the components and of the series.
    omega, omega_univ, omega_orig
        Omega of the components (twice, as in R) and of the series.
    selected : ndarray of int
        The components, counted from 0, whose p-value is below `alpha`.
    lag : int
        The number of autocorrelations in the test.
    alpha : float
        The level of the test.
    """

    p_value: Labelled
    p_value_orig: Labelled
    omega: Labelled
    omega_univ: Labelled
    omega_orig: Labelled
    selected: Array
    lag: int
    alpha: float
    _names: list[str]  # of the series
    _cautions: list[str]

    Omega = R_OMEGA

    def _report(self) -> list[str | Table]:
        ours = _table(numbered_names("ForeC", len(self.omega)), self.omega, self.p_value)
        theirs = _table(self._names, self.omega_orig, self.p_value_orig)
        p_values = np.asarray(self.p_value)
        verdict = (
            f"ForeCs that look like white noise: {np.sum(p_values >= self.alpha)} of "
            f"{len(p_values)} (Ljung-Box test, lag {self.lag}, level {self.alpha:g}).\n"
            "That test knows nothing of the search, so the ForeCs' p-values are too small."
        )
        return [ours, "", theirs, "", verdict, *self._cautions]


def _table(names: list[str], omega: Labelled, p: Labelled) -> Table:
    return Table(
        names, {"Omega %": [f"{x:.2f}" for x in omega], "p-value": list(map(format_p_value, p))}
    )


def check_test(rows: Rows, lag: int, alpha: float) -> tuple[int, float]:
    lag = check_count(lag, "lag", 1, max(rows.lengths) - 1)
    return lag, check_number(alpha, "alpha", 0, 1, "()")


def summarise(model: Model, series: Panel, scores: Panel, lag: int, alpha: float) -> Summary:
    lag, alpha = check_test(series.rows, lag, alpha)
    if series.lazy:  # side by side, so that one pass serves both
        both = np.concatenate([series.rows.trials[0], scores.rows.trials[0]], axis=1)
        p_both = ljung_box(Rows([both], series.rows.pieces), lag)
        p_orig, p_values = np.split(p_both, [series.labels.count])
    else:
        p_orig, p_values = ljung_box(series.rows, lag), ljung_box(scores.rows, lag)
    omega = scores.labels.vector(model.components.omega.copy())
    return Summary(
        p_value=scores.labels.vector(p_values),
        p_value_orig=model.labels.vector(p_orig),
        omega=omega,
        omega_univ=omega,
        omega_orig=model.labels.vector(model.omega_orig.copy()),
        selected=np.flatnonzero(p_values < alpha),
        lag=lag,
        alpha=alpha,
        _names=model.labels.names,
        _cautions=list(map(str, cautions_of(model))),
    )
