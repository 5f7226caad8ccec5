"""Entropies of many distributions at once."""


def entropies(const double[:, ::1] masses not None, double weight, const double[::1] floor):
    """-sum p log p for each row of `masses`, where p = weight * row / sum(row) + floor.

    In: masses (count, n); floor (n,). Returns (count,), with NaN for a row without mass.
    """
    cdef Py_ssize_t n = masses.shape[1], i, j
    require(floor.shape[0] == n > 0)
    cdef double[::1] out = np.empty(masses.shape[0])
    cdef Scratch memory = Scratch()
    cdef double* p = memory.unset_reals(2 * n)
    cdef double slope
    with nogil:
        for i in range(masses.shape[0]):
            for j in range(n):
                p[j] = 1
            slope = weight / inner(&masses[i, 0], p, n)
            for j in range(n):
                p[j] = slope * masses[i, j] + floor[j]
            log_each(p, p + n, n)
            out[i] = -inner(p, p + n, n)
    return out.base
