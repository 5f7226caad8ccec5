"""Forecasts of seasonal series in their own levels, against AutoETS's recorded errors."""

import sys
import warnings
from pathlib import Path

import numpy as np

from tests.recipes.levels import SIMULATED, backtest, coverage, error_ranking, panels
from tests.recipes.workloads import DATA

from .report import geometric_mean, print_table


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
