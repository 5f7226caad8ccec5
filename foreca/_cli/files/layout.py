"""Find the table in a sheet, and skip titles, totals, footers and further tables."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

from ..._data.times.dates import mask_digits
from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, warn
from ..._report.text import format_list
from .header import find_header, join_names
from .numbers import is_missing, is_number
from .shape import TableShape
from .sheet import CELL_END, Row, Sheet

_END_ROWS = 200  # that are examined at each end of a long sheet, and in a sample of all of it
_CONTEXT_ROWS = 2  # that are examined on each side of an unusual row
_MIN_TABLE_ROWS = 8  # fewer rows of numbers before some text are metadata
_MAX_PREAMBLE_ROWS = 30  # that may stand above the table
_MAX_METADATA_ROWS = 5  # of numbers, that are as wide as the table and stand above its header
_MIN_ROWS_PER_METADATA_ROW = 5  # so that the top of a short table is not taken for metadata
_MAX_ROWS_CITED = 6  # in the note of skipped rows


class Layout(NamedTuple):
    """The table that was found in a sheet."""

    body: Sheet  # the rows of data
    shape: TableShape
    names: list[str] | None  # None if there is no header
    has_full_header: bool  # whether the header has a cell for every column


def find_layout(sheet: Sheet, has_header: bool | None) -> Layout:
    """Find the first table in a sheet, and warn of the rows that are skipped.

    `has_header` is the user's --header, or None if it was not given.
    """
    sheet = _remove_empty_margin(sheet)
    examined = _drop_further_tables(_select_rows_to_examine(sheet))
    rows = [row for row in examined if any(row.cells)]
    shape = TableShape.from_rows(rows)
    first, last = _find_ends_of_data(rows, shape)
    headers, first = find_header(rows, first, last, shape, has_header)

    header_cells = [row.cells for row in headers]  # a header may be repeated on each page
    data = [
        row
        for row in rows[first : last + 1]
        if not shape.is_comment(row) and row.cells not in header_cells
    ]
    if not data:
        raise ValueError("the file holds no rows of numbers below its header")
    for row in data:
        _check_row(row, shape)

    kept_lines = {row.line for row in (*data, *headers)}
    skipped = [row for row in examined if row.line not in kept_lines]
    _warn_of_skipped_rows(skipped, data[0].line, data[-1].line)
    body = _extract_body(sheet, skipped, data[0].line, data[-1].line)
    if not headers:
        return Layout(body, shape, names=None, has_full_header=False)
    has_full_header = len(headers[-1].cells) >= shape.width
    return Layout(body, shape, join_names(headers, shape), has_full_header)


def _remove_empty_margin(sheet: Sheet) -> Sheet:
    """Remove the columns on the left that are empty in every row."""
    while all(text[0] == CELL_END for text in sheet.texts if text) and any(sheet.texts):
        sheet = sheet._replace(texts=[text[1:] for text in sheet.texts])
    return sheet


def _select_rows_to_examine(sheet: Sheet) -> list[Row]:
    """Return the rows that decide the layout, so that a long sheet need not be split into cells.

    They are the two ends, a sample, and the surroundings of whatever is not plain data. Each row
    that is left out has the width and the form of first cell of some row of data among these.
    """
    n_rows = len(sheet.texts)
    if n_rows <= 3 * _END_ROWS:
        return sheet.rows()
    sample = range(0, n_rows, 1 + n_rows // _END_ROWS)
    shape = TableShape.from_rows(sheet.rows(sample))

    # Rows are alike in the form of their first cell, their width, and in repeating the top row.
    groups = defaultdict(list)
    forms = mask_digits([text.partition(CELL_END)[0] for text in sheet.texts])
    for position, (form, text) in enumerate(zip(forms, sheet.texts, strict=True)):
        groups[form, text.count(CELL_END), text == sheet.texts[0]].append(position)

    selected = {*sample, *range(_END_ROWS), *range(n_rows - _END_ROWS, n_rows)}
    for (form, _, repeats_top_row), positions in groups.items():
        selected.add(positions[0])
        example = sheet.row(positions[len(positions) // 2])
        is_data = bool(form.strip()) and shape.is_full(example) and not shape.is_foreign(example)
        if repeats_top_row or not is_data:
            for position in positions:
                start = max(position - _CONTEXT_ROWS, 0)
                stop = min(position + _CONTEXT_ROWS + 1, n_rows)
                selected.update(range(start, stop))
    return sheet.rows(sorted(selected))


def _drop_further_tables(rows: list[Row]) -> list[Row]:
    """Return the rows before the second table, with a warning, or all if there is only one."""
    filled_rows = [row for row in rows if any(row.cells)]
    text_rows: list[Row] = []  # the latest run of them: above the table, or within it
    header: list[str] | None = None
    table: list[Row] = []
    for is_data, group in groupby(filled_rows, _looks_like_data):
        run = list(group)
        if not is_data:
            text_rows = run
        elif len(table) < _MIN_TABLE_ROWS:  # what came before was metadata, if anything
            header = text_rows[-1].cells if text_rows else None
            table = run
        elif len(run) > 1 and _begins_another_table(table, header, text_rows, run):
            next_line = text_rows[0].line
            message = f"another table begins on line {next_line}; only the first was read"
            warn(Diagnostic(Code.SKIPPED_LINES, message), UserWarning)
            return [row for row in rows if row.line < next_line]
        else:
            table += run
    return rows


def _looks_like_data(row: Row) -> bool:
    """Tell whether a row has a number, or a label that begins with a digit and then only gaps."""
    label, *others = row.cells
    if others and all(map(is_missing, others)):
        return label[:1].isdigit()
    return row.has_number


def _begins_another_table(
    table: list[Row], header: list[str] | None, between: list[Row], below: list[Row]
) -> bool:
    """Tell whether the rows of text `between` a table and more data `below` begin a new table.

    A header that is repeated after a page break does not, for there the labels of the rows go on.
    """
    last_text = between[-1]
    if last_text.cells[0].startswith("#"):
        return False
    has_same_width = len(below[0].cells) == len(table[-1].cells)
    if not has_same_width and len(table) < _MAX_PREAMBLE_ROWS:
        return False

    labels = [row.cells[0] for row in table]
    are_distinct = len(set(labels)) == len(labels)
    if are_distinct and all(label.isdecimal() or not is_number(label) for label in labels):
        labels_start_again = {below[0].cells[0], below[1].cells[0]} <= set(labels)
        if labels_start_again:
            return True
        labels_go_on = abs(len(below[0].cells[0]) - len(labels[-1])) <= 1  # judged by their length
        if labels_go_on and len(between) == 1 and last_text.cells == header:
            return False

    is_set_apart = between[0].line > table[-1].line + 1 or len(between) > 1
    return last_text.n_filled > 1 and is_set_apart


def _find_ends_of_data(rows: list[Row], shape: TableShape) -> tuple[int, int]:
    """Return the positions of the first and the last row of data, damaged ones included."""
    full = [
        position
        for position, row in enumerate(rows)
        if shape.is_full(row) and not shape.is_foreign(row)
    ]
    if not full:
        raise ValueError("the file holds no column of numbers")

    # A few rows of numbers, a blank line and then a header: those rows were metadata.
    first = full[0]
    n_candidates = min(_MAX_METADATA_ROWS + 1, len(full) // _MIN_ROWS_PER_METADATA_ROW)
    for position in full[1:n_candidates]:
        if _follows_blank_and_header(rows, position, shape):
            first = position
    while first > 0 and shape.is_damaged_data(rows[first - 1]):
        first -= 1

    last = full[-1]
    for position in range(full[-1] + 1, len(rows)):
        if shape.is_damaged_data(rows[position]):
            last = position
    return first, last


def _follows_blank_and_header(rows: list[Row], position: int, shape: TableShape) -> bool:
    """Tell whether a row near the top comes after a blank line and a header without numbers."""
    if not 1 < position < _MAX_PREAMBLE_ROWS:
        return False
    header = rows[position - 1]
    follows_blank = header.line > rows[position - 2].line + 1
    return follows_blank and not header.has_number and shape.could_be_header(header)


def _check_row(row: Row, shape: TableShape) -> None:
    """Refuse a row within the table that has too many or too few cells, or a foreign label."""
    if any(row.cells[shape.width :]) or len(row.cells) <= shape.numeric_columns[-1]:
        raise ValueError(
            f"{row.describe()} has {len(row.cells)} fields, but the other rows have {shape.width}"
        )
    if shape.is_foreign(row):
        raise ValueError(
            f"{row.describe()} is not labelled like the rows around it. "
            "Remove it if it is a subtotal, or give it its label"
        )


def _warn_of_skipped_rows(skipped: list[Row], first_line: int, last_line: int) -> None:
    """Warn of skipped rows with content, and of rows of empty cells between the given lines."""
    citations = [row.describe() for row in skipped if any(row.cells)]
    if citations:
        message = f"skipped as no part of the table: {format_list(citations, _MAX_ROWS_CITED)}"
        warn(Diagnostic(Code.SKIPPED_LINES, message), UserWarning)

    # Unlike a blank line, a row such as ",,," may have been meant as a gap.
    for row in skipped:
        if len(row.cells) > 1 and not any(row.cells) and first_line < row.line < last_line:
            message = (
                f"rows of empty cells were skipped, first on line {row.line}; write NA for a gap"
            )
            warn(Diagnostic(Code.SKIPPED_LINES, message), UserWarning)
            return


def _extract_body(sheet: Sheet, skipped: list[Row], first_line: int, last_line: int) -> Sheet:
    """Return the sheet from the first to the last line of data, without the skipped rows."""
    skipped_lines = {row.line for row in skipped}
    span = range(bisect_left(sheet.lines, first_line), bisect_right(sheet.lines, last_line))
    positions = [position for position in span if sheet.lines[position] not in skipped_lines]
    texts = [sheet.texts[position] for position in positions]
    lines = [sheet.lines[position] for position in positions]
    return Sheet(texts, lines, sheet.separator)
