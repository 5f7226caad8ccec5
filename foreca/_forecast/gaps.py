"""The gaps of a history. Unlike a fit, a forecast should fill them from the past."""

import math

import numpy as np

from .._data.rows import Rows
from .._measures.autoregression import has_enough_lags, impulse_responses, one_step_errors
from .._preprocess.imputer import Imputer
from .._spectra.autoregressive import burg
from .._types import Array

_ROUNDS = 3
_MOST_GAPPY_ROWS = 2000  # each takes a step in Python, and so many are history enough
_ROWS_TO_TRY = 300


def limit_incomplete_rows(rows: Rows) -> Rows:
    gappy = np.flatnonzero(np.isnan(rows.read()).any(axis=1))
    first = gappy[-_MOST_GAPPY_ROWS] if len(gappy) > _MOST_GAPPY_ROWS else 0
    return rows.between(first, rows.count)


def impute_along_time(rows: Rows, steps: int) -> tuple[Array, Array]:
    """The rows with no gap, and the variance that the gaps at their end add, (steps, n).

    A missing cell gets its series' own forecast, plus the error that the errors of the row's other
    cells suggest. The autoregressions and the fill are estimated from one another, in turn.
    """
    values, ages = rows.read(), rows.ages
    is_gap, from_row = np.isnan(values), Imputer.fit(values)
    x = from_row(values) - from_row.center
    most = min(int(10 * math.log10(len(x))), len(x) // 5)
    is_early, reach = np.logical_and.accumulate(is_gap), 2 * np.abs(x).max(axis=0)
    for _ in range(_ROUNDS):
        slopes = burg(x, most, ages)[0]
        errors = np.where(is_gap, np.nan, one_step_errors(x, slopes, ages, slice(0, len(x))))
        suggested = Imputer.fit(errors := errors[has_enough_lags(ages, len(slopes))])
        # An autoregression holds backwards too, and so reaches the rows before a series begins.
        for way, is_due in ((-1, is_early), (1, is_gap & ~is_early)):
            path, is_unseen, is_due = x[::way], is_gap[::way], is_due[::way]
            for row in np.flatnonzero(is_due.any(axis=1)).tolist():
                order = min(len(slopes), ages[row] if way == 1 else row)
                own = np.einsum("ki,ki->i", slopes[:order], path[row - order : row][::-1])
                error = suggested(np.where(is_unseen[row], np.nan, path[row] - own)[None])[0]
                np.copyto(path[row], (own + error).clip(-reach, reach), where=is_due[row])

    # After its last value, each error of a series is unknown but for what the others suggest.
    n_late = is_gap[::-1].argmin(axis=0)
    tried = errors[-_ROWS_TO_TRY - n_late.max() :]
    misses = tried - suggested(np.where(is_gap[-1], np.nan, tried))
    unknown = np.nansum(misses**2, axis=0) / np.maximum(np.isfinite(misses).sum(axis=0), 1)
    spread = np.square(impulse_responses(slopes, steps + n_late.max())).cumsum(axis=0)
    later = np.take_along_axis(spread, np.arange(steps)[:, None] + n_late, axis=0)
    return x + from_row.center, unknown * (later - spread[:steps])
