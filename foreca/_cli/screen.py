"""The command with --screen: rank a file's series one by one."""

import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from .._analyses.screen import Screen, screen_many
from .._data.declaration import Declaration
from .._data.many_series import ManySeries, from_long_table, read_many
from .._data.readers.long_tables import read_long_table
from .._options.fit_options import check_prepare
from .._preprocess.differencing import difference_many
from .._report.pages.screen import SCREEN_TITLE, render_screen_page
from .._stored.safe_write import write_files
from .arguments import list_given_flags
from .files.csv import encode_csv
from .files.declared import assemble_table, declare_columns, make_frame
from .files.read import File
from .files.series import (
    FileSeries,
    find_column,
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
    """Read the series of a long table, each with its own times, or else those of a wide one."""
    of_wide_table = Declaration(absent=args.absent or "gap")
    if isinstance(file, FileSeries):
        return read_many(file.frame, of_wide_table)
    declaration = declare_columns(file, args)
    if not declaration.id or declaration.aggregate:
        return read_many(assemble_table(file, declaration, args).frame, of_wide_table)

    value_columns = [find_column(str(name), file) for name in declaration.value]
    table = read_long_table(make_frame(file, declaration, value_columns, args), declaration)
    names = [" ".join(map(str, id_ if isinstance(id_, tuple) else [id_])) for id_ in table.ids]
    return from_long_table(*table._replace(ids=list(names)), declaration.absent == "zero")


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
