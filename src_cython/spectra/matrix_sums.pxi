"""Sums of spectral matrices: over the frequencies with given weights, and into packed totals.

Needs: simd/packs.pxi for `require`, `Scratch` and `add_scaled`; spectra/blas.pxi for
`combine_rows`, `add_gram` and `mirror_lower`; spectra/matrices.pxi for `BLOCK_ROWS`, `Matrices`,
`SpectralMatrices`, `matrix_at` and `slice_matrices`; spectra/triangles.pxi for `triangle_size`.
Used by: search/subspace.pxi; the Python of `foreca._spectra`.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

cdef enum:
    # For a factor Z_j that reaches both of these sizes, a call to BLAS beats a plain loop.
    MIN_ROWS_FOR_BLAS = 8
    MIN_ENTRIES_FOR_BLAS = 96


cdef inline Py_ssize_t sum_matrices_work_size(Matrices matrices) noexcept nogil:
    """Return how many numbers of scratch memory `sum_matrices` needs."""
    return matrices.width if matrices.packed else BLOCK_ROWS * matrices.dim


cdef void sum_matrices(
    Matrices matrices, const double* weights, double* square, double* work
) noexcept nogil:
    """Compute the sum of weights_j S_j.

    In: weights (F,), which for factored matrices may be NULL, to mean ones; work, scratch memory
    of `sum_matrices_work_size`.
    Out: the lower triangle of square (dim, dim).
    """
    cdef Py_ssize_t dim = matrices.dim
    cdef Py_ssize_t row, side
    memset(square, 0, dim * dim * sizeof(double))
    if matrices.packed:
        combine_rows(weights, matrices.data, work, matrices.n_freq, matrices.width)
        for row in range(dim):
            memcpy(square + row * dim, work + triangle_size(row), (row + 1) * sizeof(double))
    elif weights == NULL:
        add_gram(matrices.data, matrices.n_freq * matrices.depth, dim, 1, square)
    else:
        for side in range(2):  # the positive weights, and then the negative ones
            add_factors_of_sign(matrices, weights, 1 - 2 * side, square, work)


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


cdef void add_triangle(Matrices factors, Py_ssize_t j, double* out) noexcept nogil:
    """Add the triangle of Z_j' Z_j to `out` (triangle_size(dim),), without BLAS."""
    cdef const double* factor_row = matrix_at(factors, j)
    cdef Py_ssize_t row
    for _ in range(factors.depth):
        for row in range(factors.dim):
            add_scaled(out + triangle_size(row), factor_row[row], factor_row, row + 1)
        factor_row += factors.width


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
    cdef Py_ssize_t j, row
    cdef Scratch memory = Scratch()
    cdef double* square
    cdef double* total
    with nogil:
        square = memory.zero_reals(dim * dim)
        for j in range(first, last):
            total = matrix_at(totals, j)
            if factors.depth < MIN_ROWS_FOR_BLAS or factors.depth * dim < MIN_ENTRIES_FOR_BLAS:
                add_triangle(factors, j, total)
                continue
            add_gram(matrix_at(factors, j), factors.depth, dim, 1, square)
            for row in range(dim):
                add_scaled(total + triangle_size(row), 1, square + row * dim, row + 1)
            memset(square, 0, dim * dim * sizeof(double))
