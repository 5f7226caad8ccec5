"""The command line: a thin door onto the library."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .. import ForecaFit, Significance, __version__, datasets, foreca, holdout, omega, significance
from .._fit.summary import heading, usable_lag
from .._inputs.controls import METHODS
from .._messages import import_extra, text_table, warn

if TYPE_CHECKING:
    from .files.read import Loaded


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message} (see foreca --help)")
        raise SystemExit(2)


def _components(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"give a number from 1, or auto, not {text!r}")
    return text if text == "auto" else int(text)


def _rank(text: str) -> int | str:
    return text if text == "all" else _components(text)


def _parser() -> argparse.ArgumentParser:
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
        help="a text table, .xlsx or .npy with a row for each time; without one, an example runs",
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
    add("--columns", metavar="A,B,...", help="the series to use, by name or by position from 1")
    add("--transform", choices=["none", "diff", "logdiff"], help="applied first (default none)")
    add(
        "--nan-policy",
        choices=["raise", "omit"],
        default="raise",
        help="omit: skip incomplete rows; needs --spectrum welch",
    )
    add("--scores", type=Path, metavar="OUT.csv", help="write the components")
    add("--plot", type=Path, metavar="OUT.png", help="draw the overview")
    add("--json", action="store_true", help="print one JSON object in place of the tables")
    add("--version", action="version", version=f"foreca {__version__}")
    add = parser.add_argument_group("for a file that is ambiguous").add_argument
    add("--header", choices=["yes", "no"], help="whether a first row of numbers names the columns")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="such as cp1250")
    add("--sheet", help="of a workbook")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", UserWarning)
            report = _run(args)
        for note in dict.fromkeys(str(note.message) for note in notes):
            _say("note", note)
        print(report, flush=True)
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    except Exception as error:
        _say("error", str(error).replace("n_comp ", "--components ") or type(error).__name__)
        return 1
    return 0


def _say(kind: str, message: str) -> None:
    print(f"foreca: {kind}: {' '.join(message.split())}", file=sys.stderr)


def _run(args: argparse.Namespace) -> str:
    from .files.write import csv_bytes, write_all

    paths = [path.resolve() for path in (args.file, args.scores, args.plot) if path]
    if len(set(paths)) < len(paths):
        raise ValueError("FILE, --scores and --plot must be different files")
    needs_welch = args.nan_policy == "omit" or args.nperseg is not None
    spectrum = args.spectrum or ("welch" if needs_welch or args.holdout else "mvspec")
    if needs_welch and spectrum != "welch":
        raise ValueError("--nan-policy omit and --nperseg need --spectrum welch")
    if args.scores and args.scores.suffix.lower() in (".xlsx", ".xls", ".npy"):
        raise ValueError("--scores writes CSV: give it a name that ends in .csv")
    is_example = args.file is None
    transform = args.transform or ("logdiff" if is_example else "none")
    frame = _prepared(_load(args), transform, args.nan_policy)
    if frame.shape[1] < 2:
        raise ValueError(f"ForeCA combines at least two series, but {frame.columns[0]!r} is alone")
    rank = None if args.rank == "all" else args.rank or ("auto" if args.holdout else None)
    control = {"method": spectrum, "nperseg": args.nperseg}
    options = {"spectrum_control": control, "nan_policy": args.nan_policy}
    test = significance(frame, rank=rank, **options) if args.components == "auto" else None
    n_comp = (
        test.n_forecastable if test else args.components or (frame.shape[1] if is_example else 2)
    )
    check = holdout(frame, n_comp or None, rank=rank, **options) if args.holdout else None
    if test and test.rank_curve:
        rank, control["nperseg"] = test.rank, test.rank_curve.nperseg
    fit = foreca(frame, n_comp, rank=rank, **options) if n_comp else None
    if fit is None:
        warn("no component is more forecastable than noise")

    omega_orig = omega(frame, **options) if fit is None else fit.omega_orig
    report = (
        _as_json(frame, omega_orig, fit, test) if args.json else _as_text(omega_orig, fit, test)
    )
    if check and args.json:
        report = json.dumps(json.loads(report) | {"holdout": {"r2": check.r2.tolist()}})
    elif check:
        report += f"\n\n{check!r}"
    if is_example and not args.json:
        report = (
            f"Example: European stock indices, 1991-1998 (--transform {transform}).\n\n{report}"
        )
    outputs = {}
    if args.scores:
        if fit is None:
            raise ValueError("no component is more forecastable than noise, so there are no scores")
        outputs[args.scores] = csv_bytes(fit.scores, type(frame.index).__name__ != "RangeIndex")
    if args.plot:
        outputs[args.plot] = _picture(fit or test, args.plot)
    write_all(outputs)
    return report


def _load(args: argparse.Namespace) -> "Loaded":
    from .files.read import Column, Hints, assemble, read_file

    columns = None if args.columns is None else [name.strip() for name in args.columns.split(",")]
    header = None if args.header is None else args.header == "yes"
    hints = Hints(columns, header, args.decimal, args.encoding, args.sheet)
    if args.file is None:
        closes = datasets.load_eu_stock_markets(as_frame=True)
        places = [f"row {row}" for row in range(len(closes))]
        return assemble([Column(name, closes[name].to_numpy()) for name in closes], places, hints)
    try:
        return read_file(args.file, hints)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{args.file}: {error}") from None


def _prepared(loaded: "Loaded", transform: str, nan_policy: str) -> Any:
    frame, values = loaded.frame, loaded.frame.to_numpy()
    for refused, fault in (
        (np.isinf(values), "the value is infinite"),
        (
            np.isnan(values) & (nan_policy == "raise"),
            "the value is missing. Fill it, leave the column out with --columns, "
            "or pass --nan-policy omit --spectrum welch",
        ),
        ((values <= 0) & (transform == "logdiff"), "logdiff needs positive values; try diff"),
    ):
        if refused.any():
            row, column = np.argwhere(refused)[0]
            raise ValueError(f"{loaded.places[row]}, column {frame.columns[column]!r}: {fault}")
    if transform == "none":
        return frame
    return (np.log(frame) if transform == "logdiff" else frame).diff().iloc[1:]


def _as_text(omega_orig: Any, fit: ForecaFit | None, test: Significance | None) -> str:
    sections = [] if test is None else [repr(test)]
    if fit is None:
        table = text_table(omega_orig.index, {"Omega %": [f"{x:.2f}" for x in omega_orig]})
        return "\n\n".join([*sections, table])
    loadings = {name: [f"{x:.4g}" for x in column] for name, column in fit.loadings.items()}
    title = heading(fit._model, fit.n_omitted)
    table = f"Loadings\n{text_table(fit.loadings.index, loadings)}"
    return "\n\n".join([title, repr(fit.summary(usable_lag(fit._series.rows))), table, *sections])


def _as_json(frame: Any, omega_orig: Any, fit: ForecaFit | None, test: Significance | None) -> str:
    result = {
        "series": list(frame.columns),
        "omega": fit.omega.tolist() if fit else [],
        "omega_orig": [None if np.isnan(x) else x for x in omega_orig],
        "loadings": fit.loadings.to_numpy().tolist() if fit else [[] for _ in frame.columns],
        "n_obs": len(frame.dropna()),
    }
    if test:
        result["p_values"] = test.p_values.tolist()
    return json.dumps(result, allow_nan=False)


def _picture(result: Any, path: Path) -> bytes:
    import_extra("matplotlib", "cli").use("agg")
    figure, image = result.plot().figure, io.BytesIO()
    try:
        figure.savefig(image, format=path.suffix[1:].lower() or "png", dpi=110)
    finally:
        sys.modules["matplotlib.pyplot"].close(figure)
    return image.getvalue()
