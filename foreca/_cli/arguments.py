"""The command's options."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._data.many_series import DEFAULT_ROLE_COLUMNS
from .._messages import flag
from .._options.controls import METHODS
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


def _band(text: str) -> tuple[Any, ...]:
    def end(word: str) -> float | str | None:
        try:
            return None if word.lower() in ("", "none") else float(word)
        except ValueError:
            return word

    if len(words := _listed(text)) != 2:
        raise argparse.ArgumentTypeError(f"give two ends, as in 8,13 or 20min,2h, not {text!r}")
    return tuple(map(end, words))


def make_parser() -> argparse.ArgumentParser:
    aim = "Find the combinations of a file's time series that are easiest to forecast."
    parser = _Parser("foreca", description=aim, allow_abbrev=False)
    group: Any = parser

    def add(usage: str, help: str, kind: Callable[[str], Any] = str, **more: Any) -> None:
        """The usage is a flag alone, or a flag with its {choices} or a name for its value."""
        name, _, value = usage.partition(" ")
        choices = value[1:-1].split("|") if value.startswith("{") else None
        takes = {"metavar": value, "type": kind, "choices": choices}
        group.add_argument(name, help=help, **takes if value else {"action": "store_true"}, **more)

    formats = "a text table, .xlsx, .npy, ARFF, Parquet or NetCDF"
    add("file FILE", f"{formats}; without one, an example runs", Path, nargs="?")
    add("--components N|auto", "2 by default; auto keeps those that beat noise", _components)
    methods = "|".join(method for method in METHODS if method != "ar")
    add(f"--spectrum {{{methods}}}", "default mvspec, or welch where an option needs it")
    add("--nperseg ROWS", "the length of Welch's segments", int)
    add("--fs RATE", "rows per unit of time, for --band and the periods", float)
    add("--band LOW,HIGH", "only these frequencies, or periods such as 20min,2h", _band)
    add("--rank N|auto|all", "search only so many principal components; auto for few rows", _rank)
    add("--holdout", "also fit on the first 70%% of the rows, and forecast the rest")
    add("--bootstrap", "add standard errors to the correlations, from 199 resamples")
    add("--columns A,B,...", "the series to use, by name or by position from 1", _listed)
    add("--exclude A,B,...", "series to leave out", _listed, action="extend", default=[])
    add("--na-values A,B,...", "more values that mean a gap", _listed, action="extend", default=[])
    add("--transpose", "the file has a row for each series")
    add("--transform {none|diff|logdiff}", "applied first (default none)")
    add("--nan-policy {raise|fill|omit}", "for empty cells and absent times", default="raise")
    add("--forecast STEPS", "forecast the series, with 90%% intervals", int)
    add("--levels", "after --transform, forecast the levels and not their changes")
    add("--scores OUT.csv", "write the components", Path)
    add("--plot OUT.png", "draw the overview, the errors, the holdout or the forecast", Path)
    add("--report OUT.html", "write one page to send on", Path)
    add("--save OUT.foreca", "write the fit, for foreca.load", Path)
    add("--json", "print one JSON object in place of the tables")
    parser.add_argument("--version", action="version", version=f"foreca {__version__}")
    group = parser.add_argument_group("to rank many single series, in place of a fit")
    add("--screen", "--scores or --json gives the whole table")
    for role, usual in DEFAULT_ROLE_COLUMNS.items():
        add(f"--{role} COLUMN", f"of a long table, or several as A,B (default {usual})")
    add("--absent {gap|zero}", "what a missing row means (default gap)")
    group = parser.add_argument_group("for a file that is ambiguous")
    add("--header {yes|no}", "whether a first row of numbers names the columns")
    add("--decimal {.|,}", "the decimal mark")
    add("--encoding NAME", "such as cp1250")
    add("--sheet NAME", "of a workbook")
    add("--variable NAME", "of a NetCDF file")
    return parser


def given_options(args: argparse.Namespace) -> set[str]:
    """Each as its flag, and as its flag with its value."""
    flags = {flag(name): value for name, value in vars(args).items() if value not in (None, "none")}
    return {text for name, value in flags.items() if value for text in (name, f"{name} {value}")}
