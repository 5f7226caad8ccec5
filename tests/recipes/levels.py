"""Seasonal panels in levels, and the coverage of the intervals on simulated series."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import spearmanr

import foreca
from foreca._data.rows import Rows
from foreca._forecast.calendar import Season
from foreca._forecast.ensemble import forecast_rows

from .panels import autoregression, principal_loadings


def panels(folder: Path) -> Iterator[tuple[str, pd.DataFrame, dict]]:
    """With each one's season and steps, and the MASE of statsforecast 2.1.1's AutoETS or MSTL."""
    (recorded,) = folder.glob("*.json")
    for name, rival in json.loads(recorded.read_text()).items():
        yield name, pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True), rival


def backtest(frame: pd.DataFrame, rival: dict) -> list[float]:
    """Three errors over the rival's, as `study` names them; the coverage; and the seconds."""
    found, steps = [], rival["steps"]
    n_comp = min(3, frame.shape[1])
    for origin in len(frame) - steps * np.arange(1, rival.get("origins", 3) + 1):
        history, future = frame.iloc[:origin], frame.iloc[origin : origin + steps].to_numpy()
        start = time.perf_counter()
        fit = foreca.foreca(history, n_comp, rank="auto", spectrum_control="welch")
        ahead = fit.forecast(steps)
        seconds, x = time.perf_counter() - start, history.to_numpy(float)
        seasons = [Season.by_count(length, np.arange(origin + steps)) for length in ahead.seasons]
        floor = np.where(x.min(axis=0) < 0, -np.inf, 0)
        others = [
            np.maximum(forecast_rows(Rows.from_array(x), loadings, steps, seasons).mean, floor)
            for loadings in (principal_loadings(x)[:, :n_comp], np.empty((x.shape[1], 0)))
        ]
        scale = history.diff(rival["season"]).abs().mean().to_numpy() * rival["mase"]
        errors = [np.mean(np.abs(mean - future) / scale) for mean in (ahead.mean.values, *others)]
        covered = (ahead.lower.values <= future) & (future <= ahead.upper.values)
        found.append([*errors, covered.mean(), seconds])
    return np.mean(found, axis=0).tolist()


SIMULATED = {  # name: (rows, steps, from shocks to series)
    "random walk, 200 rows": (200, 48, lambda e: e.cumsum(axis=0)),
    "random walk, 1,000 rows": (1000, 48, lambda e: e.cumsum(axis=0)),
    "AR(0.9), 60 rows": (60, 12, lambda e: lfilter([1], [1, -0.9], e, axis=0)),
    "AR(0.9), 600 rows": (600, 12, lambda e: lfilter([1], [1, -0.9], e, axis=0)),
    "seasonal, 120 rows": (120, 24, lambda e: e + 3 * e[np.arange(len(e)) % 12]),
    "white, 100 rows": (100, 12, lambda e: e),
}


def coverage(name: str, runs: int, seed: int = 0, **options: str) -> np.ndarray:
    """(steps,): of the 90% intervals, on six monthly series."""
    (n_rows, steps, shaped), rng, shares = SIMULATED[name], np.random.default_rng(seed), []
    months = pd.date_range("1900", periods=n_rows, freq="MS")
    for _ in range(runs):
        x = shaped(rng.standard_normal((100 + n_rows + steps, 6)))[100:]
        ahead = foreca.foreca(pd.DataFrame(x[:n_rows], months), **options).forecast(steps)
        shares.append((ahead.lower.values <= x[n_rows:]) & (x[n_rows:] <= ahead.upper.values))
    return np.mean(shares, axis=(0, 2))


def error_ranking(frame: pd.DataFrame, season: int) -> list[float]:
    """Rank correlations with the relative one-step error in the last year."""
    split = len(frame) - (365 if season == 7 else season)
    x, table = frame.to_numpy(float), foreca.screen(frame.iloc[:split])
    early, truth = x[:split], []
    for y, mean in zip(x.T, early.mean(axis=0), strict=True):
        errors = lfilter(np.r_[1, -autoregression(y[:split] - mean)], 1, y - mean)[split:]
        truth.append(np.sqrt(np.mean(errors**2)) / y[split:].mean())
    measures = table.relative_error, early.std(axis=0) / early.mean(axis=0), table.forecastability
    return [spearmanr(measure, truth, nan_policy="omit")[0] for measure in measures]
