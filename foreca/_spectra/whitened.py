"""The cospectrum of whitened series."""

from dataclasses import replace
from functools import reduce

import numpy as np

from .._inputs.controls import SpectrumControl
from .._inputs.panel import Panel
from .._inputs.rows import Rows
from .._inputs.units import with_frequencies
from .._messages import counted, tracked, warn
from .._threads import Workers
from .._types import Array, record
from .cospectrum import Cospectrum
from .plan import ADAPTIVE, SpectrumPlan
from .segments import SegmentSums
from .sums import welch_blocks
from .tapers import as_factors, segment_length


def plan_for(control: SpectrumControl, panel: Panel) -> SpectrumPlan:
    """With Welch, the segment length is settled from here on; and so is a band of periods."""
    rows, control = panel.rows, with_frequencies(control, panel.labels.time_step)
    if control.method != "welch":
        return SpectrumPlan.for_length(control, rows.count)
    try:
        nperseg = segment_length(control, rows.lengths)
    except ValueError as error:
        raise panel.too_few_rows(str(error)) from None
    if short := [length for length in rows.lengths if length < nperseg]:
        warn(
            f"{counted(sum(short), 'row')} in {len(short):,} of the trials or gap-free stretches "
            f"add nothing to the spectrum, as these are shorter than a segment of {nperseg}"
        )
    return SpectrumPlan.for_length(replace(control, nperseg=nperseg), max(rows.lengths))


@record
class WhitenedSpectrum:
    """The linear part of an estimate, before any spline or kernel. The adaptive estimators have
    no such part: they get the periodogram as a guide, and keep the whitened `series`."""

    plan: SpectrumPlan
    cospectrum: Cospectrum
    n_tapers: int = 0  # that were summed; 0 if the scale of the cospectrum is unknown
    series: Array | None = None

    @classmethod
    def of_rows(
        cls,
        rows: Rows,
        center: Array,
        matrix: Array,
        plan: SpectrumPlan,
        workers: Workers,
        progress: bool = False,
    ) -> "WhitenedSpectrum":
        """Of (rows - center) @ matrix."""
        tapers = plan.tapers
        if plan.control.method == "welch":
            blocks = welch_blocks(rows, tapers.n_fft)
            parts = workers.stream(
                lambda block: SegmentSums.of_block(
                    block, tapers.n_fft, center, matrix, tapers.band
                ),
                blocks,
            )
            parts = tracked(parts, len(blocks), "reading", progress)
            segments = reduce(lambda a, b: a.merged(b, workers), parts)
            cospectrum = segments.cospectrum(np.zeros(matrix.shape[1]), workers)
            return cls(plan, cospectrum, segments.count)

        series = _whitened_series(rows, center, matrix, workers)
        kept = series if plan.control.method in ADAPTIVE else None
        transforms = tapers.transform_all(series, workers, white=True)
        del series  # each of these is as large as the data, and two at a time are enough
        cospectrum = Cospectrum.of_factors(as_factors(transforms, workers))
        del transforms
        if plan.averaging is not None:
            cospectrum = cospectrum.averaged(plan.averaging, tapers.n_fft, workers)
        return cls(plan, cospectrum.compact(workers), tapers.count, kept)

    def leading(self, dim: int) -> "WhitenedSpectrum":
        """A copy, of the first `dim` whitened series alone."""
        series = None if self.series is None else self.series[:dim]
        return replace(self, cospectrum=self.cospectrum.leading(dim), series=series)


def _whitened_series(rows: Rows, center: Array, matrix: Array, workers: Workers) -> Array:
    """(rank, T), since the FFT is quickest along contiguous memory."""
    series = np.empty((matrix.shape[1], rows.count))

    def whiten(block: Rows) -> None:
        _, start, stop, _, _ = block.pieces[0]
        np.matmul(matrix.T, (block.read() - center).T, out=series[:, start:stop])

    workers.map(whiten, rows.blocks())
    return series
