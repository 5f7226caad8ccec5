"""The Fourier transforms of short Welch segments, as matrix products.

For short segments these beat the FFT and the copies that it needs.

The periodic Hann window of length N is zero at t = 0, and has w_t = w_(N-t). So each segment can
be *folded* in half: the real parts need only x_t + x_(N-t), and the imaginary parts only
x_t - x_(N-t), for 0 < t <= N / 2.

Needs: simd/packs.pxi for `require`, `Scratch`, `add_scaled` and `copy_vector`; spectra/blas.pxi for
`matmul`.
Used by: the Python of `foreca._spectra`.
"""

cdef enum:
    BLOCK_COLUMNS = 128  # segments times series, in one product


def segment_factors(
    const double[:, :, ::1] tables not None, const Py_ssize_t[::1] starts not None,
    Py_ssize_t length, const double[:, :, ::1] waves not None,
):
    """Return the factors Z_j of Welch's estimate, for each of several tables.

    In:
        tables (count, T, n);
        starts (segments,), the first row of each segment of `length` rows;
        waves (2, F, length // 2), the windowed cosines and sines from t = 1, in which a t of
            length / 2 has half its weight.
    Returns (count F, 2 segments, n), with real and imaginary parts in turn.
    """
    cdef Py_ssize_t n = tables.shape[2]
    cdef Py_ssize_t n_segments = starts.shape[0]
    cdef Py_ssize_t n_freq = waves.shape[1]
    cdef Py_ssize_t half = length // 2
    cdef Py_ssize_t table, first, n_block, part, segment, j
    require(n > 0 and n_freq > 0 and waves.shape[0] == 2 and waves.shape[2] == half > 0)
    for segment in range(n_segments):
        require(0 <= starts[segment] <= tables.shape[1] - length)

    cdef double[:, :, ::1] out = np.empty((tables.shape[0] * n_freq, 2 * n_segments, n))
    cdef Py_ssize_t max_block = max(BLOCK_COLUMNS // n, 1)  # segments
    cdef Scratch memory = Scratch()
    cdef double* folded = memory.empty_reals(half * max_block * n)      # (half, n_block, n)
    cdef double* products = memory.empty_reals(n_freq * max_block * n)  # (F, n_block, n)
    cdef const double* rows
    cdef const double* product
    cdef double* target
    with nogil:
        for table in range(tables.shape[0]):
            first = 0
            while first < n_segments:
                n_block = min(max_block, n_segments - first)
                for part in range(2):  # the real part, from sums; the imaginary, from differences
                    for segment in range(n_block):
                        rows = &tables[table, starts[first + segment], 0]
                        fold(rows, length, n, 1 - 2 * part, folded + segment * n, n_block * n)
                    matmul(&waves[part, 0, 0], folded, products, n_freq, half, n_block * n)
                    for j in range(n_freq):
                        target = &out[table * n_freq + j, 2 * first + part, 0]
                        for segment in range(n_block):
                            product = products + (j * n_block + segment) * n
                            copy_vector(product, target + 2 * segment * n, n)
                first += n_block
    return out.base


cdef inline void fold(
    const double* rows, Py_ssize_t length, Py_ssize_t n, double sign, double* out, Py_ssize_t stride
) noexcept nogil:
    """Compute x_t + sign x_(length - t) for 0 < t <= length / 2.

    In: rows (length, n). Out: length // 2 rows of `out`, which lie `stride` apart.
    """
    cdef Py_ssize_t t
    for t in range(1, length // 2 + 1):
        copy_vector(rows + t * n, out, n)
        add_scaled(out, sign, rows + (length - t) * n, n)
        out += stride
