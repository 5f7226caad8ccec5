"""A simulated mixture whose forecastable sources are known."""

from .._arguments import check_count, make_generator
from .._machine import check_memory
from .._types import FloatArray, Seed

# Each source is white noise through a filter with one of these denominators. The coefficients
# [1, a_1, a_2, ...] stand for the autoregression s[t] = -a_1 s[t-1] - a_2 s[t-2] - ... + e.
DENOMINATORS = (
    [1, -0.9],  # slow
    [1, 0.7],  # alternating
    [1, -1.2, 0.8],  # a cycle of 7.5 rows
    [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.6],  # a seasonal echo after 12 rows
    [1, -0.4],  # weakly slow
)
_FLOAT_BYTES = 8  # the size of a float64


def make_mixture(
    n_rows: int, n_series: int, random_state: Seed = 0
) -> tuple[FloatArray, FloatArray]:
    """Simulate up to five autoregressive sources and white noise, mixed by a random square matrix.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    n_rows : int
        The length of each series.
    n_series : int
        The number of series. With more than five, the other inputs of the mixture are white noise.
    random_state : int, Generator, RandomState or None
        Seeds the shocks and the mixing matrix. None gives new data at every call.

    Returns
    -------
    x : (n_rows, n_series) ndarray
        The mixed series.
    sources : (n_rows, min(n_series, 5)) ndarray
        The sources, in this order. Each has standard normal shocks e, and is at rest before the
        first row.

        ===================  ==================================
        slow                 s[t] = 0.9 s[t-1] + e
        alternating          s[t] = -0.7 s[t-1] + e
        a cycle of 7.5 rows  s[t] = 1.2 s[t-1] - 0.8 s[t-2] + e
        a seasonal echo      s[t] = 0.6 s[t-12] + e
        weakly slow          s[t] = 0.4 s[t-1] + e
        ===================  ==================================

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> x, sources = foreca.datasets.make_mixture(2000, 12)
    >>> scores = foreca.foreca(x, 1, spectrum_control="welch").scores
    >>> round(abs(float(np.corrcoef(scores[:, 0], sources[:, 0])[0, 1])), 2)
    1.0
    """
    # Imported here, since scipy.signal takes longer to import than this whole package.
    from scipy.signal import lfilter

    n_rows = check_count(n_rows, "n_rows")
    n_series = check_count(n_series, "n_series")
    # The series before and after mixing, and the mixing matrix, are held at once.
    total_shape = (2 * n_rows + n_series, n_series)
    check_memory(total_shape, _FLOAT_BYTES, "The mixture", "Ask for a smaller one.")

    rng = make_generator(random_state)
    latent = rng.standard_normal((n_rows, n_series))
    for column, denominator in enumerate(DENOMINATORS[:n_series]):
        latent[:, column] = lfilter([1], denominator, latent[:, column])
    mixing = rng.standard_normal((n_series, n_series))
    sources = latent[:, : len(DENOMINATORS)].copy()
    return latent @ mixing, sources
