"""Columns that would be constant but for rounding errors.

The differences of a steady rise, such as ``np.diff(0.1 * np.arange(600))``, take a few values that
differ in their last bits. Once standardised, those errors would pass for a signal.
"""

import math
from functools import partial

import numpy as np

from ..._kernels import float64
from ..._types import Array
from ..panel import Panel
from .columns import ColumnReader, find_extremes, observed_values

# A range is too small to be measured variation if it is below both of these.
_MAX_ABSOLUTE_RANGE = 1e-6
_MAX_RELATIVE_RANGE = 1e-9  # as a share of the column's level
_MAX_RANGE_BITS = 3  # significant binary digits, in a range that is a few rounding steps wide
_MAX_DISTINCT_VALUES = 40  # that rounding errors take
_MAX_SUM_LENGTH = 64  # rows in each of the sums whose errors should cancel
_BOUNDED_SHARE = 0.9  # of those sums, which must stay within the column's range
_RANGE_SLACK = 1.001  # the factor by which such a sum may exceed the range


def flatten_rounding_noise(panel: Panel, extremes: Array | None = None) -> Panel:
    """Return the panel with each column that varies only by rounding set to its mid-range.

    This is the only step of `check_series` that changes the panel. Pass the result of
    `find_extremes` if it is at hand.
    """
    if extremes is None:
        extremes = find_extremes(panel.rows)
    lowest = extremes[0]
    highest = extremes[3]
    columns = find_rounding_noise(lowest, highest, partial(observed_values, panel))
    if not columns:
        return panel

    levels = (lowest[columns] + highest[columns]) / 2
    trials = [np.array(trial, float) for trial in panel.rows.trials]
    for trial in trials:
        trial[:, columns] = np.where(np.isnan(trial[:, columns]), np.nan, levels)
    return panel.with_trials(trials)


def find_rounding_noise(lowest: Array, highest: Array, read_column: ColumnReader) -> list[int]:
    """Return the columns that are differences of a steady rise, and vary only by its rounding.

    `lowest` and `highest` hold the ends of each column's range.
    """
    columns = []
    for column in float64.find_narrow_columns(lowest, highest):
        has_narrow_range = _is_rounding_range(lowest[column], highest[column])
        if has_narrow_range and _sums_to_a_line(read_column(column)):
            columns.append(column)
    return columns


def _is_rounding_range(lowest: float, highest: float) -> bool:
    """Tell whether a range is tiny, or as wide as a few last bits of the level that rose."""
    width = highest - lowest
    mantissa, _ = math.frexp(width)
    is_few_bits = (mantissa * 2**_MAX_RANGE_BITS).is_integer()
    is_tiny = width < min(_MAX_ABSOLUTE_RANGE, _MAX_RELATIVE_RANGE * abs(highest))
    return bool(is_few_bits or is_tiny)


def _sums_to_a_line(values: Array) -> bool:
    """Tell whether a column takes few values, and its running sum stays on a straight line.

    In a sum of consecutive differences, all rounding errors cancel but the two at its ends. So
    such sums vary no more than single values do, whereas sums of real noise vary more.
    """
    running_sums = np.cumsum(values - values[0])
    sum_length = max(min(len(values) // 4, _MAX_SUM_LENGTH), 1)
    sums = running_sums[sum_length:] - running_sums[:-sum_length]
    spread = np.quantile(np.abs(sums - np.median(sums)), _BOUNDED_SHARE)
    is_bounded = spread <= _RANGE_SLACK * np.ptp(values)
    max_distinct = min(_MAX_DISTINCT_VALUES, len(values) / 2)
    return bool(is_bounded and len(np.unique(values)) <= max_distinct)
