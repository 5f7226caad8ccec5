"""The step between the two products of a pass: from the spectrum f_j to q_j and its logarithm."""

cdef enum:
    MOST_BANDS = 8  # at a time


cdef inline pack weigh(
    Tiles s, pack* y, Py_ssize_t count, Py_ssize_t run, real slope, const pack* floor
) noexcept nogil:
    """In: y, the slabs of `count` packs of frequencies times the factors. Out: what the transposed
    slabs must multiply for the gradient. Returns the sum of the gain's terms.
    """
    if s.packed:
        return weigh_powers(y, count, slope, floor)
    if s.depth == 2:  # the periodogram: a constant lets the compiler unroll
        return weigh_amplitudes(y, count, 2, run, slope, floor)
    return weigh_amplitudes(y, count, s.depth, run, slope, floor)


cdef inline pack weigh_powers(
    pack* y, Py_ssize_t count, real slope, const pack* floor
) noexcept nogil:
    """In: y (count,) packs of f_j. Out: y holds log q_j. Returns the sum of the gain's terms."""
    cdef pack q, total = splat(0)
    cdef Py_ssize_t j
    for j in range(count):
        q = splat(slope) * y[j] + floor[j]
        y[j] = pack_log(q)
        # The 1 - q sum to zero, and take with them the error of a v that is not exactly unit.
        total += q * y[j] + (splat(1) - q)
    return total


cdef inline void fill_powers(
    const pack* y, Py_ssize_t count, Py_ssize_t depth, Py_ssize_t run, pack* powers
) noexcept nogil:
    """In: y (count / run, depth, run) packs of Z_j v. Out: powers (count,) packs of f_j."""
    cdef const pack* own
    cdef pack total
    cdef Py_ssize_t j, d
    for j in range(count):
        own = y + j // run * run * depth + j % run
        total = own[0] * own[0]
        for d in range(1, depth):
            total += own[d * run] * own[d * run]
        powers[j] = total


cdef inline pack weigh_amplitudes(
    pack* y, Py_ssize_t count, Py_ssize_t depth, Py_ssize_t run, real slope, const pack* floor
) noexcept nogil:
    """In: y, as for `fill_powers`. Out: each entry is multiplied by log q_j.
    Returns the sum of the gain's terms.
    """
    cdef pack[MOST_BANDS * BAND] powers
    cdef pack* own
    cdef Py_ssize_t j, d
    fill_powers(y, count, depth, run, powers)
    cdef pack total = weigh_powers(powers, count, slope, floor)
    for j in range(count):
        own = y + j // run * run * depth + j % run
        for d in range(depth):
            own[d * run] *= powers[j]
    return total
