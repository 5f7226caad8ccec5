"""R's ten ways to choose a starting vector."""

import numpy as np

from .._analyses.sfa import sfa
from .._arguments import check_choice, check_count, make_generator
from .._data.moments import Moments
from .._data.read import read_complete_table
from .._measures.omega import omega
from .._spectra.result import read_spectrum
from .._types import Array, Data, Seed
from .matrices import make_first_entry_positive

_RANDOM = ("rnorm", "runif", "rcauchy")
# Which end of a list of features each method takes; given both, the more forecastable.
_ENDS = {"SFA": [0, -1], "SFA.slow": [0], "SFA.fast": [-1]}
_ENDS |= {"PCA": [0, -1], "PCA.large": [0], "PCA.small": [-1]}


def initialize_weightvector(
    u: Data = None,
    f_u: Data = None,
    num_series: int | None = None,
    method: str = "rnorm",
    seed: Seed = None,
    *,
    random_state: Seed = 0,
    lag: int = 1,
) -> Array:
    """A unit vector to start from, whose first entry is not negative.

    Parameters
    ----------
    u : (T, n), optional
        Whitened series. The SFA and PCA methods need them.
    f_u : Spectrum or (F, n, n), optional
        Their spectrum, by which candidates are compared; the periodogram of `u` by default.
    num_series : int, optional
        Enough for the random methods.
    method : str
        ``"rnorm"``, ``"runif"`` or ``"rcauchy"``: at random. ``"max"``: the axis of highest
        Omega. ``"SFA.slow"``, ``"SFA.fast"``, ``"PCA.large"``, ``"PCA.small"``: that feature.
        ``"SFA"``, ``"PCA"``: the better of the two. Underscores may replace the dots.
    seed : int, optional
        R's name for `random_state`.
    random_state : int, Generator or None
        None gives a new vector at every call.
    lag : int
        For the SFA methods.

    Returns
    -------
    (n,) ndarray

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> f_u = foreca.mvspectrum(u, normalize=True)
    >>> foreca.initialize_weightvector(u, f_u, method="max")
    array([0., 0., 0., 1.])
    """
    method = check_choice(str(method).replace("_", "."), "method", (*_RANDOM, "max", *_ENDS))
    panel = None if u is None else read_complete_table(u, "initialize_weightvector")
    spectrum = None if f_u is None else read_spectrum(f_u, "f_u")._cospectrum
    sizes = {
        *([] if num_series is None else [check_count(num_series, "num_series")]),
        *([] if panel is None else [panel.labels.count]),
        *([] if spectrum is None else [spectrum.dim]),
    }
    if len(sizes) != 1:
        raise ValueError("give u, f_u or num_series, and let them agree on the number of series")
    (size,) = sizes

    if method in _RANDOM:
        rng = make_generator(random_state if seed is None else seed)
        if method == "rnorm":
            candidates = rng.standard_normal((1, size))
        elif method == "rcauchy":
            candidates = rng.standard_cauchy((1, size))
        else:
            candidates = rng.uniform(-1, 1, (1, size))
    elif method == "max" and (panel or spectrum):
        candidates = np.eye(size)
    elif panel is None:
        raise ValueError(f"the method {method!r} needs the series u")
    elif method.startswith("SFA"):
        candidates = np.asarray(sfa(u, lag).loadings).T[_ENDS[method]]
    else:
        covariance = Moments.from_rows(panel.rows).covariance(panel.labels)
        candidates = np.linalg.eigh(covariance)[1].T[::-1][_ENDS[method]]
    candidates = candidates / np.hypot.reduce(np.abs(candidates), axis=1, keepdims=True)

    if len(candidates) > 1 and spectrum is not None:
        rated = omega(mvspectrum_output=np.array([spectrum.power(w) for w in candidates]).T)
    elif len(candidates) > 1 and panel is not None:
        rated = omega(panel.rows.read() @ candidates.T)
    else:
        rated = np.zeros(1)
    return make_first_entry_positive(candidates[np.nan_to_num(rated).argmax()])
