"""The paper's algorithm one step at a time, as R exposes it.

Let S_j be the real part of the normalised spectrum at frequency j, for j = 1, ..., F. A unit vector
w has the power c_j = w' S_j w, and the entropy -2 sum_j c_j log c_j, where the 2 counts the
negative frequencies. With the logarithms held fixed, that entropy is a quadratic form in w. The E
step computes the power, and the M step minimises the quadratic form by an eigenvector.
"""

import math

import numpy as np

from .._arguments import check_unit_vector, check_vector
from .._kernels import float64
from .._options.controls import EntropyControl, EntropyLike
from .._options.read_controls import read_control
from .._report.tables import Printable
from .._spectra.cospectrum import Cospectrum
from .._types import Array, Data, FloatArray, public_record
from .matrices import make_first_entry_positive
from .spectrum import read_normalized_spectrum
from .spectrum_operations import combination_power


@public_record
class MStep(Printable):
    """The result of `foreca.em.m_step`.

    Attributes
    ----------
    matrix : (n, n) ndarray
        The weighted covariance matrix, whose quadratic form the step optimises.
    vector : (n,) ndarray
        The eigenvector of its smallest eigenvalue, or with ``minimize=False`` of its largest. The
        first entry is not negative.
    value : float
        That eigenvalue.
    """

    matrix: FloatArray
    vector: FloatArray
    value: float


def entropy_matrix(spectrum: Cospectrum, power: Array, control: EntropyControl) -> FloatArray:
    """Return the matrix of the entropy's quadratic form, with the logarithms of `power` fixed.

    It is 2 sum_j -log(c_j) G_j over the frequencies with power c_j > 0. As in R, a prior of weight
    e enters through G_j = (1 - e/F) S_j + (e/F) I / 2F. The base of the logarithm is that of the
    control, or else 2F.
    """
    n_freq = spectrum.n_freq
    base = 2 * n_freq if control.base is None else control.base
    logarithms = np.where(power > 0, float64.logarithm(power), 0)
    weights = logarithms * (-2 / math.log(base))

    prior_share = control.prior_weight / n_freq
    prior_part = prior_share / (2 * n_freq) * weights.sum() * np.eye(spectrum.dim)
    matrix: FloatArray = (1 - prior_share) * spectrum.weighted_sum(weights) + prior_part
    return matrix


def _read_cospectrum(f_u: Data) -> Cospectrum:
    """Check that the argument `f_u` is a normalised spectrum, and return its real parts."""
    return read_normalized_spectrum(f_u, "f_u")._cospectrum


def _read_current_power(f_current: Data, n_freq: int) -> Array:
    """Check that the argument `f_current` holds a power for each frequency, and return it."""
    power = check_vector(f_current, "f_current", n_freq)
    if power.min() < 0:
        raise ValueError(f"f_current has negative power at index {power.argmin()}")
    return power


def weightvector2entropy_wcov(
    weightvector: Data = None,
    f_u: Data = None,
    f_current: Data = None,
    entropy_control: EntropyLike = None,
) -> FloatArray:
    """Return the matrix whose quadratic form in `weightvector` is that vector's spectral entropy.

    It is a weighted covariance, in which each frequency counts by minus the logarithm of its power.

    Parameters
    ----------
    weightvector : (n,) array-like, optional
        The weights of a combination of the whitened series, of unit length. It is not needed if
        `f_current` is given.
    f_u : Spectrum or (F, n, n) array-like
        The normalised spectrum of the whitened series.
    f_current : (F,) array-like, optional
        The power whose logarithms weight the frequencies. The default is that of `weightvector`.
    entropy_control : EntropyControl or dict, optional
        Gives the `base` of the logarithm, and the `prior_weight`, which is divided by F as in R.

    Returns
    -------
    (n, n) ndarray
        The weighted covariance, which is positive semi-definite.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> f_u = foreca.mvspectrum(u, normalize=True)
    >>> foreca.weightvector2entropy_wcov([1, 0, 0, 0], f_u).diagonal().round(3)
    array([0.943, 1.074, 1.08 , 1.081])
    """
    if f_u is None or (weightvector is None and f_current is None):
        raise ValueError("give f_u, and either weightvector or f_current")
    spectrum = _read_cospectrum(f_u)
    control = read_control(EntropyControl, entropy_control)
    n_freq = spectrum.n_freq
    if f_current is not None:
        return entropy_matrix(spectrum, _read_current_power(f_current, n_freq), control)

    # Here R takes the logarithms of w' G_j w, which includes the prior; see `entropy_matrix`.
    vector = check_unit_vector(weightvector, "weightvector", spectrum.dim)
    power = combination_power(spectrum, vector)
    prior_share = control.prior_weight / n_freq
    power_with_prior = (1 - prior_share) * power + prior_share / (2 * n_freq)
    return entropy_matrix(spectrum, power_with_prior, control)


def e_step(f_u: Data, weightvector: Data) -> FloatArray:
    """Compute the spectrum of one combination of whitened series, which is the E step.

    Parameters
    ----------
    f_u : Spectrum or (F, n, n) array-like
        The normalised spectrum of the whitened series, with a matrix S_j for each frequency.
    weightvector : (n,) array-like
        The weights w of the combination, of unit length.

    Returns
    -------
    (F,) ndarray
        The power w' S_j w at each frequency. It sums to 1/2.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> f_u = foreca.mvspectrum(u, normalize=True)
    >>> float(foreca.em.e_step(f_u, [0.6, 0, 0.8, 0]).sum().round(12))
    0.5
    """
    spectrum = _read_cospectrum(f_u)
    vector = check_unit_vector(weightvector, "weightvector", spectrum.dim)
    return combination_power(spectrum, vector)


def m_step(
    f_u: Data, f_current: Data, minimize: bool = True, entropy_control: EntropyLike = None
) -> MStep:
    """Find the best weight vector with the logarithms of `f_current` fixed, which is the M step.

    Parameters
    ----------
    f_u : Spectrum or (F, n, n) array-like
        The normalised spectrum of the whitened series.
    f_current : (F,) array-like
        The power of the current combination, as `e_step` returns it.
    minimize : bool
        If True, take the eigenvector of the smallest eigenvalue, which lowers the entropy. If
        False, take that of the largest.
    entropy_control : EntropyControl or dict, optional
        Gives the `base` of the logarithm, and the `prior_weight`, which is divided by F as in R.

    Returns
    -------
    MStep
        The new `vector`, with its eigenvalue and the matrix whose eigenvector it is.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> f_u = foreca.mvspectrum(u, normalize=True)
    >>> round(foreca.em.m_step(f_u, foreca.em.e_step(f_u, [1, 0, 0, 0])).value, 3)
    0.943
    """
    matrix = weightvector2entropy_wcov(None, f_u, f_current, entropy_control)
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    chosen = 0 if minimize else -1  # the eigenvalues rise
    vector = make_first_entry_positive(eigenvectors[:, chosen])
    return MStep(matrix, vector, float(eigenvalues[chosen]))


def e_and_m_step(
    weightvector: Data, f_u: Data, minimize: bool = True, entropy_control: EntropyLike = None
) -> FloatArray:
    """Take an E step and an M step, and return the next weight vector.

    Parameters
    ----------
    weightvector : (n,) array-like
        The current weights of the whitened series, of unit length.
    f_u : Spectrum or (F, n, n) array-like
        The normalised spectrum of the whitened series.
    minimize : bool
        If True, the M step takes the eigenvector of the smallest eigenvalue, which lowers the
        entropy. If False, it takes that of the largest.
    entropy_control : EntropyControl or dict, optional
        Gives the `base` of the logarithm, and the `prior_weight`, which is divided by F as in R.

    Returns
    -------
    (n,) ndarray
        The next weight vector. It has unit length, and its first entry is not negative.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> f_u = foreca.mvspectrum(u, normalize=True)
    >>> w = foreca.em.e_and_m_step([1, 0, 0, 0], f_u)
    >>> foreca.em.h(w, f_u) < foreca.em.h([1, 0, 0, 0], f_u)
    True
    """
    f_current = e_step(f_u, weightvector)
    return m_step(f_u, f_current, minimize, entropy_control).vector


def h(
    weightvector_new: Data,
    f_u: Data,
    weightvector_current: Data = None,
    f_current: Data = None,
    entropy_control: EntropyLike = None,
    return_negative: bool = False,
) -> float:
    """Compute the entropy of a weight vector, or the upper bound on it that another vector gives.

    Parameters
    ----------
    weightvector_new : (n,) array-like
        The weights of the whitened series whose entropy is wanted, of unit length.
    f_u : Spectrum or (F, n, n) array-like
        The normalised spectrum of the whitened series.
    weightvector_current : (n,) array-like, optional
        The unit vector whose power gives the logarithms. The default is `weightvector_new`, which
        gives the entropy itself.
    f_current : (F,) array-like, optional
        That power, if it is at hand. It takes precedence over `weightvector_current`.
    entropy_control : EntropyControl or dict, optional
        Gives the `base` of the logarithm, and the `prior_weight`, which is divided by F as in R.
    return_negative : bool
        Return the value with its sign reversed.

    Returns
    -------
    float
        The quadratic form of `weightvector_new` in the matrix of `weightvector2entropy_wcov`.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> f_u = foreca.mvspectrum(u, normalize=True)
    >>> round(foreca.em.h([1, 0, 0, 0], f_u), 3)
    0.943
    """
    if weightvector_current is None:
        weightvector_current = weightvector_new
    if f_current is None:
        f_current = e_step(f_u, weightvector_current)
    matrix = weightvector2entropy_wcov(None, f_u, f_current, entropy_control)
    vector = check_unit_vector(weightvector_new, "weightvector_new", len(matrix))
    entropy = float(vector @ matrix @ vector)
    return -entropy if return_negative else entropy
