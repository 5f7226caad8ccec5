"""The F real spectral matrices S_j as the estimators store them, and their change of axes.

They lie one after another in an array `data` of shape (F, depth, width), in one of two forms:

- *Factored*: S_j = Z_j' Z_j, where Z_j is data[j]. The width is the order `dim` of S_j.
- *Packed*: data[j, 0] is the triangle of S_j (see triangles.pxi). The depth is 1.

The search reads the same numbers in another order, which search/tiles.pxi describes.

Needs: simd/packs.pxi for `require` and `Scratch`; spectra/blas.pxi for `matmul` and
`matmul_transposed`; spectra/triangles.pxi for `triangle_size`.
Used by: spectra/matrix_sums.pxi, search/extraction.pxi, search/subspace.pxi and
series/whitening.pxi; the Python of `foreca._spectra`.
"""

from libc.limits cimport INT_MAX

cdef enum:
    BLOCK_ROWS = 256       # rows of factors that go to BLAS at a time
    BLOCK_ENTRIES = 16384  # entries of unpacked matrices that go to BLAS at a time


# A view that can be sliced and passed on without the GIL.
cdef struct Matrices:
    double* data  # (n_freq, depth, width)
    Py_ssize_t n_freq
    Py_ssize_t depth
    Py_ssize_t dim
    Py_ssize_t width
    bint packed


cdef class SpectralMatrices:
    """View an array as F symmetric matrices of order `dim`. In: data (F, depth, width)."""

    cdef double[:, :, ::1] owner  # keeps the array alive
    cdef Matrices view

    def __cinit__(self, double[:, :, ::1] data not None, Py_ssize_t dim, bint packed):
        cdef Py_ssize_t n_freq = data.shape[0]
        cdef Py_ssize_t depth = data.shape[1]
        cdef Py_ssize_t width = data.shape[2]
        require(0 < n_freq * depth <= INT_MAX and dim > 0 and (depth == 1 or not packed))
        require(width == (triangle_size(dim) if packed else dim) <= INT_MAX // 2)
        self.owner = data
        self.view = Matrices(&data[0, 0, 0], n_freq, depth, dim, width, packed)


cdef inline double* matrix_at(Matrices matrices, Py_ssize_t j) noexcept nogil:
    """Return data[j], of shape (depth, width)."""
    return matrices.data + j * matrices.depth * matrices.width


cdef inline Matrices slice_matrices(
    Matrices matrices, Py_ssize_t first, Py_ssize_t last
) noexcept nogil:
    """Return a view of the S_j with first <= j < last."""
    matrices.data = matrix_at(matrices, first)
    matrices.n_freq = last - first
    return matrices


cdef Py_ssize_t frequencies_per_block(Matrices matrices) noexcept nogil:
    """Return how many frequencies `change_axes` should be given at a time."""
    cdef Py_ssize_t count
    if matrices.packed:
        count = BLOCK_ENTRIES // (matrices.dim * matrices.dim)
    else:
        count = BLOCK_ROWS // matrices.depth
    return min(max(count, 1), matrices.n_freq)


cdef inline Py_ssize_t change_axes_work_size(Matrices matrices) noexcept nogil:
    """Return how many numbers of scratch memory `change_axes` needs for one block."""
    if not matrices.packed:
        return 0
    return 2 * frequencies_per_block(matrices) * matrices.dim * matrices.dim


cdef void change_axes(
    Matrices matrices, const double* axes, Py_ssize_t n_axes, double* out, double* work
) noexcept nogil:
    """Compute the matrices A S_j A', in the same form as the S_j.

    In: axes (n_axes, dim), which is A, with n_axes <= dim; work (2 F dim^2,), scratch memory that
    only the packed form needs.
    Out: `out`, the data of the new matrices.
    """
    cdef Py_ssize_t dim = matrices.dim
    cdef Py_ssize_t n_freq = matrices.n_freq
    cdef Py_ssize_t j, row, column
    if not matrices.packed:
        matmul_transposed(matrices.data, axes, out, n_freq * matrices.depth, dim, n_axes)
        return

    # Unpack them as (dim, F, dim). They are then a single matrix for the product on either side.
    cdef const double* entries
    cdef double entry
    for j in range(n_freq):
        for row in range(dim):
            entries = matrix_at(matrices, j) + triangle_size(row)
            for column in range(row + 1):
                entry = entries[column]
                work[(row * n_freq + j) * dim + column] = entry
                work[(column * n_freq + j) * dim + row] = entry

    cdef double* right_products = work + n_freq * dim * dim  # the S_j A'
    matmul_transposed(work, axes, right_products, dim * n_freq, dim, n_axes)
    matmul(axes, right_products, work, n_axes, dim, n_freq * n_axes)

    # Pack the results.
    for j in range(n_freq):
        for row in range(n_axes):
            for column in range(row + 1):
                entry = work[(row * n_freq + j) * n_axes + column]
                out[j * triangle_size(n_axes) + triangle_size(row) + column] = entry


def project_matrices(
    SpectralMatrices source not None, const double[:, ::1] axes not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """Return the data of the matrices A S_j A', for first <= j < last.

    In: axes (n_axes, dim), which is A.
    """
    cdef Matrices matrices = source.view
    cdef Py_ssize_t n_axes = axes.shape[0]
    require(0 < n_axes <= axes.shape[1] == matrices.dim and 0 <= first < last <= matrices.n_freq)

    cdef Py_ssize_t width = triangle_size(n_axes) if matrices.packed else n_axes
    cdef double[:, :, ::1] out = np.empty((last - first, matrices.depth, width))
    cdef Scratch memory = Scratch()
    cdef double* work = memory.empty_reals(change_axes_work_size(matrices))
    cdef Py_ssize_t block_length = frequencies_per_block(matrices)
    cdef Py_ssize_t j = first
    cdef Matrices block
    with nogil:
        while j < last:
            block = slice_matrices(matrices, j, min(j + block_length, last))
            change_axes(block, &axes[0, 0], n_axes, &out[j - first, 0, 0], work)
            j += block_length
    return out.base
