"""Forecasts as a sum of autoregressions, and their errors; docs/method.md gives the recipe."""

import math
from dataclasses import replace

import numpy as np

from .._algebra.principal import principal_components
from .._inputs.labels import Labels
from .._inputs.rows import Rows
from .._measures.autoregression import are_warm, continued, impulse_responses, one_step_errors
from .._spectra.autoregressive import burg
from .._types import Array, record
from .gaps import filled_along_time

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


def forecast_rows(
    rows: Rows, labels: Labels, loadings: Array, patterns: Array, steps: int
) -> tuple[Array, Array, Array]:
    """What follows the last of the rows: the series and their standard errors, both (steps, n),
    and the components, (steps, n_comp), of series that are centred on zero."""
    is_seen, doubt = ~np.isnan(rows.read()), np.zeros(1)
    if not is_seen.all():
        values, doubt = filled_along_time(rows, steps)
        rows = rows.holding(values)
    mean, ages = rows.read().mean(axis=0), rows.ages if len(rows.pieces) > 1 else None
    centred = rows.read() - mean

    def term(values: Array, effect: Array | float, pooled: bool = False) -> Term:
        size = values.size if pooled else rows.count
        most = min(int(10 * math.log10(size)), rows.count // 5, rows.lengths[-1])
        return Term(values, burg(values, most, ages, pooled)[0], effect)

    scores = centred @ loadings
    rest = centred - scores @ patterns.T
    count = max(min(_MOST_PRINCIPAL, rows.width // 2, rows.count // 4), 1)
    pca = principal_components(rows, replace(labels, weights=None), count)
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
    errors = np.sqrt(_variances(terms, rows, is_seen, steps) + doubt)
    return ahead, errors, paths[0] + mean @ loadings


def _variances(terms: list[Term], rows: Rows, is_seen: Array, steps: int) -> Array:
    """From the errors that the same forecast makes within the rows, at the cells that were seen.

    A term's error h steps ahead is the sum of its last h shocks, each times its response. Taking
    the shocks as a circle gives as many errors at a long horizon as at a short one.
    """
    ages, recent = rows.ages, slice(max(rows.count - _MOST_ERRORS, 0), rows.count)
    is_warm = are_warm(ages[recent], max(len(one.coefficients) for one in terms))
    shocks = [one_step_errors(one.values, one.coefficients, ages, recent)[is_warm] for one in terms]
    responses = [impulse_responses(one.coefficients, steps) for one in terms]
    errors, variances = np.zeros((int(is_warm.sum()), rows.width)), np.empty((steps, rows.width))
    seen = is_seen[recent][is_warm]
    weights = seen / np.maximum(seen.sum(axis=0), 1)
    for step in range(steps):
        parts = zip(terms, shocks, responses, strict=True)
        errors += np.roll(sum(one.on_series(e * r[step]) for one, e, r in parts), step, axis=0)
        variances[step] = np.einsum("ti,ti,ti->i", errors, errors, np.roll(weights, step, axis=0))
    # Akaike's final prediction error: estimating p numbers flatters these rows and harms new ones.
    orders = [np.count_nonzero(one.coefficients) / max(one.values.shape[1], 1) for one in terms[:2]]
    n_fitted, n_seen = 1 + np.mean(orders), is_seen.sum(axis=0)
    variances[:, ~seen.any(axis=0)] = np.nan
    return variances * (n_seen + n_fitted) / np.maximum(n_seen - n_fitted, 1)
