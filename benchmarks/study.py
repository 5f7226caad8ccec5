"""The seeded statistical study: python -m benchmarks.study [PART ...]

The parts are alarms, count, recovery, optimum, panels, wide, forecasts, screen, missing, bands,
refits, levels, cycles and analyze.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import foreca
from foreca.datasets import make_mixture
from tests.recipes import recovery
from tests.recipes.alarms import false_alarms, wide_noise
from tests.recipes.workloads import NOISES, rugged_noise

from . import answers, bands, cycles, forecasts, levels, missing, panels, refits, screening
from .report import print_table

SHAPES = [(120, 48), (400, 4), (1000, 20)]


def alarms(runs: int = 400) -> None:
    with ProcessPoolExecutor() as pool:
        cells = {n: [pool.submit(false_alarms, n, shape, runs) for shape in SHAPES] for n in NOISES}
        print_table(
            [f"false alarms in {runs} runs", *(f"{t} x {n}" for t, n in SHAPES)],
            ([noise, *(f"{c.result() / runs:.2%}" for c in row)] for noise, row in cells.items()),
        )


def wide(runs: int = 400, n_surrogates: int = 39) -> None:
    def row(noise: str) -> list[object]:
        with ProcessPoolExecutor() as pool:
            found = list(pool.map(wide_noise, [noise] * runs, range(runs), [n_surrogates] * runs))
        alarms, r2 = np.mean(found, axis=0)
        return [noise, f"{alarms:.2%}", f"{r2:.3f}"]

    header = [f"100 x 150 noise, {runs} runs", "false alarms", "mean held-out R^2"]
    print_table(header, map(row, ["Gaussian", "GARCH"]))


def sources_found(method: str, seed: int) -> int:
    x = make_mixture(2000, 20, seed)[0]
    return foreca.significance(x, spectrum_control=method, n_jobs=1).n_forecastable


def count(runs: int = 100) -> None:
    def row(method: str) -> list[object]:
        with ProcessPoolExecutor() as pool:
            found = np.array(list(pool.map(sources_found, [method] * runs, range(runs))))
        return [method, np.sum(found < 5), np.sum(found == 5), np.sum(found > 5)]

    header = [f"sources found in {runs} runs", "fewer", "exactly 5", "more"]
    print_table(header, map(row, ["welch", "mvspec"]))


def recover(runs: int = 30) -> None:
    print_table(
        ["source: correlation / R^2", *recovery.METHODS],
        (
            [
                kind,
                *(
                    f"{c:.2f} / {r2:.2f}"
                    for c, r2 in recovery.simulated(kind, range(runs)).values()
                ),
            ]
            for kind in recovery.SOURCES
        ),
    )
    print_table(
        ["data: R^2", *recovery.METHODS],
        ([name, *(f"{r2:.2f}" for r2 in recovery.real(name))] for name in recovery.REAL),
    )


def optimum(n_data: int = 250, n_seeds: int = 4) -> None:
    """How often the default search falls 1e-3 short of one with 3,000 starts, on rugged ground."""

    def misses(shape: tuple[int, int], method: str) -> int:
        total = 0
        for number in range(n_data):
            x = rugged_noise(number, shape)
            best = foreca.foreca(x, 3, {"num_starts": 3000}, spectrum_control=method).omega
            for seed in range(1, 1 + n_seeds):
                gaps = best - foreca.foreca(x, 3, spectrum_control=method, random_state=seed).omega
                total += next((gap > 1e-3 for gap in gaps if abs(gap) > 1e-5), False)
        return total

    shapes = [(400, 4), (300, 12), (1000, 20), (120, 48), (200, 100)]
    print_table(
        [f"misses in {n_data * n_seeds} fits", *(f"{t} x {n}" for t, n in shapes)],
        ([method, *(misses(shape, method) for shape in shapes)] for method in ("mvspec", "welch")),
    )


if __name__ == "__main__":
    parts = {"alarms": alarms, "count": count, "recovery": recover, "optimum": optimum}
    parts |= {"panels": panels.study, "wide": wide, "forecasts": forecasts.study}
    parts |= {"screen": screening.study, "missing": missing.study, "bands": bands.study}
    parts |= {
        "refits": refits.study,
        "levels": levels.study,
        "cycles": cycles.study,
        "analyze": answers.study,
    }
    parts |= {"cycle-times": cycles.timing}
    for part in sys.argv[1:] or parts:
        parts[part]()
