"""Time the same calls in two processes, in turns.

Each side has a process of its own, since the time of a small fit depends on what the process has
allocated before. A ratio is the median over the rounds of two times taken one after the other, so
that the machine's slow spells touch both alike.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


def start_timer(checkout: Path, n_threads: int = 2) -> subprocess.Popen:
    """Start a process that times statements with the foreca of this checkout."""
    return subprocess.Popen(
        [sys.executable, "-m", "benchmarks.timer"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": str(n_threads)},
    )


def ask_timer(timer: subprocess.Popen, statement: str, x: object) -> float:
    """Return the seconds that a statement takes in a timer's process."""
    pickle.dump((statement, x), timer.stdin)
    timer.stdin.flush()
    return float(timer.stdout.readline())


def paired_times(job: tuple, timers: Sequence[subprocess.Popen], rounds: int) -> np.ndarray:
    """Return the seconds that a job takes, as (timers, data sets, rounds)."""
    names, load, statement = job
    times = [
        [[ask_timer(timer, statement, x) for timer in timers] for _ in range(rounds)]
        for x in map(load, names)
    ]
    return np.moveaxis(times, 2, 0)
