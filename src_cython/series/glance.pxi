"""A first look for the marks of a filter, too cheap to be worth a call to the FFT."""

cdef enum:
    CHAINS = 4  # packs of frequencies at a time


def faint_share(
    const double[:, :] rows not None, const double[:] center not None,
    const double[:] weights not None, const double[::1] window not None,
    const double[::1] twice_cosines not None, double faint,
):
    """In: rows (T, n), center and weights (n,), which make one series; a window (T,); and
    2 cos(omega) of some frequencies, a multiple of 32.
    Returns the share of those at which the power is below `faint` times the highest.
    """
    cdef Py_ssize_t n_rows = rows.shape[0], count = twice_cosines.shape[0], first, t, i
    require(rows.shape[1] == center.shape[0] == weights.shape[0] and window.shape[0] == n_rows)
    require(count > 0 and count % 32 == 0)
    cdef Scratch memory = Scratch()
    cdef double* series = memory.reals(n_rows)
    cdef double* power = memory.reals(count)
    cdef double highest = 0, n_faint = 0
    cdef const pack* c
    cdef pack[CHAINS] s, before
    for i in range(rows.shape[1]):
        for t in range(n_rows):
            series[t] += (rows[t, i] - center[i]) * weights[i]
    for first in range(0, count // LANES, CHAINS):  # Goertzel's recursion
        c = <const pack*>&twice_cosines[0] + first
        clear(s, CHAINS)
        clear(before, CHAINS)
        for t in range(n_rows):
            for i in range(CHAINS):
                s[i], before[i] = splat(series[t] * window[t]) - before[i] + c[i] * s[i], s[i]
        for i in range(CHAINS):
            (<pack*>power)[first + i] = s[i] * s[i] + before[i] * (before[i] - c[i] * s[i])
    for i in range(count):
        highest = max(highest, power[i])
    for i in range(count):
        n_faint += power[i] < faint * highest
    return n_faint / count
