"""Find the table in a sheet, and skip titles, totals, footers and further tables."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

from ..._data.times.text import date_formats
from ..._messages import warn
from ..._report.text import format_list
from .header import find_header, joined_names
from .numbers import is_missing, is_number
from .shape import Shape
from .sheet import CELL_END, Row, Sheet

_END_ROWS = 200
_LEAST_TABLE, _MOST_PREAMBLE = 8, 30  # rows


class Layout(NamedTuple):
    body: Sheet  # the rows of data
    shape: Shape
    names: list[str] | None
    names_all: bool  # whether the header has a field for every column


def find_layout(sheet: Sheet, header: bool | None) -> Layout:
    while all(text[0] == CELL_END for text in sheet.texts if text) and any(sheet.texts):
        sheet = sheet._replace(texts=[text[1:] for text in sheet.texts])  # an empty margin
    every_row = _first_table(_telling_rows(sheet))
    shape = Shape.of(rows := [row for row in every_row if any(row.cells)])
    first, last = _extent(rows, shape)
    headers, first = find_header(rows, first, last, shape, header)
    data = [row for row in rows[first : last + 1] if not shape.is_comment(row)]
    if not (data := [row for row in data if row.cells not in [one.cells for one in headers]]):
        raise ValueError("the file holds no rows of numbers below its header")
    for row in data:
        _check(row, shape)

    kept = {row.line for row in (*data, *headers)}
    if skipped := [row.cited() for row in rows if row.line not in kept]:
        warn(f"skipped as no part of the table: {format_list(skipped, 6)}")
    hollow = [row.line for row in every_row if len(row.cells) > 1 and not any(row.cells)]
    if inside := [line for line in hollow if data[0].line < line < data[-1].line]:
        warn(f"rows of empty cells were skipped, first on line {inside[0]}; write NA for a gap")
    others = {row.line for row in every_row} - kept
    span = range(bisect_left(sheet.lines, data[0].line), bisect_right(sheet.lines, data[-1].line))
    places = [k for k in span if sheet.lines[k] not in others]
    body = Sheet(
        [sheet.texts[k] for k in places], [sheet.lines[k] for k in places], sheet.separator
    )
    if not headers:
        return Layout(body, shape, None, False)
    names = joined_names(headers, shape)
    return Layout(body, shape, names, len(headers[-1].cells) >= shape.width)


def _telling_rows(sheet: Sheet) -> list[Row]:
    """The ends, a sample, and the surroundings of whatever is not plain data. The rows that are
    left have the width and the kind of first cell that a row of data among these has."""
    count = len(sheet.texts)
    sample = range(0, count, 1 + count // _END_ROWS)
    if count <= 3 * _END_ROWS:
        return sheet.rows()
    shape, kinds = Shape.of(sheet.rows(sample)), defaultdict(list)
    forms = date_formats([text.partition(CELL_END)[0] for text in sheet.texts])
    for k, (form, text) in enumerate(zip(forms, sheet.texts, strict=True)):
        kinds[form, text.count(CELL_END), text == sheet.texts[0]].append(k)
    chosen = {*sample, *range(_END_ROWS), *range(count - _END_ROWS, count)}
    for (form, *_, is_top), places in kinds.items():
        (row,) = sheet.rows([places[len(places) // 2]])
        if is_top or not (form.strip() and shape.is_full(row)) or shape.is_foreign(row):
            chosen.update(near for k in places for near in range(max(k - 2, 0), min(k + 3, count)))
        chosen.add(places[0])
    return sheet.rows(sorted(chosen))


def _extent(rows: list[Row], shape: Shape) -> tuple[int, int]:
    """The first and the last row of data."""
    full = [k for k, row in enumerate(rows) if shape.is_full(row) and not shape.is_foreign(row)]
    if not full:
        raise ValueError("the file holds no column of numbers")
    # A few rows of numbers, a blank line and then a header: those rows were metadata.
    for k in full[1 : min(6, len(full) // 5)]:
        after_blank = 1 < k < _MOST_PREAMBLE and rows[k - 1].line > rows[k - 2].line + 1
        if after_blank and not any(map(is_number, rows[k - 1].cells)) and shape.names(rows[k - 1]):
            full = full[full.index(k) :]
    first = full[0]
    while first > 0 and shape.is_damaged_data(rows[first - 1]):
        first -= 1
    damaged = [k for k in range(full[-1], len(rows)) if shape.is_damaged_data(rows[k])]
    return first, max([full[-1], *damaged])


def _check(row: Row, shape: Shape) -> None:
    if any(row.cells[shape.width :]) or len(row.cells) <= shape.numeric[-1]:
        fault = f"has {len(row.cells)} fields, but the other rows have {shape.width}"
        raise ValueError(f"{row.cited()} {fault}")
    if shape.is_foreign(row):
        cure = "Remove it if it is a subtotal, or give it its label"
        raise ValueError(f"{row.cited()} is not labelled like the rows around it. {cure}")


def _first_table(every_row: list[Row]) -> list[Row]:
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
    """It has a number; or a label that begins with a digit, and then only gaps."""
    if all(map(is_missing, row.cells[1:] or row.cells)):
        return len(row.cells) > 1 and any(map(str.isdigit, row.cells[0][:1]))
    return any(map(is_number, row.cells))


def _begins_another(
    table: list[Row], header: list[str] | None, between: list[Row], below: list[Row]
) -> bool:
    """A header that is repeated after a page break does not: there the labels go on."""
    if between[-1].cells[0].startswith("#"):
        return False
    is_same_width = len(below[0].cells) == len(table[-1].cells)
    if not is_same_width and len(table) < _MOST_PREAMBLE:
        return False
    labels = [row.cells[0] for row in table]
    is_labelled = len(set(labels)) == len(labels) and all(
        x.isdecimal() or not is_number(x) for x in labels
    )
    if is_labelled and {below[0].cells[0], below[1].cells[0]} <= set(labels):
        return True
    goes_on = len(between) == 1 and abs(len(below[0].cells[0]) - len(labels[-1])) < 2
    if is_labelled and goes_on and between[-1].cells == header:
        return False
    has_header = sum(map(bool, between[-1].cells)) > 1
    is_set_apart = between[0].line > table[-1].line + 1 or len(between) > 1
    return has_header and is_set_apart
