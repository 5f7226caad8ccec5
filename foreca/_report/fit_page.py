"""What the page of a fit says."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .html import OMEGA, Picture, Points, Section, notes_section, page, settings_section
from .printouts.fit import band_text, cautions_of, main_carriers, trend_caution
from .tables import Printable, Table
from .text import format_list, format_p_value

# The other results, by the names of their classes: a heading, and what the section tells.
_OTHERS = {
    "Significance": ("Is it more than noise?", "The same search was run on scrambled copies."),
    "Holdout": (
        "Does it hold on new rows?",
        "Components from the early rows were tried on the late ones. An R^2 of 1 is a perfect "
        "forecast, and 0 is no better than the mean.",
    ),
    "Bootstrap": ("How sure are the patterns?", "The fit was repeated on resamples of the rows."),
    "Forecast": ("Forecast", ""),
}
_MOST_LIKE = 3


def page_of(
    fit: Any,
    others: Sequence[Printable],
    notes: Sequence[str],
    title: str = "Forecastable components",
    settings: dict[str, object] | None = None,
    worded: Callable[[str], str] = str,
) -> str:
    """`worded` puts a message into the words of whoever asked."""
    from .._plots.meaning import components

    for other in others:
        if type(other).__name__ not in _OTHERS:
            raise TypeError(
                f"a page can add {format_list(list(_OTHERS))}, not {type(other).__name__}"
            )
    model, results = fit._model, {type(other).__name__: other for other in others}
    lead = (
        f"A component is a weighted sum of the {model.labels.count - len(model.labels.empty):,} "
        f"series, chosen from {model.n_obs:,} rows to be as easy to forecast as possible. {OMEGA}"
    )
    findings = [_finding(fit, k, results) for k in range(len(model.names))]
    cautions = [*trend_caution(fit._cycles.trending, model.labels.prepare), *cautions_of(model)]
    sections: list[Section] = [("Findings", [Points(findings), lead, *map(worded, cautions)])]
    if fit._scores.has_rows and findings:
        picture = Picture(lambda: components(fit), "Each component's course, spectrum and series")
        sections.append(("Traces and spectra", [picture]))
    sections += [_series_section(fit), notes_section(notes)]
    sections.append(settings_section((settings or {}) | _settings(fit)))
    return page(title, [*sections, *(section_of(other, worded) for other in others)])


def section_of(result: Any, worded: Callable[[str], str] = str) -> Section:
    heading, meaning = _OTHERS[type(result).__name__]
    parts = [part if isinstance(part, Table) else worded(part) for part in result._report()]
    return heading, [meaning, *parts, Picture(result.plot, heading)]


def _finding(fit: Any, k: int, results: dict[str, Any]) -> str:
    model, cycles, names = fit._model, fit._cycles, fit.names
    name, period = model.names[k], cycles.periods[k]
    if np.isfinite(period):
        what = f"{name} is a cycle of {model.durations(cycles)[k]}."
    elif cycles.spiky is not None and cycles.spiky[k]:
        what = f"{name} is mostly a few spikes."
    elif cycles.trending[k]:
        what = f"{name} is a drift, or a swing too slow for these rows to time."
    else:
        what = f"{name} has no fixed period." if period > 0 else f"{name}'s period is not known."
    if np.isfinite(period) and (main := main_carriers(model, fit._carriers, k)):
        where = f"It is mostly in {main}."
    else:
        correlations = np.nan_to_num(model.correlations[:, k])
        closest = np.argsort(-np.abs(correlations), kind="stable")[:_MOST_LIKE]
        where = f"It is most like {format_list([f'{names[i]} ({correlations[i]:z.2f})' for i in closest])}"
        where += ", by correlation."
    share = (
        f"Its Omega is {model.components.omega[k]:.1f}%, and it holds {model.variance_share[k]:.0%}"
    )
    return f"{what} {where} {share} of the series' variance. {_tested(k, results)}"


def _tested(k: int, results: dict[str, Any]) -> str:
    test, errors = results.get("Significance"), results.get("Bootstrap")
    verdict = "It was not tested against noise."
    if test and k < len(p_values := np.asarray(test.p_values)):
        outcome = "is more" if k < test.n_forecastable else "is no more"
        verdict = (
            f"Tested: it {outcome} forecastable than noise (p-value {format_p_value(p_values[k])})."
        )
    if errors and k < len(stability := np.asarray(errors.stability)):
        verdict += f" Its stability in resamples is {stability[k]:.2f}, where 1 is the most."
    return verdict


def _series_section(fit: Any) -> Section:
    model = fit._model
    shown, names = np.delete(np.arange(model.labels.count), model.labels.empty), fit.names
    columns = {"Omega %": model.omega_orig} | dict(
        zip(model.names, model.correlations.T, strict=True)
    )
    cells = {title: [f"{x:z.2f}" for x in values[shown]] for title, values in columns.items()}
    meaning = "Each one's own Omega, and its correlation with each component."
    return "The series", [meaning, Table([names[i] for i in shown], cells)]


def _settings(fit: Any) -> dict[str, object]:
    model, control = fit._model, fit.spectrum_control
    options = {
        key: x for key, x in vars(control).items() if x and key not in ("method", "band", "kernel")
    }
    return {
        "rows": f"{model.n_obs:,}",
        "prepare": model.labels.prepare,
        "rows left out": f"{fit.n_omitted:,}" if fit.n_omitted else None,
        "cells filled": None
        if model.n_filled is None
        else f"{np.delete(model.n_filled, model.labels.empty).sum():,}",
        "masked series": len(model.labels.empty) or None,
        "rank": f"{fit.rank}{', by cross-validation' * bool(model.rank_curve)}",
        "series weights": None if model.labels.weights is None else "given",
        "spectrum": control.method,
        **options,
        "band": band_text(control, model.time_step)[2:] if control.band else None,
        "kernel": "given" if control.kernel else None,
        "search": fit.algorithm_control.type,
    }
