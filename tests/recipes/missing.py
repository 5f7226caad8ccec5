"""Patterns of missing cells, ways to fill them, and one run of each trial."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import foreca

from .panels import N_COMP, late_r2, n_early, panel
from .workloads import local

PATTERNS = ("5%", "20%", "outages", "ragged")
FILL = {"nan_policy": "fill", "spectrum_control": "welch", "n_jobs": 1}
LEVELS = ("hospital", "tourism", "cash_machines", "employment", "livestock", "trips")


def hide(x: np.ndarray, rng: np.random.Generator, *patterns: str) -> np.ndarray:
    """With NaN in scattered cells, in three runs of each series, or at its start and its end."""
    x, n_rows = x.copy(), len(x)
    for pattern in patterns:
        if pattern.endswith("%"):
            x[rng.random(x.shape) < float(pattern[:-1]) / 100] = np.nan
        for series in x.T if pattern == "outages" else ():
            for start in rng.integers(n_rows, size=3):
                series[start : start + rng.integers(5, max(n_rows // 8, 6))] = np.nan
        for series in x.T if pattern == "ragged" else ():
            series[: rng.integers(n_rows * 2 // 3) * (rng.random() < 0.5)] = np.nan
            series[n_rows - rng.integers(4) :] = np.nan
    return x


def two_sources(rng: np.random.Generator, mixing: str) -> tuple[np.ndarray, np.ndarray]:
    """2,600 x 20. With "factors" each series has noise of its own; "square" mixes that too."""
    latent = rng.standard_normal((2600, 5))
    latent[:, 0] = lfilter([1], [1, -0.8], latent[:, 0])
    latent[:, 1] = lfilter([1], [1, -1.2, 0.8], latent[:, 1])
    latent /= latent.std(axis=0)
    noise = rng.standard_normal((2600, 20))
    if mixing == "factors":
        x = latent * [0.6, 0.6, 1, 1, 1] @ rng.standard_normal((5, 20)) + noise
    else:
        x = np.c_[latent, noise[:, 5:]] @ rng.standard_normal((20, 20))
    return x * np.exp(rng.standard_normal(20)), latent[:, :2]


def interpolated(x: np.ndarray) -> np.ndarray:
    return pd.DataFrame(x).interpolate(limit_direction="both").to_numpy()


def by_means(x: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(x), np.nanmean(x, axis=0), x)


def by_dynamic_factors(x: np.ndarray, factors: int) -> np.ndarray:
    from statsmodels.tsa.api import DynamicFactorMQ

    frame = pd.DataFrame(x)  # of an array with NaN, it takes NaN for the means
    model = DynamicFactorMQ(frame, factors=factors, factor_orders=2, idiosyncratic_ar1=False)
    fitted = model.fit(disp=False, maxiter=100, tolerance=1e-5)
    smoothed = fitted.predict(information_set="smoothed")
    return np.where(np.isnan(x), smoothed, x)


FILLS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    '`nan_policy="fill"`': np.asarray,
    "the series' mean": by_means,
    "interpolation": interpolated,
    "`DynamicFactorMQ`, 5 factors": partial(by_dynamic_factors, factors=5),
    "`DynamicFactorMQ`, 15 factors": partial(by_dynamic_factors, factors=15),
}


def recovery(fill: str, mixing: str, pattern: str, seed: int) -> tuple[float, float]:
    """The sources' mean correlation with two components on 2,000 new rows, and the seconds."""
    x, sources = two_sources(rng := np.random.default_rng(seed), mixing)
    seen, start = hide(x[:600], rng, pattern), time.perf_counter()
    fit = foreca.foreca(FILLS[fill](seen), 2, **FILL)
    seconds, scores = time.perf_counter() - start, fit.transform(x[600:])
    basis, truth = np.linalg.qr(scores - scores.mean(0))[0], sources[600:] - sources[600:].mean(0)
    return np.mean(np.linalg.norm(basis.T @ truth, axis=0) / np.linalg.norm(truth, axis=0)), seconds


def false_alarm(fill: str, tails: float, shape: tuple[int, int], pattern: str, seed: int) -> int:
    """On correlated white noise, whose tails are those of Student's t."""
    rng = np.random.default_rng([seed, PATTERNS.index(pattern), *shape])
    x = rng.standard_t(tails, shape) @ rng.standard_normal((shape[1], shape[1]))
    rank = 8 if shape[0] < 4 * shape[1] else None
    options = {"rank": rank, "n_surrogates": 39, "random_state": seed, **FILL}
    return foreca.significance(FILLS[fill](hide(x, rng, pattern)), 1, **options).n_forecastable


def held_out(fill: str, name: str, seed: int) -> float:
    """With about 40% of the early cells hidden."""
    x = panel(name)
    early = hide(x[: n_early(x)], np.random.default_rng(seed), "ragged", "outages", "10%")
    fit = foreca.foreca(FILLS[fill](early), N_COMP, rank="auto", **FILL)
    return late_r2(x @ fit.loadings, len(early)).mean()


def seasonal(kind: str, rng: np.random.Generator) -> np.ndarray:
    if kind in LEVELS:
        x = local(f"levels/{kind}").to_numpy(float)
        return x[: len(x) - rng.integers(20)]
    months, noise = np.arange(246), rng.standard_normal((246, 8))
    if kind == "a season for each series":
        return rng.standard_normal((12, 8))[months % 12] + 0.4 * lfilter([1], [1, -0.5], noise, 0)
    waves = np.c_[
        np.sin(months * np.pi / 6), np.cos(months * np.pi / 6), np.sin(months * np.pi / 3)
    ]
    return waves @ rng.standard_normal((3, 8)) + 0.4 * noise


def forecast_errors(kind: str, seed: int) -> np.ndarray:
    """Six steps ahead, from the whole table and a gappy one: squared error, coverage and width."""
    x = seasonal(kind, rng := np.random.default_rng(seed))
    past, future, found = x[:-6] / x.std(axis=0), x[-6:] / x.std(axis=0), []
    for history in (past, hide(past, rng, "ragged", "5%")):
        ahead = foreca.foreca(history, N_COMP, rank="auto", **FILL).forecast(6)
        covered = (ahead.lower < future) & (future < ahead.upper)
        found.append(
            np.mean([(ahead.mean - future) ** 2, covered, ahead.upper - ahead.mean], (1, 2))
        )
    return np.array(found)
