"""Slabs times vectors, and the transpose: nearly all of the search's arithmetic.

The lanes of a product can hold either LANES vectors or LANES frequencies. The first is the faster
for each vector, and the second wastes nothing on idle lanes. Both keep enough sums in registers
that no multiply-add waits for the one before it.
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


cdef void multiply_across(
    const pack* slabs, Py_ssize_t count, Py_ssize_t width, Py_ssize_t stride,
    const pack* x, pack* y,
) noexcept nogil:
    """In: `count` slabs, `stride` apart; x (width,) packs, a vector in each lane.
    Out: y (count LANES,) packs, each row of the slabs times x.
    """
    cdef Py_ssize_t group, first
    for group in range(count * LANES // ROWS):
        first = group * ROWS
        multiply_rows(
            lanes(slabs + first // LANES * stride) + first % LANES, LANES, stride * LANES, width,
            x, y + first,
        )


cdef void add_transposed_across(
    const pack* slabs, Py_ssize_t count, Py_ssize_t width, Py_ssize_t stride,
    const pack* y, pack* x, const pack* upcoming,
) noexcept nogil:
    """In: as `multiply_across` takes and gives them. Out: x += each row times its y.

    These slabs are in cache, so memory is free to deliver as many `upcoming` ones.
    """
    cdef pack[ROWS] factors
    cdef pack total
    cdef const real* rows
    cdef Py_ssize_t group, first, r, c
    for group in range(count * LANES // ROWS):
        first = group * ROWS
        rows = lanes(slabs + first // LANES * stride) + first % LANES
        for r in range(ROWS):
            factors[r] = y[first + r]
        for c in range(width):
            prefetch(lanes(upcoming) + first * stride + c * ROWS)
            total = x[c]
            for r in range(ROWS):
                total += splat(rows[(r // LANES * stride + c) * LANES + r % LANES]) * factors[r]
            x[c] = total


cdef void multiply_along(
    const pack* slabs, Py_ssize_t count, Py_ssize_t width, Py_ssize_t stride,
    const real* x, pack* y,
) noexcept nogil:
    """In: `count` slabs, `stride` apart; x, one vector of `width` entries that are LANES apart.
    Out: y (count,) packs, each slab times x.
    """
    cdef Py_ssize_t group, k
    for group in range(count // SLABS):
        multiply_slabs(slabs + group * SLABS * stride, SLABS, width, stride, x, y + group * SLABS)
    for k in range(count - count % SLABS, count):
        multiply_slabs(slabs + k * stride, 1, width, stride, x, y + k)


cdef inline void multiply_slabs(
    const pack* slabs, int count, Py_ssize_t width, Py_ssize_t stride, const real* x, pack* y
) noexcept nogil:
    """`multiply_along` for a constant `count`, up to SLABS."""
    cdef pack[SLABS] sums
    cdef Py_ssize_t k, c
    for k in range(count):
        sums[k] = slabs[k * stride] * splat(x[0])
    for c in range(1, width):
        for k in range(count):
            sums[k] += slabs[k * stride + c] * splat(x[c * LANES])
    for k in range(count):
        y[k] = sums[k]


cdef void add_transposed_along(
    const pack* slabs, Py_ssize_t count, Py_ssize_t width, Py_ssize_t stride,
    const pack* y, pack* x, const pack* upcoming,
) noexcept nogil:
    """In: as `multiply_along` takes and gives them. Out: x (width,) packs += each slab times its
    y. The lanes of x are still to be added up.
    """
    cdef pack[SLABS] factors
    cdef pack total
    cdef Py_ssize_t group, first, k, c
    for group in range(count // SLABS):
        first = group * SLABS
        for k in range(SLABS):
            factors[k] = y[first + k]
        for c in range(width):
            total = x[c]
            for k in range(SLABS):
                prefetch(upcoming + (first + k) * stride + c)
                total += slabs[(first + k) * stride + c] * factors[k]
            x[c] = total
    for k in range(count - count % SLABS, count):
        add_multiple(x, y[k], slabs + k * stride, width)
