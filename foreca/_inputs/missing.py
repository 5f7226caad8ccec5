"""Missing values: the numbers that stand for them, and what a user can do about them."""

import math
import shlex
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._messages import Words, counted, listing, passing
from .._types import Array
from .labels import Labels

FILL = passing(" to fill each gap from the other series", nan_policy="fill")
OMIT = Words(
    "Pass nan_policy='omit', spectrum_control='welch' to use the gap-free stretches",
    "Pass --nan-policy omit to use the gap-free stretches",
    sets="--nan-policy omit",
)
_NINES = [(10**digits - 1) / 10**places for digits in range(2, 8) for places in range(digits - 1)]
_CODES = [
    *(sign * nines for nines in _NINES for sign in (1, -1)),
    *(-99_999_999, -999_999_999, -1, -9, -9.9, -9.99, -777, -888, -998, -7777, -8888, -9998),
    *(-(2**15), 1 - 2**15, 2**15 - 1, 2**16 - 1, -(2**31), 2**31 - 1),  # the ends of integer types
    *(sign * 10.0**power for power in (20, 30, 32, 35, 36, 37, 38) for sign in (1, -1)),
    *(9.96921e36, -9.96921e36, -9.99e8, -9.99e33, 3.4028234e38, -3.4028234e38),  # netCDF, GrADS
    *(7777, 8888),
]
_CODES32 = np.unique(np.array(_CODES, np.float32))
_MOST_CODES = 3  # at one end of a column
_MOST_TO_NAME = 10  # columns


def _is_listed(values: Array) -> Array:
    """In float32, so that a code is known after it was stored that way."""
    with np.errstate(over="ignore"):
        rounded = values.astype(np.float32)
    return _CODES32.take(_CODES32.searchsorted(rounded), mode="clip") == rounded


def missing_codes(
    ends: Array, repeats: Array, values_of: Callable[[int], Array]
) -> Iterator[tuple[int, float, int]]:
    """(column, code, count) for each customary or repeated value that lies far outside its column.
    `ends` holds the least and the most of each column, (2, n); `repeats` flags those that do."""
    are_few = (ends == ends.round()).all(axis=0) & (ends[0] + 11 > ends[1])  # as of small counts
    for column in np.flatnonzero((_is_listed(ends) | (repeats & ~are_few)).any(axis=0)).tolist():
        values, counts = np.unique(values_of(column), return_counts=True)
        is_listed = _is_listed(values)
        n_low, n_high = (min(int(is_listed[::way].argmin()), _MOST_CODES) for way in (1, -1))
        inner = slice(n_low, len(values) - n_high)
        if len(values[inner]) < 2:
            continue
        rest = np.repeat(values[inner], counts[inner])
        for k in (*range(n_low), *range(inner.stop, len(values))):
            if _listed_stands_apart(values[k], counts[k], rest):
                yield column, float(values[k]), int(counts[k])
        for k, way in ((inner.start, 1), (inner.stop - 1, -1)):
            if _repeated_stands_apart(values[inner][::way], counts[k], rest[::way]):
                yield column, float(values[k]), int(counts[k])


def _listed_stands_apart(code: float, count: int, rest: Array) -> bool:
    """`rest` is sorted. A short code such as -1 or 99 may well be a measurement, and needs more."""
    gap, width = max(rest[0] - code, code - rest[-1]), rest[-1] - rest[0]
    if code <= -99 and count > 1 and (rest[0] >= 0 or gap > 3 * rest.std()):
        return True
    if abs(code) >= 999 or code <= -99:
        return bool(gap > width)
    return bool(count > 2 and gap > 2 * width and len(np.unique(rest)) > 4)


def _repeated_stands_apart(distinct: Array, count: int, values: Array) -> bool:
    """Of the first of the sorted `values`. Even in a Cauchy tail, k values lie r times as far from
    the median as the next one with a chance of only r^-k. Mostly zero counts are exempt."""
    if count < 3 or len(distinct) < 12 or distinct[0] == 0:
        return False
    median = values[(count + len(values)) // 2]
    code, edge, inside = np.abs(distinct[:3] - median)
    is_apart = (
        median != 0 and code > 1.5 * edge > 0 and code - edge > 5 * min(edge - inside, edge / 4)
    )
    return bool(is_apart and count * math.log(code / edge) > math.log(1e5))


def sparse_columns(trials: Sequence[Any], labels: Labels) -> str:
    """Names those that have a value only in every k-th row, as a quarterly one among months."""
    if not isinstance(trials[0], np.ndarray):
        return ""
    is_seen = ~np.isnan(max(trials, key=len))
    if not len(suspects := np.flatnonzero(is_seen.sum(axis=0) < 0.6 * len(is_seen))):
        return ""
    strides = {}
    for column in suspects.tolist():
        steps = np.diff(np.flatnonzero(is_seen[:, column]))
        if len(steps) > 3 and steps.min() > 1 and np.mean(steps <= 1.15 * steps.min()) > 0.8:
            strides[column] = round(np.median(steps))
    every = listing(sorted(set(strides.values())))
    return f"column {labels.cite(*strides)} has a value only once in {every} rows" * bool(strides)


def costly_columns(trials: Sequence[Any], labels: Labels) -> str | Words:
    """Advice that names the columns without which most cells are in complete rows, or ""."""
    if labels.count < 3 or not isinstance(trials[0], np.ndarray):
        return ""
    gaps = np.concatenate([np.isnan(trial) for trial in trials])
    gaps[:, labels.empty] = False
    order = np.argsort(-gaps.sum(axis=0), kind="stable")
    # A row is complete once the columns up to its last gap, in that order, are left out.
    needed = np.where(gaps.any(axis=1), labels.count - gaps[:, order[::-1]].argmax(axis=1), 0)
    complete = np.bincount(needed, minlength=labels.count + 1).cumsum()
    complete = complete[: min(labels.count - 1, _MOST_TO_NAME + 1)]
    count = int((complete * (labels.count - np.arange(len(complete)))).argmax())
    columns, keep = sorted(order[:count].tolist()), f"to keep {complete[count]:,} of {len(gaps):,}"
    if (
        complete[count] <= 1.1 * complete[0]
        or len(cited := labels.cite(*columns, most=count)) > 100
    ):
        return ""
    cost = f"The gaps of column {cited} cost {counted(int(complete[count] - complete[0]), 'row')}"
    names = shlex.quote(",".join(labels.names[k] for k in columns))
    return Words(
        f"{cost}: leave out those columns {keep}", f"{cost}: pass --exclude={names} {keep}"
    )
