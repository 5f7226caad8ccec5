import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import foreca
from foreca import ForeCA
from foreca.datasets import make_mixture

from ..optional import pl


@parametrize_with_checks(
    [
        ForeCA(),
        ForeCA(1, spectrum="mvspec"),
        ForeCA(1, nperseg=4),
        ForeCA(1, rank="auto"),
        ForeCA(1, nan_policy="fill"),
    ]
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learn_checks(estimator, check, monkeypatch):
    if "array_api" in check.func.__name__:
        pytest.importorskip("scipy", minversion="1.14")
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


def test_auto_keeps_what_passes_the_test(rng, seeds):
    mixtures = [make_mixture(2000, 12, one)[0] for one in seeds(5)]
    assert np.median([ForeCA("auto", n_surrogates=39).fit(x).n_components_ for x in mixtures]) == 5
    noises = rng.standard_normal((5, 200, 5))
    with pytest.warns(UserWarning, match="no component"):
        models = [ForeCA("auto", n_surrogates=39).fit(noise) for noise in noises]
    counts = [model.n_components_ for model in models]
    assert np.median(counts) == 0
    model, noise = models[counts.index(0)], noises[counts.index(0)]
    assert_allclose(model.inverse_transform(model.transform(noise)), [noise.mean(axis=0)] * 200)
    assert model.score(noise) == 0


@pytest.fixture
def dated(frame):
    return (
        frame.reset_index(drop=True)
        .assign(day=pd.date_range("2000", periods=len(frame)))
        .iloc[:, [0, 4, 1, 2, 3]]
    )


def test_a_date_column_is_a_feature_but_no_series(dated):
    series = dated.drop(columns="day")
    wanted = ForeCA(2, nperseg=64).fit_transform(series)
    columns = ColumnTransformer([("f", ForeCA(2, nperseg=64), list(dated))])
    assert_allclose(columns.set_output(transform="pandas").fit_transform(dated), wanted)
    polars = pl.from_pandas(dated)
    for model in (ForeCA(2, nperseg=64).fit(polars), ForeCA(2, nperseg=64).partial_fit(dated)):
        assert list(model.feature_names_in_) == list(dated)
        assert model.n_features_in_ == 5
        for data in (dated, series, polars):
            assert_allclose(model.transform(data), wanted, atol=1e-5)
            assert list(model.get_feature_names_out(data.columns)) == ["foreca0", "foreca1"]
        assert model.as_fit().names == list(series)
        with pytest.raises(ValueError, match="3 series, but ForeCA was fitted to 4"):
            model.transform(dated.iloc[:, :4])


def test_one_row_of_a_frame_with_dates(dated):
    fit = foreca.foreca(dated)
    assert_allclose(fit.transform(dated.iloc[7]), fit.scores.iloc[7])


def test_parameters_take_effect_at_the_next_fit_and_not_before(mixed):
    model, same = (ForeCA(2, nperseg=64).partial_fit(mixed) for _ in range(2))
    model.set_params(n_components=3, rank=4, prior_weight=0.5, random_state=1)
    assert_array_equal(pickle.loads(pickle.dumps(model)).components_, same.components_)
    assert_array_equal(model.transform(mixed), same.transform(mixed))
    assert model.partial_fit(mixed).n_components_ == 3


@pytest.mark.parametrize("method", ["fit", "partial_fit"])
@pytest.mark.filterwarnings("ignore::foreca.ConvergenceWarning")
def test_no_random_state_means_the_global_one(method, monkeypatch):
    noise, found = np.random.default_rng(0).standard_normal((300, 12)), []
    for seed in (1, 1, 2):
        monkeypatch.setattr(np.random.mtrand, "_rand", np.random.RandomState(seed))
        model = ForeCA(nperseg=64, max_iter=1, random_state=None)
        found.append(getattr(model, method)(noise).components_)
    assert_array_equal(found[0], found[1])
    assert not np.allclose(found[0], found[2], atol=1e-3)


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy])
def test_a_copy_can_forecast(mixed, copied):
    model = ForeCA(2).fit(mixed)
    assert_array_equal(copied(model).forecast(3).mean, model.forecast(3).mean)


@pytest.mark.parametrize("reopens", [False, True])
def test_a_stream_keeps_the_sign_of_each_component(rng, reopens):
    """Each source is as strong in one series as it is, negated, in another."""
    time = np.arange(8000)[:, None]
    x = rng.standard_normal((8000, 6))
    x += 2 * np.sin(time / 3) * [1, -1, 0, 0, 0, 0] + np.sin(time / 1.1) * [0, 0, 1, -1, 0, 0]
    model, weights = foreca.ForeCA(2, nperseg=100), []
    for chunk in np.split(x, 40):
        weights.append(model.partial_fit(chunk).components_)
        model = pickle.loads(pickle.dumps(model)) if reopens else model
    assert (np.sum(np.multiply(weights[1:], weights[:-1]), axis=2) > 0).all()
    whole = foreca.ForeCA(2, nperseg=100).fit(x)
    assert_allclose(np.abs(model.components_), np.abs(whole.components_), atol=1e-5)
