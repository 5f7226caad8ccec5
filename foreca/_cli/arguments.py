"""The command's flags."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._analyses.cycles import DEFAULT_MAX_CYCLES
from .._analyses.significance import DEFAULT_ALPHA
from .._options.controls import SPECTRUM_METHODS
from .._report.diagnostics import flag_for
from .terminal import say

_USAGE_ERROR = 2  # the exit status
_FIT_METHODS = [method for method in SPECTRUM_METHODS if method != "ar"]
_TRANSFORMS = ["none", "diff", "logdiff"]
_NAN_POLICIES = ["raise", "fill", "omit"]
_KINDS_OF_FILE = "a text table, .xlsx, .npy, ARFF, Parquet or NetCDF"

# The flags that say how a file is laid out. A saved fit keeps them, for the next such file.
LAYOUT_FLAGS = (
    "time", "no_time", "time_format", "id", "value", "aggregate", "absent", "header", "skip_rows",
    "decimal", "encoding", "sheet", "variable", "transpose", "na_values",
)  # fmt: skip


class _Parser(argparse.ArgumentParser):
    """A parser whose errors are one line, like the command's others."""

    def error(self, message: str) -> NoReturn:
        say("error", f"{message} (see foreca --help)")
        raise SystemExit(_USAGE_ERROR)


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    """Parse the command line. `command` is the name of the subcommand, or None."""
    parser = make_parser()
    if not argv or argv[0] not in _SUBCOMMANDS:
        return parser.parse_args(argv)
    # A file that has the name of a subcommand is still fitted, if no other file is given.
    if Path(argv[0]).is_file():
        args, unknown = parser.parse_known_args(argv)
        if not unknown:
            return args
    return _SUBCOMMANDS[argv[0]]().parse_args(argv[1:])


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the command line."""
    parser = _Parser(
        "foreca",
        description="Find the combinations of a file's time series that are easiest to forecast.",
        epilog=(
            "For an answer without any settings, run: foreca analyze FILE. To list a file's "
            "cycles: foreca cycles FILE. To use a saved fit: foreca apply MODEL FILE"
        ),
        allow_abbrev=False,
    )
    parser.set_defaults(command=None)
    parser.add_argument(
        "file",
        metavar="FILE",
        type=Path,
        nargs="?",
        help=f"{_KINDS_OF_FILE}; without one, an example runs",
    )
    _add_fit_flags(parser)
    _add_data_flags(parser)
    _add_output_flags(parser)
    parser.add_argument("--version", action="version", version=f"foreca {__version__}")
    parser.add_argument(
        "--screen",
        action="store_true",
        help="rank the series one by one, in place of a fit; --scores or --json gives them all",
    )
    _add_reading_flags(parser)
    return parser


def make_cycles_parser() -> argparse.ArgumentParser:
    """Return the parser of ``foreca cycles``."""
    parser = _Parser(
        "foreca cycles",
        description="List the cycles in a file's time series that red noise would not explain.",
        allow_abbrev=False,
    )
    parser.set_defaults(command="cycles", screen=False)
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help=_KINDS_OF_FILE)
    add(
        "--alpha",
        metavar="LEVEL",
        type=float,
        default=DEFAULT_ALPHA,
        help="the accepted chance of a false cycle (default %(default)s)",
    )
    add(
        "--max-cycles",
        metavar="N",
        type=int,
        default=DEFAULT_MAX_CYCLES,
        help="stop after so many (default %(default)s)",
    )
    _add_search_flags(parser)
    _add_data_flags(parser)
    add("--amplitudes", metavar="OUT.csv", type=Path, help="write each cycle's amplitude over time")
    add("--plot", metavar="OUT.png", type=Path, help="draw the spectra against red noise")
    add("--report", metavar="OUT.html", type=Path, help="write one page to send on")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    _add_reading_flags(parser)
    return parser


def make_analyze_parser() -> argparse.ArgumentParser:
    """Return the parser of ``foreca analyze``."""
    parser = _Parser(
        "foreca analyze",
        description="Say what is forecastable in a file's time series, and which cycles they have. "
        "It chooses its own settings, and says which.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help=_KINDS_OF_FILE)
    add("--report", metavar="OUT.html", type=Path, help="write one page to send on")
    add("--save", metavar="OUT.foreca", type=Path, help="write the fit, for foreca apply")
    add("--scores", metavar="OUT.csv", type=Path, help="write the components")
    add("--plot", metavar="OUT.png", type=Path, help="draw the components")
    add("--json", action="store_true", help="print one JSON object in place of the text")
    _add_column_flags(parser)

    choices = parser.add_argument_group("to override a choice")
    add = choices.add_argument
    add("--components", metavar="N|auto", type=_parse_count_or_auto, help="how many to fit")
    add("--transform", **_one_of(_TRANSFORMS), help="use the levels, changes or log changes")
    add("--nan-policy", **_one_of(_NAN_POLICIES), help="for empty cells and absent times")
    add("--spectrum", **_one_of(_FIT_METHODS), help="the estimator")
    add("--nperseg", metavar="ROWS", type=int, help="the length of Welch's segments")
    _add_search_flags(choices)
    add(
        "--alpha",
        metavar="LEVEL",
        type=float,
        default=DEFAULT_ALPHA,
        help="the accepted chance of a finding in white noise (default %(default)s)",
    )
    _add_reading_flags(parser)
    parser.set_defaults(command="analyze", screen=False)
    return parser


def make_apply_parser() -> argparse.ArgumentParser:
    """Return the parser of ``foreca apply``."""
    parser = _Parser(
        "foreca apply",
        description="Use a saved fit on a new file. Columns are matched by name, and the file is "
        "read with the flags that the fit was made with, unless others are given.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("model", metavar="MODEL", type=Path, help="a fit that --save has written")
    add("file", metavar="FILE", type=Path, help=_KINDS_OF_FILE)
    add("--scores", metavar="OUT.csv", type=Path, help="write the components of the new rows")
    add("--forecast", metavar="STEPS", type=int, help="forecast what follows the new rows")
    add(
        "--remove",
        metavar="K",
        type=_split_at_commas,
        help="take components out of the series: 1 for ForeC1, or several as 1,2",
    )
    add(
        "--output",
        metavar="OUT.csv",
        type=Path,
        help="write the series after --remove, or without it the forecast",
    )
    _add_layout_flags(parser)
    _add_reading_flags(parser)
    parser.set_defaults(command="apply", screen=False, columns=None, exclude=[])
    return parser


_SUBCOMMANDS = {
    "analyze": make_analyze_parser,
    "analyse": make_analyze_parser,
    "apply": make_apply_parser,
    "cycles": make_cycles_parser,
}


def list_given_flags(args: argparse.Namespace) -> set[str]:
    """Return each flag that is in force, both alone and with its value, as "--rank auto"."""
    flags = set()
    for name, value in vars(args).items():
        if value and value != "none":
            flags |= {flag_for(name), f"{flag_for(name)} {value}"}
    return flags


def is_given(value: object) -> bool:
    """Tell whether a flag's value is the user's. That may be 0, as in --skip-rows 0."""
    return value is not None and value is not False and value != []


def list_layout_flags(args: argparse.Namespace) -> tuple[tuple[str, Any], ...]:
    """Return the name and the value of each of the `LAYOUT_FLAGS` that is given."""
    values = {name: getattr(args, name) for name in LAYOUT_FLAGS}
    return tuple((name, value) for name, value in values.items() if is_given(value))


def _add_fit_flags(group: Any) -> None:
    """Add the flags that say what to fit, and what else to compute."""
    add = group.add_argument
    add(
        "--components",
        metavar="N|auto",
        type=_parse_count_or_auto,
        help="2 by default; auto keeps those that are not white noise",
    )
    add(
        "--spectrum",
        **_one_of(_FIT_METHODS),
        help="default mvspec, or welch where an option needs it",
    )
    add("--nperseg", metavar="ROWS", type=int, help="the length of Welch's segments")
    _add_search_flags(group)
    add(
        "--holdout",
        action="store_true",
        help="also fit on the first 70%% of the rows, and forecast the rest",
    )
    add(
        "--bootstrap",
        action="store_true",
        help="add standard errors to the correlations, from 199 resamples",
    )


def _add_search_flags(group: Any) -> None:
    """Add the flags that say at which frequencies and in which directions to look."""
    add = group.add_argument
    add(
        "--fs", metavar="RATE", type=float, help="rows per unit of time, for --band and the periods"
    )
    add(
        "--band",
        metavar="LOW,HIGH",
        type=_parse_band,
        help="only these frequencies, or periods such as 20min,2h",
    )
    add(
        "--rank",
        metavar="N|auto|all",
        type=_parse_rank,
        help="search only so many principal components; auto for few rows",
    )
    add(
        "--series-weights",
        **_one_of(["auto", "none"]),
        help="with a rank, auto favours the series that are easy to forecast",
    )


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how to read the file."""
    _add_role_flags(parser.add_argument_group("to say what the columns mean"))
    _add_file_flags(parser.add_argument_group("for a file that is ambiguous"))


def _add_data_flags(group: Any) -> None:
    """Add the flags that choose and prepare the series."""
    _add_column_flags(group)
    add = group.add_argument
    add("--transform", **_one_of(_TRANSFORMS), help="applied first (default none)")
    add(
        "--nan-policy",
        **_one_of(_NAN_POLICIES),
        default="raise",
        help="for empty cells and absent times",
    )


def _add_column_flags(group: Any) -> None:
    """Add the flags that choose the series, and those of `_add_layout_flags`."""
    add = group.add_argument
    add("--columns", **_LIST, help="the series to use, by name or by position from 1")
    add("--exclude", **_LIST, action="extend", default=[], help="series to leave out")
    _add_layout_flags(group)


def _add_layout_flags(group: Any) -> None:
    """Add the flags that say which cells are values, and which way the series run."""
    add = group.add_argument
    add("--na-values", **_LIST, action="extend", default=[], help="more values that mean a gap")
    add("--transpose", action="store_true", help="the file has a row for each series")


def _add_output_flags(group: Any) -> None:
    """Add the flags that say what to print and to write."""
    add = group.add_argument
    add("--forecast", metavar="STEPS", type=int, help="forecast the series, with 90%% intervals")
    add(
        "--levels",
        action="store_true",
        help="after --transform, forecast the levels and not their changes",
    )
    add("--scores", metavar="OUT.csv", type=Path, help="write the components")
    add(
        "--plot",
        metavar="OUT.png",
        type=Path,
        help="draw the overview, the errors, the holdout or the forecast",
    )
    add("--report", metavar="OUT.html", type=Path, help="write one page to send on")
    add(
        "--save",
        metavar="OUT.foreca",
        type=Path,
        help="write the fit, for foreca apply or foreca.load",
    )
    add("--json", action="store_true", help="print one JSON object in place of the tables")


def _add_role_flags(group: Any) -> None:
    """Add the flags that say what a file's columns mean, as the arguments of `TimeSeries` do."""
    add = group.add_argument
    time_or_none = group.add_mutually_exclusive_group()
    time_or_none.add_argument(
        "--time", metavar="COLUMN", help="the times; several columns as A,B (default: guessed)"
    )
    time_or_none.add_argument(
        "--no-time", action="store_true", help="take the rows as they stand, in the file's order"
    )
    add("--time-format", metavar="FORMAT", help="how --time is written, such as '%%d/%%m/%%Y'")
    add("--id", metavar="COLUMN", help="what tells the series of a long table apart; or A,B")
    add("--value", metavar="COLUMN", help="the values of a long table")
    add("--aggregate", **_one_of(["sum", "mean"]), help="combine the rows of one time and id")
    add("--absent", **_one_of(["gap", "zero"]), help="what a missing row means (default gap)")


def _add_file_flags(group: Any) -> None:
    """Add the flags that settle how a file is read."""
    add = group.add_argument
    add(
        "--header",
        **_one_of(["yes", "no"]),
        help="whether a first row of numbers names the columns",
    )
    add("--skip-rows", metavar="N", type=_parse_count_from_0, help="lines to ignore at the top")
    add("--decimal", **_one_of([".", ","]), help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--variable", metavar="NAME", help="of a NetCDF file")


def _one_of(choices: list[Any]) -> dict[str, Any]:
    """Return the arguments for a flag with these choices. Bars separate them, as one is a comma."""
    return {"choices": choices, "metavar": "{" + "|".join(choices) + "}"}


def _split_at_commas(text: str) -> list[str]:
    """Parse "a, b" into ["a", "b"]."""
    return [item.strip() for item in text.split(",")]


_LIST: dict[str, Any] = {"metavar": "A,B,...", "type": _split_at_commas}


def _parse_count_or_auto(text: str) -> int | str:
    """Parse a positive number, or "auto"."""
    if text == "auto":
        return text
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"give a number from 1, or auto, not {text!r}")
    return int(text)


def _parse_count_from_0(text: str) -> int:
    """Parse a whole number that is not negative."""
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a number from 0, not {text!r}")
    return int(text)


def _parse_rank(text: str) -> int | str:
    """Parse a positive number, "auto" or "all"."""
    return text if text == "all" else _parse_count_or_auto(text)


def _parse_band(text: str) -> tuple[float | str | None, ...]:
    """Parse the two ends of a band. The library checks them."""
    ends = _split_at_commas(text)
    if len(ends) != 2:
        raise argparse.ArgumentTypeError(f"give two ends, as in 8,13 or 20min,2h, not {text!r}")
    return tuple(map(_parse_band_end, ends))


def _parse_band_end(text: str) -> float | str | None:
    """Parse a frequency, or a period, which stays text. An empty end is None."""
    if text.lower() in ("", "none"):
        return None
    try:
        return float(text)
    except ValueError:
        return text
