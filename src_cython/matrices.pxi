"""The F real spectral matrices S_j, in either of their two storage forms."""


cdef int require(bint shapes_agree) except -1:
    # The loops run unchecked, so every entry point states its shapes first.
    if not shapes_agree:
        raise ValueError("a kernel was given arrays whose shapes do not fit together")
    return 0


cdef inline Py_ssize_t triangle(Py_ssize_t n) noexcept nogil:
    """The entries in a lower triangle of order n, and so where row n begins in a packed one."""
    return n * (n + 1) // 2


cdef class SpectralMatrices:
    """A view of `data`, of shape (F, depth, stride), as F symmetric matrices of order `dim`.

    Factored: S_j = Z_j' Z_j, where Z_j is data[j, :, :dim]; any later columns are zero.
    Packed: data[j, 0] holds the lower triangle of S_j, row after row.
    Either way, dropping the last coordinate only shortens the live `width` of a row.
    """

    cdef real[:, :, ::1] owner
    cdef real* data
    cdef Py_ssize_t n_freq, depth, stride, dim, width
    cdef bint packed

    def __cinit__(self, real[:, :, ::1] data not None, Py_ssize_t dim, bint packed):
        self.owner = data
        self.n_freq, self.depth, self.stride = data.shape[0], data.shape[1], data.shape[2]
        self.dim, self.packed = dim, packed
        self.width = triangle(dim) if packed else dim
        require(self.n_freq > 0 and self.depth > 0 and 0 < dim <= self.width <= self.stride)
        require(self.depth == 1 or not packed)
        self.data = &data[0, 0, 0]


cdef inline real* rows_at(SpectralMatrices s, Py_ssize_t j) noexcept nogil:
    """data[j], of shape (depth, stride)."""
    return s.data + j * s.depth * s.stride


cdef void add_product(SpectralMatrices s, Py_ssize_t j, const real* v, real* out) noexcept nogil:
    """In: v (dim,). Out: `out` (dim,) += S_j v."""
    cdef const real* row = rows_at(s, j)
    cdef Py_ssize_t i
    if s.packed:
        for i in range(s.dim):
            out[i] += inner(row, v, i + 1)
            add_scaled(out, v[i], row, i)
            row += i + 1
    else:
        for _ in range(s.depth):
            add_scaled(out, inner(row, v, s.dim), row, s.dim)
            row += s.stride
