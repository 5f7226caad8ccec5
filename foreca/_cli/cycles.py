"""``foreca cycles``: list the cycles of a file's series."""

import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._analyses.cycles import cycles, find_cycles
from .._cycles.result import Cycles
from .._options.fit_options import FitOptions
from .._report.pages.cycles import CYCLES_TITLE, render_cycles_page
from .._stored.safe_write import write_files
from .arguments import list_given_flags
from .outputs import begin_page, draw_result, format_printouts, to_json_value
from .wide_table import WideTable

_JSON_FIELDS = (
    "periods", "frequencies", "p_values", "bands", "harmonic_of", "cycle_shares", "phases",
)  # fmt: skip


def run_cycles(args: Namespace, get_notes: Callable[[], list[str]]) -> str:
    """Search the file, and write the outputs that the flags ask for. Returns the printout."""
    table = WideTable.read(args)
    options = FitOptions.from_keywords(
        cycles,
        prepare=table.prepare,
        rank=table.levels.shape[1] if args.rank == "all" else args.rank,
        series_weights="auto" if args.series_weights == "auto" else None,
        fs=args.fs,
        band=args.band,
        nan_policy=args.nan_policy,
        default_method="welch",
    )
    found = find_cycles(
        table.levels, table.with_steady_series(options), args.alpha, args.max_cycles
    )

    outputs: dict[Path, bytes] = {}
    if args.amplitudes:
        outputs[args.amplitudes] = table.as_csv(found.amplitudes)
    if args.plot:
        outputs[args.plot] = draw_result(found, args.plot)
    if args.report:
        title, settings = begin_page(args, CYCLES_TITLE)
        outputs[args.report] = render_cycles_page(found, get_notes(), title, settings).encode()
    write_files(outputs)

    if args.json:
        return json.dumps(cycles_as_dict(found))
    (printout,) = format_printouts([found], list_given_flags(args))
    return printout


def cycles_as_dict(found: Cycles) -> dict[str, Any]:
    """Return the cycles as JSON can hold them, with the names of the result's attributes."""
    return {
        "series": found.names,
        **{name: to_json_value(getattr(found, name)) for name in _JSON_FIELDS},
        "durations": found._durations,
        "rank": found.rank,
        "is_complete": found.is_complete,
    }
