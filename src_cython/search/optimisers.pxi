"""Two ways to find the most forecastable direction of a subspace, from a table of starts."""

cdef double FINISH_RADIUS = 1e-5      # the finalists begin very near their optima
cdef double TOO_CLOSE_TO_CALL = 3e-5  # in gain, for float32


cdef class Optimiser:
    """After `search`, its fields tell of the best direction. The vectors are the subspace's."""

    cdef Settings settings
    cdef Objective objective
    cdef Scratch memory
    cdef double* vector      # (dim,), of unit length
    cdef double* runners_up  # (n_runners_up, dim): the next best local optima
    cdef Py_ssize_t n_runners_up, start, iterations, n_taken, evaluations
    cdef bint converged

    def __init__(self, Settings settings not None, Objective objective not None):
        self.settings, self.objective, self.memory = settings, objective, Scratch()

    cdef int search(self, Starts starts, list path) except -1 nogil:
        """Out: `path`, if given, receives the first start's iterates."""
        raise NotImplementedError

    cdef int reset(self) except -1 nogil:
        """To the outcome in one dimension, where there is nothing to search."""
        self.memory.release()
        self.vector = self.memory.reals(self.objective.s.dim)
        self.runners_up = self.memory.reals(MOST_RUNNERS_UP * self.objective.s.dim)
        self.n_runners_up = self.start = self.iterations = self.evaluations = 0
        self.vector[0], self.n_taken, self.converged = 1, 1, True
        return 0


cdef class Accelerated(Optimiser):
    """L-BFGS from many starts in float32, and then from the best of them in float64."""

    cdef Surveyor surveyor
    cdef MultiStart finish

    def __init__(self, Settings settings, Tiles tiles, Surveyor surveyor not None):
        Optimiser.__init__(self, settings, Objective(tiles, settings.slope, settings.floor))
        self.surveyor = surveyor
        self.finish = MultiStart(self.objective, settings.tol, FINISH_RADIUS)

    cdef int search(self, Starts starts, list path) except -1 nogil:
        cdef Py_ssize_t n = self.objective.s.dim, n_finalists = 0, winner = 0, k
        cdef const Leader* leaders = self.surveyor.leaders
        cdef int most_steps = 0
        # 1. Survey the starts in float32.
        self.reset()
        self.surveyor.survey(starts, path)
        self.n_taken, self.evaluations = self.surveyor.n_taken, self.surveyor.evaluations

        # 2. Keep the best optimum, and any that float32 cannot tell from it.
        cdef double* ends = self.memory.reals(self.surveyor.n_leaders * n)
        for k in range(self.surveyor.n_leaders):
            fill_exact(leaders[k].vector, ends + k * n, n)
            if k == 0 or leaders[k].gain >= leaders[0].gain - TOO_CLOSE_TO_CALL:
                n_finalists, most_steps = k + 1, max(most_steps, leaders[k].steps)

        # 3. Finish those in float64.
        self.vector, self.converged = ends, leaders[0].converged
        if not self.settings.is_rough:
            if path is not None:
                with gil:
                    path.pop()  # the finish begins there
            self.finish.run(ends, n_finalists, self.settings.max_iter - most_steps, path)
            winner, self.evaluations = self.finish.best, self.evaluations + self.finish.evaluations
            self.vector = self.finish.runs[winner].end
            self.iterations = self.finish.runs[winner].steps
            self.converged = self.finish.runs[winner].status == CONVERGED
        self.start, self.iterations = leaders[winner].start, self.iterations + leaders[winner].steps
        for k in range(self.surveyor.n_leaders):
            if k != winner:
                copy(ends + k * n, self.runners_up + self.n_runners_up * n, n)
                self.n_runners_up += 1
        return 0


cdef class PaperEM(Optimiser):
    """The paper's iteration, from every start."""

    def __init__(self, Settings settings, Tiles tiles):
        Optimiser.__init__(self, settings, MatrixObjective(tiles, settings.slope, settings.floor))

    cdef int search(self, Starts starts, list path) except -1 nogil:
        cdef Py_ssize_t n = self.objective.s.dim, k
        self.reset()
        cdef Run* runs = <Run*>self.memory.take(starts.count, sizeof(Run))
        cdef double* ends = self.memory.reals(starts.count * n)
        for k in range(starts.count):
            runs[k].end = ends + k * n
            fill_exact(starts.vectors + k * n, runs[k].end, n)
        iterate(
            <MatrixObjective>self.objective, runs, starts.count,
            self.settings.tol, self.settings.max_iter, path, self.memory,
        )
        for k in range(starts.count):
            self.evaluations += runs[k].steps + 1
            if runs[k].gain > runs[self.start].gain:
                self.start = k
        self.vector, self.iterations = runs[self.start].end, runs[self.start].steps
        self.converged, self.n_taken = runs[self.start].status == CONVERGED, starts.count
        return 0


cdef void fill_exact(const float* rough, double* out, Py_ssize_t n) noexcept nogil:
    """Out: `out` (n,), the unit vector along `rough`."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = rough[i]
    normalise(out, n)
