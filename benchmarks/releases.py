"""`make releases`: this checkout's time over that of a release, in turns in one run.

The release is built from git's history under build/, and serves its times from a second process.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import foreca

from .panels import PANELS, panel
from .report import best_time, duration, geometric_mean, print_table
from .workloads import PAPER, REAL, SMALL, mixture, small_workload, workload

RELEASE, ROOT = "369706e", Path(__file__).parents[1]
Call = Callable[[], object]


def fit_of(data: tuple[np.ndarray, int], method: str, **options: object) -> Call:
    return lambda: foreca.foreca(*data, spectrum_control=method, **options).scores


def significance_of_plant() -> Call:
    return partial(foreca.significance, panel("plant"), spectrum_control="welch", rank="auto")


def rolling_fits() -> Call:
    x = mixture(3000, 8)[0]
    if hasattr(foreca, "rolling"):
        return partial(foreca.rolling, x, 3, window=500, step=5)
    windows = [x[first : first + 500] for first in range(0, 2501, 5)]
    return lambda: [foreca.foreca(one, 3, spectrum_control="welch") for one in windows]


def bootstrap() -> Call:
    """The release has none, so this ratio is in its fits."""
    function = getattr(foreca, "bootstrap", foreca.foreca)
    return partial(function, mixture(500, 8)[0], 2, spectrum_control="welch")


def groups() -> dict[str, dict[str, Callable[[], Call]]]:
    """Each call is made when it is wanted, since its data may be absent."""

    def each(names, load, method, **options):
        return {name: partial(lambda n: fit_of(load(n), method, **options), name) for name in names}

    def three(name):
        return panel(name), 3

    return {
        "small, periodogram": each(SMALL, small_workload, "mvspec"),
        "small, Welch": each(SMALL, small_workload, "welch"),
        "paper": each(PAPER, workload, "mvspec"),
        "larger, periodogram": each(REAL, workload, "mvspec"),
        "wide, Welch": each(["plant", "temperature", "pacific_sst"], workload, "welch"),
        "auto, periodogram": each(PANELS, three, "mvspec", rank="auto"),
        "auto, Welch": each(PANELS, three, "welch", rank="auto"),
        "significance": {"plant": significance_of_plant},
        "rolling, over a loop": {"3000x8": rolling_fits},
        "bootstrap, over one fit": {"500x8": bootstrap},
    }


def seconds(group: str, name: str) -> float:
    call = groups()[group][name]()
    time.sleep(0.1)  # BLAS threads spin for a while after the other process's call
    with warnings.catch_warnings(action="ignore"):
        return best_time(call, 0.25, 1)


def serve() -> None:
    for line in sys.stdin:
        print(seconds(*line.rstrip("\n").split("\t")), flush=True)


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
    command = [sys.executable, "-c", "from benchmarks.releases import serve; serve()"]
    options = {"cwd": built_release(), "env": os.environ | {"PYTHONPATH": str(ROOT)}, "text": True}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options
    ) as release:

        def pair(group: str, name: str) -> tuple[float, float]:
            print(group, name, sep="\t", file=release.stdin, flush=True)
            theirs = float(release.stdout.readline())
            return seconds(group, name), theirs

        def row(group: str) -> list[str]:
            count = 1 if group == "significance" else rounds
            pairs = [[pair(group, name) for _ in range(count)] for name in groups()[group]]
            ours, theirs = np.min(pairs, axis=1).T
            each = ", ".join(f"{ratio:.2f}" for ratio in ours / theirs)
            totals = duration(ours.sum()), duration(theirs.sum())
            return [group, *totals, f"{geometric_mean(ours / theirs):.2f}", each]

        header = ["calls", "in all", "the release", "ratio, geometric mean", "each"]
        print_table(header, (row(name) for name in groups() if name.startswith(tuple(chosen))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=[""], help="how their names begin")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    main(args.groups, args.rounds)
