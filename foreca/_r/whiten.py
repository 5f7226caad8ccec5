"""R's `whiten`, which makes series uncorrelated with unit variance, and its `check_whitened`."""

import numpy as np

from .._arguments import R_TOLERANCE, make_workers
from .._data.checks.values import check_series
from .._data.labels import whitened_names
from .._data.moments import Moments
from .._data.panel import Panel
from .._data.read import read_complete_table
from .._preprocess.principal_components import fit_whitener
from .._report.tables import Printable
from .._types import Data, FloatArray, Matrix, Vector, public_record


@public_record
class Whitened(Printable):
    """The result of `whiten`. All but `values` are labelled if the input came from pandas.

    Attributes
    ----------
    center : (n,)
        The mean of each series.
    scale : (n,)
        The standard deviation of each series.
    values : (rank,)
        The eigenvalues of the covariance, falling.
    whitening : (n, rank)
        The matrix that whitens the centred series. At full rank it is the symmetric inverse root
        of the covariance.
    dewhitening : (rank, n)
        The matrix that turns the whitened series back into the centred ones. At full rank it is
        the symmetric root of the covariance.
    u : (T, rank)
        The whitened series, ``(data - center) @ whitening``.
    """

    center: Vector
    scale: Vector
    values: FloatArray
    whitening: Matrix
    dewhitening: Matrix
    u: Matrix


def whiten(data: Data) -> Whitened:
    """Make series uncorrelated, with mean 0 and variance 1.

    Each column that is constant, or collinear with others, lowers the number of whitened series by
    one, with a warning.

    Parameters
    ----------
    data : (T, n) or (T,) array-like
        One table without gaps, with a row for each time and a column for each series.

    Returns
    -------
    Whitened
        The whitened series `u`, and the matrices that lead to them and back.

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> u = foreca.whiten(returns).u
    >>> np.allclose(np.cov(u.T), np.eye(4))
    True
    """
    panel = check_series(read_complete_table(data, "whiten", needs_spectrum=False))
    labels = panel.labels
    with make_workers(None) as workers:
        whitener = fit_whitener(panel.rows, labels, None, workers)
        whitener.warn_of_dropped_columns(labels)
        # Any rotation of a whitening matrix whitens too. R's is the symmetric one.
        eigenvalues, rotation = whitener.polar
        whitening = whitener.matrix @ rotation
        names = whitened_names(labels, whitener.rank)
        whitened = panel.project(whitener.center, whitening, "U", workers)
    u = whitened.with_rows(whitened.rows, labels.with_names(names)).to_container()
    assert not isinstance(u, list)  # only trials give a list, and they were refused
    return Whitened(
        center=labels.vector(whitener.center),
        scale=labels.vector(whitener.scale),
        values=eigenvalues,
        whitening=labels.matrix(whitening, columns=names),
        dewhitening=labels.matrix(rotation.T @ whitener.inverse, index=names),
        u=u,
    )


def check_whitened(data: Data, check_attribute_only: bool = True) -> Data:
    """Check that series have mean 0 and the identity as their covariance.

    Parameters
    ----------
    data : (T, n) or (T,) array-like
        The series to check, as one table without gaps.
    check_attribute_only : bool
        Has no effect, and is accepted because R has it. The data themselves are always checked.

    Returns
    -------
    array-like
        The same `data`, unchanged.

    Raises
    ------
    ValueError
        If a mean or an entry of the covariance is off by more than 1e-6.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> foreca.check_whitened(returns)
    Traceback (most recent call last):
    ValueError: the data are not whitened: column 1 has mean 0.0818, not 0. Use whiten(data).u
    """
    require_whitened(read_complete_table(data, "check_whitened", needs_spectrum=False))
    return data


def require_whitened(panel: Panel) -> None:
    """Raise ValueError unless the series have mean 0 and the identity as their covariance."""
    fault = _describe_whitening_fault(panel)
    if fault is not None:
        raise ValueError(f"the data are not whitened: {fault}. Use whiten(data).u")


def _describe_whitening_fault(panel: Panel) -> str | None:
    """Describe the mean that is furthest off, or else such a covariance. None means neither is."""
    labels = panel.labels
    moments = Moments.from_rows(panel.rows)
    covariance = moments.covariance(labels)

    column = int(np.abs(moments.mean).argmax())
    if abs(moments.mean[column]) > R_TOLERANCE:
        return f"column {labels.format_columns(column)} has mean {moments.mean[column]:.3g}, not 0"

    errors = np.abs(covariance - np.eye(labels.count))
    first, second = divmod(int(errors.argmax()), labels.count)
    if errors[first, second] <= R_TOLERANCE:
        return None
    if first == second:
        variance = covariance[first, first]
        return f"column {labels.format_columns(first)} has variance {variance:.7g}, not 1"
    return (
        f"columns {labels.format_columns(first)} and {labels.format_columns(second)} are correlated"
    )
