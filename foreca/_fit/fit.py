"""`foreca`: find the most forecastable components."""

from typing import Any

from .._arguments import check_flag, make_workers
from .._machine import encourage_reuse_of_memory
from .._options.band import Band
from .._options.controls import AlgorithmLike, EntropyLike, SpectrumLike
from .._options.docstrings import fill_docstring
from .._options.fit_options import FitOptions
from .._threads import LARGE_FIT
from .._types import Data, NanPolicy, Prepare, Rank, Seed
from .fitter import read_for_fit
from .result import ForecaFit

_BYTES_PER_SMALL_FIT = 1 << 21  # such fits tend to come in loops


@fill_docstring
def foreca(
    series: Data,
    n_comp: int = 2,
    algorithm_control: AlgorithmLike = None,
    *,
    rank: Rank = None,
    series_weights: Data = None,
    prepare: Prepare | None = None,
    fs: float | None = None,
    band: Band | None = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    nan_policy: NanPolicy = "raise",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    plot: bool = False,
    keep_all_optima: bool = False,
    **options: Any,
) -> ForecaFit:
    """Find the uncorrelated combinations of time series that are easiest to forecast.

    Parameters
    ----------
    %(series)s
        A Dask array is read in one pass, and is never held in memory.
    %(n_comp)s
    %(algorithm_control)s
    %(rank)s
    %(series_weights)s

        .. versionadded:: 0.3.0
    %(prepare)s
        The result's `transform` then takes levels, and its `forecast` gives them.

        .. versionadded:: 0.3.0
    %(fs)s

        .. versionadded:: 0.3.0
    %(band)s

        .. versionadded:: 0.3.0
    %(spectrum_control)s
    %(entropy_control)s
    %(nan_policy)s

        .. versionadded:: 0.3.0
           ``"fill"``.
    %(random_state)s
    %(n_jobs)s
    %(progress)s
    plot : bool
        Also draw each component with its autocorrelations and its spectrum.
    keep_all_optima : bool
        Has no effect, as in R, whose scripts may pass it. `one_weightvector` does keep them.
    %(options)s

    Returns
    -------
    ForecaFit
        The components: their scores, loadings and Omega, and methods to apply them to new rows.

    Warns
    -----
    DataWarning
        If the data have a fault that may mislead, such as collinear columns or unsorted times.
    UserWarning
        If incomplete rows are left out.
    ConvergenceWarning
        If the search for a component did not converge.

    See Also
    --------
    holdout : Whether the components hold up on new rows.
    significance : How many of the components are not white noise.
    cycles : What oscillates beyond mere persistence.

    References
    ----------
    Goerg, G. M. (2013). Forecastable component analysis. Proceedings of the 30th International
    Conference on Machine Learning, 64-72.

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> fit = foreca.foreca(returns, n_comp=2)
    >>> fit.omega.round(2)
    array([6.34, 6.2 ])
    >>> np.allclose(fit.scores, (returns - fit.center) @ fit.loadings)
    True
    """
    fit_options = FitOptions.from_keywords(
        foreca,
        series,
        n_comp=n_comp,
        rank=rank,
        series_weights=series_weights,
        prepare=prepare,
        fs=fs,
        band=band,
        spectrum_control=spectrum_control,
        entropy_control=entropy_control,
        algorithm_control=algorithm_control,
        nan_policy=nan_policy,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
        other_keywords=options,
    )
    check_flag(plot, "plot")
    check_flag(keep_all_optima, "keep_all_optima")
    fit = fit_components(series, fit_options)
    if plot:
        from .. import plot as plots

        if fit._series.is_complete_table:
            plots.series(fit)
        else:
            plots.components(fit)
    return fit


def fit_components(data: Data, options: FitOptions) -> ForecaFit:
    """Read the data, fit them, and return a result that holds its own copy of them."""
    options.require_n_comp()
    encourage_reuse_of_memory(_BYTES_PER_SMALL_FIT)
    with make_workers(options.n_jobs) as workers:
        fitter, levels, series = read_for_fit(data, options, workers, may_be_lazy=True)

        # The copy is quicker to read than the user's table, but a large one would add to the peak
        # of the memory during the fit.
        if series.rows.size < LARGE_FIT:
            series = series.copy_rows(workers)
            model = fitter.fit(series)
        else:
            model = fitter.fit(series)
            series = series.copy_rows(workers)

        scores = model.transform(series, workers)
        kept_levels = None if options.prepare is None else levels.copy_rows(workers)
    return ForecaFit(model, series, scores, kept_levels)
