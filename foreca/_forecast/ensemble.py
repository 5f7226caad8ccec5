"""Forecast rows by a weighted mean of members, some of the series and some of their changes.

The more persistent a series is, the more weight it gives to the members that forecast its changes.
docs/method.md gives the recipe.
"""

import math
from typing import NamedTuple

import numpy as np

from .._data.labels import Labels
from .._data.rows import Rows
from .._types import FloatArray
from .gaps import impute_along_time
from .members import Member, fit_members, fit_term
from .seasons import seasonal_effects
from .variances import error_variances


class RowForecast(NamedTuple):
    """The forecast of the rows that follow a history, as plain arrays."""

    mean: FloatArray  # (steps, n)
    standard_errors: FloatArray  # (steps, n): the standard deviations of the errors of `mean`
    scores: FloatArray  # (steps, n_comp): of series @ loadings, with no center subtracted


def forecast_rows(
    rows: Rows,
    labels: Labels,
    loadings: FloatArray,
    steps: int,
    season: int = 1,
    fitted_to_changes: bool = False,
) -> RowForecast:
    """Forecast the `steps` rows that follow the last of `rows`, which may hold NaN.

    `season` is in rows, and 1 means none. It is used only if the rows are a single stretch. If the
    `loadings` were `fitted_to_changes`, only the changes are forecast and then summed, and the
    scores are those of the changes.
    """
    is_observed = ~np.isnan(rows.read())
    added_variance: FloatArray = np.zeros(1)
    if not is_observed.all():
        values, added_variance = impute_along_time(rows, steps)
        rows = rows.with_values(values)
    if len(rows.pieces) != 1:
        season = 1
    values = rows.read()
    changes = _difference_stretches(rows, values)

    change_weights = np.ones(rows.width) if fitted_to_changes else _persistence(rows, season)
    level_weights = 1 - change_weights
    members: list[Member] = []
    if level_weights.any() and rows.count > 0:
        members += fit_members(rows, labels, loadings, steps, season, level_weights)
    if change_weights.any() and changes.count > 0:
        members += fit_members(
            changes, labels, loadings, steps, season, change_weights, models_changes=True
        )

    paths = [member.forecast(last_row=values[-1]) for member in members]
    mean = np.sum(
        [member.weights * path for member, path in zip(members, paths, strict=True)], axis=0
    )
    # It is not known which member is right, so their distances from the mean add to the variance.
    # A season's variance counts twice: a fitted season shrinks the errors within the history by as
    # much as it adds to new ones.
    for member, path in zip(members, paths, strict=True):
        member_variance = np.square(path - mean) + 2 * member.season_variance
        added_variance = added_variance + member.weights * member_variance
    variances = error_variances(members, rows.positions, is_observed, steps) + added_variance

    scores = _forecast_scores(changes if fitted_to_changes else rows, loadings, steps)
    return RowForecast(mean, np.sqrt(variances), scores)


def _difference_stretches(rows: Rows, values: FloatArray) -> Rows:
    """Return the changes from row to row within each stretch. `values` are those of `rows`."""
    has_previous = rows.positions[1:] > 0
    lengths = [length - 1 for length in rows.lengths if length > 1]
    return Rows.from_stretches(np.diff(values, axis=0)[has_previous], lengths)


def _persistence(rows: Rows, season: int) -> FloatArray:
    """Return roughly each series' autocorrelation at a lag of sqrt(T) / 2, without its season.

    It is near 1 for a random walk or a trend, and 0 for a series that soon returns to its mean. It
    is also 0 if the stretches are too short to tell, or if the last has no change to go on from.
    """
    lag = max(math.isqrt(rows.count) // 2, 1)
    values = rows.read() - rows.read()[0]
    if season > 1:
        effects, _ = seasonal_effects(values, season)
        values = values - effects[np.arange(rows.count) % season]
    moves = (values[lag:] - values[:-lag])[rows.positions[lag:] >= lag]
    variances = values.var(axis=0)
    if len(moves) < rows.count / 2 or rows.lengths[-1] < 2:
        return np.zeros(rows.width)

    # A move has the mean square 2 variance (1 - autocorrelation). A constant series gets NaN here,
    # which `fmax` turns into 0.
    ratios = np.square(moves).mean(axis=0) / (2 * np.where(variances > 0, variances, np.nan))
    persistence: FloatArray = np.fmax(1 - ratios, 0)
    return persistence


def _forecast_scores(rows: Rows, loadings: FloatArray, steps: int) -> FloatArray:
    """Forecast each column of ``rows @ loadings`` by its own autoregression, (steps, n_comp)."""
    scores = rows.read() @ loadings
    mean: FloatArray = scores.mean(axis=0)
    term = fit_term(rows, scores - mean, mixing=1)
    return term.extrapolate(steps) + mean
