"""The command's options."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._inputs.controls import METHODS
from .._inputs.many import NIXTLA
from .terminal import say


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say("error", f"{message} (see foreca --help)")
        raise SystemExit(2)


def _components(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"give a number from 1, or auto, not {text!r}")
    return text if text == "auto" else int(text)


def _listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _rank(text: str) -> int | str:
    return text if text == "all" else _components(text)


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="foreca",
        description="Find the combinations of a file's time series that are easiest to forecast.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a text table, .xlsx, .npy, ARFF or Parquet, perhaps gzipped, with a row for each "
        "time; without one, an example runs",
    )
    add(
        "--components",
        type=_components,
        metavar="N|auto",
        help="how many (default 2); auto keeps those that beat noise",
    )
    add(
        "--spectrum",
        choices=[m for m in METHODS if m != "ar"],
        metavar="METHOD",
        help="one of %(choices)s (default mvspec, or welch where an option needs it)",
    )
    add("--nperseg", type=int, metavar="ROWS", help="the length of Welch's segments")
    add(
        "--rank",
        type=_rank,
        metavar="N|auto|all",
        help="search only the leading principal components; use auto with few rows per series",
    )
    add(
        "--holdout",
        action="store_true",
        help="also fit on the first 70%% of the rows and forecast the rest; implies --rank auto",
    )
    names: dict[str, Any] = {"metavar": "A,B,...", "type": _listed, "action": "extend"}
    add(
        "--columns",
        help="the series to use, by name or by position from 1",
        metavar="A,B,...",
        type=_listed,
    )
    add("--exclude", help="series to leave out", **names)
    add("--na-values", help="more values that mean a gap, as in --na-values=-999,void", **names)
    add("--transpose", action="store_true", help="the file has a row for each series")
    add("--transform", choices=["none", "diff", "logdiff"], help="applied first (default none)")
    add(
        "--nan-policy",
        choices=["raise", "omit"],
        default="raise",
        help="omit: incomplete rows and absent times are gaps; uses --spectrum welch",
    )
    add("--forecast", type=int, metavar="STEPS", help="forecast the series, with 90%% intervals")
    add("--scores", type=Path, metavar="OUT.csv", help="write the components")
    add(
        "--plot",
        type=Path,
        metavar="OUT.png",
        help="draw the overview, the holdout or the forecast",
    )
    add("--json", action="store_true", help="print one JSON object in place of the tables")
    add("--version", action="version", version=f"foreca {__version__}")
    add = parser.add_argument_group("to rank many single series, in place of a fit").add_argument
    add("--screen", action="store_true", help="--scores or --json gives the whole table")
    for role, usual in NIXTLA.items():
        add(f"--{role}", metavar="COLUMN", help=f"of a long table (default {usual})")
    add = parser.add_argument_group("for a file that is ambiguous").add_argument
    add("--header", choices=["yes", "no"], help="whether a first row of numbers names the columns")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="such as cp1250")
    add("--sheet", help="of a workbook")
    return parser
