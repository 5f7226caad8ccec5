"""Estimate how coarsely the numbers in a column were rounded, as on the way into a file."""

import numpy as np

from ..._types import Array

_ROWS_SAMPLED = 32  # enough that exact numbers do not all look rounded by chance
_POWERS_OF_TEN = 10.0 ** -np.arange(13)  # the decimal steps that are tried

_GAPS_COMPARED = 30  # the smallest gaps between a column's distinct values
_MIN_GAPS = 10
_MAX_STEPS_IN_GAP = 8  # the smallest gap may be up to so many steps of the converter
_QUANTISATION_TOLERANCE = 0.02  # in steps


def sample_rows(values: Array) -> Array:
    """Return evenly spaced rows that are enough to tell how the values were rounded."""
    return values[:: 1 + len(values) // _ROWS_SAMPLED]


def rounding_steps(values: Array) -> Array:
    """Return the step to which each of (T, n) numbers seems to be rounded, or 0 if it is exact.

    A column may be rounded to some decimals, to some significant digits, or to float32.
    """
    sample = sample_rows(values)
    with np.errstate(all="ignore"):
        mantissa_step = _decimal_step(sample / _leading_power_of_ten(sample))
        by_digits = _leading_power_of_ten(values) * mantissa_step
        is_float32 = (sample.astype(np.float32) == sample).all(axis=0)
    # Sums in float32 are off by a few steps at the size of the column's larger values.
    by_float32 = is_float32 * np.finfo(np.float32).eps * np.abs(sample).max(axis=0)
    steps: Array = np.maximum(by_digits, np.maximum(_decimal_step(sample), by_float32))
    return steps


def quantisation_steps(values: Array) -> Array:
    """Return the step between the levels of each column, as from an A/D converter; or else 0."""
    gaps = np.diff(np.sort(values, axis=0), axis=0)
    is_real_gap = gaps > 1e-9 * np.ptp(values, axis=0)
    gaps = np.sort(np.where(is_real_gap, gaps, np.nan), axis=0)[:_GAPS_COMPARED]

    candidates = gaps[0] / np.arange(1, _MAX_STEPS_IN_GAP + 1)[:, np.newaxis]
    multiples = gaps / candidates[:, np.newaxis]
    is_whole = np.abs(multiples - np.round(multiples)) < _QUANTISATION_TOLERANCE
    fits = is_whole.sum(axis=1) == np.isfinite(gaps).sum(axis=0)
    has_enough_gaps = np.isfinite(gaps[:_MIN_GAPS]).all(axis=0)
    steps: Array = np.where(fits & has_enough_gaps, candidates, 0).max(axis=0)
    return steps


def _decimal_step(values: Array) -> Array:
    """Return the largest power of ten of which each column holds only multiples, or 0."""
    multiples = np.abs(values) / _POWERS_OF_TEN[:, np.newaxis, np.newaxis]
    tolerance = np.minimum(1e-6, multiples / 2) + 1e-15 * multiples
    is_off = np.abs(multiples - np.round(multiples)) > tolerance
    is_beyond_float64 = multiples > 1e12
    fits = ~(is_off | is_beyond_float64).any(axis=1) & values.any(axis=0)
    step: Array = (fits * _POWERS_OF_TEN[:, np.newaxis]).max(axis=0)
    return step


def _leading_power_of_ten(values: Array) -> Array:
    """Return the place value of each number's first digit."""
    powers: Array = 10 ** np.floor(np.log10(np.abs(values)))
    return powers
