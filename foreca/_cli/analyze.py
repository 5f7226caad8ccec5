"""``foreca analyze``: choose the settings for a file, and answer in plain words."""

import json
import shlex
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .._analyze.analyze import run_analysis
from .._analyze.result import Analysis
from .._arguments import check_number
from .._options.fit_options import FitOptions
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, flag_for, warn
from .._report.pages.analysis import ANALYSIS_TITLE, render_analysis_page
from .._report.printouts.analysis import Spelling, describe_analysis
from .._report.remedies import ABSENT_IS_ZERO
from .._report.text import escape_controls
from .._stored.safe_write import write_files
from .arguments import is_given, list_given_flags, list_layout_flags
from .cycles import cycles_as_dict
from .outputs import Findings, begin_page, draw_result, encode_fit, label_as_in_file
from .wide_table import WideTable

# For each keyword of `foreca` that has a flag: the name of the flag, and its word for None.
_FLAGS = {
    "n_comp": ("components", None),
    "prepare": ("transform", "none"),
    "nan_policy": ("nan_policy", None),
    "rank": ("rank", "all"),
    "series_weights": ("series_weights", "none"),
    "spectrum_control": ("spectrum", None),
    "nperseg": ("nperseg", None),
    "fs": ("fs", None),
    "band": ("band", None),
}


def run_analyze(args: Namespace, get_notes: Callable[[], list[str]]) -> str:
    """Analyse the file, and write the outputs that the flags ask for. Returns the printout."""
    alpha = check_number(args.alpha, "--alpha", 0, 1, "()")
    table = WideTable.read(args)
    form = table.source.form
    if form is not None and form.may_lack_zeros and table.levels.isna().to_numpy().any():
        warn(Diagnostic(Code.MISSING_VALUES, "the table lacks some rows", [ABSENT_IS_ZERO]))

    def with_steady_series(options: FitOptions) -> FitOptions:
        return table._replace(prepare=options.prepare).with_steady_series(options)

    result = run_analysis(table.levels, _read_overrides(args), alpha, adjust=with_steady_series)
    spelling = Spelling(_spell_flag, partial(_spell_command, args), lambda r: r._notes_for_command)

    outputs: dict[Path, bytes] = {}
    if args.plot:
        outputs[args.plot] = draw_result(result, args.plot)
    if args.report:
        title, _ = begin_page(args, ANALYSIS_TITLE)
        placed = result
        if result.fit is not None and table.source.grid is not None:
            placed = replace(result, fit=label_as_in_file(result.fit, table.source))
        page = render_analysis_page(placed, title, spelling, get_notes(), list_given_flags(args))
        outputs[args.report] = page.encode()
    outputs |= _encode_outputs_of_fit(result, table, args)
    write_files(outputs)

    if args.json:
        return json.dumps(_as_dict(result, spelling), allow_nan=False)
    return "\n".join(map(str, describe_analysis(result, spelling)))


def _read_overrides(args: Namespace) -> dict[str, Any]:
    """Return the keywords of `foreca` that flags have set."""
    overrides = {}
    for keyword, (name, word_for_none) in _FLAGS.items():
        value = getattr(args, name)
        if value is not None:
            overrides[keyword] = None if value == word_for_none else value
    if overrides.get("n_comp") == "auto":
        del overrides["n_comp"]
    return overrides


def _encode_outputs_of_fit(
    result: Analysis, table: WideTable, args: Namespace
) -> dict[Path, bytes]:
    """Return the scores and the saved fit, unless they would be of nothing but noise."""
    fit = result.fit
    if fit is None or not (result.n_forecastable or "n_comp" in _read_overrides(args)):
        cause = "a single series has no components" if fit is None else "nothing is forecastable"
        for path in filter(None, (args.scores, args.save)):
            warn(Diagnostic(Code.NOTHING_FORECASTABLE, f"{cause}, so {path} was not written"))
        return {}
    outputs = {}
    if args.scores:
        outputs[args.scores] = table.as_csv(fit.scores)
    if args.save:
        outputs[args.save] = encode_fit(fit, table.source, args)
    return outputs


def _spell_flag(keyword: str, value: Any) -> str:
    """Write a keyword of `foreca` as the command's flag."""
    name, word_for_none = _FLAGS[keyword]
    return _join_flag(name, word_for_none if value is None else value)


def _spell_command(args: Namespace, result: Analysis) -> str:
    """Write the command that gives the same fit, or for a single series the same analysis."""
    words = ["foreca", shlex.quote(str(args.file))]
    if result.fit is None:
        words.insert(1, "analyze")
    options = result.options
    for keyword in _FLAGS:
        if options.get(keyword) not in (None, "raise"):
            words.append(_spell_flag(keyword, options[keyword]))
    of_file = [("columns", args.columns), ("exclude", args.exclude), *list_layout_flags(args)]
    words += [_join_flag(name, value) for name, value in of_file if is_given(value)]
    return escape_controls(" ".join(words))


def _join_flag(name: str, value: Any) -> str:
    """Write a flag and its value, so that a shell passes them on unchanged."""
    if value is True:
        return flag_for(name)
    if isinstance(value, list | tuple):
        value = ",".join("" if item is None else str(item) for item in value)
    separator = "=" if str(value).startswith("-") else " "
    return f"{flag_for(name)}{separator}{shlex.quote(str(value))}"


def _as_dict(result: Analysis, spelling: Spelling) -> dict[str, Any]:
    """Return the numbers of the fit, as ``foreca FILE --json`` has them, and all the others."""
    test = result.significance
    omega_orig = test.omega if result.fit is None else result.fit.omega_orig
    fit = result.fit if result.n_forecastable else None
    return {
        "n_forecastable": result.n_forecastable,
        "options": result.options,
        "command": spelling.call(result),
        **Findings(test._series, omega_orig, fit, test, result.holdout).as_dict(),
        "cycles": None if result.cycles is None else cycles_as_dict(result.cycles),
        "notes": spelling.notes(result),
    }
