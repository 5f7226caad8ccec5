"""The paper's EM iteration: hold the logarithms fixed, and take an extreme eigenvector.

The gain is convex in the spectrum, so sum_j log(q_j) q_j(new) / F bounds the new gain from below
and equals the old one at the old vector. The top eigenvector of M = sum_j log(q_j) S_j maximises
that bound, so no step loses. As in L-BFGS, each lane follows a different start.

Needs: simd/packs.pxi for `require`, `Scratch`, `MAX_LANES` and `pack` with its operations;
spectra/triangles.pxi for `triangle_size`; hot_loops/accumulate.pxi for `add_weighted_slabs`;
search/eigen.pxi for `top_eigenvector`; search/multistart.pxi for `RUNNING`, `CONVERGED`, `NO_RUN`
and `Run`; search/objective.pxi for `Objective`; search/tiles.pxi for `Slabs`, `get_slabs` and
`Tiles`.
Used by: search/optimisers.pxi; the Python of `foreca._r`.
"""

from libc.math cimport INFINITY, fabs

cdef enum:
    FACTORED_TILES_PER_BLOCK = 2  # whose triangles are formed at a time


cdef class MatrixObjective(Objective):
    """Evaluate the gain, and the triangle of M whether the matrices are packed or factored."""

    cdef Py_ssize_t choose_tiles_per_block(self):
        """Return how many tiles `add_tiles` should be given at a time."""
        if self.spectrum.packed:
            return Objective.choose_tiles_per_block(self)
        return FACTORED_TILES_PER_BLOCK

    cdef Py_ssize_t n_sums(self) noexcept nogil:
        """Return the number of entries in the triangle of M."""
        return triangle_size(self.spectrum.dim)

    cdef Py_ssize_t scratch_size(self):
        """Return how many packs each thread needs, with those for the triangles of a block."""
        if self.spectrum.packed:
            return Objective.scratch_size(self)
        return Objective.scratch_size(self) + self.tiles_per_block * self.n_sums()

    cdef void add_tiles(
        self, Py_ssize_t first_tile, Py_ssize_t n_tiles, pack* gains, pack* sums, pack* work
    ) noexcept nogil:
        """Add the share of some tiles to the gains and, unless `sums` is NULL, to M."""
        if self.spectrum.packed or sums == NULL:
            Objective.add_tiles(self, first_tile, n_tiles, gains, sums, work)
            return

        # Factors would give M v, and EM needs M itself. So take only the gains and the logarithms
        # from them, and form their triangles here.
        Objective.add_tiles(self, first_tile, n_tiles, gains, NULL, work)
        cdef Slabs factors = get_slabs(self.spectrum, first_tile, n_tiles)
        cdef const pack* logs = work + LANES * factors.count
        cdef Py_ssize_t depth = self.spectrum.depth
        cdef Py_ssize_t size = self.n_sums()
        cdef pack* triangles = work + LANES * self.tiles_per_block * (depth + 1)  # (n_tiles, size)
        cdef const pack* slab
        cdef pack* triangle
        cdef Py_ssize_t row, index
        clear(triangles, n_tiles * size)
        for row in range(factors.width):
            for index in range(factors.count):
                slab = factors.data + index * factors.stride
                triangle = triangles + (index // depth) * size
                add_multiple(triangle + triangle_size(row), slab[row], slab, row + 1)

        cdef Slabs packed = Slabs(data=triangles, count=n_tiles, width=size, stride=size, ahead=0)
        add_weighted_slabs(packed, logs, self.n_directions, sums)


cdef int run_em(
    MatrixObjective objective, Run* runs, Py_ssize_t n_runs, double tol, int max_iter,
    list path, Scratch memory,
) except -1 nogil:
    """Iterate from each start, until one step after the gain changes by less than `tol`.

    In and out: runs (n_runs,). On entry, the `end` of each holds its start, of unit length.
    Out: `path`, unless it is None, receives the first run's iterates.
    """
    cdef Py_ssize_t n = objective.spectrum.dim
    cdef Py_ssize_t n_taken = 0
    cdef Py_ssize_t n_busy = 0
    cdef pack* v = memory.zero_packs(5 * n)  # and the scratch memory of `top_eigenvector`
    cdef Py_ssize_t[MAX_LANES] run_in_lane
    cdef bint had_converged
    cdef Run* run
    cdef pack gain
    cdef int lane, n_lanes_used
    for lane in range(LANES):
        run_in_lane[lane] = NO_RUN

    while n_busy or n_taken < n_runs:
        # 1. Give each idle lane the next start.
        for lane in range(LANES):
            if run_in_lane[lane] < 0 and n_taken < n_runs:
                run = runs + n_taken
                run.gain = -INFINITY
                run.steps = -1
                run.status = RUNNING
                write_lane(v, lane, run.end, n)
                run_in_lane[lane] = n_taken
                n_taken += 1
                n_busy += 1

        # 2. E step: compute the spectrum of each v, its gain, and the matrix M.
        n_lanes_used = LANES
        while run_in_lane[n_lanes_used - 1] < 0:
            n_lanes_used -= 1
        objective.accumulate(v, n_lanes_used, &gain)

        # 3. Record the gains, and free the lanes that have finished.
        for lane in range(LANES):
            if run_in_lane[lane] < 0:
                continue
            run = runs + run_in_lane[lane]
            if run_in_lane[lane] == 0 and path is not None:
                append_lane(path, v, lane, n)
            had_converged = run.status == CONVERGED
            if fabs(lanes(&gain)[lane] - run.gain) < tol:
                run.status = CONVERGED
            run.gain = lanes(&gain)[lane]
            run.steps += 1
            if had_converged or run.steps == max_iter:
                read_lane(v, lane, run.end, n)
                run_in_lane[lane] = NO_RUN
                n_busy -= 1

        # 4. M step: the top eigenvector of M is the next v.
        top_eigenvector(objective.totals + 1, n, v, v + n)
    return 0


def expectation_maximisation(
    MatrixObjective objective not None, const double[:, ::1] starts not None,
    double tol, int max_iter, list path=None,
):
    """Run the EM iteration from each start, as `run_em` describes.

    In: starts (count, n), of unit length.
    Returns the ends (count, n), and a list with a tuple for each: its gain, its number of steps,
    and whether it met `tol`.
    """
    cdef Py_ssize_t count = starts.shape[0]
    cdef Py_ssize_t index
    require(count > 0 and starts.shape[1] == objective.spectrum.dim and max_iter > 0)
    cdef double[:, ::1] ends = np.array(starts)
    cdef Scratch memory = Scratch()
    cdef Run* runs = <Run*>memory.zeros(count, sizeof(Run))
    with nogil:
        for index in range(count):
            runs[index].end = &ends[index, 0]
        run_em(objective, runs, count, tol, max_iter, path, memory)
    outcomes = [(run.gain, run.steps, run.status == CONVERGED) for run in runs[:count]]
    return ends.base, outcomes
