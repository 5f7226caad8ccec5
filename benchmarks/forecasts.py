"""Forecasts of the original series, beside one autoregression per series, from rolling origins."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter, lfiltic
from threadpoolctl import threadpool_limits

import foreca
from foreca._forecast.ensemble import forecast_rows
from foreca._inputs.labels import Labels
from foreca._inputs.rows import Rows

from .panels import N_COMP, PANELS, autoregression, n_early, panel, principal_loadings
from .report import geometric_mean, print_table
from .workloads import mixture

STEPS, ORIGINS = 6, 30


class Origin(NamedTuple):
    history: np.ndarray
    future: np.ndarray
    ahead: foreca.Forecast


def burg(series: np.ndarray) -> np.ndarray:
    """The coefficients of least AIC, for one centred series or shared by several columns."""
    forward = backward = series / series.std(axis=0)
    slopes, aic = np.zeros(0), 0.0
    fits = [(aic, slopes)]
    for _ in range(min(int(10 * np.log10(series.size)), len(series) // 5)):
        forward, backward = forward[1:], backward[:-1]
        k = 2 * np.sum(forward * backward) / np.sum(forward**2 + backward**2)
        forward, backward = forward - k * backward, backward - k * forward
        slopes, aic = np.r_[slopes - k * slopes[::-1], k], aic + series.size * np.log(1 - k * k) + 2
        fits.append((aic, slopes))
    return min(fits, key=lambda fit: fit[0])[1]


def one_by_one(history: np.ndarray, fit: Callable[[np.ndarray], np.ndarray] = burg) -> np.ndarray:
    """An autoregression for each series, fitted to this history."""
    mean, paths = history.mean(axis=0), []
    for y in (history - mean).T:
        denominator = np.r_[1, -fit(y)]
        state = lfiltic([1], denominator, y[::-1])
        paths.append(lfilter([1], denominator, np.zeros(STEPS), zi=state)[0])
    return mean + np.transpose(paths)


def rolling_origins(x: np.ndarray, count: int) -> Iterator[Origin]:
    """In standard units, with the components of the early rows."""
    early = x[: n_early(x)]
    x = (x - early.mean(axis=0)) / early.std(axis=0)
    model = foreca.ForeCA(N_COMP, rank="auto").fit(x[: len(early)])
    for row in np.unique(np.linspace(len(early), len(x) - STEPS, count).astype(int)):
        yield Origin(x[:row], x[row : row + STEPS], model.forecast(STEPS, x[:row]))


def against_yule_walker(origins: list[Origin]) -> tuple[float, float]:
    """The ratio of the squared errors, and the 90% intervals' coverage."""
    theirs = squared_error(origins, lambda one: one_by_one(one.history, autoregression))
    covered = [(ahead.lower <= true) & (true <= ahead.upper) for _, true, ahead in origins]
    return squared_error(origins, lambda one: one.ahead.mean) / theirs, np.mean(covered)


def squared_error(origins: list[Origin], forecast: Callable[[Origin], np.ndarray]) -> float:
    return np.mean([(forecast(one) - one.future) ** 2 for one in origins])


def backtest(x: np.ndarray) -> np.ndarray:
    """Three ratios of squared errors, as `study` names them, and the coverage."""
    origins = list(rolling_origins(x, ORIGINS))
    early = origins[0].history
    loadings = principal_loadings(early)[:, :N_COMP]

    def with_principal(one: Origin) -> np.ndarray:
        return forecast_rows(Rows.of(one.history), Labels(x.shape[1]), loadings, STEPS).mean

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
            data = [mixture(*shape, seed)[0] for seed in range(runs)]
            found["mixtures, {} x {}".format(*shape)] = np.mean(list(pool.map(backtest, data)), 0)
    print_table(
        ["data", "ForeCA", "principal components instead", "ForeCA, over Burg's", "coverage"],
        ([name, *(f"{x:.3f}" for x in row[:3]), f"{row[3]:.1%}"] for name, row in found.items()),
    )
