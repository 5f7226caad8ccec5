"""Wide panels: do the components hold up on new rows? The yardstick uses nothing of foreca."""

import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter
from sklearn.decomposition import PCA

import foreca

from .report import best_times, print_table
from .workloads import local

# The choices behind rank="auto" were made on the first six, and confirmed on the others.
PANELS = [
    *("hospital", "fred_qd", "income", "retail", "portfolios", "plant"),
    *("jewelry", "pacific_sst", "prescriptions", "tourism", "temperature", "chickenpox"),
]
N_COMP = 3


def panel(name: str) -> np.ndarray:
    return local(f"panels/{name}").to_numpy(float)


def n_early(x: np.ndarray) -> int:
    return int(0.7 * len(x))


def autoregression(y: np.ndarray) -> np.ndarray:
    """Of a centred series."""
    return least_aic(np.correlate(y, y, "full")[len(y) - 1 :] / len(y), len(y))


def least_aic(covariance: np.ndarray, n: int) -> np.ndarray:
    """The Yule-Walker coefficients for the autocovariances of n rows, at the order of least AIC."""
    orders = range(1, min(int(10 * np.log10(n)), n // 5) + 1)
    fits = [np.zeros(0), *(solve_toeplitz(covariance[:p], covariance[1 : p + 1]) for p in orders)]

    def aic(slopes: np.ndarray) -> float:
        variance = covariance[0] - slopes @ covariance[1 : len(slopes) + 1]
        return n * np.log(variance) + 2 * len(slopes)

    return min(fits, key=aic)


def late_r2(series: np.ndarray, n_train: int) -> np.ndarray:
    """Of each column: one step ahead on the late rows, against the mean of the early ones."""
    scores = []
    for y in (series - series[:n_train].mean(axis=0)).T:
        errors = lfilter(np.r_[1, -autoregression(y[:n_train])], 1, y)
        scores.append(1 - np.sum(errors[n_train:] ** 2) / np.sum(y[n_train:] ** 2))
    return np.array(scores)


def principal_loadings(x: np.ndarray) -> np.ndarray:
    """Of the standardised series."""
    scale = x.std(axis=0)
    return np.linalg.svd((x - x.mean(axis=0)) / scale, full_matrices=False)[2].T / scale[:, None]


def weak_factors(seed: int, n_obs: int, n_series: int = 300) -> tuple[np.ndarray, np.ndarray]:
    """Three autoregressive factors under three white ones of twice their size, plus noise as
    large as they are, in mixed units: (observed, the autoregressive factors)."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((n_obs, 6))
    for column, denominator in enumerate(([1, -0.9], [1, 0.8], [1, -1.2, 0.8])):
        factors[:, column] = lfilter([1], denominator, factors[:, column])
    factors *= [1, 1, 1, 2, 2, 2] / factors.std(axis=0)
    x = factors @ rng.standard_normal((6, n_series)) + rng.standard_normal((n_obs, n_series))
    return x * 10.0 ** rng.uniform(-3, 3, n_series), factors[:, :3]


def factor_correlations(seed: int) -> np.ndarray:
    """After a fit of 120 rows: each factor with its closest component, on 1,000 new rows."""
    x, factors = weak_factors(seed, 1120)
    scores = foreca.ForeCA(N_COMP, rank="auto").fit(x[:120]).transform(x[120:])
    return np.abs(np.corrcoef(factors[120:].T, scores.T)[:3, 3:]).max(axis=1)


def scores_of(name: str) -> dict[str, float]:
    x = panel(name)
    early = x[: n_early(x)]

    def score(loadings: np.ndarray) -> float:
        return late_r2(x @ loadings[:, :N_COMP], len(early)).mean()

    model, rivals, every = foreca.ForeCA(N_COMP, rank="auto").fit(early), foreca.holdout(x), np.nan
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        every = score(foreca.ForeCA(N_COMP).fit(early).components_.T)
    largest = foreca.ForeCA(N_COMP, rank=model.rank_curve_.ranks[-1])
    return {
        "rank chosen": model.rank_,
        'ForeCA, `rank="auto"`': score(model.components_.T),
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
