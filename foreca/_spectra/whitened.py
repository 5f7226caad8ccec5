"""The cospectrum of whitened series."""

from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from .._data.panel import Panel
from .._data.rows import Order, Rows
from .._messages import warn
from .._options.controls import SpectrumControl
from .._report.progress import track_progress
from .._report.text import format_count
from .._threads import Workers
from .._types import Array, record
from .cospectrum import Cospectrum
from .plan import ADAPTIVE, SpectrumPlan
from .segment_sums import SegmentSums
from .tapers import Tapers, segment_length
from .units import resolve_band
from .welch_sums import welch_blocks

_MOST_KEPT = 10_000  # rows


def make_plan(control: SpectrumControl, panel: Panel) -> SpectrumPlan:
    """With Welch, the segment length is settled from here on; and so is a band of periods."""
    rows, control = panel.rows, resolve_band(control, panel.labels.time_step)
    if control.method != "welch":
        return _plan(control, rows.count, None)
    try:
        nperseg = segment_length(control, rows.lengths)
    except ValueError as error:
        raise panel.too_few_rows(str(error)) from None
    if short := [length for length in rows.lengths if length < nperseg]:
        warn(
            f"{format_count(sum(short), 'row')} in {len(short):,} of the trials or gap-free stretches "
            f"add nothing to the spectrum, as these are shorter than a segment of {nperseg}"
        )
    return _plan(control, max(rows.lengths), nperseg)


def _plan(control: SpectrumControl, n_rows: int, nperseg: int | None) -> SpectrumPlan:
    """A small fit would spend a tenth of its time here. A user's kernel may change."""
    is_kept = n_rows * (control.n_taper or 1) <= _MOST_KEPT and not control.kernel
    return (_kept_plan if is_kept else _kept_plan.__wrapped__)(control, n_rows, nperseg)


@lru_cache(maxsize=16)
def _kept_plan(control: SpectrumControl, n_rows: int, nperseg: int | None) -> SpectrumPlan:
    return SpectrumPlan.for_length(replace(control, nperseg=nperseg), n_rows)


@record
class WhitenedSpectrum:
    """The linear part of an estimate, before any spline or kernel. The adaptive estimators have
    no such part: they get the periodogram as a guide, and keep the whitened `series`."""

    plan: SpectrumPlan
    cospectrum: Cospectrum
    n_tapers: int = 0  # that were summed; 0 if the scale of the cospectrum is unknown
    series: Array | None = None

    @classmethod
    def from_rows(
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
        if plan.control.method != "welch" or len(blocks := welch_blocks(rows, tapers.n_fft)) < 4:
            plan = plan.for_stretches(rows.lengths)
            return cls.from_tables(_whitened(rows, center, matrix, tapers, workers), plan, workers)
        parts = workers.stream(
            lambda block: SegmentSums.from_block(block, tapers.n_fft, center, matrix, tapers.band),
            blocks,
        )
        parts = track_progress(parts, len(blocks), "reading", progress)
        segments = reduce(lambda a, b: a.merge(b, workers), parts)
        mean = center if matrix is None else np.zeros(matrix.shape[1])
        return cls(plan, segments.cospectrum(mean, workers), segments.count)

    @classmethod
    def from_tables(
        cls, tables: Array, plan: SpectrumPlan, workers: Workers, white: bool = True
    ) -> "WhitenedSpectrum":
        """Of a stack (count, T, n) of centred tables. More than one need a plain `plan`."""
        kept = np.ascontiguousarray(tables[0].T) if plan.control.method in ADAPTIVE else None
        held = [tables]
        del tables  # so that `factors` can free them
        cospectrum = Cospectrum.from_factors(plan.tapers.factors(held.pop(), workers, white))
        if plan.averaging is not None:
            cospectrum = cospectrum.smooth(plan.averaging, plan.tapers.n_fft, workers)
        return cls(plan, cospectrum.compact(workers), plan.tapers.count, kept)

    def visible_share(self, total: Array) -> Array:
        """From the total power of series with unit variance. White noise gives N / 2 a taper."""
        tapers = self.plan.tapers
        if tapers.windows is None or self.plan.kernel is not None or self.n_tapers == 0:
            return np.ones(total.shape)
        return total * (2 / (self.n_tapers * tapers.n_fft))

    def leading(self, dim: int) -> "WhitenedSpectrum":
        """A copy, of the first `dim` whitened series alone."""
        series = None if self.series is None else self.series[:dim]
        return replace(self, cospectrum=self.cospectrum.leading(dim), series=series)


def _whitened(
    rows: Rows, center: Array, matrix: Array | None, tapers: Tapers, workers: Workers
) -> Array:
    """(1, T, rank), in the order in memory that the tapers read quickest."""
    order: Order = "C" if tapers.reads_rows else "F"
    if matrix is None:
        return np.subtract(rows.read(), center, order=order)[None]
    return rows.project(center, matrix, workers, order)[None]
