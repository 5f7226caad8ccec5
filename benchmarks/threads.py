"""`make threads`: what a second thread gains, and what Amdahl's law then predicts for 16."""

import argparse

import numpy as np

from .jobs import LONG_JOBS, QUICK_JOBS
from .paired import ROOT, paired_times, start_timer
from .report import duration, geometric_mean, print_table

JOBS = LONG_JOBS | QUICK_JOBS


def serial_share(speed_up: float) -> float:
    """Solve Amdahl's law on two threads, 1 / speed_up = s + (1 - s) / 2, for s."""
    return float(np.clip(2 / speed_up - 1, 0, 1))


def main(chosen: list[str], rounds: int) -> None:
    with start_timer(ROOT, n_threads=1) as one, start_timer(ROOT, n_threads=2) as two:

        def row(group: str) -> list[str]:
            on_one, on_two = paired_times(JOBS[group], (one, two), rounds)
            speed_ups = np.median(on_one / on_two, axis=1)
            speed_up = geometric_mean(speed_ups)
            share = serial_share(speed_up)
            return [
                group,
                duration(np.median(on_one, axis=1).sum()),
                f"{speed_up:.2f}",
                f"{speed_ups.min():.2f}",
                f"{share:.0%}",
                f"{1 / (share + (1 - share) / 16):.1f}",
            ]

        header = ["calls", "one thread", "speed-up", "least", "serial share", "predicted for 16"]
        print_table(header, (row(name) for name in JOBS if name.startswith(tuple(chosen))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=[""], help="how their names begin")
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    main(args.groups, args.rounds)
