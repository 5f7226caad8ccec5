"""The sign-flip test: the gain of single series, and of surrogates of them with random signs.

Each lane holds another series or surrogate. A short Welch segment is transformed by a matrix
product, which serves all lanes at once and, at these lengths, is no slower than an FFT.

Needs: simd/packs.pxi for `require`, `Scratch`, `MAX_LANES` and `pack` with its operations;
simd/logarithm.pxi for `pack_log`; modules/common.pxd for `check_interrupt`.
Used by: the Python of `foreca._measures`.
"""

cdef enum:
    INTERLEAVED_ROWS = 8  # of the transform, so that no multiply-add waits for the one before it


cdef class SignFlips:
    """Compute gains and p-values for series of T rows that share their Welch segments.

    In:
        transform (2 F, L), whose rows 2j and 2j + 1 give the real and the imaginary part of a
            windowed segment of L rows at frequency j;
        weights (F,) of those frequencies, which sum to 1;
        starts (segments,), the first row of each segment;
        mean_weights (T,), the weight of each row in the mean that is subtracted.
    """

    cdef const real[:, ::1] transform
    cdef const real[::1] weights, mean_weights
    cdef const Py_ssize_t[::1] starts
    cdef Py_ssize_t n_rows, work_since_signal_check
    cdef Scratch memory
    cdef pack* batch  # (T,): the series that are evaluated together
    cdef pack* parts  # (2 F,): the real and imaginary parts of the transform of one segment
    cdef pack* power  # (F,)

    def __cinit__(
        self, const real[:, ::1] transform not None, const real[::1] weights not None,
        const Py_ssize_t[::1] starts not None, const real[::1] mean_weights not None,
    ):
        cdef Py_ssize_t n_rows = mean_weights.shape[0]
        require(transform.shape[0] == 2 * weights.shape[0] > 0 and transform.shape[1] > 0)
        require(starts.shape[0] > 0 and 0 <= np.min(starts))
        require(np.max(starts) + transform.shape[1] <= n_rows)
        self.transform = transform
        self.weights = weights
        self.starts = starts
        self.n_rows = n_rows
        self.mean_weights = mean_weights
        self.memory = Scratch()
        self.batch = self.memory.zero_packs(n_rows)
        self.parts = self.memory.zero_packs(2 * weights.shape[0])
        self.power = self.memory.zero_packs(weights.shape[0])

    cdef int evaluate_batch(self, pack* gain) except -1 nogil:
        """Compute the gain of the series in each lane of `batch`, which is centred in place.

        Out: gain, one pack, with NaN for a constant series.
        """
        cdef Py_ssize_t n_freq = self.weights.shape[0]
        cdef Py_ssize_t segment_length = self.transform.shape[1]
        cdef Py_ssize_t t, segment, j
        cdef pack* parts = self.parts

        # 1. Centre each lane.
        cdef pack mean = dot_plain(&self.mean_weights[0], self.batch, self.n_rows)
        for t in range(self.n_rows):
            self.batch[t] -= mean

        # 2. Sum the power over the segments.
        clear(self.power, n_freq)
        for segment in range(self.starts.shape[0]):
            self.transform_segment(self.batch + self.starts[segment])
            for j in range(n_freq):
                self.power[j] += parts[2 * j] * parts[2 * j] + parts[2 * j + 1] * parts[2 * j + 1]

        # 3. Scale it to a mean of 1, as q, and take the mean of q log q.
        cdef pack mean_power = splat(0)
        cdef pack q
        for j in range(n_freq):
            mean_power += splat(self.weights[j]) * self.power[j]
        gain[0] = splat(0)
        for j in range(n_freq):
            q = self.power[j] / mean_power
            gain[0] += splat(self.weights[j]) * q * pack_log(q)

        cdef Py_ssize_t work = self.starts.shape[0] * n_freq * segment_length
        return check_interrupt(&self.work_since_signal_check, work)

    cdef void transform_segment(self, const pack* segment) noexcept nogil:
        """Multiply a segment by the transform. In: segment (L,) packs. Out: `parts`."""
        cdef Py_ssize_t n_parts = self.transform.shape[0]
        cdef Py_ssize_t length = self.transform.shape[1]
        cdef Py_ssize_t block, row
        for block in range(n_parts // INTERLEAVED_ROWS):
            row = block * INTERLEAVED_ROWS
            multiply_rows(&self.transform[row, 0], length, segment, self.parts + row)
        for row in range(n_parts - n_parts % INTERLEAVED_ROWS, n_parts):
            self.parts[row] = dot_plain(&self.transform[row, 0], segment, length)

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


cdef inline void multiply_rows(
    const real* rows, Py_ssize_t width, const pack* x, pack* out
) noexcept nogil:
    """Multiply a few rows of a plain matrix by the vector in each lane.

    In: rows (INTERLEAVED_ROWS, width); x (width,) packs. Out: `out` (INTERLEAVED_ROWS,) packs.
    """
    cdef pack[INTERLEAVED_ROWS] sums
    cdef Py_ssize_t row, column
    clear(sums, INTERLEAVED_ROWS)
    for column in range(width):
        for row in range(INTERLEAVED_ROWS):
            sums[row] += splat(rows[row * width + column]) * x[column]
    for row in range(INTERLEAVED_ROWS):
        out[row] = sums[row]
