"""Hot loop 1 of 3: weighted spectral accumulation.

Each step of Goerg's (2013) algorithm sums the spectral matrices S_j over the frequencies, each
weighted by the logarithm of the spectrum that the current weight vector v has there:

    M(v) = sum_j log(f_j) S_j,    where f_j = v' S_j v.

The paper's EM step takes an extreme eigenvector of M(v). The accelerated search needs only
M(v) v, which is the gradient of the entropy up to a factor. Here f_j is first mixed with the
prior spectrum, which gives the q_j of entropy.pxi.

`accumulate_tiles` is the loop. Every evaluation of the objective runs it over the whole spectrum.
(For a packed spectrum of few frequencies, accumulate_short.pxi takes its place.)
Its three steps depend on the form in which the matrices are stored:

                                factored, S_j = Z_j' Z_j      packed, as triangles
    1. multiply_slabs           Z_j v                         f_j = <S_j, v v'>
    2. entropy_terms            log(q_j) Z_j v                log(q_j)
    3. add_weighted_slabs       sum_j Z_j' log(q_j) Z_j v     sum_j log(q_j) S_j

Four words describe the memory. A *pack* is one vector register, and a *lane* is one of its numbers.
A *tile* holds the matrices of as many frequencies as a pack has lanes, one in each. A *slab* is one
row of a tile: a row of Z_j, or the whole triangle. (A "packed" matrix is a triangle, as in LAPACK,
and has nothing to do with a pack.)

Steps 1 and 3 are nearly all of the search's arithmetic, and loads from memory are what limits
them. So they work in blocks of a few slabs by a few directions. The sums of a block stay in
registers, and each number that is loaded serves several of them. For that a block's size must
be known at compile time, which is why the calls below spell out each size.

Needs: simd/packs.pxi for `pack` and its operations; search/tiles.pxi for `Tiles`, `Slabs` and
`get_slabs`; hot_loops/entropy.pxi for `entropy_terms`.
Used by: `Objective` in search/objective.pxi; `MatrixObjective` in search/em.pxi. Sums with weights
that are known beforehand, as for whitening, go through BLAS in spectra/matrix_sums.pxi.
"""

cdef enum:
    MAX_BLOCK_SIDE = 4
    # These are in products of two packs.
    LANE_SUM_COST = 3   # to add up the lanes of a pack
    TRANSPOSE_COST = 2  # to move a number to another pack


cdef struct Accumulation:
    # The width is the length of a slab, and a direction's gain is log(2 F) minus its entropy.
    const pack* vectors  # (width,): the directions, or the triangles of v v' if S_j is packed
    int n_directions     # they are in the first lanes of `vectors`
    real slope           # q_j = slope f_j + floor_j
    const pack* floor    # (tiles,), for the whole spectrum
    pack* gains          # (LANES,): a pack for each direction, to which its gain is added
    pack* sums           # (width,): step 3 adds to these; NULL to skip that step
    pack* products       # (LANES, slabs): receives the result of step 1
    pack* logs           # (LANES, tiles): receives log(q_j)


cdef inline void accumulate_tiles(
    Tiles spectrum, Py_ssize_t first_tile, Py_ssize_t n_tiles, Accumulation job
) noexcept nogil:
    """Add the share of some tiles to the gains and the weighted sums of several directions.

    The tiles should be few enough to stay in the cache from step 1 to step 3.
    """
    cdef Slabs slabs = get_slabs(spectrum, first_tile, n_tiles)
    cdef const pack* floor = job.floor + first_tile
    cdef pack* products
    cdef pack* logs
    cdef int k

    multiply_slabs(slabs, job.vectors, job.n_directions, job.products)

    for k in range(job.n_directions):
        products = job.products + k * slabs.count
        logs = job.logs + k * n_tiles
        job.gains[k] += entropy_terms(spectrum, products, n_tiles, job.slope, floor, logs)

    # For factors, `entropy_terms` has multiplied the products by log(q_j) in place.
    cdef const pack* weights = job.logs if spectrum.packed else job.products
    if job.sums != NULL:
        add_weighted_slabs(slabs, weights, job.n_directions, job.sums)


cdef void multiply_slabs(
    Slabs slabs, const pack* vectors, int n_vectors, pack* products
) noexcept nogil:
    """Multiply every slab by each vector.

    In: vectors (width,) packs, of which the first `n_vectors` lanes are used.
    Out: products (LANES, slabs) packs.
    """
    loop_over_vectors(False, slabs, vectors, n_vectors, products)


cdef void add_weighted_slabs(
    Slabs slabs, const pack* weights, int n_vectors, pack* sums
) noexcept nogil:
    """Sum the slabs over the frequencies, with other weights for each vector.

    This is the transpose of `multiply_slabs`.
    In: weights (LANES, slabs) packs. In and out: sums (width,) packs, a vector to a lane.
    """
    if are_few_slabs(slabs, n_vectors):
        add_few_weighted_slabs(slabs, weights, n_vectors, sums)
    else:
        loop_over_vectors(True, slabs, weights, n_vectors, sums)


cdef inline bint are_few_slabs(Slabs slabs, int n_vectors) noexcept nogil:
    """Return whether `add_few_weighted_slabs` is the quicker way. The unit is a product."""
    cdef Py_ssize_t in_blocks = n_vectors * slabs.width * (slabs.count + LANE_SUM_COST)
    cdef Py_ssize_t by_lanes = LANES * slabs.count * (slabs.width + TRANSPOSE_COST * n_vectors)
    return by_lanes < in_blocks


cdef inline void add_few_weighted_slabs(
    Slabs slabs, const pack* weights, int n_vectors, pack* sums
) noexcept nogil:
    """Compute `add_weighted_slabs` with a vector in each lane, in place of a frequency.

    Then no lanes have to be added up, which in a short spectrum costs more than the products do.
    """
    cdef pack[MAX_LANES] by_frequency  # the weights of one slab, transposed
    cdef const pack* columns
    cdef Py_ssize_t slab, column
    cdef int vector
    clear(by_frequency, LANES)
    for slab in range(slabs.count):
        for vector in range(n_vectors):
            write_lane(by_frequency, vector, lanes(weights + vector * slabs.count + slab), LANES)
        columns = slabs.data + slab * slabs.stride
        for column in range(slabs.width):
            sums[column] += dot_plain(lanes(columns + column), by_frequency, LANES)


cdef struct Block:
    Py_ssize_t first  # its first slab; in the transposed product, its first column
    int side          # the number of those slabs or columns
    int first_vector
    int n_vectors


cdef inline void loop_over_vectors(
    bint transposed, Slabs slabs, const pack* source, int n_vectors, pack* out
) noexcept nogil:
    """Take the vectors in whole groups, and then the one or two that are left."""
    # GROUP, from simd.h, is the number of vectors in a block. Three vectors are padded to four,
    # which is faster than a block of two and a block of one.
    cdef int n_idle = 1 if GROUP == 4 else 0
    cdef int n_groups = (n_vectors + n_idle) // GROUP
    cdef int n_done = n_groups * GROUP
    if n_groups:
        loop_over_blocks(transposed, slabs, source, Block(0, GROUP_SIDE, 0, GROUP), n_groups, out)
    if n_vectors - n_done == 2:
        loop_over_blocks(transposed, slabs, source, Block(0, MAX_BLOCK_SIDE, n_done, 2), 1, out)
    elif n_vectors - n_done == 1:
        loop_over_blocks(transposed, slabs, source, Block(0, MAX_BLOCK_SIDE, n_done, 1), 1, out)


cdef inline void loop_over_blocks(
    bint transposed, Slabs slabs, const pack* source, Block block, int n_groups, pack* out
) noexcept nogil:
    """Move the block along the slabs or columns, and end with a narrower one."""
    cdef Py_ssize_t end = slabs.width if transposed else slabs.count
    while end - block.first >= block.side:
        loop_over_groups(transposed, slabs, source, block, block.side, n_groups, out)
        block.first += block.side

    # The tests of `block.side` let the compiler drop the branches that cannot be reached.
    cdef Py_ssize_t n_left = end - block.first
    if n_left == 1:
        loop_over_groups(transposed, slabs, source, block, 1, n_groups, out)
    elif n_left == 2 and block.side > 2:
        loop_over_groups(transposed, slabs, source, block, 2, n_groups, out)
    elif n_left == 3 and block.side > 3:
        loop_over_groups(transposed, slabs, source, block, 3, n_groups, out)


cdef inline void loop_over_groups(
    bint transposed, Slabs slabs, const pack* source, Block block, int side, int n_groups,
    pack* out,
) noexcept nogil:
    """Use the same slabs for each group of vectors, while they are in the L1 cache."""
    block.side = side
    for _ in range(n_groups):
        if transposed:
            add_weighted_block(slabs, source, block, out)
        else:
            multiply_block(slabs, source, block, out)
        block.first_vector += GROUP


cdef inline void multiply_block(
    Slabs slabs, const pack* vectors, Block block, pack* products
) noexcept nogil:
    """Compute one block of `multiply_slabs`."""
    cdef pack[MAX_BLOCK_SIDE][MAX_BLOCK_SIDE] sums
    cdef const pack* first_slab = slabs.data + block.first * slabs.stride
    cdef pack entry
    cdef Py_ssize_t vector, slab, column, row_start

    for vector in range(block.n_vectors):
        clear(sums[vector], block.side)

    for column in range(slabs.width):
        for vector in range(block.n_vectors):
            entry = splat(lanes(vectors + column)[block.first_vector + vector])
            for slab in range(block.side):
                sums[vector][slab] += first_slab[slab * slabs.stride + column] * entry

    for vector in range(block.n_vectors):
        row_start = (block.first_vector + vector) * slabs.count + block.first
        for slab in range(block.side):
            products[row_start + slab] = sums[vector][slab]


cdef inline void add_weighted_block(
    Slabs slabs, const pack* weights, Block block, pack* totals
) noexcept nogil:
    """Compute one block of `add_weighted_slabs`."""
    cdef pack[MAX_BLOCK_SIDE * MAX_BLOCK_SIDE] sums
    cdef real[MAX_BLOCK_SIDE] updated  # a local copy, which the compiler knows is not aliased
    cdef const pack* columns
    cdef real* target
    cdef pack weight
    cdef Py_ssize_t vector, slab, column

    # The next tiles begin `slabs.ahead` packs further on. Each block that prefetches takes another
    # `slabs.count` packs of them, so that all blocks together fetch each pack once.
    cdef bint prefetches = slabs.ahead and block.first_vector < block.side * GROUP
    cdef Py_ssize_t upcoming = (block.first + block.first_vector // GROUP) * slabs.count

    clear(sums, MAX_BLOCK_SIDE * MAX_BLOCK_SIDE)
    for slab in range(slabs.count):
        if prefetches:
            prefetch(slabs.data + slabs.ahead + upcoming + slab)
        columns = slabs.data + slab * slabs.stride + block.first
        for vector in range(block.n_vectors):
            weight = weights[(block.first_vector + vector) * slabs.count + slab]
            for column in range(block.side):
                sums[column * block.n_vectors + vector] += columns[column] * weight

    # Each lane of a sum belongs to another frequency, so the lanes are added up.
    sum_each(sums, block.side * block.n_vectors)
    for column in range(block.side):
        target = lanes(totals + block.first + column) + block.first_vector
        memcpy(updated, target, block.n_vectors * sizeof(real))
        for vector in range(block.n_vectors):
            updated[vector] += lanes(sums)[column * block.n_vectors + vector]
        memcpy(target, updated, block.n_vectors * sizeof(real))
