"""The half of a search that runs in float32, which has twice the lanes: starts and survey."""

cdef double SURVEY_TOL = 1e-12  # gradients in float32 resolve this, though gains do not


cdef class RoughSurveyor(Surveyor):
    """In: the depth, dim and form of the spectra; and `room`, as for Tiles."""

    cdef Settings settings
    cdef Tiles tiles
    cdef Survey runs
    cdef Scratch memory
    cdef uint64_t random

    def __init__(self, Settings settings not None, depth, dim, packed, room=None):
        self.settings, self.memory = settings, Scratch()
        self.tiles = Tiles(settings.floor.shape[0], depth, dim, packed, settings.team, room)
        objective = Objective(self.tiles, settings.slope, settings.floor)
        self.runs = Survey(objective, max(settings.tol, SURVEY_TOL))

    cdef int load(self, const double* tiles) except -1 nogil:
        self.random = self.settings.seed
        return self.tiles.store_tiles(tiles)

    cdef int deflate(self, const double* mirror) except -1 nogil:
        return deflate_tiles(self.tiles, mirror)

    cdef int choose_starts(
        self, const double* guesses, Py_ssize_t n_guesses, Py_ssize_t k, Py_ssize_t n_comp
    ) except -1 nogil:
        cdef Py_ssize_t most = self.settings.most_trials
        if 0 < k < n_comp - 1:
            most = self.settings.most_trials_between
        self.memory.release()
        return fill_starts(
            &self.starts, self.tiles, guesses, n_guesses, k > 0, most,
            self.settings, &self.random, self.memory,
        )

    cdef int survey(self, Starts starts, list path) except -1 nogil:
        self.runs.kinds, self.runs.least = starts.kinds, starts.least
        self.runs.least_in_noise = starts.least_in_noise
        self.runs.run(starts.vectors, starts.count, self.settings.max_iter, path)
        self.n_taken, self.evaluations = self.runs.n_taken, self.runs.evaluations
        self.n_leaders = self.runs.list_leaders(self.leaders)
        return 0
