"""Forecasts of seasonal series in their own levels, against AutoETS's recorded errors."""

import sys
import time
import warnings
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np

from tests.recipes.levels import SIMULATED, backtest, coverage, error_ranking, panels
from tests.recipes.workloads import DATA

from .report import geometric_mean, print_table


def seconds_of_ets(folder: Path) -> float:
    """For the same forecasts. statsforecast is not among our tools, as it holds pandas back."""
    from statsforecast.models import AutoETS

    AutoETS(12).forecast(np.arange(40) + np.sin(np.arange(40)), 1)  # a first call takes longer
    start = time.perf_counter()
    for _, frame, ets in panels(folder):
        for k, y in product((1, 2, 3), frame.to_numpy(float).T):
            AutoETS(ets["season"]).forecast(y[: -k * ets["steps"]], ets["steps"])
    return (time.perf_counter() - start) / 3


def study(folder: Path = DATA / "levels", runs: int = 200) -> None:
    with warnings.catch_warnings(action="ignore"):
        found = {name: backtest(frame, ets) for name, frame, ets in panels(folder)}
    *ratios, covered, seconds = np.transpose(list(found.values()))
    found["all"] = [*map(geometric_mean, ratios), covered.mean(), seconds.sum()]
    print_table(
        ["panel", "ForeCA", "principal components instead", "no components", "coverage", "seconds"],
        (
            [name, *(f"{x:.3f}" for x in r), f"{c:.0%}", f"{s:.2f}"]
            for name, (*r, c, s) in found.items()
        ),
    )
    if find_spec("statsforecast"):
        print(f"\nAutoETS takes {seconds_of_ets(folder) / seconds.sum():.0f} times as long.")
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
    study(*map(Path, sys.argv[1:]))
