"""Whitening that keeps only the leading principal components of the standardised series."""

from dataclasses import replace

import numpy as np

from .._data.labels import Labels
from .._data.moments import Moments, find_constant_columns
from .._data.rows import Rows
from .._kernels import float64
from .._threads import SERIAL, Workers
from .._types import Array
from .whitener import ALL_CONSTANT, Whitener, exceeds_rounding


def fit_whitener(
    rows: Rows, labels: Labels, rank: int | None, workers: Workers = SERIAL
) -> Whitener:
    """Of `rank` principal components, or of every direction if that is None or leaves none out."""
    if rows.width <= rows.count:
        return fit_whitener_to_moments(Moments.from_rows(rows, workers), labels, rank).refine(
            rows, workers
        )
    whitener = principal_components(rows, labels, rank or rows.count, workers)
    if rank is not None:
        return whitener
    # These are all the directions there are. A column that they do not span depends on others.
    spanned = np.einsum("ik,ki->i", whitener.matrix, whitener.inverse)
    collinear = np.flatnonzero((spanned < 1 - 1e-8) & (whitener.scale > 0))
    return replace(whitener, collinear=collinear, truncated=False)


def fit_whitener_to_moments(moments: Moments, labels: Labels, rank: int | None) -> Whitener:
    if rank is not None and rank < labels.count:
        whitener = _of_moments(moments, labels, rank)
        if whitener.rank == rank:
            return whitener
    return Whitener.from_moments(moments, labels)


def fit_band_whitener(
    broad: Whitener, covariance: Array, rank: int | None, weights: Array | None = None
) -> Whitener:
    """For a part of the spectrum, in which `broad`'s coordinates have this `covariance`.

    The series' own covariance there is root' root. The SVD of that root does not square the
    condition number.
    """
    variances, axes = _leading(covariance, broad.rank, broad.rank)
    root = (axes * np.sqrt(variances)).T @ broad.inverse
    scale = np.hypot.reduce(root, axis=0)
    root, stress = root / np.where(scale > 0, scale, np.inf), _stress(weights)
    scores, roots, axes = np.linalg.svd(root * stress, full_matrices=False)
    count = min(rank or broad.rank, int(exceeds_rounding(roots, len(scale)).sum()))
    axes, inverse = axes[:count] * stress / roots[:count, None], scores[:, :count].T @ root
    is_truncated = broad.truncated or count < broad.rank
    whitener = _whitener(broad.center, scale, axes, inverse)
    return replace(whitener, collinear=broad.collinear, truncated=is_truncated)


def principal_components(
    rows: Rows, labels: Labels, count: int, workers: Workers = SERIAL
) -> Whitener:
    """The first `count`, or all that there are, in order of falling variance."""
    if rows.width > rows.count:
        whitener = _of_wide(rows.read(), labels, count)
    else:
        whitener = _of_moments(Moments.from_rows(rows, workers), labels, count)
    return whitener.refine(rows, workers)


def _of_moments(moments: Moments, labels: Labels, count: int) -> Whitener:
    covariance = moments.covariance(labels)
    scale = np.sqrt(covariance.diagonal())
    unit = np.where(scale > 0, scale, np.inf)
    correlation, stress = covariance / unit / unit[:, None], _stress(labels.weights)
    variances, axes = _leading((correlation * stress).T * stress, count, len(scale))
    roots = np.sqrt(variances)[:, None]
    axes, inverse = axes.T * stress / roots, axes.T * roots
    if labels.weights is not None:
        inverse = axes @ correlation
    return _whitener(moments.mean, scale, axes, inverse)


def _of_wide(values: Array, labels: Labels, count: int) -> Whitener:
    """With Z = U diag(s) V', the T x T matrix Z Z' gives U and s, and then V = Z' U / s."""
    n_rows, n_series = values.shape
    centred, shift, residue, reach = float64.centre_rows(values)
    with np.errstate(all="ignore"):  # `find_constant_columns` names a column that overflows
        centred -= residue / n_rows
        variance = np.einsum("ti,ti->i", centred, centred) / (n_rows - 1)
    variance[find_constant_columns(variance, shift, reach, labels)] = 0
    scale = np.sqrt(variance)
    centred *= 1 / (np.where(scale > 0, scale, np.inf) * np.sqrt(n_rows - 1))
    stressed = centred if labels.weights is None else centred * np.sqrt(labels.weights)
    variances, scores = _leading(stressed @ stressed.T, count, n_series)
    inverse = scores.T @ centred
    axes = inverse * _stress(labels.weights) ** 2 / variances[:, None]
    return _whitener(shift + residue / n_rows, scale, axes, inverse)


def _stress(weights: Array | None) -> Array | float:
    """The factor of each standardised series."""
    return 1.0 if weights is None else np.sqrt(weights)


def _leading(matrix: Array, count: int, n_series: int) -> tuple[Array, Array]:
    """The largest eigenvalues that are more than rounding error, falling, and their vectors."""
    values, vectors = np.linalg.eigh(matrix)
    count = min(count, int(exceeds_rounding(values, n_series).sum()))
    if count == 0:
        raise ValueError(ALL_CONSTANT)
    return values[::-1][:count], vectors[:, ::-1][:, :count]


def _whitener(center: Array, scale: Array, axes: Array, inverse: Array) -> Whitener:
    """From two (rank, n): the components of the standardised series, and their correlations."""
    matrix = (axes / np.where(scale > 0, scale, np.inf)).T
    return Whitener(center, scale, matrix, inverse * scale, np.empty(0, int), truncated=True)
