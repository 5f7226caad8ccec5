"""Read a file's columns in the roles that --time, --id, --value and their like give them.

The flags become a `Declaration`, and the columns a pandas table. The library's reader of declared
tables then does the work, as it does for a `TimeSeries`.
"""

from argparse import Namespace
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._data.declaration import Declaration, Names
from ..._data.labels import Labels
from ..._data.readers.declared_tables import read_declared_table
from ..._data.readers.frames import PandasFrame
from ..._data.readers.long_tables import find_long_roles, has_default_columns
from ..._data.times.indexes import times_from_index
from ..._data.writers.plain import make_row_index
from ..._report.text import format_list
from .columns import Column
from .read import File
from .series import (
    FileSeries,
    assemble_series,
    classify_columns,
    find_column,
    list_column_names,
    make_row_labels,
    stack_values,
)


def read_flags(options: Namespace, known_names: Sequence[Hashable] = ()) -> Declaration:
    """Turn the flags into a declaration.

    A flag names several columns as A,B, unless that is itself one of the `known_names`.
    """

    def split(flag: str | None) -> list[str] | None:
        if not flag:
            return None
        return [flag] if flag in known_names else [name.strip() for name in flag.split(",")]

    return Declaration.from_arguments(
        time=False if options.no_time else split(options.time),
        time_format=options.time_format,
        id=split(options.id),
        value=split(options.value),
        aggregate=options.aggregate,
        absent=options.absent or "gap",
    )


def declare_columns(file: File, options: Namespace) -> Declaration:
    """Return what the flags say of a file's columns, with every role of a long table filled in."""
    names = list_column_names(file)
    name_of = dict(zip(file.columns, names, strict=True))

    def find(wanted: Names) -> Names:
        return tuple(name_of[find_column(str(name), file)] for name in wanted)

    flags = read_flags(options, names)
    time = find(flags.time) if flags.time else flags.time
    declaration = replace(flags, time=time, id=find(flags.id), value=find(flags.value))

    header = PandasFrame(pd.DataFrame(columns=names))
    if declaration.id or has_default_columns(header):
        return find_long_roles(header, declaration)
    if options.screen and (declaration.time or declaration.value):
        with suppress(ValueError):  # then it is a wide table
            as_long = find_long_roles(header, declaration)
            if not (find_column(str(as_long.id[0]), file).values % 1 > 0).any():
                return as_long
    return declaration


def assemble_table(file: File, declaration: Declaration, options: Namespace) -> FileSeries:
    """Make the wide table of a file's series. What the declaration leaves open is guessed."""
    if declaration.id:
        return _pivot(file, declaration, options)
    if declaration.value:
        if options.columns:
            raise ValueError("--value and --columns both choose the series: give only one of them")
        options = Namespace(**vars(options) | {"columns": list(declaration.value)})
    if declaration.time:
        return _sort_by_time(file, declaration, options)

    for flag in ("time_format", "aggregate"):
        if getattr(options, flag):
            raise ValueError(f"--{flag.replace('_', '-')} needs --time, to name the time column")
    if options.absent == "zero" and not options.screen:
        raise ValueError("--absent zero needs --time, to name the time column")
    return assemble_series(file, options)


def make_frame(
    file: File, declaration: Declaration, series: Sequence[Column], options: Namespace
) -> PandasFrame:
    """Return the declared keys and some series as a table, whose errors cite the file's lines."""
    name_of = dict(zip(file.columns, list_column_names(file), strict=True))
    values = pd.DataFrame(stack_values(series, file, options), columns=[name_of[c] for c in series])

    keys: dict[Hashable, Any] = {}
    for name in declaration.id:
        keys[name] = _read_ids(find_column(str(name), file))
    for name in declaration.time or ():
        column = find_column(str(name), file)
        labels = column.cells if declaration.time_format else column.key.labels
        keys[name] = _read_cells(labels) if isinstance(labels, list) else column.exact_numbers

    frame = PandasFrame(pd.concat([pd.DataFrame(keys), values], axis=1))
    frame.format_row = lambda row: f"{file.unit} {file.places[row]}"
    return frame


def make_time_index(labels: Labels) -> pd.Index | None:
    """Return the declared times as an index from which a fit reads them again; or None."""
    if labels.times[0] is None:
        return None
    index = make_row_index(labels, 0)
    assert index is not None
    # Plain numbers count as times only under such a name.
    return index.rename("time") if times_from_index(index) is None else index


def _pivot(file: File, declaration: Declaration, options: Namespace) -> FileSeries:
    """Give each id of a long table a column. --columns and --exclude then choose among the ids."""
    value_columns = [find_column(str(name), file) for name in declaration.value]
    table = _read_frame(make_frame(file, declaration, value_columns, options), declaration)

    names = list(table.frame.columns)
    for name in (*(options.columns or ()), *options.exclude):
        if name not in names:
            raise ValueError(f"there is no series {name!r}; the ids are {format_list(names)}")
    chosen = [name for name in options.columns or names if name not in options.exclude]
    return replace(table, frame=table.frame[chosen])


def _sort_by_time(file: File, declaration: Declaration, options: Namespace) -> FileSeries:
    """Read a wide table by its declared time."""
    time_columns = [find_column(str(name), file) for name in declaration.time or ()]
    series, _, _ = classify_columns(file, options, time_columns)
    frame = make_frame(file, declaration, series, options)
    table = _read_frame(frame, replace(declaration, value=()))

    assert table.form is not None
    series_names = tuple(table.frame.columns)
    form = replace(table.form, declaration=replace(declaration, value=series_names))
    if not form.originals:
        return replace(table, form=form)
    order = np.argsort(form.originals[0].places.targets)  # each row is one line of the file
    keys = make_row_labels(time_columns, order)
    return FileSeries(table.frame, keys, np.asarray(file.places)[order], file.unit, form=form)


def _read_frame(frame: PandasFrame, declaration: Declaration) -> FileSeries:
    """Read a declared table. Its rows may each come from many lines, so their times name them."""
    ((values, labels),) = read_declared_table(frame, declaration)
    table = pd.DataFrame(values, make_time_index(labels), labels.names)
    unit = "row" if labels.times[0] is None else "time"
    places = np.asarray(table.index.astype(str))
    return FileSeries(table, labels.indexes[0], places, unit, form=labels.form)


def _read_ids(column: Column) -> Any:
    """Return a column of ids: as whole numbers if it spells them plainly, and else as text."""
    cells = column.cells
    if all(cell.isdecimal() and str(int(cell)) == cell for cell in set(cells)):
        return list(map(int, cells))
    return _read_cells(cells)


def _read_cells(cells: list[str]) -> list[str | None]:
    """Return the text of each cell, or None for one that is empty."""
    return [cell or None for cell in cells]
