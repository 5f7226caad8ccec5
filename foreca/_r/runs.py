"""One run of the paper's iteration from one start, with everything that R records along the way."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import check_unit_vector
from .._data.panel import Panel
from .._data.read import read_complete_table
from .._fit.fitter import warn_unless_converged
from .._kernels import float64
from .._measures.entropy import SpectralEntropy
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
from .._report.tables import Printable
from .._search.derivative_free import em_iterates
from .._spectra.cospectrum import Cospectrum
from .._spectra.plan import SpectrumPlan
from .._spectra.result import Spectrum
from .._spectra.spline import smooth_with_spline
from .._threads import Workers, block_slices
from .._types import R_OMEGA, Array, Data, Figure, FloatArray, public_record
from .em_steps import entropy_matrix
from .initialize import initialize_weightvector
from .matrices import make_first_entry_positive
from .spectrum import estimate_spectrum, normalize_spectrum, read_normalized_spectrum
from .whiten import require_whitened


@public_record
class Run(Printable):
    """The result of `foreca.em.one_weightvector`. Each trace begins with the start.

    As in R, a name that ends in ``_univ`` is of a spectrum that was estimated afresh from the
    combined series. The others come from the joint spectrum of all the series.

    Attributes
    ----------
    weightvector : (n,) ndarray
        The weights at which the run ended, of unit length.
    omega : float
        Their Omega, in percent.
    h : float
        Their spectral entropy, which is the last value of `h_trace`.
    iterations : int
        The number of steps that the run took.
    converged : bool
        Whether it met its tolerance.
    weightvector_trace : (iterations + 1, n) ndarray
        The weights at each step.
    h_trace, omega_trace : (iterations + 1,) ndarray
        Their entropy and their Omega at each step.
    h_trace_univ, omega_trace_univ : (iterations + 1,) ndarray
        The entropy and Omega at each step, estimated afresh from that step's combined series.
    score : (T,) ndarray
        The final combination of the whitened series, ``u @ weightvector``.
    best_f, best_f_univ : (F,) ndarray
        The normalised spectrum of the score: from the joint spectrum, and estimated afresh.
    names : list of str
        The names of the whitened series.
    """

    weightvector: FloatArray
    omega: float
    h: float
    iterations: int
    converged: bool
    weightvector_trace: FloatArray
    h_trace: FloatArray
    omega_trace: FloatArray
    h_trace_univ: FloatArray
    omega_trace_univ: FloatArray
    score: FloatArray
    best_f: FloatArray
    best_f_univ: FloatArray
    names: list[str]

    Omega = R_OMEGA

    def plot(self) -> Figure:
        """Draw the entropy and the weights at each step; see `foreca.plot.trace`."""
        from .._plots.trace import trace

        return trace(self)


def record_run(u: Panel, path: Array, power: Array, converged: bool, controls: Controls) -> Run:
    """Build the `Run` of a search among the whitened series `u`.

    `path` has a row for each step, which holds its unit weight vector, and `power` has a row with
    the spectrum of that vector.
    """
    path = make_first_entry_positive(path)
    values = u.rows.read()
    centred = values - values.mean(axis=0)

    # In blocks of steps, since a long run would otherwise hold a whole series for every step.
    plan = SpectrumPlan.for_length(controls.spectrum, len(centred))
    blocks = block_slices(len(path), len(centred))
    power_univ = np.concatenate([plan.power(path[block] @ centred.T) for block in blocks])

    # A spectrum that the user supplied may have another number of frequencies than the plan's.
    entropy = SpectralEntropy.from_control(controls.entropy, power.shape[1])
    entropy_univ = SpectralEntropy.from_control(controls.entropy, power_univ.shape[1])
    h_trace = entropy.without_prior(power)
    omega_trace = entropy.omega(power)
    return Run(
        weightvector=path[-1],
        omega=float(omega_trace[-1]),
        h=float(h_trace[-1]),
        iterations=len(path) - 1,
        converged=bool(converged),
        weightvector_trace=path,
        h_trace=h_trace,
        omega_trace=omega_trace,
        h_trace_univ=entropy_univ.without_prior(power_univ),
        omega_trace_univ=entropy_univ.omega(power_univ),
        score=centred @ path[-1],
        best_f=_normalize_power(power[-1]),
        best_f_univ=_normalize_power(power_univ[-1]),
        names=u.labels.names,
    )


def _normalize_power(power: Array) -> FloatArray:
    """Scale the (F,) spectrum of one series so that it sums to 1/2."""
    normalized: FloatArray = power / (2 * power.sum())
    return normalized


def read_whitened(u: Data, function_name: str) -> Panel:
    """Read one complete table of whitened series. Errors name the function that needs it."""
    panel = read_complete_table(u, function_name)
    require_whitened(panel)
    return panel


def read_matching(f_u: Data, u: Panel) -> Spectrum:
    """Read a normalised spectrum, and check that it is of as many series as `u` holds."""
    spectrum = read_normalized_spectrum(f_u, "f_u")
    if len(spectrum.names) != u.labels.count:
        raise ValueError(f"f_u is of {len(spectrum.names)} series, but u has {u.labels.count}")
    return spectrum


@fill_docstring
def one_weightvector(
    u: Data,
    f_u: Data = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    init_weightvector: Data = None,
    **options: Any,
) -> Run:
    """Run the paper's iteration from one start, step for step as R does.

    The run takes one more step after the entropy has fallen by less than `tol`.

    Parameters
    ----------
    u : (T, n) array-like
        The whitened series, such as ``foreca.whiten(data).u``.
    f_u : Spectrum or (F, n, n) array-like, optional
        Their normalised spectrum, if it is at hand. By default it is estimated from `u`.
    %(spectrum_control_plain)s
    %(entropy_control)s
    algorithm_control : AlgorithmControl or dict, optional
        Gives the limits of the run, `max_iter` and `tol`. The defaults are R's 50 and 1e-6.
    init_weightvector : (n,) array-like, optional
        The weights to start from, of unit length. The default is a random vector, which is the
        same at every call.
    %(options)s

    Returns
    -------
    Run
        The final weight vector with its Omega and its score, and the trace of every step.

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
    # The type of the algorithm decides the defaults of max_iter and tol.
    if algorithm_control is None:
        algorithm_control = {"type": "EM"}
    elif isinstance(algorithm_control, dict):
        algorithm_control = {"type": "EM", **algorithm_control}
    controls = FitOptions.from_keywords(
        one_weightvector,
        spectrum_control=spectrum_control,
        entropy_control=entropy_control,
        algorithm_control=algorithm_control,
        other_keywords=options,
        accepts_band=False,
    ).controls
    # As in R, a whole run ignores the base of the logarithm, though the single steps use it.
    controls = replace(controls, entropy=replace(controls.entropy, base=None))

    panel = read_whitened(u, "one_weightvector")
    if f_u is None:
        # The kernel is applied below, and the spline at each step.
        plain_control = replace(controls.spectrum, smoothing=False, kernel=None)
        f_u = estimate_spectrum(u, plain_control, normalize=True)
    spectrum = _apply_kernel(read_matching(f_u, panel), controls.spectrum)._cospectrum

    if init_weightvector is None:
        init_weightvector = initialize_weightvector(num_series=spectrum.dim)
    start = check_unit_vector(init_weightvector, "init_weightvector", spectrum.dim)

    with Workers():
        if controls.spectrum.smoothing:
            path, power, converged = _iterate_with_smoothing(spectrum, start, controls)
        else:
            path, power, converged = _iterate(spectrum, start, controls.algorithm)
        run = record_run(panel, path, power, converged, controls)
        # R traces the quadratic form of the steps, which takes the place of the plain entropy.
        h_trace = np.array(
            [
                _step_entropy(spectrum, vector, vector_power, controls.entropy)
                for vector, vector_power in zip(path, power, strict=True)
            ]
        )
    warn_unless_converged(np.array([converged]), controls)
    return replace(run, h=float(h_trace[-1]), h_trace=h_trace)


def _apply_kernel(spectrum: Spectrum, control: SpectrumControl) -> Spectrum:
    """Weight each frequency by the control's kernel, if it has one, and normalise again."""
    weights = SpectrumPlan.for_estimate(control, spectrum.frequencies).kernel
    if weights is None:
        return spectrum
    weighted = (spectrum.values.T * weights).T  # the frequencies are on the first axis
    return normalize_spectrum(replace(spectrum, values=weighted))


def _step_entropy(
    spectrum: Cospectrum, vector: Array, power: Array, control: EntropyControl
) -> float:
    """Return the entropy of a vector with this power, as `foreca.em.h` defines it."""
    return float(vector @ entropy_matrix(spectrum, power, control) @ vector)


def _iterate(
    spectrum: Cospectrum, start: Array, control: AlgorithmControl
) -> tuple[Array, Array, bool]:
    """Run the compiled iteration.

    Returns the vectors (steps + 1, n), their power (steps + 1, F), and whether the run converged.
    """
    n_freq = spectrum.n_freq
    depth = spectrum.data.shape[1]
    tiles = float64.Tiles(n_freq, depth, spectrum.dim, spectrum.packed).fill(spectrum.data)
    # The objective takes logarithms of slope * power + floor, which must have mean 1. The power
    # sums to 1/2, so the slope is 2F. The floor would be the prior, which R leaves out here.
    slope = 2.0 * n_freq
    floor = np.zeros(n_freq)
    objective = float64.MatrixObjective(tiles, slope, floor)
    # The tolerance is on an entropy in base 2F, but the objective has natural logarithms.
    tolerance = control.tol * np.log(2 * n_freq)

    vectors: list[Array] = []
    _, outcomes = float64.expectation_maximisation(
        objective, start[np.newaxis], tolerance, control.max_iter, vectors
    )
    _, _, converged = outcomes[0]
    path = np.array(vectors)
    power = np.array([spectrum.power(vector) for vector in path])
    return path, power, converged


def _iterate_with_smoothing(
    spectrum: Cospectrum, start: Array, controls: Controls
) -> tuple[Array, Array, bool]:
    """Run the iteration in Python, with a spline that smooths the power in each E step.

    Returns the vectors (steps + 1, n), their power (steps + 1, F), and whether the run converged.
    """

    def smoothed_power(vector: Array) -> Array:
        return _normalize_power(smooth_with_spline(spectrum.power(vector)))

    vectors = []
    powers = []
    previous_entropy = np.inf
    for vector, power in em_iterates(spectrum, start, smoothed_power, float64.logarithm):
        vectors.append(vector)
        powers.append(power)
        entropy = _step_entropy(spectrum, vector, power, controls.entropy)
        converged = abs(entropy - previous_entropy) < controls.algorithm.tol
        if converged or len(vectors) > controls.algorithm.max_iter:
            break
        previous_entropy = entropy
    return np.array(vectors), np.array(powers), converged
