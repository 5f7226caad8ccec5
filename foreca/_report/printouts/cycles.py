"""The printout of `cycles`."""

import numpy as np

from ..._cycles.result import Cycles
from ..._data.times.axis import format_duration
from ..._measures.ranking import rank_series
from ..tables import Part, Table, format_cells
from ..text import format_count, format_list, format_p_value
from .fit import NAME_OF_CHANGES, format_main_carriers

_MAX_LEADS = 3  # series whose lead is given
_MIN_SHARE_FOR_LEAD = 0.25  # of the main series' share; with less, the phase is rough
_MIN_LEAD = 0.04  # of a turn


def describe_cycles(found: Cycles) -> list[Part]:
    """Say whether there are cycles, tabulate them, and name the series that carry them."""
    count = format_count(len(found), "cycle") if len(found) else "No cycle"
    verb = "stand" if len(found) > 1 else "stands"
    parts: list[Part] = [f"{count} {verb} out from red noise, at level {found.alpha:g}."]

    if len(found):
        parts.append(_tabulate_cycles(found))
        if found._levels.labels.count > 1:
            for cycle in np.flatnonzero(found._fundamentals < 0).tolist():
                parts += _describe_carriers(found, cycle)
    else:
        parts.append("The series may still be persistent, and so forecastable.")

    if not found.is_complete:
        parts.append("The search stopped before it came down to the noise, so there may be more.")
    return [*parts, _describe_search(found)]


def _tabulate_cycles(found: Cycles) -> Table:
    """Give each cycle a row."""
    columns = {"period": found._durations}
    if found._spectrum.fs:
        columns["frequency"] = format_cells(found.frequencies, ".4g")
    columns["p-value"] = list(map(format_p_value, found._p_values))

    main_series = found._main_series
    names = found.names
    columns["mostly in"] = [names[series] for series in main_series]
    columns["of its variance"] = format_cells(found._carriers.shares[main_series].diagonal(), ".1%")

    if (found._fundamentals >= 0).any():
        frequencies = found._frequencies
        columns[""] = [
            f"harmonic {frequency / frequencies[k]:.0f} of {found._names[k]}" if k >= 0 else ""
            for frequency, k in zip(frequencies, found._fundamentals, strict=True)
        ]
    return Table(found._names, columns)


def _describe_carriers(found: Cycles, cycle: int) -> list[str]:
    """Name the series that carry a cycle, and say which of them lead or lag the first."""
    names = found.names
    carriers = format_main_carriers(names, found._carriers, cycle)
    if not carriers:
        return [f"{found._names[cycle]} is faint in every series, and shows only in a combination."]

    shares = np.nan_to_num(found._carriers.shares[:, cycle])
    first, *others = rank_series(shares)[:_MAX_LEADS]
    leads = []
    for series in others:
        turns = found._carriers.phases[series, cycle] / (2 * np.pi)
        if shares[series] < _MIN_SHARE_FOR_LEAD * shares[first] or abs(turns) < _MIN_LEAD:
            continue
        if abs(turns) > 0.5 - _MIN_LEAD:
            leads.append(f"{names[series]} is opposite")
        else:
            lead = format_duration(abs(turns) / found._frequencies[cycle], found._step)
            leads.append(f"{names[series]} {'leads' if turns > 0 else 'lags'} by {lead}")

    line = f"{found._names[cycle]} is mostly in {carriers}."
    return [line, f"  Against {names[first]}: {format_list(leads)}."] if leads else [line]


def _describe_search(found: Cycles) -> str:
    """Say what was searched."""
    labels = found._levels.labels
    n_series = labels.count - len(labels.empty)
    series = f"{n_series:,} series"
    if found.rank < n_series:
        series = f"{format_count(found.rank, 'principal component')} of {series}"

    rows = format_count(found._amplitudes.rows.count, "row")
    prepare = found._prepare
    if prepare is not None:
        rows = f"{rows} of {NAME_OF_CHANGES[prepare]}"

    low, high = found._searched
    if found._spectrum.fs:
        searched = f"frequencies of {low * found._rate:.3g} to {high * found._rate:.3g}"
    else:
        shortest, longest = (format_duration(1 / edge, found._step) for edge in (high, low))
        searched = f"periods of {shortest} to {longest}"
    return f"Searched {searched}, in {series} and {rows}."
