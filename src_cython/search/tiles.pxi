"""The F real spectral matrices S_j as the search stores them: one frequency to a lane.

A *tile* holds the matrices of LANES neighbouring frequencies. It consists of `depth` slabs.

A *slab* is (width,) packs, and so one vector for each of those frequencies. What it holds depends
on the form of the matrices (see spectra/matrices.pxi):

- Factored, S_j = Z_j' Z_j: slab d holds row d of each Z_j.
- Packed: the only slab holds the triangle of each S_j.

Either way, to drop the last coordinate only shortens the `width` of a slab that is in use. The
slabs stay `stride` packs apart.

A *strip* is STRIP neighbouring frequencies, which are a whole number of tiles in every build.
Passes are cut into chunks between strips. The last strip is padded with zeros.

Needs: simd/packs.pxi for `require`, `Scratch` and `pack` with its operations; modules/common.pxd
for `Chunk` and `Task`; common/scheduler.pxi for `PassScheduler`; spectra/triangles.pxi for
`triangle_size` and `outer_triangle`; hot_loops/deflate.pxi for `deflate_tiles`.
Used by: hot_loops/accumulate.pxi, hot_loops/deflate.pxi, hot_loops/entropy.pxi,
search/coarse_search.pxi, search/em.pxi, search/extraction.pxi, search/lbfgs.pxi,
search/multistart.pxi, search/objective.pxi, search/optimisers.pxi, search/peaks.pxi,
search/starts.pxi, search/stopping_rule.pxi and search/subspace.pxi; the Python of `foreca._r`.
"""

cpdef enum:
    STRIP = 16  # frequencies

cdef enum:
    CHUNK_SCALE = 16384    # a pass has about sqrt(entries of the matrices / CHUNK_SCALE) chunks
    MIN_CHUNK_ROWS = 48    # frequencies times depth
    MAX_CHUNKS = 16        # in a pass
    CACHE_BYTES = 1000000  # of a second-level cache
    MIN_BYTES_FOR_ARRAY = 65536  # for smaller tiles, it costs more to make an array than it saves


cdef class Tiles:
    """Hold `n_freq` matrices of order `dim` as tiles.

    In: scheduler, for the passes over them; buffer, an array whose memory is reused for the tiles
    if it is large enough.
    """

    cdef readonly Py_ssize_t n_freq, n_strips, depth, dim, width, stride
    cdef readonly bint packed
    cdef PassScheduler scheduler
    cdef real[::1] buffer  # owns `data`, unless `memory` does
    cdef Scratch memory
    cdef Py_ssize_t full_dim  # before any deflation
    cdef pack* data           # (tiles, depth, stride) packs

    # These are the arguments of the pass that is under way.
    cdef pack* vector   # (dim,) packs, the same in every lane
    cdef pack* scratch  # (width + threads dim,) packs
    cdef const double* source
    cdef real* target

    def __cinit__(
        self, Py_ssize_t n_freq, Py_ssize_t depth, Py_ssize_t dim, bint packed,
        PassScheduler scheduler=None, buffer=None,
    ):
        require(n_freq > 0 and depth > 0 and dim > 0 and (depth == 1 or not packed))
        self.n_freq = n_freq
        self.depth = depth
        self.full_dim = dim
        self.packed = packed
        self.n_strips = (n_freq + STRIP - 1) // STRIP
        self.scheduler = PassScheduler() if scheduler is None else scheduler
        self.memory = Scratch()
        self.set_dim(dim)
        self.stride = self.width

        self.data = self.allocate(self.n_strips * STRIP // LANES * depth * self.stride, buffer)
        self.vector = self.memory.zero_packs(dim)
        self.scratch = self.memory.zero_packs(self.width + self.scheduler.n_threads * dim)

    cdef pack* allocate(self, Py_ssize_t n_packs, buffer) except NULL:
        """Return memory for the tiles, which is that of `buffer` if they are many and fit in it."""
        if n_packs * sizeof(pack) < MIN_BYTES_FOR_ARRAY:
            return self.memory.empty_packs(n_packs)
        cdef Py_ssize_t size = (n_packs + 1) * LANES  # one more leaves space to align the data
        if buffer is None or buffer.nbytes < size * sizeof(real):
            # NumPy asks for huge pages, which are cheap to touch.
            self.buffer = np.empty(size, REAL)
        else:
            self.buffer = buffer.reshape(-1).view(REAL)
        return align_to_pack(&self.buffer[0])

    cdef void set_dim(self, Py_ssize_t dim) noexcept nogil:
        """Set the order of the matrices, and the width of a slab that goes with it."""
        self.dim = dim
        self.width = triangle_size(dim) if self.packed else dim

    cdef void reset(self) noexcept nogil:
        """Prepare for new matrices: restore the full order, and clear the padded last strip."""
        self.set_dim(self.full_dim)
        clear(strip_at(self, self.n_strips - 1), STRIP // LANES * self.depth * self.stride)

    cdef void store(self, const double* matrices, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Store the S_j with first <= j < last. In: matrices (last - first, depth, width)."""
        cdef Py_ssize_t width = self.width
        cdef Py_ssize_t j, row, column
        cdef real* entries
        for j in range(first, last):
            for row in range(self.depth):
                entries = entries_at(self, j, row)
                for column in range(width):
                    entries[column * LANES] = <real>matrices[column]
                matrices += width

    cdef int copy_from_float64(self, const double* source) except -1 nogil:
        """Copy the data of the float64 tiles of the same build, which may have fewer lanes."""
        self.set_dim(self.full_dim)
        self.source = source
        return self.run_pass(copy_strips)

    cdef int compute_power(self, const double* v, real* out) except -1 nogil:
        """Compute the spectrum v' S_j v. In: v (dim,). Out: `out` (n_strips STRIP,)."""
        self.set_vector(v)
        if self.packed:
            outer_triangle(self.vector, self.dim, self.scratch)
        self.target = out
        return self.run_pass(power_of_strips)

    cdef void set_vector(self, const double* v) noexcept nogil:
        """Copy v (dim,) into every lane of `vector`."""
        cdef Py_ssize_t i
        for i in range(self.dim):
            self.vector[i] = splat(<real>v[i])

    cdef int run_pass(self, Task task) except -1 nogil:
        """Call `task` on chunks of all the strips, with these tiles as its context."""
        cdef Py_ssize_t work = self.n_freq * self.depth * self.width // 2
        return self.scheduler.run(task, <void*>self, self.n_strips, self.count_chunks(), work)

    cdef Py_ssize_t count_chunks(self) noexcept nogil:
        """Return the number of chunks to cut a pass into.

        It is a power of two, so that threads finish together. Each chunk has a cost of its own, so
        their number grows more slowly than the spectrum.
        """
        cdef Py_ssize_t n_rows = self.n_freq * self.depth
        cdef Py_ssize_t limit = min(n_rows // MIN_CHUNK_ROWS, self.n_strips, <Py_ssize_t>MAX_CHUNKS)
        cdef Py_ssize_t count = 2
        while count <= limit and count * count * CHUNK_SCALE <= n_rows * self.width:
            count *= 2
        return count // 2

    def fill(self, const double[:, :, ::1] matrices not None):
        """Store all the matrices, and return these tiles. In: matrices (n_freq, depth, width)."""
        require(matrices.shape[0] == self.n_freq and matrices.shape[1] == self.depth)
        require(matrices.shape[2] == self.stride)
        self.reset()
        self.store(&matrices[0, 0, 0], 0, self.n_freq)
        return self

    def power(self, const double[::1] v not None):
        """Return v' S_j v, (n_strips STRIP,), for the tests. In: v (dim,)."""
        require(v.shape[0] == self.dim)
        cdef real[::1] out = np.empty(self.n_strips * STRIP, REAL)
        self.compute_power(&v[0], &out[0])
        return out.base

    def reflect(self, const double[::1] u not None):
        """Apply `deflate_tiles`, for the tests. In: u (dim,), of unit length."""
        require(u.shape[0] == self.dim > 1)
        deflate_tiles(self, &u[0])


cdef void copy_strips(void* tiles, Chunk strips) noexcept nogil:
    """Run one chunk of `Tiles.copy_from_float64`."""
    cdef Py_ssize_t depth = (<Tiles>tiles).depth
    cdef Py_ssize_t width = (<Tiles>tiles).width
    cdef Py_ssize_t first_tile = strips.first * STRIP // FLOAT64_LANES  # of the source
    cdef Py_ssize_t last_tile = strips.last * STRIP // FLOAT64_LANES
    cdef Py_ssize_t tile, row, column, lane
    cdef const double* slab
    cdef real* entries
    for tile in range(first_tile, last_tile):
        for row in range(depth):
            slab = (<Tiles>tiles).source + (tile * depth + row) * width * FLOAT64_LANES
            entries = entries_at(<Tiles>tiles, tile * FLOAT64_LANES, row)
            for column in range(width):
                for lane in range(FLOAT64_LANES):
                    entries[column * LANES + lane] = <real>slab[column * FLOAT64_LANES + lane]


cdef void power_of_strips(void* tiles, Chunk strips) noexcept nogil:
    """Run one chunk of `Tiles.compute_power`."""
    cdef Py_ssize_t tile
    for tile in range(strips.first * STRIP // LANES, strips.last * STRIP // LANES):
        (<pack*>(<Tiles>tiles).target)[tile] = power_of_tile(<Tiles>tiles, tile)


cdef inline pack power_of_tile(Tiles spectrum, Py_ssize_t tile) noexcept nogil:
    """Return v' S_j v for the frequencies of one tile, where v is the vector of the pass."""
    cdef pack zero = splat(0)
    cdef pack product
    if spectrum.packed:
        product = dot(slab_at(spectrum, tile, 0), spectrum.scratch, spectrum.width)
        return if_less(product, zero, zero, product)  # rounding can make a zero negative

    cdef pack total = zero
    cdef Py_ssize_t row
    for row in range(spectrum.depth):
        product = dot(slab_at(spectrum, tile, row), spectrum.vector, spectrum.dim)
        total += product * product
    return total


cdef inline pack* slab_at(Tiles spectrum, Py_ssize_t tile, Py_ssize_t row) noexcept nogil:
    """Return the slab that holds one row of a tile's matrices."""
    return spectrum.data + (tile * spectrum.depth + row) * spectrum.stride


cdef inline pack* strip_at(Tiles spectrum, Py_ssize_t strip) noexcept nogil:
    """Return the first slab of a strip. The others follow, `stride` packs apart."""
    return slab_at(spectrum, strip * (STRIP // LANES), 0)


cdef inline real* entries_at(Tiles spectrum, Py_ssize_t j, Py_ssize_t row) noexcept nogil:
    """Return one row of the matrix at frequency j. Its entries lie LANES numbers apart."""
    return lanes(slab_at(spectrum, j // LANES, row)) + j % LANES


# A view of consecutive slabs.
cdef struct Slabs:
    const pack* data
    Py_ssize_t count
    Py_ssize_t width
    Py_ssize_t stride
    Py_ssize_t ahead  # the offset of as many more, to prefetch while these are in cache; or 0


cdef inline Slabs get_slabs(
    Tiles spectrum, Py_ssize_t first_tile, Py_ssize_t n_tiles
) noexcept nogil:
    """Return a view of the slabs of some tiles.

    It asks for the next tiles to be prefetched if the spectrum is too large for the cache.
    """
    cdef Slabs slabs = Slabs(
        data=slab_at(spectrum, first_tile, 0),
        count=n_tiles * spectrum.depth,
        width=spectrum.width,
        stride=spectrum.stride,
        ahead=0,
    )
    cdef Py_ssize_t n_bytes = spectrum.n_freq * spectrum.depth * spectrum.width * sizeof(real)
    if n_bytes > CACHE_BYTES and (first_tile + 2 * n_tiles) * LANES <= spectrum.n_strips * STRIP:
        slabs.ahead = slabs.count * slabs.stride
    return slabs
