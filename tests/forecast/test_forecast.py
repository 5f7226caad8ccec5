import json

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import foreca
from foreca.datasets import make_mixture

from ..recipes import forecasts, levels, panels

X = make_mixture(300, 6)[0]


def test_a_long_history_gives_the_forecast_and_the_intervals_of_theory(rng):
    """Two series that mix AR(1) sources with one slope are AR(1) themselves."""
    mixing, steps = np.array([[1, 200], [-2, 100]]), np.arange(1, 11)[:, None]
    spread = np.sqrt((1 - 0.64**steps) / 0.36) * np.linalg.norm(mixing, axis=0)
    misses, reaches = [], []
    for shocks in rng.standard_normal((4, 40_000, 2)):
        x = lfilter([1], [1, -0.8], shocks, axis=0) @ mixing + [5, 1e4]
        ahead = foreca.ForeCA(1).fit(x).forecast(10, level=0.8)
        misses.append(np.abs(ahead.mean - [5, 1e4] - 0.8**steps * (x[-1] - [5, 1e4])))
        reaches.append(ahead.upper - ahead.mean)
        assert_allclose(ahead.mean - ahead.lower, reaches[-1])
    assert_allclose(np.mean(misses, axis=0) / spread, 0, atol=0.05)
    assert_allclose(np.mean(reaches, axis=0), 1.2816 * spread, rtol=0.06)


def test_the_components_are_forecast_by_their_autoregressions():
    fit = foreca.foreca(X[:200], 3)
    scores = fit.transform(X)
    assert_allclose(fit.forecast(6, X).scores, forecasts.one_by_one(scores), atol=1e-10)


def four_plain_forecasts(x, loadings):
    centred = x - x.mean(axis=0)

    def with_factors(factors, of_rest=forecasts.one_by_one):
        slopes = np.linalg.lstsq(factors, centred, rcond=None)[0]
        return forecasts.one_by_one(factors) @ slopes + of_rest(centred - factors @ slopes)

    def pooled(rest):
        return forecasts.one_by_one(rest, lambda _: forecasts.burg(rest))

    parts = [
        *(with_factors(centred @ loadings), with_factors(centred @ loadings, pooled)),
        with_factors(centred @ panels.principal_loadings(x)[:, :3]),
        forecasts.one_by_one(centred),
    ]
    return x.mean(axis=0) + np.mean(parts, axis=0)


def test_it_weighs_four_forecasts_of_the_series_against_four_of_their_changes():
    fit = foreca.foreca(X, 2)
    of_changes = X[-1] + four_plain_forecasts(np.diff(X, axis=0), fit.loadings).cumsum(axis=0)
    share = np.maximum(1 - np.mean((X[8:] - X[:-8]) ** 2, axis=0) / (2 * X.var(axis=0)), 0)
    assert share.max() > 0.1
    wanted = share * of_changes + (1 - share) * four_plain_forecasts(X, fit.loadings)
    assert_allclose(fit.forecast(6).mean, wanted, atol=1e-9)


@pytest.mark.parametrize(
    ("freq", "season"), [("MS", 12), ("QS", 4), ("D", 7), ("h", 24), ("30min", 48)]
)
def test_a_trend_and_the_season_of_the_dates_go_on(freq, season, rng):
    t = np.arange(9 * season)[:, None]
    truth = 100 + t * [0.5, -0.2, 0.1] + 5 * rng.standard_normal((season, 3))[t[:, 0] % season]
    x = (truth + 0.2 * rng.standard_normal(truth.shape))[:-season]
    ahead = foreca.foreca(
        pd.DataFrame(x, pd.date_range("2000", periods=len(x), freq=freq))
    ).forecast(season)
    assert np.abs(ahead.mean - truth[-season:]).to_numpy().mean() < 0.8


def test_levels_beat_autoets(data_folder):
    found = [levels.backtest(frame, ets) for _, frame, ets in levels.panels(data_folder / "levels")]
    errors, covered = np.transpose(found)[[0, 3]]
    assert np.exp(np.log(errors).mean()) < 0.97
    assert errors.max() < 1
    assert 0.85 < covered.min() < covered.max() < 0.95


@pytest.mark.parametrize(
    "name", [name for name, (rows, *_) in levels.SIMULATED.items() if rows < 500]
)
def test_the_intervals_hold_far_ahead(name, seed):
    assert 0.84 < levels.coverage(name, 100, seed)[-6:].mean() < 0.95


def test_it_beats_one_autoregression_per_series_and_its_intervals_hold(seeds):
    backtests = [
        list(forecasts.rolling_origins(make_mixture(500, 8, one)[0], 15)) for one in seeds(6)
    ]
    error, coverage = np.mean(list(map(forecasts.against_yule_walker, backtests)), axis=0)
    assert error < 0.95
    assert 0.87 < coverage < 0.93


def test_units_and_the_order_of_columns_do_not_matter():
    frame, units = pd.DataFrame(X, columns=list("abcdef")), 10.0 ** np.arange(-3, 3)
    fit, scaled = foreca.foreca(frame), foreca.foreca(frame * units + 7).forecast(4)
    assert_allclose((scaled.upper - 7) / units, fit.forecast(4).upper, atol=1e-4)
    pd.testing.assert_frame_equal(fit.forecast(4, frame.iloc[:, ::-1]).mean, fit.forecast(4).mean)


@pytest.mark.parametrize(
    "index",
    [
        *(
            pd.date_range("1900", periods=305, freq=f, name="t")
            for f in ("15min", "B", "ME", "QS", "W")
        ),
        pd.date_range("2023-06-03", periods=305, tz="Europe/Zurich"),
        pd.date_range("2020", periods=306, freq="h").delete(100),
        pd.bdate_range("2020", periods=307).delete([30, 200]),
        pd.bdate_range("2020", periods=305, freq="C", weekmask="Mon Wed Fri"),
        pd.bdate_range("2020", periods=305, freq="C", weekmask="Mon Thu"),
        pd.period_range("1990", periods=305, freq="M"),
        pd.timedelta_range(0, periods=305, freq="2s"),
        pd.RangeIndex(305),
        pd.Index(np.arange(1000, 2525, 5), name="year"),
    ],
    ids=range(14),
)
@pytest.mark.filterwarnings("ignore:1 time")
def test_a_regular_index_is_continued(index):
    ahead = foreca.foreca(pd.DataFrame(X, pd.Index(list(index[:300]), name=index.name))).forecast(5)
    for table in (ahead.mean, ahead.lower, ahead.upper, ahead.scores):
        assert list(table.index) == list(index[300:])
    assert len(ahead.plot([0]).axes) == 1


def test_other_labels_give_steps():
    ahead = foreca.foreca(pd.DataFrame(X, [f"r{k}" for k in range(300)])).forecast(2)
    assert (ahead.mean.index.name, list(ahead.mean.index)) == ("steps ahead", [1, 2])


def test_trials_and_streams_need_a_history_and_dask_does_not():
    welch = {"method": "welch", "nperseg": 32}
    wanted, stream = (
        foreca.foreca(X, spectrum_control=welch).forecast(3),
        foreca.ForeCA(2, nperseg=32),
    )
    trials = foreca.foreca([X[:150], X[150:]], spectrum_control=welch)
    for fit in (trials, stream.partial_fit(X)):
        with pytest.raises(ValueError, match="as history"):
            fit.forecast(3)
    assert_allclose(stream.forecast(3, X).mean, wanted.mean, atol=1e-5)
    assert_allclose(trials.forecast(3, X).mean, wanted.mean, atol=0.5)
    lazy = foreca.foreca(da.from_array(X, 70), spectrum_control=welch)
    assert_allclose(lazy.forecast(3).upper, wanted.upper, atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"history": X[:19]}, "too short.*20.*19"),
        ({"history": np.r_[X, np.full((1, 6), np.nan)]}, "NaN.*row 300"),
        ({"history": np.r_[np.full((1, 6), np.nan), X]}, "NaN.*row 0"),
        ({"history": X[:, :5]}, "6 series"),
        ({"steps": 0}, "steps must be at least 1"),
        ({"steps": 10**9}, "steps must be at most"),
        ({"level": 100}, "level must lie"),
    ],
)
def test_what_cannot_be_forecast_says_why(arguments, message):
    with pytest.raises(ValueError, match=message):
        foreca.foreca(X).forecast(**{"steps": 3, **arguments})


def test_the_command_says_its_units(run):
    days = pd.date_range("2020", periods=303)
    prices = pd.DataFrame(np.exp(X.cumsum(axis=0) / 100), days[:300], list("abcdef"))
    flags = ["--transform", "logdiff", "--forecast", "3"]
    found = json.loads(run(prices.to_csv(), *flags, "--json")[1])["forecast"]
    changes = pd.DataFrame(X[1:] / 100, days[1:300])
    assert_allclose(found["upper"], foreca.foreca(changes).forecast(3).upper, atol=1e-6)
    assert found["index"] == days[300:].astype(str).tolist()
    assert "log differences" in run(prices.to_csv(), *flags, "--plot", "out.png")[1]


def test_an_estimator_without_components_still_forecasts():
    noise = np.random.default_rng(0).standard_normal((200, 5))
    with pytest.warns(UserWarning, match="no component"):
        ahead = foreca.ForeCA("auto", n_surrogates=39).fit(noise).forecast(2)
    assert_allclose(ahead.upper - ahead.mean, 1.645, rtol=0.15)


def test_hourly_panels_beat_mstl_with_intervals_that_hold(data_folder):
    found = [
        levels.backtest(frame, mstl) for _, frame, mstl in levels.panels(data_folder / "hourly")
    ]
    ratios, _, _, coverages, _ = np.transpose(found)
    assert np.exp(np.log(ratios).mean()) <= 0.92
    assert 0.85 <= coverages.min() <= coverages.max() <= 0.95
