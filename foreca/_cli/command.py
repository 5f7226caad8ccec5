"""The command: read a file, call the library, and write what it found."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .. import datasets, foreca, holdout, omega, significance
from .._inputs.many import NIXTLA
from .._messages import warn
from .arguments import make_parser
from .report import Findings
from .terminal import say

if TYPE_CHECKING:
    from .files.options import ReadOptions


_UNITS = {
    "none": "levels, in the file's own units",
    "diff": "differences from one row to the next, not levels",
    "logdiff": "log differences from one row to the next (0.01 is about 1%), not levels",
}


def main(argv: Sequence[str] | None = None) -> int:
    args = make_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", UserWarning)
            report = _run(args)
        for note in {str(note.message): note.message for note in notes}.values():
            say("note", note)
        print(report, flush=True)
    except KeyboardInterrupt:
        say("error", "interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    except Exception as error:
        say("error", str(error) or type(error).__name__)
        return 1
    return 0


def _run(args: argparse.Namespace) -> str:
    from .files.write import csv_bytes, write_all
    from .prepare import prepared

    _check_options(args)
    is_example = args.file is None
    transform = args.transform or ("logdiff" if is_example else "none")
    if args.screen:
        from .screening import run_screen

        return run_screen(_load(args), transform, args)
    options, table = _fit_options(args), _load(args)
    frame, rows = prepared(table, transform, args.nan_policy == "omit")
    if frame.shape[1] < 2:
        raise ValueError(f"ForeCA combines at least two series, but {frame.columns[0]!r} is alone")
    found = _analysed(frame, args, options)
    if args.forecast is not None:
        if found.fit is None:
            raise ValueError(
                "no component is more forecastable than noise, so there is no forecast"
            )
        found = replace(found, ahead=found.fit.forecast(args.forecast), units=_UNITS[transform])

    outputs = {}
    if args.scores:
        if found.fit is None:
            raise ValueError("no component is more forecastable than noise, so there are no scores")
        scores, has_keys = found.fit.scores[rows >= 0], table.keys is not None
        scores = scores.set_axis(table.keys[rows[rows >= 0]]) if has_keys else scores
        outputs[args.scores] = csv_bytes(scores, has_keys)
    if args.plot:
        outputs[args.plot] = found.as_picture(args.plot)
    write_all(outputs)
    if args.json:
        return found.as_json()
    title = f"Example: European stock indices, 1991-1998 (--transform {transform}).\n\n"
    return title * is_example + found.as_text()


def _check_options(args: argparse.Namespace) -> None:
    of_fit = ("components", "spectrum", "nperseg", "rank", "holdout", "forecast")
    for name in of_fit if args.screen else NIXTLA:
        if getattr(args, name):
            raise ValueError(f"--{name} is an option of {'a fit, not of ' * args.screen}--screen")
    paths = [path.resolve() for path in (args.file, args.scores, args.plot) if path]
    if len(set(paths)) < len(paths):
        raise ValueError("FILE, --scores and --plot must be different files")
    if args.scores and args.scores.suffix.lower() in (".xlsx", ".xls", ".npy"):
        raise ValueError("--scores writes CSV: give it a name that ends in .csv")


def _fit_options(args: argparse.Namespace) -> dict[str, Any]:
    needs_welch = args.nan_policy == "omit" or args.nperseg is not None
    spectrum = args.spectrum or ("welch" if needs_welch or args.holdout else "mvspec")
    if needs_welch and spectrum != "welch":
        raise ValueError("--nan-policy omit and --nperseg need --spectrum welch")
    control = {"method": spectrum, "nperseg": args.nperseg}
    return {"spectrum_control": control, "nan_policy": args.nan_policy}


def _read_options(args: argparse.Namespace) -> "ReadOptions":
    from .files.options import ReadOptions

    return ReadOptions(
        columns=args.columns,
        exclude=args.exclude or (),
        na_values=args.na_values or (),
        transpose=args.transpose,
        header=None if args.header is None else args.header == "yes",
        decimal=args.decimal,
        encoding=args.encoding,
        sheet=args.sheet,
    )


def _load(args: argparse.Namespace) -> Any:
    """The file's `FileTable`; or, for a screen of a long table, its frame."""
    from .files.read import read_file, read_frame
    from .files.series import assemble, long_table

    options, roles = _read_options(args), {role: getattr(args, role) for role in NIXTLA}
    try:
        if args.file is None:
            file = read_frame(datasets.load_eu_stock_markets(as_frame=True), options)
        else:
            file = read_file(args.file, options)
        long = long_table(file, options, roles) if args.screen else None
        return assemble(file, options) if long is None else long
    except (ValueError, TypeError) as error:
        raise ValueError(f"{args.file or 'the example'}: {error}") from None


def _analysed(frame: Any, args: argparse.Namespace, options: dict[str, Any]) -> Findings:
    rank = None if args.rank == "all" else args.rank or ("auto" if args.holdout else None)
    default = frame.shape[1] if args.file is None and rank is None else 1 if rank == 1 else 2
    test = significance(frame, rank=rank, **options) if args.components == "auto" else None
    n_comp = test.n_forecastable if test else args.components or default
    check = holdout(frame, n_comp or None, rank=rank, **options) if args.holdout else None
    if n_comp == 0:
        warn("no component is more forecastable than noise")
        return Findings(frame, omega(frame, **options), fit=None, test=test, check=check)
    if test and test.rank_curve:  # fit what was tested
        rank, options = test.rank, options | {"nperseg": test.rank_curve.nperseg}
    fit = foreca(frame, n_comp, rank=rank, **options)
    return Findings(frame, fit.omega_orig, fit=fit, test=test, check=check)
