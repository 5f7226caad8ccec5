"""Starts for the search: the directions that put most power at a single frequency."""

cdef enum:
    POWER_STEPS = 6
    SUMMITS = 6  # local maxima, which come first: the highest frequencies are often neighbours


cdef inline real gram_at(SpectralMatrices s, Py_ssize_t j, real* lean) noexcept nogil:
    """For the periodogram, whose Z_j has two rows: the top eigenvalue of Z_j Z_j'.
    Out: lean (2,), its eigenvector, of any length.
    """
    cdef const real* x = rows_at(s, j)
    cdef const real* y = x + s.stride
    cdef real a = inner(x, x, s.dim), b = inner(x, y, s.dim), c = inner(y, y, s.dim)
    cdef real top = (a + c + sqrt((a - c) * (a - c) + 4 * b * b)) / 2
    lean[0], lean[1] = (top - c if a > c else b), (b if a > c else top - a)
    return top


cdef real height_at(SpectralMatrices s, Py_ssize_t j) noexcept nogil:
    """A number that grows with the top eigenvalue of S_j, at the cost of reading S_j once."""
    cdef const real* row = rows_at(s, j)
    cdef real[2] lean
    cdef Py_ssize_t i
    if not s.packed:
        return gram_at(s, j, lean) if s.depth == 2 else inner(row, row, s.depth * s.stride)
    cdef real total = 2 * inner(row, row, s.width)  # the sum of the squared eigenvalues
    for i in range(s.dim):
        total -= row[triangle(i) + i] * row[triangle(i) + i]
    return total


cdef void top_direction(SpectralMatrices s, Py_ssize_t j, real* v, real* product) noexcept nogil:
    """In: v (dim,), all ones; product (dim,), scratch. Out: v, about S_j's top eigenvector."""
    cdef bint is_exact = not s.packed and s.depth == 2
    cdef real[2] lean
    cdef Py_ssize_t i
    for _ in range(1 if is_exact else POWER_STEPS):
        for i in range(s.dim):
            product[i] = 0
        if is_exact:
            gram_at(s, j, lean)
            add_scaled(product, lean[0], rows_at(s, j), s.dim)
            add_scaled(product, lean[1], rows_at(s, j) + s.stride, s.dim)
        else:
            add_product(s, j, v, product)
        if normalise(product, s.dim):
            memcpy(v, product, s.dim * sizeof(real))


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


def peak_directions(SpectralMatrices s not None, Py_ssize_t count):
    """Roughly the top eigenvector of S_j, at the frequencies where its eigenvalue is highest.

    Returns (count, dim), where `count` is at most F.
    """
    require(0 < count <= s.n_freq)
    result = np.ones((count, s.dim), REAL)
    cdef real[:, ::1] directions = result
    cdef Scratch memory = Scratch((s.n_freq + count + s.dim) // LANES + 1)
    cdef real* heights = lanes(memory.take(0))
    cdef real* highest = heights + s.n_freq
    cdef Py_ssize_t[::1] places = np.zeros(count, np.intp)
    cdef Py_ssize_t j, k, last = s.n_freq - 1, summits = min(count, <Py_ssize_t>SUMMITS)
    with nogil:
        for j in range(s.n_freq):
            heights[j] = height_at(s, j)
        # 1. The highest local maxima.
        for j in range(s.n_freq):
            if (j == 0 or heights[j - 1] < heights[j]) and heights[j] >= heights[min(j + 1, last)]:
                keep_if_high(heights[j], j, highest, &places[0], summits)
        while summits > 0 and highest[summits - 1] == 0:
            summits -= 1
        # 2. The highest of the other frequencies.
        for k in range(summits):
            heights[places[k]] = 0
        for j in range(s.n_freq):
            keep_if_high(heights[j], j, highest + summits, &places[0] + summits, count - summits)
        for k in range(count):
            top_direction(s, places[k], &directions[k, 0], highest + count)
    return result
