"""The triangle of a Gram matrix Z' W Z, for tables that are too narrow for BLAS to be quick.

BLAS rearranges both factors before it multiplies them. Up to a hundred columns or so, that takes
as long as the products do.

Needs: simd/packs.pxi for `pack` with its operations; spectra/triangles.pxi for `triangle_size`.
Used by: spectra/matrix_sums.pxi.
"""

cdef enum:
    GRAM_ROWS_AT_A_TIME = 64  # of Z, so that their copy stays in the cache
    # A block of the triangle stays in registers. It is so many rows, by up to so many packs.
    GRAM_BLOCK_ROWS = 4
    GRAM_BLOCK_PACKS = 2


# Some rows of Z, and their copy as W Z. The copy is aligned, and padded to whole packs.
cdef struct GramRows:
    const double* plain  # (count, dim)
    pack* weighted       # (count, n_packs) packs
    Py_ssize_t count
    Py_ssize_t dim
    Py_ssize_t n_packs


cdef inline bint is_narrow_for_blas(Py_ssize_t dim) noexcept nogil:
    """Return whether `add_gram_triangle` is quicker than BLAS for so many columns."""
    return dim < 20 * LANES


cdef inline Py_ssize_t gram_work_size(Py_ssize_t dim) noexcept nogil:
    """Return how many numbers of scratch memory `add_gram_triangle` needs."""
    return GRAM_ROWS_AT_A_TIME * (dim + LANES) + LANES


cdef void add_gram_triangle(
    const double* table, Py_ssize_t n_rows, Py_ssize_t dim, const double* weights,
    Py_ssize_t rows_per_weight, double* triangle, double* work,
) noexcept nogil:
    """Add Z' W Z to a triangle, where W is diagonal.

    In: table (n_rows, dim), which is Z; weights, each for so many rows, or NULL for ones; work,
    scratch memory of `gram_work_size`.
    In and out: triangle (triangle_size(dim),).
    """
    cdef GramRows rows = GramRows(table, align_to_pack(work), 0, dim, (dim + LANES - 1) // LANES)
    cdef const double* end = table + n_rows * dim
    cdef double weight = 1
    cdef Py_ssize_t rows_to_next_weight = 0
    cdef Py_ssize_t t
    while n_rows > 0:
        rows.count = min(n_rows, <Py_ssize_t>GRAM_ROWS_AT_A_TIME)
        for t in range(rows.count):
            if weights != NULL and rows_to_next_weight == 0:
                weight = weights[0]
                weights += 1
                rows_to_next_weight = rows_per_weight
            rows_to_next_weight -= 1
            copy_weighted_row(rows, t, weight, end)
        add_gram_blocks(rows, triangle)
        rows.plain += rows.count * dim
        n_rows -= rows.count


cdef inline void copy_weighted_row(
    GramRows rows, Py_ssize_t t, double weight, const double* end
) noexcept nogil:
    """Fill in row t of the copy. Its padding may get any numbers from before `end`."""
    cdef const double* source = rows.plain + t * rows.dim
    cdef pack* target = rows.weighted + t * rows.n_packs
    cdef Py_ssize_t i
    if end - source >= rows.n_packs * LANES:
        for i in range(rows.n_packs):
            target[i] = splat(weight) * (<const pack*>source)[i]
    else:
        target[rows.n_packs - 1] = splat(0)
        for i in range(rows.dim):
            lanes(target)[i] = weight * source[i]


cdef inline void add_gram_blocks(GramRows rows, double* triangle) noexcept nogil:
    """Cover the triangle with blocks. Those on the diagonal overhang it."""
    cdef Py_ssize_t top = 0
    cdef Py_ssize_t left, n_packs
    while top < rows.dim:
        n_packs = (min(top + GRAM_BLOCK_ROWS, rows.dim) + LANES - 1) // LANES
        left = 0
        while n_packs - left >= GRAM_BLOCK_PACKS:
            add_gram_block(rows, top, left, GRAM_BLOCK_PACKS, triangle)
            left += GRAM_BLOCK_PACKS
        if left < n_packs:
            add_gram_block(rows, top, left, 1, triangle)
        top += GRAM_BLOCK_ROWS


cdef inline void add_gram_block(
    GramRows rows, Py_ssize_t top, Py_ssize_t left, int width, double* triangle
) noexcept nogil:
    """Add the block that begins in the row `top` and the pack `left`, and is `width` packs wide."""
    cdef pack[GRAM_BLOCK_ROWS][GRAM_BLOCK_PACKS] sums
    cdef (const double*)[GRAM_BLOCK_ROWS] columns  # of Z; spare ones repeat the last
    cdef const pack* weighted = rows.weighted + left
    cdef Py_ssize_t t, row, count
    cdef int i, k
    for i in range(GRAM_BLOCK_ROWS):
        clear(sums[i], width)
        columns[i] = rows.plain + min(top + i, rows.dim - 1)

    for t in range(rows.count):
        for i in range(GRAM_BLOCK_ROWS):
            for k in range(width):
                sums[i][k] += splat(columns[i][t * rows.dim]) * weighted[t * rows.n_packs + k]

    for i in range(GRAM_BLOCK_ROWS):
        row = top + i
        for k in range(width):
            count = row + 1 - (left + k) * LANES  # the entries from this pack to the diagonal
            if row < rows.dim:
                add_lanes(sums[i][k], count, triangle + triangle_size(row) + (left + k) * LANES)


cdef inline void add_lanes(pack x, Py_ssize_t count, double* out) noexcept nogil:
    """Add the lanes of a pack to `out`, but no more than the first `count`."""
    cdef Py_ssize_t lane
    if count >= LANES:
        (<pack*>out)[0] += x
        return
    for lane in range(LANES - 1):
        if lane >= count:
            break
        out[lane] += lanes(&x)[lane]
