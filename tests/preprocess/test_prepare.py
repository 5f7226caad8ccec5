"""`prepare`: a fit of the changes, which takes and gives levels."""

import json
import pickle
from functools import partial

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca.datasets import make_mixture

from ..forecast.test_forecast import four_plain_forecasts
from ..helpers import sea_field

CHANGES = make_mixture(400, 6)[0] / 200
LEVELS = 50 * np.exp(np.vstack([np.zeros(6), CHANGES]).cumsum(axis=0))
FRAME = pd.DataFrame(LEVELS, pd.date_range("2020", periods=401), list("abcdef"))
WELCH = {"spectrum_control": "welch"}
each_way = pytest.mark.parametrize(
    ("prepare", "scale"), [("diff", np.asarray), ("logdiff", np.log)]
)


@each_way
def test_it_fits_the_changes_and_forecasts_the_levels(prepare, scale):
    fit, changes = foreca.foreca(LEVELS, prepare=prepare), np.diff(scale(LEVELS), axis=0)
    plain = foreca.foreca(changes)
    assert_allclose(fit.scores, plain.scores, atol=1e-9)
    assert_allclose(fit.transform(LEVELS[100:]), plain.scores[100:], atol=1e-9)
    assert_allclose(fit.remove(0, LEVELS), plain.remove(0), atol=1e-9)
    wanted = scale(LEVELS[-1]) + four_plain_forecasts(changes, plain.loadings).cumsum(axis=0)
    assert_allclose(scale(fit.forecast(6).mean), wanted, atol=1e-8)
    assert_allclose(fit.forecast(6, LEVELS).upper, fit.forecast(6).upper)
    assert_allclose(fit.forecast(6).scores, plain.forecast(6).scores, atol=1e-8)
    assert f"400 rows of {'log ' * (prepare == 'logdiff')}changes" in str(fit)


@each_way
def test_the_intervals_of_a_random_walk_widen_as_the_root_of_the_steps(prepare, scale, rng):
    walk = 0.01 * rng.standard_normal((4000, 16)).cumsum(axis=0)
    fit = foreca.foreca(np.exp(walk) if prepare == "logdiff" else walk, prepare=prepare)
    ahead, wanted = fit.forecast(50), 1.645 * 0.01 * np.sqrt(np.arange(1, 51))
    # One series has few independent errors at 50 steps, so the widths are averaged.
    assert_allclose((scale(ahead.upper) - scale(ahead.mean)).mean(axis=1), wanted, rtol=0.1)
    assert_allclose((scale(ahead.mean) - scale(ahead.lower)).mean(axis=1), wanted, rtol=0.1)
    assert (" to " in str(ahead)) == (prepare == "logdiff")


@pytest.mark.parametrize(
    "result",
    [
        lambda x, **p: foreca.significance(x, n_surrogates=19, **p).omega,
        lambda x, **p: foreca.holdout(x, **p).r2,
        lambda x, **p: foreca.rolling(x, window=200, step=100, **p).scores,
        lambda x, **p: foreca.bootstrap(x, n_resamples=9, **p).patterns_se,
        lambda x, **p: foreca.screen(x, **p).forecastability,
        lambda x, **p: (
            foreca.foreca(x, rank=3, series_weights=np.arange(6), band=(0.02, 0.4), **p).omega
        ),
        lambda x, **p: foreca.foreca(da.from_array(x.to_numpy(), 90), **WELCH, **p).omega,
        lambda x, **p: foreca.foreca([x, x], **WELCH, **p).scores[1],
    ],
)
def test_every_analysis_takes_it(result):
    assert_allclose(result(FRAME, prepare="logdiff"), result(np.log(FRAME).diff()[1:]), atol=1e-5)


def test_labels_gaps_fields_and_storing(tmp_path):
    holed = FRAME.drop(FRAME.index[200]).copy()
    holed.iloc[[50, -1], 2] = np.nan
    fit = foreca.foreca(holed, prepare="logdiff", nan_policy="fill")
    assert fit.scores.index.equals(holed.index[1:])
    assert fit.series.isna().sum().tolist() == [1, 1, 4, 1, 1, 1]  # none spans the absent day
    ahead = fit.forecast(3)
    assert ahead.mean.index[0] == pd.Timestamp("2021-02-05")
    assert_allclose(ahead.mean, foreca.foreca(FRAME, prepare="logdiff").forecast(3).mean, rtol=0.04)
    assert_array_equal(ahead.recent, holed[-60:])
    fit.save(tmp_path / "fit")
    for opened in (foreca.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert opened.forecast(3).upper.equals(ahead.upper)
        assert opened.transform(holed).equals(fit.scores)
    field = foreca.foreca(sea_field(), prepare="logdiff")
    assert field.to_xarray().time.equals(sea_field().time[1:])
    assert_allclose(np.nanmean(field.forecast(1).mean), 280, atol=1)


def test_small_whole_numbers_do_not_wrap_round():
    counts = np.random.default_rng(0).poisson(5, (100, 3)).astype(np.uint8)
    assert_array_equal(
        foreca.foreca(counts, prepare="diff").series, np.diff(counts.astype(int), axis=0)
    )


def test_refusals():
    bad = FRAME.copy()
    bad.iloc[7, 3] = -2
    for call in (
        lambda x: foreca.foreca(x, prepare="logdiff"),
        foreca.foreca(FRAME, prepare="logdiff").transform,
    ):
        with pytest.raises(
            ValueError, match=r"-2 at row 7 \(2020-01-08\), column 'd' has no logarithm"
        ):
            call(bad)
    with pytest.raises(ValueError, match="series 'd'.*positive values, not -2"):
        foreca.screen(bad, prepare="logdiff")
    with pytest.raises(ValueError, match="unknown prepare 'log'"):
        foreca.foreca(FRAME, prepare="log")
    with pytest.raises(ValueError, match="at least two rows"):
        foreca.foreca(LEVELS, prepare="diff").transform(LEVELS[0])


def test_the_command_forecasts_levels(run):
    flags = ["--transform", "logdiff", "--forecast", "3", "--levels"]
    found = json.loads(run(FRAME.to_csv(), *flags, "--json", "--save", "fit")[1])["forecast"]
    wanted = foreca.foreca(FRAME, prepare="logdiff")
    assert_allclose(found["upper"], wanted.forecast(3).upper, rtol=1e-6)
    assert found["index"][0] == "2021-02-05"
    assert_allclose(foreca.load("fit").transform(FRAME), wanted.scores, atol=1e-5)
    assert "These are levels" in run(FRAME.to_csv(), *flags)[1]


def test_changes_that_wander_are_not_told_to_take_changes():
    twice_summed = CHANGES.cumsum(axis=0).cumsum(axis=0)
    assert "prepare='diff'" in str(foreca.foreca(twice_summed, **WELCH))
    for analysis in (foreca.foreca, partial(foreca.significance, n_surrogates=19)):
        printed = str(analysis(twice_summed, prepare="diff", **WELCH))
        assert "close to a trend" in printed
        assert "prepare=" not in printed
