"""Calls of BLAS for C-ordered matrices.

BLAS is column-major. So it sees each of our matrices transposed, and our lower triangle as its
upper one.

Needs: blas_int.pxi, which setup.py writes.
Used by: spectra/matrices.pxi, spectra/matrix_sums.pxi, spectra/spline.pxi,
search/subspace.pxi, series/moments.pxi and series/whitening.pxi.
"""

from scipy.linalg.cython_blas cimport dgemm, dgemv, dsyrk

include "blas_int.pxi"  # written by setup.py: the integer type of the SciPy that we build against


cdef void matmul(
    const double* a, const double* b, double* out, blas_int m, blas_int k, blas_int n
) noexcept nogil:
    """Compute the product a b. In: a (m, k); b (k, n). Out: `out` (m, n)."""
    cdef double one = 1
    cdef double zero = 0
    dgemm(b"N", b"N", &n, &m, &k, &one, <double*>b, &n, <double*>a, &k, &zero, out, &n)


cdef void matmul_transposed(
    const double* a, const double* b, double* out, blas_int m, blas_int k, blas_int n
) noexcept nogil:
    """Compute the product a b'. In: a (m, k); b (n, k). Out: `out` (m, n)."""
    cdef double one = 1
    cdef double zero = 0
    dgemm(b"T", b"N", &n, &m, &k, &one, <double*>b, &k, <double*>a, &k, &zero, out, &n)


cdef void combine_rows(
    const double* weights, const double* rows, double* out, blas_int n_rows, blas_int n
) noexcept nogil:
    """Compute a weighted sum of rows. In: weights (n_rows,); rows (n_rows, n). Out: `out` (n,)."""
    cdef double one = 1
    cdef double zero = 0
    cdef blas_int step = 1
    dgemv(b"N", &n, &n_rows, &one, <double*>rows, &n, <double*>weights, &step, &zero, out, &step)


cdef void add_gram(
    const double* rows, blas_int n_rows, blas_int n, double factor, double* square
) noexcept nogil:
    """Add a multiple of the Gram matrix X'X to the lower triangle of a square matrix.

    In: rows (n_rows, n), which is X. In and out: square (n, n).
    """
    cdef double one = 1
    dsyrk(b"U", b"N", &n, &n_rows, &factor, <double*>rows, &n, &one, square, &n)


cdef void mirror_lower(double* square, Py_ssize_t n) noexcept nogil:
    """Make square (n, n) symmetric, by copying its lower triangle to its upper one."""
    cdef Py_ssize_t row, column
    for row in range(n):
        for column in range(row):
            square[column * n + row] = square[row * n + column]
