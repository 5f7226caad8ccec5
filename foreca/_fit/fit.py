"""`foreca()`."""

from typing import Any

from .._arguments import check_count, check_flag, check_rank, make_workers, resolve_seed
from .._data.read import prepared, read_to_fit
from .._options.band import Band
from .._options.controls import AlgorithmLike, Controls, EntropyLike, SpectrumLike
from .._preprocess.differencing import check_prepare
from .._threads import LARGE_FIT
from .._types import Data, Rank, Seed
from .fitter import Fitter
from .result import ForecaFit


def foreca(
    series: Data,
    n_comp: int = 2,
    algorithm_control: AlgorithmLike = None,
    *,
    rank: Rank = None,
    series_weights: Data = None,
    prepare: str | None = None,
    fs: float | None = None,
    band: Band | None = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    nan_policy: str = "raise",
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
    series : (T, n)
        Rows are time. An array, a list, a pandas or polars frame, an xarray field, or MNE's Raw or
        Epochs. With Welch's estimator, also a list of (T_i, n) trials, a (trials, T, n) array, or
        a Dask array. A field's cells that are always missing are its mask. A recording brings its
        `fs`, its good data channels and its bad spans, and gets Welch's estimator by default.
    n_comp : int
        The number of components.
    algorithm_control : AlgorithmControl, dict or str, optional
    rank : int, "auto" or None
        Search only this many principal components of the standardised series; None searches
        every direction. With few rows per series, use ``"auto"``, which chooses the number by
        cross-validation, and with it Welch's `nperseg` unless that is given.
    series_weights : (n,), optional
        How much each series' standardised variance counts in the principal components that a
        `rank` keeps, such as the area of each cell. A Series or a DataArray is matched by label.

        .. versionadded:: 0.3.0
    prepare : {"diff", "logdiff"}, optional
        Fit the changes from each row to the next, or those of the logarithms. `transform` then
        takes levels, and `forecast` gives them.

        .. versionadded:: 0.3.0
    fs : float, optional
        The sampling rate, such as 128 for 128 Hz. Bands, periods and frequencies are in its units.

        .. versionadded:: 0.3.0
    band : (low, high), optional
        Look only at these frequencies, in the unit of `fs` or per row. With times it may be two
        periods, such as ``("20min", "2h")``. Either end may be None. The default estimator
        becomes Welch's. Omega, variances and correlations are then those within the band.

        .. versionadded:: 0.3.0
    spectrum_control : SpectrumControl, dict or str, optional
        R's raw periodogram by default; ``"welch"`` recovers weak sources better.
    entropy_control : EntropyControl or dict, optional
    nan_policy : {"raise", "fill", "omit"}
        ``"fill"`` gives a missing cell what the rest of its row suggests, and counts absent times
        as gaps. ``"omit"`` takes the gap-free stretches as trials, and needs Welch's estimator.

        .. versionadded:: 0.3.0
           ``"fill"``.
    random_state : int, Generator or None
        Seeds the random starts.
    n_jobs : int, optional
        Threads for large data: by default every core, or one inside a joblib or Dask worker.
        The result does not depend on it.
    progress : bool
        Show a progress bar.
    plot : bool
        Also draw each component with its autocorrelations and spectrum.
    keep_all_optima : bool
        Accepted for R's sake, whose fit keeps none either. `one_weightvector` keeps them.
    **options
        Keys of `spectrum_control`, such as `spans` or `nperseg`.

    Returns
    -------
    ForecaFit

    Warns
    -----
    UserWarning
        If constant or collinear columns lower the rank, or if rows are left out.
    ConvergenceWarning
        If a component did not converge.

    See Also
    --------
    holdout : Whether the components hold up on new rows.
    significance : How many of the components are more than noise.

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
    options |= {"fs": fs, "band": band}
    controls = Controls.read(
        spectrum_control, entropy_control, algorithm_control, options, takes_band=True, data=series
    )
    check_flag(plot, "plot")
    check_flag(keep_all_optima, "keep_all_optima")
    rank, is_welch = check_rank(rank), controls.spectrum.method == "welch"
    panel = read_to_fit(series, nan_policy, weights=series_weights, rank=rank, may_be_lazy=is_welch)
    levels, panel = panel if prepare else None, prepared(panel, check_prepare(prepare))
    with make_workers(n_jobs) as workers:
        n_comp, seed = check_count(n_comp, "n_comp"), resolve_seed(random_state)
        # The result's own copy is quicker to read, but a large one would add to the peak.
        own = panel.copy_rows(workers) if panel.rows.size < LARGE_FIT else None
        fitter = Fitter(n_comp, controls, seed, workers, progress, rank)
        model = fitter.fit(own or panel)
        own = own or panel.copy_rows(workers)
        fit = ForecaFit(
            model, own, model.scores(own, workers), levels and levels.copy_rows(workers)
        )
    if plot:
        from .._plots import meaning
        from .._plots import series as single

        (single.series if panel.is_complete_table else meaning.components)(fit)
    return fit
