"""`make hot-loops`: how near each hot loop comes to the limits of this machine, on one thread.

The limits are the rate of `dgemm` (or of `sgemm`, for a loop in float32), and the rate at which
NumPy copies a large array. Each loop is timed in turns with both. Only the operations that its
algebra needs are counted, and only the bytes that it must read or write once.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from threadpoolctl import threadpool_limits

from foreca._kernels import float32, float64
from foreca._spectra.cospectrum import Cospectrum
from foreca._spectra.tapers import make_hann_tapers

from .ratios import periodogram_factors, unit_rows
from .report import best_time, print_table

RNG = np.random.default_rng(0)
N_ROWS = 100_000
N_SERIES = 50
NPERSEG = 1024
MATRIX_ORDER = 1500
COPIED_BYTES = 400_000_000
GAPS_PER_ROW = 10
N_ROUNDS = 7


class Loop(NamedTuple):
    """A call that runs a hot loop, and what it must do."""

    name: str
    call: Callable[[], object]
    n_operations: float | None  # additions and multiplications; None if they are not the work
    n_bytes: float
    dtype: DTypeLike = float


def search_loops(table: np.ndarray, kernels: ModuleType) -> Iterator[Loop]:
    """Yield the loops of the search over a periodogram, in the precision of these kernels."""
    factors = periodogram_factors(table)
    n_freq, depth, n = factors.shape
    dtype = kernels.REAL
    n_bytes = factors.size * dtype.itemsize
    tiles = kernels.Tiles(n_freq, depth, n, False).fill(factors)
    objective = kernels.Objective(tiles, 0.999 * n_freq, np.full(n_freq, 1e-3))
    for count in (kernels.N_LANES, 1):
        call = partial(objective, unit_rows(count, n).astype(dtype))
        name = f"weighted accumulation, {dtype}, directions: {count}"
        yield Loop(name, call, 4 * factors.size * count, n_bytes, dtype)

    # Each deflation removes a dimension, so only the first one of new tiles is timed.
    spare = [kernels.Tiles(n_freq, depth, n, False).fill(factors) for _ in range(N_ROUNDS)]
    normal = unit_rows(1, n)[0]
    name = f"deflation, {dtype}"
    yield Loop(name, lambda: spare.pop().reflect(normal), 4 * factors.size, 2 * n_bytes, dtype)


def spectrum_loops(table: np.ndarray) -> Iterator[Loop]:
    """Yield the loops that lead from the rows to Welch's estimate, and to its entropy."""
    n = N_SERIES
    yield Loop("covariance", partial(float64.gram, table), table.size * (n + 1), table.nbytes)

    out = np.empty_like(table)
    call = partial(float64.project_rows, table, table[0], unit_rows(n, n), out)
    yield Loop("projection of the rows", call, 2 * table.size * n, 2 * table.nbytes)

    tapers = make_hann_tapers(NPERSEG, np.arange(0, N_ROWS - NPERSEG, NPERSEG // 2))
    factors = tapers.factors(table[np.newaxis])
    call = partial(tapers.store_factors, table[np.newaxis], factors[np.newaxis])
    n_operations = 2.5 * math.log2(NPERSEG) * factors.size  # the usual count for a real FFT
    yield Loop("FFT of Welch's segments", call, n_operations, table.nbytes + factors.nbytes)

    call = Cospectrum.from_factors(factors).as_packed
    yield Loop("Welch's cross-products", call, factors.size * (n + 1), factors.nbytes)

    masses = np.square(table).reshape(-1, 1000)
    call = partial(float64.entropies, masses, 0.999, np.full(1000, 1e-6))
    yield Loop("entropy", call, None, masses.nbytes)


def imputation_loop(table: np.ndarray) -> Loop:
    """Return the loop that imputes the gaps of each row."""
    is_gap = RNG.random(table.shape).argsort(axis=1) < GAPS_PER_ROW
    rows = float64.IncompleteRows(table, is_gap)
    call = partial(rows.impute, np.zeros(N_SERIES), np.eye(N_SERIES), table.copy())
    per_row = 2 * GAPS_PER_ROW * N_SERIES + GAPS_PER_ROW**3 + 2 * GAPS_PER_ROW**2
    return Loop("imputation", call, per_row * N_ROWS, 2 * table.nbytes)


def shares_of_limits(loop: Loop) -> list[str]:
    """Return the loop's name, and its shares of the arithmetic rate and of the bandwidth."""
    square = unit_rows(MATRIX_ORDER, MATRIX_ORDER).astype(loop.dtype)
    source, target = np.ones((2, COPIED_BYTES), np.uint8)
    calls = [loop.call, lambda: square @ square, partial(np.copyto, target, source)]
    rounds = [[best_time(call, 0, 1) for call in calls] for _ in range(N_ROUNDS)]
    seconds, product_seconds, copy_seconds = np.min(rounds, axis=0)

    bandwidth_share = (loop.n_bytes / seconds) / (2 * COPIED_BYTES / copy_seconds)
    if loop.n_operations is None:
        return [loop.name, "", f"{bandwidth_share:.0%}"]
    rate_share = (loop.n_operations / seconds) / (2 * MATRIX_ORDER**3 / product_seconds)
    return [loop.name, f"{rate_share:.0%}", f"{bandwidth_share:.0%}"]


def main() -> None:
    table = RNG.standard_normal((N_ROWS, N_SERIES))
    loops = [
        *search_loops(table, float32),
        *search_loops(table, float64),
        *spectrum_loops(table),
        imputation_loop(table),
    ]
    with threadpool_limits(1):
        print_table(["loop", "of the gemm rate", "of the bandwidth"], map(shares_of_limits, loops))


if __name__ == "__main__":
    main()
