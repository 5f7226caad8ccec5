"""Threads for the blocks of a long computation.

Work is cut by size alone and results come back in order, so the thread count changes no result.
The threads live for one call, which keeps `fork` safe.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache, partial
from typing import Any, Self, TypeVar

from ._machine import default_threads

T = TypeVar("T")
R = TypeVar("R")

BLOCK_SIZE = 1 << 17  # numbers in a block: enough to hide Python's overhead, few enough for cache
LARGE_FIT = 1 << 19  # numbers
_ITEMS_PER_THREAD = 2  # fewer do not repay waking it


def block_slices(count: int, item_size: int, least: int = 1) -> list[slice]:
    """Cut `count` items of `item_size` numbers each into blocks of at least `least` items."""
    step = max(BLOCK_SIZE // max(item_size, 1), least)
    if 0 < count <= step:
        return [slice(0, count)]
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


class Workers:
    """A context in which `count` threads share blocks, and BLAS keeps to one thread each.
    None stands for the default, which small work never needs to know."""

    def __init__(self, count: int | None = 1) -> None:
        self._count = count
        self._pool: ThreadPoolExecutor | None = None

    @property
    def count(self) -> int:
        self._count = self._count or default_threads()
        return self._count

    def __enter__(self) -> Self:
        try:
            _blas.hold(self)
        except BaseException:  # Ctrl-C here would skip __exit__
            _blas.release(self)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            if self._pool is not None:
                self._pool.shutdown(cancel_futures=True)
        finally:
            self._pool = None
            _blas.release(self)

    def start(self, function: Callable[[], None]) -> Future[None]:
        """In one of the `count - 1` other threads. The caller must be able to do without it."""
        self._pool = self._pool or ThreadPoolExecutor(self.count - 1, "foreca")
        try:
            return self._pool.submit(function)
        except RuntimeError:  # no thread may start once the main one has ended
            return Future()

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        n_helpers = len(items) // _ITEMS_PER_THREAD - 1
        if n_helpers < 1 or (n_helpers := min(n_helpers, self.count - 1)) < 1:
            return list(map(function, items))
        results: list[Any] = [None] * len(items)

        def compute(place: int) -> None:
            results[place] = function(items[place])

        # A thread may hold its task long after we return, so the task reaches the arrays only
        # through this queue, which ends empty.
        drain = partial(_drain, deque(partial(compute, place) for place in range(len(items))))
        helpers = [self.start(drain) for _ in range(n_helpers)]
        try:
            drain()
        finally:
            helpers = [helper for helper in helpers if not helper.cancel()]  # those that began
            wait(helpers)
        for helper in helpers:
            helper.result()
        return results

    def for_fits(self, size: int) -> tuple["Workers", "Workers"]:
        """Those that share out many fits of `size` numbers each, and those that share one fit.
        Large fits go one at a time, for less memory and a prompt Ctrl-C."""
        return (SERIAL, self) if size >= LARGE_FIT else (self, SERIAL)

    def stream(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        """As `map`, but with only a few results alive at a time."""
        wave = 4 * self.count if len(items) > 4 else 4
        for start in range(0, len(items), wave):
            yield from self.map(function, items[start : start + wave])


SERIAL = Workers()


def _drain(queue: deque[Callable[[], None]]) -> None:
    try:
        while True:
            try:
                job = queue.popleft()
            except IndexError:
                return
            job()
    finally:  # after an error or Ctrl-C, the others stop too
        queue.clear()


@cache
def _blas_libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _BlasLimit:
    """The BLAS thread count is the whole process's. One caller at a time lowers it, and that same
    caller restores it. Until threadpoolctl's own context ends, it ignores other threads.

    Small fits need the limit too: without it, older releases of OpenBLAS change their last bits."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holder: Workers | None = None
        self._limit: Any = None

    def hold(self, holder: Workers) -> None:
        with self._lock:
            if self._holder is None:
                self._holder = holder
                self._limit = _blas_libraries().limit(limits=1).__enter__()

    def release(self, holder: Workers | None) -> None:
        with self._lock:
            if holder is not None and holder is self._holder:
                limit, self._holder, self._limit = self._limit, None, None
                if limit:
                    limit.__exit__(None, None, None)

    def after_fork(self) -> None:
        """The holder's thread may not have come along."""
        self._lock = threading.Lock()
        self.release(self._holder)


_blas = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_blas.after_fork)
