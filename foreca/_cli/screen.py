"""`--screen`: rank a file's series one by one."""

import json
from argparse import Namespace
from collections.abc import Callable

import numpy as np
import pandas as pd

from .._analyses.screen import screen_many
from .._data.many_series import (
    DEFAULT_ROLE_COLUMNS,
    ManySeries,
    from_long_table,
    read_many,
    resolve_roles,
)
from .._data.times.axis import TimeAxis
from .._stored.safe_write import write_files
from .arguments import given_options
from .files.csv import csv_bytes
from .files.read import File
from .files.series import FileSeries, assemble, find_column, names_of, times_of, values_of
from .report import heading_of, picture, plain, printout


def read_series(file: File | FileSeries, args: Namespace) -> ManySeries:
    """Of a long table or a wide one. An id or a time may consist of several columns."""
    zeros = args.absent == "zero"
    if isinstance(file, FileSeries):
        return read_many(
            file.frame, {role: getattr(args, role) for role in DEFAULT_ROLE_COLUMNS}, zeros
        )
    names, given = names_of(file), {role: getattr(args, role) for role in DEFAULT_ROLE_COLUMNS}
    groups = {role: [x] if x in names else x.split(",") for role, x in given.items() if x}
    further = [name for group in groups.values() for name in group[1:]]
    roles = {role: groups[role][0] if role in groups else None for role in DEFAULT_ROLE_COLUMNS}
    if (found := resolve_roles([name for name in names if name not in further], roles)) is None:
        return read_many(assemble(file, args).frame, roles, zeros)
    ids, times, values = (
        [find_column(name, file) for name in groups.get(role, [found[role]]) if name]
        for role in DEFAULT_ROLE_COLUMNS
    )
    axis = times_of(times, file)[0]
    if times and axis is None:
        axis = TimeAxis(values_of(times, file, args)[:, 0])
    labels = [" ".join(parts) for parts in zip(*(column.cells for column in ids), strict=True)]
    codes, distinct = pd.factorize(np.array(labels, object))
    return from_long_table(
        distinct.tolist(), codes, axis, values_of(values, file, args)[:, 0], zeros
    )


def run_screen(many: ManySeries, args: Namespace, notes: Callable[[], list[str]]) -> str:
    table = screen_many(many.changes(None if args.transform == "none" else args.transform))
    frame, outputs = table.to_frame(), {}
    if args.scores:
        outputs[args.scores] = csv_bytes(frame, with_index=True)
    if args.plot:
        outputs[args.plot] = picture(table, args.plot)
    if args.report:
        outputs[args.report] = table._page(notes(), *heading_of(args)).encode()
    write_files(outputs)
    if not args.json:
        return printout(table, set(), given_options(args))
    columns = {name: plain(frame[name]) for name in frame if name not in ("reason", "kind")}
    columns["kind"] = list(frame["kind"])
    columns["duration"] = [table._duration(k) for k in table._order()]
    return json.dumps({"series": list(frame.index), **columns, "reason": list(frame["reason"])})
