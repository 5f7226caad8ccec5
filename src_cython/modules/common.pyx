"""What the modules of the two precisions share: the threads, and the terms of a search."""

include "build_id.pxi"
include "common/team.pxi"


cdef class Settings:
    """In: slope and floor (F,), as objective.pxi has them; an AlgorithmControl; an Effort; the
    seed of the random starts; and the team.
    """

    def __init__(
        self, double slope, const double[::1] floor not None, control, effort, seed,
        Team team not None,
    ):
        self.slope, self.floor, self.seed, self.team = slope, floor, seed, team
        self.tol, self.max_iter, self.num_starts = control.tol, control.max_iter, control.num_starts
        self.is_em = control.type == "EM"
        self.most_trials, self.most_trials_between, self.is_rough = effort


cdef class Surveyor:
    """The float32 half of a search, as the float64 module sees it. See search/surveyor.pxi."""

    cdef int load(self, const double* tiles) except -1 nogil:
        """In: the float64 tiles of a new problem."""
        raise NotImplementedError

    cdef int deflate(self, const double* mirror) except -1 nogil:
        """As `deflate_tiles`."""
        raise NotImplementedError

    cdef int choose_starts(
        self, const double* guesses, Py_ssize_t n_guesses, Py_ssize_t k, Py_ssize_t n_comp
    ) except -1 nogil:
        """In: guesses (n_guesses, dim), for component k of `n_comp`. Out: `starts`."""
        raise NotImplementedError

    cdef int survey(self, Starts starts, list path) except -1 nogil:
        """Out: `leaders`. `path`, if given, receives the first start's iterates."""
        raise NotImplementedError
