"""The two ways to find the most forecastable direction of a subspace, from a table of starts.

Needs: simd/packs.pxi for `Scratch`, `copy_vector` and `normalise`; modules/common.pxd for
`MAX_RUNNERS_UP`, `SearchSettings`, `Starts`, `LocalOptimum` and `CoarseSearchBase`; search/em.pxi
for `MatrixObjective` and `run_em`; search/multistart.pxi for `CONVERGED`, `Run` and `MultiStart`;
search/objective.pxi for `Objective`; search/tiles.pxi for `Tiles`.
Used by: search/extraction.pxi.
"""

cdef double REFINEMENT_RADIUS = 1e-5  # the first trust radius; the runs begin very near the optima
cdef double FLOAT32_TIE = 3e-5        # float32 cannot tell which of two gains this close is higher


cdef class Optimiser:
    """Declare a search, and hold its outcome. The vectors are in the subspace's coordinates."""

    cdef SearchSettings settings
    cdef Objective objective
    cdef Scratch memory
    cdef double* vector      # (dim,): the best direction, of unit length
    cdef double* runners_up  # (n_runners_up, dim): the next best local optima
    cdef Py_ssize_t n_runners_up
    cdef Py_ssize_t start        # the index of the start that led to the best direction
    cdef Py_ssize_t iterations   # from that start
    cdef Py_ssize_t n_taken      # of the starts
    cdef Py_ssize_t evaluations  # of the objective, from all starts
    cdef bint converged

    def __init__(self, SearchSettings settings not None, Objective objective not None):
        self.settings = settings
        self.objective = objective
        self.memory = Scratch()

    cdef int search(self, Starts starts, list path) except -1 nogil:
        """Find the best direction, and set the attributes above.

        Out: `path`, unless it is None, receives the first start's iterates.
        """
        raise NotImplementedError

    cdef int reset(self) except -1 nogil:
        """Set the outcome to that in one dimension, where there is nothing to search."""
        self.memory.release()
        self.vector = self.memory.zero_reals(self.objective.spectrum.dim)
        self.vector[0] = 1
        self.runners_up = self.memory.zero_reals(MAX_RUNNERS_UP * self.objective.spectrum.dim)
        self.n_runners_up = 0
        self.start = 0
        self.iterations = 0
        self.evaluations = 0
        self.n_taken = 1
        self.converged = True
        return 0


cdef class LbfgsOptimiser(Optimiser):
    """Run the accelerated search: L-BFGS from many starts in float32, then the best in float64."""

    cdef CoarseSearchBase coarse_search
    cdef MultiStart refinement

    def __init__(
        self, SearchSettings settings, Tiles tiles, CoarseSearchBase coarse_search not None
    ):
        Optimiser.__init__(self, settings, Objective(tiles, settings.slope, settings.floor))
        self.coarse_search = coarse_search
        self.refinement = MultiStart(self.objective, settings.tol, REFINEMENT_RADIUS)

    cdef int search(self, Starts starts, list path) except -1 nogil:
        """Find the best direction and the runners-up."""
        cdef Py_ssize_t n = self.objective.spectrum.dim
        cdef const LocalOptimum* optima = self.coarse_search.optima
        cdef Py_ssize_t rank

        # 1. Search from the starts in float32.
        self.reset()
        self.coarse_search.search(starts, path)
        self.n_taken = self.coarse_search.n_taken
        self.evaluations = self.coarse_search.evaluations

        # 2. Keep the best optimum, and any that float32 cannot tell from it.
        cdef double* ends = self.memory.zero_reals(self.coarse_search.n_optima * n)
        cdef Py_ssize_t n_tied = 0
        cdef int steps_used = 0
        for rank in range(self.coarse_search.n_optima):
            to_unit_float64(optima[rank].vector, ends + rank * n, n)
            if rank == 0 or optima[rank].gain >= optima[0].gain - FLOAT32_TIE:
                n_tied = rank + 1
                steps_used = max(steps_used, optima[rank].steps)

        # 3. Refine those in float64.
        cdef Py_ssize_t winner = 0
        self.vector = ends
        self.converged = optima[0].converged
        if not self.settings.is_coarse_only:
            if path is not None:
                with gil:
                    path.pop()  # the refinement begins at this iterate, and appends it again
            self.refinement.run(ends, n_tied, self.settings.max_iter - steps_used, path)
            winner = self.refinement.best
            self.evaluations += self.refinement.evaluations
            self.vector = self.refinement.runs[winner].end
            self.iterations = self.refinement.runs[winner].steps
            self.converged = self.refinement.runs[winner].status == CONVERGED
        self.start = optima[winner].start
        self.iterations += optima[winner].steps

        # 4. Keep the other optima as runners-up.
        for rank in range(self.coarse_search.n_optima):
            if rank != winner:
                copy_vector(ends + rank * n, self.runners_up + self.n_runners_up * n, n)
                self.n_runners_up += 1
        return 0


cdef class EmOptimiser(Optimiser):
    """Run the paper's EM iteration from every start."""

    def __init__(self, SearchSettings settings, Tiles tiles):
        Optimiser.__init__(self, settings, MatrixObjective(tiles, settings.slope, settings.floor))

    cdef int search(self, Starts starts, list path) except -1 nogil:
        """Find the best direction. This search keeps no runners-up."""
        cdef Py_ssize_t n = self.objective.spectrum.dim
        cdef Py_ssize_t index
        self.reset()
        cdef Run* runs = <Run*>self.memory.zeros(starts.count, sizeof(Run))
        cdef double* ends = self.memory.zero_reals(starts.count * n)
        for index in range(starts.count):
            runs[index].end = ends + index * n
            to_unit_float64(starts.vectors + index * n, runs[index].end, n)

        run_em(
            <MatrixObjective>self.objective, runs, starts.count,
            self.settings.tol, self.settings.max_iter, path, self.memory,
        )

        for index in range(starts.count):
            self.evaluations += runs[index].steps + 1
            if runs[index].gain > runs[self.start].gain:
                self.start = index
        self.vector = runs[self.start].end
        self.iterations = runs[self.start].steps
        self.converged = runs[self.start].status == CONVERGED
        self.n_taken = starts.count
        return 0


cdef void to_unit_float64(const float* vector, double* out, Py_ssize_t n) noexcept nogil:
    """Convert a float32 vector (n,) to a float64 one of unit length. Out: `out` (n,)."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = vector[i]
    normalise(out, n)
