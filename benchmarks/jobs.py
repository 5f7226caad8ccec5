"""The calls that `make releases` and `make threads` time, and their data."""

from functools import partial

import numpy as np
import pandas as pd

from foreca.datasets import make_mixture
from tests.recipes.panels import PANELS, panel
from tests.recipes.screening import long_frame
from tests.recipes.workloads import PAPER, REAL, SMALL, field, local, small_workload, workload

WELCH = "spectrum_control='welch'"
FIT = "foreca.foreca(*x).scores"
FIT_WELCH = f"foreca.foreca(*x, {WELCH}).scores"
SCREENED = {
    "wide": lambda: np.random.default_rng(0).poisson(3, (84, 5000)),
    "long": partial(long_frame, 5000),
    "carparts": partial(local, "carparts"),
    "few and long": lambda: make_mixture(5000, 200)[0] + 100,
}


def mixture(shape: tuple[int, int]) -> np.ndarray:
    """Return a mixture of so many rows and series."""
    return make_mixture(*shape)[0]


def mixture_with_gaps(shape: tuple[int, int], share: float = 0.1) -> np.ndarray:
    """Return a mixture in which this share of the cells are missing."""
    is_missing = np.random.default_rng(0).random(shape) < share
    return np.where(is_missing, np.nan, mixture(shape))


def dated_mixture(shape: tuple[int, int]) -> pd.DataFrame:
    """Return a mixture as a frame of days."""
    return pd.DataFrame(mixture(shape), pd.date_range("2000", periods=shape[0]))


SHAPES = [(500, 8), (5000, 30)]

# For each group: the names of its data, the function that loads each as x, and the statement.
QUICK_JOBS: dict[str, tuple] = {
    "small, periodogram": (SMALL, small_workload, FIT),
    "small, Welch": (SMALL, small_workload, FIT_WELCH),
    "paper": (PAPER, workload, FIT),
    "larger, periodogram": (REAL, workload, FIT),
    "wide, Welch": (["plant", "temperature", "pacific_sst"], workload, FIT_WELCH),
    "auto, periodogram": (PANELS, panel, "foreca.foreca(x, 3, rank='auto').scores"),
    "auto, Welch": (PANELS, panel, f"foreca.foreca(x, 3, rank='auto', {WELCH}).scores"),
    "long, Welch": ([(200_000, 50)], mixture, f"foreca.foreca(x, 5, {WELCH}).scores"),
    "wide, rank": ([(500, 5000)], mixture, f"foreca.foreca(x, 5, rank=30, {WELCH}).scores"),
    "pandas": (SHAPES, dated_mixture, "foreca.foreca(x, 2).scores"),
    "estimator": (SHAPES, mixture, "foreca.ForeCA(2).fit_transform(x)"),
    "band": (SHAPES, mixture, "foreca.foreca(x, 2, band=(0.05, 0.2)).scores"),
    "fill": (SHAPES, mixture_with_gaps, "foreca.foreca(x, 2, nan_policy='fill').scores"),
    "omega": (SHAPES, mixture, "foreca.omega(x)"),
    "holdout": (SHAPES, mixture, "foreca.holdout(x, 2)"),
    "forecast": (SHAPES, dated_mixture, "foreca.foreca(x, 2).forecast(12)"),
    "rolling": ([(3000, 8)], mixture, "foreca.rolling(x, 3, window=500, step=5)"),
    "bootstrap": ([(500, 8)], mixture, "foreca.bootstrap(x, 2)"),
    "screen": (SCREENED, lambda name: SCREENED[name](), "foreca.screen(x)"),
}

FIELD = ([(1500, 40_000)], lambda shape: field(*shape))
MANY_GAPS = partial(mixture_with_gaps, share=0.2)
EEG = (["eeg"], lambda name: workload(name)[0])
BAND = "band=(0.05, 0.2)"
FILL = "nan_policy='fill'"
ROLLING = f"foreca.rolling(x, 5, window=500, step=5, {WELCH}, {{}})"
BOOTSTRAP = f"foreca.bootstrap(x, 5, {WELCH}, {{}})"
TEST = f"foreca.significance(x, rank='auto', {WELCH})"

# These take long enough for a second thread to matter.
LONG_JOBS: dict[str, tuple] = {
    "field, rank 30": (*FIELD, f"foreca.foreca(x, 5, rank=30, {WELCH}).scores"),
    "field, rank auto": (*FIELD, f"foreca.foreca(x, 5, rank='auto', {WELCH}).scores"),
    "million rows": ([(1_000_000, 100)], mixture, f"foreca.foreca(x, 5, {WELCH}).scores"),
    "many gaps": ([(10_000, 50)], MANY_GAPS, f"foreca.foreca(x, 5, {WELCH}, {FILL}).scores"),
    "significance, eeg": (*EEG, f"foreca.significance(x, 3, {WELCH})"),
    "significance, rank auto": (["temperature"], panel, TEST),
    "rolling, rank": ([(5000, 30)], mixture, ROLLING.format("rank=10")),
    "rolling, band": ([(5000, 30)], mixture, ROLLING.format(BAND)),
    "rolling, fill": ([(5000, 30)], mixture_with_gaps, ROLLING.format(FILL)),
    "bootstrap, rank": ([(2000, 30)], mixture, BOOTSTRAP.format("rank=10")),
    "bootstrap, band": ([(2000, 30)], mixture, BOOTSTRAP.format(BAND)),
    "bootstrap, fill": ([(2000, 30)], mixture_with_gaps, BOOTSTRAP.format(FILL)),
    "screen, long": ([(100_000, 40)], mixture, "foreca.screen(x)"),
    "band with a rank": (*FIELD, f"foreca.foreca(x, 5, rank=30, {WELCH}, {BAND}).scores"),
    # The release has no `analyze`, and is timed on the test alone, which is one part of it.
    "analyze": (PANELS, panel, f"foreca.analyze(x) if hasattr(foreca, 'analyze') else {TEST}"),
}
