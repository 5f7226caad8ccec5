"""Refuse an array that cannot fit, before the operating system kills the process for it."""

import math

from .._machine import available_bytes

_NO_NEED_TO_ASK = 1 << 27


def check_room(shape: tuple[int, ...], bytes_each: int, what: str, cure: str) -> None:
    needed = math.prod(shape) * bytes_each
    if needed > _NO_NEED_TO_ASK and needed > (available := available_bytes()):
        raise MemoryError(
            f"{what}, of shape {shape}, needs {needed / 1e9:,.1f} GB of memory, but only "
            f"{available / 1e9:,.1f} GB are available. {cure}"
        )
