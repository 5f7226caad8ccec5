"""`check_series`, which runs the checks of a panel's times and values in their order."""

from collections.abc import Sequence
from functools import partial

from ..._report.diagnostics import Remedy
from ..panel import Panel
from .columns import find_extremes, observed_values
from .missing_codes import warn_of_missing_codes
from .orientation import check_orientation
from .rounding import flatten_rounding_noise
from .times import check_clock_columns, check_times


def check_series(panel: Panel, *, orientation: bool = True) -> Panel:
    """Warn of each fault of the panel, and return it with its rounding noise made constant.

    With `orientation`, this also checks that time runs along the rows. The values of a Dask array
    are not checked.
    """
    check_times(panel)
    if panel.lazy or panel.rows.count == 0:
        return panel

    check_clock_columns(panel)
    if orientation:
        check_orientation(panel, combines_series=False)

    extremes = find_extremes(panel.rows)
    # Under any other policy, a code that is replaced by NaN needs no further option.
    gap_remedies: Sequence[Remedy] = panel.gap_remedies if panel.nan_policy == "raise" else ()
    warn_of_missing_codes(panel.labels, extremes, partial(observed_values, panel), gap_remedies)
    return flatten_rounding_noise(panel, extremes)
