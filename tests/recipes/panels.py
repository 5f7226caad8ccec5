"""Wide panels, and how well components hold up on new rows, by plain NumPy."""

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

import foreca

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
