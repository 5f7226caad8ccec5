"""Starts for the search: the directions that put most power at a single frequency."""

cdef enum:
    POWER_STEPS = 4


cdef real trace_at(SpectralMatrices s, Py_ssize_t j) noexcept nogil:
    """The trace of S_j."""
    cdef const real* row = rows_at(s, j)
    cdef Py_ssize_t i
    cdef real total = 0
    if not s.packed:
        return inner(row, row, s.depth * s.stride)
    for i in range(s.dim):
        total += row[triangle(i) + i]
    return total


def peak_directions(SpectralMatrices s not None, Py_ssize_t count):
    """Roughly the top eigenvector of S_j, at each of the highest peaks of the trace.

    Returns unit vectors (count, dim), highest peak first, or fewer if there are fewer peaks.
    """
    require(count > 0)
    result = np.ones((count, s.dim), REAL)
    cdef real[:, ::1] directions = result
    cdef real[::1] heights = np.full(count, -1, REAL), product = np.empty(s.dim, REAL)
    cdef Py_ssize_t[::1] peaks = np.zeros(count, np.intp)
    cdef Py_ssize_t j, k, i, found = 0
    cdef real before = -1, height = -1, after = trace_at(s, 0)
    with nogil:
        # 1. Keep the highest local maxima of the trace, in order.
        for j in range(s.n_freq):
            before, height, k = height, after, count - 1
            after = trace_at(s, j + 1) if j + 1 < s.n_freq else -1
            if height > heights[k] and before < height >= after:
                found = min(found + 1, count)
                while k > 0 and height > heights[k - 1]:
                    heights[k], peaks[k] = heights[k - 1], peaks[k - 1]
                    k -= 1
                heights[k], peaks[k] = height, j
        # 2. At each, take a few steps of the power method from a vector of ones.
        for k in range(found):
            for _ in range(POWER_STEPS):
                for i in range(s.dim):
                    product[i] = 0
                add_product(s, peaks[k], &directions[k, 0], &product[0])
                if normalise(&product[0], s.dim):
                    for i in range(s.dim):
                        directions[k, i] = product[i]
    return result[:found]
