"""Whiteners that keep only the leading principal components of the standardised series.

Where there are `weights`, (n,), each series' standardised variance is multiplied by its weight.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from .._data.labels import Labels
from .._data.moments import Moments
from .._data.rows import Rows
from .._threads import SERIAL, Workers
from .._types import Array
from .row_gram import RowGram, sum_row_grams
from .whitener import (
    ALL_CONSTANT,
    MIN_SHARE_IN_NULL_SPACE,
    Whitener,
    as_divisor,
    exceeds_rounding,
)

# LAPACK is quicker to find a few eigenvectors than all, if the matrix is large and they are few.
_MIN_SIZE_FOR_SUBSET = 200
_MAX_SHARE_FOR_SUBSET = 0.15

# A component with this share of the first one's variance keeps ten digits in a Gram matrix.
_MIN_RELATIVE_VARIANCE = 1e-6


def fit_whitener(
    rows: Rows,
    labels: Labels,
    rank: int | None,
    workers: Workers = SERIAL,
    weights: Array | None = None,
) -> Whitener:
    """Whiten `rank` principal components, or every direction if that is None or leaves none out."""
    if rows.width <= rows.count:
        moments = Moments.from_rows(rows, workers)
        return fit_whitener_to_moments(moments, labels, rank, weights).refine(rows, workers)
    if rank is not None:
        return principal_components(rows, labels, rank, workers, weights)

    # These are all the directions there are. A column that they do not span depends on others.
    whitener = principal_components(rows, labels, rows.count, workers, weights)
    share_spanned = np.einsum("ik,ki->i", whitener.matrix, whitener.inverse)
    is_collinear = (share_spanned < 1 - MIN_SHARE_IN_NULL_SPACE) & (whitener.scale > 0)
    return replace(whitener, collinear=np.flatnonzero(is_collinear), truncated=False)


def fit_whitener_to_moments(
    moments: Moments, labels: Labels, rank: int | None, weights: Array | None = None
) -> Whitener:
    """Do what `fit_whitener` does, from the mean and the covariance alone."""
    if rank is not None and rank < labels.count:
        whitener = _components_from_moments(moments, labels, rank, weights)
        if whitener.rank == rank:
            return whitener
    return Whitener.from_moments(moments, labels)


def fit_band_whitener(
    broadband: Whitener, covariance: Array, rank: int | None, weights: Array | None = None
) -> Whitener:
    """Whiten the series within a band, in which the `broadband` coordinates have this covariance.

    The series' own covariance there is root' root. The SVD of that root gives the principal
    components, without squaring the condition number.
    """
    variances, eigenvectors = _leading_eigenpairs(covariance, broadband.rank, broadband.rank)
    root = (eigenvectors * np.sqrt(variances)).T @ broadband.inverse
    scale = np.hypot.reduce(root, axis=0)
    standardised_root = root / as_divisor(scale)

    factors = _weight_factors(weights)
    left, singular_values, right = np.linalg.svd(standardised_root * factors, full_matrices=False)
    n_available = int(exceeds_rounding(singular_values, len(scale)).sum())
    count = min(rank or broadband.rank, n_available)
    axes = right[:count] * factors / singular_values[:count, np.newaxis]
    correlations = left[:, :count].T @ standardised_root

    whitener = _make_whitener(broadband.center, scale, axes, correlations)
    is_truncated = broadband.truncated or count < broadband.rank
    return replace(whitener, collinear=broadband.collinear, truncated=is_truncated)


def components_of_factor(
    factor: Array, center: Array, count: int, weights: Array | None, workers: Workers
) -> Whitener | None:
    """Whiten the first `count` principal components of series whose covariance is factor' factor.

    `factor` is (any, n), and is overwritten. The result is None if the last of those components is
    so weak that a Gram matrix, which squares the condition number, would lose its precision.
    """
    n_rows, n_series = factor.shape
    scale = np.sqrt(np.einsum("ti,ti->i", factor, factor))
    factor /= as_divisor(scale)
    weighted = factor if weights is None else factor * _weight_factors(weights)
    is_wide = n_series > n_rows
    flat = weighted if is_wide else weighted.T
    gram = sum_row_grams(lambda columns: flat[:, columns], flat.shape, workers)
    variances, vectors = _leading_eigenpairs(gram, count, n_series)
    if len(variances) < count or variances[-1] < _MIN_RELATIVE_VARIANCE * variances[0]:
        return None

    scores = vectors if is_wide else weighted @ vectors / np.sqrt(variances)
    correlations = scores.T @ factor
    axes = correlations * _weight_factors(weights) ** 2 / variances[:, np.newaxis]
    return _make_whitener(center, scale, axes, correlations)


def principal_components(
    rows: Rows, labels: Labels, count: int, workers: Workers = SERIAL, weights: Array | None = None
) -> Whitener:
    """Whiten the first `count` principal components, or all there are, by falling variance."""
    if rows.width > rows.count:
        whitener = _components_of_wide_table(rows.read(), labels, count, weights, workers)
    else:
        whitener = _components_from_moments(
            Moments.from_rows(rows, workers), labels, count, weights
        )
    return whitener.refine(rows, workers)


def _components_from_moments(
    moments: Moments, labels: Labels, count: int, weights: Array | None
) -> Whitener:
    """Find the principal components from the n x n correlation matrix."""
    covariance = moments.covariance(labels)
    scale = np.sqrt(covariance.diagonal())
    divisor = as_divisor(scale)
    correlation = covariance / divisor / divisor[:, np.newaxis]

    factors = _weight_factors(weights)
    weighted = (correlation * factors).T * factors
    variances, eigenvectors = _leading_eigenpairs(weighted, count, len(scale))
    roots = np.sqrt(variances)[:, np.newaxis]
    axes = eigenvectors.T * factors / roots
    correlations = eigenvectors.T * roots if weights is None else axes @ correlation
    return _make_whitener(moments.mean, scale, axes, correlations)


def _components_of_wide_table(
    values: Array, labels: Labels, count: int, weights: Array | None, workers: Workers
) -> Whitener:
    """Find the principal components of more series than rows, from the T x T Gram matrix.

    With Z = U diag(s) V', the matrix Z Z' gives U and s, and then V = Z' U / s.
    """
    gram = RowGram.from_table(values, labels, workers, weights)
    variances, scores = _leading_eigenpairs(gram.matrix, count, values.shape[1])
    correlations = gram.correlate(scores, values, workers)
    axes = correlations * _weight_factors(weights) ** 2 / variances[:, np.newaxis]
    return _make_whitener(gram.center, gram.scale, axes, correlations)


def scores_from_row_gram(gram: RowGram, held_out: slice, count: int) -> Array:
    """Return every row's scores (T, count) on the white principal components of the training rows.

    Those are the rows outside `held_out`. With Z centred on their mean, let their own Gram matrix
    be U diag(s^2) U'. Then the axes are V = Z_train' U / s, and the scores Z V / s need only the
    products Z Z_train'. No array is as wide as the table.
    """
    products = np.delete(gram.matrix, held_out, axis=1)
    products -= products.mean(axis=1, keepdims=True)
    products -= np.delete(products, held_out, axis=0).mean(axis=0)
    of_training = np.delete(products, held_out, axis=0)

    variances, vectors = _leading_eigenpairs(of_training, count, len(gram.scale))
    held_out_scores = products[held_out] @ vectors / variances
    scores = np.insert(vectors, held_out.start, held_out_scores, axis=0)
    return np.ascontiguousarray(scores * np.sqrt(len(of_training) - 1))


def _weight_factors(weights: Array | None) -> Array | float:
    """Return what each standardised series is multiplied by."""
    if weights is None:
        return 1.0
    factors: Array = np.sqrt(weights)
    return factors


def _leading_eigenpairs(matrix: Array, count: int, n_series: int) -> tuple[Array, Array]:
    """Return up to `count` eigenvalues that exceed rounding error, falling, and their vectors."""
    eigenvalues, eigenvectors = _largest_eigenpairs(matrix, count)
    count = min(count, int(exceeds_rounding(eigenvalues, n_series).sum()))
    if count == 0:
        raise ValueError(ALL_CONSTANT)
    return eigenvalues[::-1][:count], eigenvectors[:, ::-1][:, :count]


def _largest_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """Return at least the `count` largest eigenvalues, rising, and their vectors."""
    size = len(matrix)
    if size >= _MIN_SIZE_FOR_SUBSET and count <= _MAX_SHARE_FOR_SUBSET * size:
        eigenvalues, eigenvectors = linalg.eigh(matrix, subset_by_index=(size - count, size - 1))
        if len(eigenvalues) == count:  # LAPACK finds too few if equal ones straddle the border
            return eigenvalues, eigenvectors
    return np.linalg.eigh(matrix)


def _make_whitener(center: Array, scale: Array, axes: Array, correlations: Array) -> Whitener:
    """Return the whitener of some components, in the series' own units.

    `axes` holds their weights on the standardised series, and `correlations` their correlations
    with the series. Both are (rank, n).
    """
    matrix = (axes / as_divisor(scale)).T
    inverse = correlations * scale
    return Whitener(center, scale, matrix, inverse, collinear=np.empty(0, int), truncated=True)
