"""The printouts of the test against noise, of the holdout, and of the choice of a rank."""

import numpy as np

from ..._analyses.holdout import Holdout
from ..._analyses.significance import Significance
from ..._data.labels import numbered_names
from ..._fit.cautions import diagnose_trends
from ..._fit.rank import RankCurve
from ..._measures.periods import MainPeriods, find_component_periods
from ..._options.controls import SpectrumControl
from ..codes import Code
from ..diagnostics import Diagnostic, Remedy
from ..tables import Part, Table, format_cells
from ..text import format_count, format_list, format_p_value
from .fit import format_band

_CLEAR_LEAD = 0.02  # in mean R^2

_ONLY_NOT_WHITE = Diagnostic(
    Code.ONLY_NOT_WHITE,
    "That means only: not white noise. Any persistent series passes",
    [Remedy("foreca.cycles() tests for cycles", "foreca cycles FILE tests for cycles")],
)


def describe_significance(test: Significance) -> list[Part]:
    """Tabulate each tested component against the surrogates, and count those that pass."""
    n_tested, n_surrogates = test.noise_omega.shape
    median, upper = np.quantile(test.noise_omega, [0.5, 1 - test.alpha], axis=1)
    columns = {
        "Omega %": format_cells(test.omega, ".2f"),
        "noise median": format_cells(median, ".2f"),
        f"noise {100 * (1 - test.alpha):g}%": format_cells(upper, ".2f"),
        "p-value": list(map(format_p_value, test.p_values)),
    }

    series = test._series
    control = test._spectrum or SpectrumControl()
    settings = [format_count(n_surrogates, "sign-flip surrogate")]
    if test.rank < len(test.center) or test.rank_curve is not None:
        settings.append(f"rank {test.rank}")
    if test.rank_curve is not None and control.nperseg:
        settings.append(f"nperseg {control.nperseg}")
    settings += format_band(control, series.labels.time_step)
    count = format_count(test.n_forecastable, "forecastable component")
    was_stopped_early = test.n_forecastable == n_tested < test.rank
    if was_stopped_early:
        count = f"At least {count}"

    periods = find_component_periods(
        series, np.asarray(test.center), np.asarray(test.loadings), control
    )
    return [
        Table(numbered_names("ForeC", n_tested), columns),
        f"{count} at level {test.alpha:g} ({', '.join(settings)}).",
        *([_ONLY_NOT_WHITE] if test.n_forecastable else []),
        *_describe_bursts(periods),
        *diagnose_trends(periods.trending, series.differenced is not None),
    ]


def _describe_bursts(periods: MainPeriods) -> list[str]:
    """Name the components that have passed on the strength of a few rows."""
    if periods.spiky is None or not periods.spiky.any():
        return []
    names = format_list([f"ForeC{k + 1}" for k in np.flatnonzero(periods.spiky)])
    return [f"A few rows carry {names}: a burst or some spikes, which may never come again."]


def describe_holdout(holdout: Holdout) -> list[Part]:
    """Tabulate each method's R^2 on the late rows, with a verdict."""
    if holdout.omega_noise is not None:
        return _describe_holdout_in_band(holdout)
    r2_by_method = {
        f"ForeCA, rank {holdout.rank}": holdout.r2,
        "PCA": holdout.r2_pca,
        f"SFA, rank {holdout.rank_sfa}": holdout.r2_sfa,
        "best series": holdout.r2_series,
    }
    columns = {
        method: format_cells([*r2, np.mean(r2)], "z.2f") for method, r2 in r2_by_method.items()
    }
    columns[""] = [*holdout.best_series, ""]
    return [
        f"One-step R^2 on the last {format_count(holdout.n_test, 'row')}, "
        f"after a fit on the first {holdout.n_train:,}",
        Table([*range(1, len(holdout.r2) + 1), "mean"], columns),
        f"{_judge_components(holdout)}\n{_compare_with_rivals(holdout)}",
        *diagnose_trends(np.asarray(holdout._is_trending)),
    ]


def _describe_holdout_in_band(holdout: Holdout) -> list[Part]:
    """Tabulate the Omega that each component keeps on the late rows, with a verdict."""
    columns = {
        "early rows": format_cells(np.asarray(holdout.omega_train), ".2f"),
        "late rows": format_cells(np.asarray(holdout.omega_test), ".2f"),
    }
    return [
        f"Omega % in the band, on the first {format_count(holdout.n_train, 'row')}, which were "
        f"fitted, and on the last {holdout.n_test:,}",
        Table(numbered_names("ForeC", len(holdout.r2)), columns),
        f"On the late rows, white noise stays below {holdout.omega_noise:.2f} in 95% of cases.\n"
        f"{_judge_components(holdout)}",
    ]


def describe_rank_curve(curve: RankCurve) -> list[Part]:
    """Tabulate the R^2 at each rank, and mark the one that was chosen."""
    columns = {
        "R^2": format_cells(curve.r2, ".3f"),
        "standard error": format_cells(curve.standard_error, ".3f"),
        "": ["chosen" if rank == curve.rank else "" for rank in curve.ranks],
    }
    return [Table([f"rank {rank}" for rank in curve.ranks], columns)]


def _judge_components(holdout: Holdout) -> str:
    """Say which components do better on the late rows than luck would."""
    holds_up = holdout.holds_up
    is_in_band = holdout.omega_noise is not None
    if not holds_up.any():
        rival = "white noise" if is_in_band else "its mean"
        return f"No component holds up: on new rows, none clearly beats {rival}."
    if holds_up.all():
        return "Every component holds up on new rows."
    names = np.array(numbered_names("ForeC", len(holds_up)))
    rival = "white noise" if is_in_band else "the mean"
    return (
        f"Holding up on new rows: {format_list(names[holds_up].tolist())}. "
        f"Not clearly better than {rival}: {format_list(names[~holds_up].tolist())}."
    )


def _compare_with_rivals(holdout: Holdout) -> str:
    """Say which of PCA, SFA and the best series ForeCA beats, matches and loses to."""
    rivals = {"PCA": holdout.r2_pca, "SFA": holdout.r2_sfa, "the best series": holdout.r2_series}
    groups: dict[str, list[str]] = {"better than": [], "about as well as": [], "worse than": []}
    own_r2 = float(np.mean(holdout.r2))
    for name, r2 in rivals.items():
        lead = min(own_r2 - np.mean(r2), max(own_r2, 0))  # to fail less than a rival is no lead
        if lead > _CLEAR_LEAD:
            groups["better than"].append(name)
        elif lead >= -_CLEAR_LEAD:
            groups["about as well as"].append(name)
        elif lead < -_CLEAR_LEAD:  # a rival without a score, whose lead is NaN, is in no group
            groups["worse than"].append(name)
    phrases = [f"{outcome} {_join_with_and(names)}" for outcome, names in groups.items() if names]
    return f"ForeCA does {'; '.join(phrases)}."


def _join_with_and(names: list[str]) -> str:
    """Join names as in "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
