"""`foreca.screen`: its calibration, its speed, and how well its ranking predicts held-out R^2."""

import tracemalloc
import warnings
from functools import partial

import numpy as np
from scipy.signal import welch
from scipy.stats import spearmanr

import foreca
from tests.recipes.panels import PANELS, late_r2, n_early, panel
from tests.recipes.screening import NOISES, long_frame, on_autoregression, on_noise
from tests.recipes.workloads import local

from .report import best_times, print_table

LENGTHS = (24, 25, 51, 84, 501, 5000)


def rank_correlations(series: list[np.ndarray]) -> list[str]:
    """Of four measures on the early 70% of each series, with its R^2 on the rest."""
    series = [y for y in series if min(np.ptp(y[: n_early(y)]), np.ptp(y[n_early(y) :])) > 0]
    early = [y[: n_early(y)] for y in series]
    r2 = [late_r2(y[:, None], n_early(y))[0] for y in series]
    with warnings.catch_warnings(action="ignore"):  # counts whose one sale the tapers hide
        measures = (
            foreca.screen(early, n_surrogates=1).forecastability,
            [foreca.omega(y) for y in early],
            [foreca.omega(y, "welch") for y in early],
            [abs(np.corrcoef(y[1:], y[:-1])[0, 1]) for y in early],
        )
    return [
        f"{len(series):,}",
        *(f"{spearmanr(x, r2, nan_policy='omit')[0]:.2f}" for x in measures),
    ]


def cut_columns() -> list[np.ndarray]:
    """Up to 80 columns of each panel, each cut to a random length from 40 rows up."""
    rng, series = np.random.default_rng(0), []
    for x in map(panel, PANELS):
        for y in rng.permutation(x.T)[:80]:
            length = round(np.exp(rng.uniform(np.log(40), np.log(len(y)))))
            series.append(y[rng.integers(len(y) - length + 1) :][:length])
    return series


def study() -> None:
    print_table(
        ["mean, and share with p <= 0.05", *(f"{length:,} rows" for length in LENGTHS)],
        (
            [
                noise,
                *(
                    "{:.2f}, {:.1%}".format(*on_noise(noise, n, 1000 if n > 999 else 5000))
                    for n in LENGTHS
                ),
            ]
            for noise in NOISES
        ),
    )
    slopes = (-0.7, 0.3, 0.5, 0.8, 0.9)
    found, true = np.transpose([on_autoregression(slope, 400) for slope in slopes]).round(1)
    print_table(["AR(1), 5,000 rows", *map(str, slopes)], [["found", *found], ["true", *true]])
    sets = {
        "panels' columns": cut_columns(),
        "car parts": list(local("carparts").to_numpy(float).T),
    }
    print_table(
        ["rank correlation with R^2", "series", "`screen`", "`omega`", "`omega`, Welch", "lag one"],
        ([name, *rank_correlations(series)] for name, series in sets.items()),
    )
    few, many = long_frame(5000), long_frame(50_000)
    ours, theirs, tenfold = best_times(
        partial(foreca.screen, few),
        lambda: few.groupby("unique_id")["y"].apply(lambda y: welch(y.to_numpy(), nperseg=28)[1]),
        partial(foreca.screen, many),
    )
    tracemalloc.start()
    foreca.screen(many)
    memory = tracemalloc.get_traced_memory()[1] / many.memory_usage(deep=True).sum()
    tracemalloc.stop()
    print_table(
        ["5,000 series x 84 rows, long", "found"],
        [
            [
                "time over a groupby of one `scipy.signal.welch`",
                f"{ours / theirs:.2f} ({ours:.2f} s)",
            ],
            ["ten times the series: time", f"{tenfold / ours:.1f} x"],
            ["ten times the series: memory over the input's", f"{memory:.1f}"],
        ],
    )
