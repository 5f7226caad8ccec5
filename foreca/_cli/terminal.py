"""Notes and errors, as single lines in the command line's own terms."""

import re
import sys

from .._inputs.missing import OMIT_GAPS
from .._messages import printable

# The library's messages name its keywords.
_AS_OPTIONS = {
    r"n_comp ": "--components ",
    r'rank="auto"': "--rank auto",
    r"\b(rank|nperseg)=(\d+)": r"--\1 \2",
    re.escape(OMIT_GAPS): "--nan-policy omit",
    r"nan_policy='omit'": "--nan-policy omit",
    r"spectrum_control='welch'": "--spectrum welch",
    r"if not, transpose": "if not, pass --transpose",
    r"leave (that column|those columns) out to keep": r"leave \1 out, with --exclude, to keep",
    r"Difference the series first": "Difference the series first, with --transform",
    r"^steps must": "--forecast must",
    r"to_frame\(\) has": "--scores OUT.csv or --json has",
    r"foreca\.screen\(\)": "--screen",
    r"foreca\.holdout\(\)": "--holdout",
    r"foreca\.significance\(\)": "--components auto",
}


def in_shell_terms(message: str) -> str:
    for keyword, option in _AS_OPTIONS.items():
        message = re.sub(keyword, option, message)
    return message


def say(kind: str, message: object) -> None:
    text = in_shell_terms(getattr(message, "_for_shell", None) or str(message))
    print(f"foreca: {kind}: {printable(' '.join(text.split()))}", file=sys.stderr)
