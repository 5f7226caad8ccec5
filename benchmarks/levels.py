"""Forecasts of seasonal series in their own levels, against the recorded errors of a rival.

    python -m benchmarks.levels [FOLDER ...]

Without a folder it runs the whole study. competitions.py writes folders with the rival's times.
"""

import sys
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import foreca
from tests.recipes.levels import SIMULATED, backtest, coverage, error_ranking, panels
from tests.recipes.workloads import DATA

from .report import best_times, geometric_mean, print_table


def compare(folder: Path) -> None:
    """Print our error over the rival's, our coverage, and the seconds for one origin."""
    with warnings.catch_warnings(action="ignore"):
        found = {
            name: [*backtest(frame, rival), rival.get("seconds", np.nan)]
            for name, frame, rival in panels(folder)
        }
    *ratios, covered, seconds, rival_seconds = np.transpose(list(found.values()))
    found["all"] = [
        *map(geometric_mean, ratios),
        covered.mean(),
        seconds.sum(),
        rival_seconds.sum(),
    ]
    print_table(
        [
            folder.name, "ForeCA", "principal components instead", "no components", "coverage",
            "seconds", "the rival's",
        ],
        (
            [name, *(f"{x:.3f}" for x in errors), f"{share:.1%}", f"{ours:.2f}", f"{theirs:.2f}"]
            for name, (*errors, share, ours, theirs) in found.items()
        ),
    )  # fmt: skip


def wide_table() -> None:
    """Print the time and the peak memory of a forecast of 500 x 20,000, with monthly dates."""
    rng = np.random.default_rng(0)
    factors = lfilter([1], [1, -0.8], rng.standard_normal((500, 10)), axis=0)
    x = factors @ rng.standard_normal((10, 20_000)) + rng.standard_normal((500, 20_000))
    frame = pd.DataFrame(x, pd.date_range("1980", periods=500, freq="MS"))
    fit = foreca.foreca(frame, 3, rank=10, spectrum_control="welch")
    (seconds,) = best_times(lambda: fit.forecast(12))
    tracemalloc.start()
    fit.forecast(12)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    print(f"\n500 x 20,000, 12 steps: {seconds:.1f} s, and {peak / x.nbytes:.1f} times the memory")


def study(runs: int = 200) -> None:
    folder = DATA / "levels"
    compare(folder)
    compare(DATA / "hourly")
    wide_table()
    print_table(
        ["rank correlation", "`relative_error`", "coefficient of variation", "forecastability"],
        (
            [name, *(f"{x:.2f}" for x in error_ranking(f, e["season"]))]
            for name, f, e in panels(folder)
        ),
    )
    rows = [(name, {}) for name in SIMULATED] + [("random walk, 200 rows", {"prepare": "diff"})]
    shares = {
        name + ", `prepare`" * bool(more): coverage(name, runs, **more) for name, more in rows
    }
    print_table(
        ["coverage", "steps", "at the first", "at the last"],
        ([name, len(x), f"{x[0]:.0%}", f"{x[-1]:.0%}"] for name, x in shares.items()),
    )


if __name__ == "__main__":
    for name in sys.argv[1:]:
        compare(Path(name))
    if not sys.argv[1:]:
        study()
