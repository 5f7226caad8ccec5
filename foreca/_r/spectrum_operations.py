"""R's functions of a spectrum. Each takes a `Spectrum` or a plain array of its shape."""

from collections.abc import Sequence

import numpy as np

from .._arguments import check_finite_result, check_vector
from .._spectra.cospectrum import Cospectrum
from .._spectra.result import Spectrum, read_spectrum
from .._types import Array, Data, FloatArray
from .spectrum import normalize_spectrum, read_normalized_spectrum

# Negative power counts as rounding up to this share of the terms that were summed for it.
_ROUNDING_TOLERANCE = 1e-8


def normalize_mvspectrum(mvspectrum_output: Data) -> Spectrum:
    """Rescale a spectrum so that its real parts sum to half the identity.

    Parameters
    ----------
    mvspectrum_output : Spectrum, or (F, n, n) or (F,) array-like
        The spectrum, with a matrix S_j for each frequency, as `mvspectrum` returns it.

    Returns
    -------
    Spectrum
        The matrices C S_j C, where C is the symmetric inverse root of 2 Re sum_j S_j.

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
    """Check that the real parts of a spectrum sum to half the identity.

    Parameters
    ----------
    f_u : Spectrum, or (F, n, n) or (F,) array-like
        The spectrum to check.
    check_attribute_only : bool
        Has no effect, and is accepted because R has it. The numbers themselves are always checked.

    Raises
    ------
    ValueError
        If any entry of the sum is off by more than 1e-6.

    Examples
    --------
    >>> import foreca
    >>> foreca.check_mvspectrum_normalized([0.3, 0.2])
    """
    read_normalized_spectrum(f_u, "f_u")


def mvspectrum2wcov(mvspectrum_output: Data, kernel_weights: Data = 1) -> FloatArray:
    """Sum a spectrum over frequency to a weighted covariance matrix.

    Parameters
    ----------
    mvspectrum_output : Spectrum, or (F, n, n) or (F,) array-like
        The spectrum, with a matrix S_j for each frequency, as `mvspectrum` returns it.
    kernel_weights : float or (F,) array-like
        The weight k_j of each frequency, or one weight for all.

    Returns
    -------
    (n, n) ndarray
        The matrix 2 Re sum_j k_j S_j. With weights of 1, it is about the covariance of the series.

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
    n_freq = len(spectrum)
    required_size = None if np.size(kernel_weights) == 1 else n_freq
    given_weights = check_vector(kernel_weights, "kernel_weights", required_size)
    weights = 2 * np.broadcast_to(given_weights, n_freq)  # the 2 counts the negative frequencies
    with np.errstate(all="ignore"):
        covariance = spectrum._cospectrum.weighted_sum(weights)
    return check_finite_result(covariance, "the weighted covariance")


def get_spectrum_from_mvspectrum(
    mvspectrum_output: Data, which: int | Sequence[int] | None = None
) -> FloatArray:
    """Extract the spectra of single series, which are the diagonals of the spectral matrices.

    Parameters
    ----------
    mvspectrum_output : Spectrum, or (F, n, n) or (F,) array-like
        The spectrum of all the series, as `mvspectrum` returns it.
    which : int or sequence of int, optional
        The series whose spectra are wanted, counted from 0. The default is all of them.

    Returns
    -------
    (F, len(which)) or (F,) ndarray
        The real power of each chosen series, in a column. The result has one dimension if `which`
        is an integer, or if it is left out and the spectrum has shape (F,).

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

    columns = np.asarray(which)
    n_series = power.shape[1]
    are_positions = columns.dtype.kind in "iu" and columns.ndim <= 1
    if not are_positions or (columns < 0).any() or (columns >= n_series).any():
        raise ValueError(f"which must be whole numbers from 0 to {n_series - 1}, not {which!r}")
    return power.take(columns, axis=1)


def spectrum_of_linear_combination(mvspectrum_output: Data, beta: Data) -> FloatArray:
    """Compute the spectrum of ``series @ beta`` from the spectrum of the series.

    Parameters
    ----------
    mvspectrum_output : Spectrum or (F, n, n) array-like
        The spectrum, with a matrix S_j for each frequency, as `mvspectrum` returns it.
    beta : (n,) array-like
        The weight of each series. The vector need not have unit length.

    Returns
    -------
    (F,) ndarray
        The power beta' S_j beta at each frequency.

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


def combination_power(spectrum: Cospectrum, weights: Array) -> FloatArray:
    """Return the (F,) power of a combination, from packed matrices that a user supplied.

    `Cospectrum.power` takes all negative power for rounding. A user's matrices may really be
    indefinite, so here power that is more negative than rounding can explain is an error.
    """
    magnitudes = Cospectrum(np.abs(spectrum.data), spectrum.dim, packed=True)
    with np.errstate(over="ignore", invalid="ignore"):
        power = check_finite_result(spectrum.quadratic_forms(weights), "the spectrum")
        rounding = _ROUNDING_TOLERANCE * magnitudes.power(np.abs(weights)).max()
    is_negative = power < -rounding
    if is_negative.any():
        raise ValueError(
            f"the spectrum is not positive semi-definite at index {is_negative.argmax()}"
        )
    return np.maximum(power, 0)
