"""`make releases`: this checkout's time over that of a release, in turns in one run.

The release is built from git's history under build/. Each side is timed in a process of its own,
since the time of a small fit depends on what the process has allocated before.
A ratio is the median over the rounds of two times taken one after the other, so that the machine's
slow spells touch both alike.
"""

import argparse
import os
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from foreca.datasets import make_mixture
from tests.recipes.panels import PANELS, panel
from tests.recipes.screening import long_frame
from tests.recipes.workloads import PAPER, REAL, SMALL, local, small_workload, workload

from .report import duration, geometric_mean, print_table

RELEASE = "df6fd28"  # 0.3.0
ROOT = Path(__file__).parents[1]
WELCH = "spectrum_control='welch'"
FIT = "foreca.foreca(*x).scores"
FIT_WELCH = f"foreca.foreca(*x, {WELCH}).scores"
SCREENED = {
    "wide": lambda: np.random.default_rng(0).poisson(3, (84, 5000)),
    "long": partial(long_frame, 5000),
    "carparts": partial(local, "carparts"),
    "few and long": lambda: make_mixture(5000, 200)[0] + 100,
}


def mixture(shape: tuple[int, int]) -> np.ndarray:
    """Return a mixture of so many rows and series."""
    return make_mixture(*shape)[0]


def mixture_with_gaps(shape: tuple[int, int]) -> np.ndarray:
    """Return a mixture in which a tenth of the cells are missing."""
    is_missing = np.random.default_rng(0).random(shape) < 0.1
    return np.where(is_missing, np.nan, mixture(shape))


def dated_mixture(shape: tuple[int, int]) -> pd.DataFrame:
    """Return a mixture as a frame of days."""
    return pd.DataFrame(mixture(shape), pd.date_range("2000", periods=shape[0]))


SHAPES = [(500, 8), (5000, 30)]

# For each group: the names of its data, the function that loads each as x, and the statement.
GROUPS: dict[str, tuple] = {
    "small, periodogram": (SMALL, small_workload, FIT),
    "small, Welch": (SMALL, small_workload, FIT_WELCH),
    "paper": (PAPER, workload, FIT),
    "larger, periodogram": (REAL, workload, FIT),
    "wide, Welch": (["plant", "temperature", "pacific_sst"], workload, FIT_WELCH),
    "auto, periodogram": (PANELS, panel, "foreca.foreca(x, 3, rank='auto').scores"),
    "auto, Welch": (PANELS, panel, f"foreca.foreca(x, 3, rank='auto', {WELCH}).scores"),
    "significance": (["plant"], panel, f"foreca.significance(x, rank='auto', {WELCH})"),
    "long, Welch": ([(200_000, 50)], mixture, f"foreca.foreca(x, 5, {WELCH}).scores"),
    "wide, rank": ([(500, 5000)], mixture, f"foreca.foreca(x, 5, rank=30, {WELCH}).scores"),
    "pandas": (SHAPES, dated_mixture, "foreca.foreca(x, 2).scores"),
    "estimator": (SHAPES, mixture, "foreca.ForeCA(2).fit_transform(x)"),
    "band": (SHAPES, mixture, "foreca.foreca(x, 2, band=(0.05, 0.2)).scores"),
    "fill": (SHAPES, mixture_with_gaps, "foreca.foreca(x, 2, nan_policy='fill').scores"),
    "omega": (SHAPES, mixture, "foreca.omega(x)"),
    "holdout": (SHAPES, mixture, "foreca.holdout(x, 2)"),
    "forecast": (SHAPES, dated_mixture, "foreca.foreca(x, 2).forecast(12)"),
    "rolling": ([(3000, 8)], mixture, "foreca.rolling(x, 3, window=500, step=5)"),
    "bootstrap": ([(500, 8)], mixture, "foreca.bootstrap(x, 2)"),
    "screen": (SCREENED, lambda name: SCREENED[name](), "foreca.screen(x)"),
}


def built_release() -> Path:
    folder = ROOT / "build" / f"release-{RELEASE}"
    if not (folder / "built").exists():
        folder.mkdir(parents=True, exist_ok=True)
        files = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "x", "--exclude=benchmarks"], input=files, cwd=folder, check=True)
        build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        subprocess.run(
            build, cwd=folder, env=os.environ | {"FORECA_DISPATCH": "native"}, check=True
        )
        (folder / "built").touch()
    return folder


def start_timer(checkout: Path) -> subprocess.Popen:
    """Start a process that times statements with the foreca of this checkout."""
    return subprocess.Popen(
        [sys.executable, "-m", "benchmarks.timer"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )


def ask_timer(timer: subprocess.Popen, statement: str, x: object) -> float:
    """Return the seconds that a statement takes in a timer's process."""
    pickle.dump((statement, x), timer.stdin)
    timer.stdin.flush()
    return float(timer.stdout.readline())


def main(chosen: list[str], rounds: int) -> None:
    with start_timer(ROOT) as checkout, start_timer(built_release()) as release:

        def pair(x: object, statement: str) -> tuple[float, float]:
            return ask_timer(checkout, statement, x), ask_timer(release, statement, x)

        def row(group: str) -> list[str]:
            names, load, statement = GROUPS[group]
            pairs = [[pair(x, statement) for _ in range(rounds)] for x in map(load, names)]
            ours, theirs = np.moveaxis(pairs, 2, 0)  # each of shape (data sets, rounds)
            ratios = np.median(ours / theirs, axis=1)
            each = ", ".join(f"{ratio:.2f}" for ratio in ratios)
            totals = [duration(np.median(times, axis=1).sum()) for times in (ours, theirs)]
            return [group, *totals, f"{geometric_mean(ratios):.2f}", each]

        header = ["calls", "in all", "the release", "ratio, geometric mean", "each"]
        print_table(header, (row(name) for name in GROUPS if name.startswith(tuple(chosen))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=[""], help="how their names begin")
    parser.add_argument("--rounds", type=int, default=9)
    args = parser.parse_args()
    main(args.groups, args.rounds)
