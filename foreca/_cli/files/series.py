"""From a file's columns to its series, in the order of their times."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.checks import are_dates
from ..._inputs.labels import Labels, numbered
from ..._inputs.many import role_names
from ..._messages import listing, warn
from ..._types import Array
from .columns import (
    Column,
    FileColumns,
    could_be_time,
    is_time_name,
    looks_like_quantity,
    why_not_a_series,
)
from .dates import checked_times, time_order, times_of
from .numbers import to_number
from .options import ReadOptions


@dataclass(frozen=True)
class FileTable:
    frame: Any  # the series, indexed by their times where those are known
    keys: Any  # each row's labels as the file has them, or None
    numbers: Array  # where each row stands in the file
    unit: str  # what those numbers count

    def place(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def take(self, rows: Any) -> "FileTable":
        keys = None if self.keys is None else self.keys[rows]
        return replace(self, frame=self.frame.iloc[rows], keys=keys, numbers=self.numbers[rows])


def assemble(file: FileColumns, options: ReadOptions) -> FileTable:
    columns, (unit, numbers), names = file.columns, _places(file, options), _names(file)
    chosen, keys, aside = _sorted_out(columns, names, options)
    times = checked_times([*keys, *aside], columns) if len(numbers) > 1 else None
    if (
        times is None
        and not options.transpose
        and _series_are_in_rows([names[i] for i in chosen], keys)
    ):
        raise ValueError(
            f"the header holds times ({listing([names[i] for i in chosen], 2)}), so each row is a "
            "series, but rows must be time. Pass --transpose"
        )
    for i in chosen:
        _refuse_strays(columns[i], _title(columns[i], i), unit, numbers)

    values = _with_gaps(np.column_stack([columns[i].values for i in chosen]), options)
    frame = pd.DataFrame(values, times, [names[i] for i in chosen])
    table = FileTable(frame, _index(keys), numbers, unit)
    order = None if times is None else time_order(times)
    return table if order is None else table.take(order)


def long_table(file: FileColumns, options: ReadOptions, roles: Mapping[str, str | None]) -> Any:
    """A frame of the id, time and value columns under Nixtla's names, or None for a wide table."""
    names = _names(file)
    if (chosen := role_names(names, roles)) is None:
        return None
    ids, values = (file.columns[_position(chosen[role], names)] for role in ("id", "value"))
    _refuse_strays(values, repr(chosen["value"]), *_places(file, options))
    table = {"unique_id": _as_written(ids), "y": _with_gaps(values.values, options)}
    if chosen["time"] is not None:
        column = file.columns[_position(chosen["time"], names)]
        if (times := times_of([column])[0]) is None:
            _refuse_strays(column, repr(chosen["time"]), *_places(file, options))
        table["ds"] = column.values if times is None else times
    return pd.DataFrame(table)


def _names(file: FileColumns) -> list[str]:
    defaults = numbered("Series ", len(file.columns))
    return [column.name or default for column, default in zip(file.columns, defaults, strict=True)]


def _places(file: FileColumns, options: ReadOptions) -> tuple[str, Array]:
    if file.lines is None:
        return "row", np.arange(len(file.columns[0].values) if file.columns else 0)
    return "field" if options.transpose else "line", file.lines


def _with_gaps(values: Array, options: ReadOptions) -> Array:
    for word in options.na_values:
        if (code := to_number(word, ".")) is not None:
            as_float32 = float(np.float32(np.clip(code, -3e38, 3e38)))  # it may be stored that way
            values = np.where((values == code) | (values == as_float32), np.nan, values)
    return values


def _sorted_out(
    columns: list[Column], names: list[str], options: ReadOptions
) -> tuple[list[int], list[Column], list[Column]]:
    """The positions of the series, the columns that label the rows, and the others set aside."""
    asked = None if options.columns is None else [_position(one, names) for one in options.columns]
    excluded = [_position(one, names) for one in options.exclude]
    chosen: list[int] = []
    keys: list[Column] = []
    aside: list[Column] = []
    leading = True
    for i, column in enumerate(columns):
        is_text = _is_text(column, i)
        reason = _why_aside(column, is_text, leading)
        leading = leading and reason is not None
        if i not in excluded and (reason is None if asked is None else i in asked):
            if is_text:
                raise ValueError(
                    f"--columns names {_title(column, i)}, but {reason}. A position counts every "
                    "column of the file, from 1"
                )
            if not asked and could_be_time(column, is_first=not chosen):
                warn(f"column {_title(column, i)} could be a time, but is fitted; see --exclude")
            chosen.append(i)
        elif reason is not None:
            has_labels = is_text or (np.isfinite(column.values).all() and not column.is_nominal)
            is_key = (leading or not keys) and has_labels
            (keys if is_key else aside).append(column)
            warn(f"set aside column {_title(column, i)}{', as the index' * bool(is_key)}: {reason}")
    if not chosen:
        raise ValueError("no column is left that holds a series")
    return [i for i in asked if i in chosen] if asked else chosen, keys, aside


def _series_are_in_rows(names: list[str], keys: list[Column]) -> bool:
    """Names such as 1990 or 2000 may be wavelengths, unless the rows are labelled by words."""
    is_sure = not names[0].isdecimal() or any(key.strays for key in keys)
    return is_sure and are_dates(Labels(len(names), names))


def _title(column: Column, position: int) -> str:
    return repr(column.name) if column.name else str(position + 1)


def _index(keys: list[Column]) -> Any:
    levels = [pd.Index(_as_written(key), name=key.name or None) for key in keys]
    return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else next(iter(levels), None)


def _as_written(key: Column) -> Any:
    if key.cells:
        return list(key.cells)
    return key.values if (key.values % 1).any() else key.values.astype(np.int64)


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
    if column.is_nominal:
        return "it holds categories"
    if np.isnan(column.values).all() and not column.strays:
        return "it is empty"
    return why_not_a_series(column.values, column.cells, column.name) if leading else None


def _refuse_strays(column: Column, title: str, unit: str, numbers: Array) -> None:
    if column.strays:
        row = column.strays[0]
        raise ValueError(
            f"{unit} {numbers[row]}, column {title}: {column.cells[row]!r} is not a number. "
            "Correct it, name it with --na-values if it marks a gap, or leave the column out with "
            "--exclude"
        )
