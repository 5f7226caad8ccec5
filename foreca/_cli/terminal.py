"""Notes, errors and progress, as single lines in the command line's own terms."""

import sys
import threading
import time
from collections.abc import Container, Iterator
from contextlib import contextmanager

from .._messages import ONLOOKER, Message, printable

_QUIET, _BEAT = 2.0, 0.25  # seconds before the first sign of life, and between them


def worded(message: object, given: Container[str] = ()) -> str:
    """Of text, a warning or an error. A cure is left out if its option is `given` already."""
    if isinstance(message, Exception) and len(message.args) == 1:
        message = message.args[0]
    return message.for_shell(given) if isinstance(message, Message) else str(message)


def say(kind: str, text: str) -> None:
    print(f"foreca: {kind}: {printable(' '.join(text.split()))}", file=sys.stderr)


@contextmanager
def signs_of_life() -> Iterator[None]:
    """On a terminal, one line tells what slow work is doing. It is wiped at the end."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    stage, start, is_over = [""], time.monotonic(), threading.Event()

    def show() -> None:
        line = ""
        while not is_over.wait(_BEAT if line else _QUIET):
            line = f"foreca: {stage[0] or 'working'}, {time.monotonic() - start:.0f} s".ljust(
                len(line)
            )
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    def tell(text: str) -> None:
        stage[0] = text

    token, thread = ONLOOKER.set(tell), threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
        ONLOOKER.reset(token)
