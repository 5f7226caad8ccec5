"""Tell series that wander, as prices do, from those that keep returning to their mean."""

from typing import NamedTuple

import numpy as np

from .._data.panel import Panel
from .._types import Array

_MAX_SERIES_READ = 500  # of more, an even sample decides
_N_BLOCKS = 8
_MIN_VALUES = 2 * _N_BLOCKS
# From 40 rows on, at least 95% of random walks have a higher `slow_share`. White noise has about 0.
_WANDERING_SHARE = 0.45
_STEADY_SHARE = 0.15  # hardly any random walk has less


class Survey(NamedTuple):
    """What the levels of some series are like. Constant series do not count."""

    wanders: bool  # the median series does
    steady_share: float  # of series that clearly do not wander
    prefers_logs: bool  # most of those that wander take larger steps at higher levels
    is_positive: bool


def survey_levels(levels: Panel) -> Survey:
    """Measure whether the series wander, and whether their steps are relative to the level."""
    columns = np.flatnonzero(~levels.labels.is_empty)
    columns = columns[:: max(-(-len(columns) // _MAX_SERIES_READ), 1)]
    shares = []
    votes_for_logs = []
    for column in columns:
        runs = [_observed_values(trial[:, column]) for trial in levels.rows.trials]
        runs = [values for values in runs if len(values) >= _MIN_VALUES and np.ptp(values) > 0]
        if not runs:
            continue
        shares.append(np.mean([slow_share(values) for values in runs]))
        if shares[-1] > _WANDERING_SHARE:
            votes_for_logs.append(sum(map(_gain_from_logs, runs)) > 0)

    return Survey(
        wanders=bool(shares and np.median(shares) > _WANDERING_SHARE),
        steady_share=sum(share < _STEADY_SHARE for share in shares) / max(len(shares), 1),
        prefers_logs=2 * sum(votes_for_logs) > len(votes_for_logs),
        is_positive=not any((trial <= 0).any() for trial in levels.rows.trials),
    )


def slow_share(values: Array) -> float:
    """Return the share of a series' variance that lies between the means of its eighths.

    It is adjusted for the degrees of freedom, like an R^2. A random walk has about 0.8 at any
    length, and a stationary series ever less as it grows longer. Unlike a unit-root test, this
    needs no choice of lags, and neither a season nor added noise misleads it while the walk
    dominates.
    """
    scaled = values / np.abs(values).max()  # against overflow
    blocks = np.array_split(scaled, _N_BLOCKS)
    within = sum(block.var() * len(block) for block in blocks) / (len(values) - _N_BLOCKS)
    return float(1 - within / scaled.var(ddof=1))


def _observed_values(column: Array) -> Array:
    """Return a series without its gaps."""
    values = np.asarray(column, float)
    observed: Array = values[~np.isnan(values)]
    return observed


def _gain_from_logs(values: Array) -> float:
    """Return how much likelier the steps are as Gaussian changes of the logarithm, in log units.

    This is Box and Cox's comparison. The last term is the Jacobian of the logarithm.
    """
    if values.min() <= 0:
        return -np.inf
    scaled = values / values.max()
    logs = np.log(scaled)
    tiny = np.finfo(float).tiny  # the steps of a line have no variance
    ratio = np.log(np.diff(scaled).var() + tiny) - np.log(np.diff(logs).var() + tiny)
    return float(len(values) * (ratio / 2 - logs[1:].mean()))
