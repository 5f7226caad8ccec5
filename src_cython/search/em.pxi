"""The paper's iteration: hold the logarithms fixed, and take an extreme eigenvector.

The gain is convex in the spectrum, so sum_j log(q_j) q_j(new) / F bounds the new gain from below
and equals the old one at the old vector. The top eigenvector of sum_j log(q_j) S_j maximises that
bound, so no step loses. As in the search, each lane follows a different start.
"""

from libc.math cimport fabs


cdef class MatrixObjective(Objective):
    """An Objective whose sums are the triangle of sum_j log(q_j) S_j in either storage form."""

    def __init__(self, Tiles s not None, real slope, const double[::1] floor, workers=None):
        Objective.__init__(self, s, slope, floor, workers)
        if not s.packed:  # forming the triangles costs the same for any number of vectors
            self.most_along = 0

    cdef Py_ssize_t n_sums(self) noexcept nogil:
        return triangle(self.s.dim)

    cdef Py_ssize_t n_spare(self) noexcept nogil:
        if self.s.packed:
            return Objective.n_spare(self)
        return BAND * self.s.depth + BAND // LANES * self.n_sums()

    cdef void add_across(self, Py_ssize_t band, pack* sums, pack* y) noexcept nogil:
        if self.s.packed:
            Objective.add_across(self, band, sums, y)
            return
        cdef Slabs z = slabs_of(self.s, band, 1), packed
        cdef Py_ssize_t depth = self.s.depth, size = self.n_sums(), k, i
        cdef pack* triangles = y + BAND * depth
        cdef const pack* slab
        cdef pack[BAND] powers, floor
        self.fill_floor(band, floor)
        multiply_across(z, self.factors, y)
        fill_powers(y, BAND, depth, LANES, powers)
        sums[0] += weigh_powers(powers, BAND, self.slope, floor)
        clear(triangles, BAND // LANES * size)
        for i in range(z.width):
            for k in range(z.count):
                slab = z.data + k * z.stride
                add_multiple(triangles + k // depth * size + triangle(i), slab[i], slab, i + 1)
        packed.data, packed.count, packed.ahead = triangles, BAND // LANES, 0
        packed.width = packed.stride = size
        add_transposed_across(packed, powers, sums + 1)


def expectation_maximisation(
    MatrixObjective objective not None, const double[:, ::1] starts not None,
    double tol, int max_iter, list path=None,
):
    """Iterate from each unit start, and once more after the gain rises by less than `tol`.

    In: starts (count, n).
    Returns the ends (count, n), and three of shape (count,): their gains, the steps taken, and
    whether `tol` was met.
    Out: `path`, if given, receives the first start's iterates.
    """
    cdef Py_ssize_t n = objective.s.dim, count = starts.shape[0], taken = 0, busy = 0, k
    cdef bint has_path = path is not None, was_converged
    require(count > 0 and starts.shape[1] == n and max_iter > 0)
    result = (
        np.empty((count, n)), np.full(count, -np.inf),
        np.full(count, -1, np.intp), np.zeros(count, bool),
    )
    cdef double[:, ::1] ends = result[0]
    cdef double[::1] gains = result[1]
    cdef Py_ssize_t[::1] steps = result[2]
    cdef unsigned char[::1] converged = result[3].view(np.uint8)
    cdef Scratch memory = Scratch(5 * n)
    cdef pack* v = memory.take(5 * n)
    cdef Py_ssize_t[MAX_LANES] start_in
    cdef pack gain
    cdef int lane
    with nogil:
        for lane in range(LANES):
            start_in[lane] = -1
        while busy or taken < count:
            # 1. Give each idle lane the next start.
            for lane in range(LANES):
                if start_in[lane] < 0 and taken < count:
                    write_lane(v, lane, &starts[taken, 0], n)
                    start_in[lane], taken, busy = taken, taken + 1, busy + 1
            # 2. E step: the spectrum of each v, its gain, and the matrix sum_j log(q_j) S_j.
            objective.accumulate(v, busy_lanes(start_in), &gain)
            # 3. Record the gains, and free the lanes that have finished.
            for lane in range(LANES):
                k = start_in[lane]
                if k < 0:
                    continue
                steps[k] += 1
                if has_path and k == 0:
                    append_lane(path, v, lane, n)
                was_converged = converged[k]
                converged[k] = was_converged or fabs(lanes(&gain)[lane] - gains[k]) < tol
                gains[k] = lanes(&gain)[lane]
                if was_converged or steps[k] == max_iter:
                    read_lane(v, lane, &ends[k, 0], n)
                    start_in[lane], busy = -1, busy - 1
            # 4. M step: that matrix's top eigenvector is the next v.
            top_eigenvector(objective.parts + 1, n, v, v + n)
    return result
