"""Sine multitaper estimates with a different number of tapers at each frequency."""

from libc.math cimport ceil

cdef enum:
    FITS_PER_ORIGIN = 256

cdef double WINDOW = 1.4     # frequencies on each side of a local parabola, for each taper
cdef double BALANCE = 3.428  # about 480^(1/5), at which squared bias and variance balance


cdef class SineTapers:
    """The estimates of one series, at the F frequencies from 0 on.

    In: z (4F,), the transform of 2F rows that were padded with as many zeros.

    A sine is two exponentials, so the k-th taper gives p_k = |z[2j + k] - z[2j - k]|^2 at frequency
    j. With parabolic weights 1 - (k - 1)^2 / K^2, the estimate needs the sums of p_k and of
    (k - 1)^2 p_k up to K. They are kept, so a new K costs only the tapers that come or go.
    """

    # Real and imaginary parts in turn: z from -F on, the same backwards, and (k - 1)^2 for each.
    cdef const double[::1] forward, backward, squares
    cdef double[:, ::1] sums
    cdef int[::1] summed

    def __cinit__(self, z):
        n_freq = len(z) // 4
        require(n_freq > 0 and z.shape == (4 * n_freq,) and z.dtype == complex)
        around = np.concatenate([z[-n_freq:], z[:-n_freq]])
        self.forward, self.backward = around.view(float), around[::-1].copy().view(float)
        self.squares = np.repeat(np.arange(n_freq, dtype=float) ** 2, 2)
        self.sums, self.summed = np.zeros((n_freq, 2)), np.zeros(n_freq, np.intc)

    def power(self, const int[::1] counts not None):
        """In: counts (F,) of tapers, from 1 to F. Returns the weighted mean of the p_k, (F,)."""
        cdef Py_ssize_t n_freq = self.summed.shape[0], j
        require(counts.shape[0] == n_freq)
        result = np.empty(n_freq)
        cdef double[::1] out = result
        cdef double count, before
        with nogil:
            for j in range(n_freq):
                count, before = min(max(counts[j], 1), n_freq), self.sums[j, 0]
                self.sum_up_to(j, <int>count)
                if self.sums[j, 0] < before / 2:  # a peak was taken away, but not its rounding
                    self.sums[j, 0] = self.sums[j, 1] = self.summed[j] = 0
                    self.sum_up_to(j, <int>count)
                out[j] = (self.sums[j, 0] - self.sums[j, 1] / (count * count)) / (
                    count - (count - 1) * (2 * count - 1) / (6 * count)
                )
        return result

    cdef void sum_up_to(self, Py_ssize_t j, int count) noexcept nogil:
        cdef Py_ssize_t n_freq = self.summed.shape[0], done = min(count, self.summed[j]), i
        cdef Py_ssize_t n = 2 * (max(count, self.summed[j]) - done)
        if n == 0:
            return
        cdef const double* above = &self.forward[2 * (n_freq + 2 * j + done + 1)]
        cdef const double* below = &self.backward[2 * (3 * n_freq - 2 * j + done)]
        cdef const double* squares = &self.squares[2 * done]
        cdef pack p, q, plain = splat(0), weighted = plain
        for i in range(n // (2 * LANES)):  # two at a time, or each addition waits for the last
            p = (<const pack*>above)[2 * i] - (<const pack*>below)[2 * i]
            q = (<const pack*>above)[2 * i + 1] - (<const pack*>below)[2 * i + 1]
            p, q = p * p, q * q
            plain += p + q
            weighted += p * (<const pack*>squares)[2 * i] + q * (<const pack*>squares)[2 * i + 1]
        cdef double first = sum_lanes(plain), second = sum_lanes(weighted), term
        for i in range(n - n % (2 * LANES), n):
            term = (above[i] - below[i]) * (above[i] - below[i])
            first, second = first + term, second + term * squares[i]
        self.sums[j, 0] += first if count > done else -first
        self.sums[j, 1] += second if count > done else -second
        self.summed[j] = count


def better_counts(const double[::1] log_power not None, const int[::1] counts not None, int most):
    """The tapers that the curvature at each frequency allows: BALANCE / |S'' / S|^(2/5).

    In: log_power (F,), estimated with counts (F,). Returns (F,), from 1 to `most`.
    S'' / S = (log S)'' + (log S)'^2, from a parabola fitted to log S, mirrored at both ends.
    """
    cdef Py_ssize_t n_freq = counts.shape[0], block, first, last, margin, j
    require(log_power.shape[0] == n_freq > 1 and most > 0)
    result = np.empty(n_freq, np.intc)
    cdef int[::1] wanted = result, reach = np.empty(n_freq, np.intc)
    cdef double[:, ::1] sums = np.zeros((n_freq + 3 + FITS_PER_ORIGIN, 3))
    cdef double bend
    cdef int count = most
    with nogil:
        # Neighbours may differ by one taper at most, so that no band reaches over a peak.
        # The parabolas come from running sums, about an origin so near that these keep precision.
        for block in range((n_freq + FITS_PER_ORIGIN - 1) // FITS_PER_ORIGIN):
            first, margin = block * FITS_PER_ORIGIN, 0
            last = min(first + FITS_PER_ORIGIN, n_freq)
            for j in range(first, last):
                reach[j] = <int>ceil(min(WINDOW * max(counts[j], 1), n_freq / 2.0))
                margin = max(margin, reach[j])
            fill_moments(&log_power[0], n_freq, first, margin, last + margin, &sums[0, 0])
            for j in range(first, last):
                bend = relative_bend(&sums[j - first + margin, 0], j - first, reach[j])
                count = min(count + 1, most)
                while count > 1 and fifth_power(count - 0.5) * bend * bend > fifth_power(BALANCE):
                    count -= 1
                wanted[j] = count
        for j in range(n_freq - 2, -1, -1):
            wanted[j] = min(wanted[j], wanted[j + 1] + 1)
    return result


cdef inline double fifth_power(double x) noexcept nogil:
    return (x * x) * (x * x) * x


cdef void fill_moments(
    const double* y, Py_ssize_t n, Py_ssize_t origin, Py_ssize_t margin, Py_ssize_t stop,
    double* sums,
) noexcept nogil:
    """In: y (n,). Out: row i of `sums` holds the sums of y, u y and u^2 y over the i places from
    origin - margin on, where u is the place less the origin. Row 0 is left as it is.
    """
    cdef double term, s0 = 0, s1 = 0, s2 = 0
    cdef Py_ssize_t u, place
    for u in range(-margin, stop - origin):
        place = origin + u if origin + u >= 0 else -(origin + u)
        term = y[place if place < n else 2 * (n - 1) - place] - y[origin]
        s0, s1, s2 = s0 + term, s1 + u * term, s2 + <double>u * u * term
        sums += 3
        sums[0], sums[1], sums[2] = s0, s1, s2


cdef double relative_bend(const double* sums, double u, Py_ssize_t reach) noexcept nogil:
    """|y'' + y'^2| of the least-squares parabola within `reach` of u, whose row is `sums`."""
    cdef const double* low = sums - 3 * reach
    cdef const double* high = sums + 3 * (reach + 1)
    cdef double size = 2 * reach + 1, spread = (size * size - 1) / 12, m0 = high[0] - low[0]
    cdef double m1 = high[1] - low[1] - u * m0
    cdef double m2 = high[2] - low[2] - u * (2 * m1 + u * m0)
    cdef double slope = m1 / (size * spread)
    cdef double bend = 30 * (m2 - spread * m0) / (size * spread * (size * size - 4))
    return fabs(bend + slope * slope)
