"""The F real spectral matrices S_j as the search reads them: one frequency to a lane.

A *tile* holds LANES neighbouring frequencies, as `depth` *slabs* of (width,) packs.
Factored: S_j = Z_j' Z_j, and slab d holds row d of each Z_j.
Packed: the one slab holds the lower triangle of each S_j, row after row.
Either way, dropping the last coordinate only shortens the live `width` of a slab.
"""

cpdef enum:
    STRIP = 16  # frequencies, and so whole tiles in every build; the last strip is padded with zeros

cdef enum:
    PART_SIZE = 16384  # entries of the matrices, over the square of the number of parts
    PART_ROWS = 48     # at least
    MAX_PARTS = 16
    CACHE_BYTES = 1000000  # of a second-level cache


cdef class Tiles:
    """Room for `n_freq` matrices of order `dim`, in the array `room` if that is large enough."""

    cdef readonly Py_ssize_t n_freq, n_strips, depth, dim, width, stride
    cdef readonly bint packed
    cdef Team team
    cdef real[::1] room
    cdef Scratch memory
    cdef Py_ssize_t full_dim
    cdef pack* data    # (tiles, depth, stride) packs
    cdef pack* vector  # (dim,) packs: that of the pass under way, in every lane
    cdef pack* spare   # (width + threads dim,) packs
    cdef const double* source
    cdef real* target

    def __cinit__(
        self, Py_ssize_t n_freq, Py_ssize_t depth, Py_ssize_t dim, bint packed,
        Team team=None, room=None,
    ):
        require(n_freq > 0 and depth > 0 and dim > 0 and (depth == 1 or not packed))
        self.n_freq, self.depth, self.full_dim, self.packed = n_freq, depth, dim, packed
        self.n_strips = (n_freq + STRIP - 1) // STRIP
        self.team, self.memory = team or Team(), Scratch()
        self.set_dim(dim)
        self.stride = self.width
        cdef Py_ssize_t size = self.n_strips * STRIP * depth * self.stride + LANES
        if room is None or room.nbytes < size * sizeof(real):
            self.room = np.empty(size, REAL)  # NumPy asks for huge pages, which are cheap to touch
        else:
            self.room = room.reshape(-1).view(REAL)
        self.data = aligned(&self.room[0])
        self.vector = self.memory.packs(dim)
        self.spare = self.memory.packs(self.width + self.team.size * dim)

    cdef void set_dim(self, Py_ssize_t dim) noexcept nogil:
        self.dim, self.width = dim, triangle(dim) if self.packed else dim

    cdef void reset(self) noexcept nogil:
        """Before new matrices are stored."""
        self.set_dim(self.full_dim)
        clear(strip_at(self, self.n_strips - 1), STRIP // LANES * self.depth * self.stride)

    cdef void store(self, const double* matrices, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """In: matrices (last - first, depth, width), of those frequencies."""
        cdef Py_ssize_t width = self.width, j, d, c
        cdef real* entries
        for j in range(first, last):
            for d in range(self.depth):
                entries = entries_of(self, j, d)
                for c in range(width):
                    entries[c * LANES] = <real>matrices[c]
                matrices += width

    cdef int store_tiles(self, const double* wide) except -1 nogil:
        """In: the float64 tiles of the same build, which may have fewer lanes."""
        self.set_dim(self.full_dim)
        self.source = wide
        return self.run_pass(copy_strips)

    cdef int fill_power(self, const double* v, real* out) except -1 nogil:
        """In: v (dim,). Out: v' S_j v, in `out` (n_strips STRIP,)."""
        self.set_vector(v)
        if self.packed:
            fill_outer(self.vector, self.dim, self.spare)
        self.target = out
        return self.run_pass(power_of_strips)

    cdef void set_vector(self, const double* v) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.dim):
            self.vector[i] = splat(<real>v[i])

    cdef int run_pass(self, Task task) except -1 nogil:
        cdef Py_ssize_t work = self.n_freq * self.depth * self.width // 2
        return self.team.run(task, <void*>self, self.n_strips, self.count_parts(), work)

    cdef Py_ssize_t count_parts(self) noexcept nogil:
        """A power of two, so that threads finish together. Each part has a cost of its own, so
        their number grows more slowly than the spectrum.
        """
        cdef Py_ssize_t n_rows = self.n_freq * self.depth, count = 2
        cdef Py_ssize_t most = min(n_rows // PART_ROWS, self.n_strips, <Py_ssize_t>MAX_PARTS)
        while count <= most and count * count * PART_SIZE <= n_rows * self.width:
            count *= 2
        return count // 2

    def fill(self, const double[:, :, ::1] matrices not None):
        """In: matrices (n_freq, depth, width). Returns the tiles."""
        require(matrices.shape[0] == self.n_freq and matrices.shape[1] == self.depth)
        require(matrices.shape[2] == self.stride)
        self.reset()
        self.store(&matrices[0, 0, 0], 0, self.n_freq)
        return self

    def power(self, const double[::1] v not None):
        """In: v (dim,). Returns v' S_j v, (n_strips STRIP,)."""
        require(v.shape[0] == self.dim)
        cdef real[::1] out = np.empty(self.n_strips * STRIP, REAL)
        self.fill_power(&v[0], &out[0])
        return out.base

    def reflect(self, const double[::1] u not None):
        """See `deflate_tiles`."""
        require(u.shape[0] == self.dim > 1)
        deflate_tiles(self, &u[0])


cdef void copy_strips(void* tiles, Share strips) noexcept nogil:
    cdef Py_ssize_t depth = (<Tiles>tiles).depth, width = (<Tiles>tiles).width, t, d, c, lane
    cdef const double* slab
    cdef real* entries
    for t in range(strips.first * STRIP // WIDE_LANES, strips.last * STRIP // WIDE_LANES):
        for d in range(depth):
            slab = (<Tiles>tiles).source + (t * depth + d) * width * WIDE_LANES
            entries = entries_of(<Tiles>tiles, t * WIDE_LANES, d)
            for c in range(width):
                for lane in range(WIDE_LANES):
                    entries[c * LANES + lane] = <real>slab[c * WIDE_LANES + lane]


cdef void power_of_strips(void* tiles, Share strips) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(strips.first * STRIP // LANES, strips.last * STRIP // LANES):
        (<pack*>(<Tiles>tiles).target)[t] = power_of_tile(<Tiles>tiles, t)


cdef inline pack power_of_tile(Tiles s, Py_ssize_t t) noexcept nogil:
    cdef pack total = splat(0), y
    cdef Py_ssize_t d
    if s.packed:  # rounding can make a zero negative
        y = dot(slab_at(s, t, 0), s.spare, s.width)
        return if_less(y, total, total, y)
    for d in range(s.depth):
        y = dot(slab_at(s, t, d), s.vector, s.dim)
        total += y * y
    return total


cdef inline pack* slab_at(Tiles s, Py_ssize_t tile, Py_ssize_t d) noexcept nogil:
    return s.data + (tile * s.depth + d) * s.stride


cdef inline pack* strip_at(Tiles s, Py_ssize_t strip) noexcept nogil:
    """Its first slab. The others follow, `stride` apart."""
    return slab_at(s, strip * (STRIP // LANES), 0)


cdef struct Slabs:
    const pack* data
    Py_ssize_t count
    Py_ssize_t width
    Py_ssize_t stride
    Py_ssize_t ahead  # where as many more begin, to be fetched while these are in cache; or 0


cdef inline Slabs slabs_of(Tiles s, Py_ssize_t tile, Py_ssize_t n_tiles) noexcept nogil:
    cdef Slabs z = Slabs(slab_at(s, tile, 0), n_tiles * s.depth, s.width, s.stride, 0)
    cdef Py_ssize_t size = s.n_freq * s.depth * s.width * sizeof(real)
    if size > CACHE_BYTES and (tile + 2 * n_tiles) * LANES <= s.n_strips * STRIP:
        z.ahead = z.count * z.stride
    return z


cdef inline real* entries_of(Tiles s, Py_ssize_t j, Py_ssize_t d) noexcept nogil:
    """Row d of frequency j, with its entries LANES apart."""
    return lanes(slab_at(s, j // LANES, d)) + j % LANES
