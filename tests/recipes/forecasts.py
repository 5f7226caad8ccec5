"""One autoregression per series in plain NumPy, and backtests against it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter, lfiltic

import foreca

from .panels import N_COMP, autoregression, n_early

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
