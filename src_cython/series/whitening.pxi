"""Whitening: finding the matrix at full rank, applying it, and choosing the signs of the results.

Needs: simd/packs.pxi for `require`, `Scratch` and the loops over plain vectors; spectra/blas.pxi
for `blas_int`; spectra/matrices.pxi for `BLOCK_ROWS`.
Used by: the Python of `foreca._preprocess`, `foreca._analyses` and `foreca._data`.
"""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm
from scipy.linalg.cython_lapack cimport dpotrf, dtrtri

cdef enum:
    # `project_rows` centres so many numbers at a time, but at least BLOCK_ROWS rows.
    CENTRED_BLOCK_SIZE = 2048
    # Of a wider table it takes so many columns at a time, so that the block stays in the cache.
    MAX_CENTRED_COLUMNS = 256
    # A narrower table is centred as one long row, since its own rows are too short to vectorise.
    MIN_COLUMNS_TO_CENTRE_BY_ROW = 32

cdef const double CORRELATION_TIE = 1e-4  # correlations this close, relatively, count as equal


def cholesky_whitening(const double[:, :] covariance not None):
    """Return a whitening matrix from the Cholesky factor of the correlation matrix.

    Let s be the standard deviations, and R'R the correlation matrix, with R upper triangular.
    In: covariance (n, n).
    Returns:
        s (n,);
        the whitening matrix diag(1 / s) R^-1, (n, n);
        its inverse, (n, n);
        the trace of the inverse correlation matrix. If there is no such inverse, the trace is NaN
            or infinite, and the two matrices mean nothing.
    """
    cdef blas_int n = covariance.shape[0]
    cdef blas_int failed
    require(covariance.shape[1] == n > 0)
    cdef double[::1] scale = np.empty(n)
    cdef double[:, ::1] matrix = np.empty((n, n))
    cdef double[:, ::1] inverse = np.zeros((n, n))
    cdef double inverse_trace = INFINITY
    cdef Py_ssize_t row, column
    with nogil:
        for row in range(n):
            scale[row] = sqrt(covariance[row, row])
        for row in range(n):
            for column in range(row, n):
                inverse[row, column] = covariance[row, column] / scale[row] / scale[column]
        dpotrf(b"L", &n, &inverse[0, 0], &n, &failed)  # leaves R in `inverse`
        if not failed:
            copy_vector(&inverse[0, 0], &matrix[0, 0], matrix.shape[0] * n)
            dtrtri(b"L", b"N", &n, &matrix[0, 0], &n, &failed)  # leaves R^-1 in `matrix`
            inverse_trace = inner(&matrix[0, 0], &matrix[0, 0], matrix.shape[0] * n)
            for row in range(n):
                for column in range(row, n):
                    matrix[row, column] /= scale[row]
                    inverse[row, column] *= scale[column]
    return scale.base, matrix.base, inverse.base, inverse_trace


def project_rows(
    const double[:, ::1] rows not None, const double[:] center not None,
    const double[:, ::1] matrix not None, double[:, :] out not None,
):
    """Compute (rows - center) @ matrix, a block of rows at a time.

    In: rows (T, n); center (n,); matrix (n, m).
    Out: `out` (T, m), which may be a slice of an array in C order or in Fortran order.
    """
    cdef Py_ssize_t n_rows = rows.shape[0]
    cdef blas_int n = rows.shape[1]
    cdef blas_int m = matrix.shape[1]
    require(center.shape[0] == matrix.shape[0] == n > 0)
    require(out.shape[0] == n_rows and out.shape[1] == m)
    cdef bint is_c_order = out.strides[1] == sizeof(double) and out.strides[0] >= m * out.strides[1]
    require(is_c_order or out.strides[0] == sizeof(double) or n_rows * m == 0)
    cdef Py_ssize_t stride_bytes = out.strides[0] if is_c_order else out.strides[1]
    cdef blas_int out_stride = max(stride_bytes // <Py_ssize_t>sizeof(double), 1)

    cdef Py_ssize_t max_block = min(n_rows, max(CENTRED_BLOCK_SIZE // n, <Py_ssize_t>BLOCK_ROWS))
    cdef Py_ssize_t max_width = min(<Py_ssize_t>n, <Py_ssize_t>MAX_CENTRED_COLUMNS)
    cdef Py_ssize_t n_centers = n * (max_block if n < MIN_COLUMNS_TO_CENTRE_BY_ROW else 1)
    cdef Scratch memory = Scratch()
    cdef double* centers = memory.empty_reals(n_centers + max_block * max_width)
    cdef double* centred = centers + n_centers  # (n_block, width)
    cdef double* weights
    cdef double one = 1
    cdef double kept  # how much of `out` a product keeps: nothing at first, and then all
    cdef blas_int n_block, width
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t column, i
    with nogil:
        for i in range(n_centers):
            centers[i] = center[i] if i < n else centers[i - n]
        while first < n_rows and m > 0:
            n_block = min(max_block, n_rows - first)
            column = 0
            while column < n:
                width = min(max_width, n - column)
                if n < MIN_COLUMNS_TO_CENTRE_BY_ROW:
                    subtract(&rows[first, 0], centers, centred, n_block * n)
                else:
                    for i in range(n_block):
                        subtract(
                            &rows[first + i, column], centers + column, centred + i * width, width
                        )

                weights = <double*>&matrix[column, 0]
                kept = column > 0
                if is_c_order:
                    dgemm(b"N", b"N", &m, &n_block, &width, &one, weights, &m, centred, &width,
                          &kept, &out[first, 0], &out_stride)
                else:
                    dgemm(b"T", b"T", &n_block, &m, &width, &one, centred, &width, weights, &m,
                          &kept, &out[first, 0], &out_stride)
                column += width
            first += n_block


def subtract_from_rows(
    const double[:, ::1] rows not None, const double[::1] center not None,
    double[:, ::1] out not None,
):
    """Compute rows - center. In: rows (T, n); center (n,). Out: `out` (T, n)."""
    cdef Py_ssize_t n = rows.shape[1]
    cdef Py_ssize_t t
    require(out.shape[0] == rows.shape[0] and out.shape[1] == center.shape[0] == n > 0)
    with nogil:
        for t in range(rows.shape[0]):
            subtract(&rows[t, 0], &center[0], &out[t, 0], n)


cdef inline void subtract(
    const double* x, const double* y, double* out, Py_ssize_t n
) noexcept nogil:
    """Compute x - y. In: x and y (n,). Out: `out` (n,)."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = x[i] - y[i]


def orient_directions(
    const double[:, :] directions not None, const double[:, ::1] patterns not None,
    const double[:] scale not None,
):
    """Return the directions, each signed to correlate positively with its closest original series.

    If several series are about equally close, the first of them decides.
    In:
        directions (m, count), as combinations of m white series;
        patterns (m, n), the covariances of the white series with the original ones;
        scale (n,), the standard deviations of the original series. A series with 0 is ignored.
    """
    cdef Py_ssize_t n_white = directions.shape[0]
    cdef Py_ssize_t n = scale.shape[0]
    cdef Py_ssize_t component, white, series, closest
    require(patterns.shape[0] == n_white and patterns.shape[1] == n > 0)
    cdef double[:, ::1] out = np.empty((n_white, directions.shape[1]))
    cdef Scratch memory = Scratch()
    cdef double* correlations = memory.empty_reals(n)
    cdef double strongest, sign
    for component in range(directions.shape[1]):
        memset(correlations, 0, n * sizeof(double))
        for white in range(n_white):
            add_scaled(correlations, directions[white, component], &patterns[white, 0], n)
        strongest = 0
        for series in range(n):
            correlations[series] = correlations[series] / scale[series] if scale[series] > 0 else 0
            strongest = max(strongest, fabs(correlations[series]))

        closest = 0
        while fabs(correlations[closest]) < strongest * (1 - CORRELATION_TIE):
            closest += 1
        sign = copysign(1, correlations[closest])
        for white in range(n_white):
            out[white, component] = sign * directions[white, component]
    return out.base
