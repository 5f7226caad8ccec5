"""`make pivot`: `TimeSeries` on ten million long rows, over pandas' `pivot` of the same."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import polars as pl

import foreca

from .report import best_times, duration, print_table

SHAPES = [(10_000, 1_000), (100, 100_000), (1_000_000, 10)]  # times and series


def make_long_table(n_times: int, n_series: int) -> pd.DataFrame:
    """Return a long table with ids of text, one series after another."""
    ids = pd.Index([f"store {number}" for number in range(n_series)])
    times = pd.date_range("2000", periods=n_times, freq="h")
    sales = np.random.default_rng(0).random(n_times * n_series)
    return pd.DataFrame({"id": ids.repeat(n_times), "time": np.tile(times, n_series), "y": sales})


def measure() -> Iterator[list[str]]:
    """Yield a row of the report for each shape, in order and shuffled."""
    wrap = partial(foreca.TimeSeries, time="time", id="id", value="y")
    for n_times, n_series in SHAPES:
        table = make_long_table(n_times, n_series)
        for order, rows in {
            "sorted": table,
            "shuffled": table.sample(frac=1, random_state=0),
        }.items():
            in_polars = pl.from_pandas(rows)
            theirs, *ours = best_times(
                partial(rows.pivot, index="time", columns="id", values="y"),
                *(partial(wrap, each) for each in (rows, in_polars, in_polars.to_arrow())),
                rounds=2,
            )
            ratios = [f"{seconds / theirs:.2f}" for seconds in ours]
            yield [f"{n_times:,} x {n_series:,}", order, duration(theirs), *ratios]


if __name__ == "__main__":
    print_table(["times x series", "rows", "pivot", "from pandas", "polars", "Arrow"], measure())
