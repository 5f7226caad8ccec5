"""`make releases`: this checkout's time over that of a release, in turns in one run.

The release is built from git's history under build/.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from .jobs import LONG_JOBS, QUICK_JOBS
from .paired import ROOT, paired_times, start_timer
from .report import duration, geometric_mean, print_table

RELEASE = "df6fd28"  # 0.3.0
JOBS = QUICK_JOBS | LONG_JOBS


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
    with start_timer(ROOT) as checkout, start_timer(built_release()) as release:

        def row(group: str) -> list[str]:
            ours, theirs = paired_times(JOBS[group], (checkout, release), rounds)
            ratios = np.median(ours / theirs, axis=1)
            each = ", ".join(f"{ratio:.2f}" for ratio in ratios)
            totals = [duration(np.median(times, axis=1).sum()) for times in (ours, theirs)]
            return [group, *totals, f"{geometric_mean(ratios):.2f}", each]

        header = ["calls", "in all", "the release", "ratio, geometric mean", "each"]
        print_table(header, (row(name) for name in JOBS if name.startswith(tuple(chosen))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=[""], help="how their names begin")
    parser.add_argument("--rounds", type=int, default=9)
    args = parser.parse_args()
    main(args.groups, args.rounds)
