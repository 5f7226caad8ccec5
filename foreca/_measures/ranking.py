"""Order the series by some measure, in the same way on every machine."""

import numpy as np

from .._types import Array, IntArray

_DECIMALS_OF_A_TIE = 9


def rank_series(values: Array) -> IntArray:
    """Order the series by falling values, along the first axis, with NaN last.

    Series that differ only by rounding, as two copies of one do, keep the order of their columns.
    Otherwise a printout would name another of them on another machine.
    """
    return np.argsort(-np.round(values, _DECIMALS_OF_A_TIE), axis=0, kind="stable")
