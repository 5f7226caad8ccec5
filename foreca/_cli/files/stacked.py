"""Where a file holds several tables, one below another, keep the first."""

from itertools import groupby

from ..._messages import warn
from .cells import Row
from .numbers import is_missing, is_number

_LEAST_TABLE, _LONGER_THAN_ANY_PREAMBLE = 8, 30  # rows


def first_table(every_row: list[Row]) -> list[Row]:
    rows = [row for row in every_row if any(row.cells)]
    above: list[Row] = []  # the rows of text above the table, and then the latest ones within it
    header, table = None, list[Row]()
    for is_data, group in groupby(rows, _is_data):
        run = list(group)
        if not is_data:
            above = run
        elif len(table) < _LEAST_TABLE:  # what came before was metadata, if anything
            header, table = above[-1].cells if above else None, run
        elif len(run) > 1 and _begins_another(table, header, above, run):
            warn(f"another table begins on line {above[0].line}; only the first was read")
            return [row for row in every_row if row.line < above[0].line]
        else:
            table += run
    return every_row


def _is_data(row: Row) -> bool:
    """A header's first cell is empty or text, so it is the others that tell."""
    cells = row.cells[1:] or row.cells
    if all(map(is_missing, cells)):
        return len(row.cells) > 1 and any(map(str.isdigit, row.cells[0][:1]))
    return any(map(is_number, cells))


def _begins_another(
    table: list[Row], header: list[str] | None, between: list[Row], below: list[Row]
) -> bool:
    """A header that is repeated after a page break does not: there the labels go on."""
    if between[-1].cells[0].startswith("#"):
        return False
    is_same_width = len(below[0].cells) == len(table[-1].cells)
    if not is_same_width and len(table) < _LONGER_THAN_ANY_PREAMBLE:
        return False
    labels = [row.cells[0] for row in table]
    is_labelled = len(set(labels)) == len(labels) and all(map(_could_be_label, labels))
    if is_labelled and {below[0].cells[0], below[1].cells[0]} <= set(labels):
        return True
    goes_on = len(between) == 1 and abs(len(below[0].cells[0]) - len(labels[-1])) < 2
    if is_labelled and goes_on and between[-1].cells == header:
        return False
    has_header = sum(map(bool, between[-1].cells)) > 1
    is_set_apart = between[0].line > table[-1].line + 1 or len(between) > 1
    return has_header and is_set_apart


def _could_be_label(cell: str) -> bool:
    return cell.isdecimal() or not is_number(cell)
