"""Slabs times vectors, and the transpose: nearly all of the search's arithmetic.

The vectors are the first `count` lanes of x. A product runs along the frequencies, for a GROUP of
vectors at a time, so idle lanes cost little. Loads are what limits it. So it works in blocks whose
sums stay in registers, where each number that is loaded serves several times. For that, the sides
of a block must be constants where it is inlined.
"""

cdef enum:
    LONGEST_SIDE = 4


cdef void multiply_slabs(Slabs z, const pack* x, int count, pack* y) noexcept nogil:
    """In: x (width,) packs. Out: y (LANES, slabs) packs, each slab times each vector."""
    in_groups(False, z, x, count, y)


cdef void add_transposed(Slabs z, const pack* y, int count, pack* x) noexcept nogil:
    """In: y, as `multiply_slabs` gives it. Out: x (width,) packs += each row times its y."""
    in_groups(True, z, y, count, x)


cdef struct Block:
    Py_ssize_t first  # slab, or column if transposed
    int side          # so many of those
    int lane          # the first vector
    int n_lanes


cdef inline void in_groups(
    bint transposed, Slabs z, const pack* source, int count, pack* out
) noexcept nogil:
    """Whole groups, of which the last may take an idle lane along; and then one or two vectors."""
    cdef int n_groups = (count + (GROUP == 4)) // GROUP, done = n_groups * GROUP
    if n_groups:
        in_blocks(transposed, z, source, Block(0, GROUP_SIDE, 0, GROUP), n_groups, out)
    if count - done == 2:
        in_blocks(transposed, z, source, Block(0, LONGEST_SIDE, done, 2), 1, out)
    elif count - done == 1:
        in_blocks(transposed, z, source, Block(0, LONGEST_SIDE, done, 1), 1, out)


cdef inline void in_blocks(
    bint transposed, Slabs z, const pack* source, Block b, int n_groups, pack* out
) noexcept nogil:
    cdef Py_ssize_t end = z.width if transposed else z.count
    while end - b.first >= b.side:
        for_each_group(transposed, z, source, b, b.side, n_groups, out)
        b.first += b.side
    if end - b.first == 1:  # a call for each rest, so that its side is a constant
        for_each_group(transposed, z, source, b, 1, n_groups, out)
    elif end - b.first == 2 < b.side:
        for_each_group(transposed, z, source, b, 2, n_groups, out)
    elif end - b.first == 3 < b.side:
        for_each_group(transposed, z, source, b, 3, n_groups, out)


cdef inline void for_each_group(
    bint transposed, Slabs z, const pack* source, Block b, int side, int n_groups, pack* out
) noexcept nogil:
    b.side = side
    for _ in range(n_groups):
        if transposed:
            add_block(z, source, b, out)
        else:
            multiply_block(z, source, b, out)
        b.lane += GROUP


cdef inline void multiply_block(Slabs z, const pack* x, Block b, pack* y) noexcept nogil:
    cdef pack[LONGEST_SIDE][LONGEST_SIDE] sums
    cdef const pack* slabs = z.data + b.first * z.stride
    cdef Py_ssize_t i, k, c
    for i in range(b.n_lanes):
        clear(sums[i], b.side)
    for c in range(z.width):
        for i in range(b.n_lanes):
            for k in range(b.side):
                sums[i][k] += slabs[k * z.stride + c] * splat(lanes(x + c)[b.lane + i])
    for i in range(b.n_lanes):
        for k in range(b.side):
            y[(b.lane + i) * z.count + b.first + k] = sums[i][k]


cdef inline void add_block(Slabs z, const pack* y, Block b, pack* x) noexcept nogil:
    cdef pack[LONGEST_SIDE * LONGEST_SIDE] sums
    cdef const pack* columns
    cdef real[LONGEST_SIDE] totals  # a copy, which the compiler knows to overlap nothing
    cdef Py_ssize_t i, k, c
    clear(sums, LONGEST_SIDE * LONGEST_SIDE)
    for k in range(z.count):
        if z.ahead and b.lane < b.side * GROUP:  # each group fetches a column's worth
            prefetch(z.data + z.ahead + (b.first + b.lane // GROUP) * z.count + k)
        columns = z.data + k * z.stride + b.first
        for i in range(b.n_lanes):
            for c in range(b.side):
                sums[c * b.n_lanes + i] += columns[c] * y[(b.lane + i) * z.count + k]
    sum_each(sums, b.side * b.n_lanes)
    for c in range(b.side):
        memcpy(totals, lanes(x + b.first + c) + b.lane, b.n_lanes * sizeof(real))
        for i in range(b.n_lanes):
            totals[i] += lanes(sums)[c * b.n_lanes + i]
        memcpy(lanes(x + b.first + c) + b.lane, totals, b.n_lanes * sizeof(real))
