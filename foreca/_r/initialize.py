"""R's ten ways to choose the vector from which a search starts."""

from typing import Literal, TypeAlias

import numpy as np

from .._analyses.sfa import sfa
from .._arguments import check_choice, check_count, make_generator
from .._data.moments import Moments
from .._data.panel import Panel
from .._data.read import read_complete_table
from .._measures.omega import omega
from .._spectra.cospectrum import Cospectrum
from .._spectra.result import read_spectrum
from .._types import Array, Data, FloatArray, Seed
from .matrices import make_first_entry_positive

StartMethod: TypeAlias = Literal[
    "rnorm",
    "runif",
    "rcauchy",
    "max",
    "SFA",
    "SFA.slow",
    "SFA.fast",
    "PCA",
    "PCA.large",
    "PCA.small",
    # Underscores may replace R's dots.
    "SFA_slow",
    "SFA_fast",
    "PCA_large",
    "PCA_small",
]

_RANDOM_METHODS = ("rnorm", "runif", "rcauchy")
# The candidates of each method, as positions among the slow features from the slowest, or among
# the principal components from the largest. Of two candidates, the more forecastable is taken.
_FEATURE_POSITIONS = {
    "SFA": [0, -1],
    "SFA.slow": [0],
    "SFA.fast": [-1],
    "PCA": [0, -1],
    "PCA.large": [0],
    "PCA.small": [-1],
}
_METHODS = (*_RANDOM_METHODS, "max", *_FEATURE_POSITIONS)


def initialize_weightvector(
    u: Data = None,
    f_u: Data = None,
    num_series: int | None = None,
    method: StartMethod = "rnorm",
    seed: Seed = None,
    *,
    random_state: Seed = 0,
    lag: int = 1,
) -> FloatArray:
    """Choose a weight vector from which to start a search.

    Parameters
    ----------
    u : (T, n) array-like, optional
        The whitened series. The SFA and PCA methods need them.
    f_u : Spectrum or (F, n, n) array-like, optional
        Their spectrum, by which candidates are compared. The default is the periodogram of `u`.
    num_series : int, optional
        The number of series, n. The random methods need nothing else.
    method : str
        How to choose the vector. Underscores may replace the dots.

        - ``"rnorm"``, ``"runif"``, ``"rcauchy"``: at random, with normal, uniform or Cauchy
          entries.
        - ``"max"``: the single series with the highest Omega. This needs `u` or `f_u`.
        - ``"SFA.slow"``, ``"SFA.fast"``: the slowest or the fastest feature of `sfa`.
        - ``"PCA.large"``, ``"PCA.small"``: the principal component with the largest or the
          smallest variance.
        - ``"SFA"``, ``"PCA"``: whichever of those two has the higher Omega.
    seed : int, optional
        R's name for `random_state`. It takes precedence if it is given.
    random_state : int, Generator, RandomState or None
        Seeds the random methods. None gives a new vector at every call.
    lag : int
        The lag, in rows, of the differences by which the SFA methods measure slowness.

    Returns
    -------
    (n,) ndarray
        A vector of unit length, whose first entry is not negative.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> f_u = foreca.mvspectrum(u, normalize=True)
    >>> foreca.initialize_weightvector(u, f_u, method="max")
    array([0., 0., 0., 1.])
    """
    r_method = check_choice(str(method).replace("_", "."), "method", _METHODS)
    panel = None if u is None else read_complete_table(u, "initialize_weightvector")
    spectrum = None if f_u is None else read_spectrum(f_u, "f_u")._cospectrum
    n_series = _count_series(panel, spectrum, num_series)

    # Each row is a candidate.
    if r_method in _RANDOM_METHODS:
        candidates = _draw_candidate(r_method, n_series, random_state if seed is None else seed)
    elif r_method == "max" and (panel is not None or spectrum is not None):
        candidates = np.eye(n_series)
    elif panel is None:
        raise ValueError(f"the method {r_method!r} needs the series u")
    elif r_method.startswith("SFA"):
        slowest_first = np.asarray(sfa(u, lag).loadings).T
        candidates = slowest_first[_FEATURE_POSITIONS[r_method]]
    else:
        covariance = Moments.from_rows(panel.rows).covariance(panel.labels)
        largest_first = np.linalg.eigh(covariance).eigenvectors.T[::-1]
        candidates = largest_first[_FEATURE_POSITIONS[r_method]]

    lengths = np.hypot.reduce(np.abs(candidates), axis=1, keepdims=True)
    best = _choose_most_forecastable(candidates / lengths, panel, spectrum)
    return make_first_entry_positive(best)


def _count_series(panel: Panel | None, spectrum: Cospectrum | None, num_series: int | None) -> int:
    """Return the number of series, on which all the arguments that were given must agree."""
    counts = set()
    if num_series is not None:
        counts.add(check_count(num_series, "num_series"))
    if panel is not None:
        counts.add(panel.labels.count)
    if spectrum is not None:
        counts.add(spectrum.dim)
    if len(counts) != 1:
        raise ValueError("give u, f_u or num_series, and let them agree on the number of series")
    return counts.pop()


def _draw_candidate(method: str, n_series: int, random_state: Seed) -> Array:
    """Draw one row of shape (1, n) from the distribution that R names by `method`."""
    rng = make_generator(random_state)
    shape = (1, n_series)
    if method == "rnorm":
        return rng.standard_normal(shape)
    if method == "rcauchy":
        return rng.standard_cauchy(shape)
    return rng.uniform(-1, 1, shape)


def _choose_most_forecastable(
    candidates: Array, panel: Panel | None, spectrum: Cospectrum | None
) -> Array:
    """Return the row with the highest Omega, by the spectrum if given and else by the series."""
    if len(candidates) == 1:
        return candidates.ravel()
    if spectrum is not None:
        power = np.array([spectrum.power(candidate) for candidate in candidates])
        omegas = omega(mvspectrum_output=power.T)
    else:
        assert panel is not None  # the methods with several candidates need one of the two
        omegas = omega(panel.rows.read() @ candidates.T)
    # A constant combination has an Omega of NaN, which must not win.
    best: Array = candidates[np.nan_to_num(np.asarray(omegas)).argmax()]
    return best
