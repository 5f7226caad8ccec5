"""Forecasts as a sum of autoregressions, and their errors; docs/method.md gives the recipe."""

import math

import numpy as np

from .._algebra.principal import principal_components
from .._inputs.labels import Labels
from .._inputs.rows import Rows
from .._measures.autoregression import continued, one_step_errors
from .._spectra.autoregressive import burg
from .._types import Array, record

_MOST_PRINCIPAL = 8
_MOST_ERRORS = 2000  # rows whose errors give the intervals


@record
class Term:
    """Autoregressions of some centred series, and what those add to the original ones."""

    values: Array  # (T, m)
    coefficients: Array  # (order, m), or (order, 1) if they are shared
    effect: Array | float  # (m, n), or a factor if m is n

    def on_series(self, values: Array) -> Array:
        is_matrix = isinstance(self.effect, np.ndarray)
        return values @ self.effect if is_matrix else values * self.effect

    def responses(self, steps: int) -> Array:
        """(steps, m): what a unit shock is still worth after 0, 1, ... steps."""
        shock = np.zeros((len(self.coefficients) + 1, self.coefficients.shape[1]))
        shock[-1] = 1
        return np.concatenate([shock[-1:], continued(shock, self.coefficients, steps - 1)])


def forecast_rows(
    rows: Rows, labels: Labels, loadings: Array, patterns: Array, steps: int
) -> tuple[Array, Array, Array]:
    """What follows the last of the rows: the series and their standard errors, both (steps, n),
    and the departures of the components from their mean on these rows, (steps, n_comp)."""
    mean, ages = rows.read().mean(axis=0), rows.ages if len(rows.pieces) > 1 else None
    centred = rows.read() - mean

    def term(values: Array, effect: Array | float, pooled: bool = False) -> Term:
        size = values.size if pooled else rows.count
        most = min(int(10 * math.log10(size)), rows.count // 5, rows.lengths[-1])
        return Term(values, burg(values, most, ages, pooled)[0], effect)

    scores = centred @ loadings
    rest = centred - scores @ patterns.T
    count = max(min(_MOST_PRINCIPAL, rows.width // 2, rows.count // 4), 1)
    pca = principal_components(rows, labels, count)
    principal = centred @ pca.matrix
    # The mean of four forecasts, of which the first two share the components.
    terms = [
        term(scores, patterns.T / 2),
        term(rest, 1 / 4),
        term(rest, 1 / 4, pooled=True),
        term(principal, pca.inverse / 4),
        term(centred - principal @ pca.inverse, 1 / 4),
        term(centred, 1 / 4),
    ]
    paths = [continued(one.values, one.coefficients, steps) for one in terms]
    ahead = mean + sum(one.on_series(path) for one, path in zip(terms, paths, strict=True))
    return ahead, _standard_errors(terms, rows, steps), paths[0]


def _standard_errors(terms: list[Term], rows: Rows, steps: int) -> Array:
    """From the errors that the same forecast makes within the rows.

    A term's error h steps ahead is the sum of its last h shocks, each times its response. Taking
    the shocks as a circle gives as many errors at a long horizon as at a short one.
    """
    ages, recent = rows.ages, slice(max(rows.count - _MOST_ERRORS, 0), rows.count)
    # Early in a stretch the autoregressions lack their past, and their errors are too large.
    order = max(len(one.coefficients) for one in terms)
    is_warm = ages[recent] >= min(order, np.median(ages[recent]) / 2)
    shocks = [one_step_errors(one.values, one.coefficients, ages, recent)[is_warm] for one in terms]
    responses = [one.responses(steps) for one in terms]
    errors, variances = np.zeros((int(is_warm.sum()), rows.width)), np.empty((steps, rows.width))
    for step in range(steps):
        parts = zip(terms, shocks, responses, strict=True)
        errors += np.roll(sum(one.on_series(e * r[step]) for one, e, r in parts), step, axis=0)
        variances[step] = np.square(errors).mean(axis=0)
    # Akaike's final prediction error: estimating p numbers flatters these rows and harms new ones.
    orders = [np.count_nonzero(one.coefficients) / max(one.values.shape[1], 1) for one in terms[:2]]
    n_fitted = 1 + np.mean(orders)
    return np.sqrt(variances * (rows.count + n_fitted) / (rows.count - n_fitted))
