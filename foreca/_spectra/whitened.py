"""Make the plan for a panel, and estimate the cospectrum of its whitened series."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._data.panel import Panel
from .._data.rows import Rows
from .._options.controls import SpectrumControl
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, warn
from .._report.text import format_count
from .._threads import Workers
from .._types import Array, record
from .batches import sum_over_batches
from .cospectrum import Cospectrum
from .plan import ADAPTIVE_ESTIMATORS, SpectrumPlan
from .segmentation import segment_length
from .units import resolve_band
from .welch_sums import welch_blocks

# A plan is cached only up to this many rows, counted once for each of `n_taper`.
_MAX_CACHED_ROWS = 10_000
# Welch's estimate is summed block by block if the rows make at least this many blocks.
_MIN_BLOCKS_TO_SUM = 4


def make_plan(control: SpectrumControl, panel: Panel) -> SpectrumPlan:
    """Return the plan for estimating the spectra of a panel.

    The plan's own control has Welch's segment length filled in, and a band of periods turned into
    frequencies, so both are settled from here on.
    """
    rows = panel.rows
    control = resolve_band(control, panel.labels.time_step)
    if control.method != "welch":
        return _get_plan(control, rows.count, None)

    try:
        nperseg = segment_length(control, rows.lengths)
    except ValueError as error:
        # The panel adds the remedies that suit its gaps or its shape.
        raise panel.too_few_rows(str(error)) from None
    short_lengths = [length for length in rows.lengths if length < nperseg]
    if short_lengths:
        message = (
            f"{format_count(sum(short_lengths), 'row')} in {len(short_lengths):,} of the trials or "
            "gap-free stretches add nothing to the spectrum, as these are shorter than a segment "
            f"of {nperseg}"
        )
        warn(Diagnostic(Code.SHORT_STRETCHES, message), UserWarning)
    return _get_plan(control, max(rows.lengths), nperseg)


def _get_plan(control: SpectrumControl, n_rows: int, nperseg: int | None) -> SpectrumPlan:
    """Return a plan, from the cache if it is small.

    A small fit would otherwise spend a tenth of its time on the plan. A plan with a kernel is never
    cached, because the user's function may give other weights the next time.
    """
    n_windows = 1 if control.n_taper is None else control.n_taper
    if n_rows * n_windows <= _MAX_CACHED_ROWS and control.kernel is None:
        return _build_cached_plan(control, n_rows, nperseg)
    return _build_plan(control, n_rows, nperseg)


def _build_plan(control: SpectrumControl, n_rows: int, nperseg: int | None) -> SpectrumPlan:
    """Return a new plan, whose control has this `nperseg`."""
    return SpectrumPlan.for_length(replace(control, nperseg=nperseg), n_rows)


_build_cached_plan = lru_cache(maxsize=16)(_build_plan)


@record
class WhitenedSpectrum:
    """The linear part of the estimate for whitened series, before any spline or kernel.

    The adaptive estimators have no linear part. For them `cospectrum` is the periodogram, which
    guides the search, and `series` is kept so that each combination can be estimated afresh.
    """

    plan: SpectrumPlan
    cospectrum: Cospectrum
    n_tapers: int = 0  # how many were summed, or 0 if the scale of the cospectrum is unknown
    series: Array | None = None  # (rank, T), only for the adaptive estimators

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
        """Estimate the spectrum of ``(rows - center) @ matrix``, where None is the identity."""
        if plan.control.method == "welch":
            blocks = welch_blocks(rows, plan.tapers.n_fft)
            if len(blocks) >= _MIN_BLOCKS_TO_SUM:
                cospectrum, n_segments = sum_over_batches(
                    blocks, center, matrix, plan.tapers, workers, progress
                )
                return cls(plan, cospectrum, n_segments)

        plan = plan.for_stretches(rows.lengths)
        # The whitened table gets no name here, so that `from_tables` can free it early.
        return cls.from_tables(
            rows.project(center, matrix, workers, plan.tapers.quickest_order)[np.newaxis],
            plan,
            workers,
        )

    @classmethod
    def from_tables(
        cls, tables: Array, plan: SpectrumPlan, workers: Workers, white: bool = True
    ) -> "WhitenedSpectrum":
        """Estimate the spectra of a stack of centred tables, which is (n_tables, T, n).

        More than one table needs a plan that `is_plain`. Pass ``white=False`` for series that are
        not whitened, and so may differ in scale.
        """
        series = None
        if plan.control.method in ADAPTIVE_ESTIMATORS:
            series = np.ascontiguousarray(tables[0].T)

        # `factors` frees the tables before it allocates its result, but only if it holds the last
        # reference to them. Popping them from a list hands them over and leaves no name here.
        handover = [tables]
        del tables
        cospectrum = Cospectrum.from_factors(plan.tapers.factors(handover.pop(), workers, white))

        if plan.half_widths is not None:
            cospectrum = cospectrum.smooth(plan.half_widths, plan.tapers.n_fft, workers)
        return cls(plan, cospectrum.compact(workers), plan.tapers.count, series)

    @classmethod
    def from_factors(
        cls, factors: Array, plan: SpectrumPlan, workers: Workers
    ) -> "WhitenedSpectrum":
        """Wrap the `Tapers.factors` of a plan that neither smooths nor adapts."""
        return cls(plan, Cospectrum.from_factors(factors).compact(workers), plan.tapers.count)

    @property
    def white_power(self) -> float:
        """The sum over the frequencies that white noise of unit variance gives, or else 0.

        A series' own sum, beside this one, is the share of its variance that the tapers see. That
        share is not asked for if there is no window to hide rows, if a kernel changes the total, or
        if the scale is unknown.
        """
        tapers = self.plan.tapers
        if tapers.windows is None or self.plan.kernel is not None:
            return 0
        return self.n_tapers * tapers.n_fft / 2

    def select_leading(self, dim: int) -> "WhitenedSpectrum":
        """Return a copy that holds only the first `dim` whitened series."""
        series = None if self.series is None else self.series[:dim]
        return replace(self, cospectrum=self.cospectrum.select_leading(dim), series=series)
