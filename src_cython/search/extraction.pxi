"""ForeCA itself: the extraction of one component after another, without the GIL.

`Extraction.solve` is the algorithm, and the place to begin reading. A *problem* is one spectrum to
extract components from, and a *stack* is several problems of the same shape.

Needs: simd/packs.pxi for `require`, `Scratch` and the loops over plain vectors; modules/common.pxd
for `MAX_RUNNERS_UP`, `SearchSettings`, `Starts` and `CoarseSearchBase`; spectra/matrices.pxi for
`SpectralMatrices`; search/objective.pxi for `Objective`; search/optimisers.pxi for `Optimiser`,
`LbfgsOptimiser`, `EmOptimiser` and `to_unit_float64`; search/results.pxi for `ExtractionResults`;
search/series_gains.pxi for `compute_series_gains`; search/subspace.pxi for `N_SLOW_GUESSES` and
`Subspace`; search/tiles.pxi for `STRIP` and `Tiles`.
Used by: the Python of `foreca._search`.
"""

from libc.math cimport NAN, isnan


cdef class Extraction:
    """Find the most forecastable components of each problem of a stack.

    In:
        stack, the spectra of the problems, one after another, which may be overwritten;
        settings;
        coarse_search, the float32 half of the search, made for spectra of the same shape;
        n_comp, the number of components to find.
    Optionally:
        covariances (problems, n, n) of each problem's series, unless they are white;
        candidates (problems, m, n), combinations of the series, of which the best is a start;
            if only the covariances are given, the candidates are the series themselves;
        removed (any, n), combinations to deflate by in turn, in place of the components found;
        n_skipped, how many of those are removed before the first search;
        on_found, which is called with this object after each search, and may return a better
            vector (dim,);
        white_power, as `ExtractionResults` takes it.
    """

    cdef SpectralMatrices stack
    cdef SearchSettings settings
    cdef Subspace space
    cdef CoarseSearchBase coarse_search
    cdef Optimiser optimiser
    cdef ExtractionResults results
    cdef Scratch memory
    cdef const double[:, :, ::1] covariances, candidates
    cdef const double[:, ::1] removed
    cdef object on_found
    cdef Py_ssize_t n_comp, n_skipped
    cdef Py_ssize_t n_carried  # guesses that are carried into the next search
    cdef double* guesses       # (n_carried + N_SLOW_GUESSES, dim)
    cdef double* spectrum      # (F,), padded to whole strips: that of the latest component

    def __init__(
        self, SpectralMatrices stack not None, SearchSettings settings not None,
        CoarseSearchBase coarse_search not None, Py_ssize_t n_comp,
        const double[:, :, ::1] covariances=None, const double[:, :, ::1] candidates=None,
        const double[:, ::1] removed=None, Py_ssize_t n_skipped=0, on_found=None,
        double white_power=0,
    ):
        self.stack = stack
        self.settings = settings
        self.coarse_search = coarse_search
        self.memory = Scratch()
        self.space = Subspace(stack, settings, coarse_search)
        cdef Tiles tiles = self.space.tiles
        if settings.is_em:
            self.optimiser = EmOptimiser(settings, tiles)
        else:
            self.optimiser = LbfgsOptimiser(settings, tiles, coarse_search)

        cdef Py_ssize_t n = tiles.dim
        cdef Py_ssize_t n_problems = stack.view.n_freq // tiles.n_freq
        cdef Py_ssize_t n_candidates = 0
        require(n_comp > 0 and n_skipped >= 0 and n_skipped + n_comp <= n)
        if covariances is not None:
            require(covariances.shape[0] == n_problems)
            require(covariances.shape[1] == covariances.shape[2] == n)
            n_candidates = n
        if candidates is not None:
            require(candidates.shape[0] == n_problems and candidates.shape[2] == n)
            n_candidates = candidates.shape[1]
        if removed is None:
            require(n_skipped == 0)
        else:
            require(removed.shape[0] >= n_skipped + n_comp - 1 and removed.shape[1] == n)

        self.covariances = covariances
        self.candidates = candidates
        self.removed = removed
        self.n_comp = n_comp
        self.n_skipped = n_skipped
        self.on_found = on_found
        self.results = ExtractionResults(settings, n_problems, n_comp, n, n_candidates, white_power)

    def run(self):
        """Solve every problem, and return the tuple of `ExtractionResults.as_arrays`.

        The results are NaN for a problem that has no power in some direction.
        """
        cdef Py_ssize_t problem
        with nogil:
            for problem in range(self.results.directions.shape[0]):
                self.solve(problem)
        return self.results.as_arrays()

    cdef int solve(self, Py_ssize_t problem) except -1 nogil:
        """Extract the components of one problem."""
        cdef Py_ssize_t skipped, component, n_guesses
        cdef const double* covariance = NULL
        self.memory.release()
        self.guesses = self.memory.zero_reals((MAX_RUNNERS_UP + N_SLOW_GUESSES) * self.space.n)
        self.spectrum = self.memory.zero_reals(self.space.tiles.n_strips * STRIP)
        if self.covariances is not None:
            covariance = &self.covariances[problem, 0, 0]

        # 1. Whiten: take coordinates in which the spectral matrices sum to the identity.
        if not self.space.whiten(problem, covariance, self.memory):
            return self.results.mark_failed(problem)

        # 2. Begin from the best candidate, so that the first component cannot lose to it.
        if self.candidates is None and self.covariances is not None:
            self.keep_best_series(problem)  # first, since the next line may overwrite their spectra
            self.space.change_coordinates()
        else:
            self.space.change_coordinates()
            self.keep_best_candidate(problem)
        for skipped in range(self.n_skipped):
            self.space.remove(&self.removed[skipped, 0], self.guesses, self.n_carried)

        for component in range(self.n_comp):
            # 3. Add other starts: slow features, spectral peaks, and directions at random.
            self.space.find_slow_guesses(self.guesses + self.n_carried * self.space.tiles.dim)
            n_guesses = self.n_carried + N_SLOW_GUESSES
            self.coarse_search.choose_starts(self.guesses, n_guesses, component, self.n_comp)

            # 4. Find the direction of least spectral entropy in the space that is left.
            if self.space.tiles.dim == 1:
                self.optimiser.reset()
            else:
                self.optimiser.search(self.coarse_search.starts, None)
            if self.on_found is not None:
                with gil:
                    self.call_on_found()
            self.record_component(problem, component)

            # 5. Deflate: go on in what is uncorrelated with it, with the runners-up as starts.
            if component + 1 < self.n_comp:
                self.deflate(problem, component)
        return 0

    cdef int keep_best_series(self, Py_ssize_t problem) except -1 nogil:
        """Record the Omega of each series, and make the best one the first guess."""
        cdef Py_ssize_t n = self.space.n
        cdef double* gains = self.memory.empty_reals(n)
        cdef double* combination = self.memory.zero_reals(n)
        compute_series_gains(self.space.source, self.space.total, self.settings, gains)
        combination[self.record_candidates(problem, gains)] = 1
        self.n_carried = 1
        return self.space.to_vectors(combination, 1, self.guesses, self.memory)

    cdef int keep_best_candidate(self, Py_ssize_t problem) except -1 nogil:
        """Record the Omega of each candidate, and make the best one the first guess."""
        cdef Py_ssize_t n = self.space.n
        cdef Py_ssize_t count = self.results.candidate_omega.shape[1]
        self.n_carried = 0
        if count == 0:
            return 0

        cdef double* vectors = self.memory.zero_reals(count * n)
        cdef double* gains = self.memory.zero_reals(count)
        self.space.to_vectors(&self.candidates[problem, 0, 0], count, vectors, self.memory)
        self.optimiser.objective.compute_gains(vectors, count, gains)

        cdef Py_ssize_t index
        for index in range(count):
            if inner(vectors + index * n, vectors + index * n, n) == 0:
                gains[index] = NAN
        cdef Py_ssize_t best = self.record_candidates(problem, gains)
        if not isnan(gains[best]):
            copy_vector(vectors + best * n, self.guesses, n)
            self.n_carried = 1
        return 0

    cdef Py_ssize_t record_candidates(self, Py_ssize_t problem, const double* gains) noexcept nogil:
        """Record the Omega of each candidate's gain, and return the position of the highest."""
        cdef Py_ssize_t best = 0
        cdef Py_ssize_t index
        for index in range(self.results.candidate_omega.shape[1]):
            self.results.candidate_omega[problem, index] = self.results.gain_to_omega(gains[index])
            if gains[index] > gains[best] or isnan(gains[best]):
                best = index
        return best

    cdef int record_component(self, Py_ssize_t problem, Py_ssize_t component) except -1 nogil:
        """Write the outcome of the latest search to the results."""
        cdef const double* vector = self.optimiser.vector
        cdef double* direction = &self.results.directions[problem, component, 0]
        cdef double variance = self.space.to_combination(vector, direction)
        self.space.tiles.compute_power(vector, self.spectrum)
        self.results.set_spectrum(problem, component, self.spectrum, variance)
        self.results.iterations[problem, component] = self.optimiser.iterations
        self.results.converged[problem, component] = self.optimiser.converged
        self.results.evaluations += self.optimiser.evaluations
        return 0

    cdef int deflate(self, Py_ssize_t problem, Py_ssize_t component) except -1 nogil:
        """Remove the latest component from the space, and carry the runners-up over as guesses."""
        cdef Py_ssize_t dim = self.space.tiles.dim
        cdef const double* combination = &self.results.directions[problem, component, 0]
        self.n_carried = 0
        if self.removed is not None:
            # Another combination is removed in its place, so the optimum is the best next guess.
            combination = &self.removed[self.n_skipped + component, 0]
            copy_vector(self.optimiser.vector, self.guesses, dim)
            self.n_carried = 1

        cdef Py_ssize_t n_more = min(self.optimiser.n_runners_up, MAX_RUNNERS_UP - self.n_carried)
        copy_vector(self.optimiser.runners_up, self.guesses + self.n_carried * dim, n_more * dim)
        self.n_carried += n_more
        return self.space.remove(combination, self.guesses, self.n_carried)

    cdef int call_on_found(self) except -1:
        """Call `on_found`, and replace the optimum by the vector that it returns, if any."""
        cdef const double[:] better = self.on_found(self)
        cdef Py_ssize_t i
        if better is not None:
            require(better.shape[0] == self.space.tiles.dim)
            for i in range(better.shape[0]):
                self.optimiser.vector[i] = better[i]
        return 0

    # The methods below are for `on_found`. They describe the search that has just ended.

    def axes(self):
        """Return each axis of the subspace as a combination of the series, (dim, n)."""
        return to_array(self.space.axes, self.space.tiles.dim, self.space.n)

    def starts(self):
        """Return the starts as unit vectors (count, dim), and the StartKind of each as bytes."""
        cdef Starts starts = self.coarse_search.starts
        cdef Py_ssize_t dim = self.space.tiles.dim
        cdef Py_ssize_t index
        cdef double[:, ::1] vectors = np.empty((starts.count, dim))
        for index in range(starts.count):
            to_unit_float64(starts.vectors + index * dim, &vectors[index, 0], dim)
        return vectors.base, starts.kinds[:starts.count]

    def optimum(self):
        """Return the outcome of the search, as a tuple.

        It holds the best vector (dim,), the index of its start, its number of steps, whether it
        converged, and the number of starts that were taken.
        """
        cdef Optimiser outcome = self.optimiser
        vector = to_array(outcome.vector, 1, self.space.tiles.dim)[0]
        return vector, outcome.start, outcome.iterations, outcome.converged, outcome.n_taken

    def retrace(self, Py_ssize_t start):
        """Search again from one start alone, and return its iterates (steps + 1, dim).

        The outcome of this search replaces the `optimum`.
        """
        cdef Starts starts = self.coarse_search.starts
        require(0 <= start < starts.count)
        cdef Starts single = Starts(
            vectors=starts.vectors + start * self.space.tiles.dim,
            kinds=starts.kinds + start,
            count=1,
            min_count=1,
            min_count_in_noise=1,
        )
        cdef list path = []
        with nogil:
            self.optimiser.search(single, path)
        return np.array(path)
