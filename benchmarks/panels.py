"""Wide panels: do the components hold up on new rows? The yardstick uses nothing of foreca."""

import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA

import foreca
from tests.recipes.panels import (
    N_COMP,
    PANELS,
    factor_correlations,
    late_r2,
    n_early,
    panel,
    principal_loadings,
)

from .report import best_times, print_table


def scores_of(name: str) -> dict[str, float]:
    x = panel(name)
    early = x[: n_early(x)]

    def score(loadings: np.ndarray) -> float:
        return late_r2(x @ loadings[:, :N_COMP], len(early)).mean()

    model, rivals, every = foreca.ForeCA(N_COMP, rank="auto").fit(early), foreca.holdout(x), np.nan
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        every = score(foreca.ForeCA(N_COMP).fit(early).components_.T)
    weighted = foreca.ForeCA(N_COMP, rank="auto", series_weights="auto").fit(early)
    largest = foreca.ForeCA(N_COMP, rank=model.rank_curve_.ranks[-1])
    return {
        "rank chosen": model.rank_,
        'ForeCA, `rank="auto"`': score(model.components_.T),
        'with `series_weights="auto"`': score(weighted.components_.T),
        "ForeCA, no rank": every,
        "PCA": score(principal_loadings(early)),
        "SFA, cross-validated": rivals.r2_sfa.mean(),
        "best series": rivals.r2_series.mean(),
        "time, in fits": np.divide(*best_times(*(partial(m.fit, early) for m in (model, largest)))),
    }


def study() -> None:
    table = pd.DataFrame({name: scores_of(name) for name in PANELS}).T
    table.loc["mean"] = table.mean()
    shapes = ["{} x {}".format(*panel(name).shape) for name in PANELS] + [""]
    print_table(
        ["panel", "shape", *table],
        (
            [name, shape, f"{rank:.0f}", *(f"{x:.2f}" for x in r2), f"{time:.0f}"]
            for shape, (name, rank, *r2, time) in zip(shapes, table.itertuples(), strict=True)
        ),
    )
    found = np.array([factor_correlations(seed) for seed in range(100)])
    wide = np.random.default_rng(0).standard_normal((200, 20_000))
    fits = [partial(m.fit, wide) for m in (foreca.ForeCA(3, rank=20), PCA(20, svd_solver="full"))]
    print_table(
        ["measure", "found"],
        [
            ["weak factors, 100 runs: mean correlation", f"{found.mean():.3f}"],
            ["the same, of each run's worst factor", f"{found.min(axis=1).mean():.3f}"],
            ["200 x 20,000 at rank 20: time over PCA's", f"{np.divide(*best_times(*fits)):.2f}"],
        ],
    )
