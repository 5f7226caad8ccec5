"""Missing cells: what a fill recovers, whether it invents anything, and what it costs."""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

import foreca
from foreca.datasets import make_mixture
from tests.recipes.missing import (
    FILL,
    FILLS,
    LEVELS,
    PATTERNS,
    false_alarm,
    forecast_errors,
    held_out,
    hide,
    recovery,
)
from tests.recipes.panels import PANELS

from .report import best_times, print_table


def cost(n_rows: int, pattern: str) -> float:
    """Of a fit of 50 series with gaps, over that of the complete table."""
    x = make_mixture(n_rows, 50)[0]
    fits = (
        partial(foreca.foreca, one, **FILL)
        for one in (hide(x, np.random.default_rng(0), pattern), x)
    )
    return np.divide(*best_times(*fits))


def _quiet_worker() -> None:
    threadpool_limits(1)
    warnings.simplefilter("ignore")


def study() -> None:
    costs = [[f"{cost(n, p):.1f}" for p in PATTERNS] for n in (10_000, 100_000)]
    print_table(
        ["time, in fits", *PATTERNS], [["10,000 x 50", *costs[0]], ["100,000 x 50", *costs[1]]]
    )
    ours, *simple = list(FILLS)[:3]
    with ProcessPoolExecutor(initializer=_quiet_worker) as pool:

        def mean(function: Callable, runs: int, *arguments: object) -> np.ndarray:
            return np.mean(list(pool.map(partial(function, *arguments), range(runs))), axis=0)

        def alarms(fill: str, tails: float, shape: tuple[int, int], runs: int) -> list[str]:
            rates = (f"{mean(false_alarm, runs, fill, tails, shape, p):.1%}" for p in PATTERNS)
            return [f"{fill}, t({tails:g}), {shape[0]} x {shape[1]}, {runs} runs", *rates]

        cases = [(ours, *one, 1000) for one in product((1000, 3), ((300, 8), (100, 60)))]
        cases += [(fill, 1000, (300, 8), 200) for fill in simple]
        cases += [(list(FILLS)[3], 1000, (300, 8), 20)]
        print_table(["false alarms", *PATTERNS], (alarms(*case) for case in cases))
        print_table(
            ["twelve panels, 40% hidden", "held-out R^2"],
            (
                [f, f"{np.mean([mean(held_out, 10, f, n) for n in PANELS]):.3f}"]
                for f in (ours, *simple)
            ),
        )
        kinds = dict.fromkeys(("shared seasons", "a season for each series"), 100)
        found = {
            k: mean(forecast_errors, runs, k)
            for k, runs in (kinds | dict.fromkeys(LEVELS, 20)).items()
        }
        print_table(
            ["forecasts", "squared error", "width", "coverage", "with no gaps"],
            (
                [k, *(f"{x:.2f}" for x in (b / a)[::2]), f"{b[1]:.0%}", f"{a[1]:.0%}"]
                for k, (a, b) in found.items()
            ),
        )
        for mixing in ("square", "factors"):
            rows = {f: np.array([mean(recovery, 5, f, mixing, p) for p in PATTERNS]) for f in FILLS}
            print_table(
                [mixing, *PATTERNS, "seconds"],
                (
                    [f, *(f"{r:.3f}" for r in x[:, 0]), f"{x[:, 1].mean():.2g}"]
                    for f, x in rows.items()
                ),
            )
