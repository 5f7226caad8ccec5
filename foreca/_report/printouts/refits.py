"""The printouts of a bootstrap and of a rolling fit."""

import numpy as np

from ..._analyses.bootstrap import Bootstrap
from ..._analyses.rolling import MIN_SIMILARITY, Rolling
from ..._data.labels import numbered_names
from ..tables import Part, Table, format_cells
from ..text import escape_controls, format_count, format_list
from .fit import format_band

_MIN_STABILITY = 0.9
_MAX_SERIES_SHOWN = 12


def describe_bootstrap(bootstrap: Bootstrap) -> list[Part]:
    """Give each component's stability, and the correlations of the series that are closest."""
    names = bootstrap.fit.names
    strength = np.nan_to_num(np.abs(np.asarray(bootstrap.fit.correlations))).max(axis=1)
    shown = np.sort(np.argsort(-strength, kind="stable")[:_MAX_SERIES_SHOWN])
    columns = {
        component: [cells[series] for series in shown]
        for component, cells in format_correlations_with_errors(bootstrap).items()
    }
    title = "Correlations and their standard errors"
    if len(shown) < len(names):
        title += f": the {len(shown)} closest of {len(names):,} series"
    return [*describe_stability(bootstrap), title, Table([names[k] for k in shown], columns)]


def describe_stability(bootstrap: Bootstrap) -> list[Part]:
    """Tabulate the stability of each component, and name the unstable ones."""
    stability = np.asarray(bootstrap.stability)
    names = numbered_names("ForeC", len(stability))
    columns = {
        "Omega %": format_cells(bootstrap.fit.omega, ".2f"),
        "stability": format_cells(stability, ".2f"),
    }
    parts: list[Part] = [
        f"Bootstrap: {bootstrap.n_resamples:,} resamples, in blocks of "
        f"{bootstrap.block_length:,} rows",
        Table(names, columns),
    ]
    unstable = [names[k] for k in np.flatnonzero(stability < _MIN_STABILITY)]
    if unstable:
        verb = "is" if len(unstable) == 1 else "are"
        parts.append(
            f"{format_list(unstable)} {verb} unstable: noise, or a mixture of sources of like "
            "Omega.\nSuch errors are only rough."
        )
    return parts


def format_correlations_with_errors(bootstrap: Bootstrap) -> dict[str, list[str]]:
    """Return a column for each component, of every series' correlation and its standard error."""
    correlations = np.asarray(bootstrap.fit.correlations)
    errors = np.asarray(bootstrap.correlations_se)
    columns = {}
    for k, name in enumerate(numbered_names("ForeC", correlations.shape[1])):
        pairs = zip(correlations[:, k], errors[:, k], strict=True)
        columns[name] = [f"{value:z.2f} +- {error:.2f}" for value, error in pairs]
    return columns


def describe_rolling(rolling: Rolling) -> list[Part]:
    """Tabulate the range of each component's Omega over the windows, and how often it changed."""
    is_fitted = rolling.ranks > 0
    omega = np.asarray(rolling.omega)[is_fitted]
    n_comp = omega.shape[1]
    control = rolling.spectrum_control
    heading = [
        f"Rolling ForeCA: {format_count(n_comp, 'component')} of {len(rolling.names):,} series",
        f"{format_count(len(is_fitted), 'window')} of {rolling.window:,} rows",
        f"{rolling.step:,} apart",
        f"spectrum {control.method!r}",
        *format_band(control, rolling._time_step),
    ]
    columns = {
        "last Omega %": format_cells(omega[-1], ".2f"),
        "least": format_cells(omega.min(axis=0), ".2f"),
        "median": format_cells(np.median(omega, axis=0), ".2f"),
        "most": format_cells(omega.max(axis=0), ".2f"),
    }

    remarks = []
    if len(omega) > 1:
        similarity = np.asarray(rolling.similarity)
        columns["changes"] = format_cells(np.sum(similarity < MIN_SIMILARITY, axis=0), "d")
        columns["least similarity"] = format_cells(np.nanmin(similarity, axis=0), ".2f")
        columns["at"] = rolling._least_similar_at
        remarks.append(f"A change is a similarity below {MIN_SIMILARITY} with the window before.")
    if not is_fitted.all():
        failed = format_count(int(np.sum(~is_fitted)), "window")
        first_reason = escape_controls(rolling.notes[is_fitted.argmin()])
        remarks.append(f"Without a fit: {failed}. {first_reason}")
    return [", ".join(heading), Table(numbered_names("ForeC", n_comp), columns), *remarks]
