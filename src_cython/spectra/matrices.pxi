"""The F real spectral matrices S_j as they are estimated: one after another.

Factored: S_j = Z_j' Z_j, where Z_j is data[j]. Packed: data[j, 0] holds the lower triangle of S_j,
row after row.
"""

from libc.limits cimport INT_MAX

cdef enum:
    BLOCK_ROWS = 256       # of factors, at a time
    BLOCK_SQUARES = 16384  # entries of unpacked matrices, at a time


cdef struct Matrices:
    double* data  # (n_freq, depth, width)
    Py_ssize_t n_freq
    Py_ssize_t depth
    Py_ssize_t dim
    Py_ssize_t width
    bint packed


cdef class SpectralMatrices:
    """A view of `data`, of shape (F, depth, width), as F symmetric matrices of order `dim`."""

    cdef double[:, :, ::1] owner
    cdef Matrices all

    def __cinit__(self, double[:, :, ::1] data not None, Py_ssize_t dim, bint packed):
        cdef Py_ssize_t n_freq = data.shape[0], depth = data.shape[1], width = data.shape[2]
        require(0 < n_freq * depth <= INT_MAX and dim > 0 and (depth == 1 or not packed))
        require(width == (triangle(dim) if packed else dim) <= INT_MAX // 2)
        self.owner, self.all = data, Matrices(&data[0, 0, 0], n_freq, depth, dim, width, packed)


cdef inline double* rows_at(Matrices s, Py_ssize_t j) noexcept nogil:
    """data[j], of shape (depth, width)."""
    return s.data + j * s.depth * s.width


cdef inline Matrices between(Matrices s, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    s.data, s.n_freq = rows_at(s, first), last - first
    return s


cdef Py_ssize_t block_length(Matrices s) noexcept nogil:
    """How many frequencies `change_axes` should be given at a time."""
    cdef Py_ssize_t count = BLOCK_SQUARES // (s.dim * s.dim) if s.packed else BLOCK_ROWS // s.depth
    return min(max(count, 1), s.n_freq)


cdef void change_axes(
    Matrices s, const double* axes, Py_ssize_t m, double* out, double* work
) noexcept nogil:
    """In: axes A, (m, dim), where m is at most dim; if packed, work (2 F dim^2,).
    Out: `out`, the data of the matrices A S_j A'.
    """
    cdef Py_ssize_t n = s.dim, count = s.n_freq, j, i, k
    if not s.packed:
        multiply_turned(s.data, axes, out, count * s.depth, n, m)
        return
    # As (n, count, n), the squares are one matrix for a product on either side.
    cdef double* half = work + count * n * n
    cdef const double* row
    for j in range(count):
        for i in range(n):
            row = rows_at(s, j) + triangle(i)
            for k in range(i + 1):
                work[(i * count + j) * n + k] = work[(k * count + j) * n + i] = row[k]
    multiply_turned(work, axes, half, n * count, n, m)
    multiply(axes, half, work, m, n, count * m)
    for j in range(count):
        for i in range(m):
            for k in range(i + 1):
                out[j * triangle(m) + triangle(i) + k] = work[(i * count + j) * m + k]


def in_other_axes(
    SpectralMatrices source not None, const double[:, ::1] axes not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """In: axes A, (m, dim). Returns the data of A S_j A', for first <= j < last."""
    cdef Matrices s = source.all, block
    cdef Py_ssize_t m = axes.shape[0], length = block_length(s), j = first
    require(0 < m <= axes.shape[1] == s.dim and 0 <= first < last <= s.n_freq)
    cdef double[:, :, ::1] out = np.empty((last - first, s.depth, triangle(m) if s.packed else m))
    cdef Scratch memory = Scratch()
    with nogil:
        work = memory.unset_reals(2 * length * s.dim * s.dim * s.packed)
        while j < last:
            block = between(s, j, min(j + length, last))
            change_axes(block, &axes[0, 0], m, &out[j - first, 0, 0], work)
            j += length
    return out.base
