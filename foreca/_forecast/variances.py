"""Estimate the variances of the ensemble's errors from those that it makes within the history.

A term's shocks are its errors one step ahead. Its error h steps ahead is the sum of its last h
shocks, each times its impulse response. The shocks are taken as a circle, which gives as many
errors at a long horizon as at a short one.
"""

from typing import NamedTuple

import numpy as np

from .._measures.autoregression import has_enough_lags, impulse_responses, one_step_errors
from .._types import BoolArray, FloatArray, IntArray
from .members import Member, Term

_MAX_ERROR_ROWS = 2000  # only the errors of the last so many rows are used


class _TermShocks(NamedTuple):
    """The recent shocks of one term, and how they carry into the ensemble's later errors."""

    term: Term
    weights: FloatArray  # (n,): those of the term's member
    shocks: FloatArray  # (rows, m)
    responses: FloatArray  # (steps, m), or (steps, 1) if the series share them

    def effect_after(self, step: int) -> FloatArray:
        """Return what each row's shocks add to the errors `step` rows later, (rows, n)."""
        return self.weights * self.term.mix(self.shocks * self.responses[step])


def error_variances(
    members: list[Member], positions: IntArray, is_observed: BoolArray, steps: int
) -> FloatArray:
    """Return the variance of the ensemble's error at each horizon, (steps, n).

    `positions` counts the rows since a gap, for each row of the history. Only the errors at the
    cells that `is_observed` flags count, and a series that has no such error gets NaN.
    """
    # The first row of a stretch has no change, so it is left out for every member.
    has_previous = positions > 0
    n_recent = min(int(has_previous.sum()), _MAX_ERROR_ROWS)
    max_order = max(len(term.coefficients) for member in members for term in member.terms)
    is_used = has_enough_lags(positions[has_previous][-n_recent:] - 1, max_order)
    term_shocks = []
    for member in members:
        term_shocks += _collect_shocks(member, positions, is_used, steps)

    is_counted = is_observed[has_previous][-n_recent:][is_used]
    n_observed = np.maximum(is_observed.sum(axis=0), 1)
    variances = _accumulate_variances(term_shocks, is_counted, n_observed, steps)
    variances[:, ~is_counted.any(axis=0)] = np.nan

    # Fitted coefficients shrink these errors and enlarge new ones, which Akaike's final prediction
    # error allows for.
    n_fitted = _count_coefficients(members[0])
    inflated: FloatArray = (
        variances * (n_observed + n_fitted) / np.maximum(n_observed - n_fitted, 1)
    )
    return inflated


def _collect_shocks(
    member: Member, positions: IntArray, is_used: BoolArray, steps: int
) -> list[_TermShocks]:
    """Return the shocks and the responses of each of a member's terms.

    `is_used` chooses among the last rows of the history that do not begin a stretch.
    """
    has_previous = positions > 0
    if member.models_changes:  # it has a row for each of those rows, and for no other
        member_positions = positions[has_previous] - 1
        recent_rows = np.arange(len(member_positions))[-len(is_used) :]
    else:
        member_positions = positions
        recent_rows = np.flatnonzero(has_previous)[-len(is_used) :]
    span = slice(recent_rows[0], len(member_positions))
    used_in_span = recent_rows[is_used] - span.start

    collected = []
    for term in member.terms:
        shocks = one_step_errors(term.values, term.coefficients, member_positions, span)[
            used_in_span
        ]
        responses = impulse_responses(term.coefficients, steps)
        if member.models_changes:  # a shock to the changes stays in the level
            responses = responses.cumsum(axis=0)
        collected.append(_TermShocks(term, member.weights, shocks, responses))
    return collected


def _accumulate_variances(
    term_shocks: list[_TermShocks], is_counted: BoolArray, n_observed: IntArray, steps: int
) -> FloatArray:
    """Return the mean squared error at each horizon, raised for the fitted mean, (steps, n).

    An error counts if `is_counted` flags the cell of its first shock. `n_observed` is the number
    of values that each series' mean was fitted to.
    """
    cell_weights = is_counted / np.maximum(is_counted.sum(axis=0), 1)
    errors = np.zeros(is_counted.shape)
    sustained_errors = np.zeros(is_counted.shape)  # if one row's shock were repeated at each step
    variances = np.empty((steps, len(n_observed)))
    for step in range(steps):
        effects = sum(shocks.effect_after(step) for shocks in term_shocks)
        errors += np.roll(effects, step, axis=0)
        variances[step] = _weighted_squares(errors, np.roll(cell_weights, step, axis=0))

        # An error in the shocks' fitted mean is repeated at each step. It counts twice, because it
        # shrinks these errors by as much as it adds to new ones.
        sustained_errors += effects
        variances[step] += 2 * _weighted_squares(sustained_errors, cell_weights) / n_observed
    return variances


def _weighted_squares(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted sum of squares of each column."""
    squares: FloatArray = np.einsum("ti,ti,ti->i", values, values, weights)
    return squares


def _count_coefficients(member: Member) -> float:
    """Return the typical number of fitted coefficients for one series.

    This is the mean over the two terms of the member's first forecast: the components, and the
    remainders.
    """
    counts = [
        np.count_nonzero(term.coefficients) / max(term.values.shape[1], 1)
        for term in member.terms[:2]
    ]
    return float(np.mean(counts))
