"""The ends of each series' range."""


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
