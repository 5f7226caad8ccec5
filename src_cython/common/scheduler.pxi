"""The scheduler that shares a pass over the spectrum among threads.

A *pass* is one loop over the whole spectrum. It is cut into *chunks*, which the calling thread and
the other threads, its *helpers*, claim one at a time.

A pass may take less time than waking a thread. So helpers spin from one pass to the next, and
leave of their own accord when none follows. The caller takes chunks from the front and the helpers
from the back, so a chunk tends to stay in one core's cache. The caller waits only for the chunks
that a helper has begun.

Needs: common/atomics.h; modules/common.pxd for the attributes of the class, `Chunk`, `Task`,
`MAX_THREADS` and `check_interrupt`.
Used by: modules/common.pyx, search/tiles.pxi, search/objective.pxi and search/subspace.pxi; the
Python of `foreca._search`.
"""

from functools import partial

cdef extern from "atomics.h" nogil:
    long atomic_add(long* counter, long n)  # returns the count from before the addition
    long atomic_get(long* counter)
    void atomic_set(long* counter, long n)
    void spin_pause()    # waits for some tens of nanoseconds
    void yield_thread()  # offers the core to other threads

cdef enum:
    WORK_BETWEEN_WAKES = 2000000  # several times what it costs to wake a helper
    MAX_SPINS = 8000              # calls of `spin_pause`, before a thread gives up its core


cdef class PassScheduler:
    """Run passes in the calling thread, and in helpers once there is enough work.

    In:
        workers, whose `start(function)` runs the function in one of `workers.count - 1` other
            threads; or None, for no helpers;
        serial_work, the amount of work to do before any helper is woken.
    """

    def __init__(self, workers=None, Py_ssize_t serial_work=0):
        self.workers = workers
        self.work_since_wake = -serial_work
        self.n_threads = 1 if workers is None else min(workers.count, MAX_THREADS)

    cdef int run(
        self, Task task, void* context, Py_ssize_t n_items, Py_ssize_t n_chunks, Py_ssize_t work
    ) except -1 nogil:
        """Run one pass: cut the items into equal chunks, and call `task` on each.

        `work` is the cost of the whole pass, in the unit of `check_interrupt`.
        """
        cdef long n_claimed = 0  # by this thread
        cdef long n_spins = 0
        self.task = task
        self.context = context
        self.n_items = n_items
        self.n_chunks = n_chunks
        if n_chunks == 1:
            self.run_chunk(0, 0)
            return check_interrupt(&self.work_since_signal_check, work)

        self.wake_helpers(work)
        atomic_set(&self.n_begun_by_helpers, 0)
        atomic_set(&self.n_done_by_helpers, 0)
        atomic_set(&self.n_unclaimed, n_chunks)
        try:
            while self.claim_chunk():
                n_claimed += 1
                self.run_chunk(n_claimed - 1, 0)
                check_interrupt(&self.work_since_signal_check, work // n_chunks)
        finally:
            # After Ctrl-C, the chunks that are left are claimed and dropped.
            while self.claim_chunk():
                n_claimed += 1
            # Spin before yielding: on a busy machine, to yield costs a whole time slice.
            while atomic_get(&self.n_done_by_helpers) < n_chunks - n_claimed:
                n_spins += 1
                if n_spins < MAX_SPINS:
                    spin_pause()
                else:
                    yield_thread()
        return 0

    cdef int wake_helpers(self, Py_ssize_t work) except -1 nogil:
        """Start the helpers that are not awake, if enough work has been done to repay that."""
        cdef int thread
        self.work_since_wake += work
        if self.work_since_wake > WORK_BETWEEN_WAKES:
            for thread in range(1, min(self.n_threads, self.n_chunks)):
                if not atomic_get(&self.is_awake[thread]):
                    self.work_since_wake = 0
                    atomic_set(&self.is_awake[thread], True)
                    with gil:
                        self.workers.start(partial(self._run_helper, thread))
        return 0

    cdef bint claim_chunk(self) noexcept nogil:
        """Try to claim a chunk of the present pass, and return whether one was left.

        A pass cannot end while a claim is open, so its holder may safely read `task` and the rest.
        """
        return atomic_get(&self.n_unclaimed) > 0 and atomic_add(&self.n_unclaimed, -1) > 0

    cdef void run_chunk(self, Py_ssize_t index, int thread) noexcept nogil:
        """Call the task of the present pass on one chunk."""
        cdef Chunk chunk
        chunk.index = index
        chunk.thread = thread
        chunk.first = self.n_items * index // self.n_chunks
        chunk.last = self.n_items * (index + 1) // self.n_chunks
        self.task(self.context, chunk)

    def _run_helper(self, int thread):
        """Run chunks in a helper thread, until it is released or has long found none."""
        cdef int n_spins = 0
        cdef long n_begun
        with nogil:
            while n_spins < MAX_SPINS and not atomic_get(&self.is_released):
                n_spins += 1
                spin_pause()
                while self.claim_chunk():
                    n_begun = atomic_add(&self.n_begun_by_helpers, 1)
                    self.run_chunk(self.n_chunks - 1 - n_begun, thread)
                    atomic_add(&self.n_done_by_helpers, 1)
                    n_spins = 0
            atomic_set(&self.is_awake[thread], False)

    def release_helpers(self):
        """Tell the helpers that no pass will follow, so that they leave at once."""
        atomic_set(&self.is_released, True)
