"""A block of rows times LANES vectors, and its transpose: nearly all of the search's arithmetic.

Eight rows at a time stay in registers, which is enough to keep two multiply-add units busy.
"""

cdef enum:
    ROWS = 8


cdef void multiply(
    const real* rows, Py_ssize_t n_rows, Py_ssize_t width, Py_ssize_t stride,
    const pack* x, pack* y,
) noexcept nogil:
    """In: rows (n_rows, width), `stride` apart; x (width,) packs. Out: y = rows x, (n_rows,)."""
    cdef pack[ROWS] sums
    cdef const real* block
    cdef Py_ssize_t group, first, r, c
    for group in range(n_rows // ROWS):
        first = group * ROWS
        block = rows + first * stride
        for r in range(ROWS):
            sums[r] = splat(block[r * stride]) * x[0]
        for c in range(1, width):
            for r in range(ROWS):
                sums[r] += splat(block[r * stride + c]) * x[c]
        for r in range(ROWS):
            y[first + r] = sums[r]
    for r in range(n_rows - n_rows % ROWS, n_rows):
        y[r] = combine(rows + r * stride, x, width)


cdef inline pack combine(const real* row, const pack* x, Py_ssize_t width) noexcept nogil:
    """In: row (width,); x (width,) packs. Returns their product in each lane."""
    cdef pack even = splat(0), odd = even
    cdef Py_ssize_t c
    for c in range(0, width - 1, 2):
        even += splat(row[c]) * x[c]
        odd += splat(row[c + 1]) * x[c + 1]
    if width % 2:
        even += splat(row[width - 1]) * x[width - 1]
    return even + odd


cdef void add_transposed(
    const real* rows, Py_ssize_t n_rows, Py_ssize_t width, Py_ssize_t stride,
    const pack* y, pack* x, const real* upcoming,
) noexcept nogil:
    """In: rows as in `multiply`; y (n_rows,) packs. Out: x (width,) packs += rows' y.

    These rows are in cache, so memory is free to deliver the `upcoming` ones.
    """
    cdef pack[ROWS] factors
    cdef pack total
    cdef const real* block
    cdef Py_ssize_t group, first, r, c
    for group in range(n_rows // ROWS):
        first = group * ROWS
        block = rows + first * stride
        for r in range(ROWS):
            factors[r] = y[first + r]
        for c in range(width):
            prefetch(upcoming + first * stride + c * ROWS)
            total = x[c]
            for r in range(ROWS):
                total += splat(block[r * stride + c]) * factors[r]
            x[c] = total
    for r in range(n_rows - n_rows % ROWS, n_rows):
        total = y[r]
        for c in range(width):
            x[c] += splat(rows[r * stride + c]) * total
