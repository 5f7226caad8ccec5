"""The reflection H = I - 2 u u' that turns a direction into the last axis, to be dropped."""

from libc.math cimport copysign


def reflect_onto_last_axis(const double[::1] normal not None, double[:, ::1] rows not None):
    """In: normal (n,). Out: the first n columns of `rows` are multiplied by H. Returns u, (n,)."""
    cdef Py_ssize_t n = normal.shape[0], i
    require(0 < n <= rows.shape[1])
    result = np.array(normal)
    cdef double[::1] u = result
    u[n - 1] += copysign(sqrt(inner(&u[0], &u[0], n)), u[n - 1])  # this sign cannot cancel
    cdef double length = sqrt(inner(&u[0], &u[0], n))
    require(length > 0)
    for i in range(n):
        u[i] /= length
    for i in range(rows.shape[0]):
        add_scaled(&rows[i, 0], -2 * inner(&rows[i, 0], &u[0], n), &u[0], n)
    return result
