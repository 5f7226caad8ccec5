"""BLAS for C-ordered matrices. It is column-major, so it sees each matrix transposed, and our
lower triangle as its upper one.
"""

from scipy.linalg.cython_blas cimport dgemm, dgemv, dsyrk

include "blas_int.pxi"  # written by setup.py: the integer type of the SciPy that we build against


cdef void multiply(
    const double* a, const double* b, double* out, blas_int m, blas_int k, blas_int n
) noexcept nogil:
    """In: a (m, k); b (k, n). Out: `out` (m, n) = a b."""
    cdef double one = 1, zero = 0
    dgemm(b"N", b"N", &n, &m, &k, &one, <double*>b, &n, <double*>a, &k, &zero, out, &n)


cdef void multiply_turned(
    const double* a, const double* b, double* out, blas_int m, blas_int k, blas_int n
) noexcept nogil:
    """In: a (m, k); b (n, k). Out: `out` (m, n) = a b'."""
    cdef double one = 1, zero = 0
    dgemm(b"T", b"N", &n, &m, &k, &one, <double*>b, &k, <double*>a, &k, &zero, out, &n)


cdef void combine_rows(
    const double* weights, const double* rows, double* out, blas_int count, blas_int n
) noexcept nogil:
    """In: weights (count,); rows (count, n). Out: `out` (n,) = weights' rows."""
    cdef double one = 1, zero = 0
    cdef blas_int unit = 1
    dgemv(b"N", &n, &count, &one, <double*>rows, &n, <double*>weights, &unit, &zero, out, &unit)


cdef void add_gram(
    const double* rows, blas_int n_rows, blas_int n, double factor, double* square
) noexcept nogil:
    """In: rows (n_rows, n). Out: lower triangle of (n, n) += factor rows' rows."""
    cdef double one = 1
    dsyrk(b"U", b"N", &n, &n_rows, &factor, <double*>rows, &n, &one, square, &n)


cdef void mirror_lower(double* square, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, k
    for i in range(n):
        for k in range(i):
            square[k * n + i] = square[i * n + k]
