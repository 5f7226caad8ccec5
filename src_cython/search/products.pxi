"""Slabs times vectors, and the transpose: nearly all of the search's arithmetic.

*Across*, the lanes hold LANES vectors. *Along*, they hold LANES frequencies, and a few chosen
vectors are taken at a time, which wastes nothing on idle lanes. Both keep enough sums in registers
that no multiply-add waits for the one before it; for that, the counts passed must be constants.
"""

cdef enum:
    ROWS = 8
    SLABS = 4


cdef inline void multiply_rows(
    const real* rows, Py_ssize_t run, Py_ssize_t jump, Py_ssize_t width, const pack* x, pack* y
) noexcept nogil:
    """In: ROWS rows of `width`, interleaved in runs that are `jump` apart; x (width,) packs.
    Out: y = rows x, (ROWS,) packs.
    """
    cdef pack[ROWS] sums
    cdef Py_ssize_t r, c
    for r in range(ROWS):
        sums[r] = splat(rows[r // run * jump + r % run]) * x[0]
    for c in range(1, width):
        for r in range(ROWS):
            sums[r] += splat(rows[r // run * jump + r % run + c * run]) * x[c]
    for r in range(ROWS):
        y[r] = sums[r]


cdef inline const real* row_of(Slabs z, Py_ssize_t row) noexcept nogil:
    return lanes(z.data + row // LANES * z.stride) + row % LANES


cdef inline void multiply_across(Slabs z, const pack* x, pack* y) noexcept nogil:
    """In: x (width,) packs. Out: y (count LANES,) packs, each row of the slabs times x."""
    cdef Py_ssize_t k
    for k in range(z.count * LANES // ROWS):
        multiply_rows(row_of(z, k * ROWS), LANES, z.stride * LANES, z.width, x, y + k * ROWS)


cdef void add_transposed_across(Slabs z, const pack* y, pack* x) noexcept nogil:
    """In: y, as `multiply_across` gives it. Out: x (width,) packs += each row times its y."""
    cdef pack[ROWS] factors
    cdef pack total
    cdef const real* rows
    cdef Py_ssize_t k, r, c
    for k in range(z.count * LANES // ROWS):
        rows = row_of(z, k * ROWS)
        for r in range(ROWS):
            factors[r] = y[k * ROWS + r]
        for c in range(z.width):
            prefetch(lanes(z.data + z.ahead) + (k * z.stride + c) * ROWS)
            total = x[c]
            for r in range(ROWS):
                total += splat(rows[(r // LANES * z.stride + c) * LANES + r % LANES]) * factors[r]
            x[c] = total


cdef inline void multiply_along(
    Slabs z, const pack* x, const int* chosen, int n_chosen, pack* y
) noexcept nogil:
    """In: x (width,) packs, and up to VECTORS of its lanes.
    Out: y (n_chosen, count) packs, each slab times each of those vectors.
    """
    cdef Py_ssize_t k
    for k in range(z.count // SLABS):
        multiply_slabs(z, k * SLABS, SLABS, x, chosen, n_chosen, y)
    for k in range(z.count - z.count % SLABS, z.count):
        multiply_slabs(z, k, 1, x, chosen, n_chosen, y)


cdef inline void multiply_slabs(
    Slabs z, Py_ssize_t first, int count, const pack* x, const int* chosen, int n_chosen, pack* y
) noexcept nogil:
    cdef pack[VECTORS][SLABS] sums
    cdef Py_ssize_t i, k, c
    for i in range(n_chosen):
        clear(sums[i], count)
    for c in range(z.width):
        for i in range(n_chosen):
            for k in range(count):
                sums[i][k] += z.data[(first + k) * z.stride + c] * splat(lanes(x + c)[chosen[i]])
    for i in range(n_chosen):
        for k in range(count):
            y[i * z.count + first + k] = sums[i][k]


cdef inline void add_transposed_along(Slabs z, const pack* y, int n_chosen, pack* x) noexcept nogil:
    """In: y, as `multiply_along` gives it. Out: x (n_chosen, width) packs += each slab times its
    y. The lanes of x are still to be added up.
    """
    cdef Py_ssize_t k
    for k in range(z.count // SLABS):
        add_slabs(z, k * SLABS, SLABS, y, n_chosen, x)
    for k in range(z.count - z.count % SLABS, z.count):
        add_slabs(z, k, 1, y, n_chosen, x)


cdef inline void add_slabs(
    Slabs z, Py_ssize_t first, int count, const pack* y, int n_chosen, pack* x
) noexcept nogil:
    cdef pack[VECTORS][SLABS] factors
    cdef pack[SLABS] column
    cdef pack total
    cdef Py_ssize_t i, k, c
    for i in range(n_chosen):
        for k in range(count):
            factors[i][k] = y[i * z.count + first + k]
    for c in range(z.width):
        for k in range(count):
            column[k] = z.data[(first + k) * z.stride + c]
            if z.ahead:
                prefetch(z.data + z.ahead + (first + k) * z.stride + c)
        for i in range(n_chosen):
            total = x[i * z.width + c]
            for k in range(count):
                total += column[k] * factors[i][k]
            x[i * z.width + c] = total
