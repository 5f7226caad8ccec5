"""Sine multitaper estimates with a different number of tapers at each frequency.

These are the two steps that the estimator "pspectrum" alternates: estimate the spectrum with the
given numbers of tapers, and choose better numbers from the curvature of that estimate.

Needs: simd/packs.pxi for `pack`, `sum_lanes`, `splat`, `LANES` and `require`.
Used by: the Python of `foreca._spectra`.
"""

from libc.math cimport ceil, fabs

cdef enum:
    FITS_PER_ORIGIN = 256  # local parabolas that share running sums
    N_MOMENTS = 3          # the sums of y, u y and u^2 y, from which a parabola follows

cdef double RADIUS_PER_TAPER = 1.4  # frequencies on each side of a local parabola, for each taper
cdef double BALANCE = 3.428         # about 480^(1/5), at which squared bias and variance balance


cdef class SineTapers:
    """Estimate the spectrum of one series, at the F frequencies from 0 on.

    In: z (4F,), the transform of 2F rows that were padded with as many zeros.

    A sine is two exponentials, so the k-th taper gives p_k = |z[2j + k] - z[2j - k]|^2 at frequency
    j. With parabolic weights 1 - (k - 1)^2 / K^2, the estimate needs the sums of p_k and of
    (k - 1)^2 p_k up to K. They are kept, so a new K costs only the tapers that come or go.
    """

    # These three have two entries for each complex number: its real and its imaginary part.
    cdef const double[::1] forward   # z, from index -F on
    cdef const double[::1] backward  # the same in reverse order
    cdef const double[::1] squares   # (k - 1)^2
    cdef double[:, ::1] sums  # (F, 2): of p_k, and of (k - 1)^2 p_k
    cdef int[::1] n_summed    # (F,): the K up to which those sums go

    def __cinit__(self, z):
        n_freq = len(z) // 4
        require(n_freq > 0 and z.shape == (4 * n_freq,) and z.dtype == complex)
        rotated = np.concatenate([z[-n_freq:], z[:-n_freq]])
        self.forward = rotated.view(float)
        self.backward = rotated[::-1].copy().view(float)
        self.squares = np.repeat(np.arange(n_freq, dtype=float) ** 2, 2)
        self.sums = np.zeros((n_freq, 2))
        self.n_summed = np.zeros(n_freq, np.intc)

    def power(self, const int[::1] counts not None):
        """Return the weighted mean of the p_k at each frequency, (F,).

        In: counts (F,), the numbers of tapers, from 1 to F.
        """
        cdef Py_ssize_t n_freq = self.n_summed.shape[0]
        cdef Py_ssize_t j
        require(counts.shape[0] == n_freq)
        result = np.empty(n_freq)
        cdef double[::1] out = result
        cdef double count, old_sum, weighted_sum, total_weight
        with nogil:
            for j in range(n_freq):
                count = min(max(counts[j], 1), n_freq)
                old_sum = self.sums[j, 0]
                self.update_sums(j, <int>count)
                if self.sums[j, 0] < old_sum / 2:
                    # A peak was subtracted, but its rounding error is left. So sum afresh.
                    self.sums[j, 0] = 0
                    self.sums[j, 1] = 0
                    self.n_summed[j] = 0
                    self.update_sums(j, <int>count)
                weighted_sum = self.sums[j, 0] - self.sums[j, 1] / (count * count)
                total_weight = count - (count - 1) * (2 * count - 1) / (6 * count)
                out[j] = weighted_sum / total_weight
        return result

    cdef void update_sums(self, Py_ssize_t j, int count) noexcept nogil:
        """Add or subtract tapers at frequency j, so that its sums go up to `count`."""
        cdef Py_ssize_t n_freq = self.n_summed.shape[0]
        cdef Py_ssize_t n_kept = min(count, self.n_summed[j])
        cdef Py_ssize_t n_terms = 2 * (max(count, self.n_summed[j]) - n_kept)
        cdef Py_ssize_t i
        if n_terms == 0:
            return
        cdef const double* above = &self.forward[2 * (n_freq + 2 * j + n_kept + 1)]  # z[2j + k]
        cdef const double* below = &self.backward[2 * (3 * n_freq - 2 * j + n_kept)]  # z[2j - k]
        cdef const double* squares = &self.squares[2 * n_kept]

        # Take two packs at a time, or each addition would wait for the last.
        cdef const pack* square_packs = <const pack*>squares
        cdef pack plain_lanes = splat(0)
        cdef pack weighted_lanes = plain_lanes
        cdef pack even, odd
        for i in range(n_terms // (2 * LANES)):
            even = (<const pack*>above)[2 * i] - (<const pack*>below)[2 * i]
            odd = (<const pack*>above)[2 * i + 1] - (<const pack*>below)[2 * i + 1]
            even = even * even
            odd = odd * odd
            plain_lanes += even + odd
            weighted_lanes += even * square_packs[2 * i] + odd * square_packs[2 * i + 1]

        cdef double plain = sum_lanes(plain_lanes)
        cdef double weighted = sum_lanes(weighted_lanes)
        cdef double term
        for i in range(n_terms - n_terms % (2 * LANES), n_terms):
            term = (above[i] - below[i]) * (above[i] - below[i])
            plain += term
            weighted += term * squares[i]

        self.sums[j, 0] += plain if count > n_kept else -plain
        self.sums[j, 1] += weighted if count > n_kept else -weighted
        self.n_summed[j] = count


def choose_taper_counts(
    const double[::1] log_power not None, const int[::1] counts not None, int max_count
):
    """Return the number of tapers that the curvature of the spectrum S allows at each frequency.

    That number is BALANCE / |S'' / S|^(2/5). Here S'' / S = (log S)'' + (log S)'^2 comes from a
    local parabola, fitted to log S, which is mirrored at both ends. Neighbours may differ by one
    taper at most, so that no frequency's tapers reach over a peak.

    In: log_power (F,), which was estimated with counts (F,). Returns (F,), from 1 to `max_count`.
    """
    cdef Py_ssize_t n_freq = counts.shape[0]
    cdef Py_ssize_t block, first, last, margin, j
    require(log_power.shape[0] == n_freq > 1 and max_count > 0)
    result = np.empty(n_freq, np.intc)
    cdef int[::1] new_counts = result
    cdef int[::1] radius = np.empty(n_freq, np.intc)
    # A block has two margins of up to (F + 1) / 2 each, and a first row of zeros.
    cdef double[:, ::1] sums = np.zeros((n_freq + 3 + FITS_PER_ORIGIN, N_MOMENTS))
    cdef double curvature
    cdef int count = max_count
    with nogil:
        # The parabolas come from running sums, about an origin so near that these keep precision.
        for block in range((n_freq + FITS_PER_ORIGIN - 1) // FITS_PER_ORIGIN):
            first = block * FITS_PER_ORIGIN
            last = min(first + FITS_PER_ORIGIN, n_freq)
            margin = 0
            for j in range(first, last):
                radius[j] = <int>ceil(min(RADIUS_PER_TAPER * max(counts[j], 1), n_freq / 2.0))
                margin = max(margin, radius[j])
            running_moments(&log_power[0], n_freq, first, margin, last + margin, &sums[0, 0])

            for j in range(first, last):
                curvature = relative_curvature(&sums[j - first + margin, 0], j - first, radius[j])
                count = min(count + 1, max_count)
                while count > 1 and is_too_many_tapers(count, curvature):
                    count -= 1
                new_counts[j] = count

        # The loop above limits each rise to one taper. This one limits each fall.
        for j in range(n_freq - 2, -1, -1):
            new_counts[j] = min(new_counts[j], new_counts[j + 1] + 1)
    return result


cdef inline bint is_too_many_tapers(int count, double curvature) noexcept nogil:
    """Return whether BALANCE / curvature^(2/5) rounds to less than `count`, without a root."""
    return fifth_power(count - 0.5) * curvature * curvature > fifth_power(BALANCE)


cdef inline double fifth_power(double x) noexcept nogil:
    """Return x^5."""
    return (x * x) * (x * x) * x


cdef void running_moments(
    const double* y, Py_ssize_t n, Py_ssize_t origin, Py_ssize_t margin, Py_ssize_t stop,
    double* sums,
) noexcept nogil:
    """Compute the running sums of y, u y and u^2 y, where u is the index less the origin.

    The index runs from origin - margin up to `stop`. Beyond its ends y is mirrored, and it is
    measured from its value at the origin.
    In: y (n,). Out: row i of sums (any, 3) sums the first i terms. Row 0 is left as it is.
    """
    cdef double sum0 = 0
    cdef double sum1 = 0
    cdef double sum2 = 0
    cdef double term
    cdef Py_ssize_t u, index
    for u in range(-margin, stop - origin):
        index = origin + u
        if index < 0:
            index = -index
        if index >= n:
            index = 2 * (n - 1) - index
        term = y[index] - y[origin]
        sum0 += term
        sum1 += u * term
        sum2 += <double>u * u * term
        sums += N_MOMENTS
        sums[0] = sum0
        sums[1] = sum1
        sums[2] = sum2


cdef double relative_curvature(const double* sums, double u, Py_ssize_t radius) noexcept nogil:
    """Return |y'' + y'^2| at u, for the least-squares parabola within `radius` of u.

    In: sums, which points to the row of `running_moments` that sums the terms before u.
    """
    cdef const double* low = sums - N_MOMENTS * radius
    cdef const double* high = sums + N_MOMENTS * (radius + 1)
    cdef double size = 2 * radius + 1
    cdef double variance = (size * size - 1) / 12  # of `size` consecutive integers

    # The moments within the window, moved from the origin to its middle.
    cdef double moment0 = high[0] - low[0]
    cdef double moment1 = high[1] - low[1] - u * moment0
    cdef double moment2 = high[2] - low[2] - u * (2 * moment1 + u * moment0)

    cdef double slope = moment1 / (size * variance)
    cdef double second_derivative = (
        30 * (moment2 - variance * moment0) / (size * variance * (size * size - 4))
    )
    return fabs(second_derivative + slope * slope)
