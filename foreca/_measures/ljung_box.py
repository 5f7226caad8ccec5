"""Autocorrelations, and the Ljung-Box test that they are all zero."""

from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._data.chunks import chunk_tasks, compute_tasks, pieces_within
from .._data.labels import Labels
from .._data.moments import RESOLUTION
from .._data.panel import find_complete_runs
from .._data.readers.tables import is_lazy
from .._data.rows import Piece, Rows
from .._kernels import float64
from .._types import Array


class _LagSums(NamedTuple):
    """Of d = (x - shift) / unit, over the pairs of rows that begin in a block; by lag from 0."""

    shift: Array  # (n,)
    unit: Array  # (n,): the largest |x - shift|
    pairs: Array  # (lags, 1)
    totals: Array  # (lags, n): of both members of each pair
    products: Array  # (lags, n)


def autocorrelations(rows: Rows, max_lag: int) -> Array:
    """(max_lag + 1, n), from lag 0. No pair of rows spans a gap. NaN for a constant series."""
    if is_lazy(rows.trials[0]):
        tasks = chunk_tasks(
            rows.trials[0],
            max_lag,
            lambda at, stop: partial(_of_chunk, pieces_within(rows.pieces, at, stop), at, max_lag),
        )
        parts = list(chain(*compute_tasks(tasks)))
    else:
        parts = [_lag_sums(block, max_lag) for block in rows.blocks()]
    origin = parts[0].shift
    moves = [(p.shift - origin) * p.pairs[0] + p.unit * p.totals[0] / 2 for p in parts]
    mean = sum(moves) / rows.count  # from the origin
    reach = np.max([part.unit + np.abs(part.shift - origin) for part in parts], axis=0)
    reach = np.where(reach > 2 * RESOLUTION * np.abs(origin + mean), reach, np.nan)

    # With x - mean = reach (a d + b), each product is a^2 d d' + a b (d + d') + b^2.
    products = np.zeros((max_lag + 1, rows.width))
    for part in parts:
        a, b = part.unit / reach, (part.shift - origin - mean) / reach
        products += a * (a * part.products + b * part.totals) + b * b * part.pairs
    return products / products[0]


def _of_chunk(pieces: list[Piece], offset: int, max_lag: int, chunk: Array) -> list[_LagSums]:
    labels = Labels(chunk.shape[1])
    for piece in pieces:
        find_complete_runs(chunk[piece.start : piece.stop], offset + piece.start, labels)
    return [_lag_sums(block, max_lag) for block in Rows([chunk], pieces).blocks() if pieces]


def _lag_sums(block: Rows, max_lag: int) -> _LagSums:
    centred, shift, _, unit = float64.centre_rows(block.read(ahead=max_lag))
    centred /= np.where(unit > 0, unit, 1)
    pairs, done = np.zeros((max_lag + 1, 1)), 0
    totals, products = np.zeros((2, max_lag + 1, block.width))
    for _, start, stop, _, limit in block.pieces:
        d = centred[done : done + min(stop + max_lag, limit) - start]
        lags = np.arange(min(max_lag + 1, len(d)))
        counts = np.minimum(stop - start, len(d) - lags)
        running = np.concatenate([np.zeros((1, block.width)), d.cumsum(axis=0)])
        pairs[lags, 0] += counts
        totals[lags] += running[counts] + running[lags + counts] - running[lags]
        products[lags] += float64.lag_products(np.ascontiguousarray(d.T), counts)
        done += len(d)
    return _LagSums(shift, unit, pairs=pairs, totals=totals, products=products)


def ljung_box(rows: Rows, lag: int) -> Array:
    """The p-value of each series."""
    pairs = np.maximum(np.array(rows.lengths)[:, None] - np.arange(1, lag + 1), 0).sum(axis=0)
    squares = autocorrelations(rows, lag)[1:] ** 2
    return chdtrc(lag, rows.count * (rows.count + 2.0) * ((1 / pairs) @ squares))
