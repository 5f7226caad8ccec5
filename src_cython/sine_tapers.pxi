"""Sine multitaper estimates with a different number of tapers at each frequency."""


def sine_cross_spectrum(
    const double complex[::1] x not None, const double complex[::1] y not None,
    const int[::1] counts not None,
):
    """The weighted mean of X_k conj(Y_k) over tapers k = 1..counts[j - 1], at each frequency j.

    In: x and y (2T,), transforms of two series padded with zeros; counts (F,). Returns (F,).

    A sine is two exponentials, so tapering by the k-th is a difference of two shifts:
    X_k = x[2j + k] - x[2j - k]. The weights fall parabolically.
    """
    cdef Py_ssize_t size = x.shape[0], j, k, up, down
    require(y.shape[0] == size > 2 * counts.shape[0])
    result = np.zeros(counts.shape[0], complex)
    cdef double complex[::1] out = result
    cdef double complex total
    cdef double weight, weights, step
    with nogil:
        for j in range(counts.shape[0]):
            total, weights, step = 0, 0, 1.0 / max(counts[j], 1)
            up = down = 2 * (j + 1)
            for k in range(max(counts[j], 1)):
                up = up + 1 if up + 1 < size else 0
                down = down - 1 if down > 0 else size - 1
                weight = 1 - (k * step) * (k * step)
                total += weight * (x[up] - x[down]) * (y[up] - y[down]).conjugate()
                weights += weight
            out[j] = total * (1 / weights)
    return result
