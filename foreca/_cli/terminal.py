"""Notes and errors, as single lines in the command line's own terms."""

import sys
from collections.abc import Container

from .._messages import Message, printable


def worded(message: object, given: Container[str] = ()) -> str:
    """Of text, a warning or an error. A cure is left out if its option is `given` already."""
    if isinstance(message, Exception) and len(message.args) == 1:
        message = message.args[0]
    return message.for_shell(given) if isinstance(message, Message) else str(message)


def say(kind: str, text: str) -> None:
    print(f"foreca: {kind}: {printable(' '.join(text.split()))}", file=sys.stderr)
