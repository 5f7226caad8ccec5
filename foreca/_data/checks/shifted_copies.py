"""Find a column that is another one, some rows later. Such a pair forecasts itself."""

import numpy as np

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
    block = np.asarray(values[start : start + _MAX_SHIFT + _N_PROBED, :_MAX_COLUMNS])

    # Measured values hardly ever recur, so clean data end here.
    if not float64.first_row_recurs(as_floats(block[: _MAX_SHIFT + 1], "C")):
        return
    recurs = block[1 : _MAX_SHIFT + 1, :, np.newaxis] == block[0]

    probe = block[:_N_PROBED]
    n_distinct = 1 + np.count_nonzero(np.diff(np.sort(probe, axis=0), axis=0) > 0, axis=0)
    lags, copies, originals = np.nonzero(recurs & (n_distinct >= _MIN_DISTINCT))
    later = block[1 + lags + np.arange(_N_PROBED)[:, np.newaxis], copies]
    is_copy = (later == probe[:, originals]).all(axis=0) & (copies != originals)
    if not is_copy.any():
        return

    first = int(is_copy.argmax())
    copy, original = (panel.labels.format_columns(int(k[first])) for k in (copies, originals))
    message = (
        f"column {copy} is a copy of column {original}, shifted by "
        f"{format_count(1 + int(lags[first]), 'row')}. A sum of shifted copies is a filter, "
        "which makes even white noise forecastable and gives it a period"
    )
    warn(Diagnostic(Code.SHIFTED_COPIES, message, ["Keep one copy of each series"]))
