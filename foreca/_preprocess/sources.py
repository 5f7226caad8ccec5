"""`Source`: what a fit needs of its data. Rows in memory can supply it, and so can Welch's sums."""

from dataclasses import replace
from typing import Protocol, Self

import numpy as np

from .._data.checks.orientation import check_orientation
from .._data.labels import Labels
from .._data.moments import Moments
from .._data.panel import Panel
from .._measures.entropy import SpectralEntropy
from .._measures.omega import series_entropies
from .._measures.periods import MainPeriods, find_component_periods, find_periods_in_spectra
from .._options.controls import SpectrumControl
from .._report.codes import Code
from .._report.diagnostics import Diagnostic
from .._search.results import Components
from .._spectra.cospectrum import Cospectrum
from .._spectra.distributed import Selection, distributed_sums
from .._spectra.filter_check import probe_power, warn_of_empty_spectrum
from .._spectra.frequencies import angular_frequencies
from .._spectra.plan import SpectrumPlan
from .._spectra.segment_sums import SegmentSums
from .._spectra.units import band_edges
from .._spectra.welch_sums import WelchSums
from .._spectra.whitened import WhitenedSpectrum
from .._threads import Workers
from .._types import Array, record
from .collinearity import drop_hidden_directions, warn_of_rounding_collinearity
from .principal_components import fit_whitener, fit_whitener_to_moments, principal_components
from .whitener import Whitener


class Source(Protocol):
    """Series without missing values, from which a whitener and a spectrum can be estimated."""

    @property
    def labels(self) -> Labels:
        """The labels of the series."""

    @property
    def n_rows(self) -> int:
        """The number of rows that count."""

    @property
    def plan(self) -> SpectrumPlan:
        """How the spectrum is estimated."""

    @property
    def weights(self) -> Array | None:
        """(n,): the weight of each series in the principal components, if they have any."""

    @property
    def workers(self) -> Workers:
        """The threads that do the work."""

    def with_weights(self, weights: Array) -> "Source":
        """Return the same source with these weights."""

    def whitener(self, rank: int | None) -> Whitener:
        """Return the whitener of this rank, with the checks of a fit and their warnings."""

    def principal_components(self, count: int) -> Whitener:
        """Return the leading principal components in order, however few the rows."""

    def spectrum(self, whitener: Whitener) -> WhitenedSpectrum:
        """Estimate the spectrum of the whitened series."""

    def series_omegas(self, whitener: Whitener, measure: SpectralEntropy) -> Array:
        """Return the Omega of each whole series, of which a rank keeps only a part."""

    def main_periods(self, whitener: Whitener, components: Components) -> MainPeriods | None:
        """Return the components' periods, or None if the rows will be there when someone asks."""


@record
class RowSource:
    """A `Source` of rows in memory."""

    panel: Panel
    plan: SpectrumPlan
    workers: Workers
    progress: bool = False
    weights: Array | None = None
    keeps_rows: bool = True  # False for those of a stream or a Dask array, which a fit lets go

    @property
    def labels(self) -> Labels:
        return self.panel.labels

    @property
    def n_rows(self) -> int:
        return self.panel.rows.count

    def with_weights(self, weights: Array) -> Self:
        return replace(self, weights=weights)

    def whitener(self, rank: int | None) -> Whitener:
        rows = self.panel.rows
        labels = self.panel.labels
        whitener = fit_whitener(rows, labels, rank, self.workers, self.weights)
        whitener.check_rank(rows.count)
        check_orientation(self.panel)
        whitener.warn_of_dropped_columns(labels)
        whitener = drop_hidden_directions(
            whitener, self.panel, self.plan.edge_rows(rows), self.workers
        )
        warn_of_rounding_collinearity(whitener, rows, labels)
        self._check_for_filtering(whitener)
        return whitener

    def principal_components(self, count: int) -> Whitener:
        rows = self.panel.rows
        whitener = principal_components(rows, self.labels, count, self.workers, self.weights)
        check_orientation(self.panel)
        self._check_for_filtering(whitener)
        return whitener

    def spectrum(self, whitener: Whitener) -> WhitenedSpectrum:
        return WhitenedSpectrum.from_rows(
            self.panel.rows,
            whitener.center,
            whitener.matrix,
            self.plan,
            self.workers,
            self.progress,
        )

    def centred_spectrum(self, center: Array) -> WhitenedSpectrum:
        """Estimate the spectrum of the series themselves, for a search that whitens it."""
        rows = self.panel.rows
        return WhitenedSpectrum.from_rows(
            rows, center, None, self.plan, self.workers, self.progress
        )

    def series_omegas(self, whitener: Whitener, measure: SpectralEntropy) -> Array:
        entropies, _ = series_entropies(self.panel.rows, self.plan, measure, self.workers)
        omegas: Array = 100 * (1 - entropies)
        return omegas

    def main_periods(self, whitener: Whitener, components: Components) -> MainPeriods | None:
        if self.keeps_rows:
            return None
        loadings = whitener.matrix @ components.directions
        return find_component_periods(self.panel, whitener.center, loadings, self.plan.control)

    def _check_for_filtering(self, whitener: Whitener) -> None:
        """Warn if part of the spectrum is empty. Within a band, `BandSource` sees to that."""
        control = self.plan.control
        if control.band:
            return
        power = probe_power(self.panel.rows, whitener.center, whitener.matrix)
        if len(power):
            warn_of_empty_spectrum(power, angular_frequencies(2 * len(power)), control.fs)


@record
class SumSource:
    """A `Source` of Welch's sums, which a stream or a Dask array gathers in a single pass."""

    segments: SegmentSums
    moments: Moments
    labels: Labels
    plan: SpectrumPlan
    workers: Workers
    weights: Array | None = None

    @classmethod
    def from_sums(
        cls, sums: WelchSums, labels: Labels, control: SpectrumControl, workers: Workers
    ) -> Self:
        """Return the source of some sums. Refuses those that hold no segment."""
        nperseg = sums.segments.nperseg
        if sums.moments is None or sums.segments.count == 0:
            message = f"too few rows: no gap-free stretch has reached nperseg={nperseg}"
            raise Diagnostic(Code.TOO_FEW_ROWS, message).as_error()
        plan = SpectrumPlan.for_length(replace(control, nperseg=nperseg), nperseg)
        return cls(sums.segments, sums.moments, labels, plan, workers)

    @classmethod
    def from_dask(cls, panel: Panel, plan: SpectrumPlan, workers: Workers, progress: bool) -> Self:
        """Read a panel's Dask array, and return the source of its sums."""
        everything = Selection(slice(None), panel.labels, panel.rows.pieces, plan.tapers.n_fft)
        (sums,) = distributed_sums(panel.rows.trials[0], [everything], progress)
        return cls.from_sums(sums, panel.labels, plan.control, workers)

    @property
    def n_rows(self) -> int:
        return self.moments.count

    def with_weights(self, weights: Array) -> Self:
        return replace(self, weights=weights)

    def whitener(self, rank: int | None) -> Whitener:
        whitener = fit_whitener_to_moments(self.moments, self.labels, rank, self.weights)
        whitener.check_rank(self.n_rows)
        whitener.warn_of_dropped_columns(self.labels)
        return whitener

    def principal_components(self, count: int) -> Whitener:
        return fit_whitener_to_moments(self.moments, self.labels, count, self.weights)

    def spectrum(self, whitener: Whitener) -> WhitenedSpectrum:
        cospectrum = self._centred_cospectrum(whitener)
        cospectrum.transform(whitener.matrix, self.workers)
        if not self.plan.control.band:
            check_estimate(cospectrum, self.plan)
        return WhitenedSpectrum(self.plan, cospectrum.compact(self.workers), self.segments.count)

    def series_omegas(self, whitener: Whitener, measure: SpectralEntropy) -> Array:
        power = self._centred_cospectrum(whitener).diagonals()
        varies = whitener.scale[:, np.newaxis] > 0
        return measure.omega(self.plan.smooth_and_weight(np.where(varies, power, 0)))

    def main_periods(self, whitener: Whitener, components: Components) -> MainPeriods:
        assert components.power is not None
        return find_periods_in_spectra(
            components.power.T, self.plan.tapers, self.segments.count, band_edges(self.plan.control)
        )

    def _centred_cospectrum(self, whitener: Whitener) -> Cospectrum:
        """Return the cospectrum of the series, not yet whitened, within the band."""
        cospectrum = self.segments.cospectrum(whitener.center, self.workers)
        return cospectrum.select_band(self.plan.tapers.band)


def check_estimate(cospectrum: Cospectrum, plan: SpectrumPlan) -> None:
    """Warn if part of an estimated spectrum of white series is empty, as after a filter."""
    total_power = cospectrum.diagonals().sum(axis=0)
    warn_of_empty_spectrum(total_power, plan.frequencies, plan.control.fs)
