"""Recognise and transpose a table that has a row for each series, and its times in the header."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, zip_longest

from ..._data.times.text import look_like_times
from .numbers import is_number
from .sheet import Row, Sheet

_MIN_TIMES = 4  # in a header, for it to consist of times
_MAX_NAME_PARTS = 3  # descriptions that are combined into a name, before all of them are
_MAX_NAME_CANDIDATES = 12  # descriptions among which those are chosen


def find_first_time(names: Sequence[str]) -> int | None:
    """Return the position at which the times begin, if most of a header consists of times."""
    positions = (position for position, name in enumerate(names) if look_like_times([name]))
    first = next(positions, None)
    if first is None:
        return None
    times = list(filter(None, names[first:]))
    # Whole numbers are years only if they are in order.
    if all(map(str.isdecimal, times)) and sorted(times) not in (times, times[::-1]):
        return None
    if len(times) >= max(_MIN_TIMES, first) and look_like_times(times):
        return first
    return None


def transpose_sheet(sheet: Sheet) -> Sheet:
    """Transpose the table in a sheet, and leave out the titles and notes around it.

    If the header holds times, the columns before them describe the series, and become one row of
    names. The `lines` of the result are the positions, from 1, of the columns that its rows were.
    """
    rows = [row for row in sheet.rows() if row.n_filled > 1]
    if not rows:
        return sheet
    table = _select_table(rows)
    columns = list(zip_longest(*table, fillvalue=""))

    n_descriptions = find_first_time(table[0])
    if n_descriptions is None or n_descriptions == 0:
        return Sheet.from_rows(enumerate(columns, 1))
    descriptions = [column[1:] for column in columns[:n_descriptions]]
    header = ("time", *_name_series(descriptions))
    return Sheet.from_rows(enumerate([header, *columns[n_descriptions:]], n_descriptions))


def _select_table(rows: list[Row]) -> list[list[str]]:
    """Return the cells of the rows that are nearly as wide as the usual row, or wider.

    After the first row, one that has over half the usual width must have just that width.
    """
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows[1:]:
        if 2 * len(row.cells) > width and len(row.cells) != width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} fields, but the other rows have {width}"
            )
    table = [row.cells for row in rows if len(row.cells) >= width - 1]
    if len(table[0]) == width - 1:  # as R writes it, with no name for the row names
        table[0] = ["", *table[0]]
    return table


def _name_series(descriptions: list[tuple[str, ...]]) -> list[str]:
    """Name the series by the fewest columns of words that tell them apart, or else by all columns.

    Each of the `descriptions` is a column, with a cell for each series.
    """
    candidates = [cells for cells in descriptions if all(cells) and not any(map(is_number, cells))]
    for n_parts in range(1, _MAX_NAME_PARTS + 1):
        for chosen in combinations(candidates[:_MAX_NAME_CANDIDATES], n_parts):
            names = _join_descriptions(chosen)
            if len(set(names)) == len(names):
                return names
    return _join_descriptions(descriptions)


def _join_descriptions(descriptions: Sequence[tuple[str, ...]]) -> list[str]:
    """Join the cells that some columns have for each series, with spaces between."""
    return [" ".join(filter(None, parts)) for parts in zip(*descriptions, strict=True)]
