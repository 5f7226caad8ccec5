"""Real and simulated data, and the workloads that the figures of speed refer to."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import foreca
from foreca.datasets import make_mixture

from .local_data import DATA


def garch(n_obs: int, n_series: int, rng: np.random.Generator) -> np.ndarray:
    """Independent GARCH(1, 1) series: uncorrelated in time, with clustered volatility."""
    values, variance = rng.standard_normal((n_obs + 100, n_series)), np.ones(n_series)
    for row in values:
        row *= np.sqrt(variance)
        variance = 0.02 + 0.13 * row**2 + 0.85 * variance
    return values[100:]


NOISES = {
    "Gaussian": lambda shape, rng: rng.standard_normal(shape),
    "Student-t(3)": lambda shape, rng: rng.standard_t(3, shape),
    "GARCH": lambda shape, rng: garch(*shape, rng),
}


def field(n_obs: int, n_series: int, seed: int = 0) -> np.ndarray:
    """Ten red-noise sources, mixed at random into many series, each with white noise of its own."""
    rng = np.random.default_rng(seed)
    persistences = np.linspace(0.95, 0.3, 10)
    sources = [lfilter([1], [1, -phi], rng.standard_normal(n_obs)) for phi in persistences]
    values = np.column_stack(sources) @ rng.standard_normal((10, n_series))
    values += 3 * rng.standard_normal((n_obs, n_series))
    return values


def rugged_noise(number: int, shape: tuple[int, int]) -> np.ndarray:
    """Each kind of noise in turn. Omega has many optima on it, all nearly as high."""
    draw = list(NOISES.values())[number % len(NOISES)]
    return draw(shape, np.random.default_rng([number, *shape]))


def local(name: str, folder: Path = DATA) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv", index_col=0)


def eu_returns() -> np.ndarray:
    return foreca.datasets.load_eu_stock_markets(returns=True)


def income_less_us(folder: Path = DATA) -> pd.DataFrame:
    growth = local("us_income_growth", folder)
    return growth.drop(columns="US").sub(growth["US"], axis=0)


# name: (how to get the data, components)
PAPER = {
    "eu_stock_markets": (eu_returns, 4),
    "equity_funds": (lambda: local("equity_funds"), 8),
    "us_income_growth": (income_less_us, 4),
}
REAL = {
    **{name: (partial(local, name), 5) for name in ("eeg", "irish_wind", "ETTh1")},
    **{
        name: (partial(local, f"panels/{name}"), 5)
        for name in ("plant", "portfolios", "temperature", "pacific_sst")
    },
}
SIMULATED = {
    "mixture_10000x20": (lambda: make_mixture(10_000, 20)[0], 5),
    "mixture_100000x50": (lambda: make_mixture(100_000, 50)[0], 5),
}
WORKLOADS = PAPER | REAL | SIMULATED


def workload(name: str) -> tuple[np.ndarray, int]:
    """Raises FileNotFoundError if the data are not in FORECA_TEST_DATA."""
    load, n_comp = WORKLOADS[name]
    return np.ascontiguousarray(load()), n_comp


SMALL = {"240x8": 2, "1859x4": 2, "500x8": 3, "1000x20": 3, "120x48": 3}  # and their components


def small_workload(name: str, seed: int = 0) -> tuple[np.ndarray, int]:
    n_obs, n_series = map(int, name.split("x"))
    return make_mixture(n_obs, n_series, seed)[0], SMALL[name]
