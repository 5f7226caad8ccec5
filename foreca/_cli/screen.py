"""The command with --screen: rank a file's series one by one."""

import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from .._analyses.screen import Screen, screen_many
from .._data.many_series import ManySeries, from_long_table, read_many
from .._data.readers.long_tables import DEFAULT_ROLE_COLUMNS, resolve_roles
from .._data.times.axis import TimeAxis
from .._options.fit_options import check_prepare
from .._preprocess.differencing import difference_many
from .._report.pages.screen import SCREEN_TITLE, render_screen_page
from .._stored.safe_write import write_files
from .arguments import list_given_flags
from .files.csv import encode_csv
from .files.read import File
from .files.series import (
    FileSeries,
    assemble_series,
    find_column,
    list_column_names,
    read_times,
    stack_values,
)
from .load import load_file
from .outputs import begin_page, draw_result, format_printouts, to_json_value


def run_screen(args: Namespace, get_notes: Callable[[], list[str]]) -> str:
    """Screen the file, and write the outputs that the flags ask for. Returns the printout."""
    prepare = check_prepare(None if args.transform == "none" else args.transform)
    screen = screen_many(difference_many(load_file(args, _read_series), prepare))

    outputs: dict[Path, bytes] = {}
    if args.scores:
        outputs[args.scores] = encode_csv(screen.to_frame(), True)
    if args.plot:
        outputs[args.plot] = draw_result(screen, args.plot)
    if args.report:
        title, settings = begin_page(args, SCREEN_TITLE)
        outputs[args.report] = render_screen_page(screen, get_notes(), title, settings).encode()
    write_files(outputs)

    if args.json:
        return _as_json(screen)
    (printout,) = format_printouts([screen], list_given_flags(args))
    return printout


def _read_series(file: File | FileSeries, args: Namespace) -> ManySeries:
    """Read the series of a long table or of a wide one. An id or a time may be several columns."""
    absent_is_zero = args.absent == "zero"
    flags = {role: getattr(args, role) for role in DEFAULT_ROLE_COLUMNS}
    if isinstance(file, FileSeries):
        return read_many(file.frame, flags, absent_is_zero)

    # A flag names one column, whose name may hold a comma, or else several.
    column_names = list_column_names(file)
    named = {
        role: [flag] if flag in column_names else flag.split(",")
        for role, flag in flags.items()
        if flag
    }
    first_of_each = {role: named[role][0] if role in named else None for role in flags}
    further = [name for names in named.values() for name in names[1:]]
    roles = resolve_roles([name for name in column_names if name not in further], first_of_each)
    if roles is None:  # a wide table
        return read_many(assemble_series(file, args).frame, first_of_each, absent_is_zero)

    columns = {
        role: [find_column(name, file) for name in named.get(role, [roles[role]]) if name]
        for role in flags
    }
    times = read_times(columns["time"], file)[0]
    if columns["time"] and times is None:  # they are plain numbers
        times = TimeAxis(stack_values(columns["time"], file, args)[:, 0])
    id_cells = zip(*(column.cells for column in columns["id"]), strict=True)
    codes, ids = pd.factorize(np.array([" ".join(cells) for cells in id_cells], object))
    values = stack_values(columns["value"], file, args)[:, 0]
    return from_long_table(ids.tolist(), codes, times, values, absent_is_zero)


def _as_json(screen: Screen) -> str:
    """Return the whole table as one JSON object of columns, in the order of the ranking."""
    frame = screen.to_frame()
    numeric = frame.drop(columns=["reason", "kind"])
    return json.dumps(
        {
            "series": list(frame.index),
            **{str(name): to_json_value(column) for name, column in numeric.items()},
            "kind": list(frame["kind"]),
            "duration": [screen._format_period(position) for position in screen._ranking()],
            "reason": list(frame["reason"]),
        }
    )
