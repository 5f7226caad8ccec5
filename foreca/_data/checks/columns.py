"""What the checks of the values read from a panel: the extremes of all columns, or one column.

The extremes take one quick pass, and clear most columns. Only the others are read in full.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._kernels import float64
from ..._threads import block_slices
from ..._types import Array, FloatArray
from ..panel import Panel
from ..rows import Rows, as_floats

# A function that gives the values of a column, without its gaps, from the column's position.
ColumnReader: TypeAlias = Callable[[int], Array]

_INITIAL_EXTREMES = np.array([[np.inf], [np.inf], [-np.inf], [-np.inf]])


def find_extremes(rows: Rows) -> FloatArray:
    """Return the two lowest and the two highest values of each column, rising, with shape (4, n).

    Incomplete rows count too. A value that repeats counts twice, and NaN not at all.
    """
    extremes = _INITIAL_EXTREMES.repeat(rows.width, 1)
    for trial in rows.trials:
        for block in block_slices(*trial.shape):
            float64.update_extremes(as_floats(trial[block]), extremes)
    return extremes


def observed_values(panel: Panel, column: int) -> Array:
    """Return the values of one column in all trials, without its gaps."""
    parts = [trial[:, column] for trial in panel.rows.trials]
    values = as_floats(parts[0] if len(parts) == 1 else np.concatenate(parts))
    if panel.nan_policy != "raise":
        values = values[~np.isnan(values)]
    return values
