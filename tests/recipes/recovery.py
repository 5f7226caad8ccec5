"""Does the leading component find the source, and can it be forecast out of sample?"""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy.signal import lfilter
from sklearn.decomposition import PCA, FastICA

import foreca

from .workloads import eu_returns, income_less_us, local

LAGS = 12
TRAINING_SHARE = 0.7


def _autoregression(*denominator: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda noise: lfilter([1], denominator, noise)


SOURCES = {
    "slow": _autoregression(1, -0.6),
    "weakly slow": _autoregression(1, -0.25),
    "alternating": _autoregression(1, 0.6),
    "seasonal": _autoregression(1, *[0] * 11, -0.6),
    "cycle in noise": lambda noise: noise + 0.7 * np.sin(1.5 * np.arange(len(noise))),
}
REAL = {
    "eu_stock_markets": eu_returns,
    "equity_funds": lambda: local("equity_funds"),
    "us_income_growth": income_less_us,
    "irish_wind": lambda: local("irish_wind"),
    "ETTh1, differenced": lambda: local("ETTh1").diff().iloc[1:],
    "fred_md, differenced": lambda: local("fred_md").diff().iloc[1:].dropna(axis=1),
}


def _ica(x: np.ndarray) -> np.ndarray:
    """FastICA has no order, so it gets the benefit of its most forecastable component."""
    model = FastICA(min(x.shape[1], 20), random_state=0).fit(x)
    return model.components_[foreca.omega(model.transform(x), "welch").argmax()]


# Each gives the loadings of its leading component.
METHODS = {
    "ForeCA (Welch)": lambda x: foreca.ForeCA(1).fit(x).components_[0],
    "ForeCA (periodogram)": lambda x: foreca.foreca(x, 1).loadings[:, 0],
    "PCA": lambda x: PCA(1, svd_solver="full").fit(x).components_[0],
    "SFA": lambda x: foreca.sfa(x).loadings[:, 0],
    "FastICA": _ica,
}


def forecast_r2(series: np.ndarray, n_train: int) -> float:
    """One step ahead by an autoregression, against the training mean, on the later rows."""
    windows = np.lib.stride_tricks.sliding_window_view(series - series[:n_train].mean(), LAGS + 1)
    train, test = windows[: n_train - LAGS], windows[n_train - LAGS :]
    coefficients = np.linalg.lstsq(train[:, :-1], train[:, -1], rcond=None)[0]
    return 1 - np.sum((test[:, -1] - test[:, :-1] @ coefficients) ** 2) / np.sum(test[:, -1] ** 2)


def leading_components(x: np.ndarray) -> Iterator[tuple[str, np.ndarray, float]]:
    n_train = int(TRAINING_SHARE * len(x))
    for name, method in METHODS.items():
        with warnings.catch_warnings(action="ignore"):  # FastICA's convergence; collinear columns
            component = x @ method(x[:n_train])
        yield name, component, forecast_r2(component, n_train)


def simulated(kind: str, seeds: range) -> dict[str, np.ndarray]:
    """For one source among nine white series, 1,500 rows: mean |correlation|, and mean R^2."""
    results = {name: [] for name in METHODS}
    for seed in seeds:
        rng = np.random.default_rng(seed)
        latent = rng.standard_normal((1500, 10))
        source = SOURCES[kind](latent[:, 0])
        latent[:, 0] = source / source.std()
        for name, component, r2 in leading_components(latent @ rng.standard_normal((10, 10))):
            results[name].append([abs(np.corrcoef(component, source)[0, 1]), r2])
    return {name: np.mean(values, axis=0) for name, values in results.items()}


def real(name: str) -> list[float]:
    return [r2 for _, _, r2 in leading_components(np.asarray(REAL[name]()))]
