"""The half of a search that runs in float32, which has twice the lanes of float64.

The *coarse search* chooses the starts, runs L-BFGS from many of them, and lists the highest local
optima. search/optimisers.pxi then *refines* the best in float64.

Needs: simd/packs.pxi for `Scratch`; modules/common.pxd for `SearchSettings`, `Starts` and
`CoarseSearchBase`; hot_loops/deflate.pxi for `deflate_tiles`; search/objective.pxi for `Objective`;
search/starts.pxi for `build_starts`; search/stopping_rule.pxi for `AdaptiveMultiStart`;
search/tiles.pxi for `Tiles`.
Used by: the Python of `foreca._search`.
"""

from libc.stdint cimport uint64_t

cdef double MIN_COARSE_TOL = 1e-12  # gradients in float32 resolve this, though gains do not


cdef class CoarseSearch(CoarseSearchBase):
    """Keep a float32 copy of the spectrum, and search it.

    In: depth, dim, packed and buffer, which are passed on to `Tiles`.
    The base class, in modules/common.pyx, gives the shapes for each method.
    """

    cdef SearchSettings settings
    cdef Tiles tiles
    cdef AdaptiveMultiStart multistart
    cdef Scratch memory  # holds the table of starts
    cdef uint64_t random_state

    def __init__(self, SearchSettings settings not None, depth, dim, packed, buffer=None):
        self.settings = settings
        self.memory = Scratch()
        self.tiles = Tiles(settings.floor.shape[0], depth, dim, packed, settings.scheduler, buffer)
        objective = Objective(self.tiles, settings.slope, settings.floor)
        self.multistart = AdaptiveMultiStart(objective, max(settings.tol, MIN_COARSE_TOL))

    cdef int load(self, const double* tiles) except -1 nogil:
        """Begin a new problem: copy its float64 tiles, and go back to the seed."""
        self.random_state = self.settings.seed
        return self.tiles.copy_from_float64(tiles)

    cdef int deflate(self, const double* u) except -1 nogil:
        """Apply `deflate_tiles` to the float32 tiles."""
        return deflate_tiles(self.tiles, u)

    cdef int choose_starts(
        self, const double* guesses, Py_ssize_t n_guesses, Py_ssize_t component, Py_ssize_t n_comp
    ) except -1 nogil:
        """Build the table of starts for one of the `n_comp` components."""
        cdef Py_ssize_t max_extra = self.settings.max_extra_starts
        if 0 < component < n_comp - 1:
            max_extra = self.settings.max_extra_starts_between
        self.memory.release()
        return build_starts(
            &self.starts, self.tiles, guesses, n_guesses, component > 0, max_extra,
            self.settings, &self.random_state, self.memory,
        )

    cdef int search(self, Starts starts, list path) except -1 nogil:
        """Run L-BFGS from as many of the starts as needed, and list the highest optima."""
        self.multistart.kinds = starts.kinds
        self.multistart.min_starts = starts.min_count
        self.multistart.min_starts_in_noise = starts.min_count_in_noise
        self.multistart.run(starts.vectors, starts.count, self.settings.max_iter, path)
        self.n_taken = self.multistart.n_taken
        self.evaluations = self.multistart.evaluations
        self.n_optima = self.multistart.list_optima(self.optima)
        return 0
