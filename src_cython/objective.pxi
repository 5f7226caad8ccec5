"""What the search maximises, and its gradient, for LANES directions in one pass.

The S_j sum to the identity, so for a unit v the spectrum f_j = v' S_j v sums to 1. Mixed with the
prior and scaled to mean 1, it is q_j = slope f_j + floor_j. The *gain*

    mean(q log q)  =  log 2F - entropy  =  Omega log(2F) / 100

has the gradient (2 slope / F) sum_j log(q_j) S_j v, less its part along v.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

cdef enum:
    CACHE_BYTES = 16384  # of bands that single vectors take in turn: half a first-level cache
    MOST_BANDS = 8
    PART_SIZE = 131072   # entries of the matrices that one thread takes at a time, at least
    MAX_PARTS = 16
    MAX_LANES = 16
    WORK_BETWEEN_SIGNALS = 20000000

cdef unsigned int EVERY_LANE = (1 << LANES) - 1


cdef int check_interrupt(Py_ssize_t* work, Py_ssize_t more) except -1 nogil:
    """Let Ctrl-C through once in a while, as measured by the `work` done."""
    work[0] += more
    if work[0] > WORK_BETWEEN_SIGNALS:
        work[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef class Objective:
    """The gain as a function of the direction v.

    In: s, F matrices of order n that sum to the identity; slope; floor (F,); and optionally
    `parallel_map(function, items)`, which maps over threads.

    A pass goes *across* the lanes, with all their vectors at once, or if few are busy, *along* the
    frequencies with one vector after another. The frequencies are cut into parts by size alone,
    and the parts' sums are added in order, so the number of threads does not change a single bit.
    """

    cdef Tiles s
    cdef real slope
    cdef object parallel_map
    cdef public bint gain_only  # leaves the gradients zero, and takes half the time
    cdef Scratch memory
    cdef Py_ssize_t width, n_parts, part_packs, n_together, most_along, n_along, work
    cdef int[MAX_LANES] along  # the lanes that this pass takes singly
    cdef pack* floor    # (tiles,); 1 in the padding, which then adds nothing
    cdef pack* factors  # what the slabs multiply: v, or the triangle of v v' if packed
    cdef pack* parts    # for each part: its gain, its sums, and room to work

    def __init__(self, Tiles s not None, real slope, const double[::1] floor, parallel_map=None):
        require(floor.shape[0] == s.n_freq)
        cdef Py_ssize_t n_padded = s.n_bands * BAND, band_size = BAND * s.depth * s.width, j
        self.s, self.slope, self.width = s, slope, s.width
        self.n_parts = max(1, min(s.n_bands * band_size // PART_SIZE, s.n_bands, MAX_PARTS))
        if self.n_parts > 4:  # so that two or four threads finish together
            self.n_parts -= self.n_parts % 4
        self.parallel_map = parallel_map if self.n_parts >= 4 else None
        self.n_together = min(CACHE_BYTES // (band_size * <int>sizeof(real)), MOST_BANDS)
        self.n_together = max(self.n_together, (SLABS * LANES - 1) // (BAND * s.depth) + 1)
        # Along the frequencies, a vector costs about twice its share of a pass across the lanes,
        # and adding up the lanes of its sums costs as much as four more slabs.
        self.most_along = LANES * n_padded * s.depth // (2 * (n_padded * s.depth + 4 * LANES))

        self.part_packs = 1 + self.n_sums() + self.n_spare() + 8  # 8 against false sharing
        self.memory = Scratch(n_padded // LANES + s.width + self.n_parts * self.part_packs)
        self.floor = self.memory.take(n_padded // LANES)
        self.factors = self.memory.take(s.width)
        self.parts = self.memory.take(self.n_parts * self.part_packs)
        for j in range(n_padded):
            lanes(self.floor)[j] = <real>floor[j] if j < s.n_freq else 1

    cdef Py_ssize_t n_sums(self) noexcept nogil:
        return self.s.width

    cdef Py_ssize_t n_spare(self) noexcept nogil:
        cdef Py_ssize_t n_products = self.n_together * BAND * self.s.depth
        return n_products + self.most_along * (1 + self.s.width)

    cdef int evaluate(self, const pack* v, unsigned int busy, pack* gain, pack* out) except -1 nogil:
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

    cdef int accumulate(self, const pack* v, unsigned int busy, pack* gain) except -1 nogil:
        """One pass over the spectrum.

        In: v and busy, as above. Out: gain, one pack; and sum_j log(q_j) S_j in the first part's
        sums, times v if the matrices are factored, and as a triangle if they are packed.
        """
        cdef Py_ssize_t part, n_sums = self.n_sums()
        cdef int lane
        if self.s.width != self.width:  # it was deflated after the room was measured
            with gil:
                require(False)
        self.n_along = 0
        for lane in range(LANES):
            self.along[self.n_along] = lane
            self.n_along += busy >> lane & 1
        if self.n_along > self.most_along:
            self.n_along = 0
        if self.s.packed:
            fill_outer(v, self.s.dim, self.factors)
        else:  # a copy, so that a thread still at work after Ctrl-C reads only what we own
            memcpy(self.factors, v, self.s.dim * sizeof(pack))
        if self.parallel_map is None:
            for part in range(self.n_parts):
                self.sum_part(part)
        else:
            with gil:
                self.parallel_map(self._sum_part, range(self.n_parts))
        for part in range(1, self.n_parts):
            add_multiple(self.parts, splat(1), self.parts + part * self.part_packs, 1 + n_sums)
        gain[0] = self.parts[0] / splat(self.s.n_freq)
        return check_interrupt(&self.work, self.s.n_freq * (self.s.depth * n_sums + 8))

    def _sum_part(self, Py_ssize_t part):
        require(0 <= part < self.n_parts)
        with nogil:
            self.sum_part(part)

    cdef void sum_part(self, Py_ssize_t part) noexcept nogil:
        """Fill one part's gain and sums."""
        cdef Py_ssize_t first = self.s.n_bands * part // self.n_parts, band
        cdef Py_ssize_t last = self.s.n_bands * (part + 1) // self.n_parts
        cdef pack* sums = self.parts + part * self.part_packs
        cdef pack* room = sums + 1 + self.n_sums()
        clear(sums, room - sums)
        if self.n_along:
            self.sum_along(first, last, sums, room)
        else:
            for band in range(first, last):
                self.add_across(band, sums, room)

    cdef void add_across(self, Py_ssize_t band, pack* sums, pack* y) noexcept nogil:
        """Product, logarithm, product. Out: a band's share is added to the gain and the sums."""
        cdef Py_ssize_t depth = self.s.depth, n_slabs = BAND // LANES * depth
        cdef const pack* slabs = band_at(self.s, band)
        cdef pack[BAND] floor
        self.fill_floor(band, floor)
        multiply_across(slabs, n_slabs, self.width, self.s.stride, self.factors, y)
        sums[0] += weigh(self.s, y, BAND, LANES, self.slope, floor)
        if not self.gain_only:
            add_transposed_across(
                slabs, n_slabs, self.width, self.s.stride, y, sums + 1,
                band_at(self.s, min(band + 1, self.s.n_bands - 1)),
            )

    cdef void fill_floor(self, Py_ssize_t band, pack* floor) noexcept nogil:
        """Out: floor (BAND,) packs, with that of one frequency in every lane."""
        cdef Py_ssize_t j
        for j in range(BAND):
            floor[j] = splat(lanes(self.floor)[band * BAND + j])

    cdef void sum_along(
        self, Py_ssize_t first, Py_ssize_t last, pack* sums, pack* room
    ) noexcept nogil:
        """As `add_across` for bands `first` to `last`, in the lanes that are taken singly."""
        cdef Py_ssize_t width = self.width, stride = self.s.stride, count, n_slabs, k, c
        cdef pack* y = room + self.n_along * (1 + width)
        cdef const pack* slabs
        cdef const pack* floor
        cdef pack* own  # one vector's gain and sums, by frequency
        clear(room, y - room)
        while first < last:
            count = min(self.n_together, last - first)
            slabs, n_slabs = band_at(self.s, first), count * BAND // LANES * self.s.depth
            floor = self.floor + first * BAND // LANES
            for k in range(self.n_along):
                own = room + k * (1 + width)
                multiply_along(slabs, n_slabs, width, stride, lanes(self.factors) + self.along[k], y)
                own[0] += weigh(self.s, y, count * BAND // LANES, 1, self.slope, floor)
                if not self.gain_only:
                    add_transposed_along(
                        slabs, n_slabs, width, stride, y, own + 1,
                        band_at(self.s, min(first + count, self.s.n_bands - count)),
                    )
            first += count
        for k in range(self.n_along):
            for c in range(1 + width):
                lanes(sums + c)[self.along[k]] = sum_lanes(room[k * (1 + width) + c])

    def __call__(self, const real[:, ::1] vectors not None):
        """In: unit vectors (count, n). Returns their gains (count,) and gradients (count, n)."""
        cdef Py_ssize_t n = self.s.dim, count = vectors.shape[0], batch, first
        require(vectors.shape[1] == n)
        result = np.empty(count, REAL), np.empty((count, n), REAL)
        cdef real[::1] gains = result[0]
        cdef real[:, ::1] gradients = result[1]
        cdef Scratch memory = Scratch(2 * n)
        cdef pack* v = memory.take(n)
        cdef pack* gradient = memory.take(n)
        cdef pack gain
        cdef int lane, n_busy
        with nogil:
            for batch in range((count + LANES - 1) // LANES):
                first = batch * LANES
                n_busy = min(LANES, count - first)
                for lane in range(n_busy):
                    write_lane(v, lane, &vectors[first + lane, 0], n)
                self.evaluate(v, EVERY_LANE >> (LANES - n_busy), &gain, gradient)
                for lane in range(n_busy):
                    gains[first + lane] = lanes(&gain)[lane]
                    read_lane(gradient, lane, &gradients[first + lane, 0], n)
        return result


cdef inline pack weigh(
    Tiles s, pack* y, Py_ssize_t count, Py_ssize_t run, real slope, const pack* floor
) noexcept nogil:
    if s.packed:
        return weigh_powers(y, count, slope, floor)
    if s.depth == 2:  # the periodogram: a constant lets the compiler unroll
        return weigh_amplitudes(y, count, 2, run, slope, floor)
    return weigh_amplitudes(y, count, s.depth, run, slope, floor)


cdef inline pack weigh_powers(
    pack* y, Py_ssize_t count, real slope, const pack* floor
) noexcept nogil:
    """In: y (count,) packs of f_j. Out: y holds log q_j. Returns the sum of the gain's terms."""
    cdef pack q, total = splat(0)
    cdef Py_ssize_t j
    for j in range(count):
        q = splat(slope) * y[j] + floor[j]
        y[j] = pack_log(q)
        # The 1 - q sum to zero, and take with them the error of a v that is not exactly unit.
        total += q * y[j] + (splat(1) - q)
    return total


cdef inline void fill_powers(
    const pack* y, Py_ssize_t count, Py_ssize_t depth, Py_ssize_t run, pack* powers
) noexcept nogil:
    """In: y (count / run, depth, run) packs of Z_j v. Out: powers (count,) packs of f_j."""
    cdef const pack* own
    cdef pack total
    cdef Py_ssize_t j, d
    for j in range(count):
        own = y + j // run * run * depth + j % run
        total = own[0] * own[0]
        for d in range(1, depth):
            total += own[d * run] * own[d * run]
        powers[j] = total


cdef inline pack weigh_amplitudes(
    pack* y, Py_ssize_t count, Py_ssize_t depth, Py_ssize_t run, real slope, const pack* floor
) noexcept nogil:
    """In: y, as for `fill_powers`. Out: each entry is multiplied by log q_j.
    Returns the sum of the gain's terms.
    """
    cdef pack[MOST_BANDS * BAND] powers
    cdef pack* own
    cdef Py_ssize_t j, d
    fill_powers(y, count, depth, run, powers)
    cdef pack total = weigh_powers(powers, count, slope, floor)
    for j in range(count):
        own = y + j // run * run * depth + j % run
        for d in range(depth):
            own[d * run] *= powers[j]
    return total
