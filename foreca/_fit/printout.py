"""What a fit says about itself."""

import numpy as np

from .._algebra.whitener import REDUCE
from .._measures.cycles import Cycles
from .._messages import Message, Words, counted, listing, printable
from .._report import Table
from .._times.axis import duration_text
from .._types import Array
from .model import Model

_UNTESTED = Words(
    "A search finds some Omega in noise too: foreca.significance() tells what is real",
    "A search finds some Omega in noise too: --components auto tells what is real",
    sets="--components auto",
)
DIFFERENCE = Words("Difference the series first", "Pass --transform diff", sets="--transform")
_FEW_ROWS_PER_SERIES = 20
_TOO_MUCH, _TOO_MUCH_OF_ONE = 1 / 3, 0.5  # shares of the cells that were filled


def describe(model: Model, cycles: Cycles, n_omitted: int) -> list[str | Table]:
    omega, names = model.components.omega, model.labels.names
    closest = np.nan_to_num(np.abs(model.correlations)).argmax(axis=0)
    columns = {
        "Omega %": [f"{x:.2f}" for x in omega],
        "variance": [f"{x:.1%}" for x in model.variance_share],
        "period": [duration_text(period, model.time_step) for period in cycles.periods],
        "most like": [names[i] for i in closest],
        "correlation": [f"{model.correlations[i, k]:z.2f}" for k, i in enumerate(closest)],
    }
    best = int(np.fmax(model.omega_orig, -1).argmax())
    gain = round(float(omega[0] - model.omega_orig[best]), 2)
    lines: list[str | Table] = [
        _heading(model, n_omitted),
        Table(model.names, columns),
        f"ForeC1 is {abs(gain):.2f} points {'below' if gain < 0 else 'above'} the most "
        f"forecastable series, {printable(names[best])} ({model.omega_orig[best]:.2f}%).",
        Message(_UNTESTED, as_lines=True),
    ]
    return [*lines, *trend_caution(cycles.trending), *cautions_of(model)]


def trend_caution(flags: Array) -> list[str]:
    """A line that names the flagged components, or none."""
    names = [f"ForeC{k + 1}" for k in np.flatnonzero(flags)]
    if not names:
        return []
    cause = (
        f"Warning: {listing(names)} {'is' if len(names) == 1 else 'are'} close to a trend or a "
        "random walk,\nwhich scores high even if its steps cannot be forecast"
    )
    return [Message(cause, DIFFERENCE, as_lines=True)]


def _heading(model: Model, n_omitted: int) -> str:
    left_out = f" ({counted(n_omitted, 'incomplete row')} left out)" if n_omitted else ""
    if len(shares := _filled_shares(model)) and shares.any():
        share = f"{shares.mean():.1%}" if shares.mean() >= 5e-4 else "under 0.1%"
        left_out = f" ({share} of the cells filled)"
    rank = ""
    if model.rank_asked is not None or model.whitener.rank < model.labels.count:
        rank = f", rank {model.whitener.rank}{' (cross-validated)' if model.rank_curve else ''}"
    return (
        f"ForeCA: {counted(len(model.names), 'component')} of {model.labels.count:,} series{rank}, "
        f"{counted(model.n_obs, 'row')}, spectrum {model.controls.spectrum.method!r}{left_out}"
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
            f"{listing(names[shares > _TOO_MUCH_OF_ONE].tolist(), 6)},\nso their loadings and "
            "correlations say little of them."
        )
    if shares.sum() > _TOO_MUCH * len(shares):
        cautions.append(
            "Warning: with so much filled, weak components are lost and Omega is rough."
        )
    ratio = model.n_obs / model.whitener.rank
    if model.rank_asked is None and ratio < _FEW_ROWS_PER_SERIES:
        cause = (
            f"Warning: with only {ratio:.1f} rows per series, pure noise gives a high Omega too,\n"
            "and the components may fail on new rows"
        )
        test = Words(
            "foreca.holdout() tells what holds up", "--holdout tells what holds up", "--holdout"
        )
        cautions.append(Message(cause, REDUCE, test, as_lines=True))
    return cautions
