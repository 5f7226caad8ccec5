"""`make releases`: this checkout's time over that of a release, in turns in one run.

The release is built from git's history under build/, and serves its times from a second process.
"""

import argparse
import os
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

from foreca.datasets import make_mixture
from tests.recipes.panels import PANELS, panel
from tests.recipes.screening import long_frame
from tests.recipes.workloads import PAPER, REAL, SMALL, local, small_workload, workload

from .report import duration, geometric_mean, print_table
from .timer import seconds

RELEASE, ROOT = "369706e", Path(__file__).parents[1]
WELCH = "spectrum_control='welch'"
FIT, FIT_WELCH = "foreca.foreca(*x).scores", f"foreca.foreca(*x, {WELCH}).scores"
SCREENED = {
    "wide": lambda: np.random.default_rng(0).poisson(3, (84, 5000)),
    "long": partial(long_frame, 5000),
    "carparts": partial(local, "carparts"),
    "few and long": lambda: make_mixture(5000, 200)[0] + 100,
}

# name: (the data's names, how to get each as x, our statement, and the release's if it differs)
GROUPS: dict[str, tuple] = {
    "small, periodogram": (SMALL, small_workload, FIT),
    "small, Welch": (SMALL, small_workload, FIT_WELCH),
    "paper": (PAPER, workload, FIT),
    "larger, periodogram": (REAL, workload, FIT),
    "wide, Welch": (["plant", "temperature", "pacific_sst"], workload, FIT_WELCH),
    "auto, periodogram": (PANELS, panel, "foreca.foreca(x, 3, rank='auto').scores"),
    "auto, Welch": (PANELS, panel, f"foreca.foreca(x, 3, rank='auto', {WELCH}).scores"),
    "significance": (["plant"], panel, f"foreca.significance(x, rank='auto', {WELCH})"),
    "rolling, over a loop": (
        [3000],
        lambda n_rows: make_mixture(n_rows, 8)[0],
        "foreca.rolling(x, 3, window=500, step=5)",
        f"[foreca.foreca(x[t : t + 500], 3, {WELCH}) for t in range(0, 2501, 5)]",
    ),
    "bootstrap, over one fit": (
        [500],
        lambda n_rows: make_mixture(n_rows, 8)[0],
        "foreca.bootstrap(x, 2)",
        f"foreca.foreca(x, 2, {WELCH})",
    ),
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


def main(chosen: list[str], rounds: int) -> None:
    command, pipes = [sys.executable, "-m", "benchmarks.timer"], subprocess.PIPE
    options = {"cwd": built_release(), "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    with subprocess.Popen(command, stdin=pipes, stdout=pipes, **options) as release:

        def pair(x: object, statements: list[str]) -> tuple[float, float]:
            pickle.dump((statements[-1], x), release.stdin)
            release.stdin.flush()
            theirs = float(release.stdout.readline())
            return seconds(statements[0], x), theirs

        def row(group: str) -> list[str]:
            names, load, *statements = GROUPS[group]
            count = 1 if group == "significance" else rounds
            pairs = [[pair(x, statements) for _ in range(count)] for x in map(load, names)]
            ours, theirs = np.min(pairs, axis=1).T
            each = ", ".join(f"{ratio:.2f}" for ratio in ours / theirs)
            totals = duration(ours.sum()), duration(theirs.sum())
            return [group, *totals, f"{geometric_mean(ours / theirs):.2f}", each]

        header = ["calls", "in all", "the release", "ratio, geometric mean", "each"]
        print_table(header, (row(name) for name in GROUPS if name.startswith(tuple(chosen))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=[""], help="how their names begin")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    main(args.groups, args.rounds)
