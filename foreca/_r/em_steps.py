"""The paper's algorithm one step at a time, as R exposes it. `f_u` is a normalised spectrum."""

import math

import numpy as np

from .._arguments import check_unit_vector, check_vector
from .._kernels import float64
from .._options.controls import EntropyControl, EntropyLike, read_control
from .._report.tables import Printable, Table, number_table, row_names
from .._spectra.cospectrum import Cospectrum
from .._types import Array, Data, public_record
from .matrices import make_first_entry_positive
from .spectrum import read_normalized
from .spectrum_operations import combination_power


@public_record
class MStep(Printable):
    """The result of `foreca.em.m_step`.

    Attributes
    ----------
    matrix : (n, n)
        The weighted covariance matrix.
    vector : (n,)
        Its extreme eigenvector, whose first entry is not negative.
    value : float
        That eigenvalue.
    """

    matrix: Array
    vector: Array
    value: float

    def _report(self) -> list[str | Table]:
        table = number_table(row_names(self.vector), {"vector": self.vector})
        return [f"M step: eigenvalue {self.value:.6g}", table]


def read_f_u(f_u: Data) -> Cospectrum:
    return read_normalized(f_u, "f_u")._cospectrum


def entropy_matrix(spectrum: Cospectrum, current: Array, control: EntropyControl) -> Array:
    """2 sum -log(c_j) G_j over c_j > 0, with G_j = (1 - e/F) S_j + (e/F) I / 2F as in R."""
    n_freq = spectrum.n_freq
    share = control.prior_weight / n_freq
    unit = math.log(control.base or 2 * n_freq)
    weights = np.where(current > 0, float64.logarithm(current), 0) * (-2 / unit)
    flat = share / (2 * n_freq) * weights.sum() * np.eye(spectrum.dim)
    return (1 - share) * spectrum.weighted_sum(weights) + flat


def _read_current(f_current: Data, spectrum: Cospectrum) -> Array:
    current = check_vector(f_current, "f_current", spectrum.n_freq)
    if current.min() < 0:
        raise ValueError(f"f_current has negative power at index {current.argmin()}")
    return current


def weightvector2entropy_wcov(
    weightvector: Data = None,
    f_u: Data = None,
    f_current: Data = None,
    entropy_control: EntropyLike = None,
) -> Array:
    """The matrix whose quadratic form in `weightvector` is that combination's spectral entropy.

    Parameters
    ----------
    weightvector : (n,), optional
        Of unit length. Not needed if `f_current` is given.
    f_u : Spectrum or (F, n, n)
        A normalised spectrum.
    f_current : (F,), optional
        The spectrum whose logarithm gives the weights; that of `weightvector` by default.
    entropy_control : EntropyControl or dict, optional
        Its `prior_weight` enters as in R, divided by F. Its `base` is the logarithm's.

    Returns
    -------
    (n, n) ndarray
        Positive semi-definite.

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
    spectrum, control = read_f_u(f_u), read_control(EntropyControl, entropy_control)
    if f_current is not None:
        return entropy_matrix(spectrum, _read_current(f_current, spectrum), control)
    power = combination_power(
        spectrum, check_unit_vector(weightvector, "weightvector", spectrum.dim)
    )
    share = control.prior_weight / spectrum.n_freq
    return entropy_matrix(spectrum, (1 - share) * power + share / (2 * spectrum.n_freq), control)


def e_step(f_u: Data, weightvector: Data) -> Array:
    """The spectrum of one combination: w' S_j w.

    Parameters
    ----------
    f_u : Spectrum or (F, n, n)
        A normalised spectrum.
    weightvector : (n,)
        Of unit length.

    Returns
    -------
    (F,) ndarray
        It sums to 1/2.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> f_u = foreca.mvspectrum(u, normalize=True)
    >>> float(foreca.em.e_step(f_u, [0.6, 0, 0.8, 0]).sum().round(12))
    0.5
    """
    spectrum = read_f_u(f_u)
    return combination_power(
        spectrum, check_unit_vector(weightvector, "weightvector", spectrum.dim)
    )


def m_step(
    f_u: Data, f_current: Data, minimize: bool = True, entropy_control: EntropyLike = None
) -> MStep:
    """The best weight vector when the logarithms of `f_current` are held fixed.

    Parameters
    ----------
    f_u : Spectrum or (F, n, n)
        A normalised spectrum.
    f_current : (F,)
        The result of `e_step`.
    minimize : bool
        Take the smallest eigenvalue, which lowers the entropy, or else the largest.
    entropy_control : EntropyControl or dict, optional

    Returns
    -------
    MStep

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
    values, vectors = np.linalg.eigh(matrix)
    end = 0 if minimize else -1
    return MStep(matrix, make_first_entry_positive(vectors[:, end]), float(values[end]))


def e_and_m_step(
    weightvector: Data, f_u: Data, minimize: bool = True, entropy_control: EntropyLike = None
) -> Array:
    """One whole step: the next weight vector.

    Parameters
    ----------
    weightvector, f_u
        As in `e_step`.
    minimize, entropy_control
        As in `m_step`.

    Returns
    -------
    (n,) ndarray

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
    return m_step(f_u, e_step(f_u, weightvector), minimize, entropy_control).vector


def h(
    weightvector_new: Data,
    f_u: Data,
    weightvector_current: Data = None,
    f_current: Data = None,
    entropy_control: EntropyLike = None,
    return_negative: bool = False,
) -> float:
    """The entropy of a weight vector, or the bound on it that another vector gives.

    Parameters
    ----------
    weightvector_new : (n,)
        Of unit length.
    f_u : Spectrum or (F, n, n)
        A normalised spectrum.
    weightvector_current : (n,), optional
        The vector whose spectrum gives the logarithms; `weightvector_new` by default.
    f_current : (F,), optional
        That spectrum, if it is at hand.
    entropy_control : EntropyControl or dict, optional
    return_negative : bool

    Returns
    -------
    float

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> f_u = foreca.mvspectrum(u, normalize=True)
    >>> round(foreca.em.h([1, 0, 0, 0], f_u), 3)
    0.943
    """
    if f_current is None:
        current = weightvector_new if weightvector_current is None else weightvector_current
        f_current = e_step(f_u, current)
    matrix = weightvector2entropy_wcov(None, f_u, f_current, entropy_control)
    new = check_unit_vector(weightvector_new, "weightvector_new", len(matrix))
    return float(new @ matrix @ new) * (-1 if return_negative else 1)
