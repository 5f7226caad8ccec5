"""The mean and the covariance of a table with gaps, by EM.

The loop is compiled because a step of a small table takes less time than Python would spend on it,
and so that several threads can each fit a table of their own.

Needs: simd/packs.pxi for `require`; spectra/blas.pxi; series/imputation.pxi.
Used by: foreca/_preprocess/imputer.py, which explains the settings.
"""

from libc.math cimport fabs, log
from scipy.linalg.cython_lapack cimport dpotrf, dpotri

cdef enum:
    MIN_EM_STEPS = 2
    # With more series, even a single block goes through Python at each step, so that Ctrl-C works.
    MAX_SERIES_WITHOUT_PYTHON = 128


def has_noise_converged(
    const double[::1] previous not None, const double[::1] noise not None, double floor,
    double tolerance,
):
    """Tell whether the standard deviations of the noise have nearly stopped changing.

    In: the variances (n,) before and after a step. Adding the `floor` keeps one that is near zero
    from deciding the answer.
    """
    require(previous.shape[0] == noise.shape[0] > 0)
    return mean_log_change(&previous[0], &noise[0], noise.shape[0], floor) < tolerance


cdef double mean_log_change(
    const double* previous, const double* noise, Py_ssize_t n, double floor
) noexcept nogil:
    """Return the mean absolute change in the logarithms of the standard deviations."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += fabs(log((noise[i] + floor) / (previous[i] + floor)))
    return total / (2 * n)


cdef class GaussianEM:
    """The state of EM on one table of `n_rows` rows.

    In:
        blocks, a list of the `IncompleteRows` of the table's parts;
        total (n,) and scatter (n, n), the sums of x and of x x' with zeros in the gaps;
        extra_noise_shares (n,) and min_noise: each step adds this share of a series' noise, and
            this constant, to its variance.
    In and out: mean (n,) and covariance (n, n), which are the start and then the result.
    """

    cdef list blocks
    cdef Py_ssize_t n, n_rows
    cdef const double[::1] total, extra_noise_shares
    cdef const double[:, ::1] scatter
    cdef double min_noise
    cdef double[::1] mean
    cdef double[:, ::1] covariance, precision
    cdef double[::1] noise, previous_noise  # each series' variance, given all the others

    def __init__(
        self, list blocks not None, Py_ssize_t n_rows, total not None, scatter not None,
        extra_noise_shares not None, double min_noise, mean not None, covariance not None,
    ):
        self.blocks = blocks
        self.n = len(total)
        self.n_rows = n_rows
        require(len(blocks) > 0 and len(mean) == len(extra_noise_shares) == self.n)
        require(scatter.shape == covariance.shape == (self.n, self.n))
        for block in blocks:
            require((<IncompleteRows?>block).n == self.n)
        self.total = total
        self.scatter = scatter
        self.extra_noise_shares = extra_noise_shares
        self.min_noise = min_noise
        self.mean = mean
        self.covariance = covariance
        self.precision = np.empty((self.n, self.n))
        self.noise = np.ones(self.n)
        self.previous_noise = np.empty(self.n)

    def run(self, map_blocks, int max_steps, double floor, double tolerance):
        """Make steps until `has_noise_converged`, and return their number.

        ``map_blocks(function, blocks)`` calls a function on each block, in any threads.
        """
        cdef IncompleteRows first = self.blocks[0]
        cdef bint is_small = len(self.blocks) == 1 and self.n <= MAX_SERIES_WITHOUT_PYTHON
        cdef int n_steps = 0
        cdef double change
        with nogil:
            while n_steps < max_steps:
                self.invert_covariance()
                change = mean_log_change(&self.previous_noise[0], &self.noise[0], self.n, floor)
                if change < tolerance and n_steps >= MIN_EM_STEPS:
                    break

                if is_small:
                    first.sum_expectations(&self.mean[0], &self.precision[0, 0])
                    self.maximise_from(first)
                else:
                    with gil:
                        self.step_through_python(map_blocks)
                n_steps += 1
        return n_steps

    cdef int step_through_python(self, map_blocks) except -1:
        """Make the E step in each block, gather their sums in the first, and make the M step."""
        map_blocks(self.expect_block, self.blocks)
        cdef IncompleteRows first = self.blocks[0]
        cdef IncompleteRows block
        for block in self.blocks[1:]:
            add_scaled(first.totals, 1, block.totals, self.n)
            add_multiple(first.products, splat(1), block.products, self.n * first.n_packs)
        self.maximise_from(first)
        return 0

    def expect_block(self, IncompleteRows block not None):
        """Make the E step in one block."""
        require(block.n == self.n)
        with nogil:
            block.sum_expectations(&self.mean[0], &self.precision[0, 0])

    cdef void maximise_from(self, IncompleteRows sums) noexcept nogil:
        """Make the M step, from the sums that a block holds."""
        cdef const double* products = lanes(sums.products)
        cdef Py_ssize_t stride = sums.n_packs * LANES
        cdef Py_ssize_t i, j
        cdef double scatter
        for i in range(self.n):
            self.mean[i] = (self.total[i] + sums.totals[i]) / self.n_rows
        for i in range(self.n):
            for j in range(self.n):
                scatter = self.scatter[i, j] + (products[i * stride + j] + products[j * stride + i])
                self.covariance[i, j] = scatter / self.n_rows - self.mean[i] * self.mean[j]
            self.covariance[i, i] += self.extra_noise_shares[i] * self.noise[i] + self.min_noise

    cdef void invert_covariance(self) noexcept nogil:
        """Update the precision and the noise, by the Cholesky factor of the covariance."""
        cdef blas_int n = self.n
        cdef blas_int failure
        cdef double* precision = &self.precision[0, 0]
        cdef Py_ssize_t i
        copy_vector(&self.covariance[0, 0], precision, self.n * self.n)
        dpotrf(b"U", &n, precision, &n, &failure)
        dpotri(b"U", &n, precision, &n, &failure)
        mirror_lower(precision, self.n)
        for i in range(self.n):
            self.previous_noise[i] = self.noise[i]
            self.noise[i] = 1 / self.precision[i, i]
