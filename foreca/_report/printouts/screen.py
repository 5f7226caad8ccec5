"""The printout of a screening."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..._analyses.screen import Screen
from ..._measures.demand import KINDS, STEP_KINDS, ZERO_KINDS
from ..._measures.forecastability import SIGNIFICANCE_LEVEL
from ..._types import Array
from ..codes import Code
from ..diagnostics import Diagnostic, Remedy, suggest_option
from ..remedies import DIFFERENCE_LEVELS
from ..tables import Part, Table, format_cells
from ..text import format_p_value

MAX_SERIES_SHOWN = 10
_MIN_EXPECTED_TO_ROUND = 10  # passes by chance, from which they are given as a whole number
_SEE_WHOLE_TABLE = Remedy("to_frame() has them all", "--scores OUT.csv or --json has them all")


def describe_screen(screen: Screen) -> list[Part]:
    """Count the series that pass, tabulate the best, and account for those without a rating."""
    n_rated = int(np.isfinite(screen.forecastability).sum())
    passes = screen.p_value <= SIGNIFICANCE_LEVEL
    by_chance = SIGNIFICANCE_LEVEL * n_rated
    decimals = 0 if by_chance >= _MIN_EXPECTED_TO_ROUND else 1
    parts: list[Part] = [
        f"{passes.sum():,} of {n_rated:,} series pass at level {SIGNIFICANCE_LEVEL:g}, "
        f"where chance alone would pass about {by_chance:,.{decimals}f}.",
        tabulate_series(screen, screen._ranking()[: min(n_rated, MAX_SERIES_SHOWN)]),
    ]
    if n_rated > MAX_SERIES_SHOWN:
        message = f"These are the first {MAX_SERIES_SHOWN}"
        parts.append(Diagnostic(Code.TABLE_SHORTENED, message, [_SEE_WHOLE_TABLE]))
    if screen.kind is not None and n_rated:
        parts.append(_count_kinds(screen.kind.tolist()))

    n_trending = np.count_nonzero(passes & screen.trending & ~screen._is_of_kind(ZERO_KINDS))
    if n_trending:
        message = f"Trending, of those that pass: {n_trending:,}"
        parts.append(Diagnostic(Code.TREND, message, [DIFFERENCE_LEVELS]))
    for reason, count in Counter(filter(None, screen.reason)).items():
        parts.append(f"Not rated, {reason}: {count:,}.")
    if screen._lacks_zeros:
        remedy = suggest_option("absent", "zero", " if a missing row means no sale")
        message = "Many series lack rows, and no value is zero"
        parts.append(Diagnostic(Code.ABSENT_TIMES, message, [remedy]))
    return parts


def tabulate_series(screen: Screen, positions: Array) -> Table:
    """Give each of some series a row. One without a rating shows its reason, and no figures."""
    reasons = [screen.reason[position] for position in positions]

    def if_rated(cells: Iterable[str]) -> list[str]:
        return ["" if reason else cell for reason, cell in zip(reasons, cells, strict=True)]

    scores = format_cells(screen.forecastability[positions], ".1f")
    columns = {
        "rows": format_cells(screen.n_obs[positions], ","),
        "forecastability": [reason or score for reason, score in zip(reasons, scores, strict=True)],
        "p-value": if_rated(map(format_p_value, screen.p_value[positions])),
        "period": if_rated(map(screen._format_period, positions)),
    }
    if screen.kind is None or screen.relative_error is None:  # 0.2.0 stored the result
        columns["trending"] = if_rated(
            "yes" if flag else "no" for flag in screen.trending[positions]
        )
    else:
        columns["kind"] = screen.kind[positions].tolist()
        errors = screen.relative_error[positions]
        if np.isfinite(errors).any():
            columns["relative error"] = [f"{error:.1%}" if error >= 0 else "" for error in errors]
    return Table([screen.names[position] for position in positions], columns)


def _count_kinds(kinds: list[str]) -> str:
    """Say how many series are of each kind."""
    counts = Counter(kinds)
    text = "Kinds: " + ", ".join(f"{counts[kind]:,} {kind}" for kind in KINDS if counts[kind]) + "."
    if any(counts[kind] for kind in STEP_KINDS):
        text += " The ended and new ones are listed last."
    return text
