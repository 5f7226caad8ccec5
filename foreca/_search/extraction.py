"""Call the compiled extraction, whose algorithm is in src_cython/search/extraction.pxi."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypedDict, Unpack

import numpy as np

from .._kernels import common, float32, float64
from .._machine import check_memory
from .._measures.entropy import SpectralEntropy
from .._options.controls import Controls, EntropyControl
from .._spectra.cospectrum import Cospectrum
from .._spectra.plan import SpectrumPlan
from .._spectra.whitened import WhitenedSpectrum
from .._threads import LARGE_FIT, SERIAL, Workers
from .._types import Array
from .component_search import ComponentSearch
from .derivative_free import DerivativeFreeSearch
from .results import SearchResult

# For EM, the packed triangles are kept if they hold up to about this many numbers.
_MAX_PACKED_SIZE = 1 << 24
# This many problems hide Python's share of the time, and still leave each thread some stacks.
_MAX_STACK_SIZE = 25
# The memory to allow for each coordinate of each start.
_START_BYTES = 32
# A number of starts that is never reached.
_UNLIMITED = 1 << 30

# A spectrum of up to this many numbers is searched by one thread.
_MAX_SERIAL_SIZE = 1 << 16
# From this many numbers in a spectrum, further threads are sure to save time. Each frequency's
# logarithm takes as long as so many more numbers would.
_MIN_SIZE_TO_SHARE_AT_ONCE = 1 << 17
_SIZE_OF_LOGARITHM = 12
# From this many series, the change of coordinates alone repays a further thread.
_MIN_SERIES_TO_SHARE_AT_ONCE = 64
# Otherwise one thread does this much work first, as the kernels count work. A search that ends
# within it would lose more by starting another thread than it would gain.
_WORK_BEFORE_SHARING = 1 << 24

# This is called after the search for each component, and may return a better vector.
OnFound: TypeAlias = Callable[["float64.Extraction"], Array | None]


class SearchLimits(NamedTuple):
    """The limits that make a search quicker and less thorough.

    The limits on starts bind the accelerated search, and count the starts beyond the guesses. The
    kernels unpack this tuple, so its order is fixed.
    """

    max_starts: int = _UNLIMITED  # for the first and the last component
    max_starts_between: int = _UNLIMITED  # for each of the components between those
    is_rough: bool = False  # whether float32 is enough, so that no finish in float64 follows


_NO_LIMITS = SearchLimits()


class ExtractionOptions(TypedDict, total=False):
    """The further keywords of `Search.run`, which go to the compiled `Extraction` as they are."""

    covariances: Array | None  # (n_problems, n, n): those of the series, unless they are white
    removed: Array | None  # (any, n): directions to deflate by in turn, in place of the components
    n_skipped: int  # how many of `removed` are taken out before the first search


class Search:
    """The search of one spectrum, or of a stack of them.

    `run` overwrites the spectrum, so a `Search` can be run only once.
    """

    def __init__(
        self, whitened: WhitenedSpectrum, controls: Controls, seed: int, workers: Workers
    ) -> None:
        self.whitened = whitened
        self.control = controls.algorithm
        self.seed = seed
        self.workers = workers
        n_freq = len(whitened.plan.frequencies)
        self.measure = SpectralEntropy.from_control(controls.entropy, n_freq)

        self.derivative_free: DerivativeFreeSearch | None = None
        has_gradient = whitened.plan.is_linear and self.measure.is_smooth
        if not has_gradient:
            self.derivative_free = DerivativeFreeSearch(
                whitened, self.measure, self.control, workers
            )

    def run(
        self,
        n_comp: int,
        candidates: Array | None = None,
        limits: SearchLimits = _NO_LIMITS,
        on_found: OnFound | None = None,
        **options: Unpack[ExtractionOptions],
    ) -> SearchResult:
        """Find the most forecastable components of each problem, one after another.

        Parameters
        ----------
        n_comp : int
            The number of components to find.
        candidates : (n_problems, n_candidates, n) array, optional
            Combinations of the series. The best is a start, so the first component cannot lose to
            any of them. With `covariances`, the default is the series themselves.
        limits : SearchLimits
            The limits on the starts and on the precision.
        on_found : callable, optional
            It is called with the compiled `Extraction` after the search for each component.
        **options
            The keywords that `ExtractionOptions` lists.
        """
        if self.derivative_free is None:
            return self._extract(n_comp, candidates, limits, on_found, options)
        return self._extract_without_gradient(
            self.derivative_free, n_comp, candidates, limits, on_found, options
        )

    def _extract(
        self,
        n_comp: int,
        candidates: Array | None,
        limits: SearchLimits,
        on_found: OnFound | None,
        options: ExtractionOptions,
    ) -> SearchResult:
        """Set up the compiled extraction, and run it."""
        spectrum = self._prepare_spectrum()
        measure = self.measure
        n_freq = self.whitened.plan.tapers.n_freq
        if n_freq != measure.n_freq:
            # "ar" may have one frequency more than the periodogram that guides its search.
            measure = SpectralEntropy.from_control(EntropyControl(), n_freq)
        starts_shape = (self.control.num_starts, spectrum.dim)
        check_memory(starts_shape, _START_BYTES, "The table of starts", "Lower num_starts.")

        team = self._make_team(spectrum)
        slope, floor = measure.gain_terms
        settings = common.SearchSettings(slope, floor, self.control, limits, self.seed, team)
        # Once the first problem is copied into float64 tiles, its memory can hold those of float32.
        reusable_memory = spectrum.data[:n_freq]
        depth = spectrum.data.shape[1]
        coarse_search = float32.CoarseSearch(
            settings, depth, spectrum.dim, spectrum.packed, reusable_memory
        )
        if candidates is not None:
            candidates = np.ascontiguousarray(candidates)
        extraction = float64.Extraction(
            spectrum.view,
            settings,
            coarse_search,
            n_comp,
            candidates=candidates,
            on_found=on_found,
            white_power=self.whitened.white_power,
            **options,
        )

        try:
            return SearchResult(*extraction.run())
        finally:
            team.release_helpers()

    def _extract_without_gradient(
        self,
        derivative_free: DerivativeFreeSearch,
        n_comp: int,
        candidates: Array | None,
        limits: SearchLimits,
        on_found: OnFound | None,
        options: ExtractionOptions,
    ) -> SearchResult:
        """Run the extraction on a single problem, and improve each component before deflation."""

        def improve_component(extraction: "float64.Extraction") -> Array:
            """Return the better vector, and let the caller's own callback see the search too."""
            vector = derivative_free.find_next_vector(ComponentSearch(extraction))
            if on_found is not None:
                on_found(extraction)
            return vector

        # The kernels would rank the candidates by the smooth part alone, so they get only the best.
        candidate_omega = np.empty(0)
        if candidates is not None:
            candidate_omega = derivative_free.omegas(candidates[0])
            best = np.nan_to_num(candidate_omega, nan=-1).argmax()
            candidates = candidates[:, [best]]

        result = self._extract(n_comp, candidates, limits, improve_component, options)
        optima = derivative_free.optima
        if not optima:  # the problem has no power in some direction, and the result is NaN
            return result

        # The kernels have reported on the smooth part too. Put the true estimates in its place.
        power = np.array([derivative_free.power(direction) for direction in result.directions[0]])
        return result._replace(
            power=power[np.newaxis],
            omega=self.measure.omega(power)[np.newaxis],
            h=self.measure.without_prior(power)[np.newaxis],
            iterations=np.array([[optimum.iterations for optimum in optima]]),
            converged=np.array([[optimum.converged for optimum in optima]]),
            candidate_omega=candidate_omega[np.newaxis],
        )

    def _prepare_spectrum(self) -> Cospectrum:
        """Return the cospectrum that the compiled search is to follow, and to overwrite."""
        spectrum = self.whitened.cospectrum
        kernel = self.whitened.plan.kernel
        if self.derivative_free is not None:
            spectrum = spectrum.copy()  # the search without a gradient still needs the original
        elif kernel is not None:
            spectrum.apply_weights(kernel)
        if self.control.type == "EM":
            return pack_for_em(spectrum, self.workers)
        return spectrum

    def _make_team(self, spectrum: Cospectrum) -> "common.PassScheduler":
        """Return the threads that share each pass over the spectrum, if it is large enough."""
        size = spectrum.data.size
        workers = self.workers if size > _MAX_SERIAL_SIZE else None
        size += _SIZE_OF_LOGARITHM * spectrum.n_freq
        if size >= _MIN_SIZE_TO_SHARE_AT_ONCE or spectrum.dim >= _MIN_SERIES_TO_SHARE_AT_ONCE:
            return common.PassScheduler(workers, 0)
        return common.PassScheduler(workers, _WORK_BEFORE_SHARING)


def pack_for_em(spectrum: Cospectrum, workers: Workers = SERIAL) -> Cospectrum:
    """Return the spectrum as packed triangles, unless they are too large to keep.

    EM works on triangles. If it is given factors, it has to form them anew in each step.
    """
    size_as_squares = spectrum.n_freq * spectrum.dim**2
    if size_as_squares <= 2 * _MAX_PACKED_SIZE:
        return spectrum.as_packed(workers)
    return spectrum


def is_wholly_compiled(plan: SpectrumPlan, controls: Controls) -> bool:
    """Tell whether the kernels do all of a search: the estimate is plain, and the entropy smooth.

    Only such a search can take a stack of spectra, or series that are not white.
    """
    if not plan.is_plain:
        return False
    return SpectralEntropy.from_control(controls.entropy, plan.tapers.n_freq).is_smooth


def stack_size(plan: SpectrumPlan, controls: Controls, dim: int) -> int:
    """Return how many spectra of `dim` series to estimate and search at a time."""
    if not is_wholly_compiled(plan, controls):
        return 1
    size_per_problem = plan.tapers.count * plan.tapers.n_fft * dim
    n_problems = max(LARGE_FIT // size_per_problem, 1)
    return min(n_problems, _MAX_STACK_SIZE)
