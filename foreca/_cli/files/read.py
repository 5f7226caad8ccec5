"""Read a file of any format into columns. The format is told from the content, not the name."""

import gzip
import io
import re
import zlib
from argparse import Namespace
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._data.readers.tables import read_table
from ..._machine import check_memory
from ..._optional import import_extra
from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, warn
from .arff import is_arff, parse_arff
from .columns import Column, parse_columns
from .delimited import split_text
from .encodings import decode_text
from .layout import Layout, find_layout
from .numbers import find_decimal_mark, is_number
from .sheet import CELL_END, LINE_END, MAX_CITED_LENGTH, Sheet
from .transpose import transpose_sheet
from .workbook import read_workbook

# The first bytes of each format.
_GZIP_SIGNATURE = b"\x1f\x8b"
_NPY_SIGNATURE = b"\x93NUMPY"
_PARQUET_SIGNATURE = b"PAR1"  # and its last bytes
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK\x03\x04"  # an .xlsx workbook is a zip archive

_GZIP_CHUNK_SIZE = 1 << 26  # bytes that are unpacked between checks of the memory
_MEMORY_PER_BYTE = 4  # bytes that must be available for each unpacked byte
_MIN_ROWS_WITH_TOTAL = 5  # the total included; a shorter table is not searched for one
_TOTAL_TOLERANCE = 0.01  # standard deviations of a column, by which its total may be off
_SAMPLE_SIZE = 200  # rows at the top, which always have a say in the decimal mark

# Perhaps a label, and then pairs of whole numbers: "12,5" or "2020-01-31,12,5,-3,25".
_COULD_BE_SPLIT_DECIMALS = re.compile(r"([^,]*[^\d,][^,]*,)?(-?\d+,\d+,?)+")
# A negative zero or a leading zero, which whole numbers do not have: "-0,5" or "12,05".
_SIGN_OF_SPLIT_DECIMAL = re.compile(r"(^|,)-0,|,0\d")


class File(NamedTuple):
    """The columns of a file, and where its rows stand in it, for messages."""

    columns: list[Column]
    places: Sequence[int]  # a number for each row
    unit: str = "row"  # what those numbers count, such as "line"


def read_file(path: Path, options: Namespace) -> File:
    """Read a text table, or an .xlsx, .npy, ARFF or Parquet file. Each may be gzipped."""
    raw = path.read_bytes()
    if raw.startswith(_GZIP_SIGNATURE):
        raw = _decompress(raw)

    if options.skip_rows and raw.startswith((_NPY_SIGNATURE, _PARQUET_SIGNATURE)):
        raise ValueError("--skip-rows is for text files and workbooks")
    if raw.startswith(_NPY_SIGNATURE):
        return _read_npy(raw, options)
    if raw.startswith(_PARQUET_SIGNATURE) and raw.endswith(_PARQUET_SIGNATURE):
        import_extra("pyarrow", "parquet")
        return read_frame(pd.read_parquet(io.BytesIO(raw)), options)
    if raw.startswith(_XLS_SIGNATURE):
        raise ValueError("this is an old .xls workbook: save it as .xlsx or .csv")
    if raw.startswith(_ZIP_SIGNATURE):
        decimal = "." if options.decimal is None else options.decimal
        sheet = read_workbook(raw, options.sheet, decimal)
        return _read_sheet(sheet.after_line(options.skip_rows or 0), options)

    text = _blank_first_lines(decode_text(raw, options.encoding), options.skip_rows)
    if is_arff(text):
        return _read_arff(text, options)
    return _read_sheet(split_text(text), options)


def read_frame(frame: pd.DataFrame, options: Namespace) -> File:
    """Read a table whose columns have types already. An index with a meaning becomes columns."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    if options.transpose:
        header = list(map(str, frame.columns))
        rows = frame.astype(object).map(str).to_numpy().tolist()
        return _read_sheet(Sheet.from_rows(enumerate([header, *rows], 1)), options)

    columns = [
        _convert_series(series, _format_name(name), position)
        for position, (name, series) in enumerate(frame.items())
    ]
    return File(columns, range(len(frame)))


def _blank_first_lines(text: str, n_lines: int | None) -> str:
    """Empty the lines that --skip-rows names. They stay, so that the others keep their numbers."""
    if not n_lines:
        return text
    *skipped, rest = LINE_END.split(text, maxsplit=n_lines)
    if len(skipped) < n_lines or not rest.strip():
        raise ValueError(f"nothing is left after --skip-rows {n_lines}")
    return "\n" * n_lines + rest


def _format_name(name: Hashable) -> str:
    """Write the name of a frame's column as text, joining its levels if it has several."""
    if isinstance(name, tuple):
        return " ".join(filter(None, map(str, name)))
    return str(name)


def _convert_series(series: pd.Series, name: str, position: int) -> Column:
    """Make a `Column` of a frame's column. Unless it is numeric, it is parsed as a file's text."""
    if series.dtype.kind in "biuf":
        return Column(name, position, series.to_numpy(float, na_value=np.nan))
    # A column finds its cells by its position, so empty cells stand in for the columns before it.
    row_texts = [CELL_END * position + str(value) for value in series.tolist()]
    column = parse_columns(row_texts, [name] * (position + 1))[position]
    return replace(column, is_nominal=series.dtype == "category")


def _decompress(raw: bytes) -> bytes:
    """Unpack a gzip file in chunks, and stop before it fills the memory."""
    chunks: list[bytes] = []
    try:
        with gzip.open(io.BytesIO(raw)) as stream:
            while chunk := stream.read(_GZIP_CHUNK_SIZE):
                chunks.append(chunk)
                shape = (len(chunks), _GZIP_CHUNK_SIZE)
                check_memory(shape, _MEMORY_PER_BYTE, "The unpacked file", "Use a part of it.")
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"this gzip file is damaged ({error})") from None
    return b"".join(chunks)


def _read_npy(raw: bytes, options: Namespace) -> File:
    """Read a NumPy array, whose columns have no names."""
    table, _ = read_table(np.load(io.BytesIO(raw), allow_pickle=False))
    table = np.asarray(table, float)
    if options.transpose:
        table = table.T
    columns = [Column(None, position, values) for position, values in enumerate(table.T)]
    return File(columns, range(len(table)))


def _read_arff(text: str, options: Namespace) -> File:
    """Read an ARFF file, whose declarations make a search for the layout needless."""
    names, nominal_flags, rows = parse_arff(text)
    if options.transpose:
        return _read_sheet(Sheet.from_rows([(0, names), *rows]), options)
    sheet = Sheet.from_rows(rows).mark_gaps(_list_gap_words(options))
    columns = parse_columns(sheet.texts, names)
    for column, is_nominal in zip(columns, nominal_flags, strict=True):
        column.is_nominal = is_nominal
    return File(columns, sheet.lines, "line")


def _list_gap_words(options: Namespace) -> list[str]:
    """Return the words among --na-values. The numbers among them are found later, by value."""
    return [word for word in options.na_values if not is_number(word)]


def _read_sheet(sheet: Sheet, options: Namespace) -> File:
    """Find the table in a sheet, and parse its columns."""
    if options.transpose:
        sheet = transpose_sheet(sheet)
    sheet = sheet.mark_gaps(_list_gap_words(options))
    has_header = None if options.header is None else options.header == "yes"
    layout = find_layout(sheet, has_header)

    body = layout.body
    names: Sequence[str | None] = [None] * layout.shape.width
    if layout.names:
        names = layout.names[: layout.shape.width]
    decimal = options.decimal
    if decimal is None:
        decimal = _choose_decimal_mark(layout)
    columns = parse_columns(body.texts, names, decimal)

    lines = body.lines
    if _ends_in_total(layout, columns):
        message = f"skipped as the sum of the table: {body.row(-1).describe()}"
        warn(Diagnostic(Code.SKIPPED_LINES, message), UserWarning)
        columns = parse_columns(body.texts[:-1], names, decimal)
        lines = lines[:-1]
    columns = [column for column in columns if not _is_blank(column)]
    return File(columns, lines, "field" if options.transpose else "line")


def _is_blank(column: Column) -> bool:
    """Tell whether a column has neither a name nor any content, as after a trailing separator."""
    return not (column.name or np.isfinite(column.values).any() or any(column.cells))


def _ends_in_total(layout: Layout, columns: list[Column]) -> bool:
    """Tell whether the last row holds the sums of the columns, as a spreadsheet adds unlabelled.

    At least two of its numbers must be other than zero, and each of those must be a sum.
    """
    body = layout.body
    if len(body.texts) < _MIN_ROWS_WITH_TOTAL or layout.shape.has_date(body.row(-1)):
        return False
    is_sum = []
    for position in layout.shape.numeric_columns:
        values = np.nan_to_num(columns[position].values, posinf=0, neginf=0)
        if values[-1] != 0:
            difference = abs(values[-1] - values[:-1].sum())
            is_sum.append(difference <= _TOTAL_TOLERANCE * values[:-1].std())
    return len(is_sum) >= 2 and all(is_sum)


def _choose_decimal_mark(layout: Layout) -> str:
    """Return the decimal mark of a table, or refuse the table if that is ambiguous."""
    body = layout.body
    if body.separator == "," and not layout.has_full_header:
        _check_for_split_decimals(body)
    separator = "," if body.separator is None else body.separator
    return find_decimal_mark(_iterate_rows_with_marks(layout), separator)


def _iterate_rows_with_marks(layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Yield the line and the numeric cells of the top rows, and of any with a point or a comma."""
    for position, text in enumerate(layout.body.texts):
        if "." in text or "," in text or position < _SAMPLE_SIZE:
            row = layout.body.row(position)
            yield row.line, layout.shape.numeric_cells(row)


def _check_for_split_decimals(body: Sheet) -> None:
    """Refuse a table that may have been split at its decimal commas.

    "12,5" on every line is two series, or one with a decimal comma. Only a full header tells.
    """
    lines = [text.replace(CELL_END, ",") for text in body.texts[:_SAMPLE_SIZE]]
    if not all(map(_COULD_BE_SPLIT_DECIMALS.fullmatch, lines)):
        return
    n_integers = sum(cell.lstrip("-").isdecimal() for cell in lines[0].split(","))
    if n_integers == 2 or any(map(_SIGN_OF_SPLIT_DECIMAL.search, lines)):
        raise ValueError(
            f"line {body.lines[0]}: {lines[0][:MAX_CITED_LENGTH]!r} is ambiguous, as some commas "
            "could be decimal. If they all separate series, name each in a header, "
            "or pass --decimal ."
        )
