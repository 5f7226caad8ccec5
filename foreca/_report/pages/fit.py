"""The page of a fit, with a section for each other result of the same data."""

from collections.abc import Container, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ..._analyses.bootstrap import Bootstrap
from ..._analyses.holdout import Holdout
from ..._analyses.significance import Significance
from ..._cycles.result import Cycles
from ..._fit.result import ForecaFit
from ..._forecast.result import Forecast
from ..._measures.ranking import rank_series
from ..._preprocess.weights import SeriesWeights
from ..diagnostics import Diagnostic
from ..printouts.fit import (
    diagnose_fit,
    format_band,
    format_main_carriers,
    own_cycle_shares,
)
from ..tables import Table, format_cells
from ..text import format_list, format_p_value
from .belonging import check_belongs_to_fit
from .cycles import MEANING_OF_CYCLES
from .html import BulletList, Picture, Section, notes_section, render_page, settings_section

OtherResult: TypeAlias = Significance | Cycles | Holdout | Bootstrap | Forecast

FIT_TITLE = "Forecastable components"
MEANING_OF_OMEGA = (
    "Omega measures how easy a series is to forecast: near 0% for pure noise, and about 50% or "
    "more for a steady cycle."
)
# The heading of each other result's section, and the sentence that opens it.
_INTRODUCTIONS = {
    Significance: (
        "Is it more than white noise?",
        "The same search was run on scrambled copies. Anything that changes slowly passes this "
        "test, so it is no evidence of a cycle.",
    ),
    Cycles: ("Is there a cycle?", MEANING_OF_CYCLES),
    Holdout: (
        "Does it hold on new rows?",
        "Components from the early rows were tried on the late ones. An R^2 of 1 is a perfect "
        "forecast, and 0 is no better than the mean.",
    ),
    Bootstrap: ("How sure are the patterns?", "The fit was repeated on resamples of the rows."),
    Forecast: ("Forecast", ""),
}
_MAX_SERIES_NAMED = 3
_MIN_SHARE_OF_CLEAN_CYCLE = 0.8


def render_fit_page(
    fit: ForecaFit,
    others: Sequence[OtherResult],
    notes: Sequence[str],
    title: str = FIT_TITLE,
    settings: Mapping[str, object] | None = None,
    given_flags: Container[str] | None = None,
) -> str:
    """Return the page. The command adds `settings` of its own, and has the advice in its words."""
    from ...plot import components

    other_sections = [result_section(other) for other in others]
    for other in others:
        check_belongs_to_fit(other, fit)
    model = fit._model
    n_series = model.labels.count - len(model.labels.empty)
    explanation = (
        f"A component is a weighted sum of the {n_series:,} series, chosen from {model.n_obs:,} "
        f"rows to be as easy to forecast as possible. {MEANING_OF_OMEGA}"
    )
    findings = [_describe_component(fit, k, others) for k in range(len(model.names))]

    sections = [Section("Findings", [BulletList(findings), explanation, *diagnose_fit(fit)])]
    if fit._scores.has_rows and findings:
        picture = Picture(lambda: components(fit), "Each component's course, spectrum and series")
        sections.append(Section("Traces and spectra", [picture]))
    sections += [
        series_section(fit),
        notes_section(notes),
        settings_section({**(settings or {}), **list_settings(fit)}),
        *other_sections,
    ]
    return render_page(title, sections, given_flags)


def render_page_without_fit(
    others: Sequence[OtherResult],
    notes: Sequence[str],
    title: str,
    settings: Mapping[str, object],
    given_flags: Container[str],
) -> str:
    """Return the command's page for data in which no component passed the test."""
    finding = BulletList(["No combination of the series is more forecastable than white noise."])
    sections = [
        Section("Findings", [finding, MEANING_OF_OMEGA]),
        notes_section(notes),
        settings_section(settings),
        *map(result_section, others),
    ]
    return render_page(title, sections, given_flags)


def result_section(result: OtherResult, gives_advice: bool = True) -> Section:
    """Return the section of another result: its printout, and its picture.

    Unless it `gives_advice`, the findings that point to other functions or options are left out.
    """
    if type(result) not in _INTRODUCTIONS:
        kinds = format_list([kind.__name__ for kind in _INTRODUCTIONS])
        raise TypeError(f"a page can add {kinds}, not {type(result).__name__}")
    heading, introduction = _INTRODUCTIONS[type(result)]
    parts = [
        part for part in result._printout() if gives_advice or not isinstance(part, Diagnostic)
    ]
    return Section(heading, [introduction, *parts, Picture(result.plot, heading)])


def _describe_component(fit: ForecaFit, k: int, others: Sequence[OtherResult]) -> str:
    """Say in a few sentences what a component is, where it is, and how sure that is."""
    model = fit._model
    size = (
        f"Its Omega is {model.components.omega[k]:.1f}%, and it holds "
        f"{model.variance_share[k]:.0%} of the series' variance."
    )
    return " ".join(
        [describe_course(fit, k), describe_location(fit, k), size, _describe_tests(k, others)]
    )


def describe_course(fit: ForecaFit, k: int) -> str:
    """Say whether a component is a cycle, a drift or a few spikes."""
    main_periods = fit._main_periods
    name = fit._model.names[k]
    period = main_periods.periods[k]
    if np.isfinite(period):
        duration = fit._model.format_periods(main_periods)[k]
        share = own_cycle_shares(fit._model, fit._carriers)[k]
        if not share < _MIN_SHARE_OF_CLEAN_CYCLE:  # also if the share is not known
            return f"{name} is a cycle of {duration}."
        if not main_periods.trending[k]:
            return f"{name} has a cycle of {duration}, which is {share:.0%} of its variance."
    if main_periods.spiky is not None and main_periods.spiky[k]:
        return f"{name} is mostly a few spikes."
    if main_periods.trending[k]:
        return f"{name} is a drift, or a swing too slow for these rows to time."
    if np.isnan(period):
        return f"{name}'s period is not known."
    return f"{name} has no fixed period."


def describe_location(fit: ForecaFit, k: int) -> str:
    """Name the series that carry a component's cycle, or else those that it is most like."""
    if np.isfinite(fit._main_periods.periods[k]):
        carriers = format_main_carriers(fit.names, fit._carriers, k)
        if carriers:
            return f"It is mostly in {carriers}."
    names = fit.names
    correlations = np.nan_to_num(fit._model.correlations[:, k])
    closest = rank_series(np.abs(correlations))[:_MAX_SERIES_NAMED]
    named = [f"{names[series]} ({correlations[series]:z.2f})" for series in closest]
    return f"It is most like {format_list(named)}, by correlation."


def _describe_tests(k: int, others: Sequence[OtherResult]) -> str:
    """Say what the test against noise and the bootstrap found of a component, if they were run."""
    verdict = "It was not tested against noise."
    stability = ""
    for result in others:
        if isinstance(result, Significance) and k < len(result.p_values):
            outcome = "is more" if k < result.n_forecastable else "is no more"
            p_value = format_p_value(np.asarray(result.p_values)[k])
            verdict = f"Tested: it {outcome} forecastable than white noise (p-value {p_value})."
        if isinstance(result, Bootstrap) and k < len(result.stability):
            value = np.asarray(result.stability)[k]
            stability = f" Its stability in resamples is {value:.2f}, where 1 is the most."
    return verdict + stability


def series_section(fit: ForecaFit) -> Section:
    """Tabulate every series that is not empty."""
    model = fit._model
    names = fit.names
    shown = np.flatnonzero(~model.labels.is_empty)
    columns = {"Omega %": format_cells(model.omega_orig[shown], "z.2f")}
    for name, correlations in zip(model.names, model.correlations[shown].T, strict=True):
        columns[name] = format_cells(correlations, "z.2f")
    meaning = "Each one's own Omega, and its correlation with each component."
    return Section("The series", [meaning, Table([names[series] for series in shown], columns)])


def list_settings(fit: ForecaFit) -> dict[str, object]:
    """Return the settings that are worth showing, by their names on the page."""
    model = fit._model
    control = fit.spectrum_control
    settings: dict[str, object] = {"rows": f"{model.n_obs:,}"}
    settings["prepare"] = model.preprocessor.differenced
    if fit.n_omitted:
        settings["rows left out"] = f"{fit.n_omitted:,}"
    if model.n_imputed is not None:
        settings["cells filled"] = f"{np.delete(model.n_imputed, model.labels.empty).sum():,}"
    if model.labels.empty:
        settings["masked series"] = len(model.labels.empty)
    settings["rank"] = fit.rank if model.rank_curve is None else f"{fit.rank}, by cross-validation"
    weights = model.preprocessor.find(SeriesWeights)
    if weights is not None:
        settings["series weights"] = "automatic" if weights.is_automatic else "given"

    settings["spectrum"] = control.method
    for name, value in vars(control).items():
        if value and name not in ("method", "band", "kernel"):
            settings[name] = value
    if control.band:
        settings["band"] = ", ".join(format_band(control, model.time_step))
    if control.kernel is not None:
        settings["kernel"] = "given"
    settings["search"] = fit.algorithm_control.type
    return settings
