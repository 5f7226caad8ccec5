"""The chain of steps, and the promise that a new one needs no change elsewhere."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca._fit.fitter import read_for_fit
from foreca._options.fit_options import FitOptions
from foreca._preprocess import preprocessor
from foreca._preprocess.differencing import Differencing
from foreca._preprocess.steps import RowStep, Stage
from foreca._threads import SERIAL
from foreca._types import record
from foreca.datasets import make_mixture

from ..helpers import assert_same_up_to_sign, assert_white

X = make_mixture(400, 4)[0]
PRICES = np.exp(X.cumsum(axis=0) / 100)


def values(panel):
    return panel.rows.trials[0]


def test_each_stage_transforms_and_inverts():
    options = FitOptions.from_keywords(foreca.foreca, prepare="logdiff")
    fitter, levels, series = read_for_fit(PRICES, options, SERIAL)
    chain = fitter.fit(series).preprocessor
    assert_allclose(values(series), np.diff(np.log(PRICES), axis=0))
    assert_allclose(values(chain.undo_rescaling(chain.rescale(levels))), PRICES)
    sums = chain.find(Differencing).inverse_transform(series)
    assert_allclose(values(sums), np.log(PRICES[1:] / PRICES[0]), atol=1e-14)
    white = chain.transform(series)
    assert_white(values(white))
    assert_allclose(values(chain.inverse_transform(white)), values(series), atol=1e-14)


def clip(x, training):
    return x.clip(*np.quantile(training, [0.1, 0.9], axis=0))


@record
class Clipping(RowStep):
    stage = Stage.CLEAN
    limits: np.ndarray | None = None

    @classmethod
    def from_options(cls, options, labels):
        return cls()

    def fit(self, panel, workers):
        return Clipping(np.quantile(panel.rows.read(), [0.1, 0.9], axis=0))

    def transform(self, panel, workers):
        return panel.map_rows(lambda rows: rows.clip(*self.limits), panel.labels, workers)

    def store(self, state):
        state["clipping"] = self.limits

    @classmethod
    def restore(cls, state):
        return cls(state["clipping"]) if "clipping" in state else None


@pytest.fixture
def with_clipping(monkeypatch):
    """Calls a function while the package has one more step."""

    def call(function):
        with monkeypatch.context() as patch:
            *others, whitening = preprocessor.STEPS
            patch.setattr(preprocessor, "STEPS", (*others, Clipping, whitening))
            return function()

    return call


def test_a_new_step_reaches_fits_new_rows_and_stored_results(with_clipping, tmp_path):
    wanted = foreca.foreca(clip(X[:300], X[:300]))
    new_scores = wanted.transform(clip(X[300:], X[:300]))

    def fits():
        fit = foreca.foreca(X[:300])
        fit.save(tmp_path / "fit")
        estimator = foreca.ForeCA(2, spectrum="mvspec").fit(X[:300])
        return fit, pickle.loads(pickle.dumps(fit)), foreca.load(tmp_path / "fit"), estimator

    for fit in with_clipping(fits):
        assert_allclose(fit.transform(X[300:]), new_scores, atol=1e-6)


def test_a_new_step_reaches_the_analyses_and_is_fitted_to_their_own_rows(with_clipping):
    test = with_clipping(lambda: foreca.significance(X, 1, n_surrogates=19))
    assert_array_equal(test.omega, foreca.significance(clip(X, X), 1, n_surrogates=19).omega)

    holdout = with_clipping(lambda: foreca.holdout(X, 2, rank=None))
    assert_allclose(holdout.r2, foreca.holdout(clip(X, X[:280]), 2, rank=None).r2)

    rolling = with_clipping(lambda: foreca.rolling(X, 1, window=200, step=100))
    window = X[100:300]
    alone = foreca.foreca(clip(window, window), 1, spectrum_control="welch")
    assert_same_up_to_sign(rolling.scores[300:], alone.transform(clip(X[300:], window)), 1e-5)
