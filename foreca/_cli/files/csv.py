"""Write results as CSV, in which a spreadsheet finds no formula to run."""

import re
from collections.abc import Hashable

import pandas as pd

from .numbers import is_number

# A spreadsheet that splits at semicolons or tabs ignores the quotation marks of a file with commas,
# so a cell can also begin inside a label, as it does in "x;=1+1".
_FORMULA_START = re.compile(
    r"""
    (^|[;\t\r\n])           # where a cell can begin,
    (?=[\s"]*[=+\-@])       # before a sign that begins a formula
    """,
    re.VERBOSE,
)


def encode_csv(frame: pd.DataFrame, with_index: bool) -> bytes:
    """Return a table as CSV in UTF-8, with its labels escaped."""
    escaped = frame.rename(index=_escape_formulas, columns=_escape_formulas)
    escaped.index = escaped.index.set_names([_escape_formulas(name) for name in frame.index.names])
    return escaped.to_csv(index=with_index, lineterminator="\n").encode()


def _escape_formulas(label: Hashable) -> Hashable:
    """Put an apostrophe wherever a spreadsheet would see a formula begin in a label."""
    if not isinstance(label, str) or is_number(label):
        return label
    escaped = _FORMULA_START.sub(r"\1'", label)
    if escaped.startswith(("\t", "\r")):
        return f"'{escaped}"
    return escaped
