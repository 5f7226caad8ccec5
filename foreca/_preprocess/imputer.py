"""Fill a missing cell from its own row alone: by its expectation under a Gaussian model.

Anything taken from the rows before or after it would make white noise look forecastable. The model
is learnt by EM, on the standardised series; docs/method.md gives the reasons for its settings.
"""

import numpy as np
from scipy.linalg import lapack

from .._data.panel import Panel
from .._kernels import float64
from .._threads import SERIAL, Workers
from .._types import Array, record

_ROWS_PER_SERIES = 2.5  # from which the whole covariance is learnt, and not a few factors
_MOST_WORK = 5e4  # the mean cube of the number of gaps in a row, likewise
_MOST_FACTORS = 12
_MOST_STEPS, _TOLERANCE = 100, 3e-3  # of the mean change in the logarithms of the spreads
_RIDGE, _EXACT = 1e-3, 1e-6  # eigenvalues of the correlation matrix
_LEAST_NOISE = 1e-9  # of a series' variance: a total may be the exact sum of its parts


@record
class Imputer:
    """(x - center) / scale has the given `precision`; or else it is `weights` @ z plus `noise`,
    with standard factors z. A series of scale 0 says nothing of the others."""

    center: Array
    scale: Array
    precision: Array | None = None  # (n, n)
    weights: Array | None = None  # (n, factors)
    noise: Array | None = None  # (n,): variances

    @classmethod
    def fit(cls, values: Array) -> "Imputer":
        is_gap = np.isnan(values, order="C")
        counts = np.maximum(len(values) - is_gap.sum(axis=0), 1)
        level = np.nan_to_num(values[is_gap.argmin(axis=0), np.arange(values.shape[1])])
        z = np.subtract(values, level, order="C", dtype=float)  # a constant series comes out exact
        z[is_gap] = 0
        z -= (mean := z.sum(axis=0) / counts)
        z[is_gap] = 0
        scale = np.sqrt(np.einsum("ti,ti->i", z, z) / counts)
        z /= np.where(scale > 0, scale, 1)
        is_gap[:, scale == 0], counts[scale == 0] = False, len(values)
        if _has_rows_enough(is_gap, counts):
            shift, precision = _whole_covariance(z, is_gap, counts)
            return cls(level + mean + scale * shift, scale, precision)
        shift, weights, noise = _few_factors(z, 1.0 - is_gap)
        return cls(level + mean + scale * shift, scale, None, weights, noise)

    def __call__(self, values: Array) -> Array:
        """Other cells stay as they are, to the bit."""
        if not (is_gap := np.isnan(values, order="C")).any():
            return values
        z = np.subtract(values, self.center, order="C")
        z /= np.where(self.scale > 0, self.scale, np.inf)
        if self.precision is not None:
            float64.fill_rows(z, is_gap.view(np.uint8), np.zeros(len(self.scale)), self.precision)
        else:
            assert self.weights is not None
            assert self.noise is not None
            z[is_gap] = 0
            z = _factors(z, ~is_gap, self.weights, self.noise)[0] @ self.weights.T
        z *= self.scale
        z += self.center
        np.copyto(z, values, where=~is_gap)
        return z


def filled(panel: Panel, workers: Workers = SERIAL) -> tuple[Panel, Imputer | None]:
    """With the filler that it teaches, if its rows may have missing cells."""
    if panel.nan_policy == "raise" or (panel.nan_policy == "omit" and not panel.labels.empty):
        return panel, None
    filler = Imputer.fit(panel.rows.read())
    return panel.map_rows(filler, panel.labels, workers), filler


def _has_rows_enough(is_gap: Array, counts: Array) -> bool:
    n_rows, n_series = is_gap.shape
    if counts.mean() ** 2 / n_rows < _ROWS_PER_SERIES * n_series:  # that have both of two series
        return False
    work = np.count_nonzero(is_gap, axis=1) ** 3.0
    if work.mean() > _MOST_WORK:
        work[1:] *= (is_gap[1:] != is_gap[:-1]).any(axis=1)
    return bool(work.mean() <= _MOST_WORK)


def _whole_covariance(z: Array, is_gap: Array, counts: Array) -> tuple[Array, Array]:
    """The mean and the precision, from a `z` with zeros in its gaps."""
    (n_rows, n_series), is_whole = z.shape, ~is_gap.any(axis=1)
    whole, z, is_gap = z[is_whole], z[~is_whole], is_gap[~is_whole].view(np.uint8)
    total, scatter = whole.sum(axis=0), whole.T @ whole
    # A series with few values for its n slopes gets more noise of its own, which shrinks them.
    odds = 3 * (n_series / counts) ** 2 * (1 - counts / n_rows)
    ridge = counts / n_rows * odds / (1 + odds)
    mean, covariance, noise = np.zeros(n_series), np.eye(n_series), np.ones(n_series)
    if len(whole) > 2 * n_series or len(z) == 0:  # from nearly there, EM takes few steps
        mean = total / len(whole)
        covariance = scatter / len(whole) - np.outer(mean, mean) + _LEAST_NOISE * covariance
    for step in range(_MOST_STEPS if len(z) else 0):
        root = lapack.dtrtri(lapack.dpotrf(covariance)[0])[0]
        precision = root @ root.T
        if _has_settled(noise, noise := 1 / precision.diagonal()) and step > 1:
            break
        doubt = float64.fill_rows(z, is_gap, mean, precision)
        mean = (total + np.ones(len(z)) @ z) / n_rows
        covariance = (scatter + z.T @ z + doubt) / n_rows - np.outer(mean, mean)
        covariance[np.diag_indices(n_series)] += ridge * noise + _LEAST_NOISE
    # Leaning on a nearly exact relation makes the loadings fail on new rows. An exact one is kept.
    values, vectors = np.linalg.eigh(covariance)
    return mean, np.ascontiguousarray(vectors / (values + _RIDGE * (values > _EXACT)) @ vectors.T)


def _few_factors(z: Array, seen: Array) -> tuple[Array, Array, Array]:
    """The mean, the weights and the noise, from a `z` with zeros where `seen` has them."""
    (n_rows, n_series), counts = z.shape, seen.sum(axis=0)
    count = max(min(_MOST_FACTORS, n_rows // 4, n_series // 2), 1)
    weights = np.random.default_rng(0).standard_normal((n_series, count))
    for _ in range(4):  # towards the principal components
        weights = z.T @ np.linalg.qr(z @ weights)[0] / np.sqrt(n_rows)
    mean, noise = np.zeros(n_series), np.full(n_series, 0.5)
    for _ in range(_MOST_STEPS):
        scores, covariances = _factors(z - mean * seen, seen, weights, noise)
        scores = np.c_[scores, np.ones(n_rows)]
        moments = scores[:, :, None] * scores[:, None]
        moments[:, :count, :count] += covariances
        # Each series' regression on the factors, with a prior that they explain half of it.
        gram = (seen.T @ moments.reshape(n_rows, -1)).reshape(n_series, count + 1, count + 1)
        gram += (2 * count * noise)[:, None, None] * np.eye(count + 1)
        slopes = np.linalg.solve(gram, (products := z.T @ scores)[..., None])[..., 0]
        weights, mean = slopes[:, :count], slopes[:, count]
        left = counts - np.einsum("ik,ik->i", slopes, products)
        if _has_settled(noise, noise := (left + 1) / (counts + 1)):
            break
    return mean, weights, noise


def _factors(z: Array, seen: Array, weights: Array, noise: Array) -> tuple[Array, Array]:
    """Their means and covariances in each row, from a `z` with zeros in its gaps."""
    scaled, count = weights / noise[:, None], weights.shape[1]
    information = seen @ (weights[:, :, None] * scaled[:, None]).reshape(len(noise), -1)
    covariances = np.linalg.inv(information.reshape(-1, count, count) + np.eye(count))
    return np.einsum("tij,tj->ti", covariances, z @ scaled), covariances


def _has_settled(old: Array, new: Array) -> bool:
    return bool(np.abs(np.log((new + _RIDGE) / (old + _RIDGE))).mean() / 2 < _TOLERANCE)
