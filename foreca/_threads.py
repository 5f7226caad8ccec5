"""Threads for the blocks of a long computation.

Work is cut by size alone and results come back in order, so the thread count changes no result.
The threads live for one call, which keeps `fork` safe.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

from ._machine import default_threads

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

BLOCK_SIZE = 1 << 17  # numbers in a block: enough to hide Python's overhead, few enough for cache
LARGE_FIT = 1 << 19  # numbers in the table of a fit that is worth sharing among threads
_MAX_SIZE_SIDE_BY_SIDE = 1 << 21  # numbers in the table of a fit that runs beside others
_MIN_ITEMS_PER_THREAD = 2  # fewer do not repay waking it
_STREAMED_ITEMS_PER_THREAD = 4  # whose results `Workers.stream` holds at one time


def block_slices(count: int, item_size: int, min_items: int = 1) -> list[slice]:
    """Cut `count` items of `item_size` numbers each into blocks of about `BLOCK_SIZE` numbers.

    Each block but the last has at least `min_items` items.
    """
    block_items = max(BLOCK_SIZE // max(item_size, 1), min_items)
    if 0 < count <= block_items:
        return [slice(0, count)]
    return [slice(start, min(start + block_items, count)) for start in range(0, count, block_items)]


class Workers:
    """A context in which `count` threads share blocks of work, and BLAS keeps to one thread.

    The calling thread is one of them. A `count` of None stands for `default_threads`, which is
    looked up only when it is needed, and so never for small work.
    """

    def __init__(self, count: int | None = 1) -> None:
        self._count = count
        self._pool: ThreadPoolExecutor | None = None

    @property
    def count(self) -> int:
        """The number of threads, including the calling one."""
        if self._count is None:
            self._count = default_threads()
        return self._count

    def __enter__(self) -> Self:
        """Limit BLAS to one thread."""
        try:
            _BLAS_LIMIT.hold(self)
        except BaseException:  # Ctrl-C here would skip __exit__
            _BLAS_LIMIT.release(self)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        """End the other threads, and give BLAS its own back."""
        try:
            if self._pool is not None:
                self._pool.shutdown(cancel_futures=True)
        finally:
            self._pool = None
            _BLAS_LIMIT.release(self)

    def start(self, function: Callable[[], Result]) -> Future[Result]:
        """Start a function in one of the `count - 1` other threads.

        It may never run, so the caller must be able to do the work without it.
        """
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.count - 1, thread_name_prefix="foreca")
        try:
            return self._pool.submit(function)
        except RuntimeError:  # no thread may start once the main one has ended
            return Future()

    def begin(self, function: Callable[[], Result]) -> Callable[[], Result]:
        """Give a function to another thread, if there is one, and return a call for its result.

        That call waits for the function, or runs it if no thread has taken it up.
        """
        if self.count == 1:
            return function
        future = self.start(function)
        return lambda: function() if future.cancel() else future.result()

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], are_long: bool = False
    ) -> list[Result]:
        """Apply a function to each item, in as many threads as pay, and keep the items' order.

        `are_long` says that a single item takes long enough to repay a thread.
        """
        n_threads = len(items) if are_long else len(items) // _MIN_ITEMS_PER_THREAD
        if n_threads > 1:
            n_threads = min(n_threads, self.count)
        if n_threads <= 1:
            return list(map(function, items))

        results: list[Any] = [None] * len(items)

        def compute(position: int) -> None:
            results[position] = function(items[position])

        self._run_jobs(deque(partial(compute, k) for k in range(len(items))), n_threads)
        return results

    def _run_jobs(self, jobs: deque[Callable[[], None]], n_threads: int) -> None:
        """Run all jobs in this thread and `n_threads - 1` others, and raise any job's error."""
        # The pool may hold a cancelled task long after this returns. So that it keeps no array
        # alive, a task reaches the jobs only through their queue, which ends empty.
        task = partial(_drain_queue, jobs)
        futures = [self.start(task) for _ in range(n_threads - 1)]
        try:
            task()
        finally:
            started = [future for future in futures if not future.cancel()]
            wait(started)
        for future in started:
            future.result()

    def split_for_fits(self, size: int) -> tuple["Workers", "Workers"]:
        """Return the workers that share out many fits of `size` numbers, and those within a fit.

        One of the two is serial. Threads gain more from a fit each than from a share of one. But
        the largest fits go one at a time, for less memory and a prompt Ctrl-C.
        """
        if size > _MAX_SIZE_SIDE_BY_SIDE:
            return SERIAL, self
        return self, SERIAL

    def stream(
        self, function: Callable[[Item], Result], items: Sequence[Item], are_long: bool = False
    ) -> Iterator[Result]:
        """Yield the results of `map`, while holding only a few of them at a time."""
        batch_size = _STREAMED_ITEMS_PER_THREAD
        if len(items) > batch_size:  # or there is no need to look up the count
            batch_size *= self.count
        for start in range(0, len(items), batch_size):
            yield from self.map(function, items[start : start + batch_size], are_long)


SERIAL = Workers()


def _drain_queue(jobs: deque[Callable[[], None]]) -> None:
    """Run jobs from a queue that several threads share, until it is empty."""
    try:
        while True:
            try:
                job = jobs.popleft()
            except IndexError:
                return
            job()
    finally:  # after an error or Ctrl-C, the other threads stop too
        jobs.clear()


@cache
def _find_blas_libraries() -> "ThreadpoolController":
    """Return a controller of the BLAS libraries that are loaded."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _BlasLimit:
    """The limit of BLAS to one thread, which applies to the whole process.

    One `Workers` at a time holds the limit, and that same one restores the thread count. It must
    end threadpoolctl's own context, because threadpoolctl ignores other threads until then.

    Small fits need the limit too: without it, older releases of OpenBLAS change their last bits.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holder: Workers | None = None
        self._context: AbstractContextManager[object] | None = None

    def hold(self, holder: Workers) -> None:
        """Set the limit, unless it is held already."""
        with self._lock:
            if self._holder is None:
                self._holder = holder
                self._context = _find_blas_libraries().limit(limits=1).__enter__()

    def release(self, holder: Workers) -> None:
        """Restore the thread count, if this is the holder of the limit."""
        with self._lock:
            if holder is not self._holder:
                return
            context = self._context
            self._holder = None
            self._context = None
            if context is not None:
                context.__exit__(None, None, None)

    def reset_after_fork(self) -> None:
        """Release the lock and the limit in a child, where their threads may not exist."""
        self._lock = threading.Lock()
        if self._holder is not None:
            self.release(self._holder)


_BLAS_LIMIT = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_BLAS_LIMIT.reset_after_fork)
