"""Estimate the effects of some seasons on each series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import FloatArray
from .calendar import Season

# Half-lives are in seasons. They are the ages at which a row has half the weight of the last.
_HALF_LIFE = 2
_HALF_LIFE_OF_UPDATE = 3
# A week's deviations from its days are mostly slow ones, such as the weather's, which the
# autoregressions deal with. So only this part of them counts as chance.
_CHANCE_IN_WEEK = 0.4
_OUTLIER_LIMIT = 1.5  # standard deviations; a holiday counts for no more (Huber)
_N_ROBUST_STEPS = 2
_MAX_HALVINGS = 200  # of a weight, whose square must not underflow
_MIN_DEGREES_OF_FREEDOM = 0.1  # two seasons of rows leave almost none


class SeasonalEffects(NamedTuple):
    """What the seasons add to each row of the history and of the forecast."""

    by_row: FloatArray  # (T + steps, n)
    relative_variance: FloatArray  # (n,): of those estimates, over that of the noise around them


def seasonal_effects(values: FloatArray, seasons: Sequence[Season], steps: int) -> SeasonalEffects:
    """Estimate the sum of the seasons' effects on the series of (T, n). The shortest comes first.

    Each season is fitted to what the shorter ones leave, so a week adds to the day only as far as
    its days differ by more than chance. The shorter ones are then fitted again to what is left.
    They are estimated from later rows, and so bring the pattern up to date.
    """
    n_rows, n_series = values.shape
    by_row = np.zeros((n_rows + steps, n_series))
    variance = np.zeros(n_series)
    if not seasons:
        return SeasonalEffects(by_row, variance)

    half_life = _HALF_LIFE * seasons[-1].length
    fits = [(season, half_life) for season in seasons]
    fits += [(season, _HALF_LIFE_OF_UPDATE * season.length) for season in seasons[:-1]]
    for number, (season, half_life) in enumerate(fits):
        chance = _CHANCE_IN_WEEK if number > 0 and season.name != "year" else 1
        effects, its_variance = _fit_season(values - by_row[:n_rows], season, half_life, chance)
        by_row += effects[season.positions]
        variance = np.maximum(variance, its_variance)  # the fits share their rows
    return SeasonalEffects(by_row, variance)


def _fit_season(
    values: FloatArray, season: Season, half_life: float, chance: float
) -> tuple[FloatArray, FloatArray]:
    """Return the effect of each position on each series, and their relative variance.

    An effect is a robust mean deviation from a moving average over one season, in which older rows
    count less. It is shrunk towards zero by the share that chance explains (James and Stein), times
    the factor `chance`.
    """
    n_rows = len(values)
    margin = season.length // 2
    rows = np.arange(margin, n_rows - margin)  # those that have a moving average
    positions = season.positions[rows]
    deviations = values[rows] - _centred_moving_average(values, season.length)

    # Each position's weights sum to 1. One that no row has, such as a Sunday, has no effect.
    n_positions = int(season.positions.max()) + 1
    weights = 0.5 ** np.minimum((n_rows - rows) / half_life, _MAX_HALVINGS)
    totals = np.bincount(positions, weights, n_positions)
    is_seen = totals > 0
    shares = weights / totals[positions]
    averaging = sparse.csr_array((shares, (positions, rows - margin)), (n_positions, len(rows)))
    effects = np.asarray(averaging @ deviations)
    for _ in range(_N_ROBUST_STEPS):
        residuals = deviations - effects[positions]
        limit = _OUTLIER_LIMIT * np.sqrt(weights @ np.square(residuals) / weights.sum())
        effects += averaging @ residuals.clip(-limit, limit)

    # The weighted mean is as precise as a plain mean over this many seasons.
    n_effective = np.mean(1 / np.bincount(positions, shares**2, n_positions)[is_seen])
    residual_variances = weights @ np.square(deviations - effects[positions]) / weights.sum()
    # Neighbouring rows that share a position, as in a year of days, share their noise too.
    n_effective /= max(season.length / is_seen.sum(), 1)
    degrees_of_freedom = max(n_effective - 1, _MIN_DEGREES_OF_FREEDOM)
    variances = residual_variances / degrees_of_freedom

    # By chance alone, the centred effects would have the squares (positions - 1) variance.
    effects[is_seen] -= effects[is_seen].mean(axis=0)
    squares = np.square(effects).sum(axis=0)
    chance_shares = (is_seen.sum() - 1) * variances / np.where(squares > 0, squares, np.inf)
    kept_shares = np.maximum(1 - chance * chance_shares, 0)
    return effects * kept_shares, kept_shares / degrees_of_freedom


def _centred_moving_average(values: FloatArray, season: int) -> FloatArray:
    """Return the mean over one season around each row, but for season // 2 rows at either end."""
    cumulative = np.cumsum(np.vstack([np.zeros(values.shape[1]), values]), axis=0)
    averages: FloatArray = (cumulative[season:] - cumulative[:-season]) / season
    if season % 2 == 0:  # each average is then centred between two rows
        return (averages[1:] + averages[:-1]) / 2
    return averages
