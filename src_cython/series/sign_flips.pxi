"""The sign-flip test: the gain of single series, and of surrogates of them with random signs.

Each lane holds another series or surrogate.

Needs: simd/packs.pxi for `require`, `Scratch`, `MAX_LANES` and `pack` with its operations;
simd/logarithm.pxi for `pack_log`; modules/common.pxd for `check_interrupt`; spectra/fft.pxi.
Used by: the Python of `foreca._measures`.
"""

cdef enum:
    WORK_PER_ROW = 64  # of a batch, roughly, in the unit of `check_interrupt`


cdef class SignFlips:
    """Compute gains and p-values for series of T rows that share their Welch segments.

    In:
        window (L,), of even length;
        roots (L,), the powers of exp(-2 pi i / L);
        weights (F,) of the F = L / 2 + 1 frequencies from 0 to one half, which sum to 1;
        starts (segments,), the first row of each segment;
        mean_weights (T,), the weight of each row in the mean that is subtracted.
    """

    cdef const double complex[::1] roots
    cdef const real[::1] window, weights, mean_weights
    cdef const Py_ssize_t[::1] starts
    cdef Py_ssize_t n_rows, work_since_signal_check
    cdef Scratch memory
    cdef pack* batch  # (T,): the series that are evaluated together
    cdef pack* work   # (2 L,): one windowed segment, and scratch memory for its transform
    cdef pack* power  # (F,)

    def __cinit__(
        self, const real[::1] window not None, const double complex[::1] roots not None,
        const real[::1] weights not None, starts, const real[::1] mean_weights not None,
    ):
        cdef Py_ssize_t n_rows = mean_weights.shape[0]
        cdef Py_ssize_t length = window.shape[0]
        require(length == roots.shape[0] == 2 * (weights.shape[0] - 1) > 0)
        require(starts.shape[0] > 0 and 0 <= np.min(starts) and np.max(starts) + length <= n_rows)
        self.window = window
        self.roots = roots
        self.weights = weights
        self.starts = as_indices(starts)
        self.n_rows = n_rows
        self.mean_weights = mean_weights
        self.memory = Scratch()
        self.batch = self.memory.zero_packs(n_rows)
        self.work = self.memory.zero_packs(2 * length)
        self.power = self.memory.zero_packs(weights.shape[0])

    cdef int evaluate_batch(self, pack* gain) except -1 nogil:
        """Compute the gain of the series in each lane of `batch`, which is centred in place.

        Out: gain, one pack, with NaN for a constant series.
        """
        cdef Py_ssize_t n_freq = self.weights.shape[0]
        cdef Py_ssize_t t, segment, j

        # 1. Centre each lane.
        cdef pack mean = dot_plain(&self.mean_weights[0], self.batch, self.n_rows)
        for t in range(self.n_rows):
            self.batch[t] -= mean

        # 2. Sum the power over the segments.
        clear(self.power, n_freq)
        for segment in range(self.starts.shape[0]):
            self.add_power(self.batch + self.starts[segment])

        # 3. Scale it to a mean of 1, as q, and take the mean of q log q.
        cdef pack mean_power = splat(0)
        cdef pack q
        for j in range(n_freq):
            mean_power += splat(self.weights[j]) * self.power[j]
        gain[0] = splat(0)
        for j in range(n_freq):
            q = self.power[j] / mean_power
            gain[0] += splat(self.weights[j]) * q * pack_log(q)

        return check_interrupt(&self.work_since_signal_check, WORK_PER_ROW * self.n_rows)

    cdef void add_power(self, const pack* segment) noexcept nogil:
        """Add the squared transform of a windowed segment to `power`. In: segment (L,) packs."""
        cdef Roots roots = Roots(<const double*>&self.roots[0], 2)
        cdef Py_ssize_t half = self.window.shape[0] // 2
        cdef Py_ssize_t t, j
        cdef ComplexPack value
        for t in range(2 * half):
            self.work[t] = segment[t] * splat(self.window[t])

        # Taken two at a time, the real values are a complex sequence of half the length.
        cdef ComplexPack* z = <ComplexPack*>self.work
        z = fourier_transform(z, z + half, half, every_nth_root(roots, 2))
        for j in range(half + 1):
            value = untangle(z, half, j, roots)
            self.power[j] += value.re * value.re + value.im * value.im

    def gains(self, const real[:, ::1] series not None):
        """Return the gain of each series, (count,). In: series (count, T)."""
        cdef Py_ssize_t count = series.shape[0]
        cdef Py_ssize_t block, first, index
        require(series.shape[1] == self.n_rows)
        result = np.empty(count, REAL)
        cdef real[::1] out = result
        cdef pack gain
        cdef int lane
        with nogil:
            for block in range((count + LANES - 1) // LANES):
                first = block * LANES
                for lane in range(LANES):
                    index = min(first + lane, count - 1)  # spare lanes repeat the last series
                    write_lane(self.batch, lane, &series[index, 0], self.n_rows)
                self.evaluate_batch(&gain)
                for lane in range(min(LANES, count - first)):
                    out[first + lane] = lanes(&gain)[lane]
        return result

    def p_values(
        self, const real[:, ::1] series not None, const real[::1] observed_gains not None,
        const signed char[:, ::1] signs not None, Py_ssize_t n_surrogates, Py_ssize_t max_reached,
    ):
        """Return the p-value of each series, (count,).

        It is (1 + the surrogates that reach its gain) / (1 + the surrogates that were drawn).
        A series stops as soon as `max_reached` surrogates have reached its gain. That leaves its
        p-value valid (Besag and Clifford 1991), and the same for any number of lanes.

        In:
            series (count, T), centred;
            observed_gains (count,);
            signs of +1 and -1, with T rows or more and a column for each surrogate, and then
                MAX_LANES columns to spare.
        """
        cdef Py_ssize_t count = series.shape[0]
        cdef Py_ssize_t index, t, n_drawn, n_reached
        require(series.shape[1] == self.n_rows <= signs.shape[0])
        require(observed_gains.shape[0] == count)
        require(0 <= n_surrogates <= signs.shape[1] - MAX_LANES)
        result = np.empty(count)
        cdef double[::1] out = result
        cdef const signed char* row_signs
        cdef pack flips = splat(0)
        cdef pack gain
        cdef int lane
        with nogil:
            for index in range(count):
                n_drawn = 0
                n_reached = 0
                while n_drawn < n_surrogates and n_reached < max_reached:
                    for t in range(self.n_rows):
                        row_signs = &signs[t, n_drawn]
                        for lane in range(LANES):
                            lanes(&flips)[lane] = row_signs[lane]
                        self.batch[t] = flips * splat(series[index, t])
                    self.evaluate_batch(&gain)
                    for lane in range(LANES):
                        if n_drawn < n_surrogates and n_reached < max_reached:
                            n_drawn += 1
                            # Written with `not`, so that a NaN counts as having reached it.
                            n_reached += not lanes(&gain)[lane] < observed_gains[index]
                out[index] = (1.0 + n_reached) / (1 + n_drawn)
        return result
