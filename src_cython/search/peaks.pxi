"""Starts for the search: the directions that put most power at a single frequency."""

cdef enum:
    POWER_STEPS = 6
    SUMMITS = 6  # local maxima, which come first: the highest frequencies are often neighbours


cdef inline pack top_of_pair(const pack* x, const pack* y, Py_ssize_t n, pack* lean) noexcept nogil:
    """For the periodogram, whose Z_j has the two rows x and y: the top eigenvalue of Z_j Z_j'.
    Out: lean (2,) packs, its eigenvector, of any length.
    """
    cdef pack a = dot(x, x, n), b = dot(x, y, n), c = dot(y, y, n)
    cdef pack top = splat(0.5) * (a + c + pack_sqrt((a - c) * (a - c) + splat(4) * b * b))
    lean[0], lean[1] = if_less(c, a, top - c, b), if_less(c, a, b, top - a)
    return top


cdef pack heights_of(Tiles s, const pack* tile) noexcept nogil:
    """A number that grows with the top eigenvalue of S_j, at the cost of reading S_j once."""
    cdef pack[2] lean
    cdef pack total = splat(0)
    cdef Py_ssize_t i
    if s.depth == 2:
        return top_of_pair(tile, tile + s.stride, s.dim, lean)
    for i in range(s.depth):
        total += dot(tile + i * s.stride, tile + i * s.stride, s.width)
    if s.packed:  # half the sum of the squared eigenvalues
        for i in range(s.dim):
            total -= splat(0.5) * tile[triangle(i) + i] * tile[triangle(i) + i]
    return total


cdef void heights_of_strips(void* tiles, Share strips) noexcept nogil:
    cdef pack* heights = <pack*>(<Tiles>tiles).target
    cdef Py_ssize_t t
    for t in range(strips.first * STRIP // LANES, strips.last * STRIP // LANES):
        heights[t] = heights_of(<Tiles>tiles, slab_at(<Tiles>tiles, t, 0))


cdef void top_directions(Tiles s, const pack* tile, pack* v, pack* product) noexcept nogil:
    """In: product (dim,) packs, scratch. Out: v (dim,) packs, about each S_j's top eigenvector."""
    cdef Py_ssize_t n = s.dim, i
    cdef pack[2] lean
    cdef pack length
    for i in range(n):
        v[i] = splat(1)
    for _ in range(1 if s.depth == 2 else POWER_STEPS):
        clear(product, n)
        if s.packed:
            multiply_triangle(tile, v, n, product)
        elif s.depth == 2:
            top_of_pair(tile, tile + s.stride, n, lean)
            for i in range(2):
                add_multiple(product, lean[i], tile + i * s.stride, n)
        else:
            for i in range(s.depth):
                add_multiple(product, dot(tile + i * s.stride, v, n), tile + i * s.stride, n)
        length = pack_sqrt(dot(product, product, n))
        rescale(product, splat(1) / length, n)
        for i in range(n):
            v[i] = if_less(splat(0), length, product[i], v[i])


cdef inline void keep_if_high(
    real height, Py_ssize_t j, real* heights, Py_ssize_t* places, Py_ssize_t count
) noexcept nogil:
    """In and out: the highest so far (count,), falling, and their places (count,)."""
    cdef Py_ssize_t k = count - 1
    if count > 0 and height > heights[k]:
        while k > 0 and height > heights[k - 1]:
            heights[k], places[k] = heights[k - 1], places[k - 1]
            k -= 1
        heights[k], places[k] = height, j


cdef void find_peaks(
    real* heights, Py_ssize_t n_freq, real* highest, Py_ssize_t* places, Py_ssize_t count
) noexcept nogil:
    """In: heights (n_freq,), which are spoilt; highest (count,), zeros. Out: places (count,)."""
    cdef Py_ssize_t j, k, last = n_freq - 1, summits = min(count, <Py_ssize_t>SUMMITS)
    # 1. The highest local maxima.
    for j in range(n_freq):
        if heights[j] > highest[summits - 1] and heights[j] >= heights[min(j + 1, last)]:
            if j == 0 or heights[j - 1] < heights[j]:
                keep_if_high(heights[j], j, highest, places, summits)
    while summits > 0 and highest[summits - 1] == 0:
        summits -= 1
    # 2. The highest of the other frequencies.
    for k in range(summits):
        heights[places[k]] = 0
    for j in range(n_freq):
        keep_if_high(heights[j], j, highest + summits, places + summits, count - summits)


cdef int fill_peaks(Tiles s, Py_ssize_t count, real* directions, Scratch memory) except -1 nogil:
    """Out: directions (count, dim), where `count` is at most F: roughly the top eigenvector of
    S_j, at the frequencies where its eigenvalue is highest.
    """
    cdef Py_ssize_t n = s.dim, n_tiles = s.n_strips * STRIP // LANES, t, k, i, first
    cdef Py_ssize_t* places = <Py_ssize_t*>memory.take(count, sizeof(Py_ssize_t))
    cdef pack* heights = memory.packs(n_tiles)
    cdef pack* peaks = memory.unset_packs(s.depth * s.stride)  # a tile of them
    cdef pack* v = memory.packs(2 * n)
    cdef (const real*)[MAX_LANES] rows
    s.target = lanes(heights)
    s.run_pass(heights_of_strips)
    find_peaks(lanes(heights), s.n_freq, memory.reals(count), places, count)
    for t in range((count + LANES - 1) // LANES):
        first = t * LANES
        for k in range(LANES):
            rows[k] = entries_of(s, places[min(first + k, count - 1)], 0)
        for i in range(s.depth * s.stride):  # peaks that are neighbours share what is read
            for k in range(LANES):
                lanes(peaks + i)[k] = rows[k][i * LANES]
        top_directions(s, peaks, v, v + n)
        for k in range(min(LANES, count - first)):
            read_lane(v, k, directions + (first + k) * n, n)
    return 0


def peak_directions(Tiles s not None, Py_ssize_t count):
    """Returns those of `fill_peaks`."""
    require(0 < count <= s.n_freq)
    cdef real[:, ::1] directions = np.empty((count, s.dim), REAL)
    fill_peaks(s, count, &directions[0, 0], Scratch())
    return directions.base
