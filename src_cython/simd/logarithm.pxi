"""A natural logarithm without branches or tables, so that it runs on whole packs."""

from libc.math cimport M_LN2


cdef inline pack pack_log(pack x) noexcept nogil:
    """log |x| to a few units in the last place. Zero and the subnormals give about the logarithm
    of the smallest normal number, so 0 log 0 = 0 needs no special case.

    With x = m 2^e and s = (m - 1) / (m + 1),
        log x = e log 2 + 2 (s + s^3 / 3 + s^5 / 5 + ...).
    As |s| < 0.172, five terms exhaust float32 and ten exhaust float64.
    """
    cdef pack exponent
    cdef pack m = split(x, &exponent)
    cdef pack s = (m - splat(1)) / (m + splat(1))
    cdef pack square = s * s
    cdef int k, last = 4 if sizeof(real) == 4 else 9
    cdef pack series = splat(2.0 / (2 * last + 1))
    for k in range(last - 1, -1, -1):
        series = series * square + splat(2.0 / (2 * k + 1))
    return exponent * splat(M_LN2) + s * series


cdef void log_each(const real* x, real* out, Py_ssize_t n) noexcept nogil:
    """In: x (n,). Out: `out` (n,), its logarithms."""
    cdef Py_ssize_t i
    cdef pack one
    for i in range(n // LANES):
        (<pack*>out)[i] = pack_log((<const pack*>x)[i])
    for i in range(n - n % LANES, n):
        one = pack_log(splat(x[i]))
        out[i] = lanes(&one)[0]


def logarithm(const real[::1] x not None):
    """In: x (n,). Returns log |x|, (n,)."""
    require(x.shape[0] > 0)
    result = np.empty(x.shape[0], REAL)
    cdef real[::1] out = result
    with nogil:
        log_each(&x[0], &out[0], x.shape[0])
    return result
