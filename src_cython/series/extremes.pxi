"""The ends of each series' range, and quick tests of which columns the input checks must examine.

A *code* is a number such as -999 that stands for a missing value. It shows up at an end of its
column's range. The tests here only rule columns out; Python decides about those that are left.

Needs: simd/packs.pxi for `require`.
Used by: foreca/_data/checks.
"""

from libc.math cimport INFINITY, fabs, floor

cdef enum:
    EXTREMES_SPAN = 64      # numbers: a table of up to half this width is read in spans of rows
    SMALL_COUNT_RANGE = 11  # a column with whole ends that are closer than this holds small counts
    MIN_CODE_REPEATS = 3    # of a value that is not a known code, before it can pass for one

cdef const double MEDIAN_GAPS = 3.001  # three, and a margin for rounding; see `may_stand_apart`

# A column is narrow if its range is below both of these.
cdef const double NARROW_RANGE = 2.0**-12
cdef const double NARROW_RELATIVE_RANGE = 1e-3  # as a share of its level


def are_finite(const double[::1] values not None):
    """Return whether there is neither NaN nor infinity among some values."""
    cdef Py_ssize_t n_finite = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            n_finite += fabs(values[i]) < INFINITY
    return n_finite == values.shape[0]


def update_extremes(const double[:, :] block not None, double[:, ::1] extremes not None):
    """Update the two lowest and the two highest values of each column with a block of rows.

    A value that repeats counts twice, and NaN not at all.
    In: block (T, n), with any strides. In and out: extremes (4, n), rising down each column.
    """
    cdef Py_ssize_t n_rows = block.shape[0]
    cdef Py_ssize_t n = block.shape[1]
    cdef Py_ssize_t t, column
    require(extremes.shape[0] == 4 and extremes.shape[1] == n > 0)
    cdef double* ends = &extremes[0, 0]
    cdef bint has_contiguous_rows = block.strides[1] == sizeof(double)
    cdef bint is_contiguous = has_contiguous_rows and block.strides[0] == n * block.strides[1]
    with nogil:
        if is_contiguous and 2 * n <= EXTREMES_SPAN and n_rows > 0:
            insert_narrow_rows(&block[0, 0], n_rows, n, ends)
        elif has_contiguous_rows:
            for t in range(n_rows):
                insert_row(&block[t, 0], n, ends, n)
        else:
            for t in range(n_rows):
                for column in range(n):
                    insert_low(block[t, column], ends + column, n)
                    insert_high(block[t, column], ends + column, n)


cdef void insert_narrow_rows(
    const double* block, Py_ssize_t n_rows, Py_ssize_t n, double* ends
) noexcept nogil:
    """Update the extremes (4, n) with rows that are too short to vectorise.

    Several rows are read as one, as in `centre_block`, and their extremes are merged afterwards.
    """
    cdef double[4][EXTREMES_SPAN] own
    cdef Py_ssize_t span = EXTREMES_SPAN // n * n
    cdef Py_ssize_t done = 0
    cdef Py_ssize_t i, place
    for i in range(span):
        own[0][i] = own[1][i] = INFINITY
        own[2][i] = own[3][i] = -INFINITY
    while done < n_rows * n:
        insert_row(block + done, min(span, n_rows * n - done), own[0], EXTREMES_SPAN)
        done += span
    for place in range(span // n):
        for i in range(n):
            insert_low(own[0][place * n + i], ends + i, n)
            insert_low(own[1][place * n + i], ends + i, n)
            insert_high(own[2][place * n + i], ends + i, n)
            insert_high(own[3][place * n + i], ends + i, n)


cdef inline void insert_row(
    const double* row, Py_ssize_t n, double* ends, Py_ssize_t stride
) noexcept nogil:
    """Update the extremes (4, stride) of n columns with a row. The compiler vectorises this."""
    cdef Py_ssize_t column
    for column in range(n):
        insert_low(row[column], ends + column, stride)
    for column in range(n):
        insert_high(row[column], ends + column, stride)


cdef inline void insert_low(double value, double* ends, Py_ssize_t stride) noexcept nogil:
    """Update the first two of a column's four extremes, which lie `stride` apart, with a value."""
    cdef double lowest = ends[0]
    cdef double second = ends[stride]
    # Whichever of the value and the old end loses first place competes for the second.
    cdef double loser = lowest if value < lowest else value
    lowest = value if value < lowest else lowest
    second = loser if loser < second else second
    ends[0] = lowest
    ends[stride] = second


cdef inline void insert_high(double value, double* ends, Py_ssize_t stride) noexcept nogil:
    """Update the last two of a column's four extremes, as `insert_low` does the first two."""
    cdef double highest = ends[3 * stride]
    cdef double second = ends[2 * stride]
    cdef double loser = highest if value > highest else value
    highest = value if value > highest else highest
    second = loser if loser > second else second
    ends[3 * stride] = highest
    ends[2 * stride] = second


def find_suspect_columns(const double[:, :] extremes not None, const float[::1] codes not None):
    """Return a list of the columns that may hold a code, judging by their ends alone.

    Those are the columns that end on a known code; and those that end on a repeated value, unless
    they hold only small counts.
    In: extremes (4, n), as in `update_extremes`; codes, the known ones, in rising order.
    """
    cdef Py_ssize_t column
    require(extremes.shape[0] == 4)
    cdef list suspects = []
    cdef double low, high
    cdef bint has_whole_ends, holds_small_counts, repeats_an_end
    for column in range(extremes.shape[1]):
        low = extremes[0, column]
        high = extremes[3, column]
        repeats_an_end = low == extremes[1, column] or high == extremes[2, column]
        has_whole_ends = low == floor(low) and high == floor(high)
        holds_small_counts = has_whole_ends and low + SMALL_COUNT_RANGE > high
        if is_known_code(low, codes) or is_known_code(high, codes):
            suspects.append(column)
        elif repeats_an_end and not holds_small_counts:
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
    if end == 0:
        return False
    for t in range(values.shape[0]):
        n_at_end += values[t] == end
    if n_at_end < MIN_CODE_REPEATS:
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
