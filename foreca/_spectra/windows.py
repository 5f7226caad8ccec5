"""Compute the window functions of the periodogram, WOSA, multitaper and Welch's estimator.

Windows are returned as the rows of a 2-D array. Each has unit energy: its squares sum to 1.
"""

import math

import numpy as np

from .._machine import check_memory
from .._report.codes import Code
from .._report.diagnostics import Diagnostic
from .._types import Array

# The number of sine tapers, unless the user gives `n_taper`.
_DEFAULT_SINE_TAPERS = 5
# The memory to allow for each value of the sine tapers: three float64 arrays while they are made.
_SINE_TAPER_BYTES = 24

# WOSA's default block is the length of the series divided by this.
_DEFAULT_BLOCK_DIVISOR = 4
# The share of a WOSA block that overlaps the next, unless the user gives `overlap`.
_DEFAULT_OVERLAP = 0.5
# The number of rows in the shortest WOSA block.
_MIN_BLOCK_ROWS = 2
# Each block is padded to the length of the series. This limits the rows of all of them together.
_MAX_PADDED_ROWS = 10**9
# This many blocks are allowed however long the series is.
_BLOCKS_ALWAYS_ALLOWED = 100
# The smallest `nperseg` that `SpectrumControl` accepts, and so the smallest to suggest.
_MIN_SUGGESTED_NPERSEG = 4


def split_cosine_bell(n_rows: int, share: float) -> Array | None:
    """Return the periodogram's window, which tapers this share of the rows at each end.

    Returns None, which stands for the flat window, if that share is less than one row.
    """
    n_tapered = int(n_rows * share)
    if n_tapered == 0:
        return None
    rise = 1 - np.cos((np.arange(n_tapered) + 0.5) * (np.pi / n_tapered))  # from 0 to 2
    plateau = np.full(n_rows - 2 * n_tapered, 2.0)
    return _scale_to_unit_energy(np.concatenate([rise, plateau, rise[::-1]]))


def hann_window(length: int, shift: float = 0) -> Array:
    """Return the periodic Hann window of Welch's estimator, sampled `shift` rows later."""
    angles = (np.arange(length) + shift) * (2 * np.pi / length)
    return _scale_to_unit_energy(1 - np.cos(angles))


def sine_windows(n_rows: int, n_taper: int | None) -> Array:
    """Return the first `n_taper` sine tapers, which the multitaper estimator uses."""
    if n_taper is None:
        n_taper = _DEFAULT_SINE_TAPERS
    if n_taper >= n_rows:
        message = f"too few rows: n_taper={n_taper} needs more than the {n_rows} there are"
        raise Diagnostic(Code.TOO_FEW_ROWS, message).as_error()
    check_memory((n_taper, n_rows), _SINE_TAPER_BYTES, "The tapers", "Lower n_taper.")
    orders = np.arange(1, n_taper + 1)
    angles = np.outer(orders, np.arange(1, n_rows + 1)) * (np.pi / (n_rows + 1))
    windows: Array = math.sqrt(2 / (n_rows + 1)) * np.sin(angles)
    return windows


def wosa_blocks(n_rows: int, blocksize: int | None, overlap: float | None) -> tuple[Array, Array]:
    """Return WOSA's Hann window, and the first row of each block that it is applied to.

    The blocks are spread evenly from the first row to the last.
    """
    if blocksize is None:
        length = n_rows // _DEFAULT_BLOCK_DIVISOR
        rows_needed = _MIN_BLOCK_ROWS * _DEFAULT_BLOCK_DIVISOR
    else:
        length = blocksize
        rows_needed = blocksize
    if not _MIN_BLOCK_ROWS <= length <= n_rows:
        message = f"too few rows: WOSA needs {rows_needed}, but there are {n_rows}"
        raise Diagnostic(Code.TOO_FEW_ROWS, message).as_error()

    if overlap is None:
        overlap = _DEFAULT_OVERLAP
    spare_rows = n_rows - length
    min_step = max(length * (1 - overlap), 1)
    n_blocks = 1 + int(spare_rows / min_step)
    _check_block_count(n_blocks, length, n_rows)
    step = spare_rows / max(n_blocks - 1, 1)
    starts = np.floor(np.arange(n_blocks) * step).astype(int)

    window = 1 - np.cos(np.arange(1, length + 1) * (2 * np.pi / (length + 1)))
    return _scale_to_unit_energy(window), starts


def _check_block_count(n_blocks: int, length: int, n_rows: int) -> None:
    """Check that WOSA's blocks are not too many to pad and transform."""
    max_blocks = max(_MAX_PADDED_ROWS // n_rows, _BLOCKS_ALWAYS_ALLOWED)
    if n_blocks > max_blocks:
        nperseg = max(length, _MIN_SUGGESTED_NPERSEG)
        raise ValueError(
            f"WOSA pads each block to all {n_rows:,} rows, so it takes at most {max_blocks:,} "
            f"blocks, but blocksize={length} and its overlap give {n_blocks:,}. Raise blocksize, "
            f"lower overlap, or use 'welch' with nperseg={nperseg}, which does not pad"
        )


def _scale_to_unit_energy(window: Array) -> Array:
    """Return a 1-D window as a single row whose squares sum to 1."""
    return window[np.newaxis] / math.sqrt(window @ window)
