"""ForeCA itself, for each of a stack of problems and without the GIL: `solve` is the algorithm."""


cdef class Extraction:
    """In: the spectra of the problems, one after another, which are used up; and optionally
        covariances (count, n, n) of each problem's series, unless they are white;
        tries (count, m, n), combinations of the series, of which the best is a start;
        removed (any, n), combinations to deflate by in turn, in place of the components, and
            `n_skipped`, how many of them go before the first search;
        on_found, which gets this object after each search, and may return a better vector.
    """

    cdef SpectralMatrices stack
    cdef Subspace space
    cdef Surveyor surveyor
    cdef Optimiser optimiser
    cdef Findings found
    cdef Scratch memory
    cdef const double[:, :, ::1] covariances, tries
    cdef const double[:, ::1] removed
    cdef object on_found
    cdef Py_ssize_t n_comp, n_skipped, n_candidates
    cdef double* guesses  # (n_candidates + 2, dim)
    cdef double* spectrum

    def __init__(
        self, SpectralMatrices stack not None, Settings settings not None,
        Surveyor surveyor not None, Py_ssize_t n_comp,
        const double[:, :, ::1] covariances=None, const double[:, :, ::1] tries=None,
        const double[:, ::1] removed=None, Py_ssize_t n_skipped=0, on_found=None,
    ):
        self.stack, self.surveyor, self.memory = stack, surveyor, Scratch()
        self.space = Subspace(stack, settings, surveyor)
        tiles = self.space.tiles
        self.optimiser = (
            PaperEM(settings, tiles) if settings.is_em else Accelerated(settings, tiles, surveyor)
        )
        cdef Py_ssize_t n = tiles.dim, count = stack.all.n_freq // tiles.n_freq
        require(n_comp > 0 and n_skipped >= 0 and n_skipped + n_comp <= n)
        require(covariances is None or np.shape(covariances.base) == (count, n, n))
        require(tries is None or (tries.shape[0] == count and tries.shape[2] == n))
        require(n_skipped == 0 if removed is None else removed.shape[1] == n)
        require(removed is None or removed.shape[0] >= n_skipped + n_comp - 1)
        self.covariances, self.tries, self.removed = covariances, tries, removed
        self.n_comp, self.n_skipped, self.on_found = n_comp, n_skipped, on_found
        self.found = Findings(settings, count, n_comp, n, 0 if tries is None else tries.shape[1])

    def run(self):
        """Returns the `Findings`, which are NaN for a problem without power in some direction."""
        cdef Py_ssize_t problem
        with nogil:
            for problem in range(self.found.directions.shape[0]):
                self.solve(problem)
        return self.found.as_arrays()

    cdef int solve(self, Py_ssize_t problem) except -1 nogil:
        cdef Py_ssize_t n = self.space.n, k
        cdef const double* covariance = NULL
        self.memory.release()
        self.guesses = self.memory.reals((MOST_RUNNERS_UP + 2) * n)
        self.spectrum = self.memory.reals(self.space.tiles.n_strips * STRIP)
        if self.covariances is not None:
            covariance = &self.covariances[problem, 0, 0]

        # 1. Whiten: take coordinates in which the spectral matrices sum to the identity.
        if not self.space.whiten(problem, covariance, self.memory):
            return self.found.give_up(problem)
        self.space.change_coordinates()

        # 2. Begin from the best of the tries, so that the first component cannot lose to it.
        self.keep_best_try(problem)
        for k in range(self.n_skipped):
            self.space.remove(&self.removed[k, 0], self.guesses, self.n_candidates)

        for k in range(self.n_comp):
            # 3. Add other starts: slow features, spectral peaks, and directions at random.
            self.space.fill_slow_guesses(self.guesses + self.n_candidates * self.space.tiles.dim)
            self.surveyor.choose_starts(self.guesses, self.n_candidates + 2, k, self.n_comp)

            # 4. Find the direction of least spectral entropy in the space that is left.
            if self.space.tiles.dim == 1:
                self.optimiser.reset()
            else:
                self.optimiser.search(self.surveyor.starts, None)
            if self.on_found is not None:
                with gil:
                    self.ask_caller()
            self.record(problem, k)

            # 5. Deflate: go on in what is uncorrelated with it, with the runners-up as starts.
            if k + 1 < self.n_comp:
                self.deflate(problem, k)
        return 0

    cdef int keep_best_try(self, Py_ssize_t problem) except -1 nogil:
        cdef Py_ssize_t n = self.space.n, count = self.found.tried.shape[1], best = -1, k
        self.n_candidates = 0
        if count == 0:
            return 0
        cdef double* vectors = self.memory.reals(count * n)
        cdef double* gains = self.memory.reals(count)
        self.space.fill_coordinates(&self.tries[problem, 0, 0], count, vectors, self.memory)
        self.optimiser.objective.fill_gains(vectors, count, gains)
        for k in range(count):
            if inner(vectors + k * n, vectors + k * n, n) == 0:
                gains[k] = NAN
            elif best < 0 or gains[k] > gains[best]:
                best = k
            self.found.tried[problem, k] = self.found.omega_of(gains[k])
        if best >= 0:
            copy(vectors + best * n, self.guesses, n)
            self.n_candidates = 1
        return 0

    cdef int record(self, Py_ssize_t problem, Py_ssize_t k) except -1 nogil:
        cdef const double* vector = self.optimiser.vector
        cdef double* direction = &self.found.directions[problem, k, 0]
        cdef double variance = self.space.fill_combination(vector, direction)
        self.space.tiles.fill_power(vector, self.spectrum)
        self.found.set_spectrum(problem, k, self.spectrum, variance)
        self.found.iterations[problem, k] = self.optimiser.iterations
        self.found.converged[problem, k] = self.optimiser.converged
        self.found.evaluations += self.optimiser.evaluations
        return 0

    cdef int deflate(self, Py_ssize_t problem, Py_ssize_t k) except -1 nogil:
        cdef Py_ssize_t dim = self.space.tiles.dim
        cdef const double* taken = &self.found.directions[problem, k, 0]
        self.n_candidates = 0
        if self.removed is not None:  # the optimum itself is then the best guess of the next
            taken, self.n_candidates = &self.removed[self.n_skipped + k, 0], 1
            copy(self.optimiser.vector, self.guesses, dim)
        cdef Py_ssize_t more = min(self.optimiser.n_runners_up, MOST_RUNNERS_UP - self.n_candidates)
        copy(self.optimiser.runners_up, self.guesses + self.n_candidates * dim, more * dim)
        self.n_candidates += more
        return self.space.remove(taken, self.guesses, self.n_candidates)

    cdef int ask_caller(self) except -1:
        cdef const double[:] better = self.on_found(self)
        cdef Py_ssize_t i
        if better is not None:
            require(better.shape[0] == self.space.tiles.dim)
            for i in range(better.shape[0]):
                self.optimiser.vector[i] = better[i]
        return 0

    # What follows is for `on_found`, and tells of the search that has just ended.

    def axes(self):
        """(dim, n): each coordinate of the subspace, as a combination of the series."""
        return copied(self.space.axes, self.space.tiles.dim, self.space.n)

    def starts(self):
        """As unit vectors (count, dim); and the Kind of each."""
        cdef Starts starts = self.surveyor.starts
        cdef Py_ssize_t dim = self.space.tiles.dim, k
        cdef double[:, ::1] vectors = np.empty((starts.count, dim))
        for k in range(starts.count):
            fill_exact(starts.vectors + k * dim, &vectors[k, 0], dim)
        return vectors.base, starts.kinds[:starts.count]

    def optimum(self):
        """The best vector (dim,), its start, its steps, whether it converged; the starts taken."""
        cdef Optimiser best = self.optimiser
        vector = copied(best.vector, 1, self.space.tiles.dim)[0]
        return vector, best.start, best.iterations, best.converged, best.n_taken

    def retrace(self, Py_ssize_t start):
        """Search again from one start alone, for a new `optimum`. Returns the iterates."""
        cdef Starts one = self.surveyor.starts
        cdef list path = []
        require(0 <= start < one.count)
        one = Starts(one.vectors + start * self.space.tiles.dim, one.kinds + start, 1, 1, 1)
        with nogil:
            self.optimiser.search(one, path)
        return np.array(path)
