"""What a fit says about itself in text."""

import numpy as np

from .._inputs.arguments import check_count, check_number
from .._inputs.labels import numbered
from .._inputs.panel import Panel
from .._inputs.rows import Rows
from .._measures.ljung_box import ljung_box
from .._messages import counted, p_text, printable, text_table
from .._record import record
from .._types import Array, Labelled
from .model import Model

_FEW_ROWS_PER_SERIES = 20


@record
class Summary:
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
    alpha : float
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

    def __repr__(self) -> str:
        tables = [
            text_table(
                names, {"Omega %": [f"{x:.2f}" for x in omega], "p-value": list(map(p_text, p))}
            )
            for names, omega, p in (
                (numbered("ForeC", len(self.omega)), self.omega, self.p_value),
                (self._names, self.omega_orig, self.p_value_orig),
            )
        ]
        verdict = _verdict(np.asarray(self.p_value), self.lag, self.alpha)
        return "\n\n".join([*tables, "\n".join([verdict, *self._cautions])])


def usable_lag(rows: Rows, wanted: int = 10) -> int:
    return min(wanted, max(rows.lengths) - 1)


def check_test(rows: Rows, lag: int, alpha: float) -> tuple[int, float]:
    lag = check_count(lag, "lag", 1, max(rows.lengths) - 1)
    return lag, check_number(alpha, "alpha", 0, 1, "()")


def summarise(model: Model, series: Panel, scores: Panel, lag: int, alpha: float) -> Summary:
    lag, alpha = check_test(series.rows, lag, alpha)
    p_values = ljung_box(scores.rows, lag)
    omega = scores.labels.vector(model.components.omega.copy())
    return Summary(
        p_value=scores.labels.vector(p_values),
        p_value_orig=model.labels.vector(ljung_box(series.rows, lag)),
        omega=omega,
        omega_univ=omega,
        omega_orig=model.labels.vector(model.omega_orig.copy()),
        selected=np.flatnonzero(p_values < alpha),
        lag=lag,
        alpha=alpha,
        _names=model.labels.names,
        _cautions=cautions_of(model),
    )


def heading(model: Model, n_omitted: int) -> str:
    left_out = f" ({counted(n_omitted, 'incomplete row')} left out)" if n_omitted else ""
    rank = ""
    if model.rank_asked is not None or model.whitener.rank < model.labels.count:
        rank = f", rank {model.whitener.rank}{' (cross-validated)' if model.rank_curve else ''}"
    return (
        f"ForeCA: {counted(len(model.names), 'component')} of {model.labels.count:,} series{rank}, "
        f"{counted(model.n_obs, 'row')}, spectrum {model.controls.spectrum.method!r}{left_out}"
    )


def describe(model: Model, scores: Panel) -> str:
    omega, best = model.components.omega, int(np.fmax(model.omega_orig, -1).argmax())
    gain = round(float(omega[0] - model.omega_orig[best]), 2)
    side = "below" if gain < 0 else "above"
    lines = [
        heading(model, scores.n_omitted),
        text_table(model.names, {"Omega %": [f"{x:.2f}" for x in omega]}),
        f"ForeC1 is {abs(gain):.2f} points {side} the most forecastable "
        f"series, {printable(model.labels.names[best])} ({model.omega_orig[best]:.2f}%).",
    ]
    if not scores.lazy:  # printing must not start a computation on a cluster
        lag = usable_lag(scores.rows)
        lines.append(_verdict(ljung_box(scores.rows, lag), lag, 0.05))
    return "\n".join(lines + cautions_of(model))


def _verdict(p_values: Array, lag: int, alpha: float) -> str:
    return (
        f"ForeCs that look like white noise: {np.sum(p_values >= alpha)} of {len(p_values)} "
        f"(Ljung-Box test, lag {lag}, level {alpha:g})."
    )


def cautions_of(model: Model) -> list[str]:
    cautions = []
    if not model.components.converged.all():
        cautions.append("Warning: the search did not converge. Raise max_iter.")
    ratio = model.n_obs / model.whitener.rank
    if model.rank_asked is None and ratio < _FEW_ROWS_PER_SERIES:
        cautions.append(
            f"Warning: with only {ratio:.1f} rows per series, pure noise gives a high Omega too,\n"
            'and the components may fail on new rows. Fit with rank="auto"; foreca.holdout() and\n'
            "foreca.significance() tell what holds up."
        )
    return cautions
