"""Entropies of many distributions at once."""


cdef double entropy(
    const double* masses, Py_ssize_t n, double weight, const double* floor, double* p
) noexcept nogil:
    """-sum p log p, where p = weight * masses / sum(masses) + floor; NaN if there is no mass.

    In: masses (n,); floor (n,), or NULL for zeros; p (2 n,), scratch.
    """
    cdef Py_ssize_t j
    for j in range(n):
        p[j] = 1
    cdef double slope = weight / inner(masses, p, n)
    for j in range(n):
        p[j] = slope * masses[j] + (0 if floor == NULL else floor[j])
    log_each(p, p + n, n)
    return -inner(p, p + n, n)


def entropies(const double[:, ::1] masses not None, double weight, const double[::1] floor):
    """In: masses (count, n); floor (n,). Returns the `entropy` of each row, (count,)."""
    cdef Py_ssize_t n = masses.shape[1], i
    require(floor.shape[0] == n > 0)
    cdef double[::1] out = np.empty(masses.shape[0])
    cdef Scratch memory = Scratch()
    cdef double* work = memory.unset_reals(2 * n)
    with nogil:
        for i in range(masses.shape[0]):
            out[i] = entropy(&masses[i, 0], n, weight, &floor[0], work)
    return out.base
