"""The F real spectral matrices S_j as they are estimated: one after another."""


cdef class SpectralMatrices:
    """A view of `data`, of shape (F, depth, width), as F symmetric matrices of order `dim`.

    Factored: S_j = Z_j' Z_j, where Z_j is data[j].
    Packed: data[j, 0] holds the lower triangle of S_j, row after row.
    """

    cdef real[:, :, ::1] owner
    cdef real* data
    cdef Py_ssize_t n_freq, depth, dim, width
    cdef bint packed

    def __cinit__(self, real[:, :, ::1] data not None, Py_ssize_t dim, bint packed):
        self.owner = data
        self.n_freq, self.depth, self.width = data.shape[0], data.shape[1], data.shape[2]
        self.dim, self.packed = dim, packed
        require(self.n_freq > 0 and self.depth > 0 and dim > 0)
        require(self.width == (triangle(dim) if packed else dim))
        require(self.depth == 1 or not packed)
        self.data = &data[0, 0, 0]


cdef inline real* rows_at(SpectralMatrices s, Py_ssize_t j) noexcept nogil:
    """data[j], of shape (depth, width)."""
    return s.data + j * s.depth * s.width
