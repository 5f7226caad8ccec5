"""The ends of each series' range, and quick tests of which columns the input checks must examine.

A *code* is a number such as -999 that stands for a missing value. It shows up at an end of its
column's range. The tests here only rule columns out; Python decides about those that are left.

Needs: simd/packs.pxi for `require`.
Used by: foreca/_data/checks.
"""

from libc.math cimport INFINITY, fabs, floor

cdef enum:
    SMALL_COUNT_RANGE = 11  # a column with whole ends that are closer than this holds small counts
    MIN_CODE_REPEATS = 3    # of a value that is not a known code, before it can pass for one

cdef const double MEDIAN_GAPS = 3.001  # three, and a margin for rounding; see `may_stand_apart`

# A column is narrow if its range is below both of these.
cdef const double NARROW_RANGE = 2.0**-12
cdef const double NARROW_RELATIVE_RANGE = 1e-3  # as a share of its level


def update_extremes(const double[:, :] block not None, double[:, ::1] extremes not None):
    """Update the two lowest and the two highest values of each column with a block of rows.

    A value that repeats counts twice, and NaN not at all.
    In: block (T, n), with any strides. In and out: extremes (4, n), rising down each column.
    """
    cdef Py_ssize_t n_rows = block.shape[0]
    cdef Py_ssize_t n = block.shape[1]
    cdef Py_ssize_t t, column
    require(extremes.shape[0] == 4 and extremes.shape[1] == n > 0)
    cdef const double* row
    cdef double* ends = &extremes[0, 0]
    with nogil:
        for t in range(n_rows):
            if block.strides[1] == sizeof(double):  # the compiler vectorises this loop
                row = &block[t, 0]
                for column in range(n):
                    insert_extreme(row[column], ends + column, n)
            else:
                for column in range(n):
                    insert_extreme(block[t, column], ends + column, n)


cdef inline void insert_extreme(double value, double* ends, Py_ssize_t stride) noexcept nogil:
    """Update one column's four extremes, which lie `stride` apart, with a value."""
    cdef double lowest = ends[0]
    cdef double second_lowest = ends[stride]
    cdef double second_highest = ends[2 * stride]
    cdef double highest = ends[3 * stride]

    # Whichever of the value and the old end loses first place competes for the second.
    cdef double low_loser = lowest if value < lowest else value
    cdef double high_loser = highest if value > highest else value
    lowest = value if value < lowest else lowest
    second_lowest = low_loser if low_loser < second_lowest else second_lowest
    ends[0] = lowest
    ends[stride] = second_lowest
    second_highest = high_loser if high_loser > second_highest else second_highest
    highest = value if value > highest else highest
    ends[2 * stride] = second_highest
    ends[3 * stride] = highest


def first_row_recurs(const double[:, ::1] block not None):
    """Return whether a value of the first row occurs in any later row. In: block (T, n)."""
    require(block.shape[0] > 1 and block.shape[1] > 0)
    cdef const double* later = &block[1, 0]
    cdef Py_ssize_t n_later = (block.shape[0] - 1) * block.shape[1]
    cdef Py_ssize_t n_equal = 0
    cdef Py_ssize_t column, i
    cdef double value
    for column in range(block.shape[1]):
        value = block[0, column]
        for i in range(n_later):
            n_equal += later[i] == value
    return n_equal > 0


def find_suspect_columns(
    const double[:, :] ends not None, const unsigned char[:, :] repeats not None,
    const float[::1] codes not None,
):
    """Return a list of the columns that may hold a code, judging by their ends alone.

    Those are the columns that end on a known code; and those that end on a repeated value, unless
    they hold only small counts.
    In: ends (2, n), each column's minimum and maximum; repeats (2, n), whether each of those
    occurs more than once; codes, the known ones, in rising order.
    """
    cdef Py_ssize_t column
    require(ends.shape[0] == repeats.shape[0] == 2 and ends.shape[1] == repeats.shape[1])
    cdef list suspects = []
    cdef double low, high
    cdef bint has_whole_ends, holds_small_counts
    for column in range(ends.shape[1]):
        low = ends[0, column]
        high = ends[1, column]
        has_whole_ends = low == floor(low) and high == floor(high)
        holds_small_counts = has_whole_ends and low + SMALL_COUNT_RANGE > high
        if is_known_code(low, codes) or is_known_code(high, codes):
            suspects.append(column)
        elif (repeats[0, column] or repeats[1, column]) and not holds_small_counts:
            suspects.append(column)
    return suspects


def may_end_on_code(
    const double[:] values not None, double low, double high, const float[::1] codes not None
):
    """Return whether a suspect column may still hold a code, judging by all its values.

    This spares most of them the sorting that the full check needs.
    In: values (T,); low and high, their minimum and maximum; codes, in rising order.
    """
    if is_known_code(low, codes) or is_known_code(high, codes):
        return True
    return may_stand_apart(values, low) or may_stand_apart(values, high)


cdef bint may_stand_apart(const double[:] values, double end) noexcept:
    """Return whether an end of a column could count as far from its other values.

    These are necessary conditions of the full check in missing_codes.py: the end is not 0, it
    occurs three times, and the median is within three times the gap between it and the next value.
    """
    cdef Py_ssize_t n_at_end = 0
    cdef Py_ssize_t t
    for t in range(values.shape[0]):
        n_at_end += values[t] == end
    if n_at_end < MIN_CODE_REPEATS or end == 0:
        return False

    cdef double gap = INFINITY
    for t in range(values.shape[0]):
        if 0 < fabs(values[t] - end) < gap:
            gap = fabs(values[t] - end)

    cdef Py_ssize_t n_near = 0
    for t in range(values.shape[0]):
        n_near += fabs(values[t] - end) < MEDIAN_GAPS * gap
    return 2 * n_near > values.shape[0]


cpdef bint is_known_code(double value, const float[::1] codes) noexcept:
    """Return whether a value is among the codes, which are in rising order.

    They are compared in float32, so that a code is still known after it was stored that way.
    """
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t last = codes.shape[0]
    cdef Py_ssize_t middle
    while first < last:
        middle = (first + last) // 2
        if codes[middle] < <float>value:
            first = middle + 1
        else:
            last = middle
    return first < codes.shape[0] and codes[first] == <float>value


def find_narrow_columns(const double[:] low not None, const double[:] high not None):
    """Return a list of the columns whose range is tiny, both in itself and beside their level.

    In: low and high (n,), each column's minimum and maximum.
    """
    cdef Py_ssize_t column
    cdef double limit
    require(low.shape[0] == high.shape[0])
    cdef list narrow = []
    for column in range(low.shape[0]):
        limit = min(NARROW_RANGE, NARROW_RELATIVE_RANGE * fabs(high[column]))
        if 0 < high[column] - low[column] < limit:
            narrow.append(column)
    return narrow
