"""Missing values: the numbers that stand for them, and what a user can do about them."""

import math
import shlex
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..._kernels import float64
from ..._messages import Words, passing
from ..._report.text import format_count, format_list
from ..._types import Array
from ..labels import Labels

FILL = passing(" to fill each gap from the other series", nan_policy="fill")
OMIT = Words(
    "Pass nan_policy='omit', spectrum_control='welch' to use the gap-free stretches",
    "Pass --nan-policy omit to use the gap-free stretches",
    flags="--nan-policy omit",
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


def find_missing_codes(
    ends: Array, repeats: Array, values_of: Callable[[int], Array]
) -> Iterator[tuple[int, float, int]]:
    """(column, code, count) for each customary or repeated value that lies far outside its column.
    `ends` holds the least and the most of each column, (2, n); `repeats` flags those that do."""
    for column in float64.suspects_of_codes(ends, repeats.view(np.uint8), _CODES32):
        values = values_of(column)
        if not float64.may_end_on_code(values, ends[0, column], ends[1, column], _CODES32):
            continue
        values = np.sort(values)
        n_low, n_high = (_count_listed(values[::way]) for way in (1, -1))
        rest = values[n_low : len(values) - n_high]
        if len(rest) == 0 or rest[0] == rest[-1]:
            continue
        listed = values[:n_low].tolist() + values[len(values) - n_high :].tolist()
        for code, count in Counter(listed).items() if listed else ():
            if _listed_stands_apart(code, count, rest):
                yield column, code, count
        for way in (1, -1):
            if count := _count_apart(rest[::way]):
                yield column, float(rest[::way][0]), count


def _n_like_first(values: Array) -> int:
    return int((values != values[0]).argmax()) or len(values)


def _count_listed(values: Array) -> int:
    """The sorted `values` that are codes at their start; none if there is nothing else."""
    count = 0
    for _ in range(_MOST_CODES):
        if count == len(values) or not float64.is_among(values[count], _CODES32):
            break
        count += _n_like_first(values[count:])
    return count if count < len(values) else 0


def _listed_stands_apart(code: float, count: int, rest: Array) -> bool:
    """`rest` is sorted. A short code such as -1 or 99 may well be a measurement, and needs more."""
    gap, width = max(rest[0] - code, code - rest[-1]), rest[-1] - rest[0]
    if code <= -99 and count > 1 and (rest[0] >= 0 or gap > 3 * rest.std()):
        return True
    if abs(code) >= 999 or code <= -99:
        return bool(gap > width)
    return bool(count > 2 and gap > 2 * width and len(np.unique(rest)) > 4)


def _count_apart(values: Array) -> int:
    """How often the first of the sorted `values` repeats, if it lies far from the others; else 0.
    Even in a Cauchy tail, k values lie r times as far from the median as the next one with a chance
    of only r^-k. Mostly zero counts are exempt."""
    if len(values) < 12 or values[0] != values[2] or values[0] == 0:
        return 0
    count = _n_like_first(values)
    median = values[(count + len(values)) // 2]
    code, edge = abs(values[0] - median), abs(values[count] - median)
    if median == 0 or not code > 1.5 * edge > 0 or len(np.unique(values)) < 12:
        return 0
    inside = abs(values[count + _n_like_first(values[count:])] - median)
    is_apart = code - edge > 5 * min(edge - inside, edge / 4)
    return count if is_apart and count * math.log(code / edge) > math.log(1e5) else 0


def describe_sparse_columns(trials: Sequence[Any], labels: Labels) -> str:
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
    every = format_list(sorted(set(strides.values())))
    return f"column {labels.cite(*strides)} has a value only once in {every} rows" * bool(strides)


def suggest_dropping_columns(trials: Sequence[Any], labels: Labels) -> str | Words:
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
        or len(cited := labels.cite(*columns, max_shown=count)) > 100
    ):
        return ""
    cost = (
        f"The gaps of column {cited} cost {format_count(int(complete[count] - complete[0]), 'row')}"
    )
    names = shlex.quote(",".join(labels.names[k] for k in columns))
    return Words(
        f"{cost}: leave out those columns {keep}", f"{cost}: pass --exclude={names} {keep}"
    )
