"""`make study ARGS=cycles`: false alarms and power of `cycles`, beside a test against AR(1)."""

import timeit
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import starmap

import numpy as np
from scipy import fft

import foreca
from tests.recipes import backgrounds

from .report import duration, print_table

ALPHA = 0.05
FIRST_SEED = 60_000

# Each has a function that makes a table, and the period of its cycle.
TABLES = {name: (make, None) for name, make in backgrounds.WITHOUT_CYCLE.items()}
TABLES["delayed copies of one AR(1)"] = (backgrounds.with_delays, None)
TABLES |= {name: (make, backgrounds.PERIOD) for name, make in backgrounds.WITH_CYCLE.items()}
for size, period in (0.17, 12), (0.3, 31), (0.8, 125):
    name = f"a sine in all of eight AR(1), {500 / period:.0f} turns"
    TABLES[name] = (partial(backgrounds.in_every_series, size=size, period=period), period)


def periods_beyond_ar1(x: np.ndarray) -> np.ndarray:
    """Return the periods at which a principal component exceeds the spectrum of its own AR(1).

    Bonferroni's rule allows for all the frequencies and components.
    """
    scores = np.linalg.svd((x - x.mean(axis=0)) / x.std(axis=0), full_matrices=False)[0]
    frequencies = fft.rfftfreq(len(x))[1:-1]
    power = np.abs(fft.rfft(scores, axis=0)[1:-1]) ** 2
    phi = (scores[1:] * scores[:-1]).sum(axis=0)
    red = (1 - phi**2) / (1 + phi**2 - 2 * phi * np.cos(2 * np.pi * frequencies)[:, None])
    is_peak = power / red > np.log(power.size / ALPHA)
    return 1 / frequencies[is_peak.any(axis=1)]


def judge(name: str, seed: int) -> list[bool]:
    """Say whether each test finds the table's cycle, and whether it reports another."""
    make, period = TABLES[name]
    x = make(np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore"):
        ours = foreca.cycles(x, ALPHA, n_jobs=1).periods

    verdicts = []
    for periods in (ours, periods_beyond_ar1(x)):
        is_right = np.abs(periods / period - 1) < 0.25 if period else np.zeros(len(periods), bool)
        verdicts += [bool(is_right.any()), bool((~is_right).any())]
    return verdicts


def study(runs: int = 200) -> None:
    def row(name: str) -> list[str]:
        seeds = range(FIRST_SEED, FIRST_SEED + runs)
        shares = np.mean(list(pool.map(partial(judge, name), seeds)), axis=0)
        found = [f"{share:.0%}" if TABLES[name][1] else "" for share in shares[::2]]
        return [name, *(f"{share:.1%}" for share in shares[1::2]), *found]

    header = ["data", "false: cycles", "false: AR(1)", "found: cycles", "found: AR(1)"]
    with ProcessPoolExecutor() as pool:
        print_table(header, map(row, TABLES))


def timing() -> None:
    """Time `cycles` against `significance`, and on more and more rows."""

    def seconds(function: Callable[..., object], x: np.ndarray) -> float:
        return min(
            timeit.repeat(partial(function, x), number=1, repeat=7 if len(x) < 10_000 else 1)
        )

    def row(name: str, x: np.ndarray) -> list[str]:
        ours = seconds(foreca.cycles, x)
        ratio = f"{ours / seconds(foreca.significance, x):.1f}" if len(x) == 500 else ""
        return [name, duration(ours), ratio]

    rng = np.random.default_rng(0)
    tables = {name: TABLES[name][0](rng) for name in ("white noise", "a sine, 20% of one source")}
    for n_rows in 5_000, 50_000, 500_000:
        sources = backgrounds.red_sources(rng, n_rows) + 0.1 * backgrounds.sine(rng, n_rows)
        tables[f"a sine, {n_rows:,} x 8"] = backgrounds.mix(rng, sources)
    print_table(["data", "time", "over significance"], starmap(row, tables.items()))
