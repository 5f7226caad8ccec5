"""`Surrogates`: the search for components, on the data and on copies with random signs."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._data.labels import Labels
from .._data.panel import Panel
from .._data.rows import Rows
from .._fit.fitter import Fitter, check_power
from .._fit.rank import RankCurve, candidate_spectra
from .._preprocess.principal_components import principal_components
from .._preprocess.sources import RowSource
from .._preprocess.whitener import Whitener
from .._report.progress import track_progress
from .._search.extraction import Search, SearchLimits, stack_size
from .._search.results import SearchResult
from .._spectra.baseband import Baseband
from .._spectra.plan import SpectrumPlan
from .._spectra.whitened import WhitenedSpectrum, make_plan
from .._threads import Workers
from .._types import Array, record

_MAIN_LOBE = 2  # frequencies on either side of a band, from which a taper lets power in
_MIN_TOL = 1e-8  # below the rounding of a gain in float32

# Taking out a component of the data hardly moves a copy's optima, so they need few new starts. Only
# the last component of a round is in doubt, and it gets them all.
_LIMITS = SearchLimits(max_starts_between=4, is_rough=True)

# The surrogates are cut into a multiple of so many stacks, so that threads finish together. But a
# stack of fewer than the minimum would be slowed by Python.
_STACKS_PER_ROUND = 8
_MIN_STACK_TO_SHARE = 4
_MIN_SIZE_OF_LONG_SEARCH = 2000  # numbers in a table; the stacks of smaller ones are left whole

# An Omega is sure to pass if it lies so many standard deviations above so many pilot surrogates.
_N_PILOTS = 8
_SAFE_DEVIATIONS = 3
_MIN_COPIES_TO_STANDARDISE = 4


class SearchSpace(NamedTuple):
    """A rank and an estimator, which together decide what a search can find."""

    rank: int
    plan: SpectrumPlan


@record
class Surrogates:
    """The whitened data, and the means to flip their signs and search them again.

    Throughout, `taken` holds the whitened directions of the data's earlier components, as the rows
    of (count, rank). Every search keeps to the directions that are uncorrelated with those.
    """

    fitter: Fitter
    whitener: Whitener  # of the rank that the fit has
    white: Rows  # the whitened rows, with as many columns as the largest rank in `spaces`
    # The rows whose signs are flipped. They are the white ones, unless the weights of the series
    # are automatic: then they are the centred series, and each copy is weighted and whitened anew.
    flipped: Rows
    baseband: Baseband | None  # in a band its rows are flipped, or the rest would spread into it
    labels: Labels
    spaces: list[SearchSpace]  # the fit's own, and then each that ``rank="auto"`` could have chosen

    @classmethod
    def from_series(cls, series: Panel, fitter: Fitter, curve: RankCurve | None) -> "Surrogates":
        """Clean and whiten validated series. `curve` is the choice of a rank that was "auto"."""
        chosen = fitter.with_rank_curve(curve)
        preprocessor = chosen.preprocessor
        plan = make_plan(chosen.options.spectrum, series)
        source = RowSource(preprocessor.clean(series, fitter.workers), plan, fitter.workers)
        rows = source.panel.rows

        if curve is None:
            fitted, _ = preprocessor.fit_whitening(source)
            whitener = widest = fitted.whitening.whitener
            alternatives = []
        else:
            max_rank = int(curve.ranks[-1])
            widest = preprocessor.source_for_whitening(source).principal_components(max_rank)
            whitener = widest.truncate(curve.rank)
            whitener.warn_of_dropped_columns(series.labels)
            alternatives = _alternative_spaces(fitter, curve, plan, rows, widest.rank)

        centred = rows.read() - widest.center
        white = rows.with_values(centred @ widest.matrix)
        flipped = rows.with_values(centred) if preprocessor.has_automatic_weights else white
        baseband = None
        if plan.control.band:
            baseband = Baseband.from_rows(flipped, plan.control, _MAIN_LOBE / plan.tapers.n_fft)
            flipped = baseband.rows
        spaces = [SearchSpace(whitener.rank, plan), *alternatives]
        return cls(chosen, whitener, white, flipped, baseband, series.labels, spaces)

    @property
    def plan(self) -> SpectrumPlan:
        """The estimator of the fit itself."""
        return self.spaces[0].plan

    def find_next_component(self, taken: Array) -> SearchResult:
        """Search the data for their best component beside those `taken`."""
        search = self.fitter.make_search(self._data_spectrum.select_leading(self.whitener.rank))
        found = search.run(1, removed=taken, n_skipped=len(taken))
        check_power(found)
        return found

    def estimate_safe_omega(self, taken: Array) -> float:
        """Make a quick guess at an Omega that is sure to pass, from a few pilot surrogates."""
        across_stacks, within_stack = self.fitter.workers.split_for_fits(self.white.size)

        def search_stack(numbers: range) -> Array:
            return self._search_surrogates(numbers, self.spaces[:1], taken, 1, within_stack)

        stacks = self._split_into_stacks(_N_PILOTS)
        omega = np.concatenate(across_stacks.map(search_stack, stacks, self._are_stacks_long))
        return float(omega.mean() + _SAFE_DEVIATIONS * omega.std())

    def noise_omega(self, taken: Array, omega: Array, n_surrogates: int) -> Array:
        """Return what each surrogate reaches in place of the data's latest components.

        Those have this `omega`, and `taken` holds every component before the last of them. The
        result is (len(omega), n_surrogates). A surrogate keeps its signs throughout, so one
        estimate of its spectrum serves all components and ranks.
        """
        n_comp = len(omega)
        n_earlier = len(taken) + 1 - n_comp
        spaces = [space for space in self.spaces if space.rank > n_earlier]
        across_stacks, within_stack = self.fitter.workers.split_for_fits(self.white.size)

        of_data = np.empty((n_comp, len(spaces)))
        of_data[:, 0] = omega
        of_data[:, 1:] = self._search(self._data_table, spaces[1:], taken, n_comp, within_stack)[0]

        def search_stack(numbers: range) -> Array:
            return self._search_surrogates(numbers, spaces, taken, n_comp, within_stack)

        numbers = self._split_into_stacks(n_surrogates)
        stacks = across_stacks.stream(search_stack, numbers, self._are_stacks_long)
        label = f"ForeC{n_earlier + 1}"
        if n_comp > 1:
            label += f" to {n_earlier + n_comp}"
        show = self.fitter.options.progress
        of_surrogates = track_progress(chain.from_iterable(stacks), n_surrogates, label, show)

        noise_omega = []
        for of_component in np.array([of_data, *of_surrogates]).swapaxes(0, 1):
            has_direction_left = np.isfinite(of_component[0])
            best = _best_over_spaces(of_component[:, has_direction_left])
            noise_omega.append(best[1:])  # the first is the data's
        return np.array(noise_omega)

    @property
    def _data_table(self) -> Array:
        """The whitened data, as a stack of one table."""
        table: Array = self.white.trials[0][np.newaxis]
        return table

    @cached_property
    def _data_spectrum(self) -> WhitenedSpectrum:
        """The spectrum of the whitened data."""
        return self._estimate_spectra(self._data_table, self.plan, self.fitter.workers)

    @cached_property
    def _max_stack_size(self) -> int:
        """The most surrogates that one compiled call searches."""
        plan = self.plan.for_stretches(self.white.lengths)
        return stack_size(plan, self.fitter.options.controls, self.white.width)

    @property
    def _are_stacks_long(self) -> bool:
        """Whether a single stack takes long enough to repay a thread."""
        return self.white.size >= _MIN_SIZE_OF_LONG_SEARCH

    def _split_into_stacks(self, n_surrogates: int) -> list[range]:
        """Return the numbers of the surrogates, in groups that one compiled call searches."""
        size = self._max_stack_size
        if self._are_stacks_long:
            n_stacks = _STACKS_PER_ROUND * math.ceil(n_surrogates / (_STACKS_PER_ROUND * size))
            size = min(max(math.ceil(n_surrogates / n_stacks), _MIN_STACK_TO_SHARE), size)
        return [range(n_surrogates)[start : start + size] for start in range(0, n_surrogates, size)]

    def _estimate_spectra(
        self, tables: Array, plan: SpectrumPlan, workers: Workers
    ) -> WhitenedSpectrum:
        """Estimate the spectrum of each of a stack of tables, about its own mean."""
        n_rows = tables.shape[1]
        means = np.ones((1, n_rows)) @ tables / n_rows  # quicker than `mean`
        if len(tables) == 1:
            rows = Rows([tables[0]], self.white.pieces)
            return WhitenedSpectrum.from_rows(rows, means[0, 0], None, plan, workers)
        plan = plan.for_stretches(self.white.lengths)
        return WhitenedSpectrum.from_tables(tables - means, plan, workers)

    def _search_surrogates(
        self, numbers: range, spaces: list[SearchSpace], taken: Array, n_comp: int, workers: Workers
    ) -> Array:
        """Draw a stack of surrogates and `_search` them."""
        rng = np.random.default_rng([self.fitter.options.seed, numbers.start, 1])
        omegas = np.empty((len(numbers), n_comp, len(spaces)))
        is_kept = self._draw_signs(numbers)
        # Signs can make a short series of two values constant. Those surrogates are drawn again.
        pending = np.arange(len(numbers))
        while len(pending):
            tables = self._flip_signs(is_kept, rng, workers)
            omegas[pending] = self._search(tables, spaces, taken, n_comp, workers)
            pending = np.flatnonzero(np.isnan(omegas).any(axis=(1, 2)))
            is_kept = rng.integers(2, size=(len(pending), len(self.flipped.trials[0])), dtype=bool)
        return omegas

    def _draw_signs(self, numbers: range) -> Array:
        """Return whether each row keeps its sign in some surrogates, as (len(numbers), T).

        Each group of `_max_stack_size` surrogates has a generator of its own. So the signs follow
        from the numbers, however those are cut into stacks.
        """
        size = self._max_stack_size
        n_skipped = numbers.start % size
        groups = []
        for first in range(numbers.start - n_skipped, numbers.stop, size):
            rng = np.random.default_rng([self.fitter.options.seed, first])
            groups.append(rng.integers(2, size=(size, len(self.flipped.trials[0])), dtype=bool))
        return np.concatenate(groups)[n_skipped : n_skipped + len(numbers)]

    def _flip_signs(self, is_kept: Array, rng: "np.random.Generator", workers: Workers) -> Array:
        """Return copies of the whitened data, with the signs that `_draw_signs` gave."""
        (values,) = self.flipped.trials
        signs = 2.0 * is_kept[:, :, np.newaxis] - 1
        if self.fitter.preprocessor.has_automatic_weights:
            tables = np.array([self._whiten_anew(values * each, rng, workers) for each in signs])
        else:
            tables = values * signs
        if self.baseband is not None:
            tables = self.baseband.to_original_rate(tables.swapaxes(1, 2)).swapaxes(1, 2)
        return tables

    def _whiten_anew(self, values: Array, rng: "np.random.Generator", workers: Workers) -> Array:
        """Return a copy's principal components, under the weights that the copy itself suggests.

        The data's weights favour the series whose noise happens to look forecastable. The copies
        must have the same luck, or the data would beat them too often.
        """
        rows = self.flipped.with_values(values)
        weights = self.fitter.preprocessor.weights_for(rows)
        whitener = principal_components(rows, self.labels, self.white.width, workers, weights)
        # Other weights may push the last direction below the rounding error. Noise stands in.
        padding = rng.standard_normal((len(values), self.white.width - whitener.rank))
        return np.hstack([(values - whitener.center) @ whitener.matrix, padding])

    def _search(
        self, tables: Array, spaces: list[SearchSpace], taken: Array, n_comp: int, workers: Workers
    ) -> Array:
        """Return the highest Omega of each table, for each component and in each space.

        The result is (tables, n_comp, spaces), with -inf where a rank has no direction left.
        """
        options = self.fitter.options
        controls = options.controls
        if controls.algorithm.type == "accelerated":
            algorithm = replace(controls.algorithm, tol=max(controls.algorithm.tol, _MIN_TOL))
            controls = replace(controls, algorithm=algorithm)
        n_earlier = len(taken) + 1 - n_comp
        padded = np.zeros((len(taken), self.white.width))
        padded[:, : taken.shape[1]] = taken

        plans = dict.fromkeys(space.plan for space in spaces)
        spectra = {plan: self._estimate_spectra(tables, plan, workers) for plan in plans}
        omegas = np.full((len(tables), n_comp, len(spaces)), -np.inf)
        for position, (rank, plan) in enumerate(spaces):
            spectrum = spectra[plan]
            if len(self.spaces) > 1:  # a search uses its spectrum up, so each gets a copy
                spectrum = spectrum.select_leading(rank)
            n_found = min(n_comp, rank - n_earlier)
            found = Search(spectrum, controls, options.seed, workers).run(
                n_found, limits=_LIMITS, removed=padded[:, :rank].copy(), n_skipped=n_earlier
            )
            omegas[:, :n_found, position] = found.omega
        return omegas


def _alternative_spaces(
    fitter: Fitter, curve: RankCurve, chosen_plan: SpectrumPlan, rows: Rows, max_rank: int
) -> list[SearchSpace]:
    """Return every rank and estimator that the cross-validation tried, except its choice."""
    asked = replace(chosen_plan.control, nperseg=fitter.options.spectrum.nperseg)
    spaces = []
    for control in candidate_spectra(replace(fitter.options.controls, spectrum=asked), rows):
        is_chosen_plan = control.nperseg == curve.nperseg
        plan = (
            chosen_plan if is_chosen_plan else SpectrumPlan.for_length(control, max(rows.lengths))
        )
        for rank in curve.ranks.tolist():
            is_chosen = is_chosen_plan and rank == curve.rank
            if rank <= max_rank and not is_chosen:
                spaces.append(SearchSpace(rank, plan))
    return spaces


def _best_over_spaces(omegas: Array) -> Array:
    """From (copies, spaces), return each copy's best Omega, on the scale of the first space.

    Noise reaches a higher Omega at a higher rank, so the spaces are compared in standard deviations
    above their own mean. Those come from all copies alike, which keeps the data exchangeable with
    the surrogates, but without the highest value, which may be the data's signal.
    """
    n_copies, n_spaces = omegas.shape
    if n_spaces == 1 or n_copies < _MIN_COPIES_TO_STANDARDISE:
        return omegas[:, 0]
    typical = np.sort(omegas, axis=0)[:-1]
    mean = typical.mean(axis=0)
    deviation = np.maximum(typical.std(axis=0), 1e-9)
    best: Array = mean[0] + deviation[0] * ((omegas - mean) / deviation).max(axis=1)
    return best
