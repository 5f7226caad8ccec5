"""The Fourier transforms of Welch's segments, read straight from a table.

Each pair of a segment and a series is a *sequence*. They are numbered with the series running
fastest, and transformed LANES at a time. So most packs hold neighbouring series of one segment,
which lie side by side in a C-ordered table. The others are gathered lane by lane.

Needs: simd/packs.pxi for `pack`, `lanes`, `require`, `as_indices` and `Scratch`; spectra/fft.pxi.
Used by: foreca/_spectra/tapers.py.
"""

cdef struct Sequences:
    # Those that share a pack. Spare lanes repeat the last of them.
    int count
    Py_ssize_t[MAX_LANES] segment
    Py_ssize_t[MAX_LANES] series


cdef inline Sequences select_sequences(
    Py_ssize_t first, Py_ssize_t n_segments, Py_ssize_t n_series
) noexcept nogil:
    """Return up to LANES sequences, from the number `first` on."""
    cdef Sequences chosen
    cdef int lane
    chosen.count = min(LANES, n_segments * n_series - first)
    for lane in range(LANES):
        chosen.segment[lane] = (first + min(lane, chosen.count - 1)) // n_series
        chosen.series[lane] = (first + min(lane, chosen.count - 1)) % n_series
    return chosen


cdef inline bint are_neighbours(const Sequences* chosen) noexcept nogil:
    """Tell whether the sequences fill a pack with consecutive series of one segment."""
    return chosen.count == LANES and chosen.segment[0] == chosen.segment[LANES - 1]


cdef class SegmentTransform:
    """The transform of windowed segments of N rows, at F consecutive frequencies.

    In:
        window (N,);
        roots (N,), the powers of exp(-2 pi i / N);
        first, the lowest frequency in cycles per segment, from 1 on; and n_freq, which is F.
    It has no state that changes, so threads can share it.
    """

    cdef const double[::1] window
    cdef const double complex[::1] roots
    cdef Py_ssize_t length, first, n_freq

    def __init__(
        self, const double[::1] window not None, const double complex[::1] roots not None,
        Py_ssize_t first, Py_ssize_t n_freq,
    ):
        require(window.shape[0] == roots.shape[0])
        require(first > 0 and n_freq > 0 and first + n_freq - 1 <= window.shape[0] // 2)
        self.window = window
        self.roots = roots
        self.length = window.shape[0]
        self.first = first
        self.n_freq = n_freq

    def store_factors(
        self, const double[:, :, :] tables not None, first_rows, double[:, :, :, :] out not None
    ):
        """Write the factors Z_j of Welch's estimate, for each of several tables.

        In: tables (count, T, n); first_rows (segments,), where each segment starts.
        Out: `out` (count, F, 2 segments, n), with real and imaginary parts in turn.
        """
        cdef Py_ssize_t n = tables.shape[2]
        cdef const Py_ssize_t[::1] starts = as_indices(first_rows)
        cdef Py_ssize_t n_segments = starts.shape[0]
        self.check_starts(starts, tables.shape[1])
        require(out.shape[0] == tables.shape[0] and out.shape[1] == self.n_freq)
        require(out.shape[2] == 2 * n_segments and out.shape[3] == n)
        cdef bint is_contiguous = out.strides[3] == sizeof(double)

        cdef Scratch memory = Scratch()
        cdef ComplexPack* work = <ComplexPack*>memory.empty_packs(4 * self.length)
        cdef const ComplexPack* transforms
        cdef Sequences chosen
        cdef Py_ssize_t table, group, j, row, series
        cdef int lane
        with nogil:
            for table in range(tables.shape[0]):
                for group in range((n_segments * n + LANES - 1) // LANES):
                    chosen = select_sequences(group * LANES, n_segments, n)
                    transforms = self.transform(tables[table], &starts[0], &chosen, work)
                    if is_contiguous and are_neighbours(&chosen):
                        row = 2 * chosen.segment[0]
                        series = chosen.series[0]
                        for j in range(self.n_freq):
                            (<pack*>&out[table, j, row, series])[0] = transforms[j].re
                            (<pack*>&out[table, j, row + 1, series])[0] = transforms[j].im
                        continue
                    for j in range(self.n_freq):
                        for lane in range(chosen.count):
                            row = 2 * chosen.segment[lane]
                            series = chosen.series[lane]
                            out[table, j, row, series] = lanes(&transforms[j].re)[lane]
                            out[table, j, row + 1, series] = lanes(&transforms[j].im)[lane]

    def power(self, const double[:, :] table not None, first_rows):
        """Return the squared magnitudes, summed over the segments, (n, F). In: table (T, n)."""
        cdef Py_ssize_t n = table.shape[1]
        cdef const Py_ssize_t[::1] starts = as_indices(first_rows)
        cdef Py_ssize_t n_segments = starts.shape[0]
        self.check_starts(starts, table.shape[0])

        cdef double[:, ::1] power = np.zeros((n, self.n_freq))
        cdef Scratch memory = Scratch()
        cdef ComplexPack* work = <ComplexPack*>memory.empty_packs(4 * self.length)
        cdef const ComplexPack* transforms
        cdef Sequences chosen
        cdef pack squares
        cdef Py_ssize_t group, j
        cdef int lane
        with nogil:
            for group in range((n_segments * n + LANES - 1) // LANES):
                chosen = select_sequences(group * LANES, n_segments, n)
                transforms = self.transform(table, &starts[0], &chosen, work)
                for j in range(self.n_freq):
                    squares = transforms[j].re * transforms[j].re
                    squares += transforms[j].im * transforms[j].im
                    for lane in range(chosen.count):
                        power[chosen.series[lane], j] += lanes(&squares)[lane]
        return power.base

    cdef int check_starts(self, const Py_ssize_t[::1] starts, Py_ssize_t n_rows) except -1:
        """Refuse a segment that does not lie within the table."""
        cdef Py_ssize_t segment
        for segment in range(starts.shape[0]):
            require(0 <= starts[segment] <= n_rows - self.length)
        return 0

    cdef const ComplexPack* transform(
        self, const double[:, :] table, const Py_ssize_t* starts, const Sequences* chosen,
        ComplexPack* work,
    ) noexcept nogil:
        """Return the transforms (F,) of a pack of sequences. They lie in `work` (2 N,)."""
        cdef Roots roots = Roots(<const double*>&self.roots[0], 2)
        cdef ComplexPack* spare = work + self.length
        cdef Py_ssize_t t
        if self.length % 2 == 1:
            for t in range(self.length):
                work[t].im = splat(0)
            self.read_windowed(table, starts, chosen, <pack*>work, 2)
            return fourier_transform(work, spare, self.length, roots) + self.first

        # Taken two at a time, the real values are a complex sequence of half the length.
        cdef Py_ssize_t half = self.length // 2
        self.read_windowed(table, starts, chosen, <pack*>work, 1)
        cdef ComplexPack* z = fourier_transform(work, work + half, half, every_nth_root(roots, 2))
        for t in range(self.n_freq):
            spare[t] = untangle(z, half, self.first + t, roots)
        return spare

    cdef inline void read_windowed(
        self, const double[:, :] table, const Py_ssize_t* starts, const Sequences* chosen,
        pack* out, Py_ssize_t step,
    ) noexcept nogil:
        """Write the N values of the sequences, times the window, to every `step`th pack."""
        cdef const double* window = &self.window[0]
        cdef Py_ssize_t row_bytes = table.strides[0]
        cdef const char* origins[MAX_LANES]
        cdef Py_ssize_t t
        cdef int lane
        for lane in range(LANES):
            origins[lane] = <const char*>&table[starts[chosen.segment[lane]], chosen.series[lane]]

        if table.strides[1] == sizeof(double) and are_neighbours(chosen):
            for t in range(self.length):
                out[t * step] = (<const pack*>(origins[0] + t * row_bytes))[0] * splat(window[t])
            return
        for t in range(self.length):
            for lane in range(LANES):
                lanes(out + t * step)[lane] = (
                    (<const double*>(origins[lane] + t * row_bytes))[0] * window[t]
                )
