"""The printout of `analyze`: the answer, the cycles, the choices and the call, on one screen."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._analyze.result import Analysis
from ..._cycles.result import Cycles
from ..._fit.fit import foreca
from ..._fit.result import ForecaFit
from ..._measures.ranking import rank_series
from ..._types import Array
from ..tables import Part, Table, format_cells
from ..text import escape_controls, format_count, format_list
from .fit import NAME_OF_CHANGES, format_main_carriers, own_cycle_shares

_MAX_LINES = 24  # one is left for the call to wrap into
_WIDTH = 100
_MAX_NAME_LENGTH = 40
_MAX_CYCLES_LISTED = 3
_LINES_FOR_NOTES = 2
_MAX_R2_LISTED = 3
_MIN_SHARE_IN_CYCLE = 0.15  # of a component's variance, for its period to be given
_MAX_WIDTH_OF_LIKENESS = 58
_MIN_ROWS_TO_TELL = 50
_SAME_PERIOD = 0.05  # relative
_ORDER_OF_CHOICES = (
    "prepare", "nan_policy", "band", "rank", "series_weights", "spectrum_control", "n_comp",
)  # fmt: skip


class Spelling(NamedTuple):
    """How to write the options: as Python's keywords, or as the command's flags."""

    option: Callable[[str, Any], str]
    call: Callable[[Analysis], str]
    notes: Callable[[Analysis], tuple[str, ...]]


def spell_keyword(keyword: str, value: Any) -> str:
    """Write a keyword argument. An array or a function stands as a variable of that name."""
    return f"{keyword}={_spell_value(value) or keyword}"


def spell_call(result: Analysis) -> str:
    """Write the call that gives the fit, or for a single series the test."""
    defaults = {name: spec.default for name, spec in inspect.signature(foreca).parameters.items()}
    options = result.options
    arguments = ["data"]
    if "n_comp" in options:
        arguments.append(spell_keyword("n_comp", options.pop("n_comp")))
    for keyword, value in options.items():
        argument = spell_keyword(keyword, value)
        if argument != spell_keyword(keyword, defaults.get(keyword)):
            arguments.append(argument)
    if result.fit is not None:
        return f"foreca.foreca({', '.join(arguments)})"
    test = result.significance
    arguments += [f"alpha={test.alpha:g}", f"n_surrogates={test.noise_omega.shape[1]}"]
    return f"foreca.significance({', '.join(arguments)})"


IN_PYTHON = Spelling(spell_keyword, spell_call, lambda result: result.notes)


def describe_analysis(result: Analysis, spelling: Spelling = IN_PYTHON) -> list[Part]:
    """Return the printout. The table of the components gets the lines that the rest leaves."""
    answer = [state_answer(result), *describe_new_rows(result)]
    rest: list[Part] = [
        *describe_cautions(result),
        "",
        *describe_cycles_found(result),
        *_list_notes(spelling.notes(result)),
        "",
        tabulate_choices(result, spelling),
        f"To repeat the {'test' if result.fit is None else 'fit'}:",
        spelling.call(result),
    ]
    if result.fit is None or not result.n_forecastable:
        return [*answer, *rest]
    n_used = sum(str(part).count("\n") + 1 for part in (*answer, *rest))
    max_rows = max(_MAX_LINES - n_used - 2, 1)  # less an empty line and the titles
    table = tabulate_components(result.fit, min(result.n_forecastable, max_rows))
    return [*answer, "", table, *rest]


def state_answer(result: Analysis) -> str:
    """Say in one sentence what is forecastable."""
    test = result.significance
    labels = test._series.labels if result.fit is None else result.fit._model.labels
    n_series = labels.count - len(labels.empty)
    subject = "the series" if result.fit is None else f"the {n_series:,} series"
    changes = NAME_OF_CHANGES.get(result.options["prepare"])
    if changes:
        subject = f"the {changes} of {subject}"

    count = result.n_forecastable
    if count == 0 and result.cycles:
        return f"Apart from a faint cycle, {subject} cannot be told from white noise."
    if count == 0:
        return f"Nothing here is forecastable: {subject} cannot be told from white noise."
    if result.fit is None:
        omega = float(np.asarray(test.omega)[0])
        verb = "are" if changes else "is"
        return f"{subject.capitalize()} {verb} forecastable, with an Omega of {omega:.1f}%."
    if count == n_series:
        return f"Every combination of {subject} is forecastable."
    combinations = format_count(count, "combination")
    # The test may have run out of components to try, or of principal components to search.
    is_rank_chosen = result.options.get("rank") is not None
    if count == len(test.p_values) and (count < test.rank or is_rank_chosen):
        combinations = f"At least {combinations}"
    return f"{combinations} of {subject} {'is' if count == 1 else 'are'} forecastable."


def describe_new_rows(result: Analysis) -> list[str]:
    """Say how well the components of the early rows did on the late ones."""
    holdout = result.holdout
    if holdout is None or not result.n_forecastable:
        return []
    rows = f"On the last {format_count(holdout.n_test, 'row')}, held out,"
    more = " and so on" if len(holdout.r2) > _MAX_R2_LISTED else ""
    if holdout.omega_noise is None:
        r2 = ", ".join(format_cells(np.asarray(holdout.r2)[:_MAX_R2_LISTED], "z.2f"))
        found = f"one-step forecasts have an R^2 of {r2}{more}"
        best_r2 = np.max(holdout.r2_series)
        rival = f"The best series from the early rows has {best_r2:z.2f}"
    else:
        omegas = ", ".join(
            format_cells(np.asarray(holdout.omega_test)[:_MAX_R2_LISTED] / 100, ".1%")
        )
        found = f"Omega in the band is {omegas}{more}"
        rival = f"White noise reaches {holdout.omega_noise:.1f}%"

    n_holding = int(holdout.holds_up.sum())
    if n_holding == 0:
        verdict = "That is no better than chance, so do not rely on it"
    elif n_holding == len(holdout.r2):
        verdict = "That is better than chance"
    else:
        verdict = f"For {n_holding} of the {len(holdout.r2)}, that is better than chance"
    return [f"{rows} {found}.", f"{verdict}. {rival}."]


def tabulate_components(fit: ForecaFit, count: int) -> Table:
    """Give each of the first components a row: how it behaves, and the series that it is like."""
    model = fit._model
    columns = {
        "Omega": [f"{omega:.1f}%" for omega in model.components.omega[:count]],
        "behaviour": [describe_behaviour(fit, k) for k in range(count)],
        "most like (correlation)": [_name_closest_series(fit, k) for k in range(count)],
    }
    n_fitted = len(model.names)
    corner = f"{count} of {n_fitted}" if count < n_fitted else ""
    return Table(model.names[:count], columns, text_columns=list(columns)[1:], corner=corner)


def describe_cautions(result: Analysis) -> list[str]:
    """Say what is easily misread: no finding on few rows, or the high score of a drift."""
    n_rows = result.significance._series.rows.count
    if not result.n_forecastable and n_rows < _MIN_ROWS_TO_TELL:
        return [f"But {n_rows} rows are too few to tell, unless the pattern is very strong."]
    if result.fit is None:
        return []
    is_drift = result.fit._main_periods.trending[: result.n_forecastable]
    if not is_drift.any():
        return []
    return ["A drift is easy to forecast because it moves slowly. Its steps may still be random."]


def describe_cycles_found(result: Analysis, max_listed: int = _MAX_CYCLES_LISTED) -> list[str]:
    """Give each cycle a line, with the series that carry it. Harmonics go with it."""
    found = result.cycles
    if found is None:
        return []  # a note says why
    if not len(found):
        if not result.n_forecastable:
            return ["There is no cycle."]
        return ["No cycle stands out from slow, random movement (red noise)."]

    by_share = np.argsort(-found._shares[found._main_series].diagonal(), kind="stable")
    fundamentals = [k for k in by_share.tolist() if found._fundamentals[k] < 0]
    if len(fundamentals) > max_listed or not found.is_complete:
        heading = "The main cycles that stand out from slow, random movement (red noise):"
    else:
        count = format_count(len(fundamentals), "cycle")
        verb = "stands" if len(fundamentals) == 1 else "stand"
        heading = f"{count} {verb} out from slow, random movement (red noise):"
    return [heading, *(_describe_cycle(result, found, k) for k in fundamentals[:max_listed])]


def tabulate_choices(result: Analysis, spelling: Spelling) -> Table:
    """Give each choice a row, with its reason."""
    by_keyword = {keyword: (value, reason) for keyword, value, reason in result._choices if reason}
    keywords = [keyword for keyword in _ORDER_OF_CHOICES if keyword in by_keyword]
    options = [spelling.option(keyword, by_keyword[keyword][0]) for keyword in keywords]
    reasons = [by_keyword[keyword][1] for keyword in keywords]
    shown = [textwrap.shorten(option, 40, placeholder=" ...") for option in options]
    return Table(shown, {"why": reasons}, text_columns=["why"], corner="choice")


def describe_behaviour(fit: ForecaFit, k: int) -> str:
    """Say in a word or two what makes a component forecastable."""
    main_periods = fit._main_periods
    if np.isfinite(_clear_periods(fit)[k]):
        period = fit._model.format_periods(main_periods)[k]
        is_recording = fit._model.labels.sensors is not None  # whose rate is in hertz
        return f"period {period} s" if is_recording else f"period {period}"
    if main_periods.spiky is not None and main_periods.spiky[k]:
        return "a few spikes"
    return "a drift" if main_periods.trending[k] else "no fixed period"


def _clear_periods(fit: ForecaFit) -> Array:
    """Return each component's period in rows, or infinity if the cycle is only a trace in it."""
    if not fit._scores.has_rows:  # it was saved without them, so the share is not known
        return fit._main_periods.periods
    is_faint = own_cycle_shares(fit._model, fit._carriers) < _MIN_SHARE_IN_CYCLE
    return np.where(is_faint, np.inf, fit._main_periods.periods)


def _name_closest_series(fit: ForecaFit, k: int) -> str:
    """Name the series that a component is most like, and the next one if there is room."""
    names = _shorten_names(fit.names)
    correlations = np.nan_to_num(fit._model.correlations[:, k])
    named = [f"{names[i]} ({correlations[i]:z.2f})" for i in rank_series(np.abs(correlations))[:2]]
    both = format_list(named)
    return both if len(both) <= _MAX_WIDTH_OF_LIKENESS else named[0]


def _describe_cycle(result: Analysis, found: Cycles, cycle: int) -> str:
    """Say how long a cycle is, which components have it, and which series."""
    line = f"  every {found._durations[cycle]}"
    details = []
    frequency = np.asarray(found.frequencies)[cycle]
    if found._levels.labels.sensors is not None:  # a recording's rate is in hertz
        details.append(f"{frequency:.4g} Hz")
    elif found._spectrum.fs:
        details.append(f"frequency {frequency:.4g}")
    if result.fit is not None:
        periods = _clear_periods(result.fit)[: result.n_forecastable]
        has_it = np.isclose(periods * found._frequencies[cycle], 1, _SAME_PERIOD)
        if has_it.any():
            details.append(format_list([f"ForeC{k + 1}" for k in np.flatnonzero(has_it)], 2))
    if (found._fundamentals == cycle).any():
        details.append("with harmonics")
    if details:
        line += f" ({'; '.join(details)})"

    if result.fit is None:
        return f"{line}, which is {found._shares[0, cycle]:.0%} of the variance"
    names = _shorten_names(found.names)
    for max_named in (3, 2, 1):
        carriers = format_main_carriers(names, found._carriers, cycle, max_named)
        whole_line = f"{line}, in {carriers}" if carriers else f"{line}, faint in every series"
        if len(whole_line) <= _WIDTH:
            break
    return whole_line


def _list_notes(notes: tuple[str, ...]) -> list[str]:
    """Give the notes two lines in all. The result and its page have them in full."""
    texts = [f"{escape_controls(note)}." for note in notes[:_LINES_FOR_NOTES]]
    if len(notes) == 1:
        return textwrap.wrap(
            f"Note: {texts[0]}", _WIDTH, max_lines=_LINES_FOR_NOTES, placeholder=" ..."
        )
    return [
        textwrap.shorten(f"Note {number} of {len(notes)}: {text}", _WIDTH, placeholder=" ...")
        for number, text in enumerate(texts, 1)
    ]


def _shorten_names(names: list[str]) -> list[str]:
    """Cut the middle out of long names. Tags often differ only at one end."""
    half = (_MAX_NAME_LENGTH - 2) // 2
    return [
        name if len(name) <= _MAX_NAME_LENGTH else f"{name[:half]}..{name[-half:]}"
        for name in names
    ]


def _spell_value(value: Any) -> str:
    """Write a value as Python code, or return "" if it has no short form."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return f'"{value}"' if value.isalnum() else repr(value)
    if value is None or isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        items = [(_spell_value(key), _spell_value(item)) for key, item in value.items()]
        text = ", ".join(map(": ".join, items))
        return f"{{{text}}}" if all(code for _, code in items) else ""
    if isinstance(value, tuple | list) and len(value) == 2:  # a band
        ends = list(map(_spell_value, value))
        return f"({', '.join(ends)})" if all(ends) else ""
    return ""
