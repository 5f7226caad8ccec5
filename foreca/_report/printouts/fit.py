"""The printouts of a fit and of its summary."""

from collections.abc import Sequence

import numpy as np

from ..._data.labels import numbered_names
from ..._data.times.axis import TimeStep, format_duration
from ..._fit.cautions import diagnose_model, diagnose_trends, imputed_shares
from ..._fit.components import FittedComponents
from ..._fit.model import Model
from ..._fit.summary import Summary
from ..._measures.carriers import Carriers
from ..._measures.periods import MainPeriods
from ..._measures.ranking import rank_series
from ..._options.controls import SpectrumControl
from ..._spectra.units import band_edges
from ..._types import Array, Vector
from ..codes import Code
from ..diagnostics import Diagnostic, Remedy
from ..tables import Part, Table, format_cells
from ..text import escape_controls, format_count, format_list, format_p_value, format_share

NAME_OF_CHANGES = {"diff": "changes", "logdiff": "log changes"}


# The series that are named as carriers of a cycle.
_MAX_CARRIERS = 3
_MIN_CARRIER_SHARE = 0.005  # of a series' variance
_MIN_SHARE_BESIDE_FIRST = 0.1

# Two components are one cycle, a quarter-turn apart, if all three of these hold.
_MAX_PERIOD_DIFFERENCE = 0.05  # relative
_MIN_SHARE_OF_SAME_CYCLE = 0.7  # the other's cycle explains this much of what its own does
_MAX_COSINE_OF_PHASE = 0.4

_NOT_TESTED = Diagnostic(
    Code.NOT_TESTED,
    "",
    [
        Remedy(
            "Noise has some Omega too. foreca.significance() tells what is not white noise,\n"
            "and foreca.cycles() what oscillates beyond mere persistence",
            "Noise has some Omega too. --components auto tells what is not white noise,\n"
            "and foreca cycles FILE what oscillates beyond mere persistence",
            flags="--components auto",
        )
    ],
)


def describe_fit(fit: FittedComponents) -> list[Part]:
    """Describe the components, what they are like, and any reason to doubt them."""
    model = fit._model
    heading = _format_heading(model, fit._row_facts.n_omitted)
    if not model.names:  # ForeCA("auto") found nothing but noise
        return [heading]

    main_periods = fit._main_periods
    carriers = fit._carriers if fit._row_facts.shows_carriers else None
    parts: list[Part] = [heading, _tabulate_components(model, main_periods, carriers)]
    if carriers is not None:
        parts += _describe_cycles(model, main_periods, carriers)
    if main_periods.spiky is not None:
        for k in np.flatnonzero(main_periods.spiky):
            parts.append(f"{model.names[k]} is mostly a few spikes, and is given no cycle.")
    parts += [_compare_with_best_series(model), _NOT_TESTED]
    return [*parts, *diagnose_fit(fit)]


def diagnose_fit(fit: FittedComponents) -> list[Diagnostic]:
    """Return the cautions that close a fit's printout, and stand among its page's findings."""
    model = fit._model
    is_differenced = model.preprocessor.differenced is not None
    return [*diagnose_trends(fit._main_periods.trending, is_differenced), *diagnose_model(model)]


def describe_summary(summary: Summary) -> list[Part]:
    """Tabulate the components and the series, with the verdict of the Ljung-Box test."""
    p_values = np.asarray(summary.p_value)
    names = numbered_names("ForeC", len(p_values))
    verdict = (
        f"ForeCs that look like white noise: {np.sum(p_values >= summary.alpha)} of "
        f"{len(p_values)} (Ljung-Box test, lag {summary.lag}, level {summary.alpha:g}).\n"
        "That test knows nothing of the search, so the ForeCs' p-values are too small."
    )
    return [
        _tabulate_tests(names, summary.omega, summary.p_value),
        "",
        _tabulate_tests(summary._series_names, summary.omega_orig, summary.p_value_orig),
        "",
        verdict,
        *summary._cautions,
    ]


def format_main_carriers(
    names: Sequence[str], carriers: Carriers, component: int, max_named: int = _MAX_CARRIERS
) -> str:
    """Name the series that carry a component's cycle, with their shares; or "" if none does."""
    shares = np.nan_to_num(carriers.shares[: len(names), component])
    first, *others = rank_series(shares)[:max_named]
    if shares[first] < _MIN_CARRIER_SHARE:
        return ""
    threshold = max(_MIN_SHARE_BESIDE_FIRST * shares[first], _MIN_CARRIER_SHARE)
    named = [f"{names[first]} ({shares[first]:.0%} of its variance)"]
    named += [
        f"{names[other]} ({shares[other]:.0%})" for other in others if shares[other] > threshold
    ]
    return format_list(named)


def own_cycle_shares(model: Model, carriers: Carriers) -> Array:
    """Return the share of each component's variance that is its cycle, or NaN if it has none."""
    return carriers.shares[model.labels.count :].diagonal()


def format_band(control: SpectrumControl, step: TimeStep | None) -> list[str]:
    """Return a phrase each for the band and the sampling rate, as far as there are any.

    The band is in periods where the rows have times and there is no `fs`.
    """
    fs = control.fs
    if not control.band:
        return [f"fs {fs:g}"] if fs else []
    low, high = band_edges(control)
    if fs:
        return [f"band {low * fs:g} to {high * fs:g}", f"fs {fs:g}"]
    if step is None:
        return [f"band {low:g} to {high:g} per row"]
    longest = f"to {format_duration(1 / low, step)}" if low else "and up"
    return [f"periods of {format_duration(1 / high, step)} {longest}"]


def _format_heading(model: Model, n_omitted: int) -> str:
    """Say in one line what was fitted, and how."""
    labels = model.labels
    n_series = labels.count
    if labels.grid is not None:  # the cells of a mask are no series
        n_series -= len(labels.empty)
    phrases = [f"ForeCA: {format_count(len(model.names), 'component')} of {n_series:,} series"]

    rank = model.whitener.rank
    if model.rank_curve is not None:
        phrases.append(f"rank {rank} (cross-validated)")
    elif model.preprocessor.whitening.rank is not None or rank < n_series:
        phrases.append(f"rank {rank}")

    rows = format_count(model.n_obs, "row")
    differenced = model.preprocessor.differenced
    phrases.append(rows if differenced is None else f"{rows} of {NAME_OF_CHANGES[differenced]}")
    phrases.append(f"spectrum {model.controls.spectrum.method!r}")
    if model.rank_curve is not None and model.controls.spectrum.nperseg:
        phrases.append(f"nperseg {model.controls.spectrum.nperseg}")  # chosen along with the rank
    heading = ", ".join([*phrases, *format_band(model.controls.spectrum, model.time_step)])

    shares = imputed_shares(model)
    if shares.any():
        return f"{heading} ({format_share(shares.mean())} of the cells filled)"
    if n_omitted:
        return f"{heading} ({format_count(n_omitted, 'incomplete row')} left out)"
    return heading


def _tabulate_components(
    model: Model, main_periods: MainPeriods, carriers: Carriers | None
) -> Table:
    """Give each component a row, with its Omega, its period and the series that it is most like."""
    columns = {
        "Omega %": format_cells(model.components.omega, ".2f"),
        "variance": format_cells(model.variance_share, ".1%"),
        "period": model.format_periods(main_periods),
    }
    fs = model.controls.spectrum.fs
    if fs:
        columns["frequency"] = [
            f"{fs / period:.4g}" if np.isfinite(period) else "" for period in main_periods.periods
        ]
    if carriers is not None:
        shares = own_cycle_shares(model, carriers)
        columns["in cycle"] = [f"{share:.0%}" if np.isfinite(share) else "" for share in shares]

    names = model.labels.names
    closest = rank_series(np.abs(model.correlations))[0]
    columns["most like"] = [names[series] for series in closest]
    columns["correlation"] = format_cells(model.correlations[closest].diagonal(), "z.2f")
    return Table(model.names, columns)


def _describe_cycles(model: Model, main_periods: MainPeriods, carriers: Carriers) -> list[str]:
    """Give each cycle a line. Of two components that are one cycle, the second only says so."""
    names = model.names
    periods = main_periods.periods
    n_series = model.labels.count
    shares = carriers.shares[n_series:]  # of the components in one another's cycles
    phases = carriers.phases[n_series:]

    lines = []
    for k in np.flatnonzero(np.isfinite(shares.diagonal())).tolist():
        is_partner = np.isclose(periods[:k], periods[k], rtol=_MAX_PERIOD_DIFFERENCE)
        is_partner &= shares[k, :k] > _MIN_SHARE_OF_SAME_CYCLE * shares[k, k]
        is_partner &= np.abs(np.cos(phases[k, :k])) < _MAX_COSINE_OF_PHASE
        if is_partner.any():
            partner = names[is_partner.argmax()]
            lines.append(f"{partner} and {names[k]} are one cycle, a quarter-turn apart.")
            continue
        main_carriers = format_main_carriers(model.labels.names, carriers, k)
        if main_carriers:
            lines.append(f"{names[k]}'s cycle is mostly in {main_carriers}.")
    return lines


def _compare_with_best_series(model: Model) -> str:
    """Say how much the first component gains over the most forecastable single series."""
    best = int(rank_series(model.omega_orig)[0])
    name = escape_controls(model.labels.names[best])
    gain = round(float(model.components.omega[0] - model.omega_orig[best]), 2)
    side = "below" if gain < 0 else "above"
    return (
        f"ForeC1 is {abs(gain):.2f} points {side} the most forecastable series, "
        f"{name} ({model.omega_orig[best]:.2f}%)."
    )


def _tabulate_tests(names: list[str], omega: Vector, p_values: Vector) -> Table:
    """Tabulate Omega and a p-value for each of some series."""
    columns = {
        "Omega %": format_cells(omega, ".2f"),
        "p-value": list(map(format_p_value, p_values)),
    }
    return Table(names, columns)
