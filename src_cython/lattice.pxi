"""One stage of Burg's lattice filter, for many series."""


def lattice_stage(
    double[:, ::1] forward not None, double[:, ::1] backward not None, Py_ssize_t order,
    const double[::1] partial not None, const Py_ssize_t[::1] broken not None,
):
    """Bring the errors up to `order`, and sum what the next order needs.

    In: forward and backward errors (n, T), in which forward[order + t] pairs with backward[t];
    this order's partial correlations (n,); the next order's pairs that are `broken` by a gap.
    Out: the errors, zero in those pairs. Returns (2, n): the next pairs' products, and squares.
    """
    cdef Py_ssize_t n = forward.shape[0], count = forward.shape[1] - order - 1, i, t
    require(backward.shape[0] == n == partial.shape[0] and backward.shape[1] == forward.shape[1])
    require(order >= 0 and count > 0)
    for t in range(broken.shape[0]):
        require(0 <= broken[t] < count)
    result = np.empty((2, n))
    cdef double[:, ::1] sums = result
    cdef double* f
    cdef double* b
    cdef double k
    with nogil:
        for i in range(n):
            f, b, k = &forward[i, order], &backward[i, 0], partial[i]
            for t in range(count + 1):
                f[t], b[t] = f[t] - k * b[t], b[t] - k * f[t]
            f += 1
            for t in range(broken.shape[0]):
                f[broken[t]] = b[broken[t]] = 0
            sums[0, i], sums[1, i] = inner(f, b, count), inner(f, f, count) + inner(b, b, count)
    return result
