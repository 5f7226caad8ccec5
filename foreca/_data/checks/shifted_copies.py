"""Find a column that is another one, some rows later. Such a pair forecasts itself."""

from ..._kernels import float64
from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, warn
from ..._report.text import format_count
from ..panel import Panel
from ..rows import as_floats

_MAX_SHIFT = 32  # rows
_MAX_COLUMNS = 32  # that are compared
_N_PROBED = 16  # rows that must agree
_MIN_DISTINCT = 12  # values among those, so that runs and dummy variables do not match


def warn_of_shifted_copies(panel: Panel) -> None:
    """Warn if a stretch in the middle of one column recurs a little later in another."""
    values = panel.rows.trials[0]
    start = min(len(values) // 2, len(values) - _MAX_SHIFT - _N_PROBED)
    if start < 0:
        return
    block = as_floats(values[start : start + _MAX_SHIFT + _N_PROBED, :_MAX_COLUMNS], "C")
    found = float64.find_shifted_copy(block, _N_PROBED, _MIN_DISTINCT)
    if found is None:
        return

    shift, *columns = found
    copy, original = map(panel.labels.format_columns, columns)
    message = (
        f"column {copy} is a copy of column {original}, shifted by "
        f"{format_count(shift, 'row')}. A sum of shifted copies is a filter, "
        "which makes even white noise forecastable and gives it a period"
    )
    warn(Diagnostic(Code.SHIFTED_COPIES, message, ["Keep one copy of each series"]))
