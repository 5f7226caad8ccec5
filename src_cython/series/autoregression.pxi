"""The recursions of autoregressions, for many series. Each series is a row.

Burg's recursion and Levinson's both give partial correlations, which `step_up` turns into
coefficients. An autoregression of a lower order has the same ones, and then zeros.
"""

cdef double least_left = 1e-15  # of the variance; with less, further orders would model rounding
LEAST_LEFT = least_left


def lag_products(const double[:, ::1] series not None, const Py_ssize_t[::1] counts not None):
    """In: series (n, T); counts (lags,), how many pairs to take at lag 0, 1, ...
    Returns (lags, n): the sums of x[t] x[t + lag].
    """
    cdef Py_ssize_t lag, i
    for lag in range(counts.shape[0]):
        require(0 < counts[lag] <= series.shape[1] - lag)
    result = np.empty((counts.shape[0], series.shape[0]))
    cdef double[:, ::1] sums = result
    with nogil:
        for i in range(series.shape[0]):
            for lag in range(counts.shape[0]):
                sums[lag, i] = inner(&series[i, 0], &series[i, lag], counts[lag])
    return result


cdef void raise_order(double* slopes, Py_ssize_t order, double partial) noexcept nogil:
    """In: slopes (order + 1,), of which the first `order` are set. Out: those of the next order."""
    cdef Py_ssize_t low, high
    for low in range((order + 1) // 2):
        high = order - 1 - low
        slopes[low], slopes[high] = (
            slopes[low] - partial * slopes[high], slopes[high] - partial * slopes[low]
        )
    slopes[order] = partial


def step_up(const double[:, ::1] partials not None):
    """In: partial correlations (n, order). Returns the coefficients of lags 1, 2, ..., alike."""
    result = np.empty((partials.shape[0], partials.shape[1]))
    cdef double[:, ::1] slopes = result
    cdef Py_ssize_t i, order
    with nogil:
        for i in range(partials.shape[0]):
            for order in range(partials.shape[1]):
                raise_order(&slopes[i, 0], order, partials[i, order])
    return result


def levinson_partials(const double[:, ::1] correlations not None):
    """In: autocorrelations from lag 1, (n, order). Returns the partial correlations, alike."""
    result = np.zeros((correlations.shape[0], correlations.shape[1]))
    cdef double[:, ::1] partials = result
    cdef double[::1] slopes = np.empty(correlations.shape[1])
    cdef Py_ssize_t i, order, k
    cdef double left, surprise, partial
    with nogil:
        for i in range(correlations.shape[0]):
            left = 1
            for order in range(correlations.shape[1]):
                surprise = correlations[i, order]
                for k in range(order):
                    surprise -= slopes[k] * correlations[i, order - 1 - k]
                partial = surprise / left
                if not -1 <= partial <= 1:  # by rounding; the autoregression would explode
                    break
                partials[i, order] = partial
                raise_order(&slopes[0], order, partial)
                left *= 1 - partial * partial
                if left <= least_left:
                    break
    return result


def burg_partials(
    double[:, ::1] forward not None, const Py_ssize_t[::1] ages not None,
    Py_ssize_t most, bint pooled,
):
    """In: centred series (n, T), which are overwritten; ages (T,), the rows since a gap.
    Returns the partial correlations: (n, most), or (1, most) if the series are `pooled`.
    """
    cdef Py_ssize_t n = forward.shape[0], length = forward.shape[1], order, count, group, i, t
    require(ages.shape[0] == length and 0 <= most < length)
    cdef Py_ssize_t n_groups = 1 if pooled else n, size = n if pooled else 1
    result = np.zeros((n_groups, most))
    cdef double[:, ::1] partials = result, backward = np.array(forward)
    cdef double[::1] left = np.ones(n_groups)
    cdef Py_ssize_t[::1] broken = np.empty(length, np.intp)
    cdef Py_ssize_t n_broken
    cdef double products, squares, k
    cdef double* f
    cdef double* b
    for order in range(1, most + 1):
        # The errors f[t] = forward[order + t] and b[t] pair up, unless a gap lies between them.
        count, n_broken = length - order, 0
        with nogil:
            for t in range(count):
                broken[n_broken] = t
                n_broken += ages[order + t] < order
            for group in range(n_groups):
                # 1. The partial correlation of the pairs.
                products = squares = 0
                for i in range(group * size, (group + 1) * size):
                    f, b = &forward[i, order], &backward[i, 0]
                    for t in range(n_broken):
                        f[broken[t]] = b[broken[t]] = 0
                    products += inner(f, b, count)
                    squares += inner(f, f, count) + inner(b, b, count)
                k = 2 * products / squares if left[group] > least_left and squares > 0 else 0
                partials[group, order - 1] = k
                left[group] *= 1 - k * k
                # 2. What it leaves of the errors.
                for i in range(group * size, (group + 1) * size):
                    f, b = &forward[i, order], &backward[i, 0]
                    for t in range(count):
                        f[t], b[t] = f[t] - k * b[t], b[t] - k * f[t]
        PyErr_CheckSignals()
    return result
