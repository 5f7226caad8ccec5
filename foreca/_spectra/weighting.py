"""The linear maps over frequency: moving averages (`spans`) and weights (`kernel`)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._arguments import check_vector
from .._threads import block_slices
from .._types import Array


def half_spans(spans: int | Sequence[int], n_fft: int) -> list[int]:
    """The m of each moving average, which is 2m + 1 wide with half weight at both ends."""
    halves = [span // 2 for span in np.atleast_1d(spans).tolist() if span > 1]
    if 2 * sum(halves) >= n_fft:
        raise ValueError(f"spans {spans} are wider than the {n_fft} frequencies of the series")
    return halves


def span_weights(halves: Sequence[int]) -> Array:
    """The moving averages as one."""
    reach = sum(halves)
    return _averaged(np.eye(4 * reach + 1, 1, -2 * reach), halves)[:, 0]


def neighbours(n_fft: int, reach: int) -> tuple[Array, Array]:
    """Frequencies 1 - reach .. F + reach, as rows of a one-sided spectrum, with their sides.

    A negative frequency (side -1) holds the conjugate of its mirror image. Frequency 0 (side 0)
    is the mean of its two neighbours, which is the real part of the first.
    """
    around = np.arange(1 - reach, n_fft // 2 + 1 + reach) % n_fft
    signed = np.where(around > n_fft // 2, around - n_fft, around)
    return np.maximum(np.abs(signed), 1) - 1, np.sign(signed)


def moving_average(values: Array, halves: Sequence[int], n_fft: int) -> Array:
    """Smooth along the first axis, circularly over all `n_fft` frequencies."""
    rows, sides = neighbours(n_fft, sum(halves))
    columns = values.reshape(len(values), -1)
    smooth = np.empty(columns.shape, values.dtype)
    for group in block_slices(columns.shape[1], len(rows), least=4):
        extended = columns[rows, group]
        if np.iscomplexobj(extended):
            extended.imag[...] *= sides[:, None]
        smooth[:, group] = _averaged(extended, halves)
    return smooth.reshape(values.shape)


def _averaged(columns: Array, halves: Sequence[int]) -> Array:
    """Each average shortens the columns by its m at both ends."""
    for half in halves:
        sums = _window_sums(columns, 2 * half)
        columns = (sums[:-1] + sums[1:]) / (4 * half)
    return columns


def _window_sums(columns: Array, width: int) -> Array:
    """Of every `width` consecutive rows, at a cost that is free of the width.

    Cut into blocks of that width, a window is the end of one block and the start of the next.
    Nothing is subtracted, so the faint frequencies beside a strong one keep their precision.
    """
    count = len(columns) - width + 1
    blocks = np.zeros((len(columns) // width + 1, width, columns.shape[1]), columns.dtype)
    blocks.reshape(-1, columns.shape[1])[: len(columns)] = columns
    sums: Array = blocks[:-1, ::-1].cumsum(axis=1)[:, ::-1]
    sums[:, 1:] += blocks[1:, :-1].cumsum(axis=1)
    return sums.reshape(-1, columns.shape[1])[:count]


def kernel_weights(kernel: Callable[[Any], Any] | None, frequencies: Array) -> Array | None:
    if kernel is None:
        return None
    try:
        values = np.broadcast_to(kernel(frequencies), frequencies.shape)
    except (TypeError, ValueError):  # written for one number at a time
        values = np.array([kernel(frequency) for frequency in frequencies.tolist()])
    weights = check_vector(values, "the kernel's result", len(frequencies))
    if weights.min() < 0 or weights.max() == 0:
        raise ValueError("the kernel must be non-negative, and positive at some frequency")
    return weights
