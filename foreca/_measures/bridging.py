"""Interpolate across short gaps, so that a cycle keeps its phase from one side to the other.

This serves only to find periods. A fit never imputes from other rows, because that would give
white noise an autocorrelation.
"""

from collections.abc import Sequence

import numpy as np

from .._data.rows import Piece, Rows, find_runs
from .._types import BoolArray, FloatArray, IntArray

_MAX_GAP_SHARE = 1 / 4  # of a trial's complete rows: a longer gap is not bridged
_MAX_CORRELATION = 0.9999  # at +1 or -1, the interpolation would divide zero by zero
_MIN_SQUARES = 1e-300  # keeps a constant series from dividing by zero


def bridge_gaps(trials: Sequence[FloatArray]) -> Rows:
    """Return the rows of some trials, with their short gaps interpolated.

    Each trial is a (T, n) table with NaN in its gaps. A long gap breaks it into separate stretches,
    and a gap at either end is left out.
    """
    tables = list(trials)
    pieces: list[Piece] = []
    for trial, values in enumerate(trials):
        is_usable: BoolArray = ~np.isnan(values.sum(axis=1))
        complete_rows = np.flatnonzero(is_usable)
        gap_rows = _find_inner_gaps(is_usable, complete_rows)
        if len(gap_rows) > 0:
            next_complete = complete_rows.searchsorted(gap_rows)
            rows_before = complete_rows[next_complete - 1]
            rows_after = complete_rows[next_complete]
            tables[trial] = _interpolate_ar1(values, gap_rows, rows_before, rows_after)
            is_usable[gap_rows] = rows_after - rows_before <= len(complete_rows) * _MAX_GAP_SHARE
        pieces += [Piece.whole(trial, start, stop) for start, stop in find_runs(is_usable)]
    return Rows(tables, pieces)


def _find_inner_gaps(is_complete: BoolArray, complete_rows: IntArray) -> IntArray:
    """Return the incomplete rows that lie between two complete ones."""
    if len(complete_rows) == 0:
        return np.empty(0, np.intp)
    first = int(complete_rows[0])
    last = int(complete_rows[-1])
    return first + np.flatnonzero(~is_complete[first:last])


def _interpolate_ar1(
    values: FloatArray, gap_rows: IntArray, rows_before: IntArray, rows_after: IntArray
) -> FloatArray:
    """Return a copy of `values` in which the `gap_rows` hold what an AR(1) expects there.

    The expectation is given the nearest complete row on each side, `rows_before` and `rows_after`.
    For white noise it is the mean, and for a random walk a straight line.
    """
    mean = np.nanmean(values, axis=0)
    centred: FloatArray = values - mean
    squares = np.nansum(centred[1:] ** 2 + centred[:-1] ** 2, axis=0) / 2
    products = np.nansum(centred[1:] * centred[:-1], axis=0)
    correlation = products / np.maximum(squares, _MIN_SQUARES)
    correlation = correlation.clip(-_MAX_CORRELATION, _MAX_CORRELATION)

    # A missing value has the correlation a with the row before its gap and b with the row after,
    # and those two have a b with each other. This is its regression on them.
    a = correlation ** (gap_rows - rows_before)[:, None]
    b = correlation ** (rows_after - gap_rows)[:, None]
    centred[gap_rows] = (
        a * (1 - b * b) * centred[rows_before] + b * (1 - a * a) * centred[rows_after]
    ) / (1 - (a * b) ** 2)
    centred += mean
    return centred
