"""Sums over the spectral matrices: spectra of combinations, weighted matrices, packing.

BLAS is column-major, so it sees a block of rows Z as Z', and our lower triangle as its upper one.
"""

from libc.limits cimport INT_MAX
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemv, dsyrk

include "blas_int.pxi"  # written by setup.py: the integer type of the SciPy that we build against

cdef enum:
    BLOCK_ROWS = 256
    WORTH_BLAS = 12  # rows and columns from which a call to BLAS beats a plain loop


cdef void add_gram(
    const double* rows, blas_int n_rows, blas_int n, double sign, double* square
) noexcept nogil:
    """In: rows (n_rows, n). Out: lower triangle of (n, n) += sign rows' rows."""
    cdef double one = 1
    dsyrk(b"U", b"N", &n, &n_rows, &sign, <double*>rows, &n, &one, square, &n)


cdef void fill_power(
    SpectralMatrices s, const double* v, double* power, double* scratch
) noexcept nogil:
    """In: v (dim,); scratch from `new_scratch`. Out: power (F,), each v' S_j v."""
    cdef blas_int width = s.width, n_rows, unit = 1
    cdef double one = 1, zero = 0
    cdef Py_ssize_t block, first, count, i, k
    if s.packed:
        for i in range(s.dim):
            for k in range(i + 1):
                scratch[triangle(i) + k] = v[i] * v[k] * (1 if k == i else 2)
        n_rows = s.n_freq
        dgemv(b"T", &width, &n_rows, &one, s.data, &width, scratch, &unit, &zero, power, &unit)
        return
    for block in range((s.n_freq + BLOCK_ROWS - 1) // BLOCK_ROWS):
        first = block * BLOCK_ROWS
        count = min(<Py_ssize_t>BLOCK_ROWS, s.n_freq - first)
        n_rows = count * s.depth
        dgemv(
            b"T", &width, &n_rows, &one, rows_at(s, first), &width, <double*>v, &unit,
            &zero, scratch, &unit,
        )
        for i in range(count):
            power[first + i] = inner(scratch + i * s.depth, scratch + i * s.depth, s.depth)


cdef void fill_weighted(
    SpectralMatrices s, const double* weights, Py_ssize_t first, Py_ssize_t last,
    double* square, double* scratch,
) noexcept nogil:
    """In: weights (F,); scratch from `new_scratch`.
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


cdef double[::1] new_scratch(SpectralMatrices s):
    """Enough for `fill_power` and for `fill_weighted`."""
    require(max(s.n_freq, s.width, BLOCK_ROWS * s.depth) <= INT_MAX)
    return np.empty(max(s.width, BLOCK_ROWS * max(s.dim, s.depth)))


def combination_power(SpectralMatrices s not None, const double[::1] v not None):
    """In: v (dim,). Returns v' S_j v for every j, (F,)."""
    require(v.shape[0] == s.dim)
    result = np.empty(s.n_freq)
    cdef double[::1] power = result, scratch = new_scratch(s)
    with nogil:
        fill_power(s, &v[0], &power[0], &scratch[0])
    return result


def weighted_matrix(
    SpectralMatrices s not None, const double[::1] weights not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """In: weights (F,). Returns the sum of weights_j S_j for first <= j < last, (dim, dim)."""
    require(weights.shape[0] == s.n_freq and 0 <= first < last <= s.n_freq)
    result = np.empty((s.dim, s.dim))
    cdef double[:, ::1] square = result
    cdef double[::1] scratch = new_scratch(s)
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
            if min(n, s.depth) < WORTH_BLAS:
                add_triangle(s, j, rows_at(total, j))
                continue
            add_gram(rows_at(s, j), s.depth, n, 1, &square[0, 0])
            for i in range(n):
                add_scaled(rows_at(total, j) + triangle(i), 1, &square[i, 0], i + 1)
                memset(&square[i, 0], 0, (i + 1) * sizeof(double))
