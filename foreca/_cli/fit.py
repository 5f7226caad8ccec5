"""The command without --screen: a fit, and the analyses that its flags ask for."""

import json
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from .._analyses.bootstrap import check_is_welch, resample_fit
from .._analyses.holdout import hold_out
from .._analyses.significance import run_significance
from .._fit.fit import fit_components, foreca
from .._fit.result import ForecaFit
from .._options.fit_options import FitOptions
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, warn
from .._stored.safe_write import write_files
from .._types import Prepare
from .arguments import list_given_flags
from .outputs import Findings, encode_fit
from .wide_table import WideTable

_DEFAULT_N_COMP = 2
_FORECAST_UNITS = {
    None: "levels, in the file's own units",
    "diff": "differences from one row to the next, not levels",
    "logdiff": "log differences from one row to the next (0.01 is about 1%), not levels",
}


def run_fit(args: Namespace, get_notes: Callable[[], list[str]]) -> str:
    """Fit the file, and write the files that the flags ask for. Returns what is to be printed."""
    table = WideTable.read(args)
    levels, prepare = table.levels, table.prepare
    if levels.shape[1] < 2:
        raise ValueError(
            f"ForeCA combines at least two series, but {levels.columns[0]!r} is alone. If another "
            "column tells several apart, pass --id, --time and --value, and perhaps --aggregate"
        )

    options = table.with_steady_series(_read_options(args, levels, prepare))
    findings = _analyse(levels, options, args)
    fit = findings.fit
    if fit is None:
        _refuse_outputs_of_no_fit(args)
    elif args.forecast:
        units = _FORECAST_UNITS[None if args.levels else prepare]
        forecaster = fit if args.levels else _as_fit_of_changes(fit)
        findings = replace(findings, forecast=forecaster.forecast(args.forecast), units=units)

    outputs: dict[Path, bytes] = {}
    if fit is not None and args.scores:
        outputs[args.scores] = table.as_csv(fit.scores)
    if args.plot:
        outputs[args.plot] = findings.as_picture(args.plot)
    if args.report:
        outputs[args.report] = findings.as_page(args, get_notes()).encode()
    if fit is not None and args.save:
        outputs[args.save] = encode_fit(fit, table.source, args)
    write_files(outputs)

    if args.json:
        return json.dumps(findings.as_dict(), allow_nan=False)
    text = findings.as_text(list_given_flags(args), is_field=table.source.grid is not None)
    if args.file is None:
        return (
            f"Example: European stock indices, 1991-1998 (--transform {args.transform}).\n\n{text}"
        )
    return text


def _read_options(args: Namespace, levels: pd.DataFrame, prepare: Prepare | None) -> FitOptions:
    """Turn the flags into options. The command has its own default estimator and rank."""
    needs_welch = args.nan_policy == "omit" or args.nperseg is not None
    if needs_welch and args.spectrum not in (None, "welch"):
        raise ValueError("--nan-policy omit and --nperseg need --spectrum welch")
    has_gaps = bool(levels.isna().to_numpy().any())
    suits_welch = needs_welch or has_gaps or args.holdout or args.bootstrap

    rank = args.rank
    if rank is None and args.holdout:
        rank = "auto"
    options = FitOptions.from_keywords(
        foreca,
        prepare=prepare,
        rank=None if rank == "all" else rank,
        series_weights="auto" if args.series_weights == "auto" else None,
        fs=args.fs,
        band=args.band,
        spectrum_control=args.spectrum,
        nan_policy=args.nan_policy,
        other_keywords={"nperseg": args.nperseg},
        default_method="welch" if suits_welch else "mvspec",
    )
    if args.bootstrap:
        check_is_welch(options.spectrum)
    return options


def _analyse(levels: pd.DataFrame, options: FitOptions, args: Namespace) -> Findings:
    """Run the test, the holdout, the fit and the bootstrap, as far as the flags ask for them."""
    test = run_significance(levels, options) if args.components == "auto" else None
    if test is not None:
        n_comp = test.n_forecastable
    elif args.components is not None:
        n_comp = args.components
    elif args.file is None and options.rank is None:  # the example shows them all
        n_comp = levels.shape[1]
    else:
        n_comp = min(_DEFAULT_N_COMP, options.fixed_rank or _DEFAULT_N_COMP)
    holdout = hold_out(levels, replace(options, n_comp=n_comp or None)) if args.holdout else None

    if n_comp == 0:
        message = "no component is more forecastable than white noise"
        warn(Diagnostic(Code.NOTHING_FORECASTABLE, message), UserWarning)
        smallest_fit = fit_components(levels, replace(options, n_comp=1, rank=1))
        return Findings(smallest_fit._series, smallest_fit.omega_orig, None, test, holdout)

    options = replace(options, n_comp=n_comp)
    if test is not None and test.rank_curve is not None:  # fit what was tested
        spectrum = replace(options.spectrum, nperseg=test.rank_curve.nperseg)
        options = replace(options.with_spectrum(spectrum), rank=test.rank)
    fit = fit_components(levels, options)
    bootstrap = resample_fit(fit, options) if args.bootstrap else None
    return Findings(fit._series, fit.omega_orig, fit, test, holdout, bootstrap)


def _refuse_outputs_of_no_fit(args: Namespace) -> None:
    """Raise if a flag asks for something that needs a component."""
    cause = "no component is more forecastable than white noise"
    if args.forecast:
        raise ValueError(f"{cause}, so there is no forecast")
    if args.scores:
        raise ValueError(f"{cause}, so there are no scores")
    if args.save:
        raise ValueError(f"{cause}, so there is no fit")


def _as_fit_of_changes(fit: ForecaFit) -> ForecaFit:
    """Return the fit as if the changes had been given, so that it forecasts those."""
    model = replace(fit._model, preprocessor=fit._model.preprocessor.without_preparation())
    return replace(fit, _model=model, _levels=None)
