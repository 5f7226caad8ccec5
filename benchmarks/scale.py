"""`make scale`: long, wide and streamed data, each case in a fresh process, and a plot of time."""

import argparse
import signal
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import foreca
from foreca.datasets import make_mixture
from foreca.datasets._mixture import DENOMINATORS

from . import memory
from .report import best_time, duration, print_table


def fresh(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def stream(n_rows: int) -> tuple[float, float]:
    """Seconds in `partial_fit` and the solve, and the peak of the whole process."""
    rng, model, seconds = np.random.default_rng(0), foreca.ForeCA(5, nperseg=1024), 0.0
    mixing, states = rng.standard_normal((50, 50)), [np.zeros(len(a) - 1) for a in DENOMINATORS]
    for _ in range(n_rows // 50_000):
        latent = rng.standard_normal((50_000, 50))
        for k, denominator in enumerate(DENOMINATORS):
            latent[:, k], states[k] = lfilter([1], denominator, latent[:, k], zi=states[k])
        chunk = latent @ mixing
        seconds += best_time(partial(model.partial_fit, chunk), 0, 1)
    return seconds + best_time(lambda: model.omega_, 0, 1), memory.peak_mb()


def in_memory(n_rows: int) -> tuple[float, float, float]:
    """Seconds, and the peak on top of the input in MB and in multiples of the input."""
    x = make_mixture(n_rows, 100)[0]
    before = memory.reset_peak()
    seconds = best_time(lambda: foreca.foreca(x, 5), 0, 2)
    extra = memory.peak_mb() - before
    return seconds, extra, extra * 1e6 / x.nbytes


def wide(method: str) -> tuple[float, float, float]:
    """Seconds, the peak of the whole process, and the time over PCA's."""
    from sklearn.decomposition import PCA

    x = make_mixture(5000, 400)[0] @ np.random.default_rng(1).standard_normal((400, 765))
    with warnings.catch_warnings(action="ignore"):  # the rank is meant to be low
        seconds = best_time(lambda: foreca.foreca(x, 5, spectrum_control=method))
    return seconds, memory.peak_mb(), seconds / best_time(lambda: PCA(svd_solver="full").fit(x))


def worst_wait(method: str) -> float:
    """The longest that Ctrl-C takes to stop a fit of 1,000,000 x 100, over ten moments in it."""
    x, waits = make_mixture(1_000_000, 100)[0], []
    signal.signal(signal.SIGINT, signal.default_int_handler)
    fit = partial(foreca.foreca, x, 5, spectrum_control=method)
    for delay in best_time(fit, 0, 1) * np.linspace(0.01, 0.7, 10):
        start = time.perf_counter()
        threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
        try:
            while True:
                fit()
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - start - delay)
    return max(waits)


def cases():
    seconds, peak = fresh(stream, 20_000_000)
    yield "stream of 20,000,000 x 50", duration(seconds), f"{peak:.0f} MB in all"
    small, large = fresh(in_memory, 100_000), fresh(in_memory, 1_000_000)
    for name, (seconds, extra, share) in (("100,000", small), ("1,000,000", large)):
        yield (
            f"{name} x 100, periodogram",
            duration(seconds),
            f"{extra:.0f} MB more, {share:.2f} x the input",
        )
    yield "ten times the rows", f"{large[0] / small[0]:.1f} x", f"{large[1] / small[1]:.1f} x"
    for method in ("mvspec", "welch"):
        seconds, peak, ratio = fresh(wide, method)
        yield (
            f"5,000 x 765 of rank 400, {method}",
            f"{duration(seconds)}, {ratio:.1f} x PCA",
            f"{peak:.0f} MB in all",
        )
    for method in ("mvspec", "welch"):
        yield f"Ctrl-C in 1,000,000 x 100, {method}", duration(fresh(worst_wait, method)), ""


def draw(path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    panels = {
        "rows T, with 20 series": {
            t: (t, 20) for t in (300, 1000, 3000, 10_000, 30_000, 100_000, 300_000)
        },
        "series n, with 10,000 rows": {n: (10_000, n) for n in (5, 10, 20, 50, 100, 200)},
    }
    for ax, (label, shapes) in zip(axes, panels.items(), strict=True):
        data = [make_mixture(*shape)[0] for shape in shapes.values()]
        for method, name in (("wosa", "WOSA"), ("mvspec", "periodogram"), ("welch", "Welch")):
            times = [
                best_time(partial(foreca.foreca, x, 5, spectrum_control=method), 0.3) for x in data
            ]
            ax.loglog(list(shapes), times, "o-", label=name)
        ax.set_xlabel(label)
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("seconds for 5 components")
    axes[0].legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, default=Path("figures/scaling.png"))
    path = parser.parse_args().plot
    print_table(["case", "time", "peak memory"], cases())
    draw(path)
