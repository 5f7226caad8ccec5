"""Forecast rows by a weighted mean of members, some of the series and some of their changes.

The more persistent a series is, the more weight it gives to the members that forecast its changes.
docs/method.md gives the recipe.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._data.rows import Rows
from .._measures.autoregression import default_max_order
from .._threads import SERIAL, Workers, block_slices
from .._types import BoolArray, FloatArray
from .calendar import Season
from .gaps import impute_along_time
from .members import (
    Design,
    SharedTerms,
    difference_stretches,
    fit_member,
    fit_shared_terms,
    fit_term,
)
from .persistence import measure_persistence
from .seasons import seasonal_effects
from .variances import error_variances

_MAX_SERIES_IN_SAMPLE = 1000  # for the principal components and the pooled autoregression
_MIN_SERIES_IN_BLOCK = 8


class RowForecast(NamedTuple):
    """The forecast of the rows that follow a history, as plain arrays."""

    mean: FloatArray  # (steps, n)
    standard_errors: FloatArray  # (steps, n): the standard deviations of the errors of `mean`
    scores: FloatArray  # (steps, n_comp): of series @ loadings, with no center subtracted


def forecast_rows(
    rows: Rows,
    loadings: FloatArray,
    steps: int,
    seasons: Sequence[Season] = (),
    fitted_to_changes: bool = False,
    workers: Workers = SERIAL,
) -> RowForecast:
    """Forecast the `steps` rows that follow the last of `rows`, which may hold NaN.

    There can be `seasons` only if the rows are a single stretch. If the `loadings` were
    `fitted_to_changes`, only the changes are forecast and then summed, and the scores are those of
    the changes. The series are taken in blocks, so that the memory stays near that of the rows.
    """
    is_observed = ~np.isnan(rows.read())
    gap_variances: FloatArray = np.zeros(1)
    if not is_observed.all():
        values, gap_variances = impute_along_time(rows, steps)
        rows = rows.with_values(values)
    blocks = block_slices(rows.width, rows.count, _MIN_SERIES_IN_BLOCK)

    change_weights = np.ones(rows.width)
    if not fitted_to_changes:
        by_block = workers.map(lambda b: _weigh_changes(rows.columns(b), seasons, steps), blocks)
        change_weights = np.concatenate(by_block)

    season_sets = _choose_season_sets(seasons, rows)
    plans = []
    for models_changes, weights in ((False, 1 - change_weights), (True, change_weights)):
        has_rows = not models_changes or max(rows.lengths) > 1
        for season_set in season_sets if weights.any() and has_rows else ():
            design = Design(season_set, models_changes)
            shared = _fit_shared(design, rows, loadings, steps, blocks, workers)
            plans.append(_MemberPlan(design, shared, weights / len(season_sets)))

    by_blocks = workers.map(lambda b: _forecast_block(b, rows, is_observed, plans, steps), blocks)
    mean, variances = np.concatenate(by_blocks, axis=-1)
    scores = rows.with_values(rows.read() @ loadings)
    scores_ahead = _forecast_scores(
        difference_stretches(scores) if fitted_to_changes else scores, steps
    )
    return RowForecast(mean, np.sqrt(variances + gap_variances), scores_ahead)


class _MemberPlan(NamedTuple):
    """All that a member needs beside the rows of a block."""

    design: Design
    shared: SharedTerms
    weights: FloatArray  # (n,)


def _choose_season_sets(seasons: Sequence[Season], rows: Rows) -> list[Sequence[Season]]:
    """Return the seasons of each member: all of them, and perhaps fewer.

    A member may do without a season that its autoregressions reach back over. They count rows, so
    that holds only if no absent row or change of the clock is within their reach.
    """
    if not seasons:
        return [()]
    reach = default_max_order(rows.count)
    _, length, positions = seasons[-1]
    within_reach = positions[rows.count - reach :]
    if length <= reach and np.array_equal(within_reach[length:], within_reach[:-length]):
        return [seasons, seasons[:-1]]
    return [seasons]


def _weigh_changes(rows: Rows, seasons: Sequence[Season], steps: int) -> FloatArray:
    """Return the weight that each series gives to the forecasts of its changes."""
    values = rows.read()
    adjusted = values - seasonal_effects(values, seasons, steps).by_row[:-steps]
    return measure_persistence(rows.with_values(adjusted))


def _fit_shared(
    design: Design,
    rows: Rows,
    loadings: FloatArray,
    steps: int,
    blocks: Sequence[slice],
    workers: Workers,
) -> SharedTerms:
    """Fit what a member learns from all the series together."""

    def part_of_scores(block: slice) -> FloatArray:
        return design.adjust(rows.columns(block), steps).rows.read() @ loadings[block]

    scores = np.sum(workers.map(part_of_scores, blocks), axis=0)
    stride = -(-rows.width // _MAX_SERIES_IN_SAMPLE)
    sample = design.adjust(rows.columns(slice(None, None, stride)), steps).rows
    return fit_shared_terms(scores, sample)


def _forecast_block(
    block: slice, rows: Rows, is_observed: BoolArray, plans: Sequence[_MemberPlan], steps: int
) -> FloatArray:
    """Return the forecast of a block of series and its variance, stacked as (2, steps, n)."""
    own_rows = rows.with_values(rows.columns(block).read())
    members = [
        fit_member(design, design.adjust(own_rows, steps), shared, weights[block])
        for design, shared, weights in plans
    ]
    seasons = plans[0].design.seasons  # the first has them all
    paths = [member.forecast() for member in members]
    mean = np.sum(
        [member.weights * path for member, path in zip(members, paths, strict=True)], axis=0
    )

    variances = error_variances(members, rows.positions, is_observed[:, block], steps, seasons)
    # A season's variance counts twice: a fitted season shrinks the errors within the history by as
    # much as it adds to new ones. With several seasons, that made real intervals too wide.
    season_variance = sum(member.weights * member.season_variance for member in members)
    variances *= 1 + (2 if len(seasons) == 1 else 1) * season_variance
    # It is not known which member is right, so their distances from the mean add to the variance.
    for member, path in zip(members, paths, strict=True):
        variances += member.weights * np.square(path - mean)
    return np.stack([mean, variances])


def _forecast_scores(scores: Rows, steps: int) -> FloatArray:
    """Forecast each component by its own autoregression, (steps, n_comp)."""
    values = scores.read()
    mean: FloatArray = values.mean(axis=0)
    return fit_term(scores, values - mean, mixing=1).extrapolate(steps) + mean
