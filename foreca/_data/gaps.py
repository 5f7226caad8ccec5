"""Find the missing values in the data, and refuse them where they are not allowed.

Imputing them is a step of the preprocessing: see _preprocess/imputation.py.
"""

from collections.abc import Sequence

import numpy as np

from .._kernels import float64
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy
from .._report.remedies import OMIT_GAPS
from .._threads import block_slices
from .._types import Array
from .checks.gap_advice import suggest_dropping_columns
from .labels import Labels
from .rows import find_runs, merge_runs

_BEWARE_OF_DROPNA = Remedy(
    "dropna() is safe only for columns, or at either end: elsewhere it joins rows", command=""
)


def find_complete_runs(
    values: Array,
    offset: int,
    labels: Labels,
    remedies: Sequence[Remedy] | None = (OMIT_GAPS,),
    trial: int = 0,
) -> list[tuple[int, int]]:
    """Return the (start, stop) of each run of complete rows, where the first row is `offset`.

    Infinity is always refused. NaN is refused too, with these `remedies`, unless they are None.
    """
    runs = []
    for rows in block_slices(*values.shape):
        block = np.ma.filled(values[rows], np.nan)
        first = offset + rows.start
        if _are_finite(block):
            runs.append((first, first + len(block)))
            continue

        is_finite = np.isfinite(block)
        is_refused = np.isinf(block) if remedies is None else ~is_finite
        if is_refused.any():
            row, column = map(int, np.argwhere(is_refused)[0])
            place = (
                f"{labels.format_row(trial, first + row)}, column {labels.format_columns(column)}"
            )
            if remedies is None or np.isinf(block[row, column]):
                message = f"infinity at {place}: replace it, or drop that row"
                raise Diagnostic(Code.INFINITE_VALUE, message).as_error()
            advice = [*remedies, suggest_dropping_columns([values], labels), _BEWARE_OF_DROPNA]
            message = f"NaN (a missing value) at {place}"
            raise Diagnostic(Code.MISSING_VALUES, message, advice).as_error()
        runs += find_runs(np.logical_and.reduce(is_finite, axis=1), first)
    return merge_runs(runs)


def _are_finite(block: Array) -> bool:
    """Tell whether a block holds neither NaN nor infinity."""
    if block.dtype == float and block.flags.carray:
        return float64.are_finite(block.ravel())
    return bool(np.isfinite(block).all())


def find_empty_series(trials: Sequence[Array]) -> tuple[int, ...]:
    """Return the columns that have no value in any trial. Refuses data in which all are so."""
    is_empty = np.all([np.asarray(np.isnan(trial).all(axis=0)) for trial in trials], axis=0)
    if is_empty.all():
        raise ValueError("every value is missing")
    return tuple(np.flatnonzero(is_empty).tolist())
