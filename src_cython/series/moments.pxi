"""Means and covariances of the columns of a table.

Needs: simd/packs.pxi for `require`, `Scratch` and `copy_vector`; spectra/blas.pxi for
`mirror_lower`; spectra/matrices.pxi for `Matrices`; spectra/matrix_sums.pxi for
`sum_matrices_work_size` and `sum_matrices`.
Used by: the Python of `foreca._data`, `foreca._preprocess`, `foreca._analyses` and
`foreca._measures`.
"""

from libc.limits cimport INT_MAX
from libc.math cimport fabs, isfinite, sqrt

cdef enum:
    MAX_SPAN = 256  # numbers: a table narrower than this is read several rows at a time

cdef double MIN_SPREAD = 1e-153  # below this, squares lose digits to underflow


cdef int centre_block(
    const double* block, Py_ssize_t n_rows, Py_ssize_t n, double* out, double* summary,
    Scratch memory,
) except -1 nogil:
    """Compute `centre_rows`. In: block (T, n). Out: `out` (T, n), and summary (3, n).

    The block is read in *spans* of several whole rows, so that the inner loops are long even for a
    narrow table. Each statistic is kept for every place in a span, and folded into one row after.
    """
    cdef Py_ssize_t span = n * min(max(MAX_SPAN // n, 1), n_rows)
    cdef Py_ssize_t size = n_rows * n
    cdef Py_ssize_t done, i
    cdef double* shift = memory.zero_reals(3 * span)
    cdef double* total = shift + span
    cdef double* max_deviation = total + span

    # 1. Sum the differences from the first row, so that a constant column comes out exact.
    for i in range(span):
        shift[i] = block[i] if i < n else shift[i - n]
    done = 0
    while done < size:
        for i in range(min(span, size - done)):
            total[i] += block[done + i] - shift[i]
        done += span
    for i in range(span - 1, n - 1, -1):
        total[i - n] += total[i]

    # 2. Move the shift to the mean.
    for i in range(span):
        if i < n:
            shift[i] += total[i] / n_rows
        else:
            shift[i] = shift[i - n]
        total[i] = 0

    # 3. Subtract it, and take the sums and the largest magnitudes of what is left.
    done = 0
    while done < size:
        for i in range(min(span, size - done)):
            out[done + i] = block[done + i] - shift[i]
        for i in range(min(span, size - done)):
            total[i] += out[done + i]
            max_deviation[i] = max(max_deviation[i], fabs(out[done + i]))
        done += span
    for i in range(span - 1, n - 1, -1):
        total[i - n] += total[i]
        max_deviation[i - n] = max(max_deviation[i - n], max_deviation[i])

    for i in range(3):  # shift, total and max_deviation lie one after another
        copy_vector(shift + i * span, summary + i * n, n)
    return 0


def centre_rows(const double[:, ::1] block not None):
    """Subtract from each column a shift that is its mean but for rounding.

    In: block (T, n).
    Returns block - shift, (T, n); and three arrays (n,): the shift, the column sums of
    block - shift, and the largest magnitude in each of its columns.
    """
    cdef Py_ssize_t n_rows = block.shape[0]
    cdef Py_ssize_t n = block.shape[1]
    require(n_rows > 0 and n > 0)
    cdef double[:, ::1] out = np.empty((n_rows, n))
    cdef double[:, ::1] summary = np.empty((3, n))
    cdef Scratch memory = Scratch()
    with nogil:
        centre_block(&block[0, 0], n_rows, n, &out[0, 0], &summary[0, 0], memory)
    return out.base, summary.base[0], summary.base[1], summary.base[2]


def gram(const double[:, ::1] rows not None):
    """Return the Gram matrix X'X, (n, n). In: rows (T, n), which is X.

    An overflow gives no warning here. It is left for the caller to report.
    """
    cdef Py_ssize_t n = rows.shape[1]
    require(0 < rows.shape[0] <= INT_MAX and n > 0)
    cdef double[:, ::1] square = np.empty((n, n))
    cdef Matrices factor = Matrices(
        data=<double*>&rows[0, 0], n_freq=1, depth=rows.shape[0], dim=n, width=n, packed=False
    )
    cdef Scratch memory = Scratch()
    cdef double* work = memory.empty_reals(sum_matrices_work_size(factor))
    with nogil:
        sum_matrices(factor, NULL, &square[0, 0], work)
        mirror_lower(&square[0, 0], n)
    return square.base


def mean_from_sums(const double[:] shift not None, const double[:] sums not None, double count):
    """Return the mean (n,) of `count` rows shift + d. In: shift (n,); sums (n,), the sum of d."""
    cdef Py_ssize_t column
    require(shift.shape[0] == sums.shape[0])
    cdef double[::1] mean = np.empty(shift.shape[0])
    for column in range(shift.shape[0]):
        mean[column] = shift[column] + sums[column] / count
    return mean.base


def covariance_from_sums(const double[:, :] scatter not None, const double[:] sums not None, count):
    """Return the covariance (n, n) of `count` rows d, with the divisor count - 1.

    In: scatter (n, n), the sum of d d'; sums (n,), the sum of d.
    """
    cdef Py_ssize_t n = sums.shape[0]
    cdef Py_ssize_t row, column
    cdef double n_rows = count
    cdef double centred_scatter
    require(scatter.shape[0] == scatter.shape[1] == n)
    cdef double[:, ::1] out = np.empty((n, n))
    for row in range(n):
        for column in range(n):
            centred_scatter = scatter[row, column] - sums[row] * (sums[column] / n_rows)
            out[row, column] = centred_scatter / (n_rows - 1)
    return out.base


def find_degenerate_columns(
    const double[:] variance not None, const double[:] level not None,
    const double[:] max_deviation not None, double resolution,
):
    """Return a list of the constant columns, and a list of the others that are out of range.

    A column is constant if it varies by no more than `resolution` of its level. It is out of range
    if its squares do not fit in float64.
    In: each column's variance, its level, and its largest distance from that level; all (n,).
    """
    require(variance.shape[0] == level.shape[0] == max_deviation.shape[0])
    cdef list constant = []
    cdef list out_of_range = []
    cdef Py_ssize_t column
    cdef double noise, spread
    cdef bint is_in_range
    for column in range(variance.shape[0]):
        noise = resolution * fabs(level[column])
        is_in_range = max_deviation[column] > MIN_SPREAD and isfinite(variance[column])
        spread = sqrt(fabs(variance[column])) if is_in_range else max_deviation[column]
        if isfinite(noise) and spread <= noise:
            constant.append(column)
        elif not is_in_range:
            out_of_range.append(column)
    return constant, out_of_range
