"""A quick test of whether a series was filtered, which leaves many frequencies almost empty.

It is too small a job to be worth a call to the FFT, so it uses Goertzel's recursion, with a
frequency in each lane. For the windowed series x and the frequency omega,

    s_t = x_t + 2 cos(omega) s_(t-1) - s_(t-2),

and the power is s_T^2 + s_(T-1)^2 - 2 cos(omega) s_T s_(T-1).

Needs: simd/packs.pxi for `require`, `Scratch` and `pack` with its operations.
Used by: the Python of `foreca._spectra`.
"""

cdef enum:
    GOERTZEL_PACKS = 4       # packs of frequencies whose recursions run side by side
    FREQUENCY_MULTIPLE = 32  # GOERTZEL_PACKS times the most lanes that float64 has in any build


def low_power_fraction(
    const double[:, :] rows not None, const double[:] center not None,
    const double[:] weights not None, const double[::1] window not None,
    const double[::1] twice_cosines not None, double threshold,
):
    """Return the fraction of the frequencies whose power is below `threshold` times the highest.

    In:
        rows (T, n), center (n,) and weights (n,), which make the series (rows - center) @ weights;
        window (T,);
        twice_cosines (F,), the 2 cos(omega) of the frequencies. F is a multiple of 32.
    """
    cdef Py_ssize_t n_rows = rows.shape[0]
    cdef Py_ssize_t n_freq = twice_cosines.shape[0]
    cdef Py_ssize_t column, first, t, k, j
    require(rows.shape[1] == center.shape[0] == weights.shape[0] and window.shape[0] == n_rows)
    require(n_freq > 0 and n_freq % FREQUENCY_MULTIPLE == 0)
    cdef Scratch memory = Scratch()
    cdef double* series = memory.zero_reals(n_rows)
    cdef double* power = memory.zero_reals(n_freq)

    for column in range(rows.shape[1]):
        for t in range(n_rows):
            series[t] += (rows[t, column] - center[column]) * weights[column]

    cdef const pack* coefficients
    cdef pack[GOERTZEL_PACKS] current, previous
    cdef pack following
    for first in range(0, n_freq // LANES, GOERTZEL_PACKS):
        coefficients = <const pack*>&twice_cosines[0] + first
        clear(current, GOERTZEL_PACKS)
        clear(previous, GOERTZEL_PACKS)
        for t in range(n_rows):
            for k in range(GOERTZEL_PACKS):
                following = splat(series[t] * window[t]) - previous[k]
                following += coefficients[k] * current[k]
                previous[k] = current[k]
                current[k] = following
        for k in range(GOERTZEL_PACKS):
            (<pack*>power)[first + k] = (
                current[k] * current[k] + previous[k] * (previous[k] - coefficients[k] * current[k])
            )

    cdef double highest = 0
    cdef double n_low = 0
    for j in range(n_freq):
        highest = max(highest, power[j])
    for j in range(n_freq):
        n_low += power[j] < threshold * highest
    return n_low / n_freq
