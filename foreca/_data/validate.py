"""The checks that every fit begins with."""

import numpy as np

from .._messages import Message, warn_of_data
from .checks.missing_values import OMIT
from .checks.values import check_series, warn_of_gaps
from .panel import Panel


def validate_panel(panel: Panel, method: str) -> Panel:
    """For a fit, which checks the time axis later: its refusal of wide data names that fault."""
    if panel.lazy and panel.nan_policy == "fill":
        cause = "nan_policy='fill' reads the rows many times, so it needs them in memory"
        raise ValueError(Message(cause, OMIT, "Or compute() the array"))
    panel = drop_empty_series(panel)
    panel.check_length()
    panel.check_method(method)
    warn_of_gaps(panel)
    panel = check_series(panel, time_axis=False)
    return panel.with_absent_rows() if panel.nan_policy == "fill" else panel


def drop_empty_series(panel: Panel) -> Panel:
    if panel.nan_policy == "raise" or panel.lazy or not panel.has_rows:
        return panel
    is_empty = np.all([np.isnan(trial).all(axis=0) for trial in panel.rows.trials], axis=0)
    if is_empty.all():
        raise ValueError("every value is missing")
    if new := sorted({*np.flatnonzero(is_empty).tolist()} - {*panel.labels.empty}):
        warn_of_data(f"column {panel.labels.cite(*new)} is missing throughout, and is left out")
    return panel.ignore_series(tuple(np.flatnonzero(is_empty).tolist()))
