"""Read a file of any format into columns."""

import gzip
import io
import re
import zlib
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._data.readers.tables import read_table
from ..._machine import check_memory
from ..._messages import warn
from ..._optional import import_extra
from .arff import arff_table, is_arff
from .columns import Column, parsed
from .encodings import decoded
from .layout import Layout, find_layout
from .numbers import decimal_mark, is_number
from .sheet import CELL_END, Sheet, sheet_of_text, transposed
from .workbook import workbook_sheet


class File(NamedTuple):
    columns: list[Column]
    places: Any  # where each row stands in the file
    unit: str = "row"  # what those count


def read_file(path: Path, options: Namespace) -> File:
    raw = path.read_bytes()
    if raw.startswith(b"\x1f\x8b"):
        raw = _unzipped(raw)
    if raw.startswith(b"\x93NUMPY"):
        values = np.asarray(read_table(np.load(io.BytesIO(raw), allow_pickle=False))[0], float)
        values = values if options.transpose else values.T
        return File([Column(None, k, one) for k, one in enumerate(values)], range(len(values.T)))
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        import_extra("pyarrow", "parquet")
        return read_frame(pd.read_parquet(io.BytesIO(raw)), options)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls workbook: save it as .xlsx or .csv")
    if raw.startswith(b"PK\x03\x04"):
        return _read_sheet(workbook_sheet(raw, options.sheet, options.decimal or "."), options)
    if not is_arff(text := decoded(raw, options.encoding)):
        return _read_sheet(sheet_of_text(text), options)
    names, nominal, rows = arff_table(text)
    if options.transpose:
        return _read_sheet(Sheet.of([(0, names), *rows]), options)
    sheet = Sheet.of(rows).with_gaps_marked(_words(options))
    columns = zip(parsed(sheet.texts, names), nominal, strict=True)
    return File([replace(one, is_nominal=flag) for one, flag in columns], sheet.lines, "line")


def read_frame(frame: Any, options: Namespace) -> File:
    """From a table whose columns have types already."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    if options.transpose:
        cells = [list(map(str, frame.columns)), *frame.astype(object).map(str).to_numpy().tolist()]
        return _read_sheet(Sheet.of(enumerate(cells, 1)), options)
    columns = []
    for k, (name, values) in enumerate(frame.items()):
        title = " ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)
        if values.dtype.kind in "biuf":
            columns.append(Column(title, k, values.to_numpy(float, na_value=np.nan)))
        else:
            texts = [CELL_END * k + str(value) for value in values.tolist()]
            column = parsed(texts, [title] * (k + 1))[k]
            columns.append(replace(column, is_nominal=values.dtype == "category"))
    return File(columns, range(len(frame)))


def _unzipped(raw: bytes) -> bytes:
    parts: list[bytes] = []
    try:
        with gzip.open(io.BytesIO(raw)) as stream:
            while part := stream.read(1 << 26):
                parts.append(part)
                check_memory((len(parts), 1 << 26), 4, "The unpacked file", "Use a part of it.")
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"this gzip file is damaged ({error})") from None
    return b"".join(parts)


def _words(options: Namespace) -> list[str]:
    """Those that stand for a gap. Numbers that do are found by their value, later."""
    return [word for word in options.na_values if not is_number(word)]


def _read_sheet(sheet: Sheet, options: Namespace) -> File:
    sheet = (transposed(sheet) if options.transpose else sheet).with_gaps_marked(_words(options))
    layout = find_layout(sheet, options.header and options.header == "yes")
    (texts, lines, _), width = layout.body, layout.shape.width
    names: Any = layout.names[:width] if layout.names else [None] * width
    columns = parsed(texts, names, decimal := options.decimal or _decimal(layout))
    if _ends_in_a_total(layout, columns):
        warn(f"skipped as the sum of the table: {layout.body.rows([-1])[0].cited()}")
        columns, lines = parsed(texts[:-1], names, decimal), lines[:-1]
    columns = [
        one for one in columns if one.name or np.isfinite(one.values).any() or any(one.cells)
    ]
    return File(columns, lines, "field" if options.transpose else "line")


def _ends_in_a_total(layout: Layout, columns: list[Column]) -> bool:
    """A spreadsheet's sum leaves no label."""
    if len(layout.body.texts) < 5 or layout.shape.has_date(layout.body.rows([-1])[0]):
        return False
    series = [np.nan_to_num(columns[k].values, posinf=0, neginf=0) for k in layout.shape.numeric]
    are_sums = [abs(x[-1] - x[:-1].sum()) <= 0.01 * x[:-1].std() for x in series if x[-1]]
    return len(are_sums) >= 2 and all(are_sums)


def _decimal(layout: Layout) -> str:
    body = layout.body
    if body.separator == "," and not layout.names_all:
        _refuse_split_decimals(body)
    marked = (k for k, text in enumerate(body.texts) if "." in text or "," in text or k < 200)
    rows = ((row.line, layout.shape.values(row)) for k in marked for row in body.rows([k]))
    return decimal_mark(rows, body.separator or ",")


def _refuse_split_decimals(body: Sheet) -> None:
    """12,5 on every line is two series, or one with a decimal comma. A full header tells."""
    lines = [text.replace(CELL_END, ",") for text in body.texts[:200]]
    if not all(re.fullmatch(r"([^,]*[^\d,][^,]*,)?(-?\d+,\d+,?)+", line) for line in lines):
        return
    # Whole numbers have neither a negative zero nor leading zeros.
    marked = any(re.search(r"(^|,)-0,|,0\d", line) for line in lines)
    if marked or sum(cell.lstrip("-").isdecimal() for cell in lines[0].split(",")) == 2:
        raise ValueError(
            f"line {body.lines[0]}: {lines[0][:30]!r} is ambiguous, as some commas could be "
            "decimal. If they all separate series, name each in a header, or pass --decimal ."
        )
