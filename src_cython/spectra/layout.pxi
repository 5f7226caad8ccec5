"""Passes that turn data round in memory, on its way to and from the FFT."""

from libc.float cimport DBL_MIN

cdef enum:
    TRANSPOSE_ROWS = 8  # rows turned at a time, so that reads and writes both use whole cache lines


def standardised_series(const double[:, :] columns not None, double resolution):
    """Each column as a row, centred and scaled to a largest magnitude near 1.

    In: columns (T, n), with any strides. Returns (n, T).
    A column whose range is within `resolution` of its own size is constant, and comes out zero.
    """
    cdef Py_ssize_t n_rows = columns.shape[0], n = columns.shape[1], strip, t, i
    require(n_rows > 0)
    result = np.empty((n, n_rows))
    cdef double[:, ::1] out = result
    with nogil:
        for strip in range((n_rows + TRANSPOSE_ROWS - 1) // TRANSPOSE_ROWS):
            for i in range(n):
                for t in range(strip * TRANSPOSE_ROWS, min((strip + 1) * TRANSPOSE_ROWS, n_rows)):
                    out[i, t] = columns[t, i]
        for i in range(n):
            standardise(&out[i, 0], n_rows, resolution)
    return result


cdef void standardise(double* x, Py_ssize_t n, double resolution) noexcept nogil:
    """In and out: x (n,), one series of `standardised_series`."""
    cdef pack* packs = <pack*>x
    cdef pack low = splat(x[0]), high = low, total = splat(0)
    cdef Py_ssize_t t, whole = n // LANES
    for t in range(whole):
        low = if_less(packs[t], low, packs[t], low)
        high = if_less(high, packs[t], packs[t], high)
    cdef double least = x[0], most = x[0]
    for t in range(LANES):
        least, most = min(least, lanes(&low)[t]), max(most, lanes(&high)[t])
    for t in range(whole * LANES, n):
        least, most = min(least, x[t]), max(most, x[t])

    # Halves first: the range of finite numbers can overflow.
    cdef double middle = least / 2 + most / 2, reach = most / 2 - least / 2
    cdef double factor = 1 / max(reach, DBL_MIN) if reach > resolution * fabs(middle) else 0
    for t in range(n):
        x[t] = (x[t] - middle) * factor
    for t in range(whole):
        total += packs[t]
    cdef double mean = sum_lanes(total)
    for t in range(whole * LANES, n):
        mean += x[t]
    mean /= n
    for t in range(n):
        x[t] -= mean


def unpaired(const double complex[:, ::1] pairs not None):
    """In: the transforms Z of x + i y, for real x and y, (count, T).
    Returns those of x and of y in turn, (2 count, 1 + T // 2).

    A real series' transform is conjugate to its mirror image, so 2 X_j = Z_j + conj(Z_-j).
    """
    cdef Py_ssize_t n_rows = pairs.shape[1], i, j
    require(n_rows > 0)
    result = np.empty((2 * pairs.shape[0], 1 + n_rows // 2), complex)
    cdef double complex[:, ::1] out = result
    cdef double complex z, mirror
    with nogil:
        for i in range(pairs.shape[0]):
            for j in range(out.shape[1]):
                z, mirror = pairs[i, j], pairs[i, n_rows - j if j else 0].conjugate()
                out[2 * i, j], out[2 * i + 1, j] = 0.5 * (z + mirror), -0.5j * (z - mirror)
    return result


def taper_power(const double complex[:, :, ::1] transforms not None):
    """Squared magnitudes, summed over the tapers, without frequency 0.

    In: transforms (series, tapers, 1 + F). Returns (series, F).
    """
    cdef Py_ssize_t n_freq = transforms.shape[2] - 1, i, k, j
    require(n_freq > 0)
    result = np.zeros((transforms.shape[0], n_freq))
    cdef double[:, ::1] power = result
    cdef const double* parts
    cdef double* out
    with nogil:
        for i in range(transforms.shape[0]):
            for k in range(transforms.shape[1]):
                parts, out = <const double*>&transforms[i, k, 1], &power[i, 0]
                for j in range(n_freq):
                    out[j] += parts[2 * j] * parts[2 * j] + parts[2 * j + 1] * parts[2 * j + 1]
    return result


def store_factors(
    const double complex[:, :, ::1] transforms not None, double[:, :, ::1] factors not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """Arrange the transforms by frequency, as the factors Z_j.

    In: transforms (series, tapers, 1 + F).
    Out: factors[first:last] of (F, 2 tapers, series), real and imaginary parts in turn.
    """
    cdef Py_ssize_t n = transforms.shape[0], n_tapers = transforms.shape[1], strip, i, k, j
    require(factors.shape[1] == 2 * n_tapers and factors.shape[2] == n)
    require(0 <= first <= last <= factors.shape[0] == transforms.shape[2] - 1)
    with nogil:
        for k in range(n_tapers):
            for strip in range((n + TRANSPOSE_ROWS - 1) // TRANSPOSE_ROWS):
                for j in range(first, last):
                    for i in range(strip * TRANSPOSE_ROWS, min((strip + 1) * TRANSPOSE_ROWS, n)):
                        factors[j, 2 * k, i] = transforms[i, k, j + 1].real
                        factors[j, 2 * k + 1, i] = transforms[i, k, j + 1].imag
