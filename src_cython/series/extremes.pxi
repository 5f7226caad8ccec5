"""The ends of each series' range, and the columns whose ends deserve a closer look."""

from libc.math cimport floor


def widen_extremes(const double[:, :] block not None, double[:, ::1] extremes not None):
    """In: block (T, n), with any strides.
    In and out: extremes (4, n), each column's two lowest and two highest values, rising. A value
    that repeats counts twice, and NaN not at all.
    """
    cdef Py_ssize_t n_rows = block.shape[0], n = block.shape[1], t, i
    require(extremes.shape[0] == 4 and extremes.shape[1] == n > 0)
    cdef const double* row
    cdef double* ends = &extremes[0, 0]
    with nogil:
        for t in range(n_rows):
            if block.strides[1] == sizeof(double):  # the compiler makes this loop a vector one
                row = &block[t, 0]
                for i in range(n):
                    widen(row[i], ends + i, n)
            else:
                for i in range(n):
                    widen(block[t, i], ends + i, n)


cdef inline void widen(double x, double* ends, Py_ssize_t n) noexcept nogil:
    cdef double least = ends[0], low = ends[n], high = ends[2 * n], most = ends[3 * n]
    cdef double larger = least if x < least else x, smaller = most if x > most else x
    ends[0], ends[n] = x if x < least else least, larger if larger < low else low
    ends[2 * n], ends[3 * n] = smaller if smaller > high else high, x if x > most else most


def suspects_of_codes(
    const double[:, :] ends not None, const unsigned char[:, :] repeats not None,
    const float[::1] codes not None,
):
    """In: each column's least and most value (2, n), and whether it repeats; rising codes.
    Returns the columns that end on a code, or on a repeat but hold more than small counts.
    """
    cdef Py_ssize_t i
    require(ends.shape[0] == repeats.shape[0] == 2 and ends.shape[1] == repeats.shape[1])
    cdef list found = []
    cdef double low, high
    cdef bint are_few
    for i in range(ends.shape[1]):
        low, high = ends[0, i], ends[1, i]
        are_few = low == floor(low) and high == floor(high) and low + 11 > high
        if is_among(low, codes) or is_among(high, codes):
            found.append(i)
        elif (repeats[0, i] or repeats[1, i]) and not are_few:
            found.append(i)
    return found


def may_end_on_code(
    const double[:] values not None, double low, double high, const float[::1] codes not None
):
    """A closer look at one such column, which spares most of them the sorting."""
    if is_among(low, codes) or is_among(high, codes):
        return True
    return may_stand_apart(values, low) or may_stand_apart(values, high)


cdef bint may_stand_apart(const double[:] values, double end) noexcept:
    """What `_count_apart` in missing.py needs at least: an `end` that is not 0 and occurs three
    times, and a median within three times the gap between that and the next value.
    """
    cdef Py_ssize_t n_at_end = 0, n_near = 0, t
    cdef double gap = INFINITY
    for t in range(values.shape[0]):
        n_at_end += values[t] == end
    if n_at_end < 3 or end == 0:
        return False
    for t in range(values.shape[0]):
        if 0 < fabs(values[t] - end) < gap:
            gap = fabs(values[t] - end)
    for t in range(values.shape[0]):
        n_near += fabs(values[t] - end) < 3.001 * gap
    return 2 * n_near > values.shape[0]


cpdef bint is_among(double value, const float[::1] codes) noexcept:
    """In float32, so that a code is known after it was stored that way."""
    cdef Py_ssize_t first = 0, last = codes.shape[0], middle
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if codes[middle] < <float>value else (first, middle)
    return first < codes.shape[0] and codes[first] == <float>value


def narrow_columns(const double[:] low not None, const double[:] high not None):
    """Returns a list of the columns whose range is tiny, in itself and beside their level."""
    cdef Py_ssize_t i
    require(low.shape[0] == high.shape[0])
    return [
        i for i in range(low.shape[0]) if 0 < high[i] - low[i] < min(2.0**-12, 1e-3 * fabs(high[i]))
    ]
