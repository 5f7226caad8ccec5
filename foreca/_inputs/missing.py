"""Missing values: the numbers that stand for them, and the columns whose gaps cost most rows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._messages import counted, listing
from .._types import Array
from .labels import Labels

# The estimator's default is Welch's already, and its keyword has another name.
OMIT_GAPS = "nan_policy='omit' with spectrum_control='welch' (ForeCA needs only the first)"
_NINES = [(10**digits - 1) / 10**places for digits in range(2, 8) for places in range(digits - 1)]
_CODES = [
    *_NINES,
    *(-nines for nines in _NINES),
    *(
        -99_999_999,
        -999_999_999,
        -1,
        -9,
        -9.9,
        -9.99,
        -777,
        -888,
        -998,
        -7777,
        -8888,
        -9998,
        7777,
        8888,
    ),
    *(-(2**15), 1 - 2**15, 2**15 - 1, 2**16 - 1, -(2**31), 2**31 - 1),  # the ends of integer types
    *(sign * 10.0**power for power in (20, 30, 32, 35, 36, 37, 38) for sign in (1, -1)),
    *(9.96921e36, -9.96921e36, -9.99e8, -9.99e33, 3.4028234e38, -3.4028234e38),  # netCDF, GrADS
]
_CODES32 = np.unique(np.array(_CODES, np.float32))
_MOST_CODES = 3  # at one end of a column


def _is_code(values: Array) -> Array:
    """In float32, so that a code is known after it was stored that way."""
    with np.errstate(over="ignore"):
        rounded = values.astype(np.float32)
    flags: Array = _CODES32.take(_CODES32.searchsorted(rounded), mode="clip") == rounded
    return flags


def missing_codes(
    low: Array, high: Array, values_of: Callable[[int], Array]
) -> list[tuple[int, float, int]]:
    """(column, code, count) for each customary code that lies far outside its column's values."""
    found = []
    for column in np.flatnonzero(_is_code(low) | _is_code(high)).tolist():
        values, counts = np.unique(values_of(column), return_counts=True)
        is_code = _is_code(values)
        n_low = min(int(is_code.argmin()), _MOST_CODES)
        n_high = min(int(is_code[::-1].argmin()), _MOST_CODES)
        inner = slice(n_low, len(values) - n_high)
        if len(values[inner]) < 2:
            continue
        rest = np.repeat(values[inner], counts[inner])
        for k in (*range(n_low), *range(inner.stop, len(values))):
            if _stands_apart(values[k], counts[k], rest):
                found.append((column, float(values[k]), int(counts[k])))
    return found


def _stands_apart(code: float, count: int, rest: Array) -> bool:
    """`rest` is sorted. A short code such as -1 or 99 may well be a measurement, and needs more."""
    gap, width = max(rest[0] - code, code - rest[-1]), rest[-1] - rest[0]
    if code <= -99 and count > 1 and (rest[0] >= 0 or gap > 3 * rest.std()):
        return True
    if abs(code) >= 999 or code <= -99:
        return bool(gap > width)
    return bool(count > 2 and gap > 2 * width and len(np.unique(rest)) > 4)


def costly_columns(trials: Sequence[Any], labels: Labels) -> str:
    """Advice that names the columns without which most cells are in complete rows, or ""."""
    if labels.count < 3 or not isinstance(trials[0], np.ndarray):
        return ""
    gaps = np.concatenate([np.isnan(trial) for trial in trials])
    order = np.argsort(-gaps.sum(axis=0), kind="stable")
    # A row is complete once the columns up to its last gap, in that order, are left out.
    needed = np.where(gaps.any(axis=1), labels.count - gaps[:, order[::-1]].argmax(axis=1), 0)
    complete = np.bincount(needed, minlength=labels.count + 1).cumsum()[: labels.count - 1]
    count = int((complete * (labels.count - np.arange(len(complete)))).argmax())
    if complete[count] <= 1.1 * complete[0]:
        return ""
    names = listing([labels.cite(column) for column in sorted(order[:count].tolist())], 30)
    return (
        f"The gaps of column {names} cost {counted(int(complete[count] - complete[0]), 'row')}: "
        f"leave {'that column' if count == 1 else 'those columns'} out to keep "
        f"{complete[count]:,} of {len(gaps):,}"
    )
