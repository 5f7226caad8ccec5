"""Notes and errors, as single lines in the command line's own terms."""

import sys
from collections.abc import Container

from .._report.diagnostics import diagnostic_of
from .._report.text import escape_controls


def word_for_command(exception: object, given_flags: Container[str]) -> str:
    """Return the text of an error or a warning, without the remedies that are applied already."""
    diagnostic = diagnostic_of(exception)
    if diagnostic is not None:
        return ". ".join(diagnostic.sentences(given_flags))
    if isinstance(exception, KeyError) and len(exception.args) == 1:  # its `str` adds quotes
        return str(exception.args[0])
    return str(exception)


def say(kind: str, text: str) -> None:
    """Write a note or an error to stderr, on one line."""
    line = escape_controls(" ".join(text.split()))
    if sys.stderr is not None:  # or `print` would mix it into the results on stdout
        print(f"foreca: {kind}: {line}", file=sys.stderr)
