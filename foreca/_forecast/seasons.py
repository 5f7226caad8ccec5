"""The season that a table's times suggest, and what each part of it adds to each series."""

import numpy as np

from .._data.times.axis import TimeStep
from .._types import Array

_SEASONS = {"quarter": 4, "month": 12, "week": 52, "day": 7, "business day": 5}
_SEASONS |= {"hour": 24, "minute": 1440, "second": 86_400}
_HALF_LIFE, _LEAST_SEASONS = 3, 3  # in seasons


def choose_season(step: TimeStep | None, n_rows: int) -> int:
    """In rows: a year, a week of days, or a day. 1 if there is none, or too few rows for it."""
    length = _SEASONS.get(step[1], 1) / step[0] if step else 1
    return int(length) if length % 1 == 0 and 1 < length <= (n_rows - 1) / _LEAST_SEASONS else 1


def seasonal_effects(values: Array, season: int) -> tuple[Array, Array]:
    """Of (T, n): the effect of row t % season, (season, n), and the variance of that, (n,).

    An effect is a mean distance from a moving average over one season, in which older seasons
    count less. It is shrunk towards zero by the share that chance explains (James and Stein).
    """
    sums, half = np.cumsum(np.vstack([np.zeros(values.shape[1]), values]), axis=0), season // 2
    level = (sums[season:] - sums[:-season]) / season
    level = level if season % 2 else (level[1:] + level[:-1]) / 2
    rows = np.arange(half, len(values) - half)
    distances, parts = values[rows] - level, rows % season
    weights = 0.5 ** ((len(values) - rows) / (season * _HALF_LIFE))
    totals, effects = np.bincount(parts, weights), np.zeros((season, values.shape[1]))
    np.add.at(effects, parts, distances * (weights / totals[parts])[:, None])
    count = np.mean(totals**2 / np.bincount(parts, weights**2))  # of equal seasons, in effect
    doubt = weights @ np.square(distances - effects[parts]) / weights.sum() / (count - 1)
    effects -= effects.mean(axis=0)
    size = np.square(effects).sum(axis=0)
    kept = np.maximum(1 - (season - 1) * doubt / np.where(size > 0, size, np.inf), 0)
    return effects * kept, doubt * kept
