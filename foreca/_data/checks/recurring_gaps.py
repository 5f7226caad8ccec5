"""Find gaps that recur at even steps, such as empty weekends.

Whatever fills such gaps is wrong at even steps too, and so looks like a cycle.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic
from ..._types import BoolArray
from ..panel import Panel

_MIN_GAPS = 5  # separate ones, in a series
_MIN_CORRELATION = 0.6  # of the gaps with themselves, one step on
_MAX_PATTERNS = 200  # that are examined


class RecurringGaps(NamedTuple):
    """Some series whose gaps recur."""

    step: int  # in rows
    columns: list[int]
    are_whole_rows: bool  # whether all the series have them

    def diagnose(self, panel: Panel, effect: str) -> Diagnostic:
        """Say where the gaps are, what `effect` they have, and how to be rid of them."""
        if self.are_whole_rows:
            subject = "the gaps"
            remedy = "Delete the empty rows, so that only the times with values count"
        else:
            subject = f"the gaps in column {panel.labels.format_columns(*self.columns)}"
            remedy = "Leave those series out, or keep only the rows that they have"
        message = f"{subject} recur every {self.step} rows, {effect}"
        return Diagnostic(Code.RECURRING_GAPS, message, [remedy])


def find_recurring_gaps(panel: Panel) -> RecurringGaps | None:
    """Return the series whose missing values recur at even steps, if there are any."""
    if panel.nan_policy == "raise" or panel.lazy:
        return None
    is_missing = np.concatenate([np.isnan(trial) for trial in panel.rows.trials])
    n_gaps = np.count_nonzero(is_missing[1:] & ~is_missing[:-1], axis=0)

    patterns: dict[bytes, list[int]] = {}
    for column in np.flatnonzero(n_gaps >= _MIN_GAPS).tolist():
        patterns.setdefault(np.packbits(is_missing[:, column]).tobytes(), []).append(column)

    steps, columns = [], []
    for members in list(patterns.values())[:_MAX_PATTERNS]:
        step = _find_step(is_missing[:, members[0]])
        if step:
            steps.append(step)
            columns += members
    if not steps:
        return None

    # Series may have gaps of their own besides those of whole rows.
    is_empty_row = is_missing.all(axis=1)
    are_whole_rows = not any(
        _find_step(is_missing[:, k] & ~is_empty_row) for k in columns[:_MAX_PATTERNS]
    )
    return RecurringGaps(min(steps), sorted(columns), are_whole_rows)


def _find_step(is_missing: BoolArray) -> int:
    """Return the number of rows after which the gaps of one series recur, or 0 if they do not."""
    if np.count_nonzero(is_missing[1:] & ~is_missing[:-1]) < _MIN_GAPS:
        return 0
    n_rows = len(is_missing)
    power = np.abs(fft.rfft(is_missing - is_missing.mean(), 2 * n_rows)) ** 2
    products = fft.irfft(power)[: n_rows // (_MIN_GAPS - 1)]
    correlations = products / products[0]

    # A long gap is correlated with itself at short lags, so only a rise after a fall counts.
    has_fallen = np.minimum.accumulate(correlations) < 0
    recurrences = np.where(has_fallen, correlations, 0)
    if recurrences.max() < _MIN_CORRELATION:
        return 0
    return int(np.argmax(recurrences >= 0.95 * recurrences.max()))
