"""Hot loop 1 again, for a packed spectrum of few frequencies, as Welch's is on a short table.

accumulate.pxi has a frequency in each lane. It goes by way of the triangles of v v' and of M(v),
which for a full set of directions are each as large as a tile. With only a tile or two, writing and
reading those is a large part of the work. Here each lane holds a direction, and the entries of both
triangles are used as soon as they are formed.

Needs: simd/packs.pxi for `MAX_LANES` and `pack` with its operations; simd/logarithm.pxi for
`pack_log`; hot_loops/accumulate.pxi for `LANE_SUM_COST`; search/tiles.pxi for `Tiles` and
`slab_at`.
Used by: `Objective` in search/objective.pxi.
"""

cdef enum:
    MAX_SHORT_TILES = 4
    # These are in products of two packs, for each entry of a triangle.
    SHORT_TILE_COST = 3  # of a tile here, beside its frequencies
    TRIANGLES_COST = 15  # of a pass of accumulate.pxi, beside its directions


cdef struct ShortAccumulation:
    const pack* v      # (n,): a direction in each lane
    real slope         # q_j = slope f_j + floor_j
    const real* floor  # (F,), padded with ones to whole tiles
    pack* product      # (n,): receives M(v) v
    pack* diagonal     # (n,): receives the diagonal of M(v)


cdef inline bint is_short_spectrum(Tiles spectrum, int n_directions) noexcept nogil:
    """Return whether `accumulate_short` is quicker than `accumulate_tiles`."""
    cdef Py_ssize_t n_tiles = (spectrum.n_freq + LANES - 1) // LANES
    if not spectrum.packed or n_tiles > MAX_SHORT_TILES:
        return False
    cdef Py_ssize_t cost_here = 2 * spectrum.n_freq + SHORT_TILE_COST * n_tiles
    return cost_here < n_directions * (2 * n_tiles + LANE_SUM_COST) + TRIANGLES_COST


cdef pack accumulate_short(Tiles spectrum, ShortAccumulation job) noexcept nogil:
    """Compute M(v) v and the diagonal of M(v), and return the sum of q_j log(q_j)."""
    cdef pack total = splat(0)
    cdef Py_ssize_t tile, n_left
    clear(job.product, spectrum.dim)
    clear(job.diagonal, spectrum.dim)
    for tile in range((spectrum.n_freq + LANES - 1) // LANES):
        # With a constant number of frequencies, their sums stay in registers.
        n_left = spectrum.n_freq - tile * LANES
        if n_left > 3 * LANES // 4:
            total += accumulate_frequencies(spectrum, tile, LANES, job)
        elif n_left > LANES // 2:
            total += accumulate_frequencies(spectrum, tile, 3 * LANES // 4, job)
        else:
            total += accumulate_frequencies(spectrum, tile, LANES // 2, job)
    return total


cdef inline pack accumulate_frequencies(
    Tiles spectrum, Py_ssize_t tile, int count, ShortAccumulation job
) noexcept nogil:
    """Add the share of the first `count` frequencies of a tile, and return that of the gain."""
    cdef pack[MAX_LANES] power, logs
    cdef const pack* v = job.v
    cdef const pack* entry = slab_at(spectrum, tile, 0)
    cdef pack square, q, weighted, row_total
    cdef pack total = splat(0)
    cdef Py_ssize_t row, column
    cdef int j

    # 1. Compute f_j = v' S_j v, in which an entry below the diagonal counts twice.
    clear(power, count)
    for row in range(spectrum.dim):
        for column in range(row + 1):
            square = (v[row] if column == row else v[row] + v[row]) * v[column]
            for j in range(count):
                power[j] += splat(lanes(entry)[j]) * square
            entry += 1

    # 2. Take the logarithms. The terms 1 - q_j are there for the same reason as in entropy.pxi.
    for j in range(count):
        q = splat(job.slope) * power[j] + splat(job.floor[tile * LANES + j])
        logs[j] = pack_log(q)
        total += q * logs[j] + (splat(1) - q)

    # 3. Form each entry of sum_j log(q_j) S_j, and multiply v by it and by its mirror image.
    entry = slab_at(spectrum, tile, 0)
    for row in range(spectrum.dim):
        row_total = splat(0)
        for column in range(row):
            weighted = dot_plain(lanes(entry + column), logs, count)
            row_total += weighted * v[column]
            job.product[column] += weighted * v[row]
        weighted = dot_plain(lanes(entry + row), logs, count)
        job.product[row] += row_total + weighted * v[row]
        job.diagonal[row] += weighted
        entry += row + 1
    return total
