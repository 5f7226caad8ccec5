"""The option `band`: whiten the series by what they hold within a band of frequencies."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._data.checks.orientation import check_orientation
from .._data.labels import Labels
from .._measures.entropy import SpectralEntropy
from .._measures.periods import MainPeriods
from .._options.fit_options import FitOptions
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, describe_option
from .._report.remedies import REDUCE_RANK
from .._search.results import Components
from .._spectra.units import band_share
from .._spectra.whitened import WhitenedSpectrum
from .._threads import block_slices
from .._types import Array
from .principal_components import components_of_factor, fit_band_whitener
from .row_gram import center_and_scale
from .sources import RowSource, Source, check_estimate
from .steps import WhiteningStep
from .whitener import Whitener

# To whiten all n series takes time in proportion to n^3. That is worth avoiding if there are at
# least _MANY_SERIES, and at most _FEW_ROWS_PER_SERIES rows for each.
_MANY_SERIES = 100
_FEW_ROWS_PER_SERIES = 20

_MIN_SERIES_IN_BLOCK = 32  # so that each row of a block fills a few cache lines


class BandSelection(WhiteningStep):
    """Make the components uncorrelated within the band, and not over all frequencies.

    No row is filtered: scores are combinations of the whole series. So the whitener takes the band
    in, and this step has nothing of its own to transform or invert. The band itself is a setting of
    the spectrum, and is stored with that.
    """

    @classmethod
    def from_options(cls, options: FitOptions, labels: Labels) -> Self | None:
        return None if options.spectrum.band is None else cls()

    def fit(self, source: Source) -> tuple[Self, Source]:
        return self, BandSource(source)

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self | None:
        return None if state["controls"]["spectrum"].band is None else cls()


class BandSource:
    """A `Source` whose covariance is what another source has within the band.

    It first whitens the series over all frequencies, and estimates their spectrum in the band. The
    sum of that estimate is the covariance within the band. The same estimate, in the coordinates of
    the second whitening, is then the spectrum, so the data are read only once.

    For a few principal components of many series, that first whitening would be most of the work.
    Those are found from the series' own Fourier transforms, and their spectrum is estimated anew.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self.labels = source.labels
        self.n_rows = source.n_rows
        self.plan = source.plan
        self.weights = source.weights
        self.workers = source.workers
        self._estimate: WhitenedSpectrum | None = None  # in the first whitening's coordinates

    def with_weights(self, weights: Array) -> "BandSource":
        return BandSource(self._source.with_weights(weights))

    def whitener(self, rank: int | None) -> Whitener:
        if rank is None:
            whitener = self._whiten_within_band(self._source.whitener(None), None)
            n_directions = self._broadband.rank
        else:
            whitener = self.principal_components(rank)
            whitener.warn_of_dropped_columns(self.labels)
            n_directions = whitener.rank

        n_free = int(self.n_rows * band_share(self.plan.control))
        if n_directions >= n_free - 1:
            fault = f"is too narrow: any signal could be made from its {n_free} numbers per series"
            remedies = (REDUCE_RANK, "Or widen it")
            raise Diagnostic(Code.NARROW_BAND, describe_option("band", fault), remedies).as_error()
        return whitener

    def principal_components(self, count: int) -> Whitener:
        whitener = self._leading_components_of_many(count)
        if whitener is not None:
            return whitener

        # A series with a weight of zero must be spanned too, or its pattern would be wrong.
        n_series = self.labels.count
        source = self._source
        if self.weights is not None:
            source = source.with_weights(np.ones(n_series))
        return self._whiten_within_band(source.principal_components(n_series), count)

    def spectrum(self, whitener: Whitener) -> WhitenedSpectrum:
        if self._estimate is None:
            estimate = self._source.spectrum(whitener)
            check_estimate(estimate.cospectrum, self.plan)
            return estimate
        cospectrum = self._estimate.cospectrum
        cospectrum.transform(self._broadband.inverse @ whitener.matrix, self.workers)
        return replace(self._estimate, cospectrum=cospectrum.compact(self.workers))

    def series_omegas(self, whitener: Whitener, measure: SpectralEntropy) -> Array:
        return self._source.series_omegas(whitener, measure)

    def main_periods(self, whitener: Whitener, components: Components) -> MainPeriods | None:
        return self._source.main_periods(whitener, components)

    def _leading_components_of_many(self, count: int) -> Whitener | None:
        """Find the leading principal components from the series' Fourier transforms in the band.

        Returns None if the series are few, the rows are not at hand, the estimate is more than a
        mean over tapers, or a component is too weak to be found precisely in this way.
        """
        source = self._source
        if not isinstance(source, RowSource) or not self.plan.is_plain:
            return None
        rows = source.panel.rows
        if rows.width < max(_MANY_SERIES, 2 * count, rows.count / _FEW_ROWS_PER_SERIES):
            return None

        values = rows.read()
        tapers = self.plan.for_stretches(rows.lengths).tapers
        root_scale = np.sqrt(covariance_scale(tapers.count, tapers.n_fft))
        center = np.empty(rows.width)
        factors = np.empty((1, tapers.n_freq, 2 * tapers.count, rows.width))

        def transform_block(columns: slice) -> None:
            center[columns], scale = center_and_scale(values, self.labels, columns)
            centred = values[:, columns] - center[columns]
            centred *= np.where(scale > 0, root_scale, 0)  # a constant series becomes exactly zero
            tapers.store_factors(centred[np.newaxis], factors[..., columns])

        self.workers.map(
            transform_block, block_slices(rows.width, rows.count, _MIN_SERIES_IN_BLOCK)
        )
        factor = factors.reshape(-1, rows.width)
        whitener = components_of_factor(factor, center, count, self.weights, self.workers)
        if whitener is not None:
            check_orientation(source.panel)
        return whitener

    def _whiten_within_band(self, broadband: Whitener, rank: int | None) -> Whitener:
        """Return the second whitener, and keep the first and the estimate for `spectrum`."""
        self._broadband = broadband
        self._estimate = self._source.spectrum(broadband)
        check_estimate(self._estimate.cospectrum, self.plan)

        tapers = self.plan.tapers
        scale = covariance_scale(self._estimate.n_tapers, tapers.n_fft)
        covariance = self._estimate.cospectrum.weighted_sum(
            np.full(tapers.n_freq, scale), self.workers
        )
        return fit_band_whitener(broadband, covariance, rank, self.weights)


def covariance_scale(n_tapers: int, n_fft: int) -> float:
    """Return what turns the sum of an estimate over its frequencies into a covariance.

    The estimate sums over the tapers, and each frequency stands for its negative too.
    """
    return 2 / (n_tapers * n_fft)
