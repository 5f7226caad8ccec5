"""Read a file of any format into columns."""

import gzip
import io
import re
import warnings
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.memory import check_room
from ..._inputs.tables import read_table
from ..._messages import import_extra
from .arff import arff_table, is_arff
from .bulk import END_LINES, numeric_sums, parsed_middle
from .cells import Row, lines_of, text_rows, transposed
from .columns import Column, FileColumns
from .encodings import decoded
from .layout import Grid, find_table
from .numbers import decimal_mark, is_number, to_number
from .options import ReadOptions
from .workbook import workbook_rows


def read_file(path: Path, options: ReadOptions) -> FileColumns:
    raw = path.read_bytes()
    if raw.startswith(b"\x1f\x8b"):
        raw = _unzipped(raw)
    if raw.startswith(b"\x93NUMPY"):
        values = np.asarray(read_table(np.load(io.BytesIO(raw), allow_pickle=False)).values, float)
        columns = [Column(None, column) for column in (values if options.transpose else values.T)]
        return FileColumns(columns)
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        import_extra("pyarrow", "parquet")
        return read_frame(pd.read_parquet(io.BytesIO(raw)), options)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls workbook: save it as .xlsx or .csv")
    if raw.startswith(b"PK\x03\x04"):
        return _read_rows(workbook_rows(raw, options.sheet, options.decimal or "."), None, options)
    lines = lines_of(decoded(raw, options.encoding))
    if is_arff(lines):
        return _read_arff(lines, options)
    return _read_long(lines, options) or _read_rows(*text_rows(lines), options)


def read_frame(frame: Any, options: ReadOptions) -> FileColumns:
    """From a table whose columns have types already."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    if options.transpose:
        cells = [list(map(str, frame.columns)), *frame.astype(object).map(str).to_numpy().tolist()]
        return _read_rows([Row(*row) for row in enumerate(cells, 1)], None, options)
    columns = []
    for name, values in frame.items():
        title = " ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)
        if values.dtype.kind in "biuf":
            columns.append(Column(title, values.to_numpy(float, na_value=np.nan)))
        else:
            column = _column(title, values.astype(object).map(str).tolist(), ".")
            columns.append(replace(column, is_nominal=values.dtype == "category"))
    return FileColumns(columns)


def _unzipped(raw: bytes) -> bytes:
    parts: list[bytes] = []
    try:
        with gzip.open(io.BytesIO(raw)) as stream:
            while part := stream.read(1 << 26):
                parts.append(part)
                check_room((len(parts), 1 << 26), 4, "The unpacked file", "Use a part of it.")
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"this gzip file is damaged ({error})") from None
    return b"".join(parts)


def _read_arff(lines: list[str], options: ReadOptions) -> FileColumns:
    names, nominal, rows = arff_table(lines)
    if options.transpose:
        return _read_rows([Row(0, names), *rows], None, options)
    table = zip(*(row.cells for row in _with_gaps_marked(rows, options)), strict=True)
    columns = [
        replace(_column(name, cells, "."), is_nominal=is_nominal)
        for name, is_nominal, cells in zip(names, nominal, table, strict=True)
    ]
    return FileColumns(columns, np.array([row.line for row in rows]))


def _read_rows(rows: list[Row], separator: str | None, options: ReadOptions) -> FileColumns:
    """`separator` is None if the cells never were one line of text."""
    rows = _with_gaps_marked(transposed(rows) if options.transpose else rows, options)
    grid = find_table(rows, options.header)
    columns = _columns(grid, _decimal(grid, separator, options))
    lines = np.array([row.line for row in grid.body])
    return FileColumns([one for one in columns if one.name or any(one.cells)], lines)


def _read_long(lines: list[str], options: ReadOptions) -> FileColumns | None:
    """Find the layout from the head and the tail, or give None if the middle is not plain."""
    n_middle = len(lines) - 2 * END_LINES
    if n_middle < END_LINES or options.transpose:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # a trial; the notes come from the real run
            ends, separator = text_rows(lines[:END_LINES] + lines[-END_LINES:])
            ends = [Row(line + n_middle * (line > END_LINES), cells) for line, cells in ends]
            ends = _with_gaps_marked(ends, options)
            trial = find_table(ends, options.header)
            decimal = _decimal(trial, separator, options)
    except ValueError:
        return None
    is_unbroken = {END_LINES, END_LINES + n_middle + 1} <= {row.line for row in trial.body}
    words = [word for word in options.na_values if not is_number(word)]
    inner = lines[END_LINES:-END_LINES]
    middle = parsed_middle(inner, trial.body, separator, decimal, words) if is_unbroken else None
    if middle is None or not _is_plain(_columns(trial, decimal), middle):
        return None

    grid = find_table(ends, options.header, numeric_sums(middle))
    split = sum(row.line <= END_LINES for row in grid.body)
    columns = [_around(one, middle[i], split) for i, one in enumerate(_columns(grid, decimal))]
    numbers = np.insert([row.line for row in grid.body], split, END_LINES + 1 + np.arange(n_middle))
    return FileColumns([one for one in columns if one.name or _has_any(one)], numbers)


def _is_plain(ends: list[Column], middle: Any) -> bool:
    """Whether each column is numbers throughout, or text throughout, or empty."""
    for column, (_, inner) in zip(ends, middle.items(), strict=True):
        if inner.dtype.kind == "f":
            is_plain = not column.strays
        else:
            is_empty = not any(column.cells) and not inner.any()
            is_plain = is_empty or len(column.strays) == len(column.cells)
        if not is_plain:
            return False
    return True


def _has_any(column: Column) -> bool:
    return bool(column.strays) or not np.isnan(column.values).all()


def _around(ends: Column, middle: Any, split: int) -> Column:
    """The column of the head and the tail, with the parsed middle put between them."""
    if middle.dtype.kind == "f":
        return Column(ends.name, np.insert(ends.values, split, middle.to_numpy()))
    inner = [str(cell).strip() for cell in middle.tolist()]
    cells = [*ends.cells[:split], *inner, *ends.cells[split:]]
    if not any(cells):
        return Column(ends.name, np.full(len(cells), np.nan), cells)
    return Column(ends.name, np.full(len(cells), np.nan), cells, range(len(cells)))


def _with_gaps_marked(rows: list[Row], options: ReadOptions) -> list[Row]:
    """Words that stand for a gap. Numbers that do are found by their value, later."""
    if not (words := {word for word in options.na_values if not is_number(word)}):
        return rows
    return [Row(line, ["NA" if cell in words else cell for cell in cells]) for line, cells in rows]


def _decimal(grid: Grid, separator: str | None, options: ReadOptions) -> str:
    if options.decimal:
        return options.decimal
    if separator == ",":
        _refuse_split_decimals(grid)
    table = list(zip(*(row.cells for row in grid.body), strict=True))
    return decimal_mark(table, [row.line for row in grid.body], separator or ",")


def _columns(grid: Grid, decimal: str) -> list[Column]:
    table = zip(*(row.cells for row in grid.body), strict=True)
    return [_column(grid.names[i] if grid.names else None, c, decimal) for i, c in enumerate(table)]


def _column(name: str | None, cells: Sequence[str], decimal: str) -> Column:
    numbers = [to_number(cell, decimal) for cell in cells]
    strays = [row for row, number in enumerate(numbers) if number is None]
    return Column(name, np.array(numbers, float), cells, strays)


def _refuse_split_decimals(grid: Grid) -> None:
    """12,5 on every line is two series, or one with a decimal comma. A full header tells."""
    lines = [",".join(row.cells) for row in grid.body[:200]]
    if grid.names_all or not all(
        re.fullmatch(r"([^,]*[^\d,][^,]*,)?(-?\d+,\d+,?)+", x) for x in lines
    ):
        return
    # Whole numbers have neither a negative zero nor leading zeros.
    marked = any(re.search(r"(^|,)-0,|,0\d", line) for line in lines)
    if marked or sum(cell.lstrip("-").isdecimal() for cell in grid.body[0].cells) == 2:
        raise ValueError(
            f"line {grid.body[0].line}: {lines[0][:30]!r} is ambiguous, as some commas could be "
            "decimal. If they all separate series, name each in a header, or pass --decimal ."
        )
