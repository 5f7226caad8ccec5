"""Sums of spectral matrices: over the frequencies with given weights, and into packed totals.

Needs: simd/packs.pxi for `require`, `Scratch` and `add_scaled`; spectra/blas.pxi for
`combine_rows`, `add_gram` and `mirror_lower`; spectra/matrices.pxi for `BLOCK_ROWS`, `Matrices`,
`SpectralMatrices`, `matrix_at` and `slice_matrices`; spectra/triangles.pxi for `triangle_size`.
Used by: search/subspace.pxi; the Python of `foreca._spectra`.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

cdef enum:
    # For a factor Z_j that reaches both of these sizes, BLAS beats `add_triangle`.
    MIN_ROWS_FOR_BLAS = 32
    MIN_COLUMNS_FOR_BLAS = 160
    # `add_triangle` keeps a block of so many rows, by so many packs, in registers.
    TRIANGLE_BLOCK_ROWS = 4
    TRIANGLE_BLOCK_PACKS = 2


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


cdef void add_triangle(
    const double* factor, Py_ssize_t depth, Py_ssize_t dim, double* out
) noexcept nogil:
    """Add the triangle of Z' Z to `out` (triangle_size(dim),), a block at a time.

    In: factor (depth, dim), which is Z. The blocks overhang the triangle, so `triangle_overhang`
    more numbers must be readable behind it. What they add to is thrown away.
    """
    cdef pack sums[TRIANGLE_BLOCK_ROWS][TRIANGLE_BLOCK_PACKS]
    cdef Py_ssize_t width = TRIANGLE_BLOCK_PACKS * LANES
    cdef Py_ssize_t top = 0
    cdef Py_ssize_t left, bottom, row, t, count
    cdef const double* entries
    cdef int i, k
    while top < dim:
        bottom = min(top + TRIANGLE_BLOCK_ROWS, dim)
        left = 0
        while left < bottom:
            for i in range(TRIANGLE_BLOCK_ROWS):
                for k in range(TRIANGLE_BLOCK_PACKS):
                    sums[i][k] = splat(0)
            for t in range(depth):
                entries = factor + t * dim
                for i in range(TRIANGLE_BLOCK_ROWS):
                    for k in range(TRIANGLE_BLOCK_PACKS):
                        sums[i][k] += splat(entries[top + i]) * (<const pack*>(entries + left))[k]
            for i in range(TRIANGLE_BLOCK_ROWS):
                row = top + i
                if left <= row < bottom:
                    count = min(width, row + 1 - left)
                    add_part_of_row(sums[i], count, out + triangle_size(row) + left)
            left += width
        top = bottom


cdef inline void add_part_of_row(const pack* sums, Py_ssize_t count, double* out) noexcept nogil:
    """Add the first `count` numbers in a row of a block to `out`."""
    cdef pack copies[TRIANGLE_BLOCK_PACKS]  # so that the sums themselves can stay in registers
    cdef int k
    for k in range(TRIANGLE_BLOCK_PACKS):
        copies[k] = sums[k]
    add_scaled(out, 1, lanes(copies), count)


cdef inline Py_ssize_t triangle_overhang() noexcept nogil:
    """Return how many numbers `add_triangle` may read behind its factor."""
    return TRIANGLE_BLOCK_ROWS + TRIANGLE_BLOCK_PACKS * LANES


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
    cdef Py_ssize_t size = factors.depth * dim
    cdef bint uses_blas = factors.depth >= MIN_ROWS_FOR_BLAS and dim >= MIN_COLUMNS_FOR_BLAS
    cdef Py_ssize_t j, row
    cdef Scratch memory = Scratch()
    cdef double* work = memory.zero_reals(dim * dim if uses_blas else size + triangle_overhang())
    cdef double* total
    with nogil:
        for j in range(first, last):
            total = matrix_at(totals, j)
            if uses_blas:
                add_gram(matrix_at(factors, j), factors.depth, dim, 1, work)
                for row in range(dim):
                    add_scaled(total + triangle_size(row), 1, work + row * dim, row + 1)
                memset(work, 0, dim * dim * sizeof(double))
            else:
                memcpy(work, matrix_at(factors, j), size * sizeof(double))
                add_triangle(work, factors.depth, dim, total)
