"""The speed targets that need no peer, each as a ratio of times taken in turns in one process."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.fft
from sklearn.decomposition import FastICA
from threadpoolctl import threadpool_limits

import foreca
from foreca._kernels import float32, float64
from foreca._search.extraction import for_em
from foreca._spectra.cospectrum import Cospectrum

from . import numpy_em
from .report import best_times, geometric_mean, print_table
from .workloads import WORKLOADS, eu_returns, workload

LARGEST = "mixture_100000x50"


def spread_of(ratios) -> str:
    return f"{geometric_mean(ratios):.2f} ({', '.join(f'{ratio:.2f}' for ratio in ratios)})"


def fit_times(name: str) -> list[float]:
    x, k = workload(name)
    fits = [partial(foreca.foreca, x, k, spectrum_control=m) for m in ("mvspec", "welch", "wosa")]
    with warnings.catch_warnings(action="ignore"):
        return best_times(lambda: FastICA(k, random_state=0).fit(x), *fits)


def periodogram_factors(x: np.ndarray) -> np.ndarray:
    a = np.fft.rfft(x, axis=0)[1:]
    rows = np.stack([a.real, a.imag], axis=1)
    return np.ascontiguousarray(np.linalg.qr(rows.reshape(-1, x.shape[1]))[0]).reshape(rows.shape)


def unit_rows(count: int, n: int) -> np.ndarray:
    rows = np.random.default_rng(0).standard_normal((count, n))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def em_speed_up(name: str) -> float:
    """The same eleven starts, on one thread each side; the steps are checked to be the same."""
    factors = periodogram_factors(workload(name)[0])
    n_freq, _, n = factors.shape
    matrices, starts = factors.swapaxes(1, 2) @ factors, unit_rows(11, n)
    spectrum = for_em(Cospectrum.of_factors(factors))
    objective = float64.MatrixObjective(spectrum.view, 0.999 * n_freq, np.full(n_freq, 1e-3))

    def ours() -> list[int]:
        return float64.expectation_maximisation(objective, starts, 1e-6, 50)[2].tolist()

    def baseline() -> list[int]:
        return [numpy_em.iterate(matrices, start, 1e-6, 50)[2] for start in starts]

    with threadpool_limits(1):
        assert ours() == baseline()
        theirs, mine = best_times(baseline, ours, rounds=1 if name == LARGEST else 3)
    return theirs / mine


def pass_rate(kernels) -> float:
    """Operations per second of the two products, over those of dgemm, on one thread."""
    factors, square = (
        periodogram_factors(workload(LARGEST)[0]).astype(kernels.REAL),
        unit_rows(1500, 1500),
    )
    n_freq, _, n = factors.shape
    floor, vectors = np.full(n_freq, 1e-3, kernels.REAL), unit_rows(128, n).astype(kernels.REAL)
    objective = kernels.Objective(
        kernels.SpectralMatrices(factors, n, False), 0.999 * n_freq, floor
    )
    with threadpool_limits(1):
        ours, blas = best_times(lambda: objective(vectors), lambda: square @ square)
    return (4 * factors.size * len(vectors) / ours) / (2 * len(square) ** 3 / blas)


def import_ratio() -> float:
    with tempfile.TemporaryDirectory() as cache:  # with compiled bytecode, as after an install
        env = {**os.environ, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        start = [
            partial(
                subprocess.run, [sys.executable, "-c", f"import {modules}"], env=env, check=True
            )
            for modules in ("foreca", "numpy, scipy.fft, scipy.linalg")
        ]
        return np.divide(*best_times(*start, rounds=10))


def measure(names: list[str]) -> Iterator[list[str]]:
    ica, ours, welch, wosa = np.transpose([fit_times(name) for name in names])
    yield ["time over FastICA's", spread_of(ours / ica), "at most 1; none over 2"]
    yield ["Welch over the periodogram", spread_of(welch / ours), "at most 1"]
    yield ["WOSA over the periodogram", spread_of(wosa / ours), "at most 5"]
    yield ["speed-up of EM over NumPy's", spread_of([em_speed_up(n) for n in names]), "at least 5"]
    rates = f"{pass_rate(float64):.2f} in float64, {pass_rate(float32):.2f} in float32"
    yield ["rate of the pass over dgemm's", rates, "at least 0.5"]

    fits = [partial(foreca.foreca, *workload(LARGEST), n_jobs=n_jobs) for n_jobs in (1, 2)]
    assert np.array_equal(*(fit().scores for fit in fits))
    yield [
        "speed-up from a second thread",
        f"{np.divide(*best_times(*fits, rounds=6)):.2f}",
        "at least 1.6",
    ]

    many = np.random.default_rng(0).standard_normal((1000, 10_000))
    times = best_times(lambda: foreca.omega(many), lambda: scipy.fft.rfft(many, axis=0))
    yield ["omega over rfft", f"{np.divide(*times):.2f}", "at most 2"]
    yield ["import over NumPy's and SciPy's", f"{import_ratio():.2f}", "at most 1.2"]

    returns = eu_returns()
    times = best_times(lambda: foreca.significance(returns, 1), lambda: foreca.foreca(returns, 1))
    yield ["199 surrogates, in fits of one component", f"{np.divide(*times):.0f}", "at most 250"]


if __name__ == "__main__":
    print_table(["measure", "found", "target"], measure(list(WORKLOADS)))
