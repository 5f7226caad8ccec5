"""Loops that rearrange data in memory, on their way to and from the FFT.

Needs: simd/packs.pxi for `require` and `pack` with its operations.
Used by: the Python of `foreca._analyses`, `foreca._measures` and `foreca._spectra`.
"""

from libc.float cimport DBL_MIN
from libc.math cimport fabs

cdef enum:
    # So many rows are transposed at a time, so that reads and writes both use whole cache lines.
    TRANSPOSE_ROWS = 8


def standardise_columns(const double[:, :] columns not None, double resolution):
    """Return each column as a row, centred and scaled to a largest magnitude near 1.

    A column whose range is within `resolution` of its own size is constant, and comes out zero.
    In: columns (T, n), with any strides. Returns (n, T).
    """
    cdef Py_ssize_t n_rows = columns.shape[0]
    cdef Py_ssize_t n_series = columns.shape[1]
    cdef Py_ssize_t block, series, t
    require(n_rows > 0)
    result = np.empty((n_series, n_rows))
    cdef double[:, ::1] out = result
    with nogil:
        for block in range((n_rows + TRANSPOSE_ROWS - 1) // TRANSPOSE_ROWS):
            for series in range(n_series):
                for t in range(block * TRANSPOSE_ROWS, min((block + 1) * TRANSPOSE_ROWS, n_rows)):
                    out[series, t] = columns[t, series]
        for series in range(n_series):
            standardise(&out[series, 0], n_rows, resolution)
    return result


cdef void standardise(double* x, Py_ssize_t n, double resolution) noexcept nogil:
    """Centre and scale one series x (n,) in place, as `standardise_columns` describes."""
    cdef pack* packs = <pack*>x
    cdef Py_ssize_t n_packs = n // LANES
    cdef Py_ssize_t t, lane

    # 1. Find the range.
    cdef pack lane_minima = splat(x[0])
    cdef pack lane_maxima = lane_minima
    for t in range(n_packs):
        lane_minima = if_less(packs[t], lane_minima, packs[t], lane_minima)
        lane_maxima = if_less(lane_maxima, packs[t], packs[t], lane_maxima)
    cdef double minimum = x[0]
    cdef double maximum = x[0]
    for lane in range(LANES):
        minimum = min(minimum, lanes(&lane_minima)[lane])
        maximum = max(maximum, lanes(&lane_maxima)[lane])
    for t in range(n_packs * LANES, n):
        minimum = min(minimum, x[t])
        maximum = max(maximum, x[t])

    # 2. Map it onto [-1, 1]. The ends are halved first, since their difference can overflow.
    cdef double middle = minimum / 2 + maximum / 2
    cdef double half_range = maximum / 2 - minimum / 2
    cdef double factor = 0
    if half_range > resolution * fabs(middle):
        factor = 1 / max(half_range, DBL_MIN)
    for t in range(n):
        x[t] = (x[t] - middle) * factor

    # 3. Subtract the mean.
    cdef pack lane_totals = splat(0)
    for t in range(n_packs):
        lane_totals += packs[t]
    cdef double total = sum_lanes(lane_totals)
    for t in range(n_packs * LANES, n):
        total += x[t]
    cdef double mean = total / n
    for t in range(n):
        x[t] -= mean


def split_paired_transforms(const double complex[:, ::1] pairs not None):
    """Recover the transforms of two real series x and y from the transform Z of x + i y.

    The transform of a real series is the conjugate of its mirror image, so

        2 X_j = Z_j + conj(Z_-j),    2 i Y_j = Z_j - conj(Z_-j).

    In: pairs (count, T). Returns (2 count, 1 + T // 2): X and Y of each pair in turn.
    """
    cdef Py_ssize_t n_rows = pairs.shape[1]
    cdef Py_ssize_t pair, j, minus_j
    require(n_rows > 0)
    result = np.empty((2 * pairs.shape[0], 1 + n_rows // 2), complex)
    cdef double complex[:, ::1] out = result
    cdef double complex z, mirrored
    with nogil:
        for pair in range(pairs.shape[0]):
            for j in range(out.shape[1]):
                minus_j = n_rows - j if j else 0
                z = pairs[pair, j]
                mirrored = pairs[pair, minus_j].conjugate()
                out[2 * pair, j] = 0.5 * (z + mirrored)
                out[2 * pair + 1, j] = -0.5j * (z - mirrored)
    return result


def taper_power(const double complex[:, :, ::1] transforms not None):
    """Return the squared magnitudes, summed over the tapers, without frequency 0.

    In: transforms (series, tapers, 1 + F). Returns (series, F).
    """
    cdef Py_ssize_t n_freq = transforms.shape[2] - 1
    cdef Py_ssize_t series, taper, j
    require(n_freq > 0)
    result = np.zeros((transforms.shape[0], n_freq))
    cdef double[:, ::1] power = result
    cdef const double* parts  # real and imaginary in turn
    cdef double* out
    with nogil:
        for series in range(transforms.shape[0]):
            for taper in range(transforms.shape[1]):
                parts = <const double*>&transforms[series, taper, 1]
                out = &power[series, 0]
                for j in range(n_freq):
                    out[j] += parts[2 * j] * parts[2 * j] + parts[2 * j + 1] * parts[2 * j + 1]
    return result


def store_factors(
    const double complex[:, :, ::1] transforms not None, double[:, :, ::1] factors not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """Arrange the transforms by frequency, as the factors Z_j for first <= j < last.

    In: transforms (series, tapers, 1 + F).
    Out: factors (F, 2 tapers, series), with real and imaginary parts in turn.
    """
    cdef Py_ssize_t n_series = transforms.shape[0]
    cdef Py_ssize_t n_tapers = transforms.shape[1]
    cdef Py_ssize_t taper, block, block_end, j, series
    require(factors.shape[1] == 2 * n_tapers and factors.shape[2] == n_series)
    require(0 <= first <= last <= factors.shape[0] == transforms.shape[2] - 1)
    with nogil:
        for taper in range(n_tapers):
            for block in range((n_series + TRANSPOSE_ROWS - 1) // TRANSPOSE_ROWS):
                block_end = min((block + 1) * TRANSPOSE_ROWS, n_series)
                for j in range(first, last):
                    for series in range(block * TRANSPOSE_ROWS, block_end):
                        factors[j, 2 * taper, series] = transforms[series, taper, j + 1].real
                        factors[j, 2 * taper + 1, series] = transforms[series, taper, j + 1].imag
