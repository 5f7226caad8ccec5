"""One run from one start, with everything that R records along the way."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import check_unit_vector
from .._data.panel import Panel
from .._data.read import read_complete_table
from .._fit.fitter import warn_unless_converged
from .._kernels import float64
from .._measures.entropy import SpectralEntropy
from .._options.controls import AlgorithmLike, Controls, EntropyLike, SpectrumLike
from .._report.tables import Printable, Table, number_table
from .._report.text import format_count
from .._search.derivative_free import em_iterates
from .._spectra.cospectrum import Cospectrum
from .._spectra.plan import SpectrumPlan
from .._spectra.result import Spectrum
from .._spectra.spline import smooth_with_spline
from .._threads import Workers, block_slices
from .._types import R_OMEGA, Array, Data, Figure, public_record
from .em_steps import entropy_matrix
from .initialize import initialize_weightvector
from .matrices import make_first_entry_positive
from .spectrum import estimate_spectrum, normalize_spectrum, read_normalized
from .whiten import require_whitened


@public_record
class Run(Printable):
    """The result of `foreca.em.one_weightvector`. Each trace begins with the start.

    Attributes
    ----------
    weightvector : (n,)
        Where the run ended; of unit length.
    omega, h : float
        Its Omega, and its entropy without the prior.
    iterations : int
        The steps that it took.
    converged : bool
        Whether it met its tolerance.
    weightvector_trace : (iterations + 1, n)
        The vector at each step.
    h_trace, omega_trace : (iterations + 1,)
        Its entropy and its Omega at each step.
    h_trace_univ, omega_trace_univ : (iterations + 1,)
        The same, estimated afresh from each projected series.
    score : (T,)
        ``u @ weightvector``.
    best_f, best_f_univ : (F,)
        The normalised spectrum of the score: from the joint estimate, and afresh.
    names : list of str
        Of the whitened series.
    """

    weightvector: Array
    omega: float
    h: float
    iterations: int
    converged: bool
    weightvector_trace: Array
    h_trace: Array
    omega_trace: Array
    h_trace_univ: Array
    omega_trace_univ: Array
    score: Array
    best_f: Array
    best_f_univ: Array
    names: list[str]

    Omega = R_OMEGA

    def plot(self) -> Figure:
        """Draw the trace; see `foreca.plot.trace`."""
        from .._plots.trace import trace

        return trace(self)

    def _report(self) -> list[str | Table]:
        columns = {"start": self.weightvector_trace[0], "weight": self.weightvector}
        return [
            f"Omega {self.omega:.2f}%, from {self.omega_trace[0]:.2f}% in "
            f"{format_count(self.iterations, 'step')}{'' if self.converged else ', not converged'}",
            number_table(self.names, columns),
        ]


def record_run(u: Panel, path: Array, power: Array, converged: bool, controls: Controls) -> Run:
    """`path` holds unit weight vectors as rows, and `power` the spectrum of each."""
    values, path = u.rows.read(), make_first_entry_positive(path)
    values = values - values.mean(axis=0)
    plan = SpectrumPlan.for_length(controls.spectrum, len(values))
    steps = block_slices(len(path), len(values))
    afresh = np.concatenate([plan.power(path[some] @ values.T) for some in steps])
    joint = SpectralEntropy.from_control(controls.entropy, power.shape[1])
    single = SpectralEntropy.from_control(controls.entropy, afresh.shape[1])
    h_trace, omega_trace = joint.without_prior(power), joint.omega(power)
    return Run(
        weightvector=path[-1],
        omega=float(omega_trace[-1]),
        h=float(h_trace[-1]),
        iterations=len(path) - 1,
        converged=bool(converged),
        weightvector_trace=path,
        h_trace=h_trace,
        omega_trace=omega_trace,
        h_trace_univ=single.without_prior(afresh),
        omega_trace_univ=single.omega(afresh),
        score=values @ path[-1],
        best_f=power[-1] / (2 * power[-1].sum()),
        best_f_univ=afresh[-1] / (2 * afresh[-1].sum()),
        names=u.labels.names,
    )


def read_whitened(u: Data, purpose: str) -> Panel:
    panel = read_complete_table(u, purpose)
    require_whitened(panel)
    return panel


def read_matching(f_u: Data, u: Panel) -> Spectrum:
    spectrum = read_normalized(f_u, "f_u")
    if len(spectrum.names) != u.labels.count:
        raise ValueError(f"f_u is of {len(spectrum.names)} series, but u has {u.labels.count}")
    return spectrum


def one_weightvector(
    u: Data,
    f_u: Data = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    init_weightvector: Data = None,
    **options: Any,
) -> Run:
    """The paper's iteration from one start, step for step as in R.

    It takes one more step after the entropy falls by less than `tol`.

    Parameters
    ----------
    u : (T, n)
        Whitened series.
    f_u : Spectrum or (F, n, n), optional
        Their normalised spectrum, if it is at hand.
    spectrum_control, entropy_control : optional
        As in `foreca.foreca`.
    algorithm_control : AlgorithmControl or dict, optional
        Gives `max_iter` and `tol`, by default R's 50 and 1e-6.
    init_weightvector : (n,), optional
        Of unit length; random by default.
    **options
        Keys of `spectrum_control`.

    Returns
    -------
    Run

    References
    ----------
    Goerg, G. M. (2013). Forecastable component analysis. Proceedings of the 30th International
    Conference on Machine Learning, 64-72.

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> run = foreca.em.one_weightvector(u, init_weightvector=[0, 0, 0, 1])
    >>> run.converged and bool(np.all(np.diff(run.h_trace) <= 0))
    True
    """
    if algorithm_control is None or isinstance(algorithm_control, dict):
        algorithm_control = {"type": "EM", **(algorithm_control or {})}
    controls = Controls.read(spectrum_control, entropy_control, algorithm_control, options)
    controls = replace(controls, entropy=replace(controls.entropy, base=None))  # as in R
    control, panel = controls.algorithm, read_whitened(u, "one_weightvector")
    if f_u is None:
        bare = replace(controls.spectrum, smoothing=False, kernel=None)
        f_u = estimate_spectrum(u, bare, normalize=True)
    given = read_matching(f_u, panel)
    if (
        kernel := SpectrumPlan.for_estimate(controls.spectrum, given.frequencies).kernel
    ) is not None:
        given = normalize_spectrum(replace(given, values=(given.values.T * kernel).T))
    spectrum = given._cospectrum
    if init_weightvector is None:
        init_weightvector = initialize_weightvector(num_series=spectrum.dim)
    start = check_unit_vector(init_weightvector, "init_weightvector", spectrum.dim)

    with Workers():
        if controls.spectrum.smoothing:
            path, power, converged = _smoothed_iteration(spectrum, start, controls)
        else:  # R leaves the prior out of the logarithms; the matrices sum to I / 2
            slope, floor = 2.0 * spectrum.n_freq, np.zeros(spectrum.n_freq)
            iterates: list[Array] = []
            tiles = float64.Tiles(
                spectrum.n_freq, spectrum.data.shape[1], spectrum.dim, spectrum.packed
            )
            objective = float64.MatrixObjective(tiles.fill(spectrum.data), slope, floor)
            limits = control.tol * np.log(2 * spectrum.n_freq), control.max_iter
            _, runs = float64.expectation_maximisation(objective, start[None], *limits, iterates)
            converged = runs[0][2]
            path = np.array(iterates)
            power = np.array([spectrum.power(w) for w in path])
        run = record_run(panel, path, power, converged, controls)
        matrices = (entropy_matrix(spectrum, f, controls.entropy) for f in power)
        h_trace = np.array([w @ matrix @ w for w, matrix in zip(path, matrices, strict=True)])
    warn_unless_converged(np.array([converged]), controls)
    return replace(run, h=float(h_trace[-1]), h_trace=h_trace)


def _smoothed_iteration(
    spectrum: Cospectrum, start: Array, controls: Controls
) -> tuple[Array, Array, bool]:
    def smoothed_power(vector: Array) -> Array:
        smooth = smooth_with_spline(spectrum.power(vector))
        return smooth / (2 * smooth.sum())

    path, powers, last_entropy = [], [], np.inf
    for vector, power in em_iterates(spectrum, start, smoothed_power, float64.logarithm):
        path.append(vector)
        powers.append(power)
        entropy = vector @ entropy_matrix(spectrum, power, controls.entropy) @ vector
        converged = abs(entropy - last_entropy) < controls.algorithm.tol
        if converged or len(path) > controls.algorithm.max_iter:
            break
        last_entropy = entropy
    return np.array(path), np.array(powers), converged
