"""The figures that need no peer, each as a ratio of times taken in turns."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import scipy.fft
from sklearn.decomposition import PCA, FastICA
from threadpoolctl import threadpool_limits

import foreca
from foreca._kernels import float64
from foreca._search.extraction import pack_for_em
from foreca._spectra.cospectrum import Cospectrum
from foreca.datasets import make_mixture
from tests.recipes import numpy_em
from tests.recipes.workloads import (
    PAPER,
    REAL,
    SMALL,
    WORKLOADS,
    eu_returns,
    small_workload,
    workload,
)

from .report import alternating_times, best_times, duration, geometric_mean, print_table

METHODS = ("mvspec", "welch")
LARGEST = "mixture_100000x50"


def spread_of(ratios) -> str:
    return f"{geometric_mean(ratios):.2f} ({', '.join(f'{ratio:.2f}' for ratio in ratios)})"


def against_pca(timer: Callable[..., list[float]], n_seeds: int = 3) -> None:
    ratios = []

    def times_of(x: np.ndarray, k: int) -> list[float]:
        fits = [partial(scores_of, x, k, method) for method in METHODS]
        return timer(lambda: PCA(k).fit_transform(x), *fits)

    def row(name: str) -> list[str]:
        times = [times_of(*small_workload(name, seed)) for seed in range(n_seeds)]
        theirs, *ours = map(geometric_mean, np.transpose(times))
        ratios.extend(own := np.divide(ours, theirs))
        return [name, duration(theirs), *map(duration, ours), *(f"{one:.2f}" for one in own)]

    header = ["mixture", "PCA", "periodogram", "Welch", "periodogram over PCA", "Welch over PCA"]
    print_table(header, map(row, SMALL))
    print(f"\nThe geometric mean over PCA is {geometric_mean(ratios):.2f}, by {timer.__name__}.")


def scores_of(x: np.ndarray, k: int, method: str, n_jobs: int | None = None) -> np.ndarray:
    return foreca.foreca(x, k, spectrum_control=method, n_jobs=n_jobs).scores


def against_fastica(names: list[str]) -> None:
    ratios = {}

    def row(name: str) -> list[str]:
        x, k = workload(name)
        ica, fits = FastICA(k, random_state=0), [partial(scores_of, x, k, m) for m in METHODS]
        with warnings.catch_warnings(action="ignore"):
            theirs, *ours = best_times(partial(ica.fit_transform, x), *fits)
        ratios[name] = np.divide(ours, theirs)
        note = ", not converged" if ica.n_iter_ >= ica.max_iter else ""
        times = (duration(theirs) + note, *map(duration, ours))
        return [name, f"{len(x):,} x {x.shape[1]}", *times, *(f"{r:.2f}" for r in ratios[name])]

    def means(group: dict) -> list[str]:
        return [f"{geometric_mean(r):.2f}" for r in np.transpose([ratios[n] for n in group])]

    over = ["periodogram over FastICA", "Welch over FastICA"]
    print_table(["data", "shape", "FastICA", "periodogram", "Welch", *over], map(row, names))
    groups = {"all real sets": PAPER | REAL, "the seven larger real sets": REAL}
    rows = ([title, *means(group)] for title, group in groups.items() if set(group) <= set(ratios))
    print_table(["geometric mean", *over], rows)


def second_thread(names: list[str]) -> None:
    def ratio(x: np.ndarray, k: int, method: str) -> str:
        fits = [partial(scores_of, x, k, method, n_jobs) for n_jobs in (2, 1)]
        with warnings.catch_warnings(action="ignore"):
            assert np.array_equal(*(fit() for fit in fits))
            return f"{np.divide(*alternating_times(*fits, calls=30)):.2f}"

    rows = ([name, *(ratio(*workload(name), method) for method in METHODS)] for name in names)
    print_table(["two threads over one", "periodogram", "Welch"], rows)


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
    spectrum = pack_for_em(Cospectrum.from_factors(factors))
    tiles = float64.Tiles(*spectrum.data.shape[:2], n, spectrum.packed).fill(spectrum.data)
    objective = float64.MatrixObjective(tiles, 0.999 * n_freq, np.full(n_freq, 1e-3))

    def ours() -> list[int]:
        _, runs = float64.expectation_maximisation(objective, starts, 1e-6, 50)
        return [steps for _, steps, _ in runs]

    def baseline() -> list[int]:
        return [numpy_em.iterate(matrices, start, 1e-6, 50)[2] for start in starts]

    with threadpool_limits(1):
        assert ours() == baseline()
        theirs, mine = best_times(baseline, ours, rounds=3)
    return theirs / mine


def process_ratio(ours: list[str], theirs: list[str], rounds: int) -> float:
    """Of two Python processes, from start to end."""
    with tempfile.TemporaryDirectory() as cache:  # with compiled bytecode, as after an install
        env = {**os.environ, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        run = partial(subprocess.run, env=env, check=True, capture_output=True)
        starts = [partial(run, [sys.executable, *words]) for words in (ours, theirs)]
        return np.divide(*best_times(*starts, rounds=rounds))


def command_ratio() -> float:
    dates = pd.date_range("2000", periods=100_000, freq="h", name="date")
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "series.csv")
        pd.DataFrame(make_mixture(len(dates), 10)[0], dates).add_prefix("x").to_csv(path)
        script = f"import foreca, pandas; foreca.foreca(pandas.read_csv({path!r}, index_col=0))"
        return process_ratio(["-m", "foreca", path], ["-c", script], rounds=6)


def measure(names: list[str]) -> Iterator[list[str]]:
    yield ["speed-up of EM over NumPy's", spread_of([em_speed_up(n) for n in names if n in PAPER])]

    many = np.random.default_rng(0).standard_normal((1000, 10_000))
    times = best_times(lambda: foreca.omega(many), lambda: scipy.fft.rfft(many, axis=0))
    yield ["omega over rfft", f"{np.divide(*times):.2f}"]
    ratio = process_ratio(["-c", "import foreca"], ["-c", "import scipy.fft, scipy.linalg"], 10)
    yield ["import over NumPy's and SciPy's", f"{ratio:.2f}"]
    yield ["the command over read_csv and a fit", f"{command_ratio():.2f}"]

    calls = (foreca.significance, foreca.foreca)
    times = best_times(*(partial(f, eu_returns(), 1, spectrum_control="welch") for f in calls))
    yield ["199 surrogates, in fits of one component", f"{np.divide(*times):.0f}"]


def main(names: list[str]) -> None:
    against_pca(alternating_times)
    against_pca(best_times)
    against_fastica(names)
    second_thread(names)
    print_table(["measure", "found"], measure(names))


if __name__ == "__main__":
    main(list(WORKLOADS))
