"""The step between the two products of a pass: from the spectrum f_j to q_j and its logarithm."""


cdef inline pack weigh(
    Tiles s, pack* y, Py_ssize_t n_tiles, real slope, const pack* floor, pack* logs
) noexcept nogil:
    """In: y (n_tiles, depth) packs, the slabs times one vector's factors: f_j if they are packed,
    and otherwise Z_j v, which is then multiplied by log q_j.
    Out: logs (n_tiles,) packs, the log q_j. Returns the sum of the gain's terms.
    """
    if s.packed:
        return weigh_at_depth(y, n_tiles, 0, slope, floor, logs)
    if s.depth == 2:  # the periodogram: a constant lets the compiler unroll
        return weigh_at_depth(y, n_tiles, 2, slope, floor, logs)
    return weigh_at_depth(y, n_tiles, s.depth, slope, floor, logs)


cdef inline pack weigh_at_depth(
    pack* y, Py_ssize_t n_tiles, Py_ssize_t depth, real slope, const pack* floor, pack* logs
) noexcept nogil:
    cdef pack q, total = splat(0)
    cdef Py_ssize_t t, d
    # In one loop, the chain of operations would be too long for the processor to overlap.
    for t in range(n_tiles):
        q = y[t * depth] * y[t * depth] if depth else y[t]
        for d in range(1, depth):
            q += y[t * depth + d] * y[t * depth + d]
        logs[t] = splat(slope) * q + floor[t]
    for t in range(n_tiles):
        q = logs[t]
        logs[t] = pack_log(q)
        # The 1 - q sum to zero, and take with them the error of a v that is not exactly unit.
        total += q * logs[t] + (splat(1) - q)
        rescale(y + t * depth, logs[t], depth)
    return total
