"""Read numbers and missing values as spreadsheets and locales spell them."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

_MISSING_WORDS = ("na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "missing")
_MISSING_CELLS = {
    *(form.format(word) for word in _MISSING_WORDS for form in ("{}", "({})", "[{}]", "<{}>")),
    *("", ".", "..", "...", ":", "-", "--", "?"),
    *("\N{EN DASH}", "\N{EM DASH}", "\N{HORIZONTAL ELLIPSIS}"),
    *("(d)", "(s)", "(x)"),  # withheld, suppressed and not applicable, in US statistics
}
_CACHE_SIZE = 1 << 16  # cells; the search for the layout asks about each several times
_DECISIVE_VOTES = 1000  # cells with one decimal mark, after which no more are looked at

_CURRENCY_OR_PERCENT = re.compile(
    r"""
      ^[$€£¥]\s*                # $5
    | (?<=^[-+])[$€£¥]\s*       # -$5
    | \s*[$€£¥%]$               # 5 €, 5%
    """,
    re.VERBOSE,
)


def _compile_number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Return the pattern of a number with this decimal mark and this thousands separator.

    Apostrophes and spaces, also those that do not break, may separate thousands with either mark.
    """
    return re.compile(
        rf"""
        [-+]?
        ( [Ii]nf
        | ( ( \d+                                       # 1234
            | [1-9]\d{{0,2}} ([{thousands}\xa0\u202f'\u2019\s]\d{{3}})+     # 1,234 or 1'234
            )
            ([{decimal}]\d*)?                           # and perhaps a fraction
          | [{decimal}]\d+                              # or a fraction alone: .5
          )
          ([eE][-+]?\d+)?
        )
        """,
        re.ASCII | re.VERBOSE,
    )


# By the decimal mark.
_NUMBER_PATTERNS = {
    ".": _compile_number_pattern(decimal=".", thousands=","),
    ",": _compile_number_pattern(decimal=",", thousands="."),
}


def _strip_formatting(cell: str) -> str:
    """Remove a sign of currency or percent, and write any minus as a hyphen."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if cell[:1] == "(" and cell[-1:] == ")":  # an accountant's minus
        cell = f"-{cell[1:-1]}"
    return _CURRENCY_OR_PERCENT.sub("", cell)


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or is one of the usual ways to mark a gap."""
    return cell.lower() in _MISSING_CELLS


@lru_cache(maxsize=_CACHE_SIZE)
def is_number(cell: str) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    if _NUMBER_PATTERNS["."].fullmatch(cell):
        return True
    stripped = _strip_formatting(cell)
    return any(pattern.fullmatch(stripped) for pattern in _NUMBER_PATTERNS.values())


@lru_cache(maxsize=_CACHE_SIZE)
def to_number(cell: str, decimal: str) -> float | None:
    """Return the number in a cell, NaN for a missing value, or None for anything else."""
    stripped = _strip_formatting(cell)
    if not _NUMBER_PATTERNS[decimal].fullmatch(stripped):
        return math.nan if is_missing(cell) else None
    try:
        if decimal == ".":
            value = float(stripped)
        else:
            value = float(stripped.replace(".", "").replace(",", "."))
    except ValueError:  # there are thousands separators
        ungrouped = re.sub(rf"[^-+\deE{decimal}]", "", stripped)
        value = float(ungrouped.replace(",", "."))
    return value / 100 if cell.endswith("%") else value


def find_decimal_mark(rows: Iterable[tuple[int, Sequence[str]]], separator: str) -> str:
    """Return the decimal mark that most cells use. Each row is its line and its numeric cells.

    A cell such as 1,234 is a number with either mark, and has no vote. If no cell has one, a comma
    is refused as ambiguous. A point is then taken as decimal, except in a file with semicolons, or
    beside whole numbers (1.234 and 987) in a file that is not separated by commas.
    """
    votes = {".": 0, ",": 0}
    # The first ambiguous cell and its line, by its column and by whether it has a comma.
    ambiguous: dict[tuple[int, bool], tuple[int, str]] = {}
    columns_with_integers = set()
    for line, cells in rows:
        for column, cell in enumerate(cells):
            if cell.isdecimal():
                columns_with_integers.add(column)
            elif "." in cell or "," in cell:
                marks = _list_possible_marks(cell)
                if len(marks) == 1:
                    votes[marks[0]] += 1
                elif marks:
                    ambiguous.setdefault((column, "," in cell), (line, cell))
        if max(votes.values()) >= _DECISIVE_VOTES:
            break
    if any(votes.values()):
        return "," if votes[","] > votes["."] else "."

    for (column, has_comma), (line, cell) in ambiguous.items():
        if has_comma or separator == ";" or (separator != "," and column in columns_with_integers):
            raise ValueError(
                f"line {line}: {cell!r} is ambiguous, as its mark could be decimal or separate "
                "thousands. Say which is decimal with --decimal . or --decimal ,"
            )
    return "."


def _list_possible_marks(cell: str) -> list[str]:
    """Return the decimal marks with which a cell is a number."""
    stripped = _strip_formatting(cell)
    return [mark for mark, pattern in _NUMBER_PATTERNS.items() if pattern.fullmatch(stripped)]
