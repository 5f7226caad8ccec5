"""From data, or from their sums, to a `Model`. Every kind of fit goes through here."""

from dataclasses import replace

import numpy as np

from .._algebra.dependence import report_rounding, without_hidden_slips
from .._algebra.principal import whitener_of_moments, whitener_of_rows
from .._algebra.whitener import Whitener
from .._inputs.arguments import check_count
from .._inputs.checks import check_time_axis, report_gaps, screened
from .._inputs.controls import Controls
from .._inputs.labels import Labels
from .._inputs.panel import Panel, read_panel
from .._inputs.times import step_of
from .._measures.cycles import cycles_of, cycles_of_welch
from .._measures.entropy import SpectralEntropy
from .._measures.omega import series_entropies
from .._messages import ConvergenceWarning, listing, tracked, warn
from .._record import record
from .._search.extraction import ComponentSearch
from .._search.subspace import NoPowerError
from .._spectra.distributed import Selection, distributed_sums
from .._spectra.plan import SpectrumPlan, report_unseen
from .._spectra.stream import WelchStream
from .._spectra.sums import WelchSums
from .._spectra.whitened import WhitenedSpectrum, plan_for
from .._threads import Workers
from .._types import Array, Rank
from .model import Model
from .rank import RankCurve, choose_rank


@record
class Fitter:
    """The settings of a fit, and its steps. `n_comp` None means as many as the rank allows."""

    n_comp: int | None
    controls: Controls
    rng: "np.random.Generator"
    workers: Workers
    progress: bool = False
    rank: Rank = None

    def check(self, n_series: int) -> None:
        if n_series < 2:
            raise ValueError(
                "ForeCA combines at least two series, but there is only one (n_features = 1). "
                "Use omega() or significance() for one series"
            )
        if self.controls.spectrum.method == "ar":
            raise ValueError("the method 'ar' is for one series, so a fit cannot use it")
        if self.n_comp is not None and check_count(self.n_comp, "n_comp") > n_series:
            raise ValueError(
                f"n_comp must be from 1 to {n_series}, the number of series, not {self.n_comp}"
            )
        self.check_rank(n_series)

    def check_rank(self, n_series: int) -> None:
        least = self.n_comp or 1
        if isinstance(self.rank, int) and not least <= self.rank <= n_series:
            raise ValueError(
                f"rank must be from {least}, the number of components, to {n_series}, the number "
                f"of series, not {self.rank}"
            )

    def fit(self, panel: Panel) -> Model:
        panel.check_length()
        self.check(panel.labels.count)
        panel.check_method(self.controls.spectrum.method)
        report_gaps(panel)
        return self.fit_screened(screened(panel, time_axis=False))

    def fit_screened(self, panel: Panel) -> Model:
        curve = self.rank_curve(panel)
        model = self.following(curve)._fit_rows(panel)
        time_step = step_of(panel.times[0]) if panel.times else None
        return replace(model, rank_curve=curve, time_step=time_step)

    def fit_stream(self, stream: WelchStream, labels: Labels) -> Model:
        if stream.is_all_waiting and stream.nperseg <= stream.n_rows < labels.count:
            # So few rows are smaller than their sums, which are n x n.
            panel = replace(read_panel(np.concatenate(stream.waiting), "omit"), labels=labels)
            model = self._with_nperseg(stream.nperseg).fit(panel)
            return replace(model, cycles=cycles_of(model.scores(panel).rows))
        sums = stream.sums(self.workers)
        if left_out := stream.n_rows - sums.count:
            warn(f"nan_policy='omit' left out {left_out:,} incomplete rows of the stream")
        return self.fit_sums(sums, labels)

    def rank_curve(self, panel: Panel) -> RankCurve | None:
        if self.rank != "auto":
            return None
        return choose_rank(panel, self.n_comp, self.controls, self.workers, self.progress)

    def following(self, curve: RankCurve | None) -> "Fitter":
        """The same settings, with the choice of a cross-validation in place of ``"auto"``."""
        if curve is None:
            return self
        return replace(self._with_nperseg(curve.nperseg), rank=curve.rank)

    def _with_nperseg(self, nperseg: int | None) -> "Fitter":
        spectrum = replace(self.controls.spectrum, nperseg=nperseg)
        return replace(self, controls=replace(self.controls, spectrum=spectrum))

    def whiten(self, panel: Panel, plan: SpectrumPlan) -> Whitener:
        rows, labels = panel.rows, panel.labels
        self._check_rows(rows.count)
        whitener = whitener_of_rows(rows, labels, self._fixed_rank, self.workers)
        whitener.check_rank(rows.count)
        check_time_axis(panel)
        whitener.report_dropped(labels)
        whitener = without_hidden_slips(whitener, panel, plan.edges(rows), self.workers)
        self._check_n_comp(whitener)
        report_rounding(whitener, rows, labels)
        return whitener

    def _fit_rows(self, panel: Panel) -> Model:
        rows, labels = panel.rows, panel.labels
        plan = plan_for(self.controls.spectrum, panel)
        if panel.lazy and rows.count >= rows.width:
            everything = Selection(slice(None), labels, rows.pieces, plan.tapers.n_fft)
            (sums,) = distributed_sums(rows.trials[0], [everything], self.progress)
            return self.fit_sums(sums, labels)
        if panel.lazy:  # so few rows are smaller than their sums
            rows = panel.loaded(rows)
        whitener = self.whiten(replace(panel, rows=rows), plan)
        spectrum = WhitenedSpectrum.of_rows(
            rows, whitener.center, whitener.matrix, plan, self.workers, self.progress
        )
        model = self.solve(spectrum, whitener, rows.count, labels)
        if panel.lazy:  # printing must not read them again
            model = replace(model, cycles=cycles_of(model.scores(replace(panel, rows=rows)).rows))
        if not whitener.truncated:
            return model
        entropies, _ = series_entropies(rows, plan, self._measure(plan), self.workers)
        return replace(model, omega_orig=100 * (1 - entropies))

    def fit_sums(self, sums: WelchSums, labels: Labels) -> Model:
        self.check(labels.count)
        nperseg = sums.segments.nperseg
        if sums.moments is None or sums.segments.count == 0:
            raise ValueError(f"too few rows: no gap-free stretch has reached nperseg={nperseg}")
        self._check_rows(sums.count)
        whitener = whitener_of_moments(sums.moments, labels, self._fixed_rank)
        whitener.check_rank(sums.count)
        whitener.report_dropped(labels)
        self._check_n_comp(whitener)
        plan = SpectrumPlan.for_length(replace(self.controls.spectrum, nperseg=nperseg), nperseg)
        cospectrum = sums.segments.cospectrum(whitener.center, self.workers)
        diagonals = cospectrum.diagonals() if whitener.truncated else None
        cospectrum.transform(whitener.matrix, self.workers)
        spectrum = WhitenedSpectrum(plan, cospectrum.compact(self.workers), sums.segments.count)
        model = self.solve(spectrum, whitener, sums.count, labels)
        assert model.components.power is not None
        cycles = cycles_of_welch(model.components.power.T, nperseg, sums.segments.count)
        model = replace(model, cycles=cycles)
        if diagonals is None:
            return model
        power = np.where(whitener.scale[:, None] > 0, diagonals, 0)
        return replace(model, omega_orig=self._measure(plan).omega(plan.finished(power)))

    def solve(
        self,
        spectrum: WhitenedSpectrum,
        whitener: Whitener,
        n_obs: int,
        labels: Labels,
        first_tries: Array | None = None,
    ) -> Model:
        """Search the whitened series. The best of `first_tries`, which are whitened directions
        and by default the series themselves, is one of the starts.

        A truncated whitener holds only a part of each series, and `omega_orig` is of that part.
        """
        search = self.search_of(spectrum)
        omega_orig = search.omega_of(whitener.inverse)
        if first_tries is None:
            search.start_from_best(whitener.inverse, omega_orig)
        else:
            search.start_from_best(first_tries, search.omega_of(first_tries))
        n_comp = self.n_comp or whitener.rank
        found = search.extract(tracked(range(n_comp), n_comp, "ForeCs", self.progress))
        report_convergence(found.converged, self.controls)
        report_unseen(found.seen)
        return Model(
            whitener=whitener,
            components=replace(found, directions=whitener.oriented(found.directions)),
            omega_orig=omega_orig,
            n_obs=n_obs,
            labels=labels,
            controls=replace(self.controls, spectrum=spectrum.plan.control),
            rank_asked=self._fixed_rank,
        )

    def search_of(self, spectrum: WhitenedSpectrum) -> ComponentSearch:
        try:
            return ComponentSearch(spectrum, self.controls, self.rng, self.workers)
        except NoPowerError:
            raise NoPowerError(
                f"the spectrum estimate has no power in some of the {spectrum.cospectrum.dim} "
                "directions: its tapers hide the first and last rows, and a kernel may hide "
                'frequencies. Fit with rank="auto", or leave out the series that vary only there'
            ) from None

    @property
    def _fixed_rank(self) -> int | None:
        if isinstance(self.rank, str):
            raise ValueError(
                'rank="auto" reads the rows several times, and a stream keeps none. Give a number, '
                "such as the rank_ that fit() chooses on a part of the data"
            )
        return self.rank

    def _measure(self, plan: SpectrumPlan) -> SpectralEntropy:
        return SpectralEntropy.of(self.controls.entropy, len(plan.frequencies))

    def _check_rows(self, n_obs: int) -> None:
        if (rank := self._fixed_rank) is not None and rank > n_obs - 2:
            raise ValueError(
                f"too few rows: at rank={rank}, any signal at all could be made from {n_obs} rows. "
                'Give a rank far below that, or rank="auto"'
            )

    def _check_n_comp(self, whitener: Whitener) -> None:
        if self.n_comp is not None and self.n_comp > whitener.rank:
            raise ValueError(
                f"n_comp must be from 1 to {whitener.rank}, the rank that is left without the "
                f"constant and collinear columns, not {self.n_comp}"
            )


def report_convergence(converged: Array, controls: Controls) -> None:
    if not converged.all():
        names = listing([f"ForeC{k + 1}" for k in np.flatnonzero(~converged)])
        other = ", or use type='accelerated'" if controls.algorithm.type == "EM" else ""
        warn(
            f"{names} did not converge in max_iter={controls.algorithm.max_iter} steps. "
            f"Raise max_iter{other}",
            ConvergenceWarning,
        )
