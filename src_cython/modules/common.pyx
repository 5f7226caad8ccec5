"""The classes that the float32 and the float64 module share. common.pxd declares them.

Nothing here uses vector registers, so one build serves every instruction set.
"""

include "build_id.pxi"
include "common/scheduler.pxi"


cdef class SearchSettings:
    """Hold the options of a search in a form that can be read without the GIL.

    In:
        slope and floor (F,), which mix the spectrum with the prior (see hot_loops/entropy.pxi);
        control, an `AlgorithmControl`;
        effort, the tuple (max_extra_starts, max_extra_starts_between, is_coarse_only);
        seed, for the random starts;
        scheduler, which shares the passes over the spectrum among threads.
    """

    def __init__(
        self, double slope, const double[::1] floor not None, control, effort, seed,
        PassScheduler scheduler not None,
    ):
        self.slope = slope
        self.floor = floor
        self.seed = seed
        self.scheduler = scheduler
        self.tol = control.tol
        self.max_iter = control.max_iter
        self.num_starts = control.num_starts
        self.is_em = control.type == "EM"
        self.max_extra_starts, self.max_extra_starts_between, self.is_coarse_only = effort


cdef class CoarseSearchBase:
    """Declare the float32 half of a search, so that the float64 module can call it.

    The one implementation is in search/coarse_search.pxi.
    """

    cdef int load(self, const double* tiles) except -1 nogil:
        """Begin a new problem, by copying its float64 tiles."""
        raise NotImplementedError

    cdef int deflate(self, const double* u) except -1 nogil:
        """Apply `deflate_tiles` to the float32 tiles. In: u (dim,), of unit length."""
        raise NotImplementedError

    cdef int choose_starts(
        self, const double* guesses, Py_ssize_t n_guesses, Py_ssize_t component, Py_ssize_t n_comp
    ) except -1 nogil:
        """Build the table of starts for one of the `n_comp` components.

        In: guesses (n_guesses, dim). Out: `self.starts`.
        """
        raise NotImplementedError

    cdef int search(self, Starts starts, list path) except -1 nogil:
        """Run L-BFGS from as many of the starts as it takes to tell which optimum is the best.

        Out: `self.optima`. `path`, unless it is None, receives the first start's iterates.
        """
        raise NotImplementedError
