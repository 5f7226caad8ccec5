"""Read a file into a frame of series."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.labels import numbered
from ..._inputs.tables import read_table
from ..._messages import listing, warn
from ..._types import Array
from .cells import decoded, text_rows, workbook_rows
from .columns import (
    check_date_order,
    is_ordered,
    is_time_name,
    looks_like_quantity,
    why_not_a_series,
)
from .layout import Grid, find_table
from .numbers import decimal_mark, is_missing, to_number


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file; None leaves it to be found out."""

    columns: Sequence[str] | None = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Column:
    name: str | None
    values: Array  # NaN where a cell is missing or is no number
    cells: Sequence[str] = ()
    strays: Sequence[int] = ()  # the rows of the cells that are no number


@dataclass(frozen=True)
class Loaded:
    frame: Any
    places: Sequence[str]  # where each row stands in the file


def read_file(path: Path, hints: Hints) -> Loaded:
    raw = path.read_bytes()
    if raw.startswith(b"\x93NUMPY"):
        values = np.asarray(read_table(np.load(io.BytesIO(raw), allow_pickle=False)).values, float)
        places = [f"row {row}" for row in range(len(values))]
        return assemble([Column(None, column) for column in values.T], places, hints)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls workbook: save it as .xlsx or .csv")
    if is_workbook := raw.startswith(b"PK\x03\x04"):
        rows, separator = workbook_rows(raw, hints.sheet, hints.decimal or "."), ","
    else:
        rows, separator = text_rows(decoded(raw, hints.encoding))
    grid = find_table(rows, hints.header)
    if separator == "," and hints.decimal is None and not is_workbook:
        _refuse_split_decimals(grid)
    table = list(zip(*(row.cells for row in grid.body), strict=True))
    decimal = hints.decimal or decimal_mark(table, [row.line for row in grid.body], separator)
    columns = []
    for i, column in enumerate(table):
        numbers = [to_number(cell, decimal) for cell in column]
        strays = [row for row, number in enumerate(numbers) if number is None]
        name = grid.names[i] if grid.names else None
        if name or any(column):
            columns.append(Column(name, np.array(numbers, float), column, strays))
    return assemble(columns, [f"line {row.line}" for row in grid.body], hints)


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


def assemble(columns: list[Column], places: Sequence[str], hints: Hints) -> Loaded:
    defaults = numbered("Series ", len(columns))
    names = [column.name or default for column, default in zip(columns, defaults, strict=True)]
    asked = None if hints.columns is None else [_position(one, names) for one in hints.columns]
    chosen: list[int] = []
    keys: list[Column] = []  # the index
    leading = True
    for i, column in enumerate(columns):
        is_text = _is_text(column, i)
        reason = _why_aside(column, is_text, leading)
        leading = leading and reason is not None
        title = repr(column.name) if column.name else str(i + 1)
        if i in asked if asked is not None else reason is None:
            _refuse_strays(column, title, places)
            if not asked and (
                is_time_name(column.name) or (not chosen and is_ordered(column.values))
            ):
                warn(f"column {title} could be a time, but is fitted; --columns can leave it out")
            chosen.append(i)
        elif reason is not None:
            serves = (leading or not keys) and (is_text or np.isfinite(column.values).all())
            keys += [column] if serves else []
            warn(f"set aside column {title}{', as the index' if serves else ''}: {reason}")
    if not chosen:
        raise ValueError("no column is left that holds a series")
    chosen = asked or chosen
    values = np.column_stack([columns[i].values for i in chosen])
    return Loaded(pd.DataFrame(values, _index(keys), [names[i] for i in chosen]), places)


def _index(keys: list[Column]) -> Any:
    levels = [pd.Index(list(key.cells or key.values), name=key.name or None) for key in keys]
    if len(keys) == 1 and keys[0].strays:
        check_date_order(keys[0].cells)
    return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else next(iter(levels), None)


def _position(wanted: str, names: list[str]) -> int:
    if names.count(wanted) > 1:
        raise ValueError(f"several columns are named {wanted!r}: give a position, from 1")
    if wanted in names:
        return names.index(wanted)
    by_position = not any(map(str.isdecimal, names))  # or names and positions would be confused
    if by_position and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise ValueError(f"there is no column {wanted!r}; the columns are {listing(names, 30)}")


def _is_text(column: Column, position: int) -> bool:
    """A column with numbers in it is never dropped as text: its words are refused instead."""
    if not column.strays:
        return False
    if looks_like_quantity(column.cells[column.strays[0]], position > 0) and not is_time_name(
        column.name
    ):
        return False
    n_numbers = np.count_nonzero(~np.isnan(column.values))
    return bool(20 * n_numbers < len(column.strays) if position == 0 else n_numbers == 0)


def _why_aside(column: Column, is_text: bool, leading: bool) -> str | None:
    if is_text:
        return f"it holds dates or text, such as {column.cells[column.strays[0]]!r}"
    if column.cells and all(map(is_missing, column.cells)):
        return "it is empty"
    return why_not_a_series(column.values, column.cells, column.name) if leading else None


def _refuse_strays(column: Column, title: str, places: Sequence[str]) -> None:
    if column.strays:
        row = column.strays[0]
        raise ValueError(
            f"{places[row]}, column {title}: {column.cells[row]!r} is not a number. "
            "Correct it, or leave the column out with --columns"
        )
