"""The cospectrum of whitened series."""

from dataclasses import replace
from functools import reduce
from itertools import accumulate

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
from .tapers import Tapers, segment_length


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
        matrix: Array | None,
        plan: SpectrumPlan,
        workers: Workers,
        progress: bool = False,
    ) -> "WhitenedSpectrum":
        """Of (rows - center) @ matrix, or without a matrix of rows - center."""
        tapers = plan.tapers
        if plan.control.method != "welch" or len(blocks := welch_blocks(rows, tapers.n_fft)) == 1:
            plan = plan.for_stretches(rows.lengths)
            return cls.of_tables(_whitened(rows, center, matrix, tapers, workers), plan, workers)
        parts = workers.stream(
            lambda block: SegmentSums.of_block(block, tapers.n_fft, center, matrix, tapers.band),
            blocks,
        )
        parts = tracked(parts, len(blocks), "reading", progress)
        segments = reduce(lambda a, b: a.merged(b, workers), parts)
        mean = center if matrix is None else np.zeros(matrix.shape[1])
        return cls(plan, segments.cospectrum(mean, workers), segments.count)

    @classmethod
    def of_tables(
        cls, tables: Array, plan: SpectrumPlan, workers: Workers, white: bool = True
    ) -> "WhitenedSpectrum":
        """Of a stack (count, T, n) of centred tables. More than one need a plain `plan`."""
        kept = np.ascontiguousarray(tables[0].T) if plan.control.method in ADAPTIVE else None
        held = [tables]
        del tables  # so that `factors` can free them
        cospectrum = Cospectrum.of_factors(plan.tapers.factors(held.pop(), workers, white))
        if plan.averaging is not None:
            cospectrum = cospectrum.averaged(plan.averaging, plan.tapers.n_fft, workers)
        return cls(plan, cospectrum.compact(workers), plan.tapers.count, kept)

    def share_seen(self, power: Array) -> Array:
        """(..., F), of series with unit variance -> (...). White noise gives N / 2 a taper."""
        tapers = self.plan.tapers
        if tapers.windows is None or self.plan.kernel is not None or self.n_tapers == 0:
            return np.ones(power.shape[:-1])
        return np.add.reduce(power, -1) * (2 / (self.n_tapers * tapers.n_fft))

    def leading(self, dim: int) -> "WhitenedSpectrum":
        """A copy, of the first `dim` whitened series alone."""
        series = None if self.series is None else self.series[:dim]
        return replace(self, cospectrum=self.cospectrum.leading(dim), series=series)


def _whitened(
    rows: Rows, center: Array, matrix: Array | None, tapers: Tapers, workers: Workers
) -> Array:
    """(1, T, rank), in the order in memory that the tapers read quickest."""
    rank = rows.width if matrix is None else matrix.shape[1]
    white = np.empty((rows.count, rank), order="C" if tapers.reads_rows else "F")
    blocks = rows.blocks()
    stops = list(accumulate(block.count for block in blocks))

    def whiten(k: int) -> None:
        place = white[stops[k] - blocks[k].count : stops[k]]
        if matrix is None:
            np.subtract(blocks[k].read(), center, out=place)
        else:
            np.matmul(matrix.T, (blocks[k].read() - center).T, out=place.T)

    workers.map(whiten, range(len(blocks)))
    return white[None]
