"""What a fit says about itself."""

import numpy as np

from ..._data.times.axis import TimeStep, format_duration
from ..._fit.model import Model
from ..._measures.carriers import Carriers
from ..._measures.periods import MainPeriods
from ..._messages import Message, Words
from ..._options.controls import SpectrumControl
from ..._preprocess.differencing import NAMES
from ..._preprocess.whitener import REDUCE
from ..._spectra.units import band_edges, band_share
from ..._types import Array
from ..tables import Table
from ..text import escape_controls, format_count, format_list

_UNTESTED = Words(
    "A search finds some Omega in noise too: foreca.significance() tells what is real",
    "A search finds some Omega in noise too: --components auto tells what is real",
    flags="--components auto",
)
DIFFERENCE = Words(
    "Pass prepare='diff' if these are levels", "Pass --transform diff", flags="--transform"
)
_FEW_ROWS_PER_SERIES = 20
_MOST_CARRIERS, _LEAST_SHARE = 3, 0.005
_SAME_PERIOD, _SAME_CYCLE, _QUARTER_TURN = 0.05, 0.7, 0.4  # a ratio, a share, and a cosine
_TOO_MUCH, _TOO_MUCH_OF_ONE = 1 / 3, 0.5  # shares of the cells that were filled


def describe(
    model: Model, cycles: MainPeriods, carriers: Carriers | None, n_omitted: int
) -> list[str | Table]:
    omega, names = model.components.omega, model.labels.names
    if not len(omega):  # ForeCA("auto") found nothing but noise
        return [_heading(model, n_omitted)]
    closest = np.nan_to_num(np.abs(model.correlations)).argmax(axis=0)
    columns = {
        "Omega %": [f"{x:.2f}" for x in omega],
        "variance": [f"{x:.1%}" for x in model.variance_share],
        "period": model.durations(cycles),
    }
    if fs := model.controls.spectrum.fs:
        columns["frequency"] = [f"{fs / x:.4g}" if np.isfinite(x) else "" for x in cycles.periods]
    columns |= {
        "most like": [names[i] for i in closest],
        "correlation": [f"{model.correlations[i, k]:z.2f}" for k, i in enumerate(closest)],
    }
    best = int(np.fmax(model.omega_orig, -1).argmax())
    gain = round(float(omega[0] - model.omega_orig[best]), 2)
    lines: list[str | Table] = [
        _heading(model, n_omitted),
        Table(model.names, columns),
        *(_carrier_lines(model, cycles, carriers) if carriers else []),
        *_spike_lines(model, cycles),
        f"ForeC1 is {abs(gain):.2f} points {'below' if gain < 0 else 'above'} the most "
        f"forecastable series, {escape_controls(names[best])} ({model.omega_orig[best]:.2f}%).",
        Message(_UNTESTED, as_lines=True),
    ]
    return [*lines, *trend_caution(cycles.trending, model.labels.prepare), *cautions_of(model)]


def _carrier_lines(model: Model, cycles: MainPeriods, carriers: Carriers) -> list[str]:
    """One for each cycle. Of two components that are one cycle, the second only says so."""
    count, lines = model.labels.count, []
    own = carriers.shares[count:]
    for k in np.flatnonzero(np.isfinite(own.diagonal())):
        is_twin = np.isclose(cycles.periods[:k], cycles.periods[k], _SAME_PERIOD)
        is_twin &= own[k, :k] > _SAME_CYCLE * own[k, k]
        is_twin &= np.abs(np.cos(carriers.phases[count + k, :k])) < _QUARTER_TURN
        if is_twin.any():
            pair = f"{model.names[is_twin.argmax()]} and {model.names[k]}"
            lines.append(f"{pair} are one cycle, a quarter-turn apart.")
            continue
        if main := main_carriers(model, carriers, int(k)):
            lines.append(f"{model.names[k]}'s cycle is mostly in {main}.")
    return lines


def main_carriers(model: Model, carriers: Carriers, k: int) -> str:
    """Those of component k, in order, with their shares; or "" if no series has any to speak of."""
    shares, names = np.nan_to_num(carriers.shares[: model.labels.count, k]), model.labels.names
    first, *others = np.argsort(-shares, kind="stable")[:_MOST_CARRIERS]
    if shares[first] < _LEAST_SHARE:
        return ""
    others = [i for i in others if shares[i] > max(shares[first] / 10, _LEAST_SHARE)]
    main = [f"{names[first]} ({shares[first]:.0%} of its variance)"]
    return format_list([*main, *(f"{names[i]} ({shares[i]:.0%})" for i in others)])


def _spike_lines(model: Model, cycles: MainPeriods) -> list[str]:
    spiky = [] if cycles.spiky is None else np.flatnonzero(cycles.spiky).tolist()
    return [f"{model.names[k]} is mostly a few spikes, and is given no cycle." for k in spiky]


def band_text(control: SpectrumControl, step: TimeStep | None) -> str:
    """With its comma. It is in periods where the rows have times and there is no `fs`."""
    fs, (low, high) = control.fs, band_edges(control)
    if control.band and step and not fs:
        longest = f"to {format_duration(1 / low, step)}" if low else "and up"
        return f", periods of {format_duration(1 / high, step)} {longest}"
    band = f", band {low * (fs or 1):g} to {high * (fs or 1):g}" if control.band else ""
    return band + (f", fs {fs:g}" if fs else " per row" * bool(band))


def trend_caution(flags: Array, prepare: str | None = None) -> list[str]:
    """A line that names the flagged components, or none."""
    names = [f"ForeC{k + 1}" for k in np.flatnonzero(flags)]
    if not names:
        return []
    cause = (
        f"Warning: {format_list(names)} {'is' if len(names) == 1 else 'are'} close to a trend or a "
        "random walk,\nwhich scores high even if its steps cannot be forecast"
    )
    return [Message(cause, "" if prepare else DIFFERENCE, as_lines=True)]


def _heading(model: Model, n_omitted: int) -> str:
    left_out = f" ({format_count(n_omitted, 'incomplete row')} left out)" if n_omitted else ""
    if (shares := _filled_shares(model)).any():
        share = f"{shares.mean():.1%}" if shares.mean() >= 5e-4 else "under 0.1%"
        left_out = f" ({share} of the cells filled)"
    rank, count = "", model.labels.count - (len(model.labels.empty) if model.labels.grid else 0)
    if model.rank_asked is not None or model.whitener.rank < count:
        rank = f", rank {model.whitener.rank}{' (cross-validated)' if model.rank_curve else ''}"
    changes = f" of {NAMES[model.labels.prepare]}" if model.labels.prepare else ""
    return (
        f"ForeCA: {format_count(len(model.names), 'component')} of {count:,} series{rank}, "
        f"{format_count(model.n_obs, 'row')}{changes}, spectrum {model.controls.spectrum.method!r}"
        f"{band_text(model.controls.spectrum, model.time_step)}{left_out}"
    )


def _filled_shares(model: Model) -> Array:
    if model.n_filled is None:
        return np.empty(0)
    return np.delete(model.n_filled, model.labels.empty) / model.n_obs


def cautions_of(model: Model) -> list[str]:
    cautions = []
    if not model.components.converged.all():
        cautions.append("Warning: the search did not converge. Raise max_iter.")
    if (shares := _filled_shares(model)).max(initial=0) > _TOO_MUCH_OF_ONE:
        names = np.delete(np.array(model.labels.names, object), model.labels.empty)
        cautions.append(
            f"Warning: over {_TOO_MUCH_OF_ONE:.0%} of the cells were filled in "
            f"{format_list(names[shares > _TOO_MUCH_OF_ONE].tolist(), 6)},\nso their loadings and "
            "correlations say little of them."
        )
    if shares.sum() > _TOO_MUCH * len(shares):
        cautions.append(
            "Warning: with so much filled, weak components are lost and Omega is rough."
        )
    control = model.controls.spectrum
    ratio = model.n_obs * band_share(control) / model.whitener.rank
    if model.rank_asked is None and ratio < _FEW_ROWS_PER_SERIES:
        rows = "rows' worth of the band" if control.band else "rows"
        cause = (
            f"Warning: with only {ratio:.1f} {rows} per series, pure noise gives a high Omega "
            "too,\nand the components may fail on new rows"
        )
        test = Words(
            "foreca.holdout() tells what holds up", "--holdout tells what holds up", "--holdout"
        )
        cautions.append(Message(cause, REDUCE, "" if control.band else test, as_lines=True))
    return cautions
