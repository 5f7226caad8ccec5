"""R's functions of a spectrum. Each takes a `Spectrum` or a plain array of its shape."""

from collections.abc import Sequence

import numpy as np

from .._arguments import check_finite_result, check_vector
from .._spectra.cospectrum import Cospectrum
from .._spectra.result import Spectrum, read_spectrum
from .._types import Array, Data
from .spectrum import normalize_spectrum, read_normalized


def normalize_mvspectrum(mvspectrum_output: Data) -> Spectrum:
    """Rescale a spectrum so that its real parts sum to half the identity.

    Parameters
    ----------
    mvspectrum_output : Spectrum, (F, n, n) or (F,)

    Returns
    -------
    Spectrum
        C S_j C, where C is the symmetric inverse root of 2 Re sum S_j.

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> f_u = foreca.normalize_mvspectrum(foreca.mvspectrum(returns))
    >>> np.allclose(foreca.mvspectrum2wcov(f_u), np.eye(4))
    True
    """
    return normalize_spectrum(read_spectrum(mvspectrum_output, "mvspectrum_output"))


def check_mvspectrum_normalized(f_u: Data, check_attribute_only: bool = True) -> None:
    """Raise ValueError unless the real parts of a spectrum sum to half the identity, to 1e-6.

    Parameters
    ----------
    f_u : Spectrum, (F, n, n) or (F,)
    check_attribute_only : bool
        Accepted for R's sake. The numbers themselves are always checked.

    Examples
    --------
    >>> import foreca
    >>> foreca.check_mvspectrum_normalized([0.3, 0.2])
    """
    read_normalized(f_u, "f_u")


def mvspectrum2wcov(mvspectrum_output: Data, kernel_weights: Data = 1) -> Array:
    """The weighted covariance 2 Re sum_j k_j S_j.

    Parameters
    ----------
    mvspectrum_output : Spectrum, (F, n, n) or (F,)
    kernel_weights : float or (F,)

    Returns
    -------
    (n, n) ndarray

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> covariance = foreca.mvspectrum2wcov(foreca.mvspectrum(returns))
    >>> np.allclose(covariance, np.cov(returns.T, ddof=0))
    True
    """
    spectrum = read_spectrum(mvspectrum_output, "mvspectrum_output")
    size = None if np.size(kernel_weights) == 1 else len(spectrum)
    weights = check_vector(kernel_weights, "kernel_weights", size) * np.full(len(spectrum), 2.0)
    with np.errstate(all="ignore"):
        weighted = spectrum._cospectrum.weighted_sum(weights)
    return check_finite_result(weighted, "the weighted covariance")


def get_spectrum_from_mvspectrum(
    mvspectrum_output: Data, which: int | Sequence[int] | None = None
) -> Array:
    """The spectra of the single series: the real diagonals.

    Parameters
    ----------
    mvspectrum_output : Spectrum, (F, n, n) or (F,)
    which : int or sequence of int, optional
        Series, counted from 0. All by default.

    Returns
    -------
    ndarray
        (F, len(which)), or (F,) for an integer or a spectrum of shape (F,).

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> foreca.get_spectrum_from_mvspectrum(foreca.mvspectrum(returns), [0, 3]).shape
    (929, 2)
    """
    spectrum = read_spectrum(mvspectrum_output, "mvspectrum_output")
    power = spectrum._power
    if which is None:
        return np.array(spectrum.values if spectrum.values.ndim == 1 else power)
    columns, count = np.asarray(which), power.shape[1]
    if (
        columns.dtype.kind not in "iu"
        or columns.ndim > 1
        or ((columns < 0) | (columns >= count)).any()
    ):
        raise ValueError(f"which must be whole numbers from 0 to {count - 1}, not {which!r}")
    return power.take(columns, axis=1)


def spectrum_of_linear_combination(mvspectrum_output: Data, beta: Data) -> Array:
    """The spectrum of ``series @ beta``: beta' S_j beta.

    Parameters
    ----------
    mvspectrum_output : Spectrum or (F, n, n)
    beta : (n,)

    Returns
    -------
    (F,) ndarray

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> beta = [1, -1, 0, 0]
    >>> spread = foreca.spectrum_of_linear_combination(foreca.mvspectrum(returns), beta)
    >>> np.allclose(spread, foreca.mvspectrum(returns @ beta))
    True
    """
    spectrum = read_spectrum(mvspectrum_output, "mvspectrum_output")._cospectrum
    return combination_power(spectrum, check_vector(beta, "beta", spectrum.dim))


def combination_power(spectrum: Cospectrum, beta: Array) -> Array:
    """`Cospectrum.power` for matrices that a user supplied, and that may be indefinite."""
    magnitudes = Cospectrum(np.abs(spectrum.data), spectrum.dim, packed=True)
    with np.errstate(over="ignore", invalid="ignore"):
        power = check_finite_result(spectrum.quadratic_forms(beta), "the spectrum")
        rounding = 1e-8 * magnitudes.power(np.abs(beta)).max()
    if (negative := power < -rounding).any():
        raise ValueError(f"the spectrum is not positive semi-definite at index {negative.argmax()}")
    return np.maximum(power, 0)
