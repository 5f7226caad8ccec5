"""Restrict the spectrum to the complement of a direction, in place.

The reflection H = I - 2 u u' turns that direction into the last axis, which is then dropped.
"""

from libc.math cimport copysign


def householder_vector(const double[::1] normal not None):
    """In: normal (n,). Returns the unit u (n,) whose reflection takes it to the last axis."""
    cdef Py_ssize_t n = normal.shape[0]
    require(n > 0)
    result = np.array(normal)
    cdef double[::1] u = result
    u[n - 1] += copysign(sqrt(inner(&u[0], &u[0], n)), u[n - 1])  # this sign cannot cancel
    require(normalise(&u[0], n))
    return result


def deflate(
    SpectralMatrices s not None, const double[::1] u not None, Py_ssize_t first, Py_ssize_t last
):
    """In: u (dim,). Out: S_j <- H S_j H for first <= j < last. The caller then lowers `dim`."""
    cdef Py_ssize_t j
    require(u.shape[0] == s.dim and 0 <= first <= last <= s.n_freq)
    cdef Scratch memory = Scratch(s.dim)
    cdef double* scratch = lanes(memory.take(s.dim))
    with nogil:
        if s.packed:
            for j in range(first, last):
                reflect_triangle(s, j, &u[0], scratch)
        else:
            reflect_rows(rows_at(s, first), (last - first) * s.depth, s.dim, s.stride, &u[0])


cdef void reflect_rows(
    double* row, Py_ssize_t n_rows, Py_ssize_t n, Py_ssize_t stride, const double* u
) noexcept nogil:
    """In: u (n,). Out: Z (n_rows, n), `stride` apart, <- Z H with its last column zeroed."""
    for _ in range(n_rows):
        add_scaled(row, -2 * inner(row, u, n), u, n)
        row[n - 1] = 0
        row += stride


cdef void reflect_triangle(
    SpectralMatrices s, Py_ssize_t j, const double* u, double* p
) noexcept nogil:
    """In: u (dim,); p (dim,), scratch. Out: the packed S_j <- H S_j H.

    H S H = S - 2 (u p' + p u'), where p = S u - (u' S u) u.
    """
    cdef double* row = rows_at(s, j)
    cdef Py_ssize_t i
    for i in range(s.dim):
        p[i] = 0
    add_product(s, j, u, p)
    add_scaled(p, -inner(p, u, s.dim), u, s.dim)
    for i in range(s.dim):
        add_scaled(row, -2 * u[i], p, i + 1)
        add_scaled(row, -2 * p[i], u, i + 1)
        row += i + 1
