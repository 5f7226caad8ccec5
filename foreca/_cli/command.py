"""The command: read a file, call the library, and write what it found."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from .. import ForecaFit, datasets, foreca, holdout, significance
from .._analyses.bootstrap import check_welch, resampled
from .._arguments import check_count
from .._data.many_series import DEFAULT_ROLE_COLUMNS
from .._data.read import read_panel
from .._forecast.result import MAX_STEPS
from .._messages import warn
from .._report.progress import show_slow_progress
from . import terminal
from .arguments import given_options, make_parser
from .report import Findings
from .terminal import say
from .terminal import word_for_command as worded

T = TypeVar("T")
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
        with (
            warnings.catch_warnings(record=True) as notes,
            show_slow_progress(terminal.PROGRESS_DELAY),
        ):
            warnings.simplefilter("always", UserWarning)
            report = _run(args, partial(_worded, notes, args))
        for note in _worded(notes, args):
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
        say("error", worded(error, given_options(args)) or type(error).__name__)
        return 1
    return 0


def _worded(notes: list[warnings.WarningMessage], args: argparse.Namespace) -> list[str]:
    return list(dict.fromkeys(worded(note.message, given_options(args)) for note in notes))


def _run(args: argparse.Namespace, notes: Callable[[], list[str]]) -> str:
    from .._stored.safe_write import write_files
    from .files.csv import csv_bytes
    from .prepare import prepared
    from .screen import read_series, run_screen

    _check_options(args)
    is_example = args.file is None
    args.transform = transform = args.transform or ("logdiff" if is_example else "none")
    if args.screen:
        return run_screen(_load(read_series, args), args, notes)
    table = _load(_as_table, args)
    levels, frame, rows = prepared(table, transform, args.nan_policy != "raise")
    if frame.shape[1] < 2:
        raise ValueError(f"ForeCA combines at least two series, but {frame.columns[0]!r} is alone")
    found = _analysed(frame, args, _fit_options(args, frame.isna().any(axis=None)))
    if found.fit is None and (args.forecast or args.scores or args.save):
        lost = (
            "is no forecast" if args.forecast else "are no scores" if args.scores else "is no fit"
        )
        raise ValueError(f"no component is more forecastable than noise, so there {lost}")
    if found.fit and args.levels and transform != "none":
        found = replace(found, fit=_with_levels(found.fit, levels, transform))
    if found.fit and args.forecast:
        units = _UNITS["none" if args.levels else transform]
        found = replace(found, ahead=found.fit.forecast(args.forecast), units=units)

    outputs = {}
    if found.fit and args.scores:
        scores, has_keys = found.fit.scores[rows >= 0], table.keys is not None
        scores = scores.set_axis(table.keys[rows[rows >= 0]]) if has_keys else scores
        outputs[args.scores] = csv_bytes(scores, has_keys)
    if args.plot:
        outputs[args.plot] = found.as_picture(args.plot)
    if args.report:
        outputs[args.report] = found.as_page(args, notes()).encode()
    if found.fit and args.save:
        outputs[args.save] = found.as_archive(table.grid)
    write_files(outputs)
    if args.json:
        return found.as_json()
    title = f"Example: European stock indices, 1991-1998 (--transform {transform}).\n\n"
    return title * is_example + found.as_text(given_options(args), is_field=table.grid is not None)


def _with_levels(fit: ForecaFit, levels: Any, transform: str) -> ForecaFit:
    """As if the library had taken the changes."""
    model = replace(fit._model, labels=replace(fit._model.labels, prepare=transform))
    return replace(fit, _model=model, _levels=read_panel(levels, fit._series.nan_policy))


def _check_options(args: argparse.Namespace) -> None:
    of_fit = ("components", "spectrum", "nperseg", "fs", "band", "rank", "holdout", "forecast")
    for name in (
        (*of_fit, "bootstrap", "save", "levels")
        if args.screen
        else (*DEFAULT_ROLE_COLUMNS, "absent")
    ):
        if getattr(args, name):
            raise ValueError(f"--{name} is an option of {'a fit, not of ' * args.screen}--screen")
    if args.band and args.holdout:
        raise ValueError("--holdout judges all frequencies. With --band, use --components auto")
    if args.forecast is not None:
        check_count(args.forecast, "--forecast", 1, MAX_STEPS)
    paths = [x.resolve() for x in (args.file, args.scores, args.plot, args.report, args.save) if x]
    if len(set(paths)) < len(paths):
        raise ValueError("FILE, --scores, --plot, --report and --save must be different files")
    if args.scores and args.scores.suffix.lower() in (".xlsx", ".xls", ".npy"):
        raise ValueError("--scores writes CSV: give it a name that ends in .csv")


def _fit_options(args: argparse.Namespace, has_gaps: bool) -> dict[str, Any]:
    needs_welch = args.nan_policy == "omit" or args.nperseg is not None
    suits_welch = needs_welch or args.holdout or args.bootstrap or args.band or has_gaps
    spectrum = args.spectrum or ("welch" if suits_welch else "mvspec")
    if needs_welch and spectrum != "welch":
        raise ValueError("--nan-policy omit and --nperseg need --spectrum welch")
    if args.bootstrap:
        check_welch(spectrum)
    control = {"method": spectrum, "nperseg": args.nperseg, "fs": args.fs, "band": args.band}
    return {"spectrum_control": control, "nan_policy": args.nan_policy}


def _load(interpret: Callable[[Any, argparse.Namespace], T], args: argparse.Namespace) -> T:
    from .files.netcdf import is_netcdf, read_netcdf
    from .files.read import read_file, read_frame

    try:
        if args.file is None:
            return interpret(read_frame(datasets.load_eu_stock_markets(as_frame=True), args), args)
        if is_netcdf(args.file):
            return interpret(read_netcdf(args.file, args), args)
        if args.variable:
            raise ValueError("--variable is for NetCDF files; --columns chooses among a table's")
        return interpret(read_file(args.file, args), args)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{args.file or 'the example'}: {error}") from None


def _as_table(file: Any, args: argparse.Namespace) -> Any:
    from .files.series import FileSeries, assemble

    return file if isinstance(file, FileSeries) else assemble(file, args)


def _analysed(frame: Any, args: argparse.Namespace, options: dict[str, Any]) -> Findings:
    rank = None if args.rank == "all" else args.rank or ("auto" if args.holdout else None)
    default = frame.shape[1] if args.file is None and rank is None else 1 if rank == 1 else 2
    test = significance(frame, rank=rank, **options) if args.components == "auto" else None
    n_comp = test.n_forecastable if test else args.components or default
    check = holdout(frame, n_comp or None, rank=rank, **options) if args.holdout else None
    if n_comp == 0:
        warn("no component is more forecastable than noise")
        alone = foreca(frame, 1, rank=1, **options).omega_orig
        return Findings(frame, alone, fit=None, test=test, check=check)
    if test and test.rank_curve:  # fit what was tested
        rank, options = test.rank, options | {"nperseg": test.rank_curve.nperseg}
    fit = foreca(frame, n_comp, rank=rank, **options)
    errors = resampled(fit, 199) if args.bootstrap else None
    return Findings(frame, fit.omega_orig, fit=fit, test=test, check=check, errors=errors)
