"""Estimate the variances of the ensemble's errors from those that it makes within the history.

A term's shocks are its errors one step ahead. Its error h steps ahead is the sum of its last h
shocks, each times its impulse response. The shocks are taken as a circle, which gives as many
errors at a long horizon as at a short one.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from .._measures.autoregression import (
    default_max_order,
    has_enough_lags,
    impulse_responses,
    one_step_errors,
)
from .._types import BoolArray, FloatArray, IntArray
from .calendar import Season
from .members import Member

_MAX_ERROR_ROWS = 2000  # only the errors of the last so many rows are used
# The age at which an error has half the weight of the last, in turns of the shortest season.
_HALF_LIFE = 5
_HALF_LIFE_WITH_SEVERAL_SEASONS = 3
_WEIGHT_OF_ALL_POSITIONS = 8  # in rows, beside those at the step's own position
_TINY = np.finfo(float).tiny


class _Shocks(NamedTuple):
    """The recent shocks of all the terms, and how they carry into the ensemble's later errors.

    Those of the k terms that match the series one to one are stacked. Those of the others, which
    have m series in all, stand side by side.
    """

    own: FloatArray  # (k, rows, n)
    own_responses: FloatArray  # (steps, k, n), times the weights
    common: FloatArray  # (rows, m)
    common_responses: FloatArray  # (steps, m)
    mixing: FloatArray  # (m, n), times the weights

    def effect_after(self, step: int) -> FloatArray:
        """Return what each row's shocks add to the errors `step` rows later, (rows, n)."""
        effects: FloatArray = np.einsum("kti,ki->ti", self.own, self.own_responses[step])
        effects += (self.common * self.common_responses[step]) @ self.mixing
        return effects


def error_variances(
    members: list[Member],
    positions: IntArray,
    is_observed: BoolArray,
    steps: int,
    seasons: Sequence[Season],
) -> FloatArray:
    """Return the variance of the ensemble's error at each horizon, (steps, n).

    `positions` counts the rows since a gap, for each row of the history. Only the errors at the
    cells that `is_observed` flags count, and a series that has no such error gets NaN.
    """
    # The first row of a stretch has no change, so it is left out for every member.
    has_previous = positions > 0
    n_recent = min(int(has_previous.sum()), _MAX_ERROR_ROWS)
    max_order = default_max_order(len(positions))
    is_used = has_enough_lags(positions[has_previous][-n_recent:] - 1, max_order)
    shocks = _collect_shocks(members, positions, is_used, steps)

    is_counted = is_observed[has_previous][-n_recent:][is_used]
    n_observed = np.maximum(is_observed.sum(axis=0), 1)
    used_rows = np.flatnonzero(has_previous)[-n_recent:][is_used]
    relevance = _weigh_rows(used_rows, len(positions), steps, seasons)
    variances = _accumulate_variances(shocks, is_counted, n_observed, relevance)
    variances[:, ~is_counted.any(axis=0)] = np.nan

    # Fitted coefficients shrink these errors and enlarge new ones, which Akaike's final prediction
    # error allows for.
    n_fitted = _count_coefficients(members[0])
    inflated: FloatArray = (
        variances * (n_observed + n_fitted) / np.maximum(n_observed - n_fitted, 1)
    )
    return inflated


def _collect_shocks(
    members: list[Member], positions: IntArray, is_used: BoolArray, steps: int
) -> _Shocks:
    """Return the shocks and the responses of every term.

    `is_used` selects among the last rows that have a row before them.
    """
    own, own_responses, common, common_responses, mixing = [], [], [], [], []
    for member in members:
        member_positions, recent_rows = _find_recent_rows(member, positions, len(is_used))
        span = slice(recent_rows[0], len(member_positions))
        for term in member.terms:
            errors = one_step_errors(term.values, term.coefficients, member_positions, span)
            shocks = errors[recent_rows[is_used] - span.start]
            responses = impulse_responses(term.coefficients, steps)
            if member.models_changes:  # a shock to the changes stays in the level
                responses = responses.cumsum(axis=0)
            if isinstance(term.mixing, np.ndarray):
                common.append(shocks)
                common_responses.append(responses)
                mixing.append(term.mixing * member.weights)
            else:
                own.append(shocks)
                own_responses.append(responses * term.mixing * member.weights)
    return _Shocks(
        np.stack(own),
        np.stack(own_responses, axis=1),
        np.hstack(common),
        np.hstack(common_responses),
        np.vstack(mixing),
    )


def _find_recent_rows(member: Member, positions: IntArray, count: int) -> tuple[IntArray, IntArray]:
    """Return the positions of a member's own rows, and the last `count` with a row before them."""
    has_previous = positions > 0
    if member.models_changes:  # it has a row for each of those rows, and for no other
        own_positions = positions[has_previous] - 1
        return own_positions, np.arange(len(own_positions))[-count:]
    return positions, np.flatnonzero(has_previous)[-count:]


def _accumulate_variances(
    shocks: _Shocks, is_counted: BoolArray, n_observed: IntArray, relevance: Iterable[FloatArray]
) -> FloatArray:
    """Return the variance of the errors at each horizon, raised for the fitted mean, (steps, n).

    An error counts if `is_counted` flags the cell of its first shock. `n_observed` is the number
    of values that each series' mean was fitted to.
    """
    cell_weights = is_counted / np.maximum(is_counted.sum(axis=0), 1)
    errors = np.zeros(is_counted.shape)
    sustained_errors = np.zeros(is_counted.shape)  # if one row's shock were repeated at each step
    variances = []
    for step, row_weights in enumerate(relevance):
        effects = shocks.effect_after(step)
        errors += np.roll(effects, step, axis=0)
        weights = np.roll(is_counted, step, axis=0) * row_weights[:, np.newaxis]
        weights = weights / np.maximum(weights.sum(axis=0), _TINY)
        # For Gaussian errors this is their variance. Unlike the mean square, it does not let one
        # storm widen every interval.
        variance = np.pi / 2 * np.einsum("ti,ti->i", np.abs(errors), weights) ** 2

        # An error in the shocks' fitted mean is repeated at each step. It counts twice, because it
        # shrinks these errors by as much as it adds to new ones.
        sustained_errors += effects
        variance += 2 * _weighted_squares(sustained_errors, cell_weights) / n_observed
        variances.append(variance)
    return np.array(variances)


def _weigh_rows(
    rows: IntArray, n_rows: int, steps: int, seasons: Sequence[Season]
) -> Iterator[FloatArray]:
    """Yield for each step how much the errors of some rows of the history say about it.

    Those at the same position in the shortest season say more, as errors by day are larger than by
    night. So do recent ones, as the errors of a seasonal series tend to grow with its level.
    """
    if not seasons:
        yield from repeat(np.ones(len(rows)), steps)
        return
    _, length, positions = seasons[0]
    n_turns = _HALF_LIFE if len(seasons) == 1 else _HALF_LIFE_WITH_SEVERAL_SEASONS
    recency = 0.5 ** ((rows[-1] - rows) / (n_turns * length))
    for position in positions[n_rows:]:
        is_alike = positions[rows] == position
        yield recency * (is_alike + _WEIGHT_OF_ALL_POSITIONS / recency.sum())


def _weighted_squares(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted sum of squares of each column."""
    squares: FloatArray = np.einsum("ti,ti,ti->i", values, values, weights)
    return squares


def _count_coefficients(member: Member) -> FloatArray:
    """Return the typical number of fitted coefficients for each series.

    It is the mean over a member's first two terms: the components, and the series' own remainder.
    """
    components, remainders = member.terms[:2]
    per_component = np.count_nonzero(components.coefficients) / max(components.values.shape[1], 1)
    counts: FloatArray = (per_component + np.count_nonzero(remainders.coefficients, axis=0)) / 2
    return counts
