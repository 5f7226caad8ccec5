"""Timing and tables."""

import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np


def best_time(function: Callable[[], object], budget: float = 1.0, least: int = 2) -> float:
    """The shortest of as many calls as fit in `budget` seconds."""
    times: list[float] = []
    while len(times) < least or sum(times) < budget:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(*functions: Callable[[], object], rounds: int = 6) -> list[float]:
    """Taken in turns, so that a slow spell of the machine falls on all alike."""
    times = [[_rested(function) for function in functions] for _ in range(rounds)]
    return np.min(times, axis=0).tolist()


def alternating_times(*functions: Callable[[], object], calls: int = 200) -> list[float]:
    """The median of single calls in turn, so that each finds the caches as other work left them."""
    times = [[best_time(function, 0, 1) for function in functions] for _ in range(calls)]
    return np.median(times, axis=0).tolist()


def _rested(function: Callable[[], object]) -> float:
    time.sleep(0.15)  # BLAS threads spin for a while after another's call
    return best_time(function, 0.3, 1)


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, a row as soon as it is known."""
    for cells in ([], header, ["---"] * len(header)):
        print(f"| {' | '.join(cells)} |" if cells else "")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
