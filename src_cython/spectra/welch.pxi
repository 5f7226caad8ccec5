"""The transforms of short segments as matrix products, which beat the FFT and its copies there.

The periodic Hann window of length N is zero at t = 0, and has w_t = w_(N-t). So the real parts need
only x_t + x_(N-t), and the imaginary parts only x_t - x_(N-t), for 0 < t <= N / 2.
"""

cdef enum:
    BLOCK_COLUMNS = 128  # segments times series, at a time


def segment_factors(
    const double[:, :, ::1] tables not None, const Py_ssize_t[::1] starts not None,
    Py_ssize_t length, const double[:, :, ::1] waves not None,
):
    """In: tables (count, T, n); the first row of each segment; and waves (2, F, length // 2), the
    windowed cosines and sines from t = 1, where a t of N / 2 has half its weight.
    Returns (count F, 2 segments, n): real and imaginary parts in turn.
    """
    cdef Py_ssize_t n = tables.shape[2], n_segments = starts.shape[0], n_freq = waves.shape[1]
    cdef Py_ssize_t half = length // 2, table, first, count, part, k, j
    require(n > 0 and n_freq > 0 and waves.shape[0] == 2 and waves.shape[2] == half > 0)
    for k in range(n_segments):
        require(0 <= starts[k] <= tables.shape[1] - length)
    cdef double[:, :, ::1] out = np.empty((tables.shape[0] * n_freq, 2 * n_segments, n))
    cdef Py_ssize_t most = max(BLOCK_COLUMNS // n, 1)
    cdef Scratch memory = Scratch()
    cdef double* folded = memory.unset_reals(half * most * n)  # (half, count, n)
    cdef double* parts = memory.unset_reals(n_freq * most * n)  # (F, count, n)
    with nogil:
        for table in range(tables.shape[0]):
            first = 0
            while first < n_segments:
                count = min(most, n_segments - first)
                for part in range(2):
                    for k in range(count):
                        rows = &tables[table, starts[first + k], 0]
                        fold(rows, length, n, 1 - 2 * part, folded + k * n, count * n)
                    multiply(&waves[part, 0, 0], folded, parts, n_freq, half, count * n)
                    for j in range(n_freq):
                        target = &out[table * n_freq + j, 2 * first + part, 0]
                        for k in range(count):
                            copy(parts + (j * count + k) * n, target + 2 * k * n, n)
                first += count
    return out.base


cdef inline void fold(
    const double* rows, Py_ssize_t length, Py_ssize_t n, double sign, double* out, Py_ssize_t stride
) noexcept nogil:
    """In: rows (length, n). Out: x_t + sign x_(length - t) from t = 1, `stride` apart."""
    cdef Py_ssize_t t
    for t in range(1, length // 2 + 1):
        copy(rows + t * n, out, n)
        add_scaled(out, sign, rows + (length - t) * n, n)
        out += stride
