"""What a fit needs of its data. Rows in memory supply it, and so do Welch's sums."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from .._data.checks.times import check_orientation
from .._data.labels import Labels
from .._data.panel import Panel
from .._measures.entropy import SpectralEntropy
from .._measures.omega import series_entropies
from .._measures.periods import MainPeriods, find_component_periods, find_periods_in_spectra
from .._messages import Message, about
from .._options.controls import SpectrumControl
from .._search.extraction import Components
from .._spectra.band import probe_power, warn_of_empty_spectrum
from .._spectra.cospectrum import Cospectrum
from .._spectra.distributed import Selection, distributed_sums
from .._spectra.plan import SpectrumPlan
from .._spectra.tapers import angular_frequencies
from .._spectra.units import band_share
from .._spectra.welch_sums import WelchSums
from .._spectra.whitened import WhitenedSpectrum, make_plan
from .._threads import Workers
from .._types import Array
from .collinearity import drop_hidden_directions, warn_of_rounding_collinearity
from .imputer import Imputer, filled
from .principal_components import (
    fit_band_whitener,
    fit_whitener,
    fit_whitener_to_moments,
    principal_components,
)
from .whitener import REDUCE, Whitener


class Source(Protocol):
    labels: Labels
    n_rows: int
    plan: SpectrumPlan
    filler: Imputer | None
    n_filled: Array | None  # (n,): the cells of each series

    def whitener(self, rank: int | None) -> Whitener:
        """With a note on whatever it leaves out."""

    def principal(self, count: int) -> Whitener:
        """The leading principal components, in order, however few the rows."""

    def spectrum(self, whitener: Whitener) -> WhitenedSpectrum: ...

    def own_omegas(self, whitener: Whitener, measure: SpectralEntropy) -> Array:
        """Of each whole series."""

    def cycles(self, whitener: Whitener, found: Components) -> MainPeriods | None:
        """None if the rows will still be there when someone asks."""


def source_of(panel: Panel, control: SpectrumControl, workers: Workers, progress: bool) -> Source:
    rows, plan = panel.rows, make_plan(control, panel)
    if not panel.lazy:
        return RowSource(panel, plan, workers, progress)
    if rows.count < rows.width:  # so few rows are smaller than their sums
        return GatheredRows(panel.in_memory(), plan, workers, progress)
    everything = Selection(slice(None), panel.labels, rows.pieces, plan.tapers.n_fft)
    (sums,) = distributed_sums(rows.trials[0], [everything], progress)
    return SumSource(sums, panel.labels, plan.control, workers)


class RowSource:
    def __init__(
        self, panel: Panel, plan: SpectrumPlan, workers: Workers, progress: bool = False
    ) -> None:
        self.plan, self.workers, self.progress = plan, workers, progress
        self.panel, self.filler = filled(panel, workers)
        self.labels, self.rows, self.n_rows = panel.labels, self.panel.rows, panel.rows.count
        gaps = (np.count_nonzero(np.isnan(trial), axis=0) for trial in panel.rows.trials)
        self.n_filled = np.sum(list(gaps), axis=0) if panel.nan_policy == "fill" else None

    def whitener(self, rank: int | None) -> Whitener:
        whitener = fit_whitener(self.rows, self.labels, rank, self.workers)
        whitener.check_rank(self.n_rows)
        check_orientation(self.panel)
        whitener.warn_of_dropped_columns(self.labels)
        edges = self.plan.edges(self.rows)
        whitener = drop_hidden_directions(whitener, self.panel, edges, self.workers)
        warn_of_rounding_collinearity(whitener, self.rows, self.labels)
        self._check_spectrum(whitener)
        return whitener

    def principal(self, count: int) -> Whitener:
        whitener = principal_components(self.rows, self.labels, count, self.workers)
        check_orientation(self.panel)
        self._check_spectrum(whitener)
        return whitener

    def spectrum(self, whitener: Whitener) -> WhitenedSpectrum:
        return WhitenedSpectrum.from_rows(
            self.rows, whitener.center, whitener.matrix, self.plan, self.workers, self.progress
        )

    def own_omegas(self, whitener: Whitener, measure: SpectralEntropy) -> Array:
        return 100 * (1 - series_entropies(self.rows, self.plan, measure, self.workers)[0])

    def cycles(self, whitener: Whitener, found: Components) -> MainPeriods | None:
        return None

    def _check_spectrum(self, whitener: Whitener) -> None:
        if (control := self.plan.control).band:
            return
        if len(power := probe_power(self.rows, whitener.center, whitener.matrix)):
            warn_of_empty_spectrum(power, angular_frequencies(2 * len(power)), control.fs)


class GatheredRows(RowSource):
    """Of a stream or a Dask array, which a printout must not read again."""

    def cycles(self, whitener: Whitener, found: Components) -> MainPeriods:
        loadings = whitener.matrix @ found.directions
        return find_component_periods(self.panel, whitener.center, loadings, self.plan.control)


class SumSource:
    filler: Imputer | None = None
    n_filled: Array | None = None

    def __init__(
        self, sums: WelchSums, labels: Labels, control: SpectrumControl, workers: Workers
    ) -> None:
        self.segments, nperseg = sums.segments, sums.segments.nperseg
        if sums.moments is None or self.segments.count == 0:
            raise ValueError(f"too few rows: no gap-free stretch has reached nperseg={nperseg}")
        self.moments, self.labels, self.workers = sums.moments, labels, workers
        self.plan = SpectrumPlan.for_length(replace(control, nperseg=nperseg), nperseg)
        self.n_rows = sums.count

    def whitener(self, rank: int | None) -> Whitener:
        whitener = fit_whitener_to_moments(self.moments, self.labels, rank)
        whitener.check_rank(self.n_rows)
        whitener.warn_of_dropped_columns(self.labels)
        return whitener

    def principal(self, count: int) -> Whitener:
        return fit_whitener_to_moments(self.moments, self.labels, count)

    def spectrum(self, whitener: Whitener) -> WhitenedSpectrum:
        cospectrum = self._cospectrum(whitener)
        cospectrum.transform(whitener.matrix, self.workers)
        if not self.plan.control.band:
            _check_estimate(cospectrum, self.plan)
        return WhitenedSpectrum(self.plan, cospectrum.compact(self.workers), self.segments.count)

    def own_omegas(self, whitener: Whitener, measure: SpectralEntropy) -> Array:
        power = self._cospectrum(whitener).diagonals()
        return measure.omega(
            self.plan.smooth_and_weight(np.where(whitener.scale[:, None] > 0, power, 0))
        )

    def cycles(self, whitener: Whitener, found: Components) -> MainPeriods:
        assert found.power is not None
        return find_periods_in_spectra(found.power.T, self.plan.tapers, self.segments.count)

    def _cospectrum(self, whitener: Whitener) -> Cospectrum:
        return self.segments.cospectrum(whitener.center, self.workers).select_band(
            self.plan.tapers.band
        )


def in_band(source: Source, workers: Workers) -> Source:
    return BandSource(source, workers) if source.plan.control.band else source


class BandSource:
    """Another source, whitened by what it has in the band, so that the components are uncorrelated
    there. The one estimate that tells that covariance is then the spectrum too."""

    def __init__(self, source: Source, workers: Workers) -> None:
        self.source, self.workers, self.plan = source, workers, source.plan
        self.labels, self.n_rows = source.labels, source.n_rows
        self.filler, self.n_filled = source.filler, source.n_filled
        self.own_omegas, self.cycles = source.own_omegas, source.cycles

    def whitener(self, rank: int | None) -> Whitener:
        if rank is None:
            whitener = self._within(self.source.whitener(None), None)
        else:
            (whitener := self.principal(rank)).warn_of_dropped_columns(self.labels)
        free = int(self.n_rows * band_share(self.plan.control))
        if (whitener.rank if rank else self._broad.rank) >= free - 1:
            cause = f" is too narrow: any signal could be made from its {free} numbers per series"
            raise ValueError(Message(about("band", cause), REDUCE, "Or widen it"))
        return whitener

    def principal(self, count: int) -> Whitener:
        return self._within(self.source.principal(self.labels.count), count)

    def spectrum(self, whitener: Whitener) -> WhitenedSpectrum:
        self._estimate.cospectrum.transform(self._broad.inverse @ whitener.matrix, self.workers)
        return replace(self._estimate, cospectrum=self._estimate.cospectrum.compact(self.workers))

    def _within(self, broad: Whitener, rank: int | None) -> Whitener:
        self._broad, self._estimate = broad, self.source.spectrum(broad)
        _check_estimate(self._estimate.cospectrum, self.plan)
        tapers, count = self.plan.tapers, self._estimate.n_tapers
        weights = np.full(tapers.n_freq, 2 / (count * tapers.n_fft))
        covariance = self._estimate.cospectrum.weighted_sum(weights, self.workers)
        return fit_band_whitener(broad, covariance, rank, self.labels.weights)


def _check_estimate(cospectrum: Cospectrum, plan: SpectrumPlan) -> None:
    warn_of_empty_spectrum(cospectrum.diagonals().sum(axis=0), plan.frequencies, plan.control.fs)
