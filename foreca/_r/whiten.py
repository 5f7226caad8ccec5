"""R's `whiten` and `check_whitened`."""

import numpy as np

from .._arguments import R_TOLERANCE, make_workers
from .._data.checks.values import check_series
from .._data.labels import Labels, numbered_names
from .._data.moments import Moments
from .._data.panel import Panel
from .._data.read import read_complete_table
from .._preprocess.principal_components import fit_whitener
from .._report.tables import Printable, Table, number_table, row_names
from .._report.text import format_count
from .._types import Array, Data, Labelled, public_record


@public_record
class Whitened(Printable):
    """The result of `whiten`.

    Attributes
    ----------
    center, scale : (n,)
        Means and standard deviations.
    values : (rank,)
        Eigenvalues of the covariance, falling.
    whitening, dewhitening : (n, rank) and (rank, n)
        At full rank, the symmetric inverse root and root of the covariance.
    u : (T, rank)
        ``(data - center) @ whitening``.
    """

    center: Labelled
    scale: Labelled
    values: Array
    whitening: Labelled
    dewhitening: Labelled
    u: Labelled

    def _report(self) -> list[str | Table]:
        return [
            f"Whitened: {format_count(len(self.u), 'row')} of {len(self.center):,} series, rank "
            f"{len(self.values)}. The white series are in u.",
            number_table(row_names(self.center), {"center": self.center, "scale": self.scale}),
        ]


def whiten(data: Data) -> Whitened:
    """Make series uncorrelated, with mean 0 and variance 1.

    Constant and collinear columns cost a dimension each, with a warning.

    Parameters
    ----------
    data : (T, n) or (T,)

    Returns
    -------
    Whitened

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
        values, rotation = whitener.polar
        whitening = whitener.matrix @ rotation
        names = whitened_names(labels, whitener.rank)
        u = panel.project(whitener.center, whitening, names, workers)
    return Whitened(
        center=labels.vector(whitener.center),
        scale=labels.vector(whitener.scale),
        values=values,
        whitening=labels.matrix(whitening, columns=names),
        dewhitening=labels.matrix(rotation.T @ whitener.inverse, index=names),
        u=u.to_container(),
    )


def whitened_names(labels: Labels, rank: int) -> list[str]:
    """At full rank each whitened series is the one nearest its original, and keeps its name."""
    given = labels.given
    return list(given) if given is not None and len(given) == rank else numbered_names("U", rank)


def require_whitened(panel: Panel) -> None:
    labels = panel.labels
    moments = Moments.from_rows(panel.rows)
    covariance = moments.covariance(labels)
    error = np.abs(covariance - np.eye(labels.count))
    i, k = map(int, np.unravel_index(error.argmax(), error.shape))
    off_centre = int(np.abs(moments.mean).argmax())
    if abs(moments.mean[off_centre]) > R_TOLERANCE:
        fault = f"column {labels.cite(off_centre)} has mean {moments.mean[off_centre]:.3g}, not 0"
    elif error[i, k] <= R_TOLERANCE:
        return
    elif i == k:
        fault = f"column {labels.cite(i)} has variance {covariance[i, i]:.7g}, not 1"
    else:
        fault = f"columns {labels.cite(i)} and {labels.cite(k)} are correlated"
    raise ValueError(f"the data are not whitened: {fault}. Use whiten(data).u")


def check_whitened(data: Data, check_attribute_only: bool = True) -> Data:
    """Raise ValueError unless the data have mean 0 and identity covariance, to 1e-6.

    Parameters
    ----------
    data : (T, n) or (T,)
    check_attribute_only : bool
        Accepted for R's sake. The data themselves are always checked.

    Returns
    -------
    data
        Unchanged.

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
