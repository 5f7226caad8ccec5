"""Impute each missing value from its own row, by its expectation under a Gaussian model.

Anything taken from the rows before or after it would make white noise look forecastable. The model
is learnt by EM, on the standardised series. It has a full covariance matrix if the rows suffice,
and otherwise a few factors. docs/method.md gives the reasons for its settings.
"""

import math
from itertools import pairwise

import numpy as np

from .._kernels import float64
from .._threads import SERIAL, Workers
from .._types import Array, BoolArray, FloatArray, IntArray, record

# The choice between the two models.
_MIN_ROWS_PER_SERIES = 2.5  # that two series must share, for a full covariance
_MAX_WORK_PER_ROW = 5e4  # the mean cube of the number of gaps in a row, for a full covariance

# When EM stops.
_MAX_STEPS = 100  # even if it has not converged
_TOLERANCE = 3e-3  # the mean change in the logarithms of the conditional standard deviations

# The full covariance. These variances are those of standardised series.
_RIDGE = 1e-3  # is added to the eigenvalues of the correlation matrix
_MAX_EXACT_EIGENVALUE = 1e-6  # a smaller one stands for an exact relation, and gets no ridge
_MIN_NOISE = 1e-9  # keeps the matrix invertible where a total is the exact sum of its parts
_SHRINKAGE_STRENGTH = 3  # scales the extra noise of a series that has few values
_MIN_COMPLETE_ROWS_PER_SERIES = 2  # with more than this, EM starts from the complete rows

# The blocks of an E step. Each has n x n sums of its own, so it needs many incomplete rows.
_MIN_ROWS_IN_BLOCK = 1024
_MIN_BLOCK_ROWS_PER_SERIES = 8
_MAX_BLOCKS = 256

# The factor model.
_MAX_FACTORS = 12  # however large the table is
_MIN_ROWS_PER_FACTOR = 4  # a short table gets fewer factors
_MIN_SERIES_PER_FACTOR = 2  # and so does a narrow one
_N_POWER_ITERATIONS = 4  # that turn the random first weights towards the principal components


@record
class Imputer:
    """A Gaussian model of the rows. Calling it on a table imputes the missing values.

    The standardised row, (x - center) / scale, has the inverse covariance `precision`. If that is
    None, the row is instead ``weights @ factors`` plus independent noise, where the factors are
    standard normal. A series of scale 0 is constant, and says nothing about the others.
    """

    center: FloatArray  # (n,)
    scale: FloatArray  # (n,)
    precision: FloatArray | None = None  # (n, n)
    weights: FloatArray | None = None  # (n, factors)
    noise: FloatArray | None = None  # (n,): the variances of the noise

    @classmethod
    def fit(cls, values: FloatArray, workers: Workers = SERIAL) -> "Imputer":
        """Learn the model from a (T, n) table with NaN in its gaps."""
        is_gap = np.isnan(values, order="C")
        n_observed = np.maximum(len(values) - is_gap.sum(axis=0), 1)
        standardised, mean, scale = _standardise(values, is_gap, n_observed)

        # A constant series is known in every row, so EM has nothing to impute in it.
        is_constant = scale == 0
        is_gap[:, is_constant] = False
        n_observed[is_constant] = len(values)

        if _can_fit_full_covariance(is_gap, n_observed):
            shift, precision = _fit_full_covariance(standardised, is_gap, n_observed, workers)
            return cls(mean + scale * shift, scale, precision=precision)
        shift, weights, noise = _fit_factor_model(standardised, 1.0 - is_gap)
        return cls(mean + scale * shift, scale, weights=weights, noise=noise)

    def __call__(self, values: FloatArray) -> FloatArray:
        """Return the table with each NaN imputed. The other cells stay as they are, to the bit."""
        is_gap = np.isnan(values, order="C")
        if not is_gap.any():
            return values

        imputed: FloatArray = np.subtract(values, self.center, order="C")
        imputed /= np.where(self.scale > 0, self.scale, np.inf)
        if self.precision is not None:
            zero_mean = np.zeros(len(self.scale))
            float64.IncompleteRows(imputed, is_gap).impute(zero_mean, self.precision, imputed)
        else:
            assert self.weights is not None
            assert self.noise is not None
            imputed[is_gap] = 0
            factors = _infer_factors(imputed, ~is_gap, self.weights, self.noise)[0]
            imputed = factors @ self.weights.T
        imputed *= self.scale
        imputed += self.center
        np.copyto(imputed, values, where=~is_gap)
        return imputed


def _standardise(
    values: FloatArray, is_gap: BoolArray, n_observed: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the standardised table with zeros in its gaps, and each series' mean and scale."""
    # Subtracting its first value before its mean makes a constant series exactly zero.
    first_values = np.nan_to_num(values[is_gap.argmin(axis=0), np.arange(values.shape[1])])
    standardised = np.subtract(values, first_values, order="C", dtype=float)
    standardised[is_gap] = 0
    offsets = standardised.sum(axis=0) / n_observed
    standardised -= offsets
    standardised[is_gap] = 0

    scale = np.sqrt(np.einsum("ti,ti->i", standardised, standardised) / n_observed)
    standardised /= np.where(scale > 0, scale, 1)
    return standardised, first_values + offsets, scale


def _can_fit_full_covariance(is_gap: BoolArray, n_observed: IntArray) -> bool:
    """Tell whether there are rows enough for a full covariance, and whether it is quick to use."""
    n_rows, n_series = is_gap.shape
    n_shared_rows = n_observed.mean() ** 2 / n_rows  # of two series, if their gaps are independent
    if n_shared_rows < _MIN_ROWS_PER_SERIES * n_series:
        return False

    # A row needs the inverse of a matrix as wide as its number of gaps, unless it has the same gaps
    # as the row before it.
    work = np.count_nonzero(is_gap, axis=1) ** 3.0
    if work.mean() > _MAX_WORK_PER_ROW:
        has_new_gaps = (is_gap[1:] != is_gap[:-1]).any(axis=1)
        work[1:] *= has_new_gaps
    return bool(work.mean() <= _MAX_WORK_PER_ROW)


def _fit_full_covariance(
    standardised: FloatArray, is_gap: BoolArray, n_observed: IntArray, workers: Workers
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and the precision of a table that has zeros in its gaps, by EM."""
    n_rows, n_series = standardised.shape
    is_complete = ~is_gap.any(axis=1)
    n_complete = np.count_nonzero(is_complete)

    mean: FloatArray = np.zeros(n_series)
    covariance: FloatArray = np.eye(n_series)
    if n_complete > _MIN_COMPLETE_ROWS_PER_SERIES * n_series or n_complete == n_rows:
        # The complete rows give nearly the answer, and from there EM takes few steps.
        complete = standardised[is_complete]
        mean = complete.sum(axis=0) / n_complete
        covariance *= _MIN_NOISE
        covariance += complete.T @ complete / n_complete - np.outer(mean, mean)
    if n_complete == n_rows:
        return mean, _regularised_precision(covariance)

    # A series with few values for its n slopes on the others gets more noise of its own, which
    # shrinks those slopes.
    observed_shares = n_observed / n_rows
    odds = _SHRINKAGE_STRENGTH * (n_series / n_observed) ** 2 * (1 - observed_shares)
    extra_noise_shares = observed_shares * odds / (1 + odds)

    def prepare_block(rows: slice) -> "float64.IncompleteRows":
        return float64.IncompleteRows(standardised[rows], is_gap[rows])

    blocks = workers.map(prepare_block, _split_rows(n_rows, n_rows - n_complete, n_series))
    total = standardised.sum(axis=0)
    scatter = float64.gram(standardised)
    em = float64.GaussianEM(
        blocks, n_rows, total, scatter, extra_noise_shares, _MIN_NOISE, mean, covariance
    )
    em.run(workers.map, _MAX_STEPS, _RIDGE, _TOLERANCE)  # updates the mean and the covariance
    return mean, _regularised_precision(covariance)


def _split_rows(n_rows: int, n_incomplete: int, n_series: int) -> list[slice]:
    """Cut the rows into the blocks that threads share in an E step."""
    min_rows = max(_MIN_ROWS_IN_BLOCK, _MIN_BLOCK_ROWS_PER_SERIES * n_series)
    n_blocks = min(max(n_incomplete // min_rows, 1), _MAX_BLOCKS)
    n_blocks = 2 ** int(math.log2(n_blocks))  # which most numbers of threads divide
    borders = np.linspace(0, n_rows, n_blocks + 1).astype(int).tolist()
    return [slice(start, stop) for start, stop in pairwise(borders)]


def _regularised_precision(covariance: FloatArray) -> FloatArray:
    """Return the inverse of the covariance, after adding a ridge to its eigenvalues.

    An imputation that leans on a nearly exact relation makes the loadings fail on new rows. A
    relation that is truly exact is kept.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    ridges = np.where(eigenvalues > _MAX_EXACT_EIGENVALUE, _RIDGE, 0)
    return np.ascontiguousarray(eigenvectors / (eigenvalues + ridges) @ eigenvectors.T)


def _fit_factor_model(
    standardised: FloatArray, observed: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the mean, the weights and the noise variances of a factor model, by EM.

    `observed` is 1 in the cells that have a value. Both tables have zeros in the gaps.
    """
    n_rows, n_series = standardised.shape
    n_observed = observed.sum(axis=0)
    weights = _initial_weights(standardised)
    n_factors = weights.shape[1]
    n_regressors = n_factors + 1  # the last is a constant, whose slope is the mean
    mean: FloatArray = np.zeros(n_series)
    noise = np.full(n_series, 0.5)

    for _ in range(_MAX_STEPS):
        # The E step: the first and second moments of the regressors in each row.
        factors, covariances = _infer_factors(
            standardised - mean * observed, observed, weights, noise
        )
        factors = np.c_[factors, np.ones(n_rows)]
        moments = factors[:, :, None] * factors[:, None]
        moments[:, :n_factors, :n_factors] += covariances

        # The M step: each series' regression on the factors, over the rows that observe it. The
        # prior is that they explain half of it, so each slope has the variance 1 / (2 n_factors).
        grams = observed.T @ moments.reshape(n_rows, -1)
        grams = grams.reshape(n_series, n_regressors, n_regressors)
        grams += (2 * n_factors * noise)[:, None, None] * np.eye(n_regressors)
        products = standardised.T @ factors
        slopes = np.linalg.solve(grams, products[..., None])[..., 0]
        weights = slopes[:, :n_factors]
        mean = slopes[:, n_factors]

        # The squares of a standardised series sum to the number of its values.
        residual_squares = n_observed - np.einsum("ik,ik->i", slopes, products)
        previous_noise = noise
        noise = (residual_squares + 1) / (n_observed + 1)
        if float64.has_noise_converged(previous_noise, noise, _RIDGE, _TOLERANCE):
            break
    return mean, weights, noise


def _initial_weights(standardised: FloatArray) -> FloatArray:
    """Choose the number of factors, and return weights near the principal components' own."""
    n_rows, n_series = standardised.shape
    n_factors = min(
        _MAX_FACTORS, n_rows // _MIN_ROWS_PER_FACTOR, n_series // _MIN_SERIES_PER_FACTOR
    )
    weights = np.random.default_rng(0).standard_normal((n_series, max(n_factors, 1)))
    for _ in range(_N_POWER_ITERATIONS):
        basis, _ = np.linalg.qr(standardised @ weights)
        weights = standardised.T @ basis / np.sqrt(n_rows)
    return weights


def _infer_factors(
    centred: FloatArray, observed: FloatArray | BoolArray, weights: FloatArray, noise: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the means and the covariances of the factors, given each row's observed cells.

    `centred` has zeros in its gaps. The results are (T, factors) and (T, factors, factors).
    """
    n_series, n_factors = weights.shape
    scaled_weights = weights / noise[:, None]
    # Each observed series adds w w' / noise to the factors' precision, which starts at I.
    information: FloatArray = observed @ (weights[:, :, None] * scaled_weights[:, None]).reshape(
        n_series, -1
    )
    information = information.reshape(-1, n_factors, n_factors)
    covariances: Array = np.linalg.inv(information + np.eye(n_factors))
    means = np.einsum("tij,tj->ti", covariances, centred @ scaled_weights)
    return means, covariances
