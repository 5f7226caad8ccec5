"""Estimate Welch's cospectrum of many rows, without a whitened copy of them all.

The rows are cut into blocks, and a *batch* of blocks at a time is transformed into one table of
factors. Their matrices are added to the total, and the next batch reuses the memory.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._data.rows import Rows
from .._report.progress import track_progress
from .._threads import Workers
from .._types import Array
from .cospectrum import Cospectrum, packed_is_smaller
from .segment_sums import MIN_DEPTH_TO_PACK, find_starts_in_block
from .tapers import Tapers

# The number of blocks in a batch is a multiple of this, so that threads get equal shares.
_BLOCKS_PER_ROUND = 4


def sum_over_batches(
    blocks: Sequence[Rows],
    center: Array,
    matrix: Array | None,
    tapers: Tapers,
    workers: Workers,
    progress: bool = False,
) -> tuple[Cospectrum, int]:
    """Return the cospectrum of ``(rows - center) @ matrix``, and the number of its segments.

    A `matrix` of None is the identity.
    """
    dim = len(center) if matrix is None else matrix.shape[1]
    starts = [find_starts_in_block(block, tapers.n_fft) for block in blocks]
    depths = 2 * np.array([len(of_block) for of_block in starts])
    batches = _split_into_batches(depths, dim)
    memory = np.empty(tapers.n_freq * max(depths[batch].sum() for batch in batches) * dim)

    def transform_block(job: tuple[int, Array]) -> None:
        number, factors = job
        first, last = starts[number][0], starts[number][-1]
        values = blocks[number].read(ahead=tapers.n_fft - 1)[first : last + tapers.n_fft]
        values = Rows.from_array(values).project(center, matrix, order=tapers.quickest_order)
        of_block = replace(tapers, starts=np.array(starts[number], np.intp) - first)
        of_block.store_factors(values[np.newaxis], factors[np.newaxis])

    def transform_batch(batch: Array) -> Cospectrum:
        shape = (tapers.n_freq, depths[batch].sum(), dim)
        factors = memory[: math.prod(shape)].reshape(shape)
        parts = np.split(factors, np.cumsum(depths[batch][:-1]), axis=1)
        workers.map(transform_block, list(zip(batch, parts, strict=True)))
        return Cospectrum.from_factors(factors)

    spectra = track_progress(map(transform_batch, batches), len(batches), "reading", progress)
    total = next(spectra).as_packed(workers) if len(batches) > 1 else next(spectra).compact(workers)
    for spectrum in spectra:
        total.add(spectrum, workers)
    return total, int(depths.sum()) // 2


def _split_into_batches(depths: Array, dim: int) -> list[Array]:
    """Return the numbers of the blocks in each batch, from the rows of factors that each gives."""
    numbers = np.flatnonzero(depths)
    if not packed_is_smaller(int(depths.sum()), dim):
        return [numbers]
    n_blocks = max(MIN_DEPTH_TO_PACK, dim) / depths[numbers].mean()
    size = _BLOCKS_PER_ROUND * math.ceil(n_blocks / _BLOCKS_PER_ROUND)
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]
