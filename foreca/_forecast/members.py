"""Fit the members of the ensemble.

A member forecasts either the series or their changes, with or without seasons. It is a baseline
plus a sum of terms. A term is a set of Burg's autoregressions of some series that are derived from
the original ones, such as the components, or the remainders that the components leave.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.labels import Labels
from .._data.rows import Rows
from .._measures.autoregression import default_max_order, extrapolate
from .._preprocess.principal_components import principal_components
from .._spectra.autoregressive import burg
from .._types import FloatArray, record
from .calendar import Season
from .seasons import seasonal_effects

_MAX_PRINCIPAL_COMPONENTS = 8  # in the third of a member's four forecasts
_MIN_SERIES_PER_COMPONENT = 2  # a narrow table gets fewer of them
_MIN_ROWS_PER_COMPONENT = 4  # and so does a short one
_RANK_TOLERANCE = 1e-10  # the relative singular value below which scores count as collinear


@record
class Term:
    """Autoregressions of m centred series, and what those series add to the n original ones."""

    values: FloatArray  # (T, m)
    coefficients: FloatArray  # (order, m), or (order, 1) if the series share them
    mixing: FloatArray | float  # (m, n), or a factor if the m series match the n one to one

    def extrapolate(self, steps: int) -> FloatArray:
        """Return the forecast of the term's own series, (steps, m)."""
        return extrapolate(self.values, self.coefficients, steps)

    def mix(self, values: FloatArray) -> FloatArray:
        """Return what some rows of the term's series add to the original series, (rows, n)."""
        if isinstance(self.mixing, np.ndarray):
            return values @ self.mixing
        return values * self.mixing


class Member(NamedTuple):
    """One forecast of the series, or of their changes, and its weight in the ensemble."""

    terms: list[Term]
    baseline: FloatArray  # (steps, n): as in `Adjusted`
    season_variance: FloatArray  # (n,): of the seasonal effects, relative to that of the noise
    weights: FloatArray  # (n,): for each series, the members' weights sum to 1
    models_changes: bool

    def forecast(self) -> FloatArray:
        """Return the forecast of the series, (steps, n)."""
        steps = len(self.baseline)
        path = np.sum([term.mix(term.extrapolate(steps)) for term in self.terms], axis=0)
        forecast: FloatArray = self.baseline + (
            path.cumsum(axis=0) if self.models_changes else path
        )
        return forecast


class Design(NamedTuple):
    """What a member models: the series or their changes, less the effects of some seasons."""

    seasons: Sequence[Season]
    models_changes: bool

    def adjust(self, rows: Rows, steps: int) -> "Adjusted":
        """Take the seasons and the mean out of some series, or out of their changes."""
        values = rows.read()
        effects = seasonal_effects(values, self.seasons, steps)
        values = values - effects.by_row[:-steps]
        baseline = effects.by_row[-steps:]
        if self.models_changes:
            baseline = baseline + values[-1]
            rows = difference_stretches(rows.with_values(values))
            values = rows.read()
        mean = values.mean(axis=0)
        n_means = np.arange(1, steps + 1)[:, np.newaxis] if self.models_changes else 1
        return Adjusted(
            rows.with_values(values - mean), baseline + n_means * mean, effects.relative_variance
        )


class Adjusted(NamedTuple):
    """The centred rows that a member's autoregressions are of, and what was taken out of them."""

    rows: Rows
    baseline: FloatArray  # (steps, n): the forecast if the autoregressions had nothing to add
    season_variance: FloatArray


class SharedTerms(NamedTuple):
    """What a member learns from all the series together. The rest is fitted block by block."""

    components: Term
    principal_components: Term
    pooled_coefficients: FloatArray  # (order, 1): for the remainders of the components


def fit_shared_terms(scores: FloatArray, sample: Rows) -> SharedTerms:
    """Fit the shared terms to the components' `scores`, and to a `sample` of adjusted series."""
    centred = sample.read()
    components = fit_term(sample, scores, mixing=1)
    remainders = centred - scores @ _regress(centred, scores)
    pooled = fit_term(sample, remainders, mixing=1, pooled=True)

    principal_scores = np.empty((sample.count, 0))
    if np.ptp(centred, axis=0).any():
        count = min(
            _MAX_PRINCIPAL_COMPONENTS,
            sample.width // _MIN_SERIES_PER_COMPONENT,
            sample.count // _MIN_ROWS_PER_COMPONENT,
        )
        pca = principal_components(sample, Labels(sample.width), max(count, 1))
        principal_scores = centred @ pca.matrix
    return SharedTerms(components, fit_term(sample, principal_scores, 1), pooled.coefficients)


def fit_member(
    design: Design, adjusted: Adjusted, shared: SharedTerms, weights: FloatArray
) -> Member:
    """Fit a member to a block of series. Its terms add up to the mean of four forecasts.

    1. The components, plus each series' remainder on its own.
    2. The components, plus the remainders under one shared autoregression.
    3. The principal components, plus each series' remainder on its own.
    4. Each series on its own.

    So every term has the weight 1 / 4, except that the components, which serve twice, have 1 / 2.
    `error_variances` relies on the terms of the first forecast coming first.
    """
    rows = adjusted.rows
    centred = rows.read()
    scores = shared.components.values
    patterns = _regress(centred, scores)
    remainders = centred - scores @ patterns
    principal_scores = shared.principal_components.values
    principal_patterns = _regress(centred, principal_scores)
    terms = [
        replace(shared.components, mixing=patterns / 2),
        fit_term(rows, remainders, 1 / 4),
        Term(remainders, shared.pooled_coefficients, 1 / 4),
        replace(shared.principal_components, mixing=principal_patterns / 4),
        fit_term(rows, centred - principal_scores @ principal_patterns, 1 / 4),
        fit_term(rows, centred, 1 / 4),
    ]
    return Member(
        terms, adjusted.baseline, adjusted.season_variance, weights, design.models_changes
    )


def fit_term(
    rows: Rows, values: FloatArray, mixing: FloatArray | float, pooled: bool = False
) -> Term:
    """Fit autoregressions to centred `values`, which have the same stretches as `rows`.

    If `pooled`, all the columns share one autoregression.
    """
    n_values = values.size if pooled else rows.count
    positions = rows.positions if len(rows.pieces) > 1 else None
    coefficients, _ = burg(values, _max_order(rows, n_values), positions, pooled)
    return Term(values, coefficients, mixing)


def difference_stretches(rows: Rows) -> Rows:
    """Return the changes from row to row within each stretch."""
    has_previous = rows.positions[1:] > 0
    lengths = [length - 1 for length in rows.lengths if length > 1]
    return Rows.from_stretches(np.diff(rows.read(), axis=0)[has_previous], lengths)


def _regress(centred: FloatArray, scores: FloatArray) -> FloatArray:
    """Return the least-squares coefficients of each series on some scores, (n_scores, n)."""
    coefficients: FloatArray = np.linalg.pinv(scores, _RANK_TOLERANCE) @ centred
    return coefficients


def _max_order(rows: Rows, n_values: int) -> int:
    """Return the highest order to try, which the last stretch must be long enough to start."""
    return min(default_max_order(rows.count, n_values), rows.lengths[-1])
