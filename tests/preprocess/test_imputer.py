"""The imputation of a row, against the Gaussian's conditional mean."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from foreca._preprocess.imputer import Imputer

from ..recipes.missing import hide


def impute_by_true_model(values, mean, covariance):
    """Return the table with each NaN replaced by its expectation, given the rest of its row."""
    imputed = values.copy()
    for row, gaps in zip(imputed, np.isnan(values), strict=True):
        slopes = np.linalg.solve(covariance[~gaps][:, ~gaps], covariance[~gaps][:, gaps])
        row[gaps] = mean[gaps] + (row[~gaps] - mean[~gaps]) @ slopes
    return imputed


@pytest.mark.parametrize("pattern", ["20%", "outages", "ragged"])
@pytest.mark.parametrize(("n_rows", "n_series"), [(5000, 6), (200, 300)])
def test_it_is_nearly_as_good_as_the_true_model(n_rows, n_series, pattern, rng):
    def error_ratio():
        """Return the imputer's squared error over the true model's, on a new table."""
        weights = rng.standard_normal((3, n_series))
        units = 10.0 ** rng.uniform(-4, 4, n_series)
        factors = rng.standard_normal((n_rows, 3))
        truth = factors @ weights + rng.standard_normal((n_rows, n_series)) + 9
        gappy = hide(truth, rng, pattern)
        covariance = weights.T @ weights + np.eye(n_series)
        best = impute_by_true_model(gappy, np.full(n_series, 9), covariance)
        imputed = Imputer.fit(gappy * units)(gappy * units)
        is_observed = ~np.isnan(gappy)
        assert_array_equal(imputed[is_observed], (truth * units)[is_observed])
        return np.square(imputed / units - truth).sum() / np.square(best - truth).sum()

    max_ratio = 1.2 if n_rows < n_series else 1.02
    assert np.mean([error_ratio() for _ in range(2)]) < max_ratio


@pytest.mark.parametrize("shape", [(300, 5), (30, 50)])
def test_a_row_is_imputed_whatever_stands_around_it(shape):
    rng = np.random.default_rng(0)
    gappy = hide(rng.standard_normal(shape).cumsum(axis=0), rng, "20%")
    order = rng.permutation(len(gappy))
    imputer = Imputer.fit(gappy)
    assert_allclose(imputer(gappy[order]), imputer(gappy)[order], rtol=1e-10)
    assert_allclose(Imputer.fit(gappy[order])(gappy), imputer(gappy), atol=1e-6)


def test_a_total_is_imputed_by_the_sum_and_a_constant_by_itself():
    parts = np.random.default_rng(0).standard_normal((400, 4))
    truth = np.c_[parts, parts.sum(axis=1), np.full(400, 0.1)]
    gappy = np.where(np.arange(400)[:, None] % 9 == np.arange(6), np.nan, truth)
    assert_allclose(Imputer.fit(gappy)(gappy), truth, atol=1e-6)
