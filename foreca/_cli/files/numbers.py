"""Numbers as spreadsheets and locales spell them."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

_WORDS = ("na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "missing")
MISSING = {
    *(form.format(word) for word in _WORDS for form in ("{}", "({})", "[{}]", "<{}>")),
    *("", ".", "..", "...", ":", "-", "--", "?", "\N{EN DASH}", "\N{EM DASH}", "\u2026"),
    *("(d)", "(s)", "(x)"),  # withheld, suppressed and not applicable, in US statistics
}
_CELLS_KEPT = 1 << 16  # the search for the layout asks of each cell several times
_DRESS = re.compile(r"^[$€£¥]\s*|(?<=^[-+])[$€£¥]\s*|\s*[$€£¥%]$")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}'\u2019\s]\d{{3}})+)"
    return re.compile(
        rf"[-+]?([Ii]nf|({whole}([{point}]\d*)?|[{point}]\d+)([eE][-+]?\d+)?)", re.ASCII
    )


_NUMBER = {".": _pattern(".", ",\xa0\u202f"), ",": _pattern(",", ".\xa0\u202f")}


def _bare(cell: str) -> str:
    cell = cell.replace("\u2212", "-")
    if cell[:1] == "(" and cell[-1:] == ")":  # an accountant's minus
        cell = f"-{cell[1:-1]}"
    return _DRESS.sub("", cell)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


@lru_cache(maxsize=_CELLS_KEPT)
def is_number(cell: str) -> bool:
    """With either decimal mark."""
    if _NUMBER["."].fullmatch(cell):
        return True
    bare = _bare(cell)
    return any(pattern.fullmatch(bare) for pattern in _NUMBER.values())


@lru_cache(maxsize=_CELLS_KEPT)
def to_number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value, and None for what is no number."""
    if not _NUMBER[decimal].fullmatch(bare := _bare(cell)):
        return math.nan if is_missing(cell) else None
    try:
        value = float(bare if decimal == "." else bare.replace(".", "").replace(",", "."))
    except ValueError:  # there are thousands separators
        value = float(re.sub(rf"[^-+\deE{decimal}]", "", bare).replace(",", "."))
    return value / 100 if cell.endswith("%") else value


def decimal_mark(rows: Iterable[tuple[int, Sequence[str]]], separator: str) -> str:
    """The mark that the cells use. 1,234 alone does not tell, nor does 1.234 beside 987."""
    votes, doubts, wholes = {".": 0, ",": 0}, dict[tuple[int, bool], tuple[int, str]](), set()
    for line, cells in rows:
        for column, cell in enumerate(cells):
            if cell.isdecimal():
                wholes.add(column)
            elif "." in cell or "," in cell:
                marks = [mark for mark in _NUMBER if _NUMBER[mark].fullmatch(_bare(cell))]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                elif marks:
                    doubts.setdefault((column, "," in cell), (line, cell))
        if max(votes.values()) >= 1000:
            break
    for (column, has_comma), (line, cell) in doubts.items() if not any(votes.values()) else ():
        if has_comma or separator == ";" or (separator != "," and column in wholes):
            raise ValueError(
                f"line {line}: {cell!r} is ambiguous, as its mark could be decimal or separate "
                "thousands. Say which is decimal with --decimal . or --decimal ,"
            )
    return "," if votes[","] > votes["."] else "."
