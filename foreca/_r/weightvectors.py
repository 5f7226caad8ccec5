"""R's searches on series that are already white: for one weight vector, and for several."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_count, check_numbers, make_workers
from .._data.panel import Panel
from .._data.rows import Rows
from .._fit.components import FittedComponents
from .._fit.fitter import Fitter, check_power, warn_unless_converged
from .._fit.summary import check_ljung_box_options
from .._measures.ljung_box import ljung_box
from .._options.controls import (
    AlgorithmControl,
    AlgorithmLike,
    Controls,
    EntropyControl,
    EntropyLike,
    SpectrumControl,
    SpectrumLike,
)
from .._options.docstrings import fill_docstring
from .._options.fit_options import FitOptions
from .._preprocess.preprocessor import Preprocessor
from .._preprocess.sources import RowSource
from .._preprocess.whitener import Whitener
from .._report.tables import Printable
from .._search.component_search import ComponentSearch
from .._search.extraction import Search
from .._spectra.plan import SpectrumPlan
from .._spectra.whitened import WhitenedSpectrum, make_plan
from .._threads import Workers
from .._types import R_OMEGA, Array, Data, Figure, FloatArray, IntArray, Seed, Vector, public_record
from .runs import Run, read_matching, read_whitened, record_run


@public_record
class WeightvectorSummary(Printable):
    """The result of `OneWeightvector.summary`.

    Attributes
    ----------
    omega : float
        The Omega of the score, in percent.
    p_value : float
        The p-value of the Ljung-Box test on the score.
    selected : ndarray of int
        ``[0]`` if the p-value is below `alpha`, else empty.
    weightvector : (n,)
        The combination that gives the score.
    lag : int
        The number of autocorrelations in the test.
    alpha : float
        The level of the test.
    """

    omega: float
    p_value: float
    selected: IntArray
    weightvector: Vector
    lag: int
    alpha: float

    Omega = R_OMEGA


@public_record
class OneWeightvector(Printable):
    """The result of `one_weightvector`.

    Attributes
    ----------
    weightvector : (n,)
        The most forecastable combination, of unit length.
    omega, omega_univ, omega_init : float
        Its Omega, the same estimated afresh from the score, and that of its start.
    h : float
        Its entropy without the prior.
    iterations : int
        The steps of the winning run.
    converged : bool
        Whether it met its tolerance.
    best_attempt : str
        The kind of start that won.
    score : (T,)
        ``u @ weightvector``.
    omega_trace : (iterations + 1,)
        Omega at its start and after each step.
    best_f, best_f_univ : (F,)
        The normalised spectrum of the score: from the joint estimate, and afresh.
    estimate : Run
        The winning run.
    all_optima : list of Run, or None
        The run from each start, with ``keep_all_optima=True``.
    spectrum_control, entropy_control, algorithm_control
        The settings that were used.
    """

    weightvector: Vector
    omega: float
    omega_univ: float
    omega_init: float
    h: float
    iterations: int
    converged: bool
    best_attempt: str
    score: Vector
    omega_trace: FloatArray
    best_f: FloatArray
    best_f_univ: FloatArray
    estimate: Run
    all_optima: list[Run] | None
    spectrum_control: SpectrumControl
    entropy_control: EntropyControl
    algorithm_control: AlgorithmControl

    Omega = R_OMEGA

    def summary(self, lag: int = 10, alpha: float = 0.05) -> WeightvectorSummary:
        """Give the Omega of the score, and test it for autocorrelation.

        Parameters
        ----------
        lag : int
            The number of autocorrelations in the Ljung-Box test.
        alpha : float
            The level below which the score is `selected`.
        """
        rows = Rows.from_array(np.asarray(self.score)[:, np.newaxis])
        lag, alpha = check_ljung_box_options(rows, lag, alpha)
        p_values = ljung_box(rows, lag)
        return WeightvectorSummary(
            omega=self.omega,
            p_value=float(p_values[0]),
            selected=np.flatnonzero(p_values < alpha),
            weightvector=self.weightvector,
            lag=lag,
            alpha=alpha,
        )

    def plot(self) -> Figure:
        """Draw the winning run; see `foreca.plot.trace`."""
        return self.estimate.plot()


@public_record
class MultipleWeightvectors(FittedComponents):
    """The result of `multiple_weightvectors`: ``scores = u @ weightvectors``."""


@fill_docstring
def one_weightvector(
    u: Data,
    f_u: Data = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    keep_all_optima: bool = False,
    dewhitening: Data = None,
    *,
    random_state: Seed = 0,
    **options: Any,
) -> OneWeightvector:
    """Find the most forecastable combination of whitened series, as the best of many starts.

    Parameters
    ----------
    u : (T, n) array-like
        Whitened series, such as ``whiten(series).u``.
    f_u : Spectrum or (F, n, n) array-like, optional
        A normalised spectrum to use in place of an estimate from `u`.
    %(spectrum_control_plain)s
    %(entropy_control)s
    %(algorithm_control)s
    keep_all_optima : bool
        Keep the run from every start, in the result's `all_optima`.
    dewhitening : (n, n) array-like, optional
        The matrix of that name from `whiten`. The most forecastable of the original series is then
        one of the starts.
    %(random_state)s
    %(options)s

    Returns
    -------
    OneWeightvector
        The weight vector, its Omega, and the run that led to it.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> round(foreca.one_weightvector(u).omega, 3)
    6.338
    """
    fit_options = FitOptions.from_keywords(
        one_weightvector,
        n_comp=1,
        spectrum_control=spectrum_control,
        entropy_control=entropy_control,
        algorithm_control=algorithm_control,
        random_state=random_state,
        other_keywords=options,
        accepts_band=False,
    )
    controls = fit_options.controls
    panel = read_whitened(u, "one_weightvector")
    with make_workers(None) as workers:
        fitter = _make_fitter(panel, fit_options, workers)
        search = fitter.make_search(_read_or_estimate_spectrum(panel, f_u, fitter))
        best_attempt, run, optima = _trace_search(
            search, panel, dewhitening, controls, keep_all_optima
        )
    warn_unless_converged(np.array([run.converged]), controls)
    return OneWeightvector(
        weightvector=panel.labels.vector(run.weightvector),
        omega=run.omega,
        omega_univ=float(run.omega_trace_univ[-1]),
        omega_init=float(run.omega_trace[0]),
        h=run.h,
        iterations=run.iterations,
        converged=run.converged,
        best_attempt=best_attempt,
        score=panel.labels.vector(run.score, panel.labels.indexes[0]),
        omega_trace=run.omega_trace,
        best_f=run.best_f,
        best_f_univ=run.best_f_univ,
        estimate=run,
        all_optima=optima,
        spectrum_control=controls.spectrum,
        entropy_control=controls.entropy,
        algorithm_control=controls.algorithm,
    )


@fill_docstring
def multiple_weightvectors(
    u: Data,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    n_comp: int = 2,
    plot: bool = False,
    dewhitening: Data = None,
    *,
    keep_all_optima: bool = False,
    random_state: Seed = 0,
    **options: Any,
) -> MultipleWeightvectors:
    """Find several orthogonal weight vectors of whitened series, by falling Omega.

    Parameters
    ----------
    u : (T, n) array-like
        Whitened series, such as ``whiten(series).u``.
    %(spectrum_control_plain)s
    %(entropy_control)s
    %(algorithm_control)s
    %(n_comp)s
    plot : bool
        Also draw each component with its autocorrelations and its spectrum.
    dewhitening : (n, n) array-like, optional
        The matrix of that name from `whiten`. The most forecastable of the original series is then
        one of the starts.
    keep_all_optima : bool
        Has no effect, as in R, whose scripts may pass it. `one_weightvector` does keep them.
    %(random_state)s
    %(options)s

    Returns
    -------
    MultipleWeightvectors
        The weight vectors, their scores and their Omega.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> foreca.multiple_weightvectors(u, n_comp=3).omega.round(2)
    array([6.34, 6.2 , 5.87])
    """
    fit_options = FitOptions.from_keywords(
        multiple_weightvectors,
        n_comp=n_comp,
        spectrum_control=spectrum_control,
        entropy_control=entropy_control,
        algorithm_control=algorithm_control,
        random_state=random_state,
        other_keywords=options,
        accepts_band=False,
    )
    controls = fit_options.controls
    panel = read_whitened(u, "multiple_weightvectors")
    check_count(n_comp, "n_comp", 1, panel.labels.count)
    with make_workers(None) as workers:
        fitter = _make_fitter(panel, fit_options, workers)
        source = _WhiteSource(panel, make_plan(controls.spectrum, panel), workers)
        model = fitter.solve(source, _original_series(dewhitening, panel.labels.count))
        model = replace(model, controls=controls)  # as they were given, like R
        result = MultipleWeightvectors(model, panel, model.transform(panel, workers))
    if plot:
        from ..plot import series

        series(result.scores, controls.spectrum, names=model.names)
    return result


class _WhiteSource(RowSource):
    """Rows that are white already, and are only centred."""

    def whitener(self, rank: int | None) -> Whitener:
        rows = self.panel.rows
        whitener = Whitener.from_covariance(rows.read().mean(axis=0), np.eye(rows.width))
        whitener.check_rank(rows.count)
        return whitener


class _TracedSearch(NamedTuple):
    """The outcome of a search, with every step of its runs."""

    best_attempt: str  # the name of the start that won
    best_run: Run
    all_runs: list[Run] | None


def _make_fitter(u: Panel, options: FitOptions, workers: Workers) -> Fitter:
    """Return the fitter of whitened series, with its options checked."""
    fitter = Fitter(options, Preprocessor.from_options(options, u.labels), workers)
    fitter.options.check_for_fit(
        max(u.labels.count, 2)
    )  # unlike a fit, these functions take one series
    return fitter


def _original_series(dewhitening: Data, n_series: int) -> Array:
    """Return the original series as columns in whitened coordinates, or else the whitened ones."""
    if dewhitening is None:
        return np.eye(n_series)
    matrix = check_numbers(dewhitening, "dewhitening")
    if matrix.ndim != 2 or len(matrix) != n_series or not matrix.any():
        raise ValueError(
            f"dewhitening must be a non-zero matrix with {n_series} rows, as u has columns"
        )
    return matrix


def _read_or_estimate_spectrum(u: Panel, f_u: Data, fitter: Fitter) -> WhitenedSpectrum:
    """Return the spectrum that the user gave, or else an estimate from the series."""
    control = fitter.options.spectrum
    source = _WhiteSource(u, make_plan(control, u), fitter.workers)
    whitener = source.whitener(None)
    if f_u is None:
        return source.spectrum(whitener)
    given = read_matching(f_u, u)
    return WhitenedSpectrum(
        SpectrumPlan.for_estimate(control, given.frequencies), given._cospectrum
    )


def _trace_search(
    search: Search, u: Panel, dewhitening: Data, controls: Controls, keeps_all: bool
) -> _TracedSearch:
    """Search for one component, and repeat the run of the best start, or of each, in steps.

    The search itself records no paths, since it follows many starts at once.
    """
    derivative_free = search.derivative_free
    spectrum = search.whitened.cospectrum.copy()  # the search uses up the original
    outcomes = []

    def power_of(direction: Array) -> Array:
        if derivative_free is not None:
            return derivative_free.power(direction)
        power: Array = search.whitened.plan.smooth_and_weight(spectrum.power(direction)[None])[0]
        return power

    def retrace(step: ComponentSearch, start: int) -> Run:
        optimum = step.retrace(start)
        if derivative_free is not None:
            optimum = derivative_free.improve(step, optimum, slice(start, start + 1))
        assert optimum.path is not None
        path = np.array([step.direction(vector) for vector in optimum.path])
        power = np.array([power_of(direction) for direction in path])
        return record_run(u, path, power, optimum.converged, controls)

    def on_found(extraction: Any) -> None:
        step = ComponentSearch(extraction)
        best = step.optimum if derivative_free is None else derivative_free.optima[-1]
        all_runs = None
        if keeps_all:
            all_runs = [retrace(step, start) for start in range(best.starts_taken)]
        outcomes.append(
            _TracedSearch(step.start_name(best.start), retrace(step, best.start), all_runs)
        )

    candidates = _original_series(dewhitening, u.labels.count)
    check_power(search.run(1, candidates.T[np.newaxis], on_found=on_found))
    return outcomes[0]
