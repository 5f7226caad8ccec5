"""Declarations that the float32 and the float64 module share.

They are the scheduler of the threads, the settings of a search, and the interface through which
the float64 module calls the float32 one. common.pyx holds the methods.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint64_t

cdef enum:
    MAX_THREADS = 16     # that share one pass
    MAX_RUNNERS_UP = 10  # local optima beside the best, which become starts of the next search
    # Work is counted in entries of the spectral matrices, each multiplied by a whole pack.
    WORK_BETWEEN_SIGNAL_CHECKS = 20000000


cdef inline int check_interrupt(Py_ssize_t* work_done, Py_ssize_t new_work) except -1 nogil:
    """Add to a count of work, and let Ctrl-C through whenever enough has been done."""
    work_done[0] += new_work
    if work_done[0] > WORK_BETWEEN_SIGNAL_CHECKS:
        work_done[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


# The items of a pass that one thread handles in one go. See common/scheduler.pxi.
cdef struct Chunk:
    Py_ssize_t index  # among the chunks of the pass
    Py_ssize_t first  # its first item
    Py_ssize_t last   # the item after its last
    int thread        # that runs it; 0 is the calling thread

# What a pass does with each chunk. `context` is the object that began the pass.
ctypedef void (*Task)(void* context, Chunk chunk) noexcept nogil


cdef class PassScheduler:
    cdef object workers
    cdef int n_threads
    cdef Py_ssize_t work_since_signal_check, work_since_wake

    # The pass that is under way.
    cdef Task task
    cdef void* context
    cdef Py_ssize_t n_items, n_chunks

    cdef long[16] padding  # so that the counters share no cache line with what the chunks read

    # These are shared between threads, and so are only read and written atomically.
    cdef long n_unclaimed
    cdef long n_begun_by_helpers
    cdef long n_done_by_helpers
    cdef long is_released
    cdef long[MAX_THREADS] is_awake

    cdef int run(
        self, Task task, void* context, Py_ssize_t n_items, Py_ssize_t n_chunks, Py_ssize_t work
    ) except -1 nogil
    cdef int wake_helpers(self, Py_ssize_t work) except -1 nogil
    cdef bint claim_chunk(self) noexcept nogil
    cdef void run_chunk(self, Py_ssize_t index, int thread) noexcept nogil


cdef class SearchSettings:
    cdef double slope  # q_j = slope f_j + floor_j, as in hot_loops/entropy.pxi
    cdef double tol    # in gain
    cdef const double[::1] floor
    cdef int max_iter

    # These count the starts that are added to the guesses. See search/starts.pxi.
    cdef Py_ssize_t num_starts                # the number that the user asked for
    cdef Py_ssize_t max_extra_starts          # the limit for the first and the last component
    cdef Py_ssize_t max_extra_starts_between  # the limit for the components between those

    cdef bint is_em           # the paper's iteration, in place of L-BFGS
    cdef bint is_coarse_only  # the float32 optimum is good enough, and is not refined
    cdef uint64_t seed
    cdef readonly PassScheduler scheduler


cpdef enum StartKind:
    GUESS   # carried over from the last search, or made from the data as a whole
    PEAK    # the direction that puts most power at a single frequency
    RANDOM


# The directions from which the search for one component may begin.
cdef struct Starts:
    float* vectors        # (count, dim), of any length
    unsigned char* kinds  # (count,): the StartKind of each
    Py_ssize_t count
    Py_ssize_t min_count           # how many of them the coarse search must take
    Py_ssize_t min_count_in_noise  # how many, if its best optimum could be mere noise


# Where one run of the coarse search ended.
cdef struct LocalOptimum:
    const float* vector  # (dim,)
    double gain
    Py_ssize_t start     # the index of the start that led here
    int steps
    bint converged


cdef class CoarseSearchBase:
    cdef Starts starts
    cdef LocalOptimum[1 + MAX_RUNNERS_UP] optima  # the best first
    cdef Py_ssize_t n_optima
    cdef Py_ssize_t n_taken      # of the starts, in the last search
    cdef Py_ssize_t evaluations  # of the objective, in the last search

    cdef int load(self, const double* tiles) except -1 nogil
    cdef int deflate(self, const double* u) except -1 nogil
    cdef int choose_starts(
        self, const double* guesses, Py_ssize_t n_guesses, Py_ssize_t component, Py_ssize_t n_comp
    ) except -1 nogil
    cdef int search(self, Starts starts, list path) except -1 nogil
