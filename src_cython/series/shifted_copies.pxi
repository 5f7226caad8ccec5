"""The search for a column that repeats another one, some rows later.

Needs: simd/packs.pxi for `require`.
Used by: foreca/_data/checks/shifted_copies.py.
"""


def find_shifted_copy(
    const double[:, ::1] block not None, Py_ssize_t n_probed, Py_ssize_t min_distinct
):
    """Return the first (shift, copy, original) that there is, by rising shift, or else None.

    The first `n_probed` values of the column `original` must recur in the column `copy`, `shift`
    rows later, and at least `min_distinct` of them must differ. In: block (T, n).
    """
    cdef Py_ssize_t n = block.shape[1]
    require(0 < n_probed <= block.shape[0] and n > 0)
    cdef const double* first_row = &block[0, 0]
    cdef const double* later
    cdef Py_ssize_t shift, copy, original, n_equal
    for shift in range(1, block.shape[0] - n_probed + 1):
        for copy in range(n):
            # Measured values seldom recur, and the compiler vectorises this count.
            later = &block[shift, copy]
            n_equal = 0
            for original in range(n):
                n_equal += first_row[original] == later[0]
            if n_equal == 0:
                continue

            for original in range(n):
                if original != copy and are_equal(first_row + original, later, n, n_probed):
                    if count_distinct(first_row + original, n, n_probed) >= min_distinct:
                        return shift, copy, original
    return None


cdef inline bint are_equal(
    const double* x, const double* y, Py_ssize_t stride, Py_ssize_t count
) noexcept nogil:
    """Return whether two columns agree in `count` values, which lie `stride` apart."""
    cdef Py_ssize_t t
    for t in range(count):
        if x[t * stride] != y[t * stride]:
            return False
    return True


cdef Py_ssize_t count_distinct(const double* x, Py_ssize_t stride, Py_ssize_t count) noexcept nogil:
    """Return the number of different values among `count` that lie `stride` apart."""
    cdef Py_ssize_t n_distinct = 0
    cdef Py_ssize_t t, first
    for t in range(count):
        first = 0
        while first < t and x[first * stride] != x[t * stride]:
            first += 1
        n_distinct += first == t
    return n_distinct
