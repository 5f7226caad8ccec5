"""The recursions that fit autoregressions, for many series at once. Each series is a row.

Burg's recursion and Levinson's both give partial autocorrelations, or *partials*, which
`partials_to_coefficients` turns into coefficients. An autoregression of a lower order has the same
partials, and then zeros.

Needs: simd/packs.pxi for `require`, `as_indices` and `inner`.
Used by: the Python of `foreca._measures` and `foreca._spectra`.
"""

from cpython.exc cimport PyErr_CheckSignals

# As a share of the series' variance. With less left over, further orders would model rounding.
cdef double MIN_RESIDUAL = 1e-15
MIN_RESIDUAL_VARIANCE = MIN_RESIDUAL  # the same, for Python


def lag_products(const double[:, ::1] series not None, pair_counts):
    """Return the sums of x[t] x[t + lag] for each lag and series, (lags, n).

    In: series (n, T); pair_counts (lags,), how many pairs to take at lag 0, 1, ...
    """
    cdef const Py_ssize_t[::1] counts = as_indices(pair_counts)
    cdef Py_ssize_t lag, row
    for lag in range(counts.shape[0]):
        require(0 < counts[lag] <= series.shape[1] - lag)
    result = np.empty((counts.shape[0], series.shape[0]))
    cdef double[:, ::1] sums = result
    with nogil:
        for row in range(series.shape[0]):
            for lag in range(counts.shape[0]):
                sums[lag, row] = inner(&series[row, 0], &series[row, lag], counts[lag])
    return result


cdef void raise_order(double* coefficients, Py_ssize_t order, double partial) noexcept nogil:
    """Turn the coefficients of one order into those of the next, given its partial.

    In and out: coefficients (order + 1,), of which the first `order` are set on entry.
    """
    cdef Py_ssize_t low, high
    cdef double new_low, new_high
    for low in range((order + 1) // 2):
        high = order - 1 - low
        new_low = coefficients[low] - partial * coefficients[high]
        new_high = coefficients[high] - partial * coefficients[low]
        coefficients[low] = new_low
        coefficients[high] = new_high
    coefficients[order] = partial


def partials_to_coefficients(const double[:, ::1] partials not None):
    """Return the coefficients of lags 1, 2, ..., by the step-up recursion.

    In: partials (n, order). Returns the same shape.
    """
    result = np.empty((partials.shape[0], partials.shape[1]))
    cdef double[:, ::1] coefficients = result
    cdef Py_ssize_t row, order
    with nogil:
        for row in range(partials.shape[0]):
            for order in range(partials.shape[1]):
                raise_order(&coefficients[row, 0], order, partials[row, order])
    return result


def levinson_partials(const double[:, ::1] correlations not None):
    """Return the partials that solve the Yule-Walker equations, by Levinson's recursion.

    In: correlations (n, order), the autocorrelations from lag 1. Returns the same shape.
    """
    result = np.zeros((correlations.shape[0], correlations.shape[1]))
    cdef double[:, ::1] partials = result
    cdef double[::1] coefficients = np.empty(correlations.shape[1])
    cdef Py_ssize_t row, order, k
    cdef double residual_variance, unexplained, partial
    with nogil:
        for row in range(correlations.shape[0]):
            residual_variance = 1
            for order in range(correlations.shape[1]):
                unexplained = correlations[row, order]
                for k in range(order):
                    unexplained -= coefficients[k] * correlations[row, order - 1 - k]
                partial = unexplained / residual_variance
                if not -1 <= partial <= 1:  # by rounding; the autoregression would explode
                    break
                partials[row, order] = partial
                raise_order(&coefficients[0], order, partial)
                residual_variance *= 1 - partial * partial
                if residual_variance <= MIN_RESIDUAL:
                    break
    return result


def burg_partials(double[:, ::1] series not None, positions, Py_ssize_t max_order, bint pooled):
    """Return the partials by Burg's recursion, which pairs no values across a gap.

    In: series (n, T), centred, which are overwritten by the forward errors; positions (T,), the
    number of rows since the last gap.
    Returns (n, max_order); or (1, max_order) if the series are `pooled` into one model.
    """
    cdef const Py_ssize_t[::1] rows_since_gap = as_indices(positions)
    cdef Py_ssize_t n_series = series.shape[0]
    cdef Py_ssize_t length = series.shape[1]
    require(rows_since_gap.shape[0] == length and 0 <= max_order < length)

    cdef Py_ssize_t n_models = 1 if pooled else n_series
    cdef Py_ssize_t series_per_model = n_series if pooled else 1
    result = np.zeros((n_models, max_order))
    cdef double[:, ::1] partials = result
    cdef double[:, ::1] backward_errors = np.array(series)
    cdef double[::1] residual_variance = np.ones(n_models)
    cdef Py_ssize_t[::1] broken_pairs = np.empty(length, np.intp)
    cdef Py_ssize_t order, n_pairs, n_broken, model, row, t
    cdef double products, squares, partial, new_forward, new_backward
    cdef double* forward
    cdef double* backward

    for order in range(1, max_order + 1):
        n_pairs = length - order
        n_broken = 0
        with nogil:
            # The errors forward[t] and backward[t] pair up, unless a gap lies between them.
            for t in range(n_pairs):
                broken_pairs[n_broken] = t  # the next pair overwrites it, unless it is broken
                n_broken += rows_since_gap[order + t] < order

            for model in range(n_models):
                # 1. Take the correlation of the pairs, which is the partial.
                products = 0
                squares = 0
                for row in range(model * series_per_model, (model + 1) * series_per_model):
                    forward = &series[row, order]
                    backward = &backward_errors[row, 0]
                    for t in range(n_broken):
                        forward[broken_pairs[t]] = 0
                        backward[broken_pairs[t]] = 0
                    products += inner(forward, backward, n_pairs)
                    squares += inner(forward, forward, n_pairs) + inner(backward, backward, n_pairs)
                partial = 0
                if residual_variance[model] > MIN_RESIDUAL and squares > 0:
                    partial = 2 * products / squares
                partials[model, order - 1] = partial
                residual_variance[model] *= 1 - partial * partial

                # 2. Remove from the errors what it explains.
                for row in range(model * series_per_model, (model + 1) * series_per_model):
                    forward = &series[row, order]
                    backward = &backward_errors[row, 0]
                    for t in range(n_pairs):
                        new_forward = forward[t] - partial * backward[t]
                        new_backward = backward[t] - partial * forward[t]
                        forward[t] = new_forward
                        backward[t] = new_backward
        PyErr_CheckSignals()
    return result


def one_step_errors(
    const double[:, ::1] centred not None, const double[:, ::1] coefficients not None,
    positions, Py_ssize_t start, Py_ssize_t stop,
):
    """Return the errors of forecasting the rows from `start` to `stop` one step ahead.

    In: centred (T, n); coefficients (order, n); positions (T,), the number of rows since the last
    gap. A lag that reaches across a gap counts as zero. Returns (stop - start, n).
    """
    cdef const Py_ssize_t[::1] rows_since_gap = as_indices(positions)
    cdef Py_ssize_t n_series = centred.shape[1]
    require(coefficients.shape[1] == n_series and rows_since_gap.shape[0] == centred.shape[0])
    require(0 <= start <= stop <= centred.shape[0])

    result = np.array(centred[start:stop])
    if result.size == 0:
        return result
    cdef double[:, ::1] errors = result
    cdef Py_ssize_t t, lag, i
    cdef double* error
    cdef const double* lagged
    cdef const double* slopes
    with nogil:
        for t in range(start, stop):
            error = &errors[t - start, 0]
            for lag in range(1, min(coefficients.shape[0], rows_since_gap[t], t) + 1):
                lagged = &centred[t - lag, 0]
                slopes = &coefficients[lag - 1, 0]
                for i in range(n_series):
                    error[i] -= slopes[i] * lagged[i]
    return result
