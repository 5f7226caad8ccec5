"""The F real spectral matrices S_j as the search reads them: one frequency to a lane.

A *tile* holds LANES neighbouring frequencies, as `depth` *slabs* of (width,) packs.
Factored: S_j = Z_j' Z_j, and slab d holds row d of each Z_j.
Packed: the one slab holds the lower triangle of each S_j, row after row.
Either way, dropping the last coordinate only shortens the live `width` of a slab.
"""

cpdef enum:
    BAND = 16  # frequencies, and so whole tiles in every build; the last band is padded with zeros


cdef class Tiles:
    """Room for `n_freq` matrices of order `dim`. The methods work on bands `first` to `last`."""

    cdef readonly object values  # (tiles, depth, stride, LANES)
    cdef readonly Py_ssize_t n_freq, n_bands, depth, dim, width, stride
    cdef readonly bint packed
    cdef pack* data

    def __cinit__(self, Py_ssize_t n_freq, Py_ssize_t depth, Py_ssize_t dim, bint packed):
        require(n_freq > 0 and depth > 0 and dim > 0 and (depth == 1 or not packed))
        self.n_freq, self.depth, self.dim, self.packed = n_freq, depth, dim, packed
        self.n_bands = (n_freq + BAND - 1) // BAND
        self.width = self.stride = triangle(dim) if packed else dim
        # NumPy asks for huge pages, which are far cheaper to touch for the first time.
        cdef Py_ssize_t size = self.n_bands * BAND * depth * self.stride
        room = np.empty(size + LANES, REAL)
        cdef real[::1] unaligned = room
        self.data = aligned(&unaligned[0])
        cdef Py_ssize_t skipped = lanes(self.data) - &unaligned[0]
        self.values = room[skipped:skipped + size].reshape(-1, depth, self.stride, LANES)
        clear(band_at(self, self.n_bands - 1), size // self.n_bands // LANES)

    def fill(self, const double[:, :, ::1] matrices not None, Py_ssize_t first_frequency):
        """In: matrices (count, depth, width), from that frequency on."""
        cdef Py_ssize_t width = self.width, j, d, c
        require(0 <= first_frequency <= self.n_freq - matrices.shape[0])
        require(matrices.shape[1] == self.depth and matrices.shape[2] == width)
        cdef const double* row
        cdef real* target
        with nogil:
            for j in range(matrices.shape[0]):
                for d in range(self.depth):
                    row, target = &matrices[j, d, 0], entries_of(self, first_frequency + j, d)
                    for c in range(width):
                        target[c * LANES] = <real>row[c]

    def fill_from(
        self, const double[:, :, :, ::1] values not None, Py_ssize_t first, Py_ssize_t last
    ):
        """In: the `values` of the float64 tiles of this build, which may have fewer lanes."""
        cdef Py_ssize_t t, d, c, lane
        require(0 <= first <= last <= self.n_bands == values.shape[0] * WIDE_LANES // BAND)
        require(values.shape[1] == self.depth and values.shape[2] >= self.width)
        require(values.shape[3] == WIDE_LANES)
        cdef const double* slab
        cdef real* target
        with nogil:
            for t in range(first * BAND // WIDE_LANES, last * BAND // WIDE_LANES):
                for d in range(self.depth):
                    slab, target = &values[t, d, 0, 0], entries_of(self, t * WIDE_LANES, d)
                    for c in range(self.width):
                        for lane in range(WIDE_LANES):
                            target[c * LANES + lane] = <real>slab[c * WIDE_LANES + lane]

    def power(
        self, const double[::1] v not None, real[::1] out not None,
        Py_ssize_t first, Py_ssize_t last,
    ):
        """In: v (dim,). Out: v' S_j v, in `out` (n_bands BAND,)."""
        require(v.shape[0] == self.dim and out.shape[0] == self.n_bands * BAND)
        require(0 <= first <= last <= self.n_bands)
        cdef Scratch memory = Scratch(self.dim + self.width)
        cdef pack* vector = splatted(v, memory.take(self.dim))
        cdef pack* outer = memory.take(self.width)
        cdef pack total, y
        cdef Py_ssize_t t, d
        with nogil:
            if self.packed:
                fill_outer(vector, self.dim, outer)
            for t in range(first * BAND // LANES, last * BAND // LANES):
                total = dot(slab_at(self, t, 0), outer if self.packed else vector, self.width)
                if self.packed:  # rounding can make a zero negative
                    total = if_less(total, splat(0), splat(0), total)
                else:
                    total *= total
                for d in range(1, self.depth):
                    y = dot(slab_at(self, t, d), vector, self.dim)
                    total += y * y
                (<pack*>&out[0])[t] = total

    def reflect(self, const double[::1] u not None, Py_ssize_t first, Py_ssize_t last):
        """In: u (dim,), of unit length. Out: S_j <- H S_j H, where H = I - 2 u u'."""
        require(u.shape[0] == self.dim and 0 <= first <= last <= self.n_bands)
        cdef Py_ssize_t n = self.dim
        cdef Scratch memory = Scratch(2 * n)
        cdef pack* mirror = splatted(u, memory.take(n))
        cdef pack* slab = band_at(self, first)
        with nogil:
            for _ in range((last - first) * BAND // LANES * self.depth):
                if self.packed:
                    reflect_triangle(slab, mirror, n, mirror + n)
                else:
                    add_multiple(slab, splat(-2) * dot(slab, mirror, n), mirror, n)
                slab += self.stride

    def drop_last_coordinate(self):
        require(self.dim > 1)
        self.dim -= 1
        self.width = triangle(self.dim) if self.packed else self.dim


cdef inline pack* slab_at(Tiles s, Py_ssize_t tile, Py_ssize_t d) noexcept nogil:
    return s.data + (tile * s.depth + d) * s.stride


cdef inline pack* band_at(Tiles s, Py_ssize_t band) noexcept nogil:
    """Its first slab. The others follow, `stride` apart."""
    return slab_at(s, band * (BAND // LANES), 0)


cdef struct Slabs:
    const pack* data
    Py_ssize_t count
    Py_ssize_t width
    Py_ssize_t stride
    Py_ssize_t ahead  # where as many more begin, to be fetched while these are in cache; or 0


cdef inline Slabs slabs_of(Tiles s, Py_ssize_t band, Py_ssize_t n_bands) noexcept nogil:
    cdef Slabs z
    z.data, z.count = band_at(s, band), n_bands * (BAND // LANES) * s.depth
    z.width, z.stride = s.width, s.stride
    z.ahead = z.count * z.stride if band + 2 * n_bands <= s.n_bands else 0
    return z


cdef inline real* entries_of(Tiles s, Py_ssize_t j, Py_ssize_t d) noexcept nogil:
    """Row d of frequency j, with its entries LANES apart."""
    return lanes(slab_at(s, j // LANES, d)) + j % LANES


cdef pack* splatted(const double[::1] v, pack* out) noexcept nogil:
    """In: v (n,). Out: `out` (n,) packs, with v in every lane. Returns `out`."""
    cdef Py_ssize_t i
    for i in range(v.shape[0]):
        out[i] = splat(<real>v[i])
    return out
