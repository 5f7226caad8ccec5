"""Fits, tests and forecasts through missing cells."""

import json
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca import DataWarning
from foreca.datasets import make_mixture

from ..helpers import peak_bytes
from ..optional import pl
from ..recipes import missing
from ..recipes.missing import FILL, PATTERNS, hide
from ..recipes.workloads import local

X = make_mixture(400, 6)[0]
HOLED = hide(X, np.random.default_rng(0), "5%", "ragged")
DAYS = pd.date_range("2020", periods=400)
FRAME = pd.DataFrame(HOLED, DAYS, list("abcdef"))
OURS = next(iter(missing.FILLS))
OMIT = {"nan_policy": "omit", "spectrum_control": "welch"}
pytestmark = pytest.mark.filterwarnings("ignore:nan_policy='omit'", "ignore:.*add nothing to")


def seasons(n_rows, n_series=6, period=12, noise=0.3):
    rng = np.random.default_rng(0)
    clean = np.sin(2 * np.pi * np.arange(n_rows)[:, None] / period + 6 * rng.random(n_series))
    return clean + noise * rng.standard_normal(clean.shape), clean


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize(("mixing", "least"), [("square", 0.94), ("factors", 0.88)])
def test_the_sources_are_recovered(mixing, least, pattern, seeds):
    assert np.mean([missing.recovery(OURS, mixing, pattern, one)[0] for one in seeds(10)]) > least


@pytest.mark.filterwarnings("ignore::foreca.DataWarning")
def test_nothing_is_invented_as_it_is_by_interpolation(seeds):
    def rate(fill, runs):
        cases = [(pattern, one) for pattern in PATTERNS[1:] for one in seeds(runs)]
        return np.mean([missing.false_alarm(fill, 3, (200, 5), *case) for case in cases])

    assert rate(OURS, 100) < 0.075
    assert rate("interpolation", 10) > 0.4


@pytest.mark.parametrize("name", ["hospital", "jewelry", "prescriptions"])
def test_more_series_than_rows(name, data_folder, seeds):
    assert np.mean([missing.held_out(OURS, name, one) for one in seeds(6)]) > 0.7


@pytest.mark.parametrize("options", [{}, {"spectrum_control": "wosa"}, {"rank": "auto"}])
def test_complete_data_give_the_same_to_the_bit(options):
    for function, field in ((foreca.foreca, "scores"), (foreca.significance, "noise_omega")):
        found, wanted = (function(X, 1, nan_policy=p, **options) for p in ("fill", "raise"))
        assert_array_equal(getattr(found, field), getattr(wanted, field))
        assert str(found) == str(wanted)
    assert str(foreca.holdout(X, nan_policy="fill")) == str(foreca.holdout(X))
    fit = foreca.foreca(X, nan_policy="fill")
    assert_array_equal(fit.forecast(3).upper, foreca.foreca(X).forecast(3).upper)
    assert np.corrcoef(fit.transform(HOLED)[:, 0], fit.scores[:, 0])[0, 1] > 0.8


@pytest.mark.parametrize("rank", [None, 4, "auto"])
@pytest.mark.parametrize("method", ["mvspec", "welch", "multitaper"])
def test_every_way_to_the_scores_agrees(method, rank):
    fit = foreca.foreca(FRAME, nan_policy="fill", spectrum_control=method, rank=rank)
    model = foreca.ForeCA(2, nan_policy="fill", spectrum=method, rank=rank).fit(FRAME)
    assert_allclose(np.cov(fit.scores.T), np.eye(2), atol=1e-10)
    assert_allclose(foreca.omega(fit.scores, fit.spectrum_control), fit.omega)
    for scores in (
        fit.transform(FRAME),
        pickle.loads(pickle.dumps(fit)).transform(FRAME.iloc[:, ::-1]),
        pickle.loads(pickle.dumps(model)).transform(FRAME),
        fit.transform(da.from_array(HOLED, 99)).compute(),
        [fit.transform(row) for row in HOLED],
    ):
        assert_allclose(scores, fit.scores, atol=1e-10)
    assert fit.series.equals(FRAME)
    assert f"{np.isnan(HOLED).mean():.1%} of the cells filled" in str(fit)


@pytest.mark.parametrize("convert", [pd.DataFrame, lambda x: pl.from_pandas(x.reset_index())])
def test_absent_times_are_gaps(convert):
    fewer = FRAME.drop(DAYS[[7, 8, 200, 397]])
    fit, wanted = foreca.foreca(convert(fewer), **FILL), foreca.foreca(fewer.asfreq("D"), **FILL)
    assert_allclose(fit.scores, wanted.scores.loc[fewer.index])
    for one in (fit, pickle.loads(pickle.dumps(fit))):
        assert_allclose(one.forecast(3).mean, wanted.forecast(3).mean)
        assert str(one).splitlines()[0] == str(wanted).splitlines()[0]
    assert len(foreca.significance(convert(fewer), 1, **FILL).scores) == len(fewer)
    assert_allclose(
        foreca.holdout(convert(fewer), **FILL).r2, foreca.holdout(fewer.asfreq("D"), **FILL).r2
    )


def test_trials_are_filled_together():
    rank_two = {"rank": 2, **FILL}  # two components then span what the fill alone decides
    fit, whole = (
        foreca.foreca([HOLED[:200], HOLED[200:]], **rank_two),
        foreca.foreca(HOLED, **rank_two),
    )
    assert_allclose(
        np.concatenate(fit.scores) @ fit.patterns.T, whole.scores @ whole.patterns.T, atol=1e-9
    )


def test_no_late_row_teaches_the_fill_of_a_holdout():
    other = np.r_[HOLED[:280], 9 * HOLED[280:, ::-1]]
    assert_array_equal(
        foreca.holdout(other, **FILL).loadings, foreca.holdout(HOLED, **FILL).loadings
    )


def test_no_held_out_row_teaches_the_fill_of_a_fold(monkeypatch):
    from foreca._preprocess.imputer import Imputer

    taught, learn = [], Imputer.fit
    monkeypatch.setattr(Imputer, "fit", lambda x, _: taught.append(x.copy()) or learn(x))
    foreca.foreca(HOLED, rank="auto", **FILL)
    for k, rows in enumerate(taught[:5]):
        assert_array_equal(rows, np.delete(HOLED, range(80 * k, 80 * k + 80), axis=0))


@pytest.mark.parametrize("options", [FILL, OMIT, OMIT | {"rank": "auto"}], ids=str)
def test_a_series_that_is_missing_throughout_is_left_out(options):
    frame = pd.DataFrame(X.copy(), DAYS, list("abcdef"))
    frame.iloc[99, 1] = np.nan
    with pytest.warns(DataWarning, match="column 'void' is missing throughout"):
        fit = foreca.foreca(frame.assign(void=np.nan), **options)
    wanted = foreca.foreca(frame, **options)
    assert_allclose(fit.scores, wanted.scores, atol=1e-4)
    assert_array_equal(fit.loadings.loc["void"], 0)
    assert_allclose(fit.transform(frame.assign(void=np.nan)), fit.scores)
    ahead = pickle.loads(pickle.dumps(fit)).forecast(2)
    assert_allclose(ahead.mean[list(frame)], wanted.forecast(2).mean, atol=0.2)
    assert np.isnan(
        [fit.center["void"], *ahead.mean["void"], fit.summary().p_value_orig["void"]]
    ).all()
    assert "void" in str(ahead) + str(fit.summary())
    for check in (foreca.significance, foreca.holdout):
        with pytest.warns(DataWarning, match="missing throughout"):
            assert check(frame.assign(void=np.nan), 1, **options).loadings.loc["void"].item() == 0


def test_sparse_columns_are_named_and_too_much_is_warned_of():
    frame = FRAME.assign(gdp=np.where(np.arange(400) % 3, np.nan, X[:, 0] + X[::-1, 1]))
    with pytest.warns(DataWarning, match="'gdp' has a value only once in 3 rows"):
        assert "gdp" in str(foreca.foreca(frame, **FILL)).partition("were filled in")[2]
    with pytest.raises(ValueError, match="'gdp' has a value only once in 3 rows.*'fill'"):
        foreca.foreca(frame, **OMIT)
    rng = np.random.default_rng(0)
    assert "Warning" not in str(foreca.foreca(hide(X, rng, "20%"), **FILL))
    assert "so much filled" in str(foreca.foreca(hide(X, rng, "40%"), **FILL))


def test_what_cannot_be_filled_says_what_can():
    with pytest.raises(ValueError, match="needs them in memory.*nan_policy='omit'"):
        foreca.foreca(da.from_array(HOLED), **FILL)
    with pytest.raises(ValueError, match="partial_fit keeps none.*nan_policy='omit'"):
        foreca.ForeCA(nperseg=32, nan_policy="fill").partial_fit(HOLED)
    with pytest.raises(ValueError, match="has not learnt to fill"):
        foreca.ForeCA().fit(X).set_params(nan_policy="fill").transform(HOLED)
    with pytest.raises(ValueError, match="every value is missing"):
        foreca.foreca(X * np.nan, **FILL)
    with pytest.raises(ValueError, match=r"NaN[^=]*nan_policy='fill'"):
        foreca.foreca(HOLED)


def test_memory_grows_with_the_rows_alone():
    x = hide(make_mixture(40_000, 30)[0], np.random.default_rng(0), "5%")
    assert peak_bytes(lambda: foreca.foreca(x, **FILL)) < 4 * x.nbytes


@pytest.mark.parametrize("options", [FILL, OMIT], ids=["fill", "omit"])
def test_gaps_hide_no_cycle_and_make_no_trend(options, rng):
    x = hide(seasons(1500, 12, 24, 1)[0], rng, "1%")
    fit = foreca.foreca(x, 1, **options)
    assert fit.periods[0] == pytest.approx(24, rel=0.01)
    assert "trend" not in str(fit)
    walks = hide(rng.standard_normal((1500, 6)).cumsum(axis=0), rng, "1%")
    assert "trend" in str(foreca.foreca(walks, 1, **options))


@pytest.mark.parametrize("pattern", ["5%", "20%", "outages"])
def test_screen_finds_the_same_cycles_and_trends_through_gaps(pattern, rng):
    table = foreca.screen(hide(seasons(800, 40, 30)[0], rng, pattern))
    is_rated = np.isfinite(table.forecastability)
    assert_allclose(table.period[is_rated], 30, rtol=0.03)
    assert not table.trending.any()
    walks = rng.standard_normal((400, 200)).cumsum(axis=0)
    assert foreca.screen(hide(walks, rng, "5%")).trending.mean() > 0.9
    noise = foreca.screen(hide(rng.standard_normal((400, 200)), rng, pattern))
    assert np.isfinite(noise.period).mean() + noise.trending.mean() < 0.03


def test_weekends_of_nan_make_no_weekly_cycle(rng):
    walks = rng.standard_normal((1400, 20)).cumsum(axis=0)
    walks[np.arange(1400) % 14 > 11] = np.nan
    assert np.isinf(foreca.screen(walks).period).all()


@pytest.mark.parametrize("options", [FILL, OMIT], ids=["fill", "omit"])
@pytest.mark.parametrize("gap", [np.s_[-2, 0], np.s_[-2:, 3:], np.s_[-1]], ids=str)
def test_a_gap_near_the_end_costs_the_forecast_little(gap, options):
    x, clean = seasons(246)
    gappy = pd.DataFrame(x[:240].copy(), DAYS[:240])
    gappy.iloc[gap] = np.nan
    ahead = foreca.foreca(gappy, 1, **options).forecast(6)
    whole = foreca.foreca(x[:240], 1, **options).forecast(6)
    assert ahead.mean.index[0] == DAYS[240]
    assert np.mean((ahead.mean - clean[240:]) ** 2) < 1.5 * np.mean((whole.mean - clean[240:]) ** 2)


@pytest.mark.parametrize("kind", ["shared seasons", "a season for each series"])
def test_ragged_seasonal_tables_forecast_nearly_as_well(kind, seeds):
    whole, gappy = np.mean([missing.forecast_errors(kind, one) for one in seeds(12)], axis=0)
    assert gappy[0] < 1.25 * whole[0]
    assert 0.85 < gappy[1] < 0.95


def test_a_ragged_end_is_used_and_widens_the_intervals_as_theory_says(rng):
    """A walk has no values in the last nine rows, and another moves with it but for a tenth."""
    errors = []
    for steps in rng.standard_normal((5, 3000, 3)):
        steps[-9:, 1] += 2
        x = np.c_[steps[:, 0], steps[:, 1], steps[:, 1] + 0.1 * steps[:, 2]].cumsum(axis=0)
        gappy = x.copy()
        gappy[-9:, [0, 2]] = np.nan
        ahead = foreca.foreca(gappy, 1, **FILL).forecast(1)
        errors.append([*(ahead.upper - ahead.mean)[0] / 1.645, abs(ahead.mean[0, 2] - x[-1, 2])])
    *expected, made = np.median(errors, axis=0)
    assert_allclose(expected, [10**0.5, 1, 1.05], rtol=0.1)
    assert made < 1.5


@pytest.mark.parametrize("name", ["cash_machines", "euro_macro", "employment"])
def test_real_panels_as_published(name, data_folder, run):
    frame = local(f"gaps/{name}", data_folder)
    fit = foreca.foreca(frame, rank="auto", **FILL)
    ahead, check, true = fit.forecast(1), fit.forecast(1, frame[:-4]), frame[-4:-3].to_numpy()
    assert (
        np.mean(((check.lower < true) & (true < check.upper)).to_numpy()[np.isfinite(true)]) > 0.7
    )
    flags = ["--nan-policy", "fill", "--rank", "auto", "--forecast", "1", "--json"]
    found = json.loads(run((data_folder / f"gaps/{name}.csv").read_bytes(), *flags)[1])
    assert_allclose(found["forecast"]["mean"], ahead.mean, rtol=1e-4)


def test_the_command_fills_differences_and_plots(run):
    flags = ["--nan-policy", "fill", "--transform", "diff", "--scores", "s.csv", "--plot", "p.png"]
    out = run(FRAME.drop(DAYS[50]).to_csv(), *flags, "--holdout", "--components", "auto")[1]
    assert "of the cells filled" in out
    assert pd.read_csv("s.csv").notna().all(axis=None)
    fit = foreca.foreca(FRAME, **FILL)
    for draw in (foreca.plot.overview, foreca.plot.components, foreca.plot.acf):
        assert draw(fit).axes
