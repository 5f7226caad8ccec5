"""What the command found, as text, JSON, a picture, a page or a saved fit."""

from argparse import Namespace
from collections.abc import Container, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import Bootstrap, ForecaFit, Forecast, Holdout, Significance
from .._data.panel import Panel
from .._data.times.indexes import format_index
from .._optional import import_extra
from .._report.diagnostics import Diagnostic
from .._report.pages.fit import FIT_TITLE, render_fit_page, render_page_without_fit
from .._report.pages.html import render_picture
from .._report.printouts.forecast import format_forecast_heading, tabulate_forecast
from .._report.printouts.refits import describe_stability, format_correlations_with_errors
from .._report.tables import Printable, Table, format_cells, part_as_text
from .._stored.archive.write import encode_archive
from .._types import Vector, record
from .arguments import list_given_flags, list_layout_flags
from .files.series import FileSeries

_MAX_CELLS_LISTED = 50  # of a field

# The attributes that --json gives.
_BY_COMPONENT = ("omega", "variance_share", "periods", "frequencies")
_BY_SERIES = ("loadings", "patterns", "correlations", "cycle_shares", "phases")
_OF_FORECAST = ("mean", "lower", "upper", "scores")
_OF_BOOTSTRAP = ("correlations_se", "patterns_se", "stability", "n_resamples")
_OF_HOLDOUT = ("r2", "r2_pca", "r2_sfa", "r2_series", "rank", "rank_sfa", "n_train", "n_test")
_OF_HOLDOUT_IN_BAND = ("omega_train", "omega_test", "omega_noise")


@record
class Findings:
    """The results of one run. Each that was not asked for is None."""

    series: Panel  # that were fitted
    omega_orig: Vector
    fit: ForecaFit | None  # None if no component passed the test
    test: Significance | None
    holdout: Holdout | None
    bootstrap: Bootstrap | None = None
    forecast: Forecast | None = None
    units: str = ""  # of the forecast

    def as_text(self, given_flags: Container[str], is_field: bool) -> str:
        """Return the printouts, with tables of every series unless a field has many cells."""
        names = self.series.labels.names
        if is_field and len(names) > _MAX_CELLS_LISTED:
            results = (self.fit, self.test, self.holdout, self.bootstrap, self.forecast)
            pointer = "--json has every cell, and --save keeps them on their grid."
            return "\n\n".join([*format_printouts(results, given_flags), pointer])

        sections = format_printouts((self.fit, self.test, self.holdout), given_flags)
        if self.fit is None:
            omegas = Table(names, {"Omega %": format_cells(self.omega_orig, ".2f")})
            return "\n\n".join([*sections, str(omegas)])

        of_fit, *of_others = sections
        sections = [of_fit, *self._tabulate_series(self.fit), *of_others]
        if self.bootstrap is not None:
            sections.append("\n".join(map(str, describe_stability(self.bootstrap))))
        if self.forecast is not None:
            heading = format_forecast_heading(self.forecast)
            sections.append(
                f"{heading}\nThese are {self.units}.\n{tabulate_forecast(self.forecast)}"
            )
        return "\n\n".join(sections)

    def _tabulate_series(self, fit: ForecaFit) -> list[str]:
        """Return the table of the correlations and that of the loadings, each with its title."""
        model = fit._model
        title = "The series, and their correlations with the components"
        correlations = {"Omega %": format_cells(self.omega_orig, ".2f")}
        loadings = {}
        for k, name in enumerate(model.names):
            correlations[name] = format_cells(model.correlations[:, k], ".2f")
            loadings[name] = format_cells(model.loadings[:, k], ".4g")
        if self.bootstrap is not None:
            title += ", +- a standard error"
            correlations |= format_correlations_with_errors(self.bootstrap)
        return [
            f"{title}\n{Table(fit.names, correlations)}",
            f"Loadings\n{Table(fit.names, loadings)}",
        ]

    def as_dict(self) -> dict[str, Any]:
        """Return all the numbers, as JSON can hold them."""
        labels = self.series.labels
        result: dict[str, Any] = {
            "series": list(labels.columns if labels.columns is not None else labels.names),
            "omega_orig": to_json_value(self.omega_orig),
        }
        fit = self.fit
        if fit is None:
            is_complete = ~np.isnan(self.series.rows.trials[0]).any(axis=1)
            result["n_obs"] = int(is_complete.sum())
            result |= {name: [] for name in (*_BY_COMPONENT, "durations")}
            result |= {name: [[] for _ in range(labels.count)] for name in _BY_SERIES}
        else:
            result["n_obs"] = fit.n_obs
            result |= _pick_for_json(fit, _BY_COMPONENT)
            result["durations"] = fit._model.format_periods(fit._main_periods)
            result |= _pick_for_json(fit, _BY_SERIES)

        if self.forecast is not None:
            index: Any = getattr(self.forecast.mean, "index")  # noqa: B009  (it is from pandas)
            result["forecast"] = _pick_for_json(self.forecast, _OF_FORECAST) | {
                "index": format_index(index),
                "level": self.forecast.level,
                "units": self.units,
            }
        searched = self.test if fit is None else fit
        if searched is not None:
            result["rank"] = searched.rank
        if self.test is not None:
            result["p_values"] = to_json_value(self.test.p_values)
        if self.bootstrap is not None:
            result["bootstrap"] = _pick_for_json(self.bootstrap, _OF_BOOTSTRAP)
        if self.holdout is not None:
            result["holdout"] = _pick_for_json(self.holdout, _OF_HOLDOUT)
            if self.holdout.omega_noise is not None:
                result["holdout"] |= _pick_for_json(self.holdout, _OF_HOLDOUT_IN_BAND)
        return result

    def as_picture(self, path: Path) -> bytes:
        """Draw the most particular result that was asked for."""
        if self.forecast is not None:
            return draw_result(self.forecast, path, caption=f"These are {self.units}.")
        return draw_result(self.holdout or self.bootstrap or self.fit or self.test, path)

    def as_page(self, args: Namespace, notes: list[str]) -> str:
        """Return the HTML page of all the results."""
        title, settings = begin_page(args, FIT_TITLE)
        settings["forecast"] = self.units or None
        given_flags = list_given_flags(args)
        results = (self.test, self.holdout, self.bootstrap, self.forecast)
        others = [result for result in results if result is not None]
        if self.fit is None:
            return render_page_without_fit(others, notes, title, settings, given_flags)
        settings["transform"] = None  # the fit lists it, as "prepare"
        return render_fit_page(self.fit, others, notes, title, settings, given_flags)


def label_as_in_file(fit: ForecaFit, source: FileSeries) -> ForecaFit:
    """Return the fit with a field's grid, and with the roles that flags have declared."""
    form = None if source.form is None else source.form.without_rows()
    labels = replace(fit._model.labels, grid=source.grid, form=form)
    return replace(fit, _model=replace(fit._model, labels=labels))


def encode_fit(fit: ForecaFit, source: FileSeries, args: Namespace) -> bytes:
    """Return the saved file of a fit, with the flags that ``foreca apply`` will read a file by."""
    fit = label_as_in_file(fit, source)
    model = replace(fit._model, layout_flags=list_layout_flags(args))
    return encode_archive(replace(fit, _model=model)._to_save(keeps_rows=True))


def format_printouts(results: Iterable[Printable | None], given_flags: Container[str]) -> list[str]:
    """Return each result's printout in the command's words. A finding is shown only once."""
    shown = set()
    printouts = []
    for result in results:
        if result is None:
            continue
        lines = []
        for part in result._printout():
            if isinstance(part, Diagnostic):
                if (part.code, part.message) in shown:
                    continue
                shown.add((part.code, part.message))
            lines.append(part_as_text(part, given_flags))
        printouts.append("\n".join(filter(None, lines)))
    return printouts


def begin_page(args: Namespace, subject: str) -> tuple[str, dict[str, object]]:
    """Get ready to draw. Returns a page's title, and the settings that only the command knows."""
    _draw_without_screen()
    source = "European stock indices" if args.file is None else args.file.name
    settings: dict[str, object] = {}
    if args.transform not in (None, "none"):
        settings["transform"] = args.transform
    if args.nan_policy not in (None, "raise"):
        settings["missing cells"] = args.nan_policy
    return f"{subject}: {source}", settings


def draw_result(result: Any, path: Path, caption: str = "") -> bytes:
    """Return the picture of a result, in the format that the path's suffix names."""
    _draw_without_screen()
    figure = result.plot().figure
    if caption:
        figure.supxlabel(caption, fontsize=10)
    return render_picture(figure, path.suffix[1:].lower() or "png")


def to_json_value(values: Any) -> Any:
    """Return numbers as Python's own, in nested lists. What JSON has no number for becomes None."""
    array = np.asarray(values)
    return np.ma.masked_invalid(array).tolist() if array.ndim else array.item()


def _pick_for_json(result: object, names: Iterable[str]) -> dict[str, Any]:
    """Return some attributes of a result, by their names."""
    return {name: to_json_value(getattr(result, name)) for name in names}


def _draw_without_screen() -> None:
    """Make matplotlib draw into files alone."""
    import_extra("matplotlib", "cli").use("agg")
