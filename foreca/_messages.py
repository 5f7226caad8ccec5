"""Ways of speaking to the user: warnings, progress bars, missing extras."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from typing import Any, TypeVar

T = TypeVar("T")
# Control codes, changes of writing direction, and what XML cannot hold.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class ConvergenceWarning(UserWarning):
    """A search stopped at ``max_iter`` before it met its tolerance."""


class DataWarning(UserWarning):
    """The data may not be what the method assumes. The message names the place and the cure."""

    _for_shell: str | None = None  # the same message, with a cure for the command line


def warn_of_data(finding: str, cure: str, shell_cure: str | None = None) -> None:
    """`finding` says where the fault is and what it does to the answer."""
    warning = DataWarning(f"{finding}. {cure}")
    warning._for_shell = shell_cure and f"{finding}. {shell_cure}"
    warn(warning)


def warn(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    """Warn at the first line outside this package, however deep the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "foreca":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with foreca's '{extra}' extra: "
            f'pip install ".[{extra}]" in the foreca checkout'
        ) from error


def plots() -> Any:
    """`foreca.plot`, for the results' own plot methods. It is built on them and needs an extra,
    so it is looked up only when one is called."""
    return import_module("foreca.plot")


def tracked(items: Iterable[T], total: int, label: str, show: bool) -> Iterator[T]:
    """The items, behind a progress bar if `show`."""
    if not show:
        return iter(items)
    from tqdm.auto import tqdm

    bar: Iterable[T] = tqdm(items, total=total, desc=label)
    return iter(bar)


def printable(text: object) -> str:
    """With control characters spelled out, so that a terminal or a picture shows them as text."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], str(text))


def listing(names: Sequence[object], most: int = 12) -> str:
    shown = ", ".join(map(printable, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
