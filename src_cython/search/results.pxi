"""The arrays in which an extraction returns its results.

Needs: simd/packs.pxi for `Scratch`; modules/common.pxd for `SearchSettings`; hot_loops/entropy.pxi
for `entropy`.
Used by: search/extraction.pxi.
"""

from libc.math cimport NAN, log


cdef class ExtractionResults:
    """Hold the results for each problem of a stack, with its components in the order found.

    In: white_power, the sum over the frequencies that white noise of unit variance would give, or
    0 if every `visible_share` is to be 1.
    """

    cdef SearchSettings settings
    cdef Scratch memory
    cdef double* work  # (2 F,), scratch memory
    cdef double white_power
    cdef Py_ssize_t n_freq
    cdef Py_ssize_t evaluations  # of the objective, in all the searches

    cdef double[:, :, ::1] directions    # (problems, n_comp, n): combinations of unit variance
    cdef double[:, :, ::1] power         # (problems, n_comp, F): their spectra
    cdef double[:, ::1] candidate_omega  # (problems, n_candidates)

    # Each of these is (problems, n_comp).
    cdef double[:, ::1] omega          # in percent
    cdef double[:, ::1] h              # the entropy without the prior, over that of white noise
    cdef double[:, ::1] visible_share  # the sum of `power`, over `white_power`
    cdef Py_ssize_t[:, ::1] iterations
    cdef unsigned char[:, ::1] converged

    def __init__(
        self, SearchSettings settings not None, n_problems, n_comp, n, n_candidates, white_power
    ):
        self.settings = settings
        self.white_power = white_power
        self.n_freq = settings.floor.shape[0]
        self.memory = Scratch()
        self.work = self.memory.empty_reals(2 * self.n_freq)
        shape = (n_problems, n_comp)
        self.directions = np.empty((*shape, n))
        self.power = np.empty((*shape, self.n_freq))
        self.omega = np.empty(shape)
        self.h = np.empty(shape)
        self.visible_share = np.empty(shape)
        self.iterations = np.zeros(shape, np.intp)
        self.converged = np.zeros(shape, np.bool_)
        self.candidate_omega = np.empty((n_problems, n_candidates))

    cdef tuple as_arrays(self):
        """Return the results as NumPy arrays, in the order of the fields of `SearchResult`."""
        return (
            self.directions.base,
            self.power.base,
            self.omega.base,
            self.h.base,
            self.iterations.base,
            self.converged.base,
            self.visible_share.base,
            self.candidate_omega.base,
            self.evaluations,
        )

    cdef void set_spectrum(
        self, Py_ssize_t problem, Py_ssize_t component, const double* spectrum, double variance
    ) noexcept nogil:
        """Store the spectrum of a component, and the Omega and the entropy that follow from it.

        In: spectrum (F,), which sums to 1; variance, which the component has at that scale.
        """
        cdef Py_ssize_t n_freq = self.n_freq
        cdef Py_ssize_t j
        cdef const double* floor = &self.settings.floor[0]
        for j in range(n_freq):
            self.power[problem, component, j] = spectrum[j] * (1 / variance)
        self.visible_share[problem, component] = 1
        if self.white_power > 0:
            self.visible_share[problem, component] = 1 / (variance * self.white_power)

        cdef double gain = -entropy(spectrum, n_freq, self.settings.slope, floor, self.work)
        gain /= n_freq
        cdef double gain_without_prior = -entropy(spectrum, n_freq, n_freq, NULL, self.work)
        gain_without_prior /= n_freq
        self.omega[problem, component] = self.gain_to_omega(gain)
        self.h[problem, component] = 1 - self.gain_to_omega(gain_without_prior) / 100

    cdef double gain_to_omega(self, double gain) noexcept nogil:
        """Return the Omega, in percent, that a gain stands for. A negative gain gives zero."""
        return 0 if gain < 0 else gain * 100 / log(2 * self.n_freq)

    cdef int mark_failed(self, Py_ssize_t problem) noexcept nogil:
        """Set the results of a problem to NaN."""
        self.directions[problem, :, :] = NAN
        self.power[problem, :, :] = NAN
        self.omega[problem, :] = NAN
        self.h[problem, :] = NAN
        self.visible_share[problem, :] = NAN
        self.candidate_omega[problem, :] = NAN
        return 0
