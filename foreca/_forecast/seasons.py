"""Choose the season that a table's times suggest, and estimate its effect on each series.

A season is the whole cycle, such as a year. Row t has the position t % season within it.
"""

import numpy as np

from .._data.times.axis import TimeStep
from .._types import FloatArray

# How many of each unit of time make a season: a year, a week of days, or a day.
_UNITS_PER_SEASON = {
    "quarter": 4,
    "month": 12,
    "week": 52,
    "day": 7,
    "business day": 5,
    "hour": 24,
    "minute": 1440,
    "second": 86_400,
}
_MIN_SEASONS = 3  # that the changes of a history must span
_HALF_LIFE = 3  # in seasons: the age at which a row has half the weight of the last


def choose_season(step: TimeStep | None, n_rows: int) -> int:
    """Return the length of the season in rows, for rows that are `step` apart.

    The result is 1 if there is no season, if it is not a whole number of rows, or if there are too
    few rows to estimate it.
    """
    if step is None:
        return 1
    units_per_row, unit = step
    length = _UNITS_PER_SEASON.get(unit, 1) / units_per_row
    if length % 1 == 0 and 1 < length <= (n_rows - 1) / _MIN_SEASONS:
        return int(length)
    return 1


def seasonal_effects(values: FloatArray, season: int) -> tuple[FloatArray, FloatArray]:
    """Estimate the effect of each position in the season on each series of (T, n).

    Returns the effects, (season, n), and the variance of their estimates, (n,).

    An effect is a mean deviation from a moving average over one season, in which older seasons
    count less. It is shrunk towards zero by the share that chance explains (James and Stein).
    """
    n_rows, n_series = values.shape
    rows = np.arange(season // 2, n_rows - season // 2)  # those that have a moving average
    positions = rows % season
    deviations = values[rows] - _centred_moving_average(values, season)

    weights = 0.5 ** ((n_rows - rows) / (season * _HALF_LIFE))
    position_totals = np.bincount(positions, weights)
    effects = np.zeros((season, n_series))
    np.add.at(effects, positions, deviations * (weights / position_totals[positions])[:, None])

    # The weighted mean is as precise as a plain mean over this many seasons.
    n_effective = np.mean(position_totals**2 / np.bincount(positions, weights**2))
    residual_variances = weights @ np.square(deviations - effects[positions]) / weights.sum()
    variances = residual_variances / (n_effective - 1)

    # By chance alone, the centred effects would have the squares (season - 1) variance.
    effects -= effects.mean(axis=0)
    squares = np.square(effects).sum(axis=0)
    chance_shares = (season - 1) * variances / np.where(squares > 0, squares, np.inf)
    kept_shares = np.maximum(1 - chance_shares, 0)
    return effects * kept_shares, variances * kept_shares


def _centred_moving_average(values: FloatArray, season: int) -> FloatArray:
    """Return the mean over one season around each row, but for season // 2 rows at either end."""
    cumulative = np.cumsum(np.vstack([np.zeros(values.shape[1]), values]), axis=0)
    averages: FloatArray = (cumulative[season:] - cumulative[:-season]) / season
    if season % 2 == 0:  # each average is then centred between two rows
        return (averages[1:] + averages[:-1]) / 2
    return averages
