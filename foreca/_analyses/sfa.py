"""Slow Feature Analysis (Wiskott and Sejnowski 2002), the paper's point of comparison."""

from dataclasses import dataclass, field

import numpy as np

from .._algebra.moments import Moments
from .._algebra.whitener import Whitener
from .._inputs.arguments import check_count, workers_for
from .._inputs.checks import screened
from .._inputs.labels import Labels, numbered
from .._inputs.panel import read_unbroken
from .._inputs.rows import Rows
from .._threads import Workers
from .._types import Array, Data, Labelled


@dataclass(frozen=True, eq=False)
class SlowFeatures:
    """The result of `sfa`, slowest feature first.

    Attributes
    ----------
    sdev : (rank,)
        As in R: the reciprocal of the variance of each feature's differences.
    center, scale : (n,)
        Means and standard deviations of the series.
    n_obs : int
    loadings : (n, rank)
    scores : (T, rank)
        ``(series - center) @ loadings``.
    """

    sdev: Labelled
    center: Labelled
    scale: Labelled
    n_obs: int
    loadings: Labelled = field(repr=False)
    scores: Labelled = field(repr=False)


def change_covariance(rows: Rows, lag: int, workers: Workers) -> Array:
    """(n, n): of the differences within each stretch. For white series, its eigenvectors are the
    slow features, slowest first."""
    values = rows.read()
    changes = (values[lag:] - values[:-lag])[rows.ages[lag:] >= lag]
    return Moments.of(Rows.of(changes), workers).covariance(Labels(rows.width))


def sfa(series: Data, lag: int = 1) -> SlowFeatures:
    """The uncorrelated combinations whose differences have the least variance.

    Parameters
    ----------
    series : (T, n)
    lag : int
        Of the differences.

    Returns
    -------
    SlowFeatures

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> foreca.sfa(returns).sdev.round(2)
    array([0.57, 0.54, 0.52, 0.5 ])
    """
    panel = screened(read_unbroken(series, "sfa"))
    rows, labels = panel.rows, panel.labels
    lag = check_count(lag, "lag", 1, rows.count - 2)
    with workers_for(None) as workers:
        whitener = Whitener.of_rows(rows, labels, workers)
        whitener.check_rank(rows.count)
        whitener.report_dropped(labels)
        names = numbered("SF", whitener.rank)
        white = panel.projected(whitener.center, whitener.matrix, names, workers)
        variances, directions = np.linalg.eigh(change_covariance(white.rows, lag, workers))
        loadings = whitener.matrix @ whitener.oriented(directions)
        scores = panel.projected(whitener.center, loadings, names, workers)
    slowness = 1 / np.maximum(variances, np.finfo(float).eps)  # a straight line has no variance
    return SlowFeatures(
        sdev=labels.vector(slowness, names),
        center=labels.vector(whitener.center),
        scale=labels.vector(whitener.scale),
        n_obs=rows.count,
        loadings=labels.matrix(loadings, columns=names),
        scores=scores.to_user(),
    )
