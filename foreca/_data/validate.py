"""The checks that every fit begins with."""

from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, warn
from .._report.remedies import OMIT_GAPS
from .._types import SpectrumMethod
from .checks.gap_advice import warn_of_gaps
from .checks.shifted_copies import warn_of_shifted_copies
from .checks.values import check_series
from .gaps import find_empty_series
from .panel import Panel


def validate_panel(panel: Panel, method: SpectrumMethod) -> Panel:
    """Check the data before a fit with this estimator, and drop the series that have no values.

    With ``nan_policy="fill"``, each absent time gets a row of NaN.

    The orientation is not checked here. A transposed table has too few rows, and the error for
    that gives better advice.
    """
    if panel.lazy and panel.nan_policy == "fill":
        message = "nan_policy='fill' reads the rows many times, so it needs them in memory"
        remedies = (OMIT_GAPS, "Or compute() the array")
        raise Diagnostic(Code.INCOMPATIBLE_OPTIONS, message, remedies).as_error()
    panel = drop_empty_series(panel)
    panel.check_length()
    check_method(panel, method)
    warn_of_gaps(panel)
    panel = check_series(panel, orientation=False)
    if not panel.lazy:
        warn_of_shifted_copies(panel)
    if panel.nan_policy == "fill":
        panel = panel.with_absent_rows()
    return panel


def drop_empty_series(panel: Panel) -> Panel:
    """Mark the series that have no value as empty, and warn of those that were not yet marked."""
    if panel.nan_policy == "raise" or panel.lazy or not panel.has_rows:
        return panel
    empty = find_empty_series(panel.rows.trials)
    unmarked = sorted(set(empty) - set(panel.labels.empty))
    if unmarked:
        cited = panel.labels.format_columns(*unmarked)
        fault = "is missing throughout"
        if panel.differenced:  # as for a quarterly series among monthly ones
            fault = "never has two values in a row, so it has no changes"
        message = f"column {cited} {fault}, and is left out"
        warn(Diagnostic(Code.EMPTY_SERIES, message))
    return panel.ignore_series(empty)


def needs_welch(panel: Panel) -> bool:
    """Tell whether the data are not in one piece, which only Welch's estimator can do without."""
    if panel.n_omitted and not panel.lazy:  # an empty series will cost no row
        panel = panel.ignore_series(find_empty_series(panel.rows.trials))
    return _describe_pieces(panel) is not None


def check_method(panel: Panel, method: SpectrumMethod) -> None:
    """Refuse any estimator but Welch's for data that are not in one piece."""
    pieces = _describe_pieces(panel)
    if pieces is not None and method != "welch":
        message = f"the estimator {method!r} needs the whole series in one piece"
        remedy = Remedy(
            f"Pass spectrum_control='welch' for {pieces} (ForeCA calls it spectrum)",
            "Pass --spectrum welch",
        )
        raise Diagnostic(Code.INCOMPATIBLE_OPTIONS, message, [remedy]).as_error()


def _describe_pieces(panel: Panel) -> str | None:
    """Say why the data are not in one piece, or return None if they are."""
    if panel.lazy:
        return "a Dask array"
    if len(panel.rows.trials) > 1:
        return "separate trials"
    if panel.n_omitted:
        return "data with gaps"
    return None
