"""Symmetric matrices as their lower triangles, row after row. All arrays here are of packs."""


cdef inline Py_ssize_t triangle(Py_ssize_t n) noexcept nogil:
    """The entries in a lower triangle of order n, and so where row n begins."""
    return n * (n + 1) // 2


cdef void fill_outer(const pack* v, Py_ssize_t n, pack* outer) noexcept nogil:
    """In: v (n,). Out: `outer`, the triangle of v v', doubled off the diagonal so that its dot
    product with the triangle of S is v' S v.
    """
    cdef Py_ssize_t i, k
    for i in range(n):
        for k in range(i):
            outer[k] = (v[i] + v[i]) * v[k]
        outer[i] = v[i] * v[i]
        outer += i + 1


cdef void multiply_triangle(const pack* m, const pack* v, Py_ssize_t n, pack* out) noexcept nogil:
    """In: m, the triangle of M; v (n,). Out: `out` (n,) = M v."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = dot(m, v, i + 1)
        add_multiple(out, v[i], m, i)
        m += i + 1
