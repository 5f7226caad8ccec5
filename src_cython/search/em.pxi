"""The paper's iteration: hold the logarithms fixed, and take an extreme eigenvector.

The gain is convex in the spectrum, so sum_j log(q_j) q_j(new) / F bounds the new gain from below
and equals the old one at the old vector. The top eigenvector of sum_j log(q_j) S_j maximises that
bound, so no step loses. As in the search, each lane follows a different start.
"""

from libc.math cimport fabs


cdef class MatrixObjective(Objective):
    """An Objective whose sums are the triangle of sum_j log(q_j) S_j in either storage form."""

    cdef Py_ssize_t tiles_at_a_time(self):
        return Objective.tiles_at_a_time(self) if self.s.packed else 2

    cdef Py_ssize_t n_sums(self) noexcept nogil:
        return triangle(self.s.dim)

    cdef Py_ssize_t n_spare(self):
        return Objective.n_spare(self) + (0 if self.s.packed else self.n_together * self.n_sums())

    cdef void add_tiles(
        self, Py_ssize_t first, Py_ssize_t n_tiles, pack* gains, pack* sums, pack* y
    ) noexcept nogil:
        if self.s.packed or sums == NULL:
            Objective.add_tiles(self, first, n_tiles, gains, sums, y)
            return
        # Factors would give M v, and EM needs M itself. So their triangles are formed here.
        Objective.add_tiles(self, first, n_tiles, gains, NULL, y)
        cdef Slabs z = slabs_of(self.s, first, n_tiles)
        cdef const pack* logs = y + LANES * z.count
        cdef Py_ssize_t depth = self.s.depth, size = self.n_sums(), k, i
        cdef pack* triangles = y + LANES * self.n_together * (depth + 1)
        cdef const pack* slab
        clear(triangles, n_tiles * size)
        for i in range(z.width):
            for k in range(z.count):
                slab = z.data + k * z.stride
                add_multiple(triangles + k // depth * size + triangle(i), slab[i], slab, i + 1)
        add_weighted_slabs(Slabs(triangles, n_tiles, size, size, 0), logs, self.count, sums)


cdef int iterate(
    MatrixObjective objective, Run* runs, Py_ssize_t count, double tol, int max_iter,
    list path, Scratch memory,
) except -1 nogil:
    """From the unit vector in each run's `end`, and once more after the gain rises by less than
    `tol`. Out: `path`, if given, receives the first run's iterates.
    """
    cdef Py_ssize_t n = objective.s.dim, taken = 0, busy = 0
    cdef pack* v = memory.packs(5 * n)
    cdef Py_ssize_t[MAX_LANES] start_in
    cdef bint was_converged
    cdef Run* run
    cdef pack gain
    cdef int lane
    for lane in range(LANES):
        start_in[lane] = -1
    while busy or taken < count:
        # 1. Give each idle lane the next start.
        for lane in range(LANES):
            if start_in[lane] < 0 and taken < count:
                run = runs + taken
                run.gain, run.steps, run.status = -INFINITY, -1, RUNNING
                write_lane(v, lane, run.end, n)
                start_in[lane], taken, busy = taken, taken + 1, busy + 1
        # 2. E step: the spectrum of each v, its gain, and the matrix sum_j log(q_j) S_j.
        lane = LANES
        while start_in[lane - 1] < 0:
            lane -= 1
        objective.accumulate(v, lane, &gain)
        # 3. Record the gains, and free the lanes that have finished.
        for lane in range(LANES):
            if start_in[lane] < 0:
                continue
            run = runs + start_in[lane]
            if run == runs and path is not None:
                append_lane(path, v, lane, n)
            was_converged = run.status == CONVERGED
            if fabs(lanes(&gain)[lane] - run.gain) < tol:
                run.status = CONVERGED
            run.gain, run.steps = lanes(&gain)[lane], run.steps + 1
            if was_converged or run.steps == max_iter:
                read_lane(v, lane, run.end, n)
                start_in[lane], busy = -1, busy - 1
        # 4. M step: that matrix's top eigenvector is the next v.
        top_eigenvector(objective.parts + 1, n, v, v + n)
    return 0


def expectation_maximisation(
    MatrixObjective objective not None, const double[:, ::1] starts not None,
    double tol, int max_iter, list path=None,
):
    """`iterate` from unit starts (count, n).
    Returns the ends (count, n), and for each its gain, its steps, and whether it met `tol`.
    """
    cdef Py_ssize_t count = starts.shape[0], k
    require(count > 0 and starts.shape[1] == objective.s.dim and max_iter > 0)
    cdef double[:, ::1] ends = np.array(starts)
    cdef Scratch memory = Scratch()
    cdef Run* runs = <Run*>memory.take(count, sizeof(Run))
    with nogil:
        for k in range(count):
            runs[k].end = &ends[k, 0]
        iterate(objective, runs, count, tol, max_iter, path, memory)
    return ends.base, [(run.gain, run.steps, run.status == CONVERGED) for run in runs[:count]]
