"""`Fitter`: the steps from data to a `Model`. Every kind of fit goes through here."""

import math
from dataclasses import replace

import numpy as np

from .._data.checks.overlap import check_trials_are_separate
from .._data.checks.recurring_gaps import find_recurring_gaps
from .._data.labels import Labels
from .._data.panel import Panel
from .._data.read import read_training_panel
from .._data.rows import Rows
from .._data.validate import needs_welch, validate_panel
from .._measures.entropy import SpectralEntropy
from .._options.controls import Controls
from .._options.fit_options import FitOptions
from .._options.read_controls import switch_to_welch
from .._preprocess.preprocessor import Preprocessor
from .._preprocess.sources import RowSource, Source, SumSource
from .._preprocess.whitener import Whitener
from .._preprocess.whitening import Whitening
from .._report.codes import Code
from .._report.diagnostics import (
    ConvergenceWarning,
    Diagnostic,
    Remedy,
    WarningCollector,
    warn,
)
from .._report.progress import progress_callback
from .._report.remedies import REDUCE_RANK
from .._report.text import format_list
from .._search.extraction import Search, is_wholly_compiled
from .._search.results import SearchResult
from .._spectra.plan import warn_of_hidden_variance
from .._spectra.stream import WelchStream
from .._spectra.units import band_edges, resolve_band
from .._spectra.whitened import WhitenedSpectrum, make_plan
from .._threads import Workers
from .._types import Array, Data, record
from .model import Model
from .rank import RankCurve, choose_rank

# A table of fewer numbers is whitened in less time than it takes to tell whether it need be.
_MIN_SIZE_TO_DEFER = 5000


def read_for_fit(
    data: Data, options: FitOptions, workers: Workers, may_be_lazy: bool = False
) -> tuple["Fitter", Panel, Panel]:
    """Read the data of a fit or an analysis, and settle the options that depend on them.

    Returns the fitter, the data as the user gave them, and the series that are to be fitted. The
    last two are the same panel unless `prepare` asks for differencing. A field that is backed by
    Dask is loaded into memory, unless `may_be_lazy` is set and the estimator is Welch's.
    """
    spectrum = options.spectrum
    levels = read_training_panel(
        data, options.nan_policy, may_be_lazy and spectrum.method == "welch"
    )
    preprocessor = Preprocessor.from_options(options, levels.labels)
    series = preprocessor.prepare(levels)

    if options.is_default_method and needs_welch(series):
        spectrum = switch_to_welch(spectrum)
    if spectrum.band is not None:
        spectrum = resolve_band(spectrum, series.labels.time_step)
    return Fitter(options.with_spectrum(spectrum), preprocessor, workers), levels, series


@record
class Fitter:
    """The options of a fit, its preprocessor and its threads, and the steps that use them."""

    options: FitOptions
    preprocessor: Preprocessor
    workers: Workers
    rank_curve: RankCurve | None = None  # the cross-validation that chose `options.rank`

    def fit(self, series: Panel) -> Model:
        """Check the series and fit them. The model keeps the warnings, for its HTML page."""
        # If rows were omitted, a column of NaN may be the cause. Validation drops such columns,
        # and checks the length afterwards.
        if not series.n_omitted:
            series.check_length()
        self.options.check_for_fit(series.labels.count)
        with WarningCollector() as warnings:
            model = self.fit_validated(self.validate(series))
        if warnings:
            return replace(model, notes=tuple(map(str, warnings)))
        return model

    def validate(self, series: Panel, is_for_test: bool = False) -> Panel:
        """Validate the data, and return the panel to fit.

        A test gives a verdict, so it refuses some data of which a fit only warns.
        """
        validated = validate_panel(series, self.options.spectrum.method)
        if is_for_test:
            check_trials_are_separate(validated)

        # Without a band, what leaks from the slow part into the filled gaps is dwarfed by it.
        fills_in_band = validated.nan_policy == "fill" and self.options.spectrum.band is not None
        gaps = find_recurring_gaps(validated) if fills_in_band else None
        if gaps is not None:
            finding = gaps.diagnose(validated, "so filling them puts a false cycle into the band")
            if is_for_test:
                raise finding.as_error()
            warn(finding)
        return validated

    def fit_validated(self, series: Panel) -> Model:
        """Choose the rank if that is asked for, clean the series, and find their components."""
        fitter = self.with_rank_curve(self.choose_rank(series))
        if not series.lazy:
            return fitter._fit_rows(series)
        if series.rows.count < series.rows.width:
            # With fewer rows than series, the rows take less memory than the n x n sums.
            return fitter._fit_rows(series.in_memory(), keeps_rows=False)

        plan = make_plan(fitter.options.spectrum, series)
        source = SumSource.from_dask(series, plan, self.workers, self.options.progress)
        return fitter.with_cleaning_fitted(series).solve(source)

    def fit_stream(self, stream: WelchStream, labels: Labels) -> Model:
        """Fit the rows that a stream has seen so far."""
        control = replace(self.options.spectrum, nperseg=stream.nperseg)
        fitter = replace(self, options=self.options.with_spectrum(control))
        if stream.is_all_waiting and stream.nperseg <= stream.n_rows < labels.count:
            # With fewer rows than series, the rows take less memory than the n x n sums.
            rows = Rows.complete_only([np.concatenate(stream.waiting)])
            series = fitter.validate(Panel(rows, labels, "omit"))
            return fitter._fit_rows(series, keeps_rows=False)

        sums = stream.sums(self.workers)
        n_omitted = stream.n_rows - sums.count
        if n_omitted:
            message = f"nan_policy='omit' left out {n_omitted:,} incomplete rows of the stream"
            warn(Diagnostic(Code.ROWS_OMITTED, message), UserWarning)
        return fitter.solve(SumSource.from_sums(sums, labels, control, self.workers))

    def _fit_rows(self, series: Panel, keeps_rows: bool = True) -> Model:
        """Clean some validated series in memory, and find their components."""
        plan = make_plan(self.options.spectrum, series)
        fitter = self.with_cleaning_fitted(series)
        cleaned = fitter.preprocessor.clean(series, self.workers)
        source = RowSource(
            cleaned, plan, self.workers, self.options.progress, keeps_rows=keeps_rows
        )
        return fitter.solve(source)

    def solve(self, source: Source, candidates: Array | None = None) -> Model:
        """Whiten the cleaned series, estimate their spectrum, and extract the components.

        The most forecastable of the `candidates`, which are columns in whitened coordinates, is
        a starting point. So the first component's Omega is at least as high.
        """
        preprocessor, source = self.preprocessor.fit_whitening(source)
        whitener = preprocessor.whitening.whitener
        self.options.check_n_comp(
            whitener.rank, "the rank without the constant and collinear columns"
        )
        n_comp = whitener.rank if self.options.n_comp is None else self.options.n_comp
        n_searched = max(n_comp, 1)  # the search also computes each series' own Omega
        found, measure = self._search(source, whitener, n_searched, candidates)
        check_power(found)

        components = found.components(whitener.orient)
        if n_comp == 0:
            components = components.drop_all()
        warn_unless_converged(components.converged, self.options.controls)
        warn_of_hidden_variance(components.visible_share)

        if whitener.truncated:  # the search has then seen only the principal components
            omega_orig = source.series_omegas(whitener, measure)
        else:
            omega_orig = found.candidate_omega[0]
        controls = self.options.controls
        return Model(
            preprocessor=preprocessor,
            components=components,
            omega_orig=omega_orig,
            n_obs=source.n_rows,
            labels=source.labels.without_rows(),
            controls=Controls(source.plan.control, controls.entropy, controls.algorithm),
            rank_curve=self.rank_curve,
            time_step=source.labels.time_step,
            main_periods=source.main_periods(whitener, components),
            no_frequency=math.nan if band_edges(controls.spectrum)[0] > 0 else 0.0,
        )

    def _search(
        self, source: Source, whitener: Whitener, n_comp: int, candidates: Array | None
    ) -> tuple[SearchResult, SpectralEntropy]:
        """Estimate the spectrum and search it. The directions are in the whitened coordinates."""
        on_found = progress_callback(n_comp, "ForeCs", self.options.progress)

        if candidates is None and self._lets_search_whiten(source, whitener):
            assert isinstance(source, RowSource)
            search = self.make_search(source.centred_spectrum(whitener.center))
            covariances = whitener.covariance[np.newaxis]
            found = search.run(n_comp, on_found=on_found, covariances=covariances)
            directions = found.directions[0].dot(whitener.inverse.T)[np.newaxis]
            return found._replace(directions=directions), search.measure

        if candidates is None:
            candidates = whitener.inverse  # the original series, in whitened coordinates
        search = self.make_search(source.spectrum(whitener))
        return search.run(n_comp, candidates.T[np.newaxis], on_found=on_found), search.measure

    def _lets_search_whiten(self, source: Source, whitener: Whitener) -> bool:
        """Tell whether to give the search the spectrum of the series, and not of whitened ones.

        The compiled search changes the coordinates in any case. If it whitens in the same step,
        that spares two products of the whole table with an n x n matrix.
        """
        if not isinstance(source, RowSource) or source.panel.rows.size < _MIN_SIZE_TO_DEFER:
            return False
        return whitener.can_be_deferred and is_wholly_compiled(source.plan, self.options.controls)

    def make_search(self, spectrum: WhitenedSpectrum) -> Search:
        """Return the search of a spectrum, with this fit's settings."""
        return Search(spectrum, self.options.controls, self.options.seed, self.workers)

    def choose_rank(self, series: Panel) -> RankCurve | None:
        """Cross-validate the rank if it is "auto". Otherwise return None."""
        if self.options.rank != "auto":
            return None
        return choose_rank(series, self.options, self.preprocessor, self.workers)

    def with_rank_curve(self, curve: RankCurve | None) -> "Fitter":
        """Return the fitter with the rank and the segment length that a cross-validation chose."""
        if curve is None:
            return self
        spectrum = replace(self.options.spectrum, nperseg=curve.nperseg)
        options = replace(self.options.with_spectrum(spectrum), rank=curve.rank)
        preprocessor = self.preprocessor.with_whitening(Whitening(curve.rank))
        return Fitter(options, preprocessor, self.workers, curve)

    def with_n_comp(self, n_comp: int | None) -> "Fitter":
        """Return the fitter for another number of components."""
        return replace(self, options=replace(self.options, n_comp=n_comp))

    def with_cleaning_fitted(self, series: Panel) -> "Fitter":
        """Return the fitter with the cleaning steps, such as imputation, fitted to the series."""
        if not self.preprocessor.cleans:
            return self
        return replace(self, preprocessor=self.preprocessor.fit_cleaning(series, self.workers))


def check_power(found: SearchResult) -> None:
    """Refuse a search that gave up, because the spectrum has no power in some direction."""
    if math.isnan(found.directions[0, 0, 0]):  # a search that gives up fills its result with NaN
        message = "the spectrum has no power in some directions, which a taper or a kernel hides"
        remedies = (REDUCE_RANK, "Or leave out the series that vary only in the first or last rows")
        raise Diagnostic(Code.VARIANCE_HIDDEN_BY_TAPER, message, remedies).as_error()


def warn_unless_converged(converged: Array, controls: Controls) -> None:
    """Warn of the components whose searches stopped at `max_iter`."""
    if all(converged.tolist()):
        return
    names = format_list([f"ForeC{k + 1}" for k in np.flatnonzero(~converged)])
    message = f"{names} did not converge in max_iter={controls.algorithm.max_iter} steps"
    advice = "Raise max_iter"
    if controls.algorithm.type == "EM":
        advice += ", or use type='accelerated'"
    warn(Diagnostic(Code.NOT_CONVERGED, message, [Remedy(advice, command="")]), ConvergenceWarning)
