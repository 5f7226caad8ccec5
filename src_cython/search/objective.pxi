"""What the search maximises, and its gradient, for LANES directions in one pass.

The S_j sum to the identity, so for a unit v the spectrum f_j = v' S_j v sums to 1. Mixed with the
prior and scaled to mean 1, it is q_j = slope f_j + floor_j. The *gain*

    mean(q log q)  =  log 2F - entropy  =  Omega log(2F) / 100

has the gradient (2 slope / F) sum_j log(q_j) S_j v, less its part along v.
"""

cdef enum:
    MAX_LANES = 16
    APART = 8             # packs, so that no two threads write to one cache line
    ROWS_AT_A_TIME = 384  # enough to repay adding up the lanes; their products still fit in cache


cdef class Objective:
    """The gain as a function of the direction v.

    In: s, F matrices of order n that sum to the identity; slope; floor (F,).

    The frequencies are cut into parts by size alone, and the parts' sums are added in order, so the
    number of threads does not change a single bit.
    """

    cdef Tiles s
    cdef real slope
    cdef bint gain_only  # leaves the sums zero, and takes half the time
    cdef Scratch memory
    cdef int count       # of the vectors in this pass
    cdef Py_ssize_t n_together, part_packs, room_packs
    cdef pack* floor    # (tiles,); 1 in the padding, which then adds nothing
    cdef pack* factors  # what the slabs multiply: v, or the triangle of v v' if packed
    cdef pack* batch    # (2 n,): the vectors of a pass, and their gradients
    cdef pack* parts    # for each part: its gain and its sums
    cdef pack* rooms    # for each thread: the gains, the products and their logarithms

    def __init__(self, Tiles s not None, real slope, const double[::1] floor not None):
        require(floor.shape[0] == s.n_freq)
        cdef Py_ssize_t j
        self.s, self.slope, self.memory = s, slope, Scratch()
        self.n_together = self.tiles_at_a_time()
        self.part_packs = 1 + self.n_sums() + APART
        self.room_packs = self.n_spare() + APART
        self.floor = self.memory.packs(s.n_strips * STRIP // LANES)
        self.factors, self.batch = self.memory.packs(s.width), self.memory.packs(2 * s.dim)
        self.parts = self.memory.unset_packs(s.count_parts() * self.part_packs)
        self.rooms = self.memory.packs(s.team.size * self.room_packs)
        for j in range(s.n_strips * STRIP):
            lanes(self.floor)[j] = <real>floor[j] if j < s.n_freq else 1

    cdef Py_ssize_t tiles_at_a_time(self):
        return (ROWS_AT_A_TIME - 1) // (LANES * self.s.depth) + 1

    cdef Py_ssize_t n_sums(self) noexcept nogil:
        return self.s.width

    cdef Py_ssize_t n_spare(self):
        return LANES * (1 + self.n_together * (self.s.depth + 1))

    cdef int evaluate(
        self, const pack* v, int busy, pack* gain, pack* gradient, pack* ease
    ) except -1 nogil:
        """In: v (n,) packs, of unit length; busy, with a bit for each lane that is wanted.
        Out, in those lanes alone: gain, one pack; its gradient, (n,) packs; and if the matrices
        are packed, the `ease` of `fill_ease`.
        """
        cdef Py_ssize_t n = self.s.dim
        cdef pack* gathered = self.batch
        cdef pack* out = self.batch + n
        cdef pack gains
        cdef int[MAX_LANES] chosen
        cdef int lane, count = 0
        for lane in range(LANES):
            chosen[count] = lane
            count += busy >> lane & 1
        # 1. Bring the busy lanes to the front, and sum over the spectrum.
        gather_lanes(v, chosen, count, gathered, n)
        self.accumulate(gathered, count, &gains)
        # 2. The gradient is sum_j log(q_j) S_j v, less its part along v.
        if self.n_sums() > n:
            multiply_triangle(self.parts + 1, gathered, n, out)
        else:
            memcpy(out, self.parts + 1, n * sizeof(pack))
        add_multiple(out, -dot(out, gathered, n), gathered, n)
        rescale(out, splat(2 * self.slope / self.s.n_freq), n)
        # 3. Give each lane its own.
        scatter_lanes(&gains, chosen, count, gain, 1)
        scatter_lanes(out, chosen, count, gradient, n)
        if self.s.packed:
            self.fill_ease(gains, out)
            scatter_lanes(out, chosen, count, ease, n)
        return 0

    cdef void fill_ease(self, pack gain, pack* ease) noexcept nogil:
        """Out: ease (n,) packs, about the inverse curvature along each axis.

        With M = sum_j log(q_j) S_j, that curvature is near gain - M_ii. The axes are the slow
        features, so for a red spectrum it differs a hundredfold. Only triangles tell M_ii for free.
        """
        cdef pack excess, least = splat(0.1) * gain + splat(0.25)  # noise is left nearly as it is
        cdef Py_ssize_t i
        for i in range(self.s.dim):
            excess = gain - self.parts[1 + triangle(i) + i]
            ease[i] = least / (least + if_less(excess, splat(0), splat(0), excess))

    cdef int accumulate(self, const pack* v, int count, pack* gain) except -1 nogil:
        """One pass over the spectrum.

        In: v (n,) packs, of which the first `count` lanes are wanted.
        Out: gain, one pack; and sum_j log(q_j) S_j in the first part's sums, times v if the
        matrices are factored, and as a triangle if they are packed.
        """
        cdef Py_ssize_t part, n_sums = self.n_sums(), n_parts = self.s.count_parts()
        require(n_sums < self.part_packs - APART)
        self.count = count
        if self.s.packed:
            fill_outer(v, self.s.dim, self.factors)
        else:
            memcpy(self.factors, v, self.s.dim * sizeof(pack))
        cdef Py_ssize_t work = self.s.n_freq * (self.s.depth * n_sums + 12) * (2 + count) // LANES
        self.s.team.run(sum_strips, <void*>self, self.s.n_strips, n_parts, work)
        for part in range(1, n_parts):
            add_multiple(self.parts, splat(1), self.parts + part * self.part_packs, 1 + n_sums)
        gain[0] = self.parts[0] / splat(self.s.n_freq)
        return 0

    cdef void sum_part(self, Share strips) noexcept nogil:
        """Fill one part's gain and sums."""
        cdef Py_ssize_t tile = strips.first * STRIP // LANES, n_tiles
        cdef Py_ssize_t last = (min(strips.last * STRIP, self.s.n_freq) - 1) // LANES + 1
        cdef pack* sums = self.parts + strips.part * self.part_packs
        cdef pack* gains = self.rooms + strips.thread * self.room_packs  # a pack for each vector
        clear(sums, 1 + self.n_sums())
        clear(gains, LANES)
        while tile < last:
            n_tiles = min(self.n_together, last - tile)
            self.add_tiles(tile, n_tiles, gains, NULL if self.gain_only else sums + 1, gains + LANES)
            tile += n_tiles
        sum_each(gains, LANES)
        sums[0] = gains[0]

    cdef void add_tiles(
        self, Py_ssize_t first, Py_ssize_t n_tiles, pack* gains, pack* sums, pack* y
    ) noexcept nogil:
        """Add the share of some tiles to the gains and, unless they are NULL, to the sums."""
        cdef Accumulation job = Accumulation(
            factors=self.factors,
            n_directions=self.count,
            slope=self.slope,
            floor=self.floor,
            gains=gains,
            sums=sums,
            products=y,
            logs=y + LANES * n_tiles * self.s.depth,
        )
        accumulate_tiles(self.s, first, n_tiles, job)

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
            self.accumulate(self.batch, n_busy, &gain)
            copy(lanes(&gain), gains + first, n_busy)
            first += n_busy
        self.gain_only = False
        return 0

    def __call__(self, const real[:, ::1] vectors not None):
        """In: up to LANES unit vectors (count, n). Returns their gains and gradients."""
        cdef int n = self.s.dim, count = vectors.shape[0], lane
        cdef Scratch memory = Scratch()
        cdef pack* v = memory.packs(3 * n)
        cdef pack gain
        require(0 < vectors.shape[0] <= LANES and vectors.shape[1] == n)
        with nogil:
            for lane in range(count):
                write_lane(v, lane, &vectors[lane, 0], n)
            self.evaluate(v, (1 << count) - 1, &gain, v + n, v + 2 * n)
        return copied(lanes(&gain), 1, count)[0], copied(lanes(v + n), n, LANES).T[:count]


cdef void sum_strips(void* objective, Share strips) noexcept nogil:
    (<Objective>objective).sum_part(strips)
