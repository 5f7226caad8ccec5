"""What the search maximises, and its gradient, for LANES directions in one pass.

The S_j sum to the identity, so for a unit v the spectrum f_j = v' S_j v sums to 1. Mixed with the
prior and scaled to mean 1, it is q_j = slope f_j + floor_j. The *gain*

    mean(q log q)  =  log 2F - entropy  =  Omega log(2F) / 100

has the gradient (2 slope / F) sum_j log(q_j) S_j v, less its part along v.
"""

cdef enum:
    CACHE_BYTES = 16384  # of bands that the chosen vectors take in turn: half a first-level cache
    MAX_LANES = 16


cdef class Objective:
    """The gain as a function of the direction v.

    In: s, F matrices of order n that sum to the identity; slope; floor (F,).

    A pass goes across the lanes if nearly all are busy, and otherwise along the frequencies.
    These are cut into parts by size alone, and the parts' sums are added in order, so the number
    of threads does not change a single bit.
    """

    cdef Tiles s
    cdef real slope
    cdef bint gain_only  # leaves the sums zero, and takes half the time
    cdef Scratch memory, layout
    cdef Py_ssize_t width, n_parts, part_packs, n_together, most_along, n_chosen
    cdef int[MAX_LANES] chosen  # the lanes of a pass along the frequencies
    cdef pack* floor    # (tiles,); 1 in the padding, which then adds nothing
    cdef pack* factors  # what the slabs multiply: v, or the triangle of v v' if packed
    cdef pack* batch    # (2 n,): vectors that are not L-BFGS's, and their gradients
    cdef pack* parts    # for each part: its gain, its sums, and room to work

    def __init__(self, Tiles s not None, real slope, const double[::1] floor not None):
        require(floor.shape[0] == s.n_freq)
        cdef Py_ssize_t j
        self.s, self.slope, self.memory, self.layout = s, slope, Scratch(), Scratch()
        self.floor = self.memory.packs(s.n_bands * BAND // LANES)
        self.batch = self.memory.packs(2 * s.full_dim)
        for j in range(s.n_bands * BAND):
            lanes(self.floor)[j] = <real>floor[j] if j < s.n_freq else 1

    cdef int lay_out(self) except -1 nogil:
        """For the tiles as they are now: each deflation narrows them."""
        cdef Py_ssize_t depth = self.s.depth, n_rows = self.s.n_bands * BAND * depth
        cdef Py_ssize_t band_bytes = BAND * depth * self.s.width * sizeof(real)
        self.n_parts = self.s.count_parts()
        self.n_together = min(CACHE_BYTES // band_bytes, MOST_BANDS)
        self.n_together = max(self.n_together, (SLABS * LANES - 1) // (BAND * depth) + 1)
        # Along, a vector costs a little more than its share of a pass across. Adding up the lanes
        # of a part's sums costs as much as four more slabs.
        self.most_along = 7 * LANES * n_rows // (8 * (n_rows + 4 * LANES * self.n_parts))
        self.most_along *= self.can_go_along()
        self.part_packs = 1 + self.n_sums() + self.n_spare() + 8  # 8 against false sharing
        self.layout.release()
        self.factors = self.layout.packs(self.s.width)
        self.parts = self.layout.packs(self.n_parts * self.part_packs)
        self.width = self.s.width
        return 0

    cdef bint can_go_along(self) noexcept nogil:
        return True

    cdef Py_ssize_t n_sums(self) noexcept nogil:
        return self.s.width

    cdef Py_ssize_t n_spare(self) noexcept nogil:
        cdef Py_ssize_t n_products = (self.n_together * VECTORS // LANES + 1) * BAND * self.s.depth
        return n_products + self.most_along * (1 + self.s.width)

    cdef int evaluate(self, const pack* v, int busy, pack* gain, pack* out) except -1 nogil:
        """In: v (n,) packs, of unit length; busy, with a bit for each lane that is wanted.
        Out: gain, one pack; and its gradient in `out`, (n,) packs. Both are finite in every lane.
        """
        cdef Py_ssize_t n = self.s.dim
        self.accumulate(v, busy, gain)
        if self.n_sums() > n:
            multiply_triangle(self.parts + 1, v, n, out)
        else:
            memcpy(out, self.parts + 1, n * sizeof(pack))
        add_multiple(out, -dot(out, v, n), v, n)
        rescale(out, splat(2 * self.slope / self.s.n_freq), n)
        return 0

    cdef void fill_ease(self, pack gain, pack* ease) noexcept nogil:
        """After `evaluate`. Out: ease (n,) packs, about the inverse curvature along each axis.

        With M = sum_j log(q_j) S_j, that curvature is near gain - M_ii. The axes are the slow
        features, so for a red spectrum it differs a hundredfold. Only triangles tell M_ii for free.
        """
        cdef pack excess, least = splat(0.1) * gain + splat(0.25)  # noise is left nearly as it is
        cdef Py_ssize_t i
        if self.s.packed:
            for i in range(self.s.dim):
                excess = gain - self.parts[1 + triangle(i) + i]
                ease[i] = least / (least + if_less(excess, splat(0), splat(0), excess))

    cdef int accumulate(self, const pack* v, int busy, pack* gain) except -1 nogil:
        """One pass over the spectrum.

        In: v and busy, as above. Out: gain, one pack; and sum_j log(q_j) S_j in the first part's
        sums, times v if the matrices are factored, and as a triangle if they are packed.
        """
        cdef Py_ssize_t part, n_sums = self.n_sums()
        cdef int lane
        if self.width != self.s.width:
            self.lay_out()
        self.n_chosen = 0
        for lane in range(LANES):
            self.chosen[self.n_chosen] = lane
            self.n_chosen += busy >> lane & 1
        if self.n_chosen > self.most_along:
            self.n_chosen = 0
        if self.s.packed:
            fill_outer(v, self.s.dim, self.factors)
        else:
            memcpy(self.factors, v, self.s.dim * sizeof(pack))
        cdef Py_ssize_t n_vectors = 2 + self.n_chosen if self.n_chosen else LANES  # in effect
        cdef Py_ssize_t work = self.s.n_freq * (self.s.depth * n_sums + 12) * n_vectors // LANES
        self.s.team.run(sum_bands, <void*>self, self.s.n_bands, self.n_parts, work)
        for part in range(1, self.n_parts):
            add_multiple(self.parts, splat(1), self.parts + part * self.part_packs, 1 + n_sums)
        gain[0] = self.parts[0] / splat(self.s.n_freq)
        return 0

    cdef void sum_part(self, Py_ssize_t part, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Fill one part's gain and sums, from bands `first` to `last`."""
        cdef Py_ssize_t band
        cdef pack* sums = self.parts + part * self.part_packs
        cdef pack* room = sums + 1 + self.n_sums()
        clear(sums, room - sums)
        if self.n_chosen:
            self.sum_along(first, last, sums, room)
        else:
            for band in range(first, last):
                self.add_across(band, sums, room)

    cdef void add_across(self, Py_ssize_t band, pack* sums, pack* y) noexcept nogil:
        """Product, logarithm, product. Out: a band's share is added to the gain and the sums."""
        cdef Slabs z = slabs_of(self.s, band, 1)
        cdef pack[BAND] floor
        self.fill_floor(band, floor)
        if LANES < BAND and self.s.n_freq - band * BAND <= BAND // 2:  # the rest is padding
            z.count //= 2
            multiply_across(z, self.factors, y)
            sums[0] += weigh(self.s, y, BAND // 2, LANES, self.slope, floor)
        else:
            multiply_across(z, self.factors, y)
            sums[0] += weigh(self.s, y, BAND, LANES, self.slope, floor)
        if not self.gain_only:
            add_transposed_across(z, y, sums + 1)

    cdef void fill_floor(self, Py_ssize_t band, pack* floor) noexcept nogil:
        """Out: floor (BAND,) packs, with that of one frequency in every lane."""
        cdef Py_ssize_t j
        for j in range(BAND):
            floor[j] = splat(lanes(self.floor)[band * BAND + j])

    cdef void sum_along(
        self, Py_ssize_t first, Py_ssize_t last, pack* sums, pack* room
    ) noexcept nogil:
        """As `add_across` for bands `first` to `last`, in the chosen lanes alone."""
        cdef Py_ssize_t width = self.width, count, k, c
        cdef pack* gains = room  # (n_chosen,) and then their sums (n_chosen, width), by frequency
        cdef pack* own_sums = gains + self.n_chosen
        clear(gains, self.n_chosen * (1 + width))
        while first < last:
            count, k = min(self.n_together, last - first), 0
            while self.n_chosen - k >= VECTORS:
                k += add_along(self, first, count, k, VECTORS, room)
            if self.n_chosen - k >= 2:
                k += add_along(self, first, count, k, 2, room)
            if self.n_chosen > k:
                add_along(self, first, count, k, 1, room)
            first += count
        for k in range(self.n_chosen):
            lanes(sums)[self.chosen[k]] = sum_lanes(gains[k])
            for c in range(width):
                lanes(sums + 1 + c)[self.chosen[k]] = sum_lanes(own_sums[k * width + c])

    cdef int fill_gains(self, const real* vectors, Py_ssize_t count, real* gains) except -1 nogil:
        """In: unit vectors (count, n). Out: gains (count,)."""
        cdef Py_ssize_t n = self.s.dim, first = 0
        cdef pack gain
        cdef int lane, n_busy
        self.gain_only = True
        while first < count:
            n_busy = min(LANES, count - first)
            for lane in range(n_busy):
                write_lane(self.batch, lane, vectors + (first + lane) * n, n)
            self.accumulate(self.batch, (1 << n_busy) - 1, &gain)
            copy(lanes(&gain), gains + first, n_busy)
            first += n_busy
        self.gain_only = False
        return 0

    def __call__(self, const real[:, ::1] vectors not None):
        """In: up to LANES unit vectors (count, n). Returns their gains and gradients."""
        cdef int n = self.s.dim, count = vectors.shape[0], lane
        cdef pack gain
        require(0 < vectors.shape[0] <= LANES and vectors.shape[1] == n)
        with nogil:
            for lane in range(count):
                write_lane(self.batch, lane, &vectors[lane, 0], n)
            self.evaluate(self.batch, (1 << count) - 1, &gain, self.batch + n)
        gradients = copied(lanes(self.batch + n), n, LANES).T
        return copied(lanes(&gain), 1, count)[0], gradients[:count]


cdef void sum_bands(void* objective, Share bands) noexcept nogil:
    (<Objective>objective).sum_part(bands.part, bands.first, bands.last)


cdef inline int add_along(
    Objective o, Py_ssize_t band, Py_ssize_t count, Py_ssize_t k, int n_chosen, pack* room
) noexcept nogil:
    """A step of `sum_along`: `count` bands, for `n_chosen` of its vectors from the k-th on.
    Returns `n_chosen`.
    """
    cdef Slabs z = slabs_of(o.s, band, count)
    cdef pack* y = room + o.n_chosen * (1 + z.width)
    cdef const pack* floor = o.floor + band * BAND // LANES
    cdef Py_ssize_t i
    multiply_along(z, o.factors, &o.chosen[k], n_chosen, y)
    for i in range(n_chosen):
        room[k + i] += weigh(o.s, y + i * z.count, count * BAND // LANES, 1, o.slope, floor)
    if k > 0 or o.n_parts < 4:  # the next bands are on their way, or in cache anyway
        z.ahead = 0
    if not o.gain_only:
        add_transposed_along(z, y, n_chosen, room + o.n_chosen + k * z.width)
    return n_chosen
