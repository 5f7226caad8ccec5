"""Hot loop 2 of 3: entropy evaluation.

Goerg (2013) takes the normalised spectrum f_j of a series as a probability distribution on the
frequencies, and defines forecastability by its Shannon entropy:

    H = -sum_j f_j log(f_j),    Omega = 1 - H / log(number of frequencies).

The spectrum is symmetric, so only its F positive frequencies are stored, and there are 2F in all.
With f_j summing to 1 over those F, it is mixed with a prior and scaled to a mean of 1:

    q_j = slope f_j + floor_j.

The search maximises the *gain*, which is how far the entropy falls short of white noise's:

    gain = mean(q_j log(q_j)) = log(2F) - H,    Omega = gain / log(2F).

`entropy_terms` is the loop that the search runs, on a pack of frequencies at a time. `entropy` is
the same sum for one finished spectrum, and gives each Omega that is reported.

Needs: simd/packs.pxi for `require`, `Scratch` and `pack` with its operations; simd/logarithm.pxi
for `pack_log` and `log_each`; search/tiles.pxi for `Tiles`.
Used by: `accumulate_tiles` in accumulate.pxi; search/results.pxi; `foreca.omega`. Of the search,
peaks.pxi, starts.pxi and stopping_rule.pxi use PERIODOGRAM_DEPTH.
"""

cdef enum:
    PACKED_DEPTH = 0       # stands for packed matrices, whose product is f_j itself
    PERIODOGRAM_DEPTH = 2  # the real and the imaginary part of a single transform


cdef inline pack entropy_terms(
    Tiles spectrum, pack* products, Py_ssize_t n_tiles, real slope, const pack* floor, pack* logs
) noexcept nogil:
    """Return the sum of q_j log(q_j) over some tiles, for one direction v.

    In: products (n_tiles, depth) packs, which are f_j if the matrices are packed, and Z_j v if
    they are factored; floor (n_tiles,) packs.
    Out: logs (n_tiles,) packs, the log(q_j). Each Z_j v is multiplied by its log(q_j).
    """
    # A depth that is a constant lets the compiler unroll the loops.
    if spectrum.packed:
        return entropy_terms_at_depth(products, n_tiles, PACKED_DEPTH, slope, floor, logs)
    if spectrum.depth == PERIODOGRAM_DEPTH:
        return entropy_terms_at_depth(products, n_tiles, PERIODOGRAM_DEPTH, slope, floor, logs)
    return entropy_terms_at_depth(products, n_tiles, spectrum.depth, slope, floor, logs)


cdef inline pack entropy_terms_at_depth(
    pack* products, Py_ssize_t n_tiles, Py_ssize_t depth, real slope, const pack* floor, pack* logs
) noexcept nogil:
    """Compute `entropy_terms` for factors Z_j of `depth` rows."""
    cdef pack power, q
    cdef pack total = splat(0)
    cdef pack* own
    cdef Py_ssize_t tile, row

    # In a single loop, the chain of operations would be too long for the processor to overlap.
    # So this one leaves each q_j in `logs`, and the next takes the logarithms.
    for tile in range(n_tiles):
        if depth == PACKED_DEPTH:
            power = products[tile]
        else:
            own = products + tile * depth  # f_j = |Z_j v|^2
            power = own[0] * own[0]
            for row in range(1, depth):
                power += own[row] * own[row]
        logs[tile] = splat(slope) * power + floor[tile]

    for tile in range(n_tiles):
        q = logs[tile]
        logs[tile] = pack_log(q)
        # The terms 1 - q_j sum to zero. To first order, they cancel the error that comes from a
        # v whose length is not exactly 1.
        total += q * logs[tile] + (splat(1) - q)
        rescale(products + tile * depth, logs[tile], depth)
    return total


cdef real entropy(
    const real* masses, Py_ssize_t n, real weight, const real* floor, real* work
) noexcept nogil:
    """Return -sum p log(p), where p = weight * masses / sum(masses) + floor.

    In: masses (n,); floor (n,), or NULL for zeros; work (2 n,), scratch memory.
    The result is NaN if every mass is zero.
    """
    cdef real* probabilities = work
    cdef real* logs = work + n
    cdef Py_ssize_t j

    # As a product with ones, the sum is vectorised.
    for j in range(n):
        work[j] = 1
    cdef real slope = weight / inner(masses, work, n)

    for j in range(n):
        probabilities[j] = slope * masses[j] + (0 if floor == NULL else floor[j])
    log_each(probabilities, logs, n)
    return -inner(probabilities, logs, n)


def entropies(const real[:, ::1] masses not None, real weight, const real[::1] floor):
    """Return the `entropy` of each row of masses (count, n), given floor (n,)."""
    cdef Py_ssize_t n = masses.shape[1]
    cdef Py_ssize_t row
    require(floor.shape[0] == n > 0)
    cdef real[::1] out = np.empty(masses.shape[0], REAL)
    cdef Scratch memory = Scratch()
    cdef real* work = memory.empty_reals(2 * n)
    with nogil:
        for row in range(masses.shape[0]):
            out[row] = entropy(&masses[row, 0], n, weight, &floor[0], work)
    return out.base
