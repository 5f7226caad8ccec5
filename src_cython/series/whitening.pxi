"""A whitening map: finding it where the rank is full, applying it, and signing what it gives."""

from scipy.linalg.cython_lapack cimport dpotrf, dtrtri


def cholesky_whitening(const double[:, :] covariance not None):
    """From the correlation matrix R' R, with R upper triangular, and the standard deviations s.

    Returns s (n,), the whitening matrix diag(1 / s) R^-1 and its inverse, each (n, n), and the
    trace of the inverse correlation matrix: NaN or infinite if that is singular.
    """
    cdef blas_int n = covariance.shape[0], failed
    require(covariance.shape[1] == n > 0)
    cdef double[::1] scale = np.empty(n)
    cdef double[:, ::1] matrix = np.empty((n, n)), inverse = np.zeros((n, n))
    cdef double inflation = INFINITY
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(n):
            scale[i] = sqrt(covariance[i, i])
        for i in range(n):
            for k in range(i, n):
                inverse[i, k] = covariance[i, k] / scale[i] / scale[k]
        dpotrf(b"L", &n, &inverse[0, 0], &n, &failed)
        if not failed:
            copy(&inverse[0, 0], &matrix[0, 0], matrix.shape[0] * n)
            dtrtri(b"L", b"N", &n, &matrix[0, 0], &n, &failed)
            inflation = inner(&matrix[0, 0], &matrix[0, 0], matrix.shape[0] * n)
            for i in range(n):
                for k in range(i, n):
                    matrix[i, k] /= scale[i]
                    inverse[i, k] *= scale[k]
    return scale.base, matrix.base, inverse.base, inflation


def project(
    const double[:, ::1] rows not None, const double[:] center not None,
    const double[:, ::1] matrix not None, double[:, :] out not None,
):
    """In: rows (T, n); center (n,); matrix (n, m).
    Out: `out` (T, m) = (rows - center) matrix. It is a part of an array in either order.
    """
    cdef Py_ssize_t n_rows = rows.shape[0], first = 0, i
    cdef blas_int n = rows.shape[1], m = matrix.shape[1], count, step
    require(center.shape[0] == matrix.shape[0] == n > 0)
    require(out.shape[0] == n_rows and out.shape[1] == m)
    cdef bint by_rows = out.strides[1] == sizeof(double) and out.strides[0] >= m * out.strides[1]
    require(by_rows or out.strides[0] == sizeof(double) or n_rows * m == 0)
    step = max(out.strides[0 if by_rows else 1] // <Py_ssize_t>sizeof(double), 1)
    cdef Py_ssize_t most = min(n_rows, max(BLOCK_SQUARES // 8 // n, <Py_ssize_t>BLOCK_ROWS))
    cdef double one = 1, zero = 0
    cdef Scratch memory = Scratch()
    cdef double* levels = memory.unset_reals(2 * most * n)  # the center, row after row
    cdef double* block = levels + most * n
    with nogil:
        for i in range(most * n):
            levels[i] = center[i] if i < n else levels[i - n]
        while first < n_rows and m > 0:
            count = min(most, n_rows - first)
            row, weights = &rows[first, 0], <double*>&matrix[0, 0]
            for i in range(count * <Py_ssize_t>n):
                block[i] = row[i] - levels[i]
            if by_rows:
                dgemm(b"N", b"N", &m, &count, &n, &one, weights, &m, block, &n, &zero,
                      &out[first, 0], &step)
            else:
                dgemm(b"T", b"T", &count, &m, &n, &one, block, &n, weights, &m, &zero,
                      &out[first, 0], &step)
            first += count


def oriented(
    const double[:, :] directions not None, const double[:, ::1] patterns not None,
    const double[:] scale not None,
):
    """In: directions (m, count) of m white series; the covariances of those with the original
    series, (m, n); and the scale of these (n,), or 0.
    Returns the directions, each signed to correlate positively with the first series among those
    that it resembles most.
    """
    cdef Py_ssize_t m = directions.shape[0], n = scale.shape[0], k, d, i
    require(patterns.shape[0] == m and patterns.shape[1] == n > 0)
    cdef double[:, ::1] out = np.empty((m, directions.shape[1]))
    cdef Scratch memory = Scratch()
    cdef double* correlations = memory.unset_reals(n)
    cdef double most
    for k in range(directions.shape[1]):
        memset(correlations, 0, n * sizeof(double))
        for d in range(m):
            add_scaled(correlations, directions[d, k], &patterns[d, 0], n)
        most = 0
        for i in range(n):
            correlations[i] = correlations[i] / scale[i] if scale[i] > 0 else 0
            most = max(most, fabs(correlations[i]))
        i = 0
        while fabs(correlations[i]) < most * (1 - 1e-4):
            i += 1
        for d in range(m):
            out[d, k] = copysign(1, correlations[i]) * directions[d, k]
    return out.base
