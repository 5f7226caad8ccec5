"""The fill of a row, against the Gaussian's conditional mean."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from foreca._preprocess.imputer import Imputer

from ..recipes.missing import hide


def expectation(x, mean, covariance):
    filled = x.copy()
    for row, gaps in zip(filled, np.isnan(x), strict=True):
        slopes = np.linalg.solve(covariance[~gaps][:, ~gaps], covariance[~gaps][:, gaps])
        row[gaps] = mean[gaps] + (row[~gaps] - mean[~gaps]) @ slopes
    return filled


@pytest.mark.parametrize("pattern", ["20%", "outages", "ragged"])
@pytest.mark.parametrize(("n_rows", "n_series"), [(5000, 6), (200, 300)])
def test_it_is_nearly_as_good_as_the_true_model(n_rows, n_series, pattern, rng):
    def error_over_the_best():
        weights, units = rng.standard_normal((3, n_series)), 10.0 ** rng.uniform(-4, 4, n_series)
        x = rng.standard_normal((n_rows, 3)) @ weights + rng.standard_normal((n_rows, n_series)) + 9
        gappy = hide(x, rng, pattern)
        best = expectation(gappy, np.full(n_series, 9), weights.T @ weights + np.eye(n_series))
        filled = Imputer.fit(gappy * units)(gappy * units)
        assert_array_equal(filled[~np.isnan(gappy)], (x * units)[~np.isnan(gappy)])
        return np.square(filled / units - x).sum() / np.square(best - x).sum()

    assert np.mean([error_over_the_best() for _ in range(2)]) < (1.02, 1.2)[n_rows < n_series]


@pytest.mark.parametrize("shape", [(300, 5), (30, 50)])
def test_a_row_is_filled_whatever_stands_around_it(shape):
    rng = np.random.default_rng(0)
    x = hide(rng.standard_normal(shape).cumsum(axis=0), rng, "20%")
    order, filler = rng.permutation(len(x)), Imputer.fit(x)
    assert_allclose(filler(x[order]), filler(x)[order], rtol=1e-10)
    assert_allclose(Imputer.fit(x[order])(x), filler(x), atol=1e-6)


def test_a_total_is_filled_by_the_sum_and_a_constant_by_itself():
    parts = np.random.default_rng(0).standard_normal((400, 4))
    x = np.c_[parts, parts.sum(axis=1), np.full(400, 0.1)]
    gappy = np.where(np.arange(400)[:, None] % 9 == np.arange(6), np.nan, x)
    assert_allclose(Imputer.fit(gappy)(gappy), x, atol=1e-6)
