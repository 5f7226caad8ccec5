"""Slow Feature Analysis (Wiskott and Sejnowski 2002), the paper's point of comparison."""

import numpy as np

from .._arguments import check_count, make_workers
from .._data.checks.values import check_series
from .._data.labels import numbered_names
from .._data.moments import difference_covariance
from .._data.read import read_complete_table
from .._fit.components import HasBiplot
from .._preprocess.principal_components import fit_whitener
from .._report.tables import Printable, row_names
from .._types import Axes, Data, FloatArray, Matrix, SeriesData, Vector, public_record


@public_record
class SlowFeatures(Printable, HasBiplot):
    """The result of `sfa`, slowest feature first.

    Attributes
    ----------
    sdev : (rank,)
        The reciprocal of the variance of each feature's differences, under R's name for it.
    center, scale : (n,)
        The means and the standard deviations of the series.
    n_obs : int
        The number of rows.
    loadings : (n, rank)
        The weights of the series in each feature.
    scores : (T, rank)
        ``(series - center) @ loadings``.
    """

    sdev: Vector
    center: Vector
    scale: Vector
    n_obs: int
    loadings: Matrix
    scores: SeriesData

    @property
    def names(self) -> list[str]:
        """The names of the series."""
        return list(map(str, row_names(self.center)))

    @property
    def correlations(self) -> FloatArray:
        """(n, rank): the correlation of each series with each feature; NaN for a constant one."""
        # The standardised loadings A have A' R A = I, and lie in the range of R; so R A = (A')^+.
        scale = np.asarray(self.scale)[:, np.newaxis]
        return np.where(scale > 0, np.linalg.pinv(np.asarray(self.loadings) * scale).T, np.nan)

    def summary(self) -> "SlowFeatureSummary":
        """Return R's table of the importance of each feature."""
        squares = self.sdev**2
        proportion = squares / squares.sum()
        return SlowFeatureSummary(self.sdev, proportion, proportion.cumsum())

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw a bar for each feature; see `foreca.plot.slow_features`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.
        """
        from ..plot import slow_features

        return slow_features(self, ax)


@public_record
class SlowFeatureSummary(Printable):
    """The result of `SlowFeatures.summary`.

    Attributes
    ----------
    sdev : (rank,)
        The reciprocal of the variance of each feature's differences.
    proportion, cumulative : (rank,)
        Each feature's share of the sum of squared `sdev`, and the running total. R calls this the
        proportion of variance, but it is no share of the series' variance.
    """

    sdev: Vector
    proportion: Vector
    cumulative: Vector


def sfa(series: Data, lag: int = 1) -> SlowFeatures:
    """Find the uncorrelated combinations whose differences have the least variance.

    Parameters
    ----------
    series : (T, n) array-like
        One complete table in memory, with a row for each time.
    lag : int
        The number of rows over which the differences are taken.

    Returns
    -------
    SlowFeatures
        All the features, the slowest first.

    References
    ----------
    Wiskott, L. and Sejnowski, T. J. (2002). Slow feature analysis: unsupervised learning of
    invariances. Neural Computation 14, 715-770.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> foreca.sfa(returns).sdev.round(2)
    array([0.57, 0.54, 0.52, 0.5 ])
    """
    panel = check_series(read_complete_table(series, "sfa"))
    rows = panel.rows
    labels = panel.labels
    lag = check_count(lag, "lag", 1, rows.count - 2)
    with make_workers(None) as workers:
        whitener = fit_whitener(rows, labels, None, workers)
        whitener.check_rank(rows.count)
        whitener.warn_of_dropped_columns(labels)
        names = numbered_names("SF", whitener.rank)
        white = panel.project(whitener.center, whitener.matrix, "U", workers)
        variances, directions = np.linalg.eigh(difference_covariance(white.rows, lag, workers))
        loadings = whitener.matrix @ whitener.orient(directions)
        scores = panel.project(whitener.center, loadings, "SF", workers)
    slowness = 1 / np.maximum(variances, np.finfo(float).eps)  # a straight line has no variance
    return SlowFeatures(
        sdev=labels.vector(slowness, names),
        center=labels.vector(whitener.center),
        scale=labels.vector(whitener.scale),
        n_obs=rows.count,
        loadings=labels.matrix(loadings, columns=names),
        scores=scores.to_container(),
    )
