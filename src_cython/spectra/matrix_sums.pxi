"""Sums of spectral matrices: over the frequencies with given weights, and into packed totals.

Needs: simd/packs.pxi for `require`, `Scratch` and `add_scaled`; spectra/blas.pxi for
`combine_rows`, `add_gram` and `mirror_lower`; spectra/gram.pxi for `is_narrow_for_blas`,
`gram_work_size` and `add_gram_triangle`; spectra/matrices.pxi for `BLOCK_ROWS`, `Matrices`,
`SpectralMatrices`, `matrix_at` and `slice_matrices`; spectra/triangles.pxi for `triangle_size`.
Used by: search/subspace.pxi and series/moments.pxi; the Python of `foreca._spectra`.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

cdef enum:
    MIN_ROWS_FOR_BLAS = 32  # in a factor Z_j that is added to a packed total


cdef inline Py_ssize_t sum_matrices_work_size(Matrices matrices) noexcept nogil:
    """Return how many numbers of scratch memory `sum_matrices` needs."""
    if matrices.packed:
        return matrices.width
    if is_narrow_for_blas(matrices.dim):
        return triangle_size(matrices.dim) + gram_work_size(matrices.dim)
    return BLOCK_ROWS * matrices.dim


cdef void sum_matrices(
    Matrices matrices, const double* weights, double* square, double* work
) noexcept nogil:
    """Compute the sum of weights_j S_j.

    In: weights (F,), which for factored matrices may be NULL, to mean ones; work, scratch memory
    of `sum_matrices_work_size`.
    Out: the lower triangle of square (dim, dim).
    """
    cdef Py_ssize_t dim = matrices.dim
    cdef Py_ssize_t n_rows = matrices.n_freq * matrices.depth
    cdef double* triangle = work
    cdef Py_ssize_t side
    memset(square, 0, dim * dim * sizeof(double))
    if matrices.packed:
        combine_rows(weights, matrices.data, triangle, matrices.n_freq, matrices.width)
        unpack_triangle(triangle, dim, square)
    elif is_narrow_for_blas(dim):
        memset(triangle, 0, triangle_size(dim) * sizeof(double))
        work += triangle_size(dim)
        add_gram_triangle(matrices.data, n_rows, dim, weights, matrices.depth, triangle, work)
        unpack_triangle(triangle, dim, square)
    elif weights == NULL:
        add_gram(matrices.data, n_rows, dim, 1, square)
    else:
        for side in range(2):  # the positive weights, and then the negative ones
            add_factors_of_sign(matrices, weights, 1 - 2 * side, square, work)


cdef void unpack_triangle(const double* triangle, Py_ssize_t dim, double* square) noexcept nogil:
    """Copy a triangle to the lower triangle of square (dim, dim)."""
    cdef Py_ssize_t row
    for row in range(dim):
        memcpy(square + row * dim, triangle + triangle_size(row), (row + 1) * sizeof(double))


cdef inline void add_factors_of_sign(
    Matrices matrices, const double* weights, double sign, double* square, double* work
) noexcept nogil:
    """Add the terms of `sum_matrices` whose weights have the given sign, for factored matrices.

    The term w Z'Z is the Gram matrix of sqrt|w| Z, which is added for w > 0 and subtracted for
    w < 0. The scaled rows are collected in `work`, and go to BLAS a block at a time.
    """
    cdef Py_ssize_t dim = matrices.dim
    cdef Py_ssize_t n_collected = 0
    cdef Py_ssize_t j, row, column
    cdef const double* entries
    cdef double root_weight
    for j in range(matrices.n_freq):
        if sign * weights[j] > 0:
            root_weight = sqrt(sign * weights[j])
            for row in range(matrices.depth):
                entries = matrix_at(matrices, j) + row * dim
                for column in range(dim):
                    work[n_collected * dim + column] = root_weight * entries[column]
                n_collected += 1
                if n_collected == BLOCK_ROWS:
                    add_gram(work, n_collected, dim, sign, square)
                    n_collected = 0
    if n_collected:
        add_gram(work, n_collected, dim, sign, square)


def weighted_matrix_sum(
    SpectralMatrices source not None, const double[::1] weights not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """Return the sum of weights_j S_j for first <= j < last, (dim, dim). In: weights (F,)."""
    cdef Matrices matrices = source.view
    require(weights.shape[0] == matrices.n_freq and 0 <= first < last <= matrices.n_freq)
    cdef double[:, ::1] square = np.empty((matrices.dim, matrices.dim))
    cdef Scratch memory = Scratch()
    cdef double* work
    with nogil:
        work = memory.empty_reals(sum_matrices_work_size(matrices))
        sum_matrices(slice_matrices(matrices, first, last), &weights[first], &square[0, 0], work)
        mirror_lower(&square[0, 0], matrices.dim)
    return square.base


def add_packed(
    SpectralMatrices source not None, SpectralMatrices target not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """Add each S_j of a factored source to that of a packed target, for first <= j < last."""
    cdef Matrices factors = source.view
    cdef Matrices totals = target.view
    require(totals.packed and not factors.packed and factors.dim == totals.dim)
    require(0 <= first <= last <= factors.n_freq == totals.n_freq)

    cdef Py_ssize_t dim = factors.dim
    cdef bint uses_blas = factors.depth >= MIN_ROWS_FOR_BLAS and not is_narrow_for_blas(dim)
    cdef Py_ssize_t j, row
    cdef Scratch memory = Scratch()
    cdef double* work = memory.empty_reals(dim * dim if uses_blas else gram_work_size(dim))
    cdef double* total
    with nogil:
        for j in range(first, last):
            total = matrix_at(totals, j)
            if uses_blas:
                memset(work, 0, dim * dim * sizeof(double))
                add_gram(matrix_at(factors, j), factors.depth, dim, 1, work)
                for row in range(dim):
                    add_scaled(total + triangle_size(row), 1, work + row * dim, row + 1)
            else:
                add_gram_triangle(matrix_at(factors, j), factors.depth, dim, NULL, 0, total, work)
