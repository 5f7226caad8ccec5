"""The one way into the compiled fit, src_cython/search/extraction.pxi."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._kernels import common, float32, float64
from .._machine import check_memory
from .._measures.entropy import SpectralEntropy
from .._options.controls import Controls, EntropyControl
from .._spectra.cospectrum import Cospectrum
from .._spectra.plan import SpectrumPlan
from .._spectra.whitened import WhitenedSpectrum
from .._threads import LARGE_FIT, SERIAL, Workers
from .._types import Array, record
from .component_search import ComponentSearch
from .derivative_free import DerivativeFree

_PACK_FOR_EM = 1 << 24  # numbers
_MOST_IN_STACK = 25  # enough to hide Python's share, and few enough to leave each thread some
_LEAST_TO_SHARE, _SURE_TO_GAIN = 1 << 16, 1 << 17  # numbers in a spectrum
_WORK_ALONE = 1 << 24  # a search that ends within it loses more to a helper than it gains
_WIDE = 64  # series, from which the change of coordinates alone repays a helper
_NO_LIMIT = 1 << 30


class SearchLimits(NamedTuple):
    """Limits on the starts beside the guesses, for the first and the last component, and for the
    ones between."""

    most_trials: int = _NO_LIMIT
    most_trials_between: int = _NO_LIMIT
    is_rough: bool = False  # whether float32 is enough


@record
class Components:
    """By falling Omega. The last axis of each array runs over the components."""

    directions: Array  # (rank, n_comp): unit columns, in whitened coordinates
    omega: Array
    h: Array
    iterations: Array
    converged: Array
    seen: Array  # the share of each one's variance that the tapers see
    # These two are not stored.
    power: Array | None = None  # (F, n_comp), up to a factor
    evaluations: int = 0  # of the objective, in the whole search

    def none(self) -> "Components":
        return Components(**{name: x[..., :0] for name, x in vars(self).items() if np.ndim(x)})


class SearchResult(NamedTuple):
    """For each problem of a stack, in the order found; NaN for one that lacks power somewhere."""

    directions: Array  # (count, n_comp, n): combinations of unit variance
    power: Array  # (count, n_comp, F)
    omega: Array  # (count, n_comp), as are the next four
    h: Array
    iterations: Array
    converged: Array
    seen: Array
    tried: Array  # (count, m): the Omega of each try
    evaluations: int

    def by_omega(self) -> "SearchResult":
        """With each problem's components in falling order, as they nearly always are."""
        if all(row == sorted(row, reverse=True) for row in self.omega.tolist()):
            return self
        order = np.arange(len(self.omega))[:, None], np.argsort(-self.omega, kind="stable")
        names = "directions", "power", "omega", "h", "iterations", "converged", "seen"
        return self._replace(**{name: getattr(self, name)[order] for name in names})

    def components(self, oriented: Callable[[Array], Array]) -> Components:
        """Those of a single problem."""
        directions, power, omega, h, iterations, converged, seen, _, evaluations = self.by_omega()
        return Components(
            oriented(directions[0].T),
            *(omega[0], h[0], iterations[0], converged[0], seen[0]),
            power[0].T,
            evaluations,
        )


class Search:
    """Of one spectrum or a stack of them, which `run` uses up."""

    def __init__(
        self, whitened: WhitenedSpectrum, controls: Controls, seed: int, workers: Workers
    ) -> None:
        self.whitened, self.control = whitened, controls.algorithm
        self.seed, self.workers = seed, workers
        self.measure = SpectralEntropy.from_control(
            controls.entropy, len(whitened.plan.frequencies)
        )
        self.derivative_free = None
        if not (whitened.plan.is_linear and self.measure.is_smooth):
            self.derivative_free = DerivativeFree(whitened, self.measure, self.control, workers)

    def run(
        self,
        n_comp: int,
        tries: Array | None = None,
        effort: SearchLimits = SearchLimits(),  # noqa: B008
        on_found: Callable[["float64.Extraction"], Any] | None = None,
        **more: Any,
    ) -> SearchResult:
        """The arguments are those of the kernels' `Extraction`."""
        if not (free := self.derivative_free):
            return self._extract(n_comp, tries, effort, on_found, **more)

        def improve(extraction: "float64.Extraction") -> Array:
            vector = free.next_vector(ComponentSearch(extraction))
            if on_found:
                on_found(extraction)
            return vector

        tried = np.empty(0) if tries is None else free.omega_of(tries[0])
        if tries is not None:
            tries = tries[:, [np.nan_to_num(tried, nan=-1).argmax()]]
        found = self._extract(n_comp, tries, effort, improve, **more)
        if not free.optima:
            return found
        power = np.array([free.power(direction) for direction in found.directions[0]])
        return found._replace(
            power=power[None],
            omega=self.measure.omega(power)[None],
            h=self.measure.without_prior(power)[None],
            iterations=np.array([[best.iterations for best in free.optima]]),
            converged=np.array([[best.converged for best in free.optima]]),
            tried=tried[None],
        )

    def _guide(self) -> Cospectrum:
        """What the compiled search follows. Without a gradient, the caller needs the original."""
        spectrum, kernel = self.whitened.cospectrum, self.whitened.plan.kernel
        if self.derivative_free:
            spectrum = spectrum.copy()
        elif kernel is not None:
            spectrum.apply_weights(kernel)
        return pack_for_em(spectrum, self.workers) if self.control.type == "EM" else spectrum

    def _extract(
        self,
        n_comp: int,
        tries: Array | None,
        effort: SearchLimits,
        on_found: Any,
        **more: Any,
    ) -> SearchResult:
        spectrum, measure = self._guide(), self.measure
        if (n_freq := self.whitened.plan.tapers.n_freq) != measure.n_freq:  # "ar" has its own
            measure = SpectralEntropy.from_control(EntropyControl(), n_freq)
        data, dim = spectrum.data, spectrum.dim
        check_memory((self.control.num_starts, dim), 32, "The table of starts", "Lower num_starts.")
        work_alone = _WORK_ALONE if data.size < _SURE_TO_GAIN and dim < _WIDE else 0
        team = common.Team(self.workers if data.size > _LEAST_TO_SHARE else None, work_alone)
        settings = common.Settings(*measure.gain_terms, self.control, effort, self.seed, team)
        # Once the first problem is in tiles, its memory can hold those of float32.
        room = data[:n_freq]
        surveyor = float32.RoughSurveyor(settings, data.shape[1], dim, spectrum.packed, room)
        tries = tries if tries is None else np.ascontiguousarray(tries)
        extraction = float64.Extraction(
            spectrum.view, settings, surveyor, n_comp, tries=tries, on_found=on_found, **more
        )
        try:
            directions, power, omega, h, steps, converged, total, tried, count = extraction.run()
        finally:
            team.dismiss()
        seen = self.whitened.visible_share(total)
        return SearchResult(directions, power, omega, h, steps, converged, seen, tried, count)


def pack_for_em(spectrum: Cospectrum, workers: Workers = SERIAL) -> Cospectrum:
    """EM works on triangles. It forms them anew in each step only if they are too many to keep."""
    fits = spectrum.n_freq * spectrum.dim**2 <= 2 * _PACK_FOR_EM
    return spectrum.as_packed(workers) if fits else spectrum


def stack_size(plan: SpectrumPlan, controls: Controls, dim: int) -> int:
    """How many spectra of `dim` series to estimate and search at a time."""
    if not (
        plan.is_plain
        and SpectralEntropy.from_control(controls.entropy, plan.tapers.n_freq).is_smooth
    ):
        return 1
    return min(max(LARGE_FIT // (plan.tapers.count * plan.tapers.n_fft * dim), 1), _MOST_IN_STACK)
