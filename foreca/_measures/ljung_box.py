"""Compute autocorrelations, and the Ljung-Box test that they are all zero.

The rows are read once, in blocks or in Dask's chunks. Each block gives sums about its own mean and
in its own unit, and those are then moved to the mean of all the rows.
"""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._data.chunks import chunk_tasks, compute_tasks, pieces_within
from .._data.gaps import find_complete_runs
from .._data.labels import Labels
from .._data.moments import RESOLUTION
from .._data.readers.tables import is_lazy
from .._data.rows import Piece, Rows
from .._kernels import float64
from .._types import Array, FloatArray


class _LagSums(NamedTuple):
    """Sums of d = (x - shift) / unit over the pairs of rows that begin in one block.

    The tables have a row for each lag, from 0.
    """

    shift: FloatArray  # (n,): about the block's mean
    unit: FloatArray  # (n,): the largest |x - shift|
    n_pairs: FloatArray  # (lags, 1)
    totals: FloatArray  # (lags, n): the sums of d + d', the two members of each pair
    products: FloatArray  # (lags, n): the sums of d d'


def ljung_box(rows: Rows, lag: int) -> FloatArray:
    """Return each series' p-value for having no autocorrelation at the lags from 1 to `lag`."""
    lags = np.arange(1, lag + 1)
    # Without gaps there are T - k pairs at lag k, as in the usual statistic.
    n_pairs = np.maximum(np.array(rows.lengths)[:, None] - lags, 0).sum(axis=0)
    squares = autocorrelations(rows, lag)[1:] ** 2
    statistics = rows.count * (rows.count + 2.0) * ((1 / n_pairs) @ squares)
    p_values: FloatArray = chdtrc(lag, statistics)
    return p_values


def autocorrelations(rows: Rows, max_lag: int) -> FloatArray:
    """Return each series' autocorrelations from lag 0, (max_lag + 1, n).

    No pair of rows spans a gap. A constant series gets NaN.
    """
    if is_lazy(rows.trials[0]):
        block_sums = _sum_lazy_blocks(rows, max_lag)
    else:
        block_sums = [_sum_block(block, max_lag) for block in rows.blocks()]

    # Levels are measured from the first block's shift, so that a large mean costs no precision.
    # At lag 0 a row is paired with itself, and so counts twice in the totals.
    origin = block_sums[0].shift
    block_totals = [
        (sums.shift - origin) * sums.n_pairs[0] + sums.unit * sums.totals[0] / 2
        for sums in block_sums
    ]
    mean = sum(block_totals) / rows.count

    # The common unit is a bound on every |x - origin|, or NaN for a constant series.
    unit = np.max([sums.unit + np.abs(sums.shift - origin) for sums in block_sums], axis=0)
    unit = np.where(unit > 2 * RESOLUTION * np.abs(origin + mean), unit, np.nan)

    # In that unit a row's distance from the mean is a d + b. So the product of a pair is
    # a^2 d d' + a b (d + d') + b^2.
    products = np.zeros((max_lag + 1, rows.width))
    for sums in block_sums:
        a = sums.unit / unit
        b = (sums.shift - origin - mean) / unit
        products += a * (a * sums.products + b * sums.totals) + b * b * sums.n_pairs
    correlations: FloatArray = products / products[0]
    return correlations


def _sum_lazy_blocks(rows: Rows, max_lag: int) -> list[_LagSums]:
    """Return the sums of every block of a Dask array, with one task for each chunk."""

    def task_for(start: int, stop: int) -> Callable[[Array], list[_LagSums]]:
        return partial(_sum_chunk, pieces_within(rows.pieces, start, stop), start, max_lag)

    tasks = chunk_tasks(rows.trials[0], max_lag, task_for)
    return list(chain.from_iterable(compute_tasks(tasks)))


def _sum_chunk(pieces: list[Piece], offset: int, max_lag: int, chunk: Array) -> list[_LagSums]:
    """Return the sums of the blocks in one chunk, which begins at row `offset` of the array."""
    labels = Labels(chunk.shape[1])
    for piece in pieces:
        # This is called for its check: it refuses NaN and infinity.
        find_complete_runs(chunk[piece.start : piece.stop], offset + piece.start, labels)
    if not pieces:
        return []
    return [_sum_block(block, max_lag) for block in Rows([chunk], pieces).blocks()]


def _sum_block(block: Rows, max_lag: int) -> _LagSums:
    """Return the sums over the pairs that begin in a block, and may end in the rows after it."""
    scaled, shift, _, unit = float64.centre_rows(block.read(ahead=max_lag))
    scaled /= np.where(unit > 0, unit, 1)

    n_pairs = np.zeros((max_lag + 1, 1))
    totals = np.zeros((max_lag + 1, block.width))
    products = np.zeros((max_lag + 1, block.width))
    position = 0
    for piece in block.pieces:
        n_read = min(piece.stop + max_lag, piece.limit) - piece.start
        values = scaled[position : position + n_read]
        position += len(values)

        lags = np.arange(min(max_lag + 1, len(values)))
        counts = np.minimum(piece.stop - piece.start, len(values) - lags)
        cumulative = np.concatenate([np.zeros((1, block.width)), values.cumsum(axis=0)])
        n_pairs[lags, 0] += counts
        # The pairs begin in rows 0 to count, and end in rows lag to lag + count.
        totals[lags] += cumulative[counts] + cumulative[lags + counts] - cumulative[lags]
        products[lags] += float64.lag_products(np.ascontiguousarray(values.T), counts)
    return _LagSums(shift, unit, n_pairs, totals, products)
