"""Imputation of the missing cells of a row by their Gaussian expectation, given its other cells.

With the precision matrix K, the missing cells M have, given the observed cells O, the covariance
C = inverse(K_MM) and the mean mu_M - C K_MO (x - mu)_O. So a row costs |M| n + |M|^3, however many
cells it has. A row with the same gaps as the row before it reuses C, and costs |M| n.

Needs: simd/packs.pxi for `pack`, `sum_lanes`, `splat`, `LANES` and `require`.
Used by: foreca/_preprocess/imputer.py.
"""

from libc.string cimport memcmp


def impute_rows(
    double[:, ::1] rows not None, const unsigned char[:, ::1] is_gap not None,
    const double[::1] mean not None, const double[:, ::1] precision not None,
):
    """Replace each missing cell by its expectation, in place.

    In: is_gap (T, n); mean (n,); precision (n, n). In and out: rows (T, n).
    Returns the sum over the rows of their covariances C, (n, n).
    """
    cdef Py_ssize_t n_rows = rows.shape[0]
    cdef Py_ssize_t n = rows.shape[1]
    require(is_gap.shape[0] == n_rows and is_gap.shape[1] == mean.shape[0] == n > 0)
    require(precision.shape[0] == precision.shape[1] == n)

    result = np.zeros((n, n))
    cdef double[:, ::1] total_covariance = result
    cdef double[:, ::1] scratch = np.empty((n + 2, n))
    cdef double* centred = &scratch[0, 0]     # (n,): x - mu, with zeros in the gaps
    cdef double* coupling = &scratch[1, 0]    # (n_gaps,): K_MO (x - mu)_O
    cdef double* covariance = &scratch[2, 0]  # (n_gaps, n_gaps): C
    cdef Py_ssize_t[::1] gaps = np.empty(n + 1, np.intp)  # the columns M
    cdef Py_ssize_t n_gaps = 0
    cdef Py_ssize_t t, column, gap, other
    cdef double expectation
    with nogil:
        for t in range(n_rows):
            # 1. Find M and C, unless they are those of the row before.
            if t == 0 or memcmp(&is_gap[t, 0], &is_gap[t - 1, 0], n) != 0:
                n_gaps = 0
                for column in range(n):
                    gaps[n_gaps] = column  # the next column overwrites it, unless it is a gap
                    n_gaps += is_gap[t, column] != 0
                for gap in range(n_gaps):
                    for other in range(n_gaps):
                        covariance[gap * n_gaps + other] = precision[gaps[gap], gaps[other]]
                invert_in_place(covariance, n_gaps)
            if n_gaps == 0:
                continue

            # 2. Multiply the observed cells by K_MO.
            for column in range(n):
                centred[column] = rows[t, column] - mean[column]
            for gap in range(n_gaps):
                centred[gaps[gap]] = 0
            for gap in range(n_gaps):
                coupling[gap] = simple_inner(&precision[gaps[gap], 0], centred, n)

            # 3. Write the expectations, and add C to the total.
            for gap in range(n_gaps):
                expectation = mean[gaps[gap]]
                for other in range(n_gaps):
                    expectation -= covariance[gap * n_gaps + other] * coupling[other]
                    total_covariance[gaps[gap], gaps[other]] += covariance[gap * n_gaps + other]
                rows[t, gaps[gap]] = expectation
    return result


cdef inline double simple_inner(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    """Return x'y. In: x and y (n,).

    `inner` computes the same, but adds in another order, so the two differ by rounding.
    """
    cdef pack lane_totals = splat(0)
    cdef Py_ssize_t i
    for i in range(n // LANES):
        lane_totals += (<const pack*>x)[i] * (<const pack*>y)[i]
    cdef double rest = 0
    for i in range(n - n % LANES, n):
        rest += x[i] * y[i]
    return sum_lanes(lane_totals) + rest


cdef void invert_in_place(double* matrix, Py_ssize_t n) noexcept nogil:
    """Invert a matrix (n, n) by Gauss-Jordan. It is positive definite, so it needs no pivoting."""
    cdef Py_ssize_t pivot, row, column
    cdef double factor
    for pivot in range(n):
        factor = 1 / matrix[pivot * n + pivot]
        matrix[pivot * n + pivot] = 1
        for column in range(n):
            matrix[pivot * n + column] *= factor
        for row in range(n):
            if row != pivot:
                factor = matrix[row * n + pivot]
                matrix[row * n + pivot] = 0
                for column in range(n):
                    matrix[row * n + column] -= factor * matrix[pivot * n + column]
