"""What the modules of the two precisions share: the threads, and the terms of a search."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint64_t

cdef enum:
    MOST_THREADS = 16
    MOST_RUNNERS_UP = 10
    WORK_BETWEEN_SIGNALS = 20000000  # in entries of the matrices, times a whole pack


cdef inline int check_interrupt(Py_ssize_t* work, Py_ssize_t more) except -1 nogil:
    """Let Ctrl-C through once in a while, as measured by the `work` done."""
    work[0] += more
    if work[0] > WORK_BETWEEN_SIGNALS:
        work[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef struct Share:  # one part of a pass
    Py_ssize_t part
    Py_ssize_t first
    Py_ssize_t last
    int thread

ctypedef void (*Task)(void* job, Share share) noexcept nogil


cdef class Team:
    cdef object workers
    cdef int size
    cdef Py_ssize_t work_since_signals, work_since_call
    cdef Task task
    cdef void* job
    cdef Py_ssize_t n_items, n_parts
    cdef long[16] apart  # so that the counters share no cache line with what the parts read
    cdef long n_left, n_begun, n_done, is_dismissed  # begun and done by helpers
    cdef long[MOST_THREADS] is_awake

    cdef int run(
        self, Task task, void* job, Py_ssize_t n_items, Py_ssize_t n_parts, Py_ssize_t work
    ) except -1 nogil
    cdef int call_helpers(self, Py_ssize_t work) except -1 nogil
    cdef bint claim_part(self) noexcept nogil
    cdef void do_part(self, Py_ssize_t part, int thread) noexcept nogil


cdef class Settings:
    cdef double slope, tol
    cdef const double[::1] floor
    cdef int max_iter
    cdef Py_ssize_t num_starts, most_trials, most_trials_between
    cdef bint is_em, is_rough
    cdef uint64_t seed
    cdef readonly Team team


cpdef enum Kind:
    GUESS  # carried over from the last search, or made from the data as a whole
    PEAK
    RANDOM


cdef struct Starts:
    float* vectors        # (count, dim), of any length
    unsigned char* kinds  # (count,)
    Py_ssize_t count
    Py_ssize_t least      # that a survey must take
    Py_ssize_t least_in_noise


cdef struct Leader:  # a local optimum
    const float* vector
    double gain
    Py_ssize_t start
    int steps
    bint converged


cdef class Surveyor:
    cdef Starts starts
    cdef Leader[1 + MOST_RUNNERS_UP] leaders  # the best first
    cdef Py_ssize_t n_leaders, n_taken, evaluations

    cdef int load(self, const double* tiles) except -1 nogil
    cdef int deflate(self, const double* mirror) except -1 nogil
    cdef int choose_starts(
        self, const double* guesses, Py_ssize_t n_guesses, Py_ssize_t k, Py_ssize_t n_comp
    ) except -1 nogil
    cdef int survey(self, Starts starts, list path) except -1 nogil
