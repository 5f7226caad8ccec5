"""Screens of noise and of autoregressions, whose truth is known."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import foreca

NOISES = {
    "Gaussian": lambda shape, rng: rng.standard_normal(shape),
    "Poisson(0.4)": lambda shape, rng: rng.poisson(0.4, shape),
    "Student-t(3)": lambda shape, rng: rng.standard_t(3, shape),
}


def on_noise(noise: str, length: int, count: int, seed: int = 0) -> tuple[float, float]:
    """The mean forecastability, and the share of p-values at or below 0.05."""
    table = foreca.screen(
        NOISES[noise]((length, count), np.random.default_rng(length + 10_000 * seed))
    )
    return float(np.nanmean(table.forecastability)), float(np.mean(table.p_value <= 0.05))


def on_autoregression(slope: float, count: int, seed: int = 0) -> tuple[float, float]:
    """The mean forecastability of 5,000 rows, and its true value."""
    shocks = np.random.default_rng(seed).standard_normal((5200, count))
    x = lfilter([1], [1, -slope], shocks, axis=0)
    found = foreca.screen(x[200:], n_surrogates=1).forecastability.mean()
    return found, -100 * np.log(1 - slope**2) / np.log(2 * np.pi)


def long_frame(count: int, length: int = 84) -> pd.DataFrame:
    """Monthly series, half of them white and half autoregressive."""
    x = np.random.default_rng(0).standard_normal((count, length))
    x[::2] = lfilter([1], [1, -0.6], x[::2])
    ids, months = (
        [f"item {k}" for k in range(count)],
        pd.date_range("2000", periods=length, freq="MS"),
    )
    return pd.DataFrame(
        {"unique_id": np.repeat(ids, length), "ds": np.tile(months, count), "y": x.ravel()}
    )
