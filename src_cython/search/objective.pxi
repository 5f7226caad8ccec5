"""What the search maximises, and its gradient, for up to LANES directions in one pass.

The S_j sum to the identity, so for a unit v the spectrum f_j = v' S_j v sums to 1. Mixed with the
prior and scaled to mean 1, it is q_j = slope f_j + floor_j. The gain (see hot_loops/entropy.pxi)

    mean(q log q)  =  log 2F - entropy  =  Omega log(2F) / 100,    with Omega in percent,

has the gradient (2 slope / F) sum_j log(q_j) S_j v, less its part along v.

Needs: simd/packs.pxi for `require`, `Scratch`, `MAX_LANES` and `pack` with its operations;
modules/common.pxd for `Chunk` and `check_interrupt`; common/scheduler.pxi for `PassScheduler`;
spectra/triangles.pxi for `triangle_size`, `outer_triangle` and `multiply_triangle`;
hot_loops/accumulate.pxi for `Accumulation` and `accumulate_tiles`; hot_loops/accumulate_short.pxi
for `ShortAccumulation`, `is_short_spectrum` and `accumulate_short`; search/tiles.pxi for `STRIP`
and `Tiles`.
Used by: search/coarse_search.pxi, search/em.pxi, search/extraction.pxi, search/lbfgs.pxi,
search/multistart.pxi and search/optimisers.pxi.
"""

from libc.string cimport memcpy

cdef enum:
    PADDING_PACKS = 8  # between the memory of two threads, so that they write to no one cache line
    # So many rows (frequencies times depth) go through the hot loop at a time. They are enough to
    # repay adding up the lanes, and their products still fit in the cache.
    ROWS_PER_BLOCK = 384
    # These two enter the estimate of the work of a pass.
    LOGARITHM_WORK = 12  # a frequency's own cost, in entries of its matrix
    LOADING_WORK = 2     # a pass's own cost, in directions

# The preconditioner adds DAMPING_PER_GAIN gain + MIN_DAMPING to each curvature, so that for noise
# it stays near the identity.
cdef const double DAMPING_PER_GAIN = 0.1
cdef const double MIN_DAMPING = 0.25


cdef class Objective:
    """Evaluate the gain as a function of the direction v.

    In: spectrum, F matrices of order n that sum to the identity; slope; floor (F,).

    The frequencies are cut into chunks by size alone, and the chunks' sums are added in order, so
    the number of threads does not change a single bit.
    """

    cdef Tiles spectrum
    cdef real slope
    cdef bint gain_only  # leaves the sums zero, and takes half the time
    cdef Scratch memory
    cdef int n_directions  # in the pass that is under way
    cdef Py_ssize_t short_work  # since Ctrl-C was last let through, outside the scheduler
    cdef Py_ssize_t tiles_per_block
    cdef Py_ssize_t chunk_stride, thread_stride  # in packs, of the last two arrays below

    # All of these are arrays of packs.
    cdef pack* floor    # (tiles,); 1 in the padding, which then adds nothing
    cdef pack* vectors  # (width,), which the slabs multiply: v, or the triangle of v v' if packed
    cdef pack* batch    # (3 n,): the directions of a pass, their gradients, and the diagonals of M
    cdef pack* totals   # for each chunk: its gain, and then its sums
    cdef pack* scratch  # for each thread: the gains, the products and the logarithms

    def __init__(self, Tiles spectrum not None, real slope, const double[::1] floor not None):
        require(floor.shape[0] == spectrum.n_freq)
        self.spectrum = spectrum
        self.slope = slope
        self.memory = Scratch()
        self.tiles_per_block = self.choose_tiles_per_block()
        self.chunk_stride = 1 + self.n_sums() + PADDING_PACKS
        self.thread_stride = self.scratch_size() + PADDING_PACKS
        self.floor = self.memory.zero_packs(spectrum.n_strips * STRIP // LANES)
        self.vectors = self.memory.zero_packs(spectrum.width)
        self.batch = self.memory.zero_packs(3 * spectrum.dim)
        self.totals = self.memory.empty_packs(spectrum.count_chunks() * self.chunk_stride)
        self.scratch = self.memory.zero_packs(spectrum.scheduler.n_threads * self.thread_stride)

        cdef Py_ssize_t j
        for j in range(spectrum.n_strips * STRIP):
            lanes(self.floor)[j] = <real>floor[j] if j < spectrum.n_freq else 1

    cdef Py_ssize_t choose_tiles_per_block(self):
        """Return how many tiles `add_tiles` should be given at a time."""
        return (ROWS_PER_BLOCK - 1) // (LANES * self.spectrum.depth) + 1

    cdef Py_ssize_t n_sums(self) noexcept nogil:
        """Return how many sums a pass gives for each direction, beside its gain."""
        return self.spectrum.width

    cdef Py_ssize_t scratch_size(self):
        """Return how many packs of scratch memory each thread needs."""
        return LANES * (1 + self.tiles_per_block * (self.spectrum.depth + 1))

    cdef int evaluate(
        self, const pack* v, int busy_mask, pack* gain, pack* gradient, pack* preconditioner
    ) except -1 nogil:
        """Compute the gain and its gradient in the lanes whose bits are set in `busy_mask`.

        In: v (n,) packs, of unit length.
        Out, in those lanes alone: gain, one pack; gradient (n,) packs; and, only if the matrices
        are packed, preconditioner (n,) packs.
        """
        cdef Py_ssize_t n = self.spectrum.dim
        cdef pack* directions = self.batch
        cdef pack* out = self.batch + n
        cdef pack* diagonal = self.batch + 2 * n
        cdef pack gains
        cdef int[MAX_LANES] busy_lanes
        cdef int n_busy = 0
        cdef int lane

        # 1. Bring the busy lanes to the front, and sum over the spectrum.
        for lane in range(LANES):
            busy_lanes[n_busy] = lane  # the next lane overwrites it, unless it is busy
            n_busy += (busy_mask >> lane) & 1
        gather_lanes(v, busy_lanes, n_busy, directions, n)
        self.multiply_by_sum(directions, n_busy, &gains, out, diagonal)

        # 2. The gradient is sum_j log(q_j) S_j v, less its part along v.
        add_multiple(out, -dot(out, directions, n), directions, n)
        rescale(out, splat(2 * self.slope / self.spectrum.n_freq), n)

        # 3. Move the results back to the lanes that they belong to.
        scatter_lanes(&gains, busy_lanes, n_busy, gain, 1)
        scatter_lanes(out, busy_lanes, n_busy, gradient, n)
        if self.spectrum.packed:
            self.compute_preconditioner(gains, diagonal, out)
            scatter_lanes(out, busy_lanes, n_busy, preconditioner, n)
        return 0

    cdef int multiply_by_sum(
        self, const pack* v, int n_directions, pack* gain, pack* product, pack* diagonal
    ) except -1 nogil:
        """Compute the gain, and M v for M = sum_j log(q_j) S_j.

        In: v (n,) packs, of which the first `n_directions` lanes are used.
        Out: gain, one pack; product (n,) packs; and, only if the matrices are packed, the diagonal
        (n,) packs of M.
        """
        cdef Py_ssize_t n = self.spectrum.dim
        cdef Py_ssize_t i
        cdef ShortAccumulation job
        if is_short_spectrum(self.spectrum, n_directions):
            job = ShortAccumulation(v, self.slope, lanes(self.floor), product, diagonal)
            gain[0] = accumulate_short(self.spectrum, job) / splat(self.spectrum.n_freq)
            return check_interrupt(&self.short_work, self.spectrum.n_freq * self.spectrum.width)

        self.accumulate(v, n_directions, gain)
        if self.n_sums() > n:  # the sums are a triangle, which has yet to be multiplied by v
            multiply_triangle(self.totals + 1, v, n, product)
        else:
            memcpy(product, self.totals + 1, n * sizeof(pack))
        if self.spectrum.packed:
            for i in range(n):
                diagonal[i] = self.totals[1 + triangle_size(i) + i]
        return 0

    cdef void compute_preconditioner(
        self, pack gain, const pack* diagonal, pack* out
    ) noexcept nogil:
        """Compute a diagonal preconditioner: about the inverse curvature along each axis.

        With M = sum_j log(q_j) S_j, that curvature is near gain - M_ii. The axes are the slow
        features, so for a red spectrum it differs a hundredfold between them. Only packed matrices
        give M_ii for free.
        In: diagonal (n,) packs, the M_ii. Out: `out` (n,) packs.
        """
        cdef pack damping = splat(DAMPING_PER_GAIN) * gain + splat(MIN_DAMPING)
        cdef pack curvature
        cdef Py_ssize_t i
        for i in range(self.spectrum.dim):
            curvature = gain - diagonal[i]
            curvature = if_less(curvature, splat(0), splat(0), curvature)
            out[i] = damping / (damping + curvature)

    cdef int accumulate(self, const pack* v, int n_directions, pack* gain) except -1 nogil:
        """Run one pass over the spectrum, for the gain and M = sum_j log(q_j) S_j.

        In: v (n,) packs, of which the first `n_directions` lanes are used.
        Out: gain, one pack; and the sums, from `totals + 1` on. They are M v if the matrices are
        factored, and the triangle of M if they are packed.
        """
        cdef Py_ssize_t n_sums = self.n_sums()
        cdef Py_ssize_t n_chunks = self.spectrum.count_chunks()
        cdef Py_ssize_t chunk
        require(n_sums < self.chunk_stride - PADDING_PACKS)
        self.n_directions = n_directions
        if self.spectrum.packed:
            outer_triangle(v, self.spectrum.dim, self.vectors)
        else:
            memcpy(self.vectors, v, self.spectrum.dim * sizeof(pack))

        cdef Py_ssize_t work = self.spectrum.depth * n_sums + LOGARITHM_WORK
        work = self.spectrum.n_freq * work * (LOADING_WORK + n_directions) // LANES
        self.spectrum.scheduler.run(sum_strips, <void*>self, self.spectrum.n_strips, n_chunks, work)

        for chunk in range(1, n_chunks):
            add_multiple(self.totals, splat(1), self.totals + chunk * self.chunk_stride, 1 + n_sums)
        gain[0] = self.totals[0] / splat(self.spectrum.n_freq)
        return 0

    cdef void sum_chunk(self, Chunk strips) noexcept nogil:
        """Compute one chunk's gain and sums, a block of tiles at a time."""
        cdef Py_ssize_t tile = strips.first * STRIP // LANES
        cdef Py_ssize_t end_frequency = min(strips.last * STRIP, self.spectrum.n_freq)
        cdef Py_ssize_t end_tile = (end_frequency - 1) // LANES + 1
        cdef Py_ssize_t n_tiles
        cdef pack* totals = self.totals + strips.index * self.chunk_stride
        cdef pack* gains = self.scratch + strips.thread * self.thread_stride  # one to a direction
        cdef pack* sums
        clear(totals, 1 + self.n_sums())
        clear(gains, LANES)
        while tile < end_tile:
            n_tiles = min(self.tiles_per_block, end_tile - tile)
            sums = <pack*>NULL if self.gain_only else totals + 1
            self.add_tiles(tile, n_tiles, gains, sums, gains + LANES)
            tile += n_tiles
        sum_each(gains, LANES)
        totals[0] = gains[0]

    cdef void add_tiles(
        self, Py_ssize_t first_tile, Py_ssize_t n_tiles, pack* gains, pack* sums, pack* work
    ) noexcept nogil:
        """Add the share of some tiles to the gains and, unless they are NULL, to the sums.

        `work` is scratch memory. It is left with the products, and after them the logarithms.
        """
        cdef Accumulation job = Accumulation(
            vectors=self.vectors,
            n_directions=self.n_directions,
            slope=self.slope,
            floor=self.floor,
            gains=gains,
            sums=sums,
            products=work,
            logs=work + LANES * n_tiles * self.spectrum.depth,
        )
        accumulate_tiles(self.spectrum, first_tile, n_tiles, job)

    cdef int compute_gains(
        self, const real* vectors, Py_ssize_t count, real* gains
    ) except -1 nogil:
        """Compute the gains of any number of directions, without their gradients.

        In: vectors (count, n), of unit length. Out: gains (count,).
        """
        cdef Py_ssize_t n = self.spectrum.dim
        cdef Py_ssize_t first = 0
        cdef pack gain
        cdef int lane, n_busy
        self.gain_only = True
        while first < count:
            n_busy = min(LANES, count - first)
            for lane in range(n_busy):
                write_lane(self.batch, lane, vectors + (first + lane) * n, n)
            self.accumulate(self.batch, n_busy, &gain)
            copy_vector(lanes(&gain), gains + first, n_busy)
            first += n_busy
        self.gain_only = False
        return 0

    def __call__(self, const real[:, ::1] vectors not None):
        """Return the gains (count,) and the gradients (count, n), for the tests.

        In: vectors (count, n), of unit length, with count <= LANES.
        """
        cdef int n = self.spectrum.dim
        cdef int count = vectors.shape[0]
        cdef int lane
        require(0 < vectors.shape[0] <= LANES and vectors.shape[1] == n)
        cdef Scratch memory = Scratch()
        cdef pack* v = memory.zero_packs(3 * n)
        cdef pack* gradient = v + n
        cdef pack* preconditioner = v + 2 * n
        cdef pack gain
        with nogil:
            for lane in range(count):
                write_lane(v, lane, &vectors[lane, 0], n)
            self.evaluate(v, (1 << count) - 1, &gain, gradient, preconditioner)
        gains = to_array(lanes(&gain), 1, count)[0]
        gradients = to_array(lanes(gradient), n, LANES).T[:count]
        return gains, gradients


cdef void sum_strips(void* objective, Chunk strips) noexcept nogil:
    """Run one chunk of `Objective.accumulate`."""
    (<Objective>objective).sum_chunk(strips)
