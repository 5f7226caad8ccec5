"""Apply the linear maps over frequency: moving averages (`spans`) and weights (`kernel`)."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import check_vector
from .._threads import block_slices
from .._types import Array

# `moving_average` smooths at least this many columns at a time.
_MIN_COLUMNS_AT_A_TIME = 4


def span_half_widths(spans: int | Sequence[int], n_fft: int) -> list[int]:
    """Return the half width m of the moving average of each span.

    Such an average covers 2m + 1 frequencies, with half weight at both ends. A span of 1 changes
    nothing, and is left out.
    """
    half_widths = [span // 2 for span in np.atleast_1d(spans).tolist() if span > 1]
    if 2 * sum(half_widths) >= n_fft:
        raise ValueError(f"spans {spans} are wider than the {n_fft} frequencies of the series")
    return half_widths


def span_weights(half_widths: Sequence[int]) -> Array:
    """Return the weights of the single moving average that equals these, applied in turn."""
    reach = sum(half_widths)
    impulse = np.zeros((4 * reach + 1, 1))
    impulse[2 * reach] = 1
    return _apply_averages(impulse, half_widths)[:, 0]


def extend_frequencies(n_fft: int, reach: int) -> tuple[Array, Array]:
    """Find the frequencies from 1 - reach to F + reach in a spectrum that holds only 1 to F.

    Returns the index at which each one is found, and its sign. The frequencies wrap round after
    `n_fft`. A negative frequency (sign -1) holds the conjugate of its mirror image. Frequency 0
    (sign 0) is the mean of its two neighbours, which is the real part of frequency 1.
    """
    wrapped = np.arange(1 - reach, n_fft // 2 + 1 + reach) % n_fft
    signed = np.where(wrapped > n_fft // 2, wrapped - n_fft, wrapped)
    indices = np.maximum(np.abs(signed), 1) - 1
    return indices, np.sign(signed)


def moving_average(values: Array, half_widths: Sequence[int], n_fft: int) -> Array:
    """Smooth a spectrum along its first axis, circularly over all `n_fft` frequencies."""
    indices, signs = extend_frequencies(n_fft, sum(half_widths))
    columns = values.reshape(len(values), -1)
    smoothed = np.empty(columns.shape, values.dtype)
    for group in block_slices(columns.shape[1], len(indices), _MIN_COLUMNS_AT_A_TIME):
        extended = columns[indices, group]
        if np.iscomplexobj(extended):
            extended.imag[...] *= signs[:, np.newaxis]
        smoothed[:, group] = _apply_averages(extended, half_widths)
    return smoothed.reshape(values.shape)


def _apply_averages(columns: Array, half_widths: Sequence[int]) -> Array:
    """Apply the moving averages in turn. Each cuts its half width off both ends of the columns."""
    for half_width in half_widths:
        # Two neighbouring sums of 2m rows cover 2m + 1 rows, and count all but the ends twice.
        sums = _moving_sums(columns, 2 * half_width)
        columns = (sums[:-1] + sums[1:]) / (4 * half_width)
    return columns


def _moving_sums(columns: Array, width: int) -> Array:
    """Return the sum of every `width` consecutive rows, at a cost that is free of the width.

    The rows are cut into blocks of that width. Each sum is then the end of one block plus the start
    of the next, and both are cumulative sums. Nothing is subtracted, so the faint frequencies
    beside a strong one keep their precision.
    """
    n_rows, n_columns = columns.shape
    blocks = np.zeros((n_rows // width + 1, width, n_columns), columns.dtype)
    blocks.reshape(-1, n_columns)[:n_rows] = columns
    # Sum from each row to the end of its block, and add the rows that are needed of the next.
    sums: Array = blocks[:-1, ::-1].cumsum(axis=1)[:, ::-1]
    sums[:, 1:] += blocks[1:, :-1].cumsum(axis=1)
    return sums.reshape(-1, n_columns)[: n_rows - width + 1]


def kernel_weights(kernel: Callable[..., ArrayLike] | None, frequencies: Array) -> Array | None:
    """Evaluate the user's kernel at the frequencies and check it, or return None without one."""
    if kernel is None:
        return None
    try:
        values = np.broadcast_to(kernel(frequencies), frequencies.shape)
    except (TypeError, ValueError):  # the kernel takes only one number at a time
        values = np.array([kernel(frequency) for frequency in frequencies.tolist()])
    weights = check_vector(values, "the kernel's result", len(frequencies))
    if weights.min() < 0 or weights.max() == 0:
        raise ValueError("the kernel must be non-negative, and positive at some frequency")
    return weights
