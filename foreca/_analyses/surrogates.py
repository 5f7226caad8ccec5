"""The search for components, on the data and on copies whose rows have random signs."""

from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from .._data.panel import Panel
from .._data.rows import Rows
from .._fit.fitter import Fitter, check_power
from .._fit.rank import RankCurve, candidate_spectra
from .._preprocess.imputer import Imputer
from .._preprocess.sources import RowSource, in_band
from .._preprocess.whitener import Whitener
from .._report.progress import track_progress
from .._search.extraction import Search, SearchLimits, SearchResult, stack_size
from .._spectra.band import Baseband
from .._spectra.plan import SpectrumPlan
from .._spectra.whitened import WhitenedSpectrum, make_plan
from .._threads import Workers
from .._types import Array, record

_LOBE = 2  # frequencies on either side of a band, from which a taper lets power in
_TOL = 1e-8  # below the rounding of a gain in float32
# Taking out a component of the data hardly moves a copy's optima, so they need few new starts. Only
# the last component of a round is in doubt, and it gets them all.
_EFFORT = SearchLimits(most_trials_between=4, is_rough=True)
_PILOTS = 8
Space = tuple[int, SpectrumPlan]  # a rank, and an estimator


@record
class Surrogates:
    fitter: Fitter
    whitener: Whitener  # of the rank that the fit has
    white: Rows  # whitened rows, with as many columns as the largest rank on offer
    baseband: Baseband | None  # in a band its rows are flipped, or the rest would spread into it
    spaces: list[Space]  # the fit's own, and then each that ``rank="auto"`` could have chosen
    filler: Imputer | None

    @classmethod
    def of(cls, panel: Panel, fitter: Fitter, curve: RankCurve | None) -> "Surrogates":
        chosen = fitter.following(curve)
        source = RowSource(
            panel, plan := make_plan(chosen.controls.spectrum, panel), fitter.workers
        )
        rows, labels, within = source.rows, source.labels, in_band(source, fitter.workers)
        alternatives: list[Space] = []
        if curve is None:
            whitener = widest = fitter.whiten(within)
        else:
            widest = within.principal(int(curve.ranks[-1]))
            whitener = widest.first(curve.rank)
            whitener.warn_of_dropped_columns(labels)
            longest = max(rows.lengths)
            asked = replace(plan.control, nperseg=fitter.controls.spectrum.nperseg)
            for control in candidate_spectra(replace(fitter.controls, spectrum=asked), rows):
                is_chosen_plan = control.nperseg == curve.nperseg
                other = plan if is_chosen_plan else SpectrumPlan.for_length(control, longest)
                ranks = [r for r in curve.ranks.tolist() if r <= widest.rank]
                alternatives += [(r, other) for r in ranks if r != curve.rank or not is_chosen_plan]
        white = rows.with_values((rows.read() - widest.center) @ widest.matrix)
        baseband = plan.control.band and Baseband.from_rows(
            white, plan.control, _LOBE / plan.tapers.n_fft
        )
        spaces = [(whitener.rank, plan), *alternatives]
        return cls(chosen, whitener, white, baseband, spaces, source.filler)

    @property
    def plan(self) -> SpectrumPlan:
        return self.spaces[0][1]

    def next_component(self, taken: Array) -> SearchResult:
        """The data's best beside the whitened directions `taken`, (count, rank)."""
        search = self.fitter.search_of(self._own_spectrum.leading(self.whitener.rank))
        check_power(found := search.run(1, removed=taken, n_skipped=len(taken)))
        return found

    def high_noise(self, taken: Array) -> float:
        """A quick guess at an Omega that is sure to pass, beside the directions `taken`."""
        size, spaces, workers = self._stack_size, self.spaces[:1], self.fitter.workers
        jobs = [(min(size, _PILOTS - done), done) for done in range(0, _PILOTS, size)]
        omega = np.concatenate([self._flipped_omegas(spaces, taken, 1, workers, *j) for j in jobs])
        return float(omega.mean() + 3 * omega.std())

    def noise_omega(self, taken: Array, omega: Array, count: int) -> Array:
        """(len(omega), count): what each of `count` surrogates reaches in place of the data's
        latest components, which have this `omega`. `taken` holds every one before the last.

        A surrogate keeps its signs throughout, so one spectrum serves all components and ranks.
        """
        n_comp, size = len(omega), self._stack_size
        n_before = len(taken) + 1 - n_comp
        spaces = [space for space in self.spaces if space[0] > n_before]
        outer, inner = self.fitter.workers.for_fits(self.white.size)
        own = np.empty((1, n_comp, len(spaces)))
        own[0, :, 0] = omega
        own[..., 1:] = self._omegas(self.white.trials[0][None], spaces[1:], taken, n_comp, inner)
        jobs = [(min(size, count - done), done) for done in range(0, count, size)]
        stacks = outer.stream(
            lambda j: self._flipped_omegas(spaces, taken, n_comp, inner, *j), jobs
        )
        label = f"ForeC{n_before + 1}" + f" to {n_before + n_comp}" * (n_comp > 1)
        flipped = track_progress(chain.from_iterable(stacks), count, label, self.fitter.progress)
        omegas = np.array([own[0], *flipped]).swapaxes(0, 1)
        return np.array([_best_on_first_scale(one[:, np.isfinite(one[0])])[1:] for one in omegas])

    @cached_property
    def _own_spectrum(self) -> WhitenedSpectrum:
        return self._spectra(self.white.trials[0][None], self.plan, self.fitter.workers)

    @cached_property
    def _stack_size(self) -> int:
        plan = self.plan.for_stretches(self.white.lengths)
        return stack_size(plan, self.fitter.controls, self.white.width)

    def _spectra(self, tables: Array, plan: SpectrumPlan, workers: Workers) -> WhitenedSpectrum:
        means = np.ones((1, tables.shape[1])) @ tables / tables.shape[1]  # quicker than `mean`
        if len(tables) == 1:
            rows = Rows([tables[0]], self.white.pieces)
            return WhitenedSpectrum.from_rows(rows, means[0, 0], None, plan, workers)
        plan = plan.for_stretches(self.white.lengths)
        return WhitenedSpectrum.from_tables(tables - means, plan, workers)

    def _flipped_omegas(
        self, spaces: list[Space], taken: Array, n_comp: int, workers: Workers, count: int, key: int
    ) -> Array:
        """`_omegas` of `count` surrogates, whose signs come from the seed and the `key`."""
        rng = np.random.default_rng([self.fitter.seed, key])
        omegas = np.full((count, n_comp, len(spaces)), np.nan)
        # Signs can make a short series of two values constant. Those are drawn again.
        while len(left := np.flatnonzero(np.isnan(omegas).any(axis=(1, 2)))):
            omegas[left] = self._omegas(
                self._flipped(rng, len(left)), spaces, taken, n_comp, workers
            )
        return omegas

    def _flipped(self, rng: "np.random.Generator", count: int) -> Array:
        """(count, T, width)."""
        (values,) = (self.baseband.rows if self.baseband else self.white).trials
        tables = values * (2.0 * rng.integers(2, size=(count, len(values), 1), dtype=bool) - 1)
        if self.baseband:
            return self.baseband.to_original_rate(tables.swapaxes(1, 2)).swapaxes(1, 2)
        return tables

    def _omegas(
        self, tables: Array, spaces: list[Space], taken: Array, n_comp: int, workers: Workers
    ) -> Array:
        """(count, n_comp, spaces): the highest Omega; -inf where a rank has no direction left."""
        controls, n_before = self.fitter.controls, len(taken) + 1 - n_comp
        if controls.algorithm.type == "accelerated":
            algorithm = replace(controls.algorithm, tol=max(controls.algorithm.tol, _TOL))
            controls = replace(controls, algorithm=algorithm)
        padded = np.zeros((len(taken), self.white.width))
        padded[:, : taken.shape[1]] = taken
        plans = dict.fromkeys(plan for _, plan in spaces)
        spectra = {plan: self._spectra(tables, plan, workers) for plan in plans}
        omegas = np.full((len(tables), n_comp, len(spaces)), -np.inf)
        for k, (rank, plan) in enumerate(spaces):
            spectrum = spectra[plan].leading(rank) if len(self.spaces) > 1 else spectra[plan]
            search = Search(spectrum, controls, self.fitter.seed, workers)
            count, removed = min(n_comp, rank - n_before), padded[:, :rank].copy()
            found = search.run(count, effort=_EFFORT, removed=removed, n_skipped=n_before)
            omegas[:, :count, k] = found.omega
        return omegas


def _best_on_first_scale(omegas: Array) -> Array:
    """(copies, searches) -> (copies,): each copy's best search, in the first search's terms.

    Noise reaches a higher Omega at a higher rank, so searches are compared in standard deviations
    above their own mean. Those come from all copies alike, which keeps the data exchangeable with
    the surrogates, but without the highest value, which may be the data's signal.
    """
    if omegas.shape[1] == 1 or len(omegas) < 4:
        return omegas[:, 0]
    typical = np.sort(omegas, axis=0)[:-1]
    mean, spread = typical.mean(axis=0), np.maximum(typical.std(axis=0), 1e-9)
    return mean[0] + spread[0] * ((omegas - mean) / spread).max(axis=1)
