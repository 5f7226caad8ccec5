"""What an extraction has found, for each of its problems."""

from libc.math cimport NAN, log


cdef class Findings:
    """In: the number of problems, of components, of series and of tries."""

    cdef Settings settings
    cdef Scratch memory
    cdef double* work
    cdef Py_ssize_t n_freq, evaluations
    cdef double[:, :, ::1] directions, power
    cdef double[:, ::1] omega, h, total, tried
    cdef Py_ssize_t[:, ::1] iterations
    cdef unsigned char[:, ::1] converged

    def __init__(self, Settings settings not None, count, n_comp, n, n_tries):
        self.settings, self.n_freq, self.memory = settings, settings.floor.shape[0], Scratch()
        self.work = self.memory.unset_reals(2 * self.n_freq)
        shape = count, n_comp
        self.directions, self.power = np.empty((*shape, n)), np.empty((*shape, self.n_freq))
        self.omega, self.h, self.total = np.empty(shape), np.empty(shape), np.empty(shape)
        self.iterations, self.converged = np.zeros(shape, np.intp), np.zeros(shape, np.bool_)
        self.tried = np.empty((count, n_tries))

    cdef tuple as_arrays(self):
        """As `Found` has them, in foreca/_search/extraction.py, but with the total power of each
        component in place of the share that is seen.
        """
        return (
            self.directions.base, self.power.base, self.omega.base, self.h.base,
            self.iterations.base, self.converged.base, self.total.base, self.tried.base,
            self.evaluations,
        )

    cdef void set_spectrum(
        self, Py_ssize_t problem, Py_ssize_t k, const double* spectrum, double variance
    ) noexcept nogil:
        """In: that of component k, (F,), which sums to 1; and the variance that it then has."""
        cdef Py_ssize_t n = self.n_freq, j
        cdef const double* floor = &self.settings.floor[0]
        for j in range(n):
            self.power[problem, k, j] = spectrum[j] / variance
        self.total[problem, k] = 1 / variance
        cdef double gain = -entropy(spectrum, n, self.settings.slope, floor, self.work) / n
        cdef double without_prior = -entropy(spectrum, n, n, NULL, self.work) / n
        self.omega[problem, k] = self.omega_of(gain)
        self.h[problem, k] = 1 - self.omega_of(without_prior) / 100

    cdef double omega_of(self, double gain) noexcept nogil:
        return 0 if gain < 0 else gain * 100 / log(2 * self.n_freq)

    cdef int give_up(self, Py_ssize_t problem) noexcept nogil:
        self.directions[problem, :, :] = NAN
        self.power[problem, :, :] = NAN
        self.omega[problem, :] = NAN
        self.h[problem, :] = NAN
        self.total[problem, :] = NAN
        self.tried[problem, :] = NAN
        return 0
