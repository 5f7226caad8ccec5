"""Find trials that share rows, such as epochs that were cut from a recording with an overlap."""

from itertools import pairwise

import numpy as np

from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic
from ..._types import Array
from ..panel import Panel

_MAX_COLUMNS = 8  # that are compared
_MIN_ROWS = 12  # in an overlap
_MAX_MATCHES = 5  # of one row, that are followed up
_TOLERANCE = 1e-3  # of a typical value
_HARMLESS_SHARE = 0.02  # of the rows


def check_trials_are_separate(panel: Panel) -> None:
    """Refuse trials that overlap, for a test that takes every row as new evidence."""
    trials = panel.rows.trials
    if len(trials) < 2:
        return
    columns = np.flatnonzero(~panel.labels.is_empty)[:_MAX_COLUMNS]
    # Second differences do not depend on a baseline or a trend that was taken out of each trial.
    curvatures = [np.diff(np.asarray(trial[:, columns], float), 2, axis=0) for trial in trials]
    n_shared = sum(_count_shared_rows(*pair) for pair in pairwise(curvatures))

    share = n_shared / sum(map(len, curvatures))
    if share > _HARMLESS_SHARE:
        message = (
            f"the trials overlap: {share:.0%} of the rows repeat those of the trial before, "
            "so the test would count the same noise several times"
        )
        remedies = ["Cut the trials without an overlap", "Or pass the recording before it is cut"]
        raise Diagnostic(Code.OVERLAPPING_TRIALS, message, remedies).as_error()


def _count_shared_rows(earlier: Array, later: Array) -> int:
    """Return the number of rows with which one trial ends and the next begins."""
    if min(len(earlier), len(later)) < _MIN_ROWS:
        return 0
    tolerance = _TOLERANCE * np.abs(np.nan_to_num(later)).mean(axis=0)

    def agree(first: Array, second: Array) -> Array:
        is_same: Array = ~(np.abs(first - second) > tolerance).any(axis=-1)
        return is_same

    ends = 1 + np.flatnonzero(agree(later[: len(earlier)], earlier[-1]))
    for count in ends[ends >= _MIN_ROWS][::-1][:_MAX_MATCHES].tolist():
        shared = later[:count]
        # Runs of zeros or of gaps agree without being the same rows.
        varies = np.count_nonzero((np.abs(shared) > tolerance).any(axis=1)) >= _MIN_ROWS
        if varies and agree(earlier[-count:], shared).all():
            return int(count)
    return 0
