"""Describe series as a demand planner would: by their kind, and by their relative error.

docs/screening.md gives the rule for each kind. A "sale" is any value above zero.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from .._spectra.autoregressive import burg
from .._types import BoolArray, FloatArray, IntArray
from .autoregression import default_max_order

STEP_KINDS = ("ended", "new")  # whose score comes from a step to zero or from zero
ZERO_KINDS = (*STEP_KINDS, "intermittent")  # which the zeros of a series decide
KINDS = (*ZERO_KINDS, "trend", "cycle", "persistent", "noise")

_MIN_ZERO_RUN = 6  # rows: a shorter run of zeros makes no series ended or new
_MIN_SALES = 3  # for their times to tell anything
_MAX_CHANCE = 0.01  # of so long a run of zeros in a steady series
_LAUNCH_DIVISOR = 10  # a new series begins with zeros in at least a tenth of its rows
# Rows for each sale, above which demand is intermittent (Syntetos, Boylan and Croston, 2005).
_MAX_MEAN_INTERVAL = 1.32
_MAX_HARMONIC = 7
_MIN_CYCLES = 3  # of a timetable
_MAX_ORDER = 16  # of the autoregression behind the relative error


def classify_by_zeros(columns: FloatArray, periods: FloatArray) -> FloatArray:
    """Return the index in KINDS of each series that has one of ZERO_KINDS, and NaN for the rest.

    `columns` is (T, count), and `periods` has their main periods in rows. Only a series with a zero
    and no negative value can have such a kind.
    """
    n_rows = len(columns)
    kind_indexes = np.full(columns.shape[1], np.nan)
    is_sale = columns > 0
    n_sales = is_sale.sum(axis=0)
    candidates = np.flatnonzero((n_sales < n_rows) & (columns.min(axis=0) == 0))
    if len(candidates) == 0:
        return kind_indexes

    is_sale = is_sale[:, candidates]
    n_sales = n_sales[candidates]
    n_leading = is_sale.argmax(axis=0)  # zeros before the first sale
    n_trailing = is_sale[::-1].argmax(axis=0)  # zeros after the last sale
    longest_pause = _longest_pauses(is_sale, n_leading, n_trailing)

    def is_significant(run_length: IntArray, other_run: IntArray, min_length: float) -> BoolArray:
        """Flag the runs of zeros that are too long to be a pause between sales."""
        is_long = (run_length >= min_length) & (run_length > longest_pause)
        # Take the sale at the other end as given. If the series is steady, the other sales fall on
        # the rows beyond it at random, and this is the chance that they all miss the run.
        n_free = n_rows - other_run - 1
        log_chance = _log_arrangements(n_free - run_length, n_sales - 1)
        log_chance -= _log_arrangements(n_free, n_sales - 1)
        is_unlikely = log_chance < np.log(_MAX_CHANCE)
        flags: BoolArray = is_long & is_unlikely & (n_sales >= _MIN_SALES)
        return flags

    is_sparse = n_rows > _MAX_MEAN_INTERVAL * n_sales
    rules = {  # the first that holds decides
        "ended": is_significant(n_trailing, n_leading, _MIN_ZERO_RUN),
        "new": is_significant(n_leading, n_trailing, max(_MIN_ZERO_RUN, n_rows / _LAUNCH_DIVISOR)),
        "intermittent": is_sparse & ~_follows_timetable(is_sale, periods[candidates], is_sparse),
    }
    choices = [KINDS.index(kind) for kind in rules]
    kind_indexes[candidates] = np.select(list(rules.values()), choices, np.nan)
    return kind_indexes


def _log_arrangements(n_rows: IntArray, n_sales: IntArray) -> FloatArray:
    """Return the logarithm of the number of ways to put some sales, in order, on different rows."""
    counts: FloatArray = gammaln(n_rows + 1) - gammaln(n_rows - n_sales + 1)
    return counts


def _follows_timetable(is_sale: BoolArray, periods: FloatArray, is_asked: BoolArray) -> BoolArray:
    """Flag the series whose zeros come with their cycle, as those of a shop that closes at night.

    Such a series is not intermittent on the rows that had a sale one cycle earlier. The main period
    may be a harmonic of the timetable's, so its multiples are tried too.
    """
    flags = np.zeros(len(periods), bool)
    for series in np.flatnonzero(is_asked & np.isfinite(periods)):
        sales = is_sale[:, series]
        lags = np.round(periods[series] * np.arange(1, _MAX_HARMONIC + 1)).astype(int)
        for lag in lags[lags <= len(sales) // _MIN_CYCLES]:
            repeats = sales[lag:][sales[:-lag]]
            is_regular = len(repeats) <= _MAX_MEAN_INTERVAL * repeats.sum()
            flags[series] |= is_regular and repeats.sum() >= _MIN_SALES
    return flags


def _longest_pauses(is_sale: BoolArray, n_leading: IntArray, n_trailing: IntArray) -> IntArray:
    """Return the length of each series' longest run of zeros between two sales."""
    n_rows = len(is_sale)
    rows = np.arange(n_rows)[:, None]
    ends_pause = is_sale | (rows < n_leading)
    rows_since_sale = rows - np.maximum.accumulate(np.where(ends_pause, rows, 0))
    longest: IntArray = np.where(rows < n_rows - n_trailing, rows_since_sale, 0).max(axis=0)
    return longest


def classify_series(
    by_zeros: FloatArray, passes: BoolArray, trending: BoolArray, periods: FloatArray
) -> NDArray[np.str_]:
    """Return the name of each series' kind.

    `by_zeros` is the result of `classify_by_zeros`, which takes precedence. `passes` flags the
    series that the test tells apart from noise.
    """
    kind_indexes = np.select(
        [~np.isnan(by_zeros), ~passes, trending, np.isfinite(periods)],
        [by_zeros, KINDS.index("noise"), KINDS.index("trend"), KINDS.index("cycle")],
        default=KINDS.index("persistent"),
    )
    kinds: NDArray[np.str_] = np.array(KINDS)[kind_indexes.astype(int)]
    return kinds


def relative_errors(columns: FloatArray, positions: IntArray) -> FloatArray:
    """Return each series' expected error one step ahead, divided by its mean.

    `columns` is (T, count), and `positions` counts the rows since a gap. The error is that of
    Burg's autoregression. A series with a negative value gets NaN.
    """
    n_rows = len(columns)
    errors = np.full(columns.shape[1], np.nan)
    non_negative = np.flatnonzero(columns.min(axis=0) >= 0)
    if len(non_negative) == 0:
        return errors

    levels = columns[:, non_negative] / columns[:, non_negative].max(axis=0)
    centred = levels / levels.mean(axis=0) - 1  # in units of the mean
    max_order = min(default_max_order(n_rows), _MAX_ORDER)
    coefficients, unexplained_shares = burg(centred, max_order, positions)
    variances = unexplained_shares * np.square(centred).mean(axis=0)

    # Akaike's final prediction error allows for the fitted mean and coefficients.
    n_fitted = 1 + np.count_nonzero(coefficients, axis=0)
    errors[non_negative] = np.sqrt(variances * (n_rows + n_fitted) / (n_rows - n_fitted))
    return errors
