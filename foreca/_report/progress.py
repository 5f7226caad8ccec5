"""Progress bars, which tqdm draws."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .diagnostics import is_progress_hidden

T = TypeVar("T")

PROGRESS_DELAY = 2.0  # seconds of work, after which bars show unasked

# The time from which bars show although nobody asked for them, by `time.monotonic`.
_SHOW_FROM: ContextVar[float | None] = ContextVar("show_from", default=None)


def can_show_progress() -> bool:
    """Tell whether there is a stream for a bar. A program without a console has none."""
    return sys.stderr is not None and not getattr(sys.stderr, "closed", False)


@contextmanager
def show_slow_progress(delay: float) -> Iterator[None]:
    """Show the bars of whatever still runs after `delay` seconds, in a terminal or a notebook.

    Each is wiped when its work is done.
    """
    is_watched = can_show_progress() and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    token = _SHOW_FROM.set(time.monotonic() + delay if is_watched else None)
    try:
        yield
    finally:
        _SHOW_FROM.reset(token)


def _is_wanted(show: bool) -> bool:
    """Tell whether to make a bar, given whether the caller asked for one."""
    is_asked_for = show or _SHOW_FROM.get() is not None
    return is_asked_for and can_show_progress() and not is_progress_hidden()


def track_progress(items: Iterable[T], total: int, label: str, show: bool) -> Iterator[T]:
    """Iterate over `total` items, behind a progress bar if `show`."""
    if not _is_wanted(show):
        return iter(items)
    show_from = _SHOW_FROM.get()
    if show_from is None:
        from tqdm import auto

        return iter(auto.tqdm(items, desc=label, total=total))

    from tqdm import tqdm  # in a notebook without widgets, importing tqdm.auto would warn

    delay = max(show_from - time.monotonic(), 0)
    return iter(tqdm(items, desc=f"foreca: {label}", total=total, leave=False, delay=delay))


def progress_callback(total: int, label: str, show: bool) -> Callable[[object], None] | None:
    """Return a function to call after each of `total` steps, or None if there is no bar."""
    if not _is_wanted(show):
        return None
    steps = track_progress(range(total), total, label, show)
    next(steps)  # a bar counts an item as done when the next is asked for

    def advance(_: object) -> None:
        next(steps, None)

    return advance
