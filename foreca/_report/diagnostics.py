"""`Diagnostic`: a finding about the data or a result, with what the user can do about it.

The same finding may be raised as an error, issued as a warning, or shown in a printout. Each part
of it has a wording for Python and one for the command line, so no text is ever rewritten.
"""

import shlex
import sys
import warnings
from collections.abc import Container, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from .codes import Code

Raised = TypeVar("Raised", bound=Exception)

# The keywords whose flags are not simply their names with hyphens.
_IRREGULAR_FLAGS = {"n_comp": "--components", "spectrum_control": "--spectrum"}


class ConvergenceWarning(UserWarning):
    """A search stopped at ``max_iter`` before it met its tolerance."""


class DataWarning(UserWarning):
    """The data may not be what the method assumes. The message names the place and a remedy."""


class Wording(NamedTuple):
    """A message that names an option, which Python and the command spell differently."""

    library: str
    command: str


class Remedy(NamedTuple):
    """A piece of advice, without its full stop. It is empty where it does not apply."""

    library: str
    command: str
    flags: str = ""  # that the command's wording advises, such as "--rank auto"
    option: tuple[str, object] | None = None  # the keyword and its value, for `analyze` to pass


@dataclass(frozen=True)
class Diagnostic:
    """A finding: what kind it is, where it is and what it does to the answer, and its remedies.

    Sentences have no final full stop. The best remedy comes first. A remedy that is a plain string
    reads the same in Python and in the command, and an empty one is skipped.
    """

    code: Code
    message: str | Wording
    remedies: Sequence[str | Remedy] = ()

    def __str__(self) -> str:
        return ". ".join(self.sentences())

    def sentences(self, given_flags: Container[str] | None = None) -> list[str]:
        """Return the message and the remedies, worded for Python.

        With `given_flags`, they are worded for the command instead, and leave out each remedy
        that the user has applied already.
        """
        sentences = []
        for part in (self.message, *self.remedies):
            if isinstance(part, str):
                sentences.append(part)
            elif given_flags is None:
                sentences.append(part.library)
            elif not (isinstance(part, Remedy) and part.flags in given_flags):
                sentences.append(part.command)
        return [sentence for sentence in sentences if sentence]

    def as_lines(self, given_flags: Container[str] | None = None) -> str:
        """Return the `sentences` for a printout, each on a line of its own."""
        return "\n".join(f"{sentence}." for sentence in self.sentences(given_flags))

    def as_error(self) -> ValueError:
        """Return a ValueError to raise, from which `diagnostic_of` recovers this finding."""
        return self.attach_to(ValueError(str(self)))

    def attach_to(self, exception: Raised) -> Raised:
        """Return an error or a warning of any class, with this finding behind it."""
        vars(exception)["diagnostic"] = self
        return exception


def diagnostic_of(exception: object) -> Diagnostic | None:
    """Return the finding behind an error or a warning, if it has one."""
    diagnostic = getattr(exception, "diagnostic", None)
    return diagnostic if isinstance(diagnostic, Diagnostic) else None


def flag_for(keyword: str) -> str:
    """Return the command's flag for a keyword of the library."""
    return _IRREGULAR_FLAGS.get(keyword, "--" + keyword.replace("_", "-"))


def describe_option(keyword: str, predicate: str, value: object = None) -> Wording:
    """Word a message that begins with an option, and perhaps its value.

    ``describe_option("rank", "is too high", 9)`` reads "rank=9 is too high" in Python, and
    "--rank 9 is too high" in the command.
    """
    flag = flag_for(keyword)
    if value is None:
        return Wording(f"{keyword} {predicate}", f"{flag} {predicate}")
    return Wording(f"{keyword}={value!r} {predicate}", f"{flag} {value} {predicate}")


def suggest_option(keyword: str, value: object, purpose: str = "") -> Remedy:
    """Return the remedy of passing an option. `purpose` continues the sentence as it stands."""
    in_python = '"auto"' if value == "auto" else repr(value)
    flags = f"{flag_for(keyword)} {shlex.quote(str(value))}"
    return Remedy(
        f"Pass {keyword}={in_python}{purpose}", f"Pass {flags}{purpose}", flags, (keyword, value)
    )


class WarningCollector:
    """A context that gives a list of the warnings which this thread issues within it.

    A `silent` one keeps them from the user, and any progress bars too, unless it `shows_progress`.
    Unlike `warnings.catch_warnings`, it is safe while other threads are fitting.
    """

    def __init__(self, silent: bool = False, shows_progress: bool = False) -> None:
        self.diagnostics: list[Diagnostic] = []
        self.silent = silent
        self.hides_progress: bool = (silent and not shows_progress) or is_progress_hidden()
        self.outer: WarningCollector | None = _COLLECTOR.get()

    def __enter__(self) -> list[Diagnostic]:
        self._token = _COLLECTOR.set(self)
        return self.diagnostics

    def __exit__(self, *exception: object) -> None:
        _COLLECTOR.reset(self._token)


_COLLECTOR: ContextVar[WarningCollector | None] = ContextVar("collector", default=None)


def is_progress_hidden() -> bool:
    """Tell whether the caller runs within a `WarningCollector` that hides progress bars."""
    collector = _COLLECTOR.get()
    return collector is not None and collector.hides_progress


def warn(diagnostic: Diagnostic, category: type[Warning] = DataWarning) -> None:
    """Issue a warning, attributed to the first line outside this package."""
    collector = _COLLECTOR.get()
    while collector is not None:
        collector.diagnostics.append(diagnostic)
        if collector.silent:
            return
        collector = collector.outer

    frame = sys._getframe()
    stacklevel = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "foreca":
        frame = frame.f_back
        stacklevel += 1

    warnings.warn(diagnostic.attach_to(category(str(diagnostic))), stacklevel=stacklevel)
