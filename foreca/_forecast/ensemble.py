"""Forecasts as a sum of autoregressions, and their errors; docs/method.md gives the recipe."""

import math
from typing import NamedTuple

import numpy as np

from .._data.labels import Labels
from .._data.rows import Rows
from .._measures.autoregression import (
    extrapolate,
    has_enough_lags,
    impulse_responses,
    one_step_errors,
)
from .._preprocess.principal_components import principal_components
from .._spectra.autoregressive import burg
from .._types import Array, record
from .gaps import impute_along_time
from .seasons import seasonal_effects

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


class Member(NamedTuple):
    """One forecast of the series, or of their changes, and its share in the whole."""

    terms: list[Term]
    base: Array  # (steps, n): the mean and the season
    doubt: Array | float  # the variance of the season
    share: Array  # (n,)
    is_summed: bool

    def path(self) -> Array:
        ahead = (extrapolate(one.values, one.coefficients, len(self.base)) for one in self.terms)
        return self.base + sum(map(Term.on_series, self.terms, ahead))


class Ahead(NamedTuple):
    mean: Array  # (steps, n)
    errors: Array  # standard ones
    scores: Array  # (steps, n_comp), of series that are centred on zero


def forecast_rows(
    rows: Rows,
    labels: Labels,
    loadings: Array,
    steps: int,
    season: int = 1,
    of_changes: bool = False,
) -> Ahead:
    """What follows the last of the rows. The components may be those `of_changes`."""
    is_seen, doubt = ~np.isnan(rows.read()), np.zeros(1)
    if not is_seen.all():
        values, doubt = impute_along_time(rows, steps)
        rows = rows.with_values(values)
    values, has_past = rows.read(), rows.ages[1:] > 0
    changes = Rows.from_stretches(
        np.diff(values, axis=0)[has_past], [n - 1 for n in rows.lengths if n > 1]
    )
    season = season if len(rows.pieces) == 1 else 1
    summed = np.ones(rows.width) if of_changes else _persistence(rows, season)
    members = [
        member
        for some, share in ((rows, 1 - summed), (changes, summed))
        if share.any() and some.count
        for member in _members(some, labels, loadings, steps, season, share, some is changes)
    ]
    paths = [values[-1] + m.path().cumsum(axis=0) if m.is_summed else m.path() for m in members]
    mean = np.sum([one.share * path for one, path in zip(members, paths, strict=True)], axis=0)
    # It is not known which member is right, so their distances from the mean add to the variance.
    for one, path in zip(members, paths, strict=True):
        doubt = doubt + one.share * (np.square(path - mean) + 2 * one.doubt)
    errors = np.sqrt(_variances(members, rows.ages, is_seen, steps) + doubt)
    scores = (fitted := changes if of_changes else rows).read() @ loadings
    own = _term(fitted, scores - scores.mean(axis=0), 1)
    return Ahead(
        mean, errors, extrapolate(own.values, own.coefficients, steps) + scores.mean(axis=0)
    )


def _persistence(rows: Rows, season: int) -> Array:
    """(n,): about the autocorrelation at a lag of sqrt(T) / 2, without the season. It is near 1 for
    a random walk or a trend, and 0 for a series that soon returns to its mean."""
    values, lag = rows.read() - rows.read()[0], max(math.isqrt(rows.count) // 2, 1)
    if season > 1:
        values = values - seasonal_effects(values, season)[0][np.arange(rows.count) % season]
    moves, variances = (values[lag:] - values[:-lag])[rows.ages[lag:] >= lag], values.var(axis=0)
    if len(moves) < rows.count / 2 or rows.lengths[-1] < 2:
        return np.zeros(rows.width)
    ratios = np.square(moves).mean(axis=0) / (2 * np.where(variances > 0, variances, np.nan))
    return np.fmax(1 - ratios, 0)


def _members(
    rows: Rows,
    labels: Labels,
    loadings: Array,
    steps: int,
    season: int,
    share: Array,
    is_summed: bool,
) -> list[Member]:
    """Of the rows without their season; and as they are, if an autoregression can reach it."""
    mean, width = rows.read().mean(axis=0), rows.width
    centred = rows.read() - mean
    versions = [seasonal_effects(centred, season)] if season > 1 else []
    if season <= max(_longest_order(rows, rows.count), 1):
        versions.append((np.zeros((1, width)), np.zeros(width)))
    members = []
    for effects, doubt in versions:
        effects = effects[np.arange(rows.count + steps) % len(effects)]
        effects -= effects[:-steps].mean(axis=0)
        terms = _terms(rows.with_values(centred - effects[:-steps]), labels, loadings)
        members.append(
            Member(terms, mean + effects[-steps:], doubt, share / len(versions), is_summed)
        )
    return members


def _terms(rows: Rows, labels: Labels, loadings: Array) -> list[Term]:
    """The mean of four forecasts of centred rows, of which the first two share the components."""
    centred = rows.read()
    if not np.ptp(centred, axis=0).any():
        return [_term(rows, centred, 0)]
    scores = centred @ loadings
    patterns = np.linalg.lstsq(scores, centred, rcond=1e-10)[0]
    rest, count = (
        centred - scores @ patterns,
        min(_MOST_PRINCIPAL, rows.width // 2, rows.count // 4),
    )
    pca = principal_components(rows, labels, max(count, 1))
    principal = centred @ pca.matrix
    return [
        _term(rows, scores, patterns / 2),
        _term(rows, rest, 1 / 4),
        _term(rows, rest, 1 / 4, pooled=True),
        _term(rows, principal, pca.inverse / 4),
        _term(rows, centred - principal @ pca.inverse, 1 / 4),
        _term(rows, centred, 1 / 4),
    ]


def _term(rows: Rows, values: Array, effect: Array | float, pooled: bool = False) -> Term:
    size, ages = values.size if pooled else rows.count, rows.ages if len(rows.pieces) > 1 else None
    return Term(values, burg(values, _longest_order(rows, size), ages, pooled)[0], effect)


def _longest_order(rows: Rows, n_values: int) -> int:
    return min(int(10 * math.log10(n_values)), rows.count // 5, rows.lengths[-1])


def _variances(members: list[Member], ages: Array, is_seen: Array, steps: int) -> Array:
    """From the errors that the same forecast makes within the rows, at the cells that were seen.

    A term's error h steps ahead is the sum of its last h shocks, each times its response. Taking
    the shocks as a circle gives as many errors at a long horizon as at a short one.
    """
    has_past, longest = ages > 0, max(len(t.coefficients) for one in members for t in one.terms)
    count = min(int(has_past.sum()), _MOST_ERRORS)
    is_warm = has_enough_lags(ages[has_past][-count:] - 1, longest)
    parts = []
    for one in members:
        own_ages = ages[has_past] - 1 if one.is_summed else ages
        recent = np.flatnonzero(np.ones(len(own_ages)) if one.is_summed else has_past)[-count:]
        for term in one.terms:
            shocks = one_step_errors(
                term.values, term.coefficients, own_ages, slice(recent[0], len(own_ages))
            )
            responses = impulse_responses(term.coefficients, steps)
            responses = responses.cumsum(axis=0) if one.is_summed else responses
            parts.append((term, one.share, shocks[recent[is_warm] - recent[0]], responses))
    seen = is_seen[has_past][-count:][is_warm]
    weights, n_seen = seen / np.maximum(seen.sum(axis=0), 1), np.maximum(is_seen.sum(axis=0), 1)
    errors, steady, variances = (
        np.zeros(seen.shape),
        np.zeros(seen.shape),
        np.empty((steps, len(n_seen))),
    )
    for step in range(steps):
        effects = sum(share * term.on_series(e * r[step]) for term, share, e, r in parts)
        errors += np.roll(effects, step, axis=0)
        variances[step] = np.einsum("ti,ti,ti->i", errors, errors, np.roll(weights, step, axis=0))
        # The shocks' mean was fitted, which shrinks these errors as much as it adds to new ones.
        steady += effects
        variances[step] += 2 * np.einsum("ti,ti,ti->i", steady, steady, weights) / n_seen
    # Akaike's final prediction error allows in the same way for the coefficients.
    terms = members[0].terms[:2]
    n_fitted = np.mean(
        [np.count_nonzero(t.coefficients) / max(t.values.shape[1], 1) for t in terms]
    )
    variances[:, ~seen.any(axis=0)] = np.nan
    return variances * (n_seen + n_fitted) / np.maximum(n_seen - n_fitted, 1)
