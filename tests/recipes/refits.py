"""Mixtures with known patterns, and whether the bootstrap's intervals cover them."""

import warnings

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import lfilter

import foreca

from .workloads import NOISES

SLOW, ALTERNATING, CYCLE = [1, -0.9], [1, 0.7], [1, -1.2, 0.8]
WEAK, ECHO = [1, -0.5], [1, *[0] * 11, -0.7]

# kind: the sources' denominators, how many series, and what else differs
KINDS = {
    "slow and alternating": ([SLOW, ALTERNATING], 6, {}),
    "three sources": ([SLOW, CYCLE, ALTERNATING], 8, {}),
    "a seasonal echo": ([ECHO], 5, {}),
    "a sharp cycle": ([[1, -1.6, 0.97], [1, -0.7]], 5, {}),
    "a weak source": ([WEAK], 8, {}),
    "Student-t(3)": ([SLOW, ALTERNATING], 6, {"noise": "Student-t(3)"}),
    "GARCH": ([CYCLE, ALTERNATING], 6, {"noise": "GARCH"}),
    "10% missing, filled": ([SLOW, ALTERNATING], 6, {"missing": 0.1}),
    "60 series at rank 4": ([SLOW, ALTERNATING], 4, {"n_series": 60}),
    "two of equal Omega": ([[1, -0.8], [1, 0.8]], 6, {}),
    "two of one spectrum": ([[1, -0.8], [1, -0.8]], 6, {}),
}


def simulated(kind: str, n_rows: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The series, and their true patterns and correlations."""
    sources, width, more = KINDS[kind]
    rng, impulse = np.random.default_rng([seed, n_rows]), np.eye(1, 2000)[0]
    noise = more.get("noise", "Gaussian")
    latent = NOISES[noise]((n_rows + 200, width), rng) / (3**0.5 if "t(3)" in noise else 1)
    for k, poles in enumerate(sources):
        latent[:, k] = lfilter([1], poles, latent[:, k]) / np.linalg.norm(
            lfilter([1], poles, impulse)
        )
    mixing = rng.standard_normal((more.get("n_series", width), width))
    own = 0.5 * ("n_series" in more)
    x = latent[200:] @ mixing.T + own * rng.standard_normal((n_rows, len(mixing)))
    x[rng.random(x.shape) < more.get("missing", 0)] = np.nan
    patterns = mixing[:, : len(sources)]
    return x, patterns, patterns / np.sqrt(np.square(mixing).sum(axis=1, keepdims=True) + own**2)


def covered(kind: str, n_rows: int, seed: int, n_resamples: int = 199) -> list[float]:
    """The shares of the correlations and of the patterns, and the least stability."""
    x, patterns, correlations = simulated(kind, n_rows, seed)
    more, count = KINDS[kind][2], patterns.shape[1]
    options = (
        {"rank": 4} if "n_series" in more else {"nan_policy": "fill"} if "missing" in more else {}
    )
    with warnings.catch_warnings(action="ignore"):
        errors = foreca.bootstrap(x, count, n_resamples=n_resamples, n_jobs=1, **options)
    likeness = patterns.T @ errors.fit.loadings
    sources, found = linear_sum_assignment(np.abs(likeness), maximize=True)
    signs = np.sign(likeness[sources, found])
    pairs = [(correlations, errors.fit.correlations, errors.correlations_se)]
    pairs += [(patterns, errors.fit.patterns, errors.patterns_se)]
    shares = [
        np.abs(fit[:, found] * signs - true) < 1.645 * se[:, found] for true, fit, se in pairs
    ]
    return [*map(np.mean, shares), errors.stability.min()]
