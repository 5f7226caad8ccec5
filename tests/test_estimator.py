import pickle

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import foreca
from benchmarks.workloads import mixture
from foreca import ForeCA


@parametrize_with_checks(
    [ForeCA(), ForeCA(1, spectrum="mvspec"), ForeCA(1, nperseg=4), ForeCA(1, rank="auto")]
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learn_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")
    check(estimator)


def test_it_is_the_fit_with_welch(mixed):
    model, fit = ForeCA(3).fit(mixed), foreca.foreca(mixed, 3, spectrum_control="welch")
    assert_array_equal(model.components_, fit.loadings.T)
    assert_array_equal(model.transform(mixed), fit.scores)
    assert_array_equal(model.omega_, fit.omega)
    assert_allclose(model.mean_, mixed.mean(axis=0))
    assert (model.n_components_, model.n_iter_) == (3, fit.iterations.max())


def test_inverse_transform_is_the_least_squares_reconstruction(mixed):
    model = ForeCA(2).fit(mixed)
    scores = model.transform(mixed)
    slopes = np.linalg.lstsq(scores, mixed - model.mean_, rcond=None)[0]
    assert_allclose(model.mixing_, slopes.T)
    assert_allclose(model.inverse_transform(scores), scores @ slopes + model.mean_, atol=1e-10)
    whole = ForeCA().fit(mixed)
    assert_allclose(whole.inverse_transform(whole.transform(mixed)), mixed, atol=1e-10)


def test_frames_pipelines_and_pickles(frame):
    pipeline = make_pipeline(StandardScaler(), ForeCA(2)).set_output(transform="pandas")
    scores = pickle.loads(pickle.dumps(clone(pipeline).fit(frame))).transform(frame)
    assert list(scores) == ["foreca0", "foreca1"]
    assert_allclose(scores, ForeCA(2).fit_transform(frame), atol=1e-5)
    assert isinstance(ForeCA(2).fit_transform(frame), np.ndarray)
    polars = pl.DataFrame(frame.to_dict("list"))
    assert list(ForeCA(2).fit(polars).feature_names_in_) == list(frame)
    with pytest.raises(ValueError, match="feature names"):
        ForeCA(2).fit(frame).transform(frame.iloc[:, ::-1])


def test_score_has_one_yardstick_for_a_grid_search(mixed):
    for spectrum in ("mvspec", "wosa"):
        model = ForeCA(2, spectrum=spectrum, prior_weight=0.1).fit(mixed[:1000])
        wanted = foreca.omega(model.transform(mixed[1000:]), "welch").mean()
        assert model.score(mixed[1000:]) == pytest.approx(wanted)
    grid = GridSearchCV(ForeCA(2), {"spectrum": ["mvspec", "welch"]}, cv=TimeSeriesSplit(3)).fit(
        mixed
    )
    assert np.ptp(grid.cv_results_["mean_test_score"]) < 0.1 * grid.best_score_


def test_auto_keeps_what_passes_the_test():
    assert ForeCA("auto", n_surrogates=39).fit(mixture(2000, 12)[0]).n_components_ == 5
    noise = np.random.default_rng(0).standard_normal((200, 5))
    with pytest.warns(UserWarning, match="no component"):
        model = ForeCA("auto", n_surrogates=39).fit(noise)
    assert_allclose(model.inverse_transform(model.transform(noise)), [noise.mean(axis=0)] * 200)
    assert model.score(noise) == 0
