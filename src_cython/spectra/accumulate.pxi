"""Sums over the spectral matrices: weighted matrices, and packing.

BLAS is column-major, so it sees a block of rows Z as Z', and our lower triangle as its upper one.
"""

from libc.limits cimport INT_MAX
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemv, dsyrk

include "blas_int.pxi"  # written by setup.py: the integer type of the SciPy that we build against

cdef enum:
    BLOCK_ROWS = 256
    BLAS_ROWS = 8      # from so many rows of a factor,
    BLAS_ENTRIES = 96  # and so many entries, a call to BLAS beats a plain loop


cdef void add_gram(
    const double* rows, blas_int n_rows, blas_int n, double sign, double* square
) noexcept nogil:
    """In: rows (n_rows, n). Out: lower triangle of (n, n) += sign rows' rows."""
    cdef double one = 1
    dsyrk(b"U", b"N", &n, &n_rows, &sign, <double*>rows, &n, &one, square, &n)


cdef void fill_weighted(
    SpectralMatrices s, const double* weights, Py_ssize_t first, Py_ssize_t last,
    double* square, double* scratch,
) noexcept nogil:
    """In: weights (F,); scratch (width,) if packed, and else (BLOCK_ROWS, dim).
    Out: the lower triangle of `square` (dim, dim), the sum of weights_j S_j for first <= j < last.
    """
    cdef blas_int n = s.dim, width = s.width, count = last - first, unit = 1
    cdef double one = 1, zero = 0, root, sign
    cdef const double* row
    cdef Py_ssize_t j, r, i, k, side
    for i in range(s.dim * s.dim):
        square[i] = 0
    if s.packed:
        dgemv(
            b"N", &width, &count, &one, rows_at(s, first), &width, <double*>weights + first,
            &unit, &zero, scratch, &unit,
        )
        for i in range(n):
            for k in range(i + 1):
                square[i * n + k] = scratch[triangle(i) + k]
        return
    # Z' diag(w) Z is the Gram matrix of sqrt|w| Z: added for w > 0, subtracted for w < 0.
    for side in range(2):
        sign, count = 1 - 2 * side, 0
        for j in range(first, last):
            if sign * weights[j] > 0:
                root = sqrt(sign * weights[j])
                for r in range(s.depth):
                    row = rows_at(s, j) + r * s.width
                    for i in range(n):
                        scratch[count * n + i] = root * row[i]
                    count += 1
                    if count == BLOCK_ROWS:
                        add_gram(scratch, count, n, sign, square)
                        count = 0
        if count:
            add_gram(scratch, count, n, sign, square)


def weighted_matrix(
    SpectralMatrices s not None, const double[::1] weights not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """In: weights (F,). Returns the sum of weights_j S_j for first <= j < last, (dim, dim)."""
    require(weights.shape[0] == s.n_freq and 0 <= first < last <= s.n_freq)
    require(max(s.n_freq, s.width) <= INT_MAX)
    result = np.empty((s.dim, s.dim))
    cdef double[:, ::1] square = result
    cdef double[::1] scratch = np.empty(s.width if s.packed else BLOCK_ROWS * s.dim)
    cdef Py_ssize_t i, k
    with nogil:
        fill_weighted(s, &weights[0], first, last, &square[0, 0], &scratch[0])
        for i in range(s.dim):
            for k in range(i):
                square[k, i] = square[i, k]
    return result


cdef void add_triangle(SpectralMatrices s, Py_ssize_t j, double* out) noexcept nogil:
    """Out: `out` (dim (dim + 1) / 2,) += the lower triangle of the factored S_j."""
    cdef const double* row = rows_at(s, j)
    cdef Py_ssize_t i
    for _ in range(s.depth):
        for i in range(s.dim):
            add_scaled(out + triangle(i), row[i], row, i + 1)
        row += s.width


def add_packed(
    SpectralMatrices s not None, SpectralMatrices total not None, Py_ssize_t first, Py_ssize_t last
):
    """In: s, factored. Out: `total`, packed and of the same order, += S_j for first <= j < last."""
    require(total.packed and not s.packed and s.dim == total.dim)
    require(0 <= first <= last <= s.n_freq == total.n_freq and s.depth <= INT_MAX)
    cdef Py_ssize_t n = s.dim, j, i
    cdef double[:, ::1] square = np.zeros((n, n))
    with nogil:
        for j in range(first, last):
            if s.depth < BLAS_ROWS or s.depth * n < BLAS_ENTRIES:
                add_triangle(s, j, rows_at(total, j))
                continue
            add_gram(rows_at(s, j), s.depth, n, 1, &square[0, 0])
            for i in range(n):
                add_scaled(rows_at(total, j) + triangle(i), 1, &square[i, 0], i + 1)
                memset(&square[i, 0], 0, (i + 1) * sizeof(double))
