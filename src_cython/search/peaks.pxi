"""Starts for the search: the directions that put most power at a single frequency.

At frequency j that direction is the top eigenvector of S_j. The *height* of a frequency is a cheap
stand-in for the top eigenvalue, and the *peaks* are the highest frequencies.

Needs: simd/packs.pxi for `require`, `Scratch` and `pack` with its operations; modules/common.pxd
for `Chunk`; spectra/triangles.pxi for `triangle_size` and `multiply_triangle`;
hot_loops/entropy.pxi for `PERIODOGRAM_DEPTH`; search/tiles.pxi for `STRIP`, `Tiles` and `slab_at`.
Used by: search/starts.pxi.
"""

cdef enum:
    POWER_ITERATIONS = 6  # for a top eigenvector, which need only be rough
    # So many local maxima come first, because the highest frequencies are often neighbours.
    MAX_LOCAL_MAXIMA = 6
    DONE = -1  # replaces a peak whose direction has been found


cdef inline pack top_eigenpair_of_two_rows(
    const pack* x, const pack* y, Py_ssize_t n, pack* eigenvector
) noexcept nogil:
    """Return the top eigenvalue of the 2 by 2 matrix Z_j Z_j', for the periodogram.

    In: x and y (n,) packs, the two rows of Z_j. Out: eigenvector (2,) packs, of any length.
    """
    cdef pack xx = dot(x, x, n)
    cdef pack xy = dot(x, y, n)
    cdef pack yy = dot(y, y, n)
    cdef pack discriminant = (xx - yy) * (xx - yy) + splat(4) * xy * xy
    cdef pack eigenvalue = splat(0.5) * (xx + yy + pack_sqrt(discriminant))
    eigenvector[0] = if_less(yy, xx, eigenvalue - yy, xy)
    eigenvector[1] = if_less(yy, xx, xy, eigenvalue - xx)
    return eigenvalue


cdef pack heights_of_tile(Tiles spectrum, const pack* tile) noexcept nogil:
    """Return a number that grows with the top eigenvalue of S_j, at the cost of reading it once.

    That is the eigenvalue itself for the periodogram, the trace for other factors, and half the
    sum of the squared eigenvalues for packed matrices.
    """
    cdef pack[2] unused_eigenvector
    cdef pack total = splat(0)
    cdef const pack* slab
    cdef pack diagonal
    cdef Py_ssize_t row
    if spectrum.depth == PERIODOGRAM_DEPTH:
        slab = tile + spectrum.stride
        return top_eigenpair_of_two_rows(tile, slab, spectrum.dim, unused_eigenvector)
    for row in range(spectrum.depth):
        slab = tile + row * spectrum.stride
        total += dot(slab, slab, spectrum.width)
    if spectrum.packed:
        for row in range(spectrum.dim):
            diagonal = tile[triangle_size(row) + row]
            total -= splat(0.5) * diagonal * diagonal
    return total


cdef void heights_of_strips(void* tiles, Chunk strips) noexcept nogil:
    """Write the heights of one chunk of the frequencies to the tiles' `target`."""
    cdef pack* heights = <pack*>(<Tiles>tiles).target
    cdef Py_ssize_t tile
    for tile in range(strips.first * STRIP // LANES, strips.last * STRIP // LANES):
        heights[tile] = heights_of_tile(<Tiles>tiles, slab_at(<Tiles>tiles, tile, 0))


cdef void top_directions(Tiles spectrum, const pack* tile, pack* v, pack* product) noexcept nogil:
    """Approximate the top eigenvector of each S_j of a tile, by power iteration.

    For the periodogram one step is exact, as it begins from the eigenvector of Z_j Z_j'.
    In: product (dim,) packs, scratch memory. Out: v (dim,) packs.
    """
    cdef Py_ssize_t n = spectrum.dim
    cdef Py_ssize_t i, row
    cdef pack[2] row_weights
    cdef const pack* slab
    cdef pack length
    for i in range(n):
        v[i] = splat(1)
    for _ in range(1 if spectrum.depth == PERIODOGRAM_DEPTH else POWER_ITERATIONS):
        clear(product, n)
        if spectrum.packed:
            multiply_triangle(tile, v, n, product)
        elif spectrum.depth == PERIODOGRAM_DEPTH:
            top_eigenpair_of_two_rows(tile, tile + spectrum.stride, n, row_weights)
            for row in range(PERIODOGRAM_DEPTH):
                add_multiple(product, row_weights[row], tile + row * spectrum.stride, n)
        else:
            for row in range(spectrum.depth):
                slab = tile + row * spectrum.stride
                add_multiple(product, dot(slab, v, n), slab, n)

        # A lane whose product is zero keeps its vector.
        length = pack_sqrt(dot(product, product, n))
        rescale(product, splat(1) / length, n)
        for i in range(n):
            v[i] = if_less(splat(0), length, product[i], v[i])


cdef inline void insert_if_high(
    real height, Py_ssize_t j, real* top_heights, Py_ssize_t* peaks, Py_ssize_t count
) noexcept nogil:
    """Insert frequency j into a list of the highest so far, if it belongs there.

    In and out: top_heights (count,), in falling order; peaks (count,), their frequencies.
    """
    cdef Py_ssize_t rank = count - 1
    if count > 0 and height > top_heights[rank]:
        while rank > 0 and height > top_heights[rank - 1]:
            top_heights[rank] = top_heights[rank - 1]
            peaks[rank] = peaks[rank - 1]
            rank -= 1
        top_heights[rank] = height
        peaks[rank] = j


cdef void find_peaks(
    real* heights, Py_ssize_t n_freq, real* top_heights, Py_ssize_t* peaks, Py_ssize_t count
) noexcept nogil:
    """Choose `count` frequencies: the highest local maxima, and then the highest of the others.

    In: heights (n_freq,), which are overwritten; top_heights (count,), zeros, as scratch memory.
    Out: peaks (count,), the indices of the frequencies.
    """
    cdef Py_ssize_t n_maxima = min(count, <Py_ssize_t>MAX_LOCAL_MAXIMA)
    cdef Py_ssize_t last = n_freq - 1
    cdef Py_ssize_t j, rank

    # 1. Take the highest local maxima. There may be fewer than were asked for.
    for j in range(n_freq):
        if heights[j] > top_heights[n_maxima - 1] and heights[j] >= heights[min(j + 1, last)]:
            if j == 0 or heights[j - 1] < heights[j]:
                insert_if_high(heights[j], j, top_heights, peaks, n_maxima)
    while n_maxima > 0 and top_heights[n_maxima - 1] == 0:
        n_maxima -= 1

    # 2. Take the highest of the other frequencies.
    for rank in range(n_maxima):
        heights[peaks[rank]] = 0
    for j in range(n_freq):
        insert_if_high(heights[j], j, top_heights + n_maxima, peaks + n_maxima, count - n_maxima)


cdef int find_peak_directions(
    Tiles spectrum, Py_ssize_t count, real* directions, Scratch memory
) except -1 nogil:
    """Find `count` peaks, and roughly the top eigenvector of S_j at each.

    Out: directions (count, dim), where 0 < count <= F.
    """
    cdef Py_ssize_t n = spectrum.dim
    cdef Py_ssize_t* peaks = <Py_ssize_t*>memory.zeros(count, sizeof(Py_ssize_t))
    cdef pack* heights = memory.zero_packs(spectrum.n_strips * STRIP // LANES)
    cdef pack* v = memory.zero_packs(2 * n)  # and the scratch memory of `top_directions`

    spectrum.target = lanes(heights)
    spectrum.run_pass(heights_of_strips)
    find_peaks(lanes(heights), spectrum.n_freq, memory.zero_reals(count), peaks, count)

    # Peaks are often neighbours, so the first one in a tile serves all the others there.
    cdef Py_ssize_t rank, other, tile
    for rank in range(count):
        if peaks[rank] == DONE:
            continue
        tile = peaks[rank] // LANES
        top_directions(spectrum, slab_at(spectrum, tile, 0), v, v + n)
        for other in range(rank, count):
            if peaks[other] != DONE and peaks[other] // LANES == tile:
                read_lane(v, peaks[other] % LANES, directions + other * n, n)
                peaks[other] = DONE
    return 0


def peak_directions(Tiles spectrum not None, Py_ssize_t count):
    """Return the directions (count, dim) of `find_peak_directions`, for the tests."""
    require(0 < count <= spectrum.n_freq)
    cdef real[:, ::1] directions = np.empty((count, spectrum.dim), REAL)
    find_peak_directions(spectrum, count, &directions[0, 0], Scratch())
    return directions.base
