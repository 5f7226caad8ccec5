"""The gain of single series, and of copies of them with random signs: one copy to a lane.

A short Welch segment is transformed by a matrix product, which serves all lanes at once and, at
these lengths, is no slower than an FFT.
"""

cdef enum:
    ROWS = 8  # at a time, so that no multiply-add waits for the one before it


cdef class SignFlips:
    """For series of T rows that share their Welch segments.

    In: transform (2 B, L), whose rows 2j and 2j + 1 give the real and the imaginary part of a
    windowed segment at frequency j; weights (B,) of those frequencies, which sum to 1;
    starts (segments,), the first row of each segment; and shares (T,), each row's in the mean.
    """

    cdef const real[:, ::1] transform
    cdef const real[::1] weights, shares
    cdef const Py_ssize_t[::1] starts
    cdef Py_ssize_t n_rows, work
    cdef Scratch memory
    cdef pack* copies  # (T,)
    cdef pack* parts   # (2 B,), of one segment
    cdef pack* power   # (B,)

    def __cinit__(
        self, const real[:, ::1] transform not None, const real[::1] weights not None,
        const Py_ssize_t[::1] starts not None, const real[::1] shares not None,
    ):
        cdef Py_ssize_t n_rows = shares.shape[0]
        require(transform.shape[0] == 2 * weights.shape[0] > 0 and transform.shape[1] > 0)
        require(starts.shape[0] > 0 and 0 <= np.min(starts))
        require(np.max(starts) + transform.shape[1] <= n_rows)
        self.transform, self.weights, self.starts, self.n_rows = transform, weights, starts, n_rows
        self.shares = shares
        self.memory = Scratch()
        self.copies = self.memory.packs(n_rows)
        self.parts = self.memory.packs(2 * weights.shape[0])
        self.power = self.memory.packs(weights.shape[0])

    cdef int evaluate(self, pack* gain) except -1 nogil:
        """In: `copies`, which are centred here. Out: gain, one pack; NaN for a constant lane."""
        cdef Py_ssize_t n_bins = self.weights.shape[0], length = self.transform.shape[1], t, k, j
        cdef pack mean, level = splat(0), q
        cdef pack* parts = self.parts
        # 1. Centre each lane.
        mean = combine(&self.shares[0], self.copies, self.n_rows)
        for t in range(self.n_rows):
            self.copies[t] -= mean
        # 2. Sum the power over the segments.
        clear(self.power, n_bins)
        for k in range(self.starts.shape[0]):
            self.transform_segment(self.copies + self.starts[k])
            for j in range(n_bins):
                self.power[j] += parts[2 * j] * parts[2 * j] + parts[2 * j + 1] * parts[2 * j + 1]
        # 3. Scale it to a mean of 1, as q, and take the mean of q log q.
        for j in range(n_bins):
            level += splat(self.weights[j]) * self.power[j]
        gain[0] = splat(0)
        for j in range(n_bins):
            q = self.power[j] / level
            gain[0] += splat(self.weights[j]) * q * pack_log(q)
        return check_interrupt(&self.work, self.starts.shape[0] * n_bins * length)

    cdef void transform_segment(self, const pack* x) noexcept nogil:
        """In: x (L,) packs. Out: `parts`."""
        cdef Py_ssize_t n_parts = self.transform.shape[0], length = self.transform.shape[1], k
        for k in range(n_parts // ROWS):
            multiply_rows(&self.transform[k * ROWS, 0], length, x, self.parts + k * ROWS)
        for k in range(n_parts - n_parts % ROWS, n_parts):
            self.parts[k] = combine(&self.transform[k, 0], x, length)

    def gains(self, const real[:, ::1] series not None):
        """In: series (count, T). Returns the gain of each, (count,)."""
        cdef Py_ssize_t count = series.shape[0], batch, k
        require(series.shape[1] == self.n_rows)
        result = np.empty(count, REAL)
        cdef real[::1] out = result
        cdef pack gain
        cdef int lane
        with nogil:
            for batch in range((count + LANES - 1) // LANES):
                for lane in range(LANES):
                    k = min(batch * LANES + lane, count - 1)
                    write_lane(self.copies, lane, &series[k, 0], self.n_rows)
                self.evaluate(&gain)
                for lane in range(min(LANES, count - batch * LANES)):
                    out[batch * LANES + lane] = lanes(&gain)[lane]
        return result

    def p_values(
        self, const real[:, ::1] series not None, const real[::1] to_reach not None,
        const signed char[:, ::1] signs not None, Py_ssize_t n_surrogates, Py_ssize_t enough,
    ):
        """(1 + the surrogates that reach a series' gain) / (1 + the surrogates that were tried).

        In: series (count, T), centred; to_reach (count,), their gains; signs of +1 and -1, with
        T rows or more and a column for each surrogate, and then MAX_LANES columns to spare.
        Returns (count,). A series stops at the surrogate that makes `enough` reach it, which
        leaves its p-value valid (Besag and Clifford 1991) and the same for any number of lanes.
        """
        cdef Py_ssize_t count = series.shape[0], i, t, tried, reached
        require(series.shape[1] == self.n_rows <= signs.shape[0] and to_reach.shape[0] == count)
        require(0 <= n_surrogates <= signs.shape[1] - MAX_LANES)
        result = np.empty(count)
        cdef double[::1] out = result
        cdef const signed char* row
        cdef pack gain, flips = splat(0)
        cdef int lane
        with nogil:
            for i in range(count):
                tried = reached = 0
                while tried < n_surrogates and reached < enough:
                    for t in range(self.n_rows):
                        row = &signs[t, tried]
                        for lane in range(LANES):
                            lanes(&flips)[lane] = row[lane]
                        self.copies[t] = flips * splat(series[i, t])
                    self.evaluate(&gain)
                    for lane in range(LANES):
                        if tried < n_surrogates and reached < enough:
                            tried += 1
                            reached += not lanes(&gain)[lane] < to_reach[i]
                out[i] = (1.0 + reached) / (1 + tried)
        return result


cdef inline void multiply_rows(
    const real* rows, Py_ssize_t width, const pack* x, pack* y
) noexcept nogil:
    """In: rows (ROWS, width); x (width,) packs. Out: y = rows x, (ROWS,) packs."""
    cdef pack[ROWS] sums
    cdef Py_ssize_t r, c
    clear(sums, ROWS)
    for c in range(width):
        for r in range(ROWS):
            sums[r] += splat(rows[r * width + c]) * x[c]
    for r in range(ROWS):
        y[r] = sums[r]
