"""Long work: sharing it with other threads, and letting Ctrl-C through.

A pass may take less time than waking a thread. So helpers stay awake from one pass to the next, and
leave of their own accord when none follows. The caller takes parts too, and waits only for those
that a helper has begun.
"""

from cpython.exc cimport PyErr_CheckSignals

cdef extern from "atomics.h" nogil:
    long atomic_add(long* counter, long n)  # returns the count before
    long atomic_get(long* counter)
    void atomic_set(long* counter, long n)
    void rest_briefly()  # for some tens of nanoseconds
    void let_others_run()

cdef enum:
    WORK_BETWEEN_SIGNALS = 20000000  # in entries of the matrices, times a whole pack
    WORK_BETWEEN_CALLS = 2000000     # for help: several times what one costs
    PATIENCE = 4000                  # brief rests


cdef int check_interrupt(Py_ssize_t* work, Py_ssize_t more) except -1 nogil:
    """Let Ctrl-C through once in a while, as measured by the `work` done."""
    work[0] += more
    if work[0] > WORK_BETWEEN_SIGNALS:
        work[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef class SharedPasses:
    """Runs `do_part` for each of `n_parts`, pass after pass.

    In: workers, whose `start(function)` runs it in one of `count - 1` other threads; or None.
    """

    cdef object workers
    cdef long n_parts, most_helpers
    cdef Py_ssize_t work_since_signals, work_since_call
    cdef long[16] apart  # so that the counters share no cache line with what the parts read
    cdef long next_part, n_done, n_helpers
    cdef long[16] apart_too

    def __init__(self, long n_parts, workers):
        self.n_parts = self.next_part = self.n_done = n_parts
        self.workers = workers
        self.most_helpers = 0 if workers is None else min(workers.count, n_parts) - 1

    cdef void do_part(self, Py_ssize_t part) noexcept nogil:
        pass

    cdef int run_pass(self, Py_ssize_t work) except -1 nogil:
        self.work_since_call += work
        if self.work_since_call > WORK_BETWEEN_CALLS:
            for _ in range(self.most_helpers - atomic_get(&self.n_helpers)):
                self.work_since_call = 0
                atomic_add(&self.n_helpers, 1)
                with gil:
                    self.workers.start(self._help)
        atomic_set(&self.n_done, 0)
        atomic_set(&self.next_part, 0)
        self.take_parts()
        self.wait_for_parts()
        return check_interrupt(&self.work_since_signals, work)

    cdef bint take_parts(self) noexcept nogil:
        """Until none is left. Returns whether there was any."""
        cdef bint any_left = False
        cdef long part
        while atomic_get(&self.next_part) < self.n_parts:
            part, any_left = atomic_add(&self.next_part, 1), True
            if part < self.n_parts:
                self.do_part(part)
                atomic_add(&self.n_done, 1)
        return any_left

    cdef void wait_for_parts(self) noexcept nogil:
        """Until those that were begun are done, or there are new ones to take."""
        cdef int rests = 0
        while atomic_get(&self.n_done) < self.n_parts <= atomic_get(&self.next_part):
            if rests < PATIENCE:  # on a busy machine, giving way costs a whole time slice
                rests += 1
                rest_briefly()
            else:
                let_others_run()

    def _help(self):
        cdef int rests = 0
        with nogil:
            while rests < PATIENCE:
                rests = 0 if self.take_parts() else rests + 1
                self.wait_for_parts()
                rest_briefly()
            atomic_add(&self.n_helpers, -1)
