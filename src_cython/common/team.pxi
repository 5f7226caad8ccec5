"""Sharing a pass over the spectrum with other threads.

A pass may take less time than waking a thread. So helpers stay awake from one pass to the next, and
leave of their own accord when none follows. The caller takes parts from the front and the helpers
from the back, so a part tends to stay in one core's cache. The caller waits only for those that a
helper has begun.
"""

from functools import partial

cdef extern from "atomics.h" nogil:
    long atomic_add(long* counter, long n)  # returns the count before
    long atomic_get(long* counter)
    void atomic_set(long* counter, long n)
    void rest_briefly()  # for some tens of nanoseconds
    void let_others_run()

cdef enum:
    WORK_BETWEEN_CALLS = 2000000  # for help: several times what one costs
    PATIENCE = 8000               # brief rests


cdef class Team:
    """In: workers, whose `start(function)` runs it in one of `count - 1` other threads; or None.
    The first `work_alone` is done without them.
    """

    def __init__(self, workers=None, Py_ssize_t work_alone=0):
        self.workers, self.work_since_call = workers, -work_alone
        self.size = 1 if workers is None else min(workers.count, MOST_THREADS)

    cdef int run(
        self, Task task, void* job, Py_ssize_t n_items, Py_ssize_t n_parts, Py_ssize_t work
    ) except -1 nogil:
        """One pass: `task` on each of `n_parts` equal shares of the items."""
        cdef long n_mine = 0, rests = 0
        self.task, self.job, self.n_items, self.n_parts = task, job, n_items, n_parts
        if n_parts == 1:
            self.do_part(0, 0)
            return check_interrupt(&self.work_since_signals, work)
        self.call_helpers(work)
        atomic_set(&self.n_begun, 0)
        atomic_set(&self.n_done, 0)
        atomic_set(&self.n_left, n_parts)
        try:
            while self.claim_part():
                n_mine += 1
                self.do_part(n_mine - 1, 0)
                check_interrupt(&self.work_since_signals, work // n_parts)
        finally:
            while self.claim_part():  # after Ctrl-C, the rest are dropped
                n_mine += 1
            while atomic_get(&self.n_done) < n_parts - n_mine:
                rests += 1
                if rests < PATIENCE:  # on a busy machine, giving way costs a whole time slice
                    rest_briefly()
                else:
                    let_others_run()
        return 0

    cdef int call_helpers(self, Py_ssize_t work) except -1 nogil:
        cdef int thread
        self.work_since_call += work
        if self.work_since_call > WORK_BETWEEN_CALLS:
            for thread in range(1, min(self.size, self.n_parts)):
                if not atomic_get(&self.is_awake[thread]):
                    self.work_since_call = 0
                    atomic_set(&self.is_awake[thread], True)
                    with gil:
                        self.workers.start(partial(self._help, thread))
        return 0

    cdef bint claim_part(self) noexcept nogil:
        """A claim keeps the pass from ending, so whoever holds one may read what it is about."""
        return atomic_get(&self.n_left) > 0 and atomic_add(&self.n_left, -1) > 0

    cdef void do_part(self, Py_ssize_t part, int thread) noexcept nogil:
        cdef Share share
        share.part, share.thread = part, thread
        share.first = self.n_items * part // self.n_parts
        share.last = self.n_items * (part + 1) // self.n_parts
        self.task(self.job, share)

    def _help(self, int thread):
        cdef int rests = 0
        with nogil:
            while rests < PATIENCE and not atomic_get(&self.is_dismissed):
                rests += 1
                rest_briefly()
                while self.claim_part():
                    self.do_part(self.n_parts - 1 - atomic_add(&self.n_begun, 1), thread)
                    atomic_add(&self.n_done, 1)
                    rests = 0
            atomic_set(&self.is_awake[thread], False)

    def dismiss(self):
        """No pass will follow."""
        atomic_set(&self.is_dismissed, True)
