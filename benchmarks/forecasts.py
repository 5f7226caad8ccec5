"""Forecasts of the original series, beside one autoregression per series, from rolling origins."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from foreca._data.rows import Rows
from foreca._forecast.ensemble import forecast_rows
from foreca.datasets import make_mixture
from tests.recipes.forecasts import (
    ORIGINS,
    STEPS,
    Origin,
    against_yule_walker,
    one_by_one,
    rolling_origins,
    squared_error,
)
from tests.recipes.panels import N_COMP, PANELS, panel, principal_loadings

from .report import geometric_mean, print_table


def backtest(x: np.ndarray) -> np.ndarray:
    """Three ratios of squared errors, as `study` names them, and the coverage."""
    origins = list(rolling_origins(x, ORIGINS))
    early = origins[0].history
    loadings = principal_loadings(early)[:, :N_COMP]

    def with_principal(one: Origin) -> np.ndarray:
        return forecast_rows(Rows.from_array(one.history), loadings, STEPS).mean

    ratio, coverage = against_yule_walker(origins)
    ours = squared_error(origins, lambda one: one.ahead.mean)
    principal = squared_error(origins, with_principal)
    by_burg = squared_error(origins, lambda one: one_by_one(one.history))
    return np.array([ratio, ratio * principal / ours, ours / by_burg, coverage])


def study(runs: int = 20) -> None:
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        found = dict(zip(PANELS, pool.map(backtest, map(panel, PANELS)), strict=True))
        *ratios, covered = np.transpose(list(found.values()))
        found["all twelve"] = [*map(geometric_mean, ratios), covered.mean()]
        for shape in ((150, 6), (600, 12), (2000, 8)):
            data = [make_mixture(*shape, seed)[0] for seed in range(runs)]
            found["mixtures, {} x {}".format(*shape)] = np.mean(list(pool.map(backtest, data)), 0)
    print_table(
        ["data", "ForeCA", "principal components instead", "ForeCA, over Burg's", "coverage"],
        ([name, *(f"{x:.3f}" for x in row[:3]), f"{row[3]:.1%}"] for name, row in found.items()),
    )
