"""``foreca apply``: use a saved fit on a new file."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from .._data.read import read_panel
from .._data.times.axis import format_duration
from .._fit.result import ForecaFit
from .._forecast.result import Forecast
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, warn
from .._report.printouts.analysis import describe_behaviour
from .._report.printouts.forecast import format_forecast_heading, tabulate_forecast
from .._report.tables import Table, format_cells
from .._report.text import format_count, format_list
from .._stored.files import load
from .._stored.safe_write import write_files
from .._types import Array
from .arguments import LAYOUT_FLAGS, is_given
from .files.csv import encode_csv
from .files.read import File
from .files.series import FileSeries, list_column_names
from .levels import make_levels
from .load import load_file
from .wide_table import WideTable, choose_series

_MAX_SHIFT = 1  # of a removed component's mean, in its standard deviations
_OTHER_FORMATS = (".nc", ".xlsx", ".parquet", ".npy")  # which are read, but not written


def run_apply(args: Namespace) -> str:
    """Apply the fit, and write the outputs that the flags ask for. Returns the printout."""
    if args.remove and not args.output:
        raise ValueError("--remove needs --output OUT.csv, for the series that are left")
    if args.output and not (args.remove or args.forecast):
        raise ValueError("--output is for --remove or --forecast; --scores writes the components")
    for path in args.output, args.scores:
        if path and path.suffix.lower() in _OTHER_FORMATS:
            raise ValueError(f"the output is written as CSV, so do not name it {path.suffix}")

    fit = _open_fit(args.model)
    removed = [_find_component(word, fit) for word in args.remove or ()]
    _take_over_layout_flags(fit, args)
    source = load_file(args, partial(_choose_fitted_series, fit))
    if fit._series.nan_policy == "raise" and source.frame.isna().to_numpy().any():
        # The fit has not learnt to fill a gap, but one bad cell need not cost the whole file.
        fit = replace(fit, _series=replace(fit._series, nan_policy="omit"))
    prepare = fit._model.preprocessor.differenced
    levels, rows = make_levels(source, prepare, allows_gaps=fit._series.nan_policy != "raise")
    table = WideTable(source, levels, rows, prepare)
    _warn_of_another_step(fit, levels)
    scores = pd.DataFrame(fit.transform(table.levels))

    sections = [_describe_scores(fit, scores)]
    outputs: dict[Path, bytes] = {}
    if args.scores:
        outputs[args.scores] = table.as_csv(scores)
    if removed:
        _warn_of_shift(fit, scores, removed)
        outputs[args.output] = table.as_csv(_remove_from_levels(fit, removed, table))
        names = format_list([f"ForeC{k + 1}" for k in removed])
        sections.append(f"The output has the series without {names}, in the file's own units.")
    if args.forecast:
        forecast = fit.forecast(args.forecast, history=table.levels)
        if args.output and not removed:
            outputs[args.output] = encode_csv(_tabulate_for_file(forecast), True)
            sections.append(f"{format_forecast_heading(forecast)}: see the output.")
        else:
            sections.append(f"{format_forecast_heading(forecast)}\n{tabulate_forecast(forecast)}")
    write_files(outputs)
    return "\n\n".join(sections)


def _open_fit(path: Path) -> ForecaFit:
    """Open a saved fit, as one of a plain wide table."""
    loaded = load(path)
    if not isinstance(loaded, ForecaFit):
        raise ValueError(f"{path} holds an estimator: give a fit, as --save writes it")
    fit: ForecaFit = loaded
    labels = replace(fit._model.labels, grid=None, form=None)
    return replace(fit, _model=replace(fit._model, labels=labels))


def _find_component(word: str, fit: ForecaFit) -> int:
    """Return the position of the component that "1" or "ForeC1" names."""
    names = fit._model.names
    name = word if word in names else f"ForeC{word}"
    if name not in names:
        raise ValueError(f"--remove takes the numbers from 1 to {len(names)}, not {word!r}")
    return names.index(name)


def _take_over_layout_flags(fit: ForecaFit, args: Namespace) -> None:
    """Set the flags by which the fitted file was read, where the user has given no other."""
    has_own_times = args.time is not None or args.no_time
    for name, value in fit._model.layout_flags:
        is_replaced = has_own_times and name in ("time", "no_time", "time_format")
        # A saved file may come from anyone, so it can set no other flag than these.
        if name in LAYOUT_FLAGS and not is_replaced and not is_given(getattr(args, name)):
            setattr(args, name, value)


def _choose_fitted_series(fit: ForecaFit, file: File | FileSeries, args: Namespace) -> FileSeries:
    """Choose the series that the fit has. A fit without names takes the file's as they stand."""
    wanted = fit.names
    if fit._model.labels.columns is None or len(set(wanted)) < len(wanted):
        return choose_series(file, args)
    if isinstance(file, File) and not args.id:
        _refuse_missing_series(wanted, list_column_names(file))
        args.columns = wanted  # so that the other columns may hold anything

    source = choose_series(file, args)
    frame = source.frame.rename(columns=str)
    if not (args.id and args.absent == "zero"):  # or else a series without rows is all zeros
        _refuse_missing_series(wanted, list(frame.columns))
    return replace(source, frame=frame.reindex(columns=wanted, fill_value=0.0))


def _refuse_missing_series(wanted: list[str], found: list[str]) -> None:
    """Name the fit's series that the file lacks."""
    present = set(found)
    missing = [repr(name) for name in wanted if name not in present]
    if missing:
        lack = f"the fit needs {format_list(missing)}, which the file lacks"
        raise ValueError(f"{lack}. It has {format_list(found)}")


def _warn_of_another_step(fit: ForecaFit, levels: pd.DataFrame) -> None:
    """Warn if the new rows are further apart than the fitted ones, or closer together."""
    fitted, new = fit._model.time_step, read_panel(levels, "omit").labels.time_step
    if fitted is None or new is None or format_duration(1, fitted) == format_duration(1, new):
        return
    message = (
        f"the fit's rows were {format_duration(1, fitted)} apart, but these are "
        f"{format_duration(1, new)} apart, so the components may not suit them"
    )
    warn(Diagnostic(Code.UNEVEN_TIMES, message, ["Export them at the same step, or fit again"]))


def _measure_fitted_size(fit: ForecaFit) -> Array:
    """Return the standard deviation of each component in the fit. It is 1, except in a band."""
    if not fit._scores.has_rows:
        return np.ones(len(fit._model.names))
    sizes: Array = fit._scores.rows.read().std(axis=0)
    return sizes


def _warn_of_shift(fit: ForecaFit, scores: pd.DataFrame, removed: list[int]) -> None:
    """Warn if a component that is to be removed has moved far from its mean in the fit."""
    shifts = np.abs(scores.mean().to_numpy() / _measure_fitted_size(fit))
    shifted = [fit._model.names[k] for k in removed if shifts[k] > _MAX_SHIFT]
    if not shifted:
        return
    message = (
        f"the mean of {format_list(shifted)} has shifted since the fit, so the removal also "
        "moves the means of the series"
    )
    remedy = "Fit this file itself. If a series only rises, as a totaliser does, --exclude it there"
    warn(Diagnostic(Code.SHIFTED_COMPONENT, message, [remedy]))


def _describe_scores(fit: ForecaFit, scores: pd.DataFrame) -> str:
    """Say how large each component is on the new rows, against the rows that were fitted."""
    complete = scores.dropna().to_numpy()
    if len(complete) == 0:
        raise ValueError("no row has a value for every series of the fit, so there are no scores")
    heading = (
        f"Applied {format_count(scores.shape[1], 'component')} of {len(fit.names):,} series to "
        f"{format_count(len(scores), 'row')}."
    )
    if len(complete) < len(scores):
        heading += f" A gap leaves {len(scores) - len(complete):,} of those without scores."

    fitted_size = _measure_fitted_size(fit)
    columns = {
        "in the fit": [describe_behaviour(fit, k) for k in range(scores.shape[1])],
        "size": format_cells(complete.std(axis=0) / fitted_size, ".2f"),
        "shift": format_cells(complete.mean(axis=0) / fitted_size, "z.2f"),
    }
    table = Table(fit._model.names, columns, text_columns=["in the fit"])
    return (
        f"{heading}\n{table}\n"
        "Size is the standard deviation, and shift the mean. In the fitted rows they were 1 and 0."
    )


def _remove_from_levels(fit: ForecaFit, components: list[int], table: WideTable) -> pd.DataFrame:
    """Return the levels without some components. Those of a fit of changes are summed first."""
    levels = table.levels
    rest = np.asarray(fit.remove(components, levels))
    if table.prepare is None:
        return pd.DataFrame(rest, levels.index, levels.columns)

    values = levels.to_numpy()
    rescaled = np.log(values) if table.prepare == "logdiff" else values
    removed = np.zeros(values.shape)
    removed[1:] = np.nancumsum(np.diff(rescaled, axis=0) - rest, axis=0)
    removed -= removed.mean(axis=0)  # or the level would depend on the phase in the first row
    return levels * np.exp(-removed) if table.prepare == "logdiff" else levels - removed


def _tabulate_for_file(forecast: Forecast) -> pd.DataFrame:
    """Return a row for each step, and three columns for each series."""
    parts = {"": forecast.mean, " lower": forecast.lower, " upper": forecast.upper}
    return pd.concat([pd.DataFrame(part).add_suffix(name) for name, part in parts.items()], axis=1)
