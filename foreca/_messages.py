"""Ways of speaking to the user: messages, warnings, progress bars, missing extras."""

import re
import shlex
import sys
import warnings
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextvars import ContextVar
from importlib import import_module
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar

T = TypeVar("T")
# Control codes, changes of writing direction, and what XML cannot hold.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_FLAGS = {"n_comp": "--components", "spectrum_control": "--spectrum"}
# Whoever wants to hear how far the work has come, in place of a progress bar.
ONLOOKER: ContextVar[Callable[[str], None] | None] = ContextVar("onlooker", default=None)
_LISTENER: ContextVar["Listener | None"] = ContextVar("listener", default=None)


class ConvergenceWarning(UserWarning):
    """A search stopped at ``max_iter`` before it met its tolerance."""


class DataWarning(UserWarning):
    """The data may not be what the method assumes. The message names the place and the cure."""


class Words(NamedTuple):
    """A sentence as the library and the command each put it; "" for one that has no use for it."""

    python: str
    shell: str
    sets: str = ""  # the command's option that it advises


Cures: TypeAlias = Sequence[Words]


class Message(str):
    """A cause and then its cures, the best first. As a string it is in the library's words."""

    parts: list[Words]
    as_lines: bool

    def __new__(cls, *parts: str | Words, as_lines: bool = False) -> Self:
        words = [part if isinstance(part, Words) else Words(part, part) for part in parts]
        self = super().__new__(cls, _joined([one.python for one in words], as_lines))
        self.parts, self.as_lines = words, as_lines
        return self

    def for_shell(self, given: Container[str] = ()) -> str:
        """Without the cures whose options are `given` already."""
        return _joined([one.shell for one in self.parts if one.sets not in given], self.as_lines)


def _joined(sentences: list[str], as_lines: bool) -> str:
    sentences = list(filter(None, sentences))
    return "\n".join(f"{one}." for one in sentences) if as_lines else ". ".join(sentences)


def flag(keyword: str) -> str:
    return _FLAGS.get(keyword, "--" + keyword.replace("_", "-"))


def passing(purpose: str = "", **options: object) -> Words:
    """The cure that consists in these keywords."""
    python = ", ".join(
        f"{name}={value!r}".replace("'auto'", '"auto"') for name, value in options.items()
    )
    shell = " ".join(f"{flag(name)} {shlex.quote(str(value))}" for name, value in options.items())
    return Words(f"Pass {python}{purpose}", f"Pass {shell}{purpose}", sets=shell)


def about(keyword: str, rest: str, value: object = None) -> Words:
    """The sentence that begins with a keyword, and perhaps its value."""
    python, shell = ("", "") if value is None else (f"={value!r}", f" {value}")
    return Words(f"{keyword}{python}{rest}", f"{flag(keyword)}{shell}{rest}")


def warn_of_data(*parts: str | Words) -> None:
    """The first part says where the fault is and what it does to the answer."""
    warn(Message(*parts), DataWarning)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first line outside this package, however deep the call."""
    if listener := _LISTENER.get():
        listener.notes.append(message)
        if listener.silences:
            return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "foreca":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class Listener:
    """A context that lists this thread's warnings. It `silences` progress along with them."""

    def __init__(self, silences: bool = False) -> None:
        outer = _LISTENER.get()
        self.notes: list[str] = []
        self.silences: bool = silences or bool(outer and outer.silences)

    def __enter__(self) -> list[str]:
        self._tokens = _LISTENER.set(self), ONLOOKER.set(None if self.silences else ONLOOKER.get())
        return self.notes

    def __exit__(self, *exception: object) -> None:
        _LISTENER.reset(self._tokens[0])
        ONLOOKER.reset(self._tokens[1])


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with foreca's '{extra}' extra: "
            f'pip install ".[{extra}]" in the foreca checkout'
        ) from error


def tracked(items: Iterable[T], total: int, label: str, show: bool) -> Iterator[T]:
    """The items, behind a progress bar if `show`."""
    if tell := ONLOOKER.get():
        return _told(items, total, label, tell)
    if not show:
        return iter(items)
    from tqdm.auto import tqdm

    bar: Iterable[T] = tqdm(items, total=total, desc=label)
    return iter(bar)


def _told(items: Iterable[T], total: int, label: str, tell: Callable[[str], None]) -> Iterator[T]:
    tell(f"{label} 0/{total}")
    for done, item in enumerate(items):
        tell(f"{label} {done}/{total}")
        yield item
    tell("")


def ticker(total: int, label: str, show: bool) -> Callable[[object], None] | None:
    """A function to call after each of `total` steps, if anyone is looking."""
    if not (show or ONLOOKER.get()):
        return None
    next(steps := tracked([None] * total, total, label, show))
    return lambda _: next(steps, None)


def printable(text: object) -> str:
    """With control characters spelled out, so that a terminal or a picture shows them as text."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], str(text))


def listing(names: Sequence[object], most: int = 12) -> str:
    shown = ", ".join(map(printable, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
