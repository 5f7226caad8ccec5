"""A natural logarithm without branches or tables, so that it runs on whole packs.

Needs: simd/packs.pxi for `require` and `pack` with its operations.
Used by: hot_loops/entropy.pxi and series/sign_flips.pxi; the Python of `foreca._r`,
`foreca._search` and `foreca._spectra`.
"""

from libc.math cimport M_LN2

cdef enum:
    # As |s| < 0.172 in `pack_log`, so many terms of its series exhaust each precision.
    FLOAT32_LOG_TERMS = 5
    FLOAT64_LOG_TERMS = 10


cdef inline pack pack_log(pack x) noexcept nogil:
    """Return log |x| in each lane, to a few units in the last place.

    Zero and the subnormal numbers give about the logarithm of the smallest normal number, so
    0 log 0 = 0 needs no special case.

    With x = m 2^e and s = (m - 1) / (m + 1),

        log x = e log 2 + 2 (s + s^3 / 3 + s^5 / 5 + ...).
    """
    cdef pack exponent
    cdef pack mantissa = split_exponent(x, &exponent)
    cdef pack s = (mantissa - splat(1)) / (mantissa + splat(1))
    cdef pack s_squared = s * s
    cdef int n_terms = FLOAT32_LOG_TERMS if sizeof(real) == 4 else FLOAT64_LOG_TERMS
    cdef int term

    # Horner's rule, from the last term to the first.
    cdef pack series = splat(2.0 / (2 * n_terms - 1))
    for term in range(n_terms - 2, -1, -1):
        series = series * s_squared + splat(2.0 / (2 * term + 1))
    return exponent * splat(M_LN2) + s * series


cdef void log_each(const real* x, real* out, Py_ssize_t n) noexcept nogil:
    """Apply `pack_log` to a plain vector. In: x (n,). Out: `out` (n,)."""
    cdef Py_ssize_t i
    cdef pack repeated_log
    for i in range(n // LANES):
        (<pack*>out)[i] = pack_log((<const pack*>x)[i])
    for i in range(n - n % LANES, n):
        repeated_log = pack_log(splat(x[i]))
        out[i] = lanes(&repeated_log)[0]


def logarithm(const real[::1] x not None):
    """Return log |x| as `pack_log` computes it, which is finite at zero. In: x (n,)."""
    require(x.shape[0] > 0)
    result = np.empty(x.shape[0], REAL)
    cdef real[::1] out = result
    with nogil:
        log_each(&x[0], &out[0], x.shape[0])
    return result
