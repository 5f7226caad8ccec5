"""Run one tool on one table, in a process of its own: TOOL SERIES.csv N_COMP SCORES.csv

The last line printed holds the seconds and the megabytes that the fit took.
"""

import sys
import time
import warnings

import numpy as np
from sklearn.decomposition import FastICA

import foreca
from tests.recipes import numpy_em

from . import memory
from .report import best_time

NOT_INSTALLED = 3


def _pyforeca():
    try:
        from pyforeca.base import ForeCA
    except ImportError:
        sys.exit(NOT_INSTALLED)
    return lambda x, k: ForeCA(k, spectrum_method="periodogram", random_state=0).fit_transform(x)


# Each gives a function from (series, n_comp) to scores.
TOOLS = {
    "foreca": lambda: lambda x, k: foreca.foreca(x, k).scores,
    "foreca, EM": lambda: lambda x, k: foreca.foreca(x, k, "EM").scores,
    "NumPy EM": lambda: numpy_em.fit,
    "FastICA": lambda: lambda x, k: FastICA(k, random_state=0).fit_transform(x),
    "pyforeca": _pyforeca,
}


def main(tool: str, series_path: str, n_comp: str, scores_path: str) -> None:
    warnings.simplefilter("ignore")
    fit, series = TOOLS[tool](), np.loadtxt(series_path, delimiter=",")
    before, start = memory.reset_peak(), time.perf_counter()
    scores = fit(series, int(n_comp))
    seconds, megabytes = time.perf_counter() - start, memory.peak_mb() - before
    if seconds < 5:
        seconds = min(seconds, best_time(lambda: fit(series, int(n_comp))))
    np.savetxt(scores_path, np.asarray(scores), delimiter=",")
    print(f"\n{seconds} {megabytes}")


if __name__ == "__main__":
    main(*sys.argv[1:])
