"""`--screen`: rank a file's series one by one."""

import argparse
import json
from dataclasses import replace
from typing import Any

import numpy as np

from .._analyses.screen import screen_many
from .._inputs.many import NIXTLA, ManySeries, read_many
from .files.series import FileTable
from .files.write import csv_bytes, write_all
from .report import picture, plain, printout


def run_screen(loaded: Any, transform: str, args: argparse.Namespace) -> str:
    is_wide = isinstance(loaded, FileTable)
    roles = dict.fromkeys(NIXTLA) | ({} if is_wide else {"id": "unique_id"})
    table = screen_many(
        _transformed(read_many(loaded.frame if is_wide else loaded, roles), transform)
    )
    frame, outputs = table.to_frame(), {}
    if args.scores:
        outputs[args.scores] = csv_bytes(frame, with_index=True)
    if args.plot:
        outputs[args.plot] = picture(table, args.plot)
    write_all(outputs)
    if not args.json:
        return printout(table, set())
    columns = {name: plain(frame[name]) for name in frame if name != "reason"}
    return json.dumps(
        {"series": frame.index.tolist(), **columns, "reason": frame["reason"].tolist()}
    )


def _transformed(many: ManySeries, transform: str) -> ManySeries:
    if transform == "logdiff":
        if len(refused := np.flatnonzero(many.values <= 0)):
            name = many.names[many.borders.searchsorted(refused[0], "right") - 1]
            raise ValueError(
                f"series {name!r}: logdiff needs positive values. Try --transform diff"
            )
        many = replace(many, values=np.log(many.values))
    return many if transform == "none" else many.differenced()
