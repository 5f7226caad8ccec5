"""Faults of the values that would give a confident wrong answer. Each gets a `DataWarning`.

The checks that need the covariance are in `_algebra/dependence.py`.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._kernels import float64
from ..._messages import Cures, Message, Words, about, warn, warn_of_data
from ..._report.text import format_count, format_list
from ..._threads import block_slices
from ..._types import Array
from ..labels import Labels
from ..panel import Panel
from ..rows import Rows, as_floats
from .missing_values import (
    describe_sparse_columns,
    find_missing_codes,
    suggest_dropping_columns,
)
from .times import check_clock_columns, check_orientation, check_times

_NO_EXTREMES = np.array([[np.inf], [np.inf], [-np.inf], [-np.inf]])


def check_series(panel: Panel, *, time_axis: bool = True) -> Panel:
    """The panel after every check, with the columns that vary only by rounding made constant."""
    check_times(panel)
    if panel.lazy or panel.rows.count == 0:
        return panel
    check_clock_columns(panel)
    if time_axis:
        check_orientation(panel, combines_series=False)
    extremes, cures = _extremes(panel.rows), panel.gap_cures if panel.nan_policy == "raise" else ()
    repeats = extremes[::3] == extremes[1:3]
    warn_of_missing_codes(panel.labels, extremes[::3], repeats, partial(_column, panel), cures)
    return flatten_rounding_noise(panel, extremes)


def warn_of_gaps(panel: Panel) -> None:
    if panel.nan_policy == "fill" and (
        sparse := describe_sparse_columns(panel.rows.trials, panel.labels)
    ):
        cure = Words("Leave it out unless that is meant", "Use --exclude unless that is meant")
        warn_of_data(sparse, "The rows between get what the other series suggest", cure)
    if panel.n_omitted and not panel.gaps_are_marked:
        share, count = panel.n_omitted / sum(map(len, panel.rows.trials)), len(panel.rows.pieces)
        cause = (
            f"left out {format_count(panel.n_omitted, 'incomplete row')} ({share:.1%}); the rest form "
            f"{count:,} gap-free stretch{'es' * (count != 1)}"
        )
        costly = suggest_dropping_columns(panel.rows.trials, panel.labels)
        warn(Message(about("nan_policy", f" {cause}", "omit"), costly))


def _extremes(rows: Rows) -> Array:
    """(4, n): the two lowest and the two highest values of each column, in any row."""
    extremes = _NO_EXTREMES.repeat(rows.width, 1)
    for trial in rows.trials:
        for block in block_slices(*trial.shape):
            float64.widen_extremes(as_floats(trial[block]), extremes)
    return extremes


def _column(panel: Panel, column: int) -> Array:
    parts = [trial[:, column] for trial in panel.rows.trials]
    values = as_floats(parts[0] if len(parts) == 1 else np.concatenate(parts))
    return values if panel.nan_policy == "raise" else values[~np.isnan(values)]


def warn_of_missing_codes(
    labels: Labels,
    ends: Array,
    repeats: Array,
    values_of: Callable[[int], Array],
    gap_cures: Cures = (),
) -> None:
    if not (found := list(find_missing_codes(ends, repeats, values_of))):
        return
    columns, values, counts = zip(*found, strict=True)
    codes = list(dict.fromkeys(f"{code:.7g}" for code in values))
    then = gap_cures[0] if gap_cures else Words("", "")
    flags = f"--na-values={','.join(codes)} {then.flags}"
    warn_of_data(
        f"column {labels.cite(*dict.fromkeys(columns))} holds {format_list(codes)} "
        f"({format_count(sum(counts), 'time')}), far from its other values, like a code for a missing "
        "value. Taken as a measurement, it can make noise look forecastable",
        Words(Message("Replace it by NaN", then), f"Pass {flags}"),
    )


def find_rounding_noise(low: Array, high: Array, values_of: Callable[[int], Array]) -> list[int]:
    """The columns that vary only by the rounding of a steady rise, of which they are differences.
    They take a few values, very close together, or a few last bits of that level apart."""

    def is_noise(column: int) -> bool:
        width = high[column] - low[column]
        is_few_bits = math.frexp(width)[0] * 8 % 1 == 0
        is_tiny = width < min(1e-6, 1e-9 * abs(high[column]))
        return bool(is_few_bits or is_tiny) and _sums_to_a_line(values_of(column))

    return list(filter(is_noise, float64.narrow_columns(low, high)))


def _sums_to_a_line(values: Array) -> bool:
    """In a sum of differences the rounding errors cancel, all but the two at its ends."""
    sums, span = np.cumsum(values - values[0]), max(min(len(values) // 4, 64), 1)
    drifts = sums[span:] - sums[:-span]
    is_bounded = np.quantile(np.abs(drifts - np.median(drifts)), 0.9) <= 1.001 * np.ptp(values)
    return bool(is_bounded and len(np.unique(values)) <= min(40, len(values) / 2))


def flatten_rounding_noise(panel: Panel, extremes: Array | None = None) -> Panel:
    """The one step of `check_series` that changes the panel."""
    extremes = _extremes(panel.rows) if extremes is None else extremes
    low, high = extremes[0], extremes[3]
    if not (flat := find_rounding_noise(low, high, partial(_column, panel))):
        return panel
    trials = [np.array(trial, float) for trial in panel.rows.trials]
    for trial in trials:
        trial[:, flat] = np.where(np.isnan(trial[:, flat]), np.nan, (low[flat] + high[flat]) / 2)
    return panel.with_trials(trials)
