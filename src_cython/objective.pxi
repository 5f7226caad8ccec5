"""What the search maximises, and its gradient, for LANES directions in one pass.

The S_j sum to the identity, so for a unit v the spectrum f_j = v' S_j v sums to 1. Mixed with the
prior and scaled to mean 1, it is q_j = slope f_j + floor_j. The *gain*

    mean(q log q)  =  log 2F - entropy  =  Omega log(2F) / 100

has the gradient (2 slope / F) sum_j log(q_j) S_j v, less its part along v.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

cdef enum:
    TILE_BYTES = 12288  # of rows: a tile and the next one fit in the first-level cache
    TILE_ROWS = 64
    PART_SIZE = 131072  # entries of the matrices that one thread takes at a time, at least
    MAX_PARTS = 16
    WORK_BETWEEN_SIGNALS = 20000000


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

    The frequencies are cut into parts by size alone, and the parts' sums are added in order,
    so the number of threads does not change a single bit.
    """

    cdef SpectralMatrices s
    cdef real slope
    cdef const real[::1] floor
    cdef object parallel_map
    cdef public bint gain_only  # leaves the gradients zero, and takes half the time
    cdef Scratch memory
    cdef Py_ssize_t tile, n_parts, part_packs, work
    cdef pack* factors  # what the rows multiply: v, or the triangle of v v' if packed
    cdef pack* parts    # for each part: its gain, its sums, a tile of products, spare room

    def __init__(
        self, SpectralMatrices s not None, real slope, const real[::1] floor, parallel_map=None
    ):
        require(floor.shape[0] == s.n_freq)
        self.s, self.slope, self.floor = s, slope, floor
        cdef Py_ssize_t rows = min(TILE_BYTES // (s.stride * <int>sizeof(real)), TILE_ROWS)
        cdef Py_ssize_t step = 1
        while step * s.depth % ROWS:
            step *= 2
        self.tile = max(rows // (step * s.depth), 1) * step
        self.n_parts = max(1, min(s.n_freq * s.depth * s.width // PART_SIZE, MAX_PARTS))
        if self.n_parts > 4:  # so that two or four threads finish together
            self.n_parts -= self.n_parts % 4
        self.parallel_map = parallel_map if self.n_parts >= 4 else None
        self.part_packs = 1 + self.n_sums() + self.tile * self.s.depth + self.n_spare()
        self.part_packs += 8  # against false sharing
        self.memory = Scratch(self.s.width + self.n_parts * self.part_packs)
        self.factors = self.memory.take(self.s.width)
        self.parts = self.memory.take(self.n_parts * self.part_packs)

    cdef Py_ssize_t n_sums(self) noexcept nogil:
        return self.s.width

    cdef Py_ssize_t n_spare(self) noexcept nogil:
        return 0

    cdef int evaluate(self, const pack* v, pack* gain, pack* gradient) except -1 nogil:
        """In: v (n,) packs, of unit length. Out: gain, one pack; gradient (n,) packs."""
        cdef Py_ssize_t i, n = self.s.dim
        self.accumulate(v, gain)
        if self.n_sums() > n:
            multiply_triangle(self.parts + 1, v, n, gradient)
        else:
            for i in range(n):
                gradient[i] = self.parts[1 + i]
        add_multiple(gradient, -dot(gradient, v, n), v, n)
        rescale(gradient, splat(2 * self.slope / self.s.n_freq), n)
        return 0

    cdef int accumulate(self, const pack* v, pack* gain) except -1 nogil:
        """One pass over the spectrum.

        In: v (n,) packs. Out: gain, one pack; and sum_j log(q_j) S_j in the first part's sums,
        times v if the matrices are factored, and as a triangle if they are packed.
        """
        cdef Py_ssize_t part, n_sums = self.n_sums()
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
        """Fill one part's gain and sums: product, logarithm, product, tile after tile."""
        cdef Py_ssize_t first = self.s.n_freq * part // self.n_parts, count
        cdef Py_ssize_t last = self.s.n_freq * (part + 1) // self.n_parts
        cdef pack* gain = self.parts + part * self.part_packs
        cdef pack* y = gain + 1 + self.n_sums()
        clear(gain, y - gain)
        while first < last:
            count = min(self.tile, last - first)
            multiply(
                rows_at(self.s, first), count * self.s.depth, self.s.width, self.s.stride,
                self.factors, y,
            )
            self.add_tile(first, count, y, gain, gain + 1)
            first += count

    cdef void add_tile(
        self, Py_ssize_t first, Py_ssize_t count, pack* y, pack* gain, pack* sums
    ) noexcept nogil:
        """In: y (count * depth,) packs, the rows of `count` frequencies times the factors.
        Out: their share is added to the gain and to the sums, and y is overwritten.
        """
        cdef Py_ssize_t depth = self.s.depth
        if self.s.packed:
            gain[0] += weigh_powers(y, count, self.slope, &self.floor[first])
        elif depth == 2:  # the periodogram: a constant lets the compiler unroll
            gain[0] += weigh_amplitudes(y, count, 2, self.slope, &self.floor[first])
        else:
            gain[0] += weigh_amplitudes(y, count, depth, self.slope, &self.floor[first])
        if not self.gain_only:
            add_transposed(
                rows_at(self.s, first), count * depth, self.s.width, self.s.stride, y, sums,
                rows_at(self.s, min(first + count, self.s.n_freq - count)),
            )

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
        cdef int lane
        with nogil:
            for batch in range((count + LANES - 1) // LANES):
                first = batch * LANES
                for lane in range(LANES):
                    write_lane(v, lane, &vectors[min(first + lane, count - 1), 0], n)
                self.evaluate(v, &gain, gradient)
                for lane in range(min(LANES, count - first)):
                    gains[first + lane] = lanes(&gain)[lane]
                    read_lane(gradient, lane, &gradients[first + lane, 0], n)
        return result


cdef inline pack gain_term(pack q, pack log_q) noexcept nogil:
    # The 1 - q sum to zero, and take with them the error of a v that is not exactly unit.
    return q * log_q + (splat(1) - q)


cdef inline pack weigh_powers(
    pack* y, Py_ssize_t count, real slope, const real* floor
) noexcept nogil:
    """In: y (count,) packs of f_j. Out: y holds log q_j. Returns the sum of the gain's terms."""
    cdef pack q, total = splat(0)
    cdef Py_ssize_t j
    for j in range(count):
        q = splat(slope) * y[j] + splat(floor[j])
        y[j] = pack_log(q)
        total += gain_term(q, y[j])
    return total


cdef inline pack weigh_amplitudes(
    pack* y, Py_ssize_t count, Py_ssize_t depth, real slope, const real* floor
) noexcept nogil:
    """In: y (count, depth) packs of Z_j v. Out: each is multiplied by log q_j.
    Returns the sum of the gain's terms.
    """
    cdef pack[TILE_ROWS] powers
    cdef pack total
    cdef Py_ssize_t j, r
    for j in range(count):
        total = y[j * depth] * y[j * depth]
        for r in range(1, depth):
            total += y[j * depth + r] * y[j * depth + r]
        powers[j] = total
    total = weigh_powers(powers, count, slope, floor)
    for j in range(count):
        rescale(y + j * depth, powers[j], depth)
    return total


cdef void fill_outer(const pack* v, Py_ssize_t n, pack* outer) noexcept nogil:
    """In: v (n,) packs. Out: `outer`, the triangle of v v', doubled off the diagonal so that
    packed(S) . outer = v' S v.
    """
    cdef Py_ssize_t i, k
    for i in range(n):
        for k in range(i):
            outer[k] = (v[i] + v[i]) * v[k]
        outer[i] = v[i] * v[i]
        outer += i + 1


cdef void multiply_triangle(const pack* m, const pack* v, Py_ssize_t n, pack* out) noexcept nogil:
    """In: m, the triangle of a symmetric M; v (n,). Out: `out` (n,) = M v. All are packs."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = dot(m, v, i + 1)
        add_multiple(out, v[i], m, i)
        m += i + 1
