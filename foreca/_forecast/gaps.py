"""Impute the missing values of a history before it is forecast.

A fit imputes each value from its own row alone. A forecast should also use the rows before it.
"""

import numpy as np

from .._data.rows import Rows
from .._measures.autoregression import (
    default_max_order,
    has_enough_lags,
    impulse_responses,
    one_step_errors,
)
from .._preprocess.imputer import Imputer
from .._spectra.autoregressive import burg
from .._types import BoolArray, FloatArray, IntArray
from .persistence import measure_persistence

_N_ROUNDS = 3  # of estimating the autoregressions and the missing values from one another
_MAX_INCOMPLETE_ROWS = 2000  # each takes a step in Python, and so many are history enough
_MAX_OVERSHOOT = 2  # an imputed value is at most so many times a series' largest deviation
_PERSISTENCE_OF_WALK = 0.85  # from which a series is taken wholly for a random walk
_N_TEST_ROWS = 300  # on which the imputation of the last row's gaps is tested


def limit_incomplete_rows(rows: Rows, is_empty: BoolArray) -> Rows:
    """Drop the start of a history if it has more incomplete rows than are worth imputing."""
    incomplete_rows = np.flatnonzero((np.isnan(rows.read()) & ~is_empty).any(axis=1))
    first = 0
    if len(incomplete_rows) > _MAX_INCOMPLETE_ROWS:
        first = incomplete_rows[-_MAX_INCOMPLETE_ROWS]
    return rows.between(first, rows.count)


def impute_along_time(rows: Rows, steps: int) -> tuple[FloatArray, FloatArray]:
    """Return the rows with every gap imputed, and the variance that this adds to a forecast.

    The variance is (steps, n), and comes from the gaps at the end of the history.

    A missing cell gets its series' own forecast, plus the error that the errors of the row's other
    cells suggest. The autoregressions and the missing values are estimated from one another in
    turn, starting from an imputation within each row.
    """
    wandering = np.minimum(measure_persistence(rows) / _PERSISTENCE_OF_WALK, 1)
    drifts = wandering * _find_drifts(rows)
    values = rows.read() - drifts
    positions = rows.positions
    is_gap = np.isnan(values)
    is_leading = np.logical_and.accumulate(is_gap)  # before the series' first value

    row_imputer = Imputer.fit(values)
    centred = row_imputer(values) - row_imputer.center
    bounds = _MAX_OVERSHOOT * np.abs(centred).max(axis=0)
    n_rows = len(centred)
    max_order = default_max_order(n_rows)

    for _ in range(_N_ROUNDS):
        coefficients, _ = burg(centred, max_order, positions)
        errors = one_step_errors(centred, coefficients, positions, slice(0, n_rows))
        errors[is_gap] = np.nan
        errors = errors[has_enough_lags(positions, len(coefficients))]
        error_imputer = Imputer.fit(errors)

        # An autoregression holds backwards too, and so reaches the rows before a series begins.
        _impute_in_order(
            centred[::-1],
            is_gap[::-1],
            is_target=is_leading[::-1],
            positions=Rows.from_stretches(centred, rows.lengths[::-1]).positions,
            coefficients=coefficients,
            error_imputer=error_imputer,
            bounds=bounds,
        )
        _impute_in_order(
            centred,
            is_gap,
            is_target=is_gap & ~is_leading,
            positions=positions,
            coefficients=coefficients,
            error_imputer=error_imputer,
            bounds=bounds,
        )

    variances = _trailing_gap_variances(
        is_gap, errors, error_imputer, coefficients, wandering, steps
    )
    return centred + row_imputer.center + drifts, variances


def _find_drifts(rows: Rows) -> FloatArray:
    """Return each series' drift at each row. Without it, a gap would be filled towards the mean.

    It is the slope from the first value to the last.
    """
    values = rows.read()
    if len(rows.pieces) > 1:
        return np.zeros(rows.width)
    is_observed = ~np.isnan(values)
    first = is_observed.argmax(axis=0)
    last = len(values) - 1 - is_observed[::-1].argmax(axis=0)
    columns = np.arange(rows.width)
    slopes = (values[last, columns] - values[first, columns]) / np.maximum(last - first, 1)
    drifts: FloatArray = np.outer(np.arange(len(values)), slopes)
    return drifts


def _impute_in_order(
    centred: FloatArray,
    is_gap: BoolArray,
    *,
    is_target: BoolArray,
    positions: IntArray,
    coefficients: FloatArray,
    error_imputer: Imputer,
    bounds: FloatArray,
) -> None:
    """Overwrite the cells of `centred` that `is_target` flags, from the first row to the last.

    `is_gap` flags all the cells that were not observed. A row's forecast uses at most as many rows
    before it as its age. No value is written further from zero than its series' bound.
    """
    for row in np.flatnonzero(is_target.any(axis=1)).tolist():
        order = min(len(coefficients), positions[row])
        lagged = centred[row - order : row][::-1]
        forecast = np.einsum("ki,ki->i", coefficients[:order], lagged)
        observed_errors = np.where(is_gap[row], np.nan, centred[row] - forecast)
        errors = error_imputer(observed_errors[np.newaxis])[0]
        np.copyto(centred[row], (forecast + errors).clip(-bounds, bounds), where=is_target[row])


def _trailing_gap_variances(
    is_gap: BoolArray,
    errors: FloatArray,
    error_imputer: Imputer,
    coefficients: FloatArray,
    wandering: FloatArray,
    steps: int,
) -> FloatArray:
    """Return the variance that the gaps at the end of each series add to its forecast, (steps, n).

    After a series' last value, each of its one-step errors is unknown but for what the other series
    suggest. The variance of the unknown part is measured on recent `errors`, by hiding the series
    that the last row lacks and imputing them.
    """
    n_trailing = is_gap[::-1].argmin(axis=0)
    max_trailing = n_trailing.max()
    test_errors = errors[-_N_TEST_ROWS - max_trailing :]
    misses = test_errors - error_imputer(np.where(is_gap[-1], np.nan, test_errors))
    n_misses = np.maximum(np.isfinite(misses).sum(axis=0), 1)
    shock_variances = np.nansum(misses**2, axis=0) / n_misses

    # At horizon h, counted from 0, the unknown errors lie h + 1 to h + n_trailing steps back. Each
    # adds its variance times its squared impulse response.
    # A fitted response always dies away, but in a series that wanders it stays.
    responses = impulse_responses(coefficients, steps + max_trailing)
    lasting = responses[np.minimum(np.arange(len(responses)), len(coefficients))]
    cumulative = np.square(wandering * lasting + (1 - wandering) * responses).cumsum(axis=0)
    with_gap = np.take_along_axis(cumulative, np.arange(steps)[:, None] + n_trailing, axis=0)
    variances: FloatArray = shock_variances * (with_gap - cumulative[:steps])
    return variances
