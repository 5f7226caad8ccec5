"""Fit the members of the ensemble.

A member forecasts either the series or their changes, with or without a season. It is a baseline
plus a sum of terms. A term is a set of Burg's autoregressions of some series that are derived from
the original ones, such as the components, or the remainders that the components leave.
"""

from typing import NamedTuple

import numpy as np

from .._data.labels import Labels
from .._data.rows import Rows
from .._measures.autoregression import default_max_order, extrapolate
from .._preprocess.principal_components import principal_components
from .._spectra.autoregressive import burg
from .._types import FloatArray, record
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
    baseline: FloatArray  # (steps, n): the mean and the seasonal effects
    season_variance: FloatArray  # (n,): of the estimates of those effects
    weights: FloatArray  # (n,): for each series, the members' weights sum to 1
    models_changes: bool

    def forecast(self, last_row: FloatArray) -> FloatArray:
        """Return the forecast of the series, (steps, n). Changes are summed from `last_row`."""
        steps = len(self.baseline)
        term_forecasts = (term.mix(term.extrapolate(steps)) for term in self.terms)
        path: FloatArray = self.baseline + sum(term_forecasts)
        if self.models_changes:
            path = last_row + path.cumsum(axis=0)
        return path


def fit_members(
    rows: Rows,
    labels: Labels,
    loadings: FloatArray,
    steps: int,
    season: int,
    weights: FloatArray,
    models_changes: bool = False,
) -> list[Member]:
    """Fit one or two members to the rows, and divide `weights` equally between them.

    If there is a season, one member is fitted to the rows less their seasonal effects. Another is
    fitted to the rows as they are, unless the season is longer than an autoregression can reach.
    `models_changes` says that the rows are the changes of the series.
    """
    mean = rows.read().mean(axis=0)
    centred = rows.read() - mean
    seasonal_models = []
    if season > 1:
        seasonal_models.append(seasonal_effects(centred, season))
    if season <= max(_max_order(rows, rows.count), 1):
        no_season = (np.zeros((1, rows.width)), np.zeros(rows.width))
        seasonal_models.append(no_season)

    members = []
    member_weights = weights / len(seasonal_models)
    for effects, season_variance in seasonal_models:
        # Repeat the effects over the history and the forecast, and centre them on the history.
        row_effects = effects[np.arange(rows.count + steps) % len(effects)]
        row_effects -= row_effects[:-steps].mean(axis=0)
        terms = _fit_terms(rows.with_values(centred - row_effects[:-steps]), labels, loadings)
        baseline = mean + row_effects[-steps:]
        members.append(Member(terms, baseline, season_variance, member_weights, models_changes))
    return members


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


def _fit_terms(rows: Rows, labels: Labels, loadings: FloatArray) -> list[Term]:
    """Return the terms whose sum is the mean of four forecasts of centred rows.

    1. The components, plus each series' remainder on its own.
    2. The components, plus the remainders under one shared autoregression.
    3. The principal components, plus each series' remainder on its own.
    4. Each series on its own.

    So every term has the weight 1 / 4, except that the components, which serve twice, have 1 / 2.
    `error_variances` relies on the terms of the first forecast coming first.
    """
    centred = rows.read()
    if not np.ptp(centred, axis=0).any():  # every series is constant
        return [fit_term(rows, centred, mixing=0)]

    scores = centred @ loadings
    patterns = np.linalg.lstsq(scores, centred, rcond=_RANK_TOLERANCE)[0]
    remainders = centred - scores @ patterns

    n_principal = min(
        _MAX_PRINCIPAL_COMPONENTS,
        rows.width // _MIN_SERIES_PER_COMPONENT,
        rows.count // _MIN_ROWS_PER_COMPONENT,
    )
    pca = principal_components(rows, labels, max(n_principal, 1))
    principal_scores = centred @ pca.matrix
    return [
        fit_term(rows, scores, patterns / 2),
        fit_term(rows, remainders, 1 / 4),
        fit_term(rows, remainders, 1 / 4, pooled=True),
        fit_term(rows, principal_scores, pca.inverse / 4),
        fit_term(rows, centred - principal_scores @ pca.inverse, 1 / 4),
        fit_term(rows, centred, 1 / 4),
    ]


def _max_order(rows: Rows, n_values: int) -> int:
    """Return the highest order to try, which the last stretch must be long enough to start."""
    return min(default_max_order(rows.count, n_values), rows.lengths[-1])
