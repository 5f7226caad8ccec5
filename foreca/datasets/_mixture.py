"""`make_mixture()`."""

from .._arguments import check_count, make_generator
from .._machine import check_memory
from .._types import Array, Seed

DENOMINATORS = ([1, -0.9], [1, 0.7], [1, -1.2, 0.8], [1, *[0] * 11, -0.6], [1, -0.4])


def make_mixture(n_rows: int, n_series: int, random_state: Seed = 0) -> tuple[Array, Array]:
    """Up to five autoregressive sources and white noise, mixed by a random square matrix.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    n_rows, n_series : int
    random_state : int, Generator or None

    Returns
    -------
    x : (n_rows, n_series) ndarray
    sources : (n_rows, min(n_series, 5)) ndarray
        In this order, each with standard normal shocks e and at rest before the first row:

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
    from scipy.signal import lfilter  # its import takes longer than the package's

    n_rows, n_series = check_count(n_rows, "n_rows"), check_count(n_series, "n_series")
    check_memory((2 * n_rows + n_series, n_series), 8, "The mixture", "Ask for a smaller one.")
    rng = make_generator(random_state)
    latent = rng.standard_normal((n_rows, n_series))
    for column, denominator in enumerate(DENOMINATORS[:n_series]):
        latent[:, column] = lfilter([1], denominator, latent[:, column])
    x = latent @ rng.standard_normal((n_series, n_series))
    return x, latent[:, : len(DENOMINATORS)].copy()
