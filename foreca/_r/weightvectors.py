"""R's searches on series that are already white: for one weight vector, and for several."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import check_count, check_numbers, make_workers, resolve_seed
from .._data.panel import Panel
from .._data.rows import Rows
from .._fit.fields import ComponentFields
from .._fit.fitter import Fitter, check_power, warn_unless_converged
from .._fit.summary import check_test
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
from .._preprocess.sources import RowSource
from .._preprocess.whitener import Whitener
from .._report.tables import Printable, Table, number_table, row_names
from .._report.text import format_p_value
from .._search.component_search import ComponentSearch
from .._search.extraction import Search
from .._spectra.plan import SpectrumPlan
from .._spectra.whitened import WhitenedSpectrum, make_plan
from .._types import R_OMEGA, Array, Data, Figure, Labelled, Seed, public_record
from .runs import Run, read_matching, read_whitened, record_run


@public_record
class WeightvectorSummary(Printable):
    """The result of `OneWeightvector.summary`.

    Attributes
    ----------
    omega : float
        Of the score, in percent.
    p_value : float
        Of the Ljung-Box test on the score.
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
    selected: Array
    weightvector: Labelled
    lag: int
    alpha: float

    Omega = R_OMEGA

    def _report(self) -> list[str | Table]:
        return [
            f"Omega {self.omega:.2f}%, p-value {format_p_value(self.p_value)} (Ljung-Box test, lag "
            f"{self.lag}, which knows nothing of the search)",
            number_table(row_names(self.weightvector), {"weight": self.weightvector}),
        ]


@public_record
class OneWeightvector(Printable):
    """The result of `one_weightvector`.

    Attributes
    ----------
    weightvector : (n,)
        Of unit length.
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

    weightvector: Labelled
    omega: float
    omega_univ: float
    omega_init: float
    h: float
    iterations: int
    converged: bool
    best_attempt: str
    score: Labelled
    omega_trace: Array
    best_f: Array
    best_f_univ: Array
    estimate: Run
    all_optima: list[Run] | None
    spectrum_control: SpectrumControl
    entropy_control: EntropyControl
    algorithm_control: AlgorithmControl

    Omega = R_OMEGA

    def summary(self, lag: int = 10, alpha: float = 0.05) -> WeightvectorSummary:
        """Omega of the score, and a Ljung-Box test on `lag` autocorrelations at level `alpha`."""
        rows = Rows.from_array(np.asarray(self.score)[:, None])
        lag, alpha = check_test(rows, lag, alpha)
        p = ljung_box(rows, lag)
        selected = np.flatnonzero(p < alpha)
        return WeightvectorSummary(self.omega, float(p[0]), selected, self.weightvector, lag, alpha)

    def plot(self) -> Figure:
        """Draw the winning run; see `foreca.plot.trace`."""
        return self.estimate.plot()

    def _report(self) -> list[str | Table]:
        return [f"The best start: {self.best_attempt}", *self.estimate._report()]


@public_record
class MultipleWeightvectors(ComponentFields):
    """The result of `multiple_weightvectors`: ``scores = u @ weightvectors``."""


def _original_series(dewhitening: Data, size: int) -> Array:
    """As whitened directions; without `dewhitening`, the whitened series stand in for them."""
    if dewhitening is None:
        return np.eye(size)
    matrix = check_numbers(dewhitening, "dewhitening")
    if matrix.ndim != 2 or len(matrix) != size or not matrix.any():
        raise ValueError(
            f"dewhitening must be a non-zero matrix with {size} rows, as u has columns"
        )
    return matrix


class _WhiteRows(RowSource):
    def whitener(self, rank: int | None) -> Whitener:
        whitener = Whitener.from_covariance(self.rows.read().mean(axis=0), np.eye(self.rows.width))
        whitener.check_rank(self.n_rows)
        return whitener


def _spectrum_of(u: Panel, f_u: Data, fitter: Fitter) -> WhitenedSpectrum:
    source = _WhiteRows(u, make_plan(control := fitter.controls.spectrum, u), fitter.workers)
    whitener = source.whitener(None)
    if f_u is None:
        return source.spectrum(whitener)
    given = read_matching(f_u, u)
    return WhitenedSpectrum(
        SpectrumPlan.for_estimate(control, given.frequencies), given._cospectrum
    )


def _runs(
    search: Search, u: Panel, dewhitening: Data, controls: Controls, keep_all: bool
) -> tuple[str, Run, list[Run] | None]:
    """The name of the best start, the run from it, and if asked for, the run from each start."""
    free, spectrum = search.derivative_free, search.whitened.cospectrum.copy()
    outcomes = []

    def power_of(direction: Array) -> Array:
        return search.whitened.plan.smooth_and_weight(spectrum.power(direction)[None])[0]

    def retrace(step: ComponentSearch, start: int) -> Run:
        optimum = step.retraced(start)
        optimum = free.improved(step, optimum, slice(start, start + 1)) if free else optimum
        assert optimum.path is not None
        path = np.array([step.direction(vector) for vector in optimum.path])
        power = np.array(list(map(free.power if free else power_of, path)))
        return record_run(u, path, power, optimum.converged, controls)

    def on_found(extraction: Any) -> None:
        step = ComponentSearch(extraction)
        best = free.optima[-1] if free else step.optimum
        every = [retrace(step, k) for k in range(best.starts_taken)] if keep_all else None
        outcomes.append((step.name_of(best.start), retrace(step, best.start), every))

    tries = _original_series(dewhitening, u.labels.count).T[None]
    check_power(search.run(1, tries, on_found=on_found))
    return outcomes[0]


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
    """The most forecastable combination of whitened series: the best of many starts.

    Parameters
    ----------
    u : (T, n)
        Whitened series.
    f_u : Spectrum or (F, n, n), optional
        A normalised spectrum to use in place of an estimate from `u`.
    spectrum_control, entropy_control, algorithm_control, random_state, **options
        As in `foreca`.
    keep_all_optima : bool
        Keep the run from every start.
    dewhitening : (n, n), optional
        From `whiten`; the most forecastable original series is then a start.

    Returns
    -------
    OneWeightvector

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> round(foreca.one_weightvector(u).omega, 3)
    6.338
    """
    controls = Controls.read(spectrum_control, entropy_control, algorithm_control, options)
    panel = read_whitened(u, "one_weightvector")
    size = panel.labels.count
    with make_workers(None) as workers:
        fitter = Fitter(1, controls, resolve_seed(random_state), workers)
        fitter.check(max(size, 2))
        search = fitter.search_of(_spectrum_of(panel, f_u, fitter))
        name, run, optima = _runs(search, panel, dewhitening, controls, keep_all_optima)
    warn_unless_converged(np.array([run.converged]), controls)
    return OneWeightvector(
        weightvector=panel.labels.vector(run.weightvector),
        omega=run.omega,
        omega_univ=float(run.omega_trace_univ[-1]),
        omega_init=float(run.omega_trace[0]),
        h=run.h,
        iterations=run.iterations,
        converged=run.converged,
        best_attempt=name,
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
    """Several orthogonal weight vectors of whitened series, by falling Omega.

    Parameters
    ----------
    u : (T, n)
        Whitened series.
    spectrum_control, entropy_control, algorithm_control, n_comp
        As in `foreca`.
    keep_all_optima, random_state, **options
        Likewise.
    plot : bool
        Also draw each component with its autocorrelations and spectrum.
    dewhitening : (n, n), optional
        As in `one_weightvector`.

    Returns
    -------
    MultipleWeightvectors

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> foreca.multiple_weightvectors(u, n_comp=3).omega.round(2)
    array([6.34, 6.2 , 5.87])
    """
    controls = Controls.read(spectrum_control, entropy_control, algorithm_control, options)
    panel = read_whitened(u, "multiple_weightvectors")
    size = panel.labels.count
    n_comp = check_count(n_comp, "n_comp", 1, size)
    with make_workers(None) as workers:
        fitter = Fitter(n_comp, controls, resolve_seed(random_state), workers)
        fitter.check(max(size, 2))
        source = _WhiteRows(panel, make_plan(controls.spectrum, panel), workers)
        model = fitter.solve(source, _original_series(dewhitening, size))
        model = replace(model, controls=controls)  # as they were given, like R
        result = MultipleWeightvectors(model, panel, model.scores(panel, workers))
    if plot:
        from .._plots.series import series

        series(result.scores, controls.spectrum, names=model.names)
    return result
