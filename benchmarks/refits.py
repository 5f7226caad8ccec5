"""Rolling fits against fresh ones, and how often the bootstrap's intervals cover the truth."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import foreca
from foreca.datasets import make_mixture
from tests.recipes.refits import KINDS, covered
from tests.recipes.workloads import local, rugged_noise

from .report import print_table


def share_like_fresh(x: np.ndarray, window: int, step: int, method: str) -> float:
    run = foreca.rolling(x, 3, window=window, step=step, spectrum_control=method)
    windows = [x[last + 1 - window : last + 1] for last in run.last_rows]
    fresh = [
        foreca.foreca(one, 3, spectrum_control=method, random_state=1).omega for one in windows
    ]
    return np.mean(np.abs(-np.sort(-run.omega) - fresh).max(axis=1) < 1e-3)


def study(runs: int = 100, lengths: tuple[int, ...] = (250, 1000, 4000)) -> None:
    def cell(pool: ProcessPoolExecutor, kind: str, n_rows: int) -> str:
        found = list(pool.map(partial(covered, kind, n_rows), range(1000, 1000 + runs)))
        return "{:.0%} / {:.0%} / {:.2f}".format(*np.mean(found, axis=0))

    with ProcessPoolExecutor() as pool:
        header = ["correlations / patterns / stability", *(f"{n:,} rows" for n in lengths)]
        print_table(header, ([kind, *(cell(pool, kind, n) for n in lengths)] for kind in KINDS))
    noise = [foreca.bootstrap(rugged_noise(k, (500, 8)), 1).stability[0] for k in range(runs)]
    print(f"\nStability in 500 x 8 noise: mean {np.mean(noise):.2f}, most {max(noise):.2f}.")
    tables = {"mixture": make_mixture(3000, 8)[0], "noise": rugged_noise(0, (3000, 8))}
    tables |= {name: local(name).to_numpy()[:3000] for name in ("equity_funds", "irish_wind")}
    print_table(
        ["windows like a fresh fit with another seed", "Welch", "periodogram"],
        (
            [name, *(f"{share_like_fresh(x, 500, 5, m):.1%}" for m in ("welch", "mvspec"))]
            for name, x in tables.items()
        ),
    )
