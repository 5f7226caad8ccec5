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
from foreca._data.labels import Labels
from foreca._data.rows import Rows
from foreca._forecast.ensemble import forecast_rows

from .panels import autoregression, principal_loadings


def panels(folder: Path) -> Iterator[tuple[str, pd.DataFrame, dict]]:
    """With each one's season, its steps, and the MASE of statsforecast 2.1.1's AutoETS."""
    for name, ets in json.loads((folder / "ets.json").read_text()).items():
        yield name, pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True), ets


def backtest(frame: pd.DataFrame, ets: dict) -> list[float]:
    """From three origins: three errors over AutoETS's, as `study` names them; coverage; seconds."""
    found, steps = [], ets["steps"]
    for origin in len(frame) - steps * np.arange(1, 4):
        history, future = frame.iloc[:origin], frame.iloc[origin : origin + steps].to_numpy()
        start = time.perf_counter()
        ahead = foreca.foreca(history, 3, rank="auto", spectrum_control="welch").forecast(steps)
        seconds, x = time.perf_counter() - start, history.to_numpy(float)
        rivals = [
            forecast_rows(
                Rows.from_array(x), Labels(x.shape[1]), loadings, steps, ets["season"]
            ).mean
            for loadings in (principal_loadings(x)[:, :3], np.empty((x.shape[1], 0)))
        ]
        scale = history.diff(ets["season"]).abs().mean().to_numpy() * ets["mase"]
        errors = [np.mean(np.abs(mean - future) / scale) for mean in (ahead.mean.values, *rivals)]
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
