"""The search for one component, on the data and on copies whose rows have random signs."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.linalg import null_space

from .._algebra.filler import Filler
from .._algebra.whitener import Whitener
from .._fit.fitter import Fitter
from .._fit.rank import RankCurve, candidate_spectra
from .._fit.sources import RowSource, in_band
from .._inputs.panel import Panel
from .._inputs.rows import Rows
from .._measures.entropy import SpectralEntropy
from .._messages import tracked
from .._search.batch import highest_omegas
from .._search.extraction import Components
from .._search.subspace import NoPowerError
from .._spectra.band import Baseband
from .._spectra.plan import SpectrumPlan
from .._spectra.whitened import WhitenedSpectrum, plan_for
from .._threads import SERIAL, Workers
from .._types import Array, record

_LARGE = 1 << 19  # numbers, from which threads share each surrogate: less memory, a prompt Ctrl-C
_LOBE = 2  # frequencies on either side of a band, from which a taper lets power in
_Space = tuple[Array, SpectrumPlan]


@record
class Surrogates:
    fitter: Fitter
    whitener: Whitener  # of the rank that the fit has
    white: Rows  # whitened rows, with as many columns as the largest rank on offer
    baseband: Baseband | None  # in a band its rows are flipped, or the rest would spread into it
    plan: SpectrumPlan
    # Each other rank and plan that ``rank="auto"`` could have chosen.
    alternatives: list[tuple[int, SpectrumPlan]]
    filler: Filler | None

    @classmethod
    def of(cls, panel: Panel, fitter: Fitter, curve: RankCurve | None) -> "Surrogates":
        chosen = fitter.following(curve)
        source = RowSource(panel, plan := plan_for(chosen.controls.spectrum, panel), fitter.workers)
        rows, labels, within = source.rows, source.labels, in_band(source, fitter.workers)
        alternatives = []
        if curve is None:
            whitener = widest = fitter.whiten(within)
        else:
            widest = within.principal(int(curve.ranks[-1]))
            whitener = widest.first(curve.rank)
            whitener.report_dropped(labels)
            asked = replace(plan.control, nperseg=fitter.controls.spectrum.nperseg)
            for control in candidate_spectra(replace(fitter.controls, spectrum=asked), rows):
                other = SpectrumPlan.for_length(control, max(rows.lengths))
                ranks = [r for r in curve.ranks.tolist() if r <= widest.rank]
                is_chosen_plan = control.nperseg == curve.nperseg
                alternatives += [(r, other) for r in ranks if r != curve.rank or not is_chosen_plan]
        white = rows.holding((rows.read() - widest.center) @ widest.matrix)
        baseband = plan.control.band and Baseband.of(white, plan.control, _LOBE / plan.tapers.n_fft)
        return cls(chosen, whitener, white, baseband, plan, alternatives, source.filler)

    def compare(self, axes: Array, passed: int, count: int) -> tuple[Components, Array]:
        """The data's best component beside the first `passed` columns of `axes`, and the Omega
        that each of `count` surrogates reaches there."""
        workers, spaces = self.fitter.workers, self._spaces(axes, passed)
        is_large = self.white.trials[0].size >= _LARGE
        outer, inner = (SERIAL, workers) if is_large else (workers, SERIAL)
        size = self._batch_size()
        sizes = [min(size, count - done) for done in range(0, count, size)]
        first, *seeds = self.fitter.rng.integers(2**63, size=1 + len(sizes)).tolist()
        found = self._search(spaces, inner, np.random.default_rng(first), flip=False)
        jobs = list(zip(sizes, seeds, strict=True))
        batches = outer.stream(lambda job: self._batch(spaces, inner, *job), jobs)
        label, progress = f"ForeC{passed + 1}", self.fitter.progress
        flipped = tracked(chain.from_iterable(batches), count, label, progress)
        return found[0], _best_on_first_scale(np.array([_omegas(found), *flipped]))[1:]

    @property
    def _to_flip(self) -> Rows:
        return self.baseband.rows if self.baseband else self.white

    def _flipped(self, signs: Array, basis: Array | None = None) -> Array:
        """(..., dim, T): the series, or the combinations `basis`, with these signs on the rows."""
        series = self._to_flip.trials[0].T
        series = signs * (series if basis is None else basis.T @ series)
        return self.baseband.lifted(series) if self.baseband else series

    def _batch_size(self) -> int:
        """Only the accelerated search of a plain estimate can take several surrogates at once."""
        controls, plan = self.fitter.controls, self.plan.for_stretches(self.white.lengths)
        is_smooth = SpectralEntropy.of(controls.entropy, len(plan.frequencies)).is_smooth
        if not (plan.is_plain and is_smooth and controls.algorithm.type == "accelerated"):
            return 1
        return max(_LARGE // (plan.tapers.count * plan.tapers.n_fft * self.white.width), 1)

    def _spaces(self, axes: Array, passed: int) -> list[_Space]:
        """The basis and the plan of each search: the fit's own, and then the alternatives."""

        def padded(vectors: Array) -> Array:
            return np.pad(vectors, ((0, self.white.width - len(vectors)), (0, 0)))

        spaces = [(padded(axes[:, passed:]), self.plan)]
        for rank, plan in self.alternatives:
            if rank > passed:
                taken = padded(axes[:, :passed])[:rank]
                spaces.append((padded(null_space(taken.T) if passed else np.eye(rank)), plan))
        return spaces

    def _batch(self, spaces: list[_Space], workers: Workers, count: int, seed: int) -> Array:
        """(count, spaces): the highest Omega of each of some surrogates."""
        rng = np.random.default_rng(seed)
        if count > 1:
            signs = 2 * rng.integers(2, size=(count, 1, self._to_flip.count), dtype=np.int8) - 1
            with suppress(NoPowerError):
                return np.transpose([self._search_all(signs, *space, rng) for space in spaces])
        return np.array([_omegas(self._search(spaces, workers, rng)) for _ in range(count)])

    def _search_all(
        self, signs: Array, basis: Array, plan: SpectrumPlan, rng: "np.random.Generator"
    ) -> Array:
        series, controls = self._flipped(signs, basis), self.fitter.controls
        series -= series.mean(axis=2, keepdims=True)
        tapers = plan.for_stretches(self.white.lengths).tapers
        transforms = tapers.transform(series.reshape(-1, self.white.count))
        transforms = transforms.reshape(*series.shape[:2], *transforms.shape[1:])
        measure = SpectralEntropy.of(controls.entropy, tapers.n_freq)
        return highest_omegas(transforms, measure, controls.algorithm, rng)

    def _search(
        self, spaces: list[_Space], workers: Workers, rng: "np.random.Generator", flip: bool = True
    ) -> list[Components]:
        """The data and the surrogates get the same kinds of start, and so the same effort."""
        fitter, values = replace(self.fitter, rng=rng, workers=workers), self.white.trials[0]
        while True:
            if flip:
                values = self._flipped(rng.integers(2, size=self._to_flip.count) * 2.0 - 1).T
            rows = Rows([values], self.white.pieces)
            center = np.ones(len(values)) @ values / len(values)  # quicker than a mean down columns
            spectra = (WhitenedSpectrum.of_rows(rows, center, *space, workers) for space in spaces)
            try:
                return [fitter.search_of(spectrum).extract(range(1)) for spectrum in spectra]
            except NoPowerError:  # signs can make a short series of two values constant: redraw
                if not flip:
                    raise


def _omegas(searches: list[Components]) -> list[float]:
    return [one.omega[0] for one in searches]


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
