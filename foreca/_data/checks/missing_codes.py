"""Numbers such as -999 that stand for a missing value, and were not replaced by NaN.

A code lies at one end of its column, far from the other values. A customary code needs little
further evidence. Any other value must also repeat too often to be the tail of a distribution.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._kernels import float64
from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, Remedy, warn
from ..._report.text import format_count, format_list
from ..._types import Array
from ..labels import Labels
from .columns import ColumnReader

# From two to seven nines, at least two of them before the point: 99, 999, 99.9, 9999, 999.9, ...
_NINES = [
    (10**n_digits - 1) / 10**n_decimals
    for n_digits in range(2, 8)
    for n_decimals in range(n_digits - 1)
]
_POWERS_OF_TEN = [10.0**exponent for exponent in (20, 30, 32, 35, 36, 37, 38)]
_NETCDF_FILL_VALUE = 9.96921e36
_MAX_FLOAT32 = 3.4028234e38
_CODES_OF_EITHER_SIGN = [*_NINES, *_POWERS_OF_TEN, _NETCDF_FILL_VALUE, _MAX_FLOAT32, 7777, 8888]
_NEGATIVE_CODES = [-1, -9, -9.9, -9.99, -777, -888, -998, -9998, -99_999_999, -999_999_999]
_GRADS_CODES = [-9.99e8, -9.99e33]
_ENDS_OF_INTEGER_TYPES = [-(2**15), 1 - 2**15, 2**15 - 1, 2**16 - 1, -(2**31), 2**31 - 1]

# Sorted, for the kernels' binary search. In float32, so that a code is recognised even after it
# was stored in single precision.
_CUSTOMARY_CODES = np.unique(
    np.array(
        [
            *_CODES_OF_EITHER_SIGN,
            *(-code for code in _CODES_OF_EITHER_SIGN),
            *_NEGATIVE_CODES,
            *_GRADS_CODES,
            *_ENDS_OF_INTEGER_TYPES,
        ],
        np.float32,
    )
)
_MAX_CODES_PER_END = 3  # different customary codes at one end of a column

# Customary codes between these two, such as -1 and 99, may well be measurements.
_MAX_LONG_NEGATIVE_CODE = -99
_MIN_LONG_POSITIVE_CODE = 999
_MIN_GAP_IN_DEVIATIONS = 3  # standard deviations from a repeated, long negative code to the rest
_MIN_VALUES_BESIDE_SHORT_CODE = 5  # distinct ones

# What a value that is not customary needs. The kernel `may_end_on_code` passes over columns that
# cannot reach `_MIN_REPEATS` and `_MIN_DISTANCE_RATIO`, so it must change with them.
_MIN_REPEATS = 3  # which a short customary code needs too
_MIN_DISTANCE_RATIO = 1.5  # its distance from the median, over that of the next value
_MIN_GAP_RATIO = 5  # its gap to the next value, over the gap that follows
_MIN_DISTINCT_VALUES = 12  # in the column
_MIN_LOG_ODDS = math.log(1e5)  # against its being part of a heavy tail


class MissingCode(NamedTuple):
    """A value of one column that seems to stand for a missing one."""

    column: int
    value: float
    n_occurrences: int


def warn_of_missing_codes(
    labels: Labels,
    extremes: Array,
    read_column: ColumnReader,
    gap_remedies: Sequence[Remedy] = (),
) -> None:
    """Issue one warning for all that `find_missing_codes` finds.

    The first of `gap_remedies` is advised for the gaps that replacing the codes will leave.
    """
    found = list(find_missing_codes(extremes, read_column))
    if not found:
        return

    columns = dict.fromkeys(code.column for code in found)
    values = list(dict.fromkeys(f"{code.value:.7g}" for code in found))
    n_occurrences = sum(code.n_occurrences for code in found)
    message = (
        f"column {labels.format_columns(*columns)} holds {format_list(values)} "
        f"({format_count(n_occurrences, 'time')}), far from its other values, like a code for a "
        "missing value. Taken as a measurement, it can make noise look forecastable"
    )

    next_step = gap_remedies[0] if gap_remedies else Remedy("", "")
    in_python = "Replace it by NaN"
    if next_step.library:
        in_python += f". {next_step.library}"
    in_command = f"Pass --na-values={','.join(values)} {next_step.flags}".rstrip()
    warn(Diagnostic(Code.MISSING_VALUE_CODE, message, [Remedy(in_python, in_command)]))


def find_missing_codes(extremes: Array, read_column: ColumnReader) -> Iterator[MissingCode]:
    """Yield each customary or repeated value that lies far outside the rest of its column.

    `extremes` holds the two lowest and the two highest values of each column, rising, with shape
    (4, n). Two kernels rule out most columns, which spares reading and sorting them.
    """
    for column in float64.find_suspect_columns(extremes, _CUSTOMARY_CODES):
        values = read_column(column)
        lowest, highest = extremes[::3, column]
        if float64.may_end_on_code(values, lowest, highest, _CUSTOMARY_CODES):
            yield from _find_codes_in_column(column, np.sort(values))


def _find_codes_in_column(column: int, ascending: Array) -> Iterator[MissingCode]:
    """Yield the codes among the sorted values of one column, the customary ones first."""
    start = _count_customary_codes(ascending)
    stop = len(ascending) - _count_customary_codes(ascending[::-1])
    rest = ascending[start:stop]
    if len(rest) == 0 or rest[0] == rest[-1]:
        return

    customary = ascending[:start].tolist() + ascending[stop:].tolist()
    for value, count in Counter(customary).items():
        if _customary_code_stands_apart(value, count, rest):
            yield MissingCode(column, value, count)

    for from_one_end in (rest, rest[::-1]):
        count = _count_outlying_repeats(from_one_end)
        if count > 0:
            yield MissingCode(column, float(from_one_end[0]), count)


def _count_first_value(ordered: Array) -> int:
    """Count how often the first of some rising or falling values occurs."""
    first_other = int((ordered != ordered[0]).argmax())
    return first_other if first_other > 0 else len(ordered)


def _count_customary_codes(ordered: Array) -> int:
    """Count the customary codes that some rising or falling values begin with.

    If the values hold nothing else, none of them counts as a code.
    """
    count = 0
    for _ in range(_MAX_CODES_PER_END):
        if count == len(ordered) or not float64.is_known_code(ordered[count], _CUSTOMARY_CODES):
            break
        count += _count_first_value(ordered[count:])
    return count if count < len(ordered) else 0


def _customary_code_stands_apart(code: float, count: int, rest: Array) -> bool:
    """Tell whether a code that occurs `count` times is far enough from the sorted `rest`."""
    gap = max(rest[0] - code, code - rest[-1])
    width = rest[-1] - rest[0]

    is_long_negative = code <= _MAX_LONG_NEGATIVE_CODE
    if is_long_negative and count > 1:
        is_only_negative = rest[0] >= 0
        if is_only_negative or gap > _MIN_GAP_IN_DEVIATIONS * rest.std():
            return True
    if is_long_negative or code >= _MIN_LONG_POSITIVE_CODE:
        return bool(gap > width)

    # A short code may well be a measurement, so it needs more evidence.
    return bool(
        count >= _MIN_REPEATS
        and gap > 2 * width
        and len(np.unique(rest)) >= _MIN_VALUES_BESIDE_SHORT_CODE
    )


def _count_outlying_repeats(ordered: Array) -> int:
    """Count the first of some rising or falling values if it looks like a code, or return 0.

    Even in a Cauchy tail, the chance that k values lie r times as far from the median as the next
    one is only r**-k. Zero is never a code, and counts that are mostly zero are exempt.
    """
    if len(ordered) < _MIN_DISTINCT_VALUES:
        return 0
    candidate = ordered[0]
    if candidate == 0 or candidate != ordered[_MIN_REPEATS - 1]:
        return 0

    count = _count_first_value(ordered)
    others = ordered[count:]
    median = others[len(others) // 2]
    if median == 0:
        return 0

    # The distances from that median: of the candidate, and of the next two distinct values.
    distance = abs(candidate - median)
    next_distance = abs(others[0] - median)
    is_far = distance > _MIN_DISTANCE_RATIO * next_distance > 0
    if not is_far or len(np.unique(ordered)) < _MIN_DISTINCT_VALUES:
        return 0
    third_distance = abs(others[_count_first_value(others)] - median)

    usual_gap = min(next_distance - third_distance, next_distance / 4)
    is_isolated = distance - next_distance > _MIN_GAP_RATIO * usual_gap
    if is_isolated and count * math.log(distance / next_distance) > _MIN_LOG_ODDS:
        return count
    return 0
