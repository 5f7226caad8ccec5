"""The Gaussian expectation of the missing cells of a row, given its other cells.

With the precision K, the cells M that are missing have the covariance C = inverse(K_MM), and the
mean mu_M - C K_MO (x - mu)_O. So a row costs |M| n + |M|^3, however many cells it has, and one with
the gaps of the row before it costs |M| n.
"""

from libc.string cimport memcmp


def fill_rows(
    double[:, ::1] rows not None, const unsigned char[:, ::1] is_gap not None,
    const double[::1] mean not None, const double[:, ::1] precision not None,
):
    """In: is_gap (T, n), mean (n,), precision (n, n).
    Out: the gaps of rows (T, n). Returns the sum over the rows of their covariances C, (n, n).
    """
    cdef Py_ssize_t n_rows = rows.shape[0], n = rows.shape[1], count = 0, t, i, k
    require(is_gap.shape[0] == n_rows and is_gap.shape[1] == mean.shape[0] == n > 0)
    require(precision.shape[0] == precision.shape[1] == n)
    result = np.zeros((n, n))
    cdef double[:, ::1] total = result, scratch = np.empty((n + 2, n))
    cdef Py_ssize_t[::1] gaps = np.empty(n + 1, np.intp)
    cdef double* centred = &scratch[0, 0]
    cdef double* pull = &scratch[1, 0]
    cdef double* covariance = &scratch[2, 0]
    cdef double value
    with nogil:
        for t in range(n_rows):
            if t == 0 or memcmp(&is_gap[t, 0], &is_gap[t - 1, 0], n) != 0:
                count = 0
                for i in range(n):
                    gaps[count] = i
                    count += is_gap[t, i] != 0
                for i in range(count):
                    for k in range(count):
                        covariance[i * count + k] = precision[gaps[i], gaps[k]]
                invert(covariance, count)
            if count == 0:
                continue
            for i in range(n):
                centred[i] = rows[t, i] - mean[i]
            for i in range(count):
                centred[gaps[i]] = 0
            for i in range(count):
                pull[i] = inner_product(&precision[gaps[i], 0], centred, n)
            for i in range(count):
                value = mean[gaps[i]]
                for k in range(count):
                    value -= covariance[i * count + k] * pull[k]
                    total[gaps[i], gaps[k]] += covariance[i * count + k]
                rows[t, gaps[i]] = value
    return result


cdef inline double inner_product(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef pack total = splat(0)
    cdef Py_ssize_t i
    for i in range(n // LANES):
        total += (<const pack*>x)[i] * (<const pack*>y)[i]
    cdef double rest = 0
    for i in range(n - n % LANES, n):
        rest += x[i] * y[i]
    return sum_lanes(total) + rest


cdef void invert(double* a, Py_ssize_t n) noexcept nogil:
    """In and out: a (n, n), positive definite, so that Gauss-Jordan needs no pivoting."""
    cdef Py_ssize_t pivot, i, k
    cdef double factor
    for pivot in range(n):
        factor, a[pivot * n + pivot] = 1 / a[pivot * n + pivot], 1
        for k in range(n):
            a[pivot * n + k] *= factor
        for i in range(n):
            if i != pivot:
                factor, a[i * n + pivot] = a[i * n + pivot], 0
                for k in range(n):
                    a[i * n + k] -= factor * a[pivot * n + k]
