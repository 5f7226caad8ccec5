"""Seasons that follow the calendar, several at once; and levels, bounds and the long table."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import foreca
from foreca._kernels import float64


def noise(n_rows, n_series=3, seed=0):
    return np.random.default_rng(seed).standard_normal((n_rows, n_series))


def fit_to(index, pattern, **options):
    frame = pd.DataFrame(100 + noise(len(index)) + np.asarray(pattern(index))[:, None], index)
    return foreca.foreca(frame, 1, spectrum_control="welch", **options)


def assert_follows(ahead, pattern, atol=2.5):
    assert_allclose(ahead.mean[0], 100 + np.asarray(pattern(ahead.mean.index)), atol=atol)


def fridays(index):
    return 30 * (index.day_of_week == 4)


def working_mornings(index):
    return 30 * (index.hour == 8) + 20 * (index.day_of_week < 5)


@pytest.mark.filterwarnings("ignore:.*no row")
@pytest.mark.parametrize("prepare", [None, "diff"])
@pytest.mark.parametrize("freq", ["B", "D"])
@pytest.mark.parametrize("nan_policy", ["raise", "fill"])
def test_absent_days_move_no_peak(freq, prepare, nan_policy):
    days = pd.date_range("2022-01-03", periods=300, freq=freq).delete([100, 230, 290])
    ahead = fit_to(days, fridays, prepare=prepare, nan_policy=nan_policy).forecast(10)
    assert ahead.seasons == ({"B": 5, "D": 7}[freq],)
    assert_follows(ahead, fridays, atol=4)


@pytest.mark.parametrize("prepare", [None, "diff"])
@pytest.mark.parametrize("end", ["2023-10-28 23:00", "2023-11-02", "2023-03-25 12:00"])
def test_a_change_of_the_clock_moves_no_peak(end, prepare):
    hours = pd.date_range(end=end, periods=24 * 42, freq="h", tz="Europe/Berlin")
    ahead = fit_to(hours, working_mornings, prepare=prepare).forecast(100)
    assert ahead.seasons == (24, 168)
    assert "Seasons: a day of 24 rows, a week of 168 rows" in repr(ahead)
    assert_follows(ahead, working_mornings, atol=4)


def test_opening_hours_keep_their_timetable():
    hours = pd.date_range("2023-01-02", periods=24 * 70, freq="h")
    hours = hours[(hours.hour >= 8) & (hours.hour < 16) & (hours.day_of_week < 5)]

    def pattern(index):
        return 30 * (index.hour == 9) + fridays(index)

    ahead = fit_to(hours[:-30], pattern).forecast(30)
    assert ahead.seasons == (8, 40)
    assert_allclose(ahead.mean[0], 100 + pattern(hours[-30:]), atol=2.5)


@pytest.mark.parametrize(
    ("freq", "n_rows", "seasons"),
    [
        ("D", 1500, (7, 365)), ("D", 1000, (7,)), ("W", 400, (52,)), ("SMS", 200, (24,)),
        ("QS", 60, (4,)), ("15min", 400, (96,)), ("h", 70, ()), ("YS", 60, ()), ("5h", 500, ()),
    ],
)  # fmt: skip
def test_the_dates_and_their_number_choose_the_seasons(freq, n_rows, seasons):
    def summer(index):
        return 10 * np.cos(2 * np.pi * index.day_of_year / 365.25)

    ahead = fit_to(pd.date_range("1990", periods=n_rows, freq=freq), summer).forecast(200)
    assert ahead.seasons == seasons
    if seasons[-1:] in [(365,), (52,), (24,)]:
        assert_follows(ahead, summer)


def test_seasons_may_be_given_for_rows_without_times():
    pattern = 20 * (np.arange(560) % 7 == 2) + 20 * (np.arange(560) % 50 < 10)
    fit = foreca.foreca(noise(500) + pattern[:500, None])
    ahead = fit.forecast(60, seasons=[50, 7])
    assert "Seasons: 7 rows, 50 rows" in repr(ahead)
    assert_allclose(ahead.mean[:, 0], pattern[500:], atol=3)
    with pytest.raises(ValueError, match="a season of 300 rows needs a history of more than 600"):
        fit.forecast(5, seasons=300)


def test_given_seasons_follow_the_clock_too_and_may_be_none():
    hours = pd.date_range(end="2023-10-28 23:00", periods=600, freq="h", tz="Europe/Berlin")

    def twice_a_day(index):
        return 30 * (index.hour % 12 == 8)

    fit = fit_to(hours, twice_a_day)
    assert_follows(fit.forecast(30, seasons=12), twice_a_day)
    assert fit.forecast(3, seasons=[]).seasons == ()
    pd.testing.assert_frame_equal(fit.forecast(9, seasons=[24, 168]).mean, fit.forecast(9).mean)


def test_intervals_are_wider_at_the_hours_that_are_noisier():
    hours = pd.date_range("2023", periods=24 * 60, freq="h")
    x = noise(len(hours)) * np.where(hours.hour < 12, 1, 5)[:, None]
    ahead = foreca.foreca(pd.DataFrame(x, hours)).forecast(24)
    widths = (ahead.upper - ahead.lower).mean(axis=1)
    assert widths[12:].mean() > 1.5 * widths[:12].mean()


def test_a_series_that_was_never_negative_stays_so():
    counts = np.random.default_rng(0).poisson(np.linspace(30, 1, 120)[:, None], (120, 3))
    counts[0, 2] = -1
    fit = foreca.foreca(counts, 1, spectrum_control="welch")
    ahead, free = fit.forecast(24), fit.forecast(24, allow_negative=True)
    assert (free.lower[-1] < 0).all()
    for name in ("mean", "lower", "upper"):
        assert_allclose(getattr(ahead, name), np.maximum(getattr(free, name), [0, 0, -np.inf]))


def test_a_series_that_ends_early_keeps_its_drift():
    errors = []
    for seed in range(20):
        rising = np.arange(241.0)[:, None] + 0.3 * noise(241, 4, seed).cumsum(axis=0)
        history = rising[:-1].copy()
        history[-24:, 0] = np.nan
        ahead = foreca.foreca(history, 1, nan_policy="fill").forecast(1)
        errors.append(ahead.mean[0, 0] - rising[-1, 0])
    assert abs(np.mean(errors)) < 1  # its standard error is 0.35


def test_a_series_that_stopped_long_ago_is_named():
    x = pd.DataFrame(noise(2600), columns=["a", "b", "old"])
    x.loc[300:, "old"] = np.nan
    with pytest.warns(foreca.DataWarning, match="column 'old' has no recent value"):
        ahead = foreca.foreca(x, 1, nan_policy="fill").forecast(2)
    assert ahead.mean.isna().all().tolist() == [False, False, True]


@pytest.mark.filterwarnings("ignore:some columns add nothing")
@pytest.mark.parametrize("prepare", [None, "logdiff"])
def test_a_constant_column_changes_nothing(prepare):
    x = pd.DataFrame(100 + noise(120).cumsum(axis=0), pd.date_range("2010", periods=120, freq="MS"))
    alone, beside = (
        foreca.foreca(t, 1, prepare=prepare).forecast(12) for t in (x, x.assign(c=7.0))
    )
    assert_allclose(beside.upper[[0, 1, 2]], alone.upper)
    assert_allclose(beside.scores, alone.scores, atol=1e-8)
    assert_allclose([beside.lower["c"], beside.upper["c"]], 7)


def test_the_blocks_of_a_wide_table_do_not_show(monkeypatch):
    months = pd.date_range("2010", periods=100, freq="MS")
    fit = foreca.foreca(pd.DataFrame(noise(100, 30).cumsum(axis=0), months), rank=4)
    whole = fit.forecast(6)
    monkeypatch.setattr("foreca._threads.BLOCK_SIZE", 100)
    assert_allclose(fit.forecast(6).upper, whole.upper)


@pytest.mark.parametrize("wrap", [lambda x: x, foreca.TimeSeries])
def test_several_levels_make_a_long_table(wrap):
    x = pd.DataFrame(noise(60), pd.date_range("2010", periods=60, freq="MS"), ["a", "b", "c"])
    fit = foreca.foreca(wrap(x), 1)
    ahead = pickle.loads(pickle.dumps(fit.forecast(4, level=[95, 0.8])))
    table = ahead.to_frame()
    assert list(table) == ["unique_id", "ds", "mean", "lo-80", "hi-80", "lo-95", "hi-95"]
    assert (ahead.level, ahead.seasons) == (0.95, (12,))
    for column, expected in (("lo-80", fit.forecast(4, level=80).lower), ("hi-95", ahead.upper)):
        wide = table.pivot(index="ds", columns="unique_id", values=column)
        assert list(wide.index) == list(expected.index)
        assert_allclose(wide, expected)
    assert list(ahead.to_frame("ForeCA"))[2:4] == ["ForeCA", "ForeCA-lo-80"]


def test_the_long_table_of_an_array_counts_the_steps():
    table = foreca.ForeCA(1).fit(noise(60, 2)).forecast(2, level=99.5).to_frame()
    assert table["ds"].tolist() == [1, 2, 1, 2]
    assert table["unique_id"].tolist() == ["Series 1", "Series 1", "Series 2", "Series 2"]
    assert "hi-99.5" in table


def test_the_kernel_of_the_errors_is_a_filter_that_restarts_at_a_gap():
    x, slopes = noise(30, 5), noise(3, 5, 1)
    positions = np.r_[np.arange(12), np.arange(18)].astype(np.intp)
    expected = [
        x[t] - sum(slopes[lag - 1] * x[t - lag] for lag in range(1, min(3, positions[t]) + 1))
        for t in range(2, 28)
    ]
    assert_allclose(float64.one_step_errors(x, slopes, positions, 2, 28), expected)
