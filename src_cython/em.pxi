"""The paper's iteration: hold the logarithms fixed, and take an extreme eigenvector.

The gain is convex in the spectrum, so sum_j log(q_j) q_j(new) / F bounds the new gain from below
and equals the old one at the old vector. The top eigenvector of sum_j log(q_j) S_j maximises that
bound, so no step loses. As in the search, each lane follows a different start.
"""

from libc.math cimport fabs


cdef class MatrixObjective(Objective):
    """An Objective whose sums are the triangle of sum_j log(q_j) S_j in either storage form."""

    cdef Py_ssize_t n_sums(self) noexcept nogil:
        return triangle(self.s.dim)

    cdef Py_ssize_t n_spare(self) noexcept nogil:
        return 0 if self.s.packed else self.tile * triangle(self.s.dim) // LANES + 1

    cdef void add_tile(
        self, Py_ssize_t first, Py_ssize_t count, pack* y, pack* gain, pack* sums
    ) noexcept nogil:
        if self.s.packed:
            Objective.add_tile(self, first, count, y, gain, sums)
            return
        cdef Py_ssize_t j, depth = self.s.depth, size = triangle(self.s.dim)
        cdef real* triangles = lanes(y + self.tile * depth)
        memset(triangles, 0, count * size * sizeof(real))
        for j in range(count):
            y[j] = dot(y + j * depth, y + j * depth, depth)
            add_triangle(self.s, first + j, triangles + j * size)
        gain[0] += weigh_powers(y, count, self.slope, &self.floor[first])
        add_transposed(triangles, count, size, size, y, sums, triangles)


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
            objective.accumulate(v, &gain)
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
