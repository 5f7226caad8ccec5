"""`significance`: the same search, repeated on copies of the data whose rows have random signs."""

from contextlib import nullcontext
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_count, check_number, check_surrogates, make_workers
from .._data.labels import numbered_names
from .._data.panel import Panel
from .._fit.fitter import Fitter, read_for_fit, warn_unless_converged
from .._fit.rank import RankCurve
from .._options.band import Band
from .._options.controls import AlgorithmLike, EntropyLike, SpectrumControl, SpectrumLike
from .._options.docstrings import fill_docstring
from .._options.fit_options import FitOptions
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, warn
from .._report.tables import Printable
from .._search.results import SearchResult
from .._spectra.plan import warn_of_hidden_variance
from .._threads import Workers
from .._types import (
    Array,
    Axes,
    Data,
    FloatArray,
    Matrix,
    NanPolicy,
    Prepare,
    Rank,
    Seed,
    SeriesData,
    Vector,
    public_record,
)
from .surrogates import Surrogates

DEFAULT_N_SURROGATES = 199
DEFAULT_ALPHA = 0.05
_TIE = 1e-5  # times 1 + Omega: the surrogates may be searched in float32


@public_record
class Significance(Printable):
    """The result of `significance`. It prints as a table.

    Attributes
    ----------
    n_forecastable : int
        The number of components before the first p-value above `alpha`.
    omega, p_values : (tested,)
        Each tested component's Omega, and the share of the surrogates that reach it.
    noise_omega : (tested, n_surrogates)
        What the same search found in each surrogate.
    alpha : float
        The level of the test.
    center : (n,)
        The mean of each series.
    loadings : (n, n_forecastable)
        The loadings of the forecastable components.
    noise_loadings : (n, rank - n_forecastable)
        Loadings that span the rest, which is white noise as far as the test can tell, unless
        `n_comp` stopped the test.
    rank_curve : RankCurve or None
        The cross-validation behind ``rank="auto"``.
    """

    n_forecastable: int
    omega: Vector
    p_values: Vector
    noise_omega: FloatArray
    alpha: float
    center: Vector
    loadings: Matrix
    noise_loadings: Matrix
    _series: Panel  # cleaned
    rank_curve: RankCurve | None = None
    _spectrum: SpectrumControl | None = None

    @property
    def rank(self) -> int:
        """The number of directions that were searched."""
        return int(self.loadings.shape[1] + self.noise_loadings.shape[1])

    @cached_property
    def scores(self) -> SeriesData:
        """(T, n_forecastable): the forecastable components."""
        return self._project(self.loadings, "ForeC")

    @cached_property
    def noise_scores(self) -> SeriesData:
        """(T, rank - n_forecastable): uncorrelated unit-variance series that span the rest."""
        return self._project(self.noise_loadings, "Noise")

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw Omega against the range that noise reaches; see `foreca.plot.significance`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.
        """
        from ..plot import significance

        return significance(self, ax)

    def _project(self, loadings: Matrix, prefix: str) -> SeriesData:
        """Return the scores for some loadings, in the form of the input."""
        scores = self._series.project(np.asarray(self.center), np.asarray(loadings), prefix)
        return scores.to_container()


@fill_docstring
def significance(
    series: Data,
    n_comp: int | None = None,
    *,
    rank: Rank = None,
    series_weights: Data = None,
    prepare: Prepare | None = None,
    fs: float | None = None,
    band: Band | None = None,
    n_surrogates: int = DEFAULT_N_SURROGATES,
    alpha: float = DEFAULT_ALPHA,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    nan_policy: NanPolicy = "raise",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Significance:
    """Count the components that are not white noise.

    A component passes if it is more forecastable than the best that a search finds in white noise.
    Any persistent series does, and most measured series are persistent. To ask whether there is a
    cycle beyond that, use `cycles`.

    For each component in turn, the rows of the whitened data that are left get random signs,
    which removes all autocorrelation and keeps heavy tails and changing volatility. The p-value
    is the share of these surrogates, the data included, in which the search does at least as well.

    Parameters
    ----------
    %(series)s
        A single series may be tested too.
    n_comp : int, optional
        Test at most this many components. Testing always stops at the first p-value above `alpha`.
    %(rank)s
        With ``"auto"``, each surrogate may take whichever rank suits it best.
    %(series_weights)s

        .. versionadded:: 0.3.0
    %(prepare)s

        .. versionadded:: 0.3.0
    %(fs)s

        .. versionadded:: 0.3.0
    %(band)s
        The null hypothesis is then a spectrum that is flat within the band.

        .. versionadded:: 0.3.0
    %(n_surrogates)s
    alpha : float
        The level of the test: a component passes if its p-value is no higher.
    %(spectrum_control)s
    %(entropy_control)s
    %(algorithm_control)s
    %(nan_policy)s
    %(random_state)s
    %(n_jobs)s
    %(progress)s
    %(options)s

    Returns
    -------
    Significance
        The number of components that pass, their p-values, and their loadings.

    References
    ----------
    Phipson, B. and Smyth, G. K. (2010). Permutation p-values should never be zero. Statistical
    Applications in Genetics and Molecular Biology 9, article 39.

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> noise = np.random.default_rng(0).standard_normal((120, 20))
    >>> foreca.significance(noise).n_forecastable
    0
    """
    fit_options = FitOptions.from_keywords(
        significance,
        series,
        n_comp=n_comp,
        rank=rank,
        series_weights=series_weights,
        prepare=prepare,
        fs=fs,
        band=band,
        spectrum_control=spectrum_control,
        entropy_control=entropy_control,
        algorithm_control=algorithm_control,
        nan_policy=nan_policy,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
        other_keywords=options,
    )
    return run_significance(series, fit_options, n_surrogates, alpha)


def run_significance(
    data: Data,
    options: FitOptions,
    n_surrogates: int = DEFAULT_N_SURROGATES,
    alpha: float = DEFAULT_ALPHA,
    max_tested: int | None = None,
    workers: Workers | None = None,
) -> Significance:
    """Read the data, and test up to `options.n_comp` components, or else up to `max_tested`.

    Unlike `n_comp`, `max_tested` is no lower limit on a rank that is cross-validated. The caller's
    own `workers` take the place of those that `options.n_jobs` asks for.
    """
    with make_workers(options.n_jobs) if workers is None else nullcontext(workers) as threads:
        fitter, _, series = read_for_fit(data, options, threads)
        if options.n_comp is not None:
            check_count(options.n_comp, "n_comp", 1, series.labels.count)
        return compare_with_surrogates(series, fitter, n_surrogates, alpha, max_tested)


def compare_with_surrogates(
    series: Panel, fitter: Fitter, n_surrogates: int, alpha: float, max_tested: int | None = None
) -> Significance:
    """Test the components of some prepared series, up to the fitter's `n_comp`."""
    n_surrogates = check_surrogates(n_surrogates)
    alpha = check_number(alpha, "alpha", 0, 1, "()")
    labels = series.labels
    options = fitter.options
    if series.lazy:
        raise TypeError("significance refits the data many times: compute() a part of the array")
    if options.spectrum.method == "ar" and labels.count > 1:
        raise ValueError(f"the method 'ar' is for one series, but there are {labels.count}")
    validated = fitter.validate(series, is_for_test=True)
    warn_of_too_few_surrogates(n_surrogates, alpha)

    # Here `n_comp` is only an upper limit, so the rank is checked without it.
    fitter.with_n_comp(None).options.check_rank(labels.count)
    curve = fitter.choose_rank(validated)
    fitter = fitter.with_cleaning_fitted(validated)
    surrogates = Surrogates.from_series(validated, fitter, curve)
    whitener = surrogates.whitener
    max_tested = min(options.n_comp or max_tested or whitener.rank, whitener.rank)
    tests = _test_in_turn(surrogates, max_tested, n_surrogates, alpha)

    searches = [test.search for test in tests]
    warn_unless_converged(
        np.concatenate([found.converged[0] for found in searches]), options.controls
    )
    warn_of_hidden_variance(np.concatenate([found.visible_share[0] for found in searches]))
    n_passed = sum(test.p_value <= alpha for test in tests)

    # The components that have passed, and then a basis of the space that they leave.
    passed = _stack_directions(searches[:n_passed], whitener.rank)
    basis, _ = np.linalg.qr(passed.T, mode="complete")
    loadings = whitener.matrix @ whitener.orient(basis)
    names = numbered_names("ForeC", len(tests))
    noise_names = numbered_names("Noise", whitener.rank - n_passed)

    cleaned = fitter.preprocessor.clean(series)
    return Significance(
        n_forecastable=n_passed,
        omega=labels.vector(np.concatenate([found.omega[0] for found in searches]), names),
        p_values=labels.vector(np.array([test.p_value for test in tests]), names),
        noise_omega=np.array([test.noise_omega for test in tests]),
        alpha=alpha,
        center=labels.vector(whitener.center),
        loadings=labels.matrix(loadings[:, :n_passed], columns=names[:n_passed]),
        noise_loadings=labels.matrix(loadings[:, n_passed:], columns=noise_names),
        _series=cleaned.map_rows(np.asarray, labels),  # a copy, out of the caller's reach
        rank_curve=curve,
        _spectrum=surrogates.plan.control,
    )


def warn_of_too_few_surrogates(n_surrogates: int, alpha: float) -> None:
    """Warn if no p-value can be as low as `alpha`."""
    if 1 / (1 + n_surrogates) > alpha:
        message = f"{n_surrogates} surrogates are too few for a p-value as low as alpha={alpha:g}"
        warn(Diagnostic(Code.TOO_FEW_SURROGATES, message), UserWarning)


class _ComponentTest(NamedTuple):
    """The test of one component."""

    search: SearchResult
    noise_omega: Array  # (n_surrogates,)
    p_value: float


def _test_in_turn(
    surrogates: Surrogates, max_tested: int, n_surrogates: int, alpha: float
) -> list[_ComponentTest]:
    """Test each component in turn, up to and including the first that fails.

    Those that are all but sure to pass are tested in one round with the next, which saves work.
    """
    rank = surrogates.whitener.rank
    searches: list[SearchResult] = []
    tests: list[_ComponentTest] = []
    while len(searches) < max_tested:
        taken = _stack_directions(searches, rank)
        is_last = len(searches) + 1 == max_tested
        sure_to_pass = np.inf if is_last else surrogates.estimate_safe_omega(taken)
        searches.append(surrogates.find_next_component(taken))
        while len(searches) < max_tested and searches[-1].omega.item() > sure_to_pass:
            taken = _stack_directions(searches, rank)
            searches.append(surrogates.find_next_component(taken))

        this_round = searches[len(tests) :]
        omegas = np.array([found.omega.item() for found in this_round])
        noise_omegas = surrogates.noise_omega(taken, omegas, n_surrogates)
        for found, omega, noise_omega in zip(this_round, omegas, noise_omegas, strict=True):
            is_lower = noise_omega < omega - _TIE * (1 + omega)
            p_value = (1 + np.count_nonzero(~is_lower)) / (1 + n_surrogates)
            tests.append(_ComponentTest(found, noise_omega, float(p_value)))
            if p_value > alpha:
                return tests
    return tests


def _stack_directions(searches: list[SearchResult], rank: int) -> Array:
    """Return the whitened directions that some searches found, as the rows of (count, rank)."""
    return np.reshape([found.directions for found in searches], (len(searches), rank))
