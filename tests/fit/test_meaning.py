"""What a component is: patterns, correlations, shares, periods, and the printout."""

import json
import pickle
from functools import partial
from xml.etree import ElementTree

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import foreca
from foreca.datasets import make_mixture

from ..optional import pl
from ..recipes.workloads import local

WELCH = {"method": "welch", "nperseg": 128}


def hidden(source, seed=0):
    """One source, mixed with three white series."""
    rng = np.random.default_rng(seed)
    return np.c_[source, rng.standard_normal((len(source), 3))] @ rng.standard_normal((4, 4))


def cycle(period, n_rows=3000, seed=1):
    noise = np.random.default_rng(seed).standard_normal(n_rows)
    return np.sin(2 * np.pi * np.arange(n_rows) / period) + 0.4 * noise


def autoregression(*denominator, n_rows=3000, seed=1):
    return lfilter([1], denominator, np.random.default_rng(seed).standard_normal(n_rows))


def streamed(x, n_comp=1):
    model = foreca.ForeCA(n_comp, nperseg=128)
    for chunk in np.array_split(x, 9):
        model.partial_fit(chunk)
    return model


@pytest.mark.parametrize("rank", [None, 4])
def test_patterns_are_the_regression_and_correlations_are_free_of_units(mixed, rank):
    x = pd.DataFrame(mixed * 10.0 ** np.arange(-3, 3), columns=list("abcdef"))
    fit = foreca.foreca(x, 3, rank=rank)
    correlations = np.corrcoef(x.T, fit.scores.T)[:6, 6:]
    assert_allclose(fit.patterns, np.linalg.lstsq(fit.scores, x - x.mean(), rcond=None)[0].T)
    assert_allclose(fit.correlations, correlations)
    assert_allclose(fit.variance_share, np.mean(correlations**2, axis=0))
    assert list(fit.patterns.index) == list(fit.correlations.index) == list(x)
    assert list(fit.periods.index) == list(fit.variance_share.index) == list(fit.patterns)


def test_every_kind_of_fit_has_them(mixed):
    whole = foreca.foreca(mixed, 2, spectrum_control=WELCH)
    lazy = foreca.foreca(da.from_array(mixed, (400, 6)), 2, spectrum_control=WELCH)
    for name in ("patterns", "correlations", "variance_share"):
        for model in (streamed(mixed, 2), foreca.ForeCA(2, nperseg=128).fit(mixed)):
            assert_allclose(getattr(model, f"{name}_"), getattr(whole, name), atol=1e-5)
        assert_allclose(getattr(lazy, name), getattr(whole, name), atol=1e-5)
    with pytest.warns(foreca.DataWarning, match="constant"):
        fit = foreca.foreca(np.c_[mixed, np.ones(1500)], 6)
    assert np.isnan(fit.correlations[6]).all()
    assert fit.variance_share.sum() == pytest.approx(1)


@pytest.mark.parametrize("method", ["mvspec", "welch"])
@pytest.mark.parametrize("period", [2.2, 7, 24, 100.5, 371.3, 800])
def test_a_clear_cycle_has_its_period(period, method):
    fit = foreca.foreca(hidden(cycle(period)), 1, spectrum_control=method)
    assert fit.periods[0] == pytest.approx(period, rel=0.02)
    assert "Warning" not in str(fit)


@pytest.mark.parametrize("period", [2.2, 7, 24, 50.5])
def test_periods_of_trials_streams_and_dask(period):
    x = hidden(cycle(period))
    lazy = foreca.foreca(da.from_array(x, (700, 4)), 1, spectrum_control=WELCH)
    trials = foreca.foreca([x[2000:], x[:900], x[1000:1800]], 1, spectrum_control=WELCH)
    stored = pickle.loads(pickle.dumps(foreca.ForeCA(1).fit(x)))
    found = [lazy.periods, trials.periods, streamed(x).periods_, stored.periods_]
    assert_allclose(found, period, rtol=0.02)


@pytest.mark.parametrize("differenced", [False, True])
@pytest.mark.parametrize(("period", "n_rows"), [(5, 1000), (7, 730), (12, 600), (52, 2080)])
def test_a_recurring_spike_has_its_period_and_not_a_harmonic(period, n_rows, differenced, rng):
    noise = rng.standard_normal((n_rows, 20))
    x = 10 * (np.arange(n_rows)[:, None] % period == np.arange(20) % period) + noise
    x = np.diff(x, axis=0) if differenced else x
    assert_allclose(foreca.screen(x).period, period, rtol=0.02)
    assert foreca.foreca(hidden(x[:, 0]), 1).periods[0] == pytest.approx(period, rel=0.02)


def test_the_period_of_a_spike_in_a_stream_and_in_few_cycles():
    for seed in range(5):
        x = hidden(5 * (np.arange(3000) % 7 == seed) + autoregression(1, seed=9), seed)
        assert streamed(x).periods_[0] == pytest.approx(7, rel=0.02)
    decembers = 20 * (np.arange(60)[:, None] % 12 == 11) + np.random.default_rng(0).random((60, 9))
    assert_array_equal(foreca.screen(decembers).period.round(), 12)


@pytest.mark.parametrize(("other", "size"), [(168, 0.9), (72, 0.9), (48, 0.5)])
def test_a_second_cycle_is_no_fundamental(other, size, seed):
    x = cycle(24, seed=seed) + size * cycle(other, seed=seed + 1)
    assert foreca.screen([x]).period[0] == pytest.approx(24, rel=0.02)


def test_a_broad_peak_has_its_period():
    fit = foreca.foreca(hidden(autoregression(1, -1.2, 0.8)), 1)
    assert fit.periods[0] == pytest.approx(2 * np.pi / np.arccos(1.2 * 1.8 / 3.2), rel=0.02)
    assert foreca.foreca(hidden(autoregression(1, 0.7)), 1).periods[0] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("slope", [0.3, 0.6, 0.9, 0.99, 1])
def test_without_a_cycle_there_is_hardly_ever_a_period(slope, seeds):
    tables = [hidden(autoregression(1, -slope, seed=one)) for one in seeds(21)[1:]]
    assert sum(foreca.ForeCA(1).fit(x).periods_[0] != np.inf for x in tables) <= 1
    assert sum(np.isfinite(streamed(x).periods_[0]) for x in tables) <= 1


@pytest.mark.parametrize(
    ("freq", "period", "text"),
    [
        ("h", 24, "24 hours"),
        ("MS", 12, "12 months"),
        ("15min", 96, "24 hours"),
        ("B", 5, "5 business days"),
        ("W", 52, "52 weeks"),
        ("QE", 4, "4 quarters"),
    ],
)
def test_a_period_prints_in_the_units_of_the_index(freq, period, text):
    x, index = hidden(cycle(period, 1500)), pd.date_range("1800", periods=1500, freq=freq)
    assert text in str(foreca.foreca(pd.DataFrame(x, index), 1))
    assert text in str(foreca.foreca(pl.DataFrame(x).with_columns(t=index.to_numpy()), 1))
    assert f"{period} rows" in str(foreca.foreca(x, 1))


@pytest.mark.parametrize(
    ("days", "hours", "period", "text"),
    [
        ((0, 3), [0], 20, "70 days"),
        ((0, 2, 4), [0], 3, "7 days"),
        ((5, 6), [0], 8, "28 days"),
        (range(5), range(9, 17), 8, "8 business hours"),
        (range(5), range(24), 120, "120 business hours"),
    ],
)
def test_a_period_allows_for_the_times_that_a_calendar_skips(days, hours, period, text):
    index = pd.date_range("2000", "2020", freq="h")
    index = index[index.day_of_week.isin(days) & index.hour.isin(hours)][:2000]
    assert text in str(foreca.foreca(pd.DataFrame(hidden(cycle(period, 2000)), index), 1))


def test_walks_get_a_warning_that_differencing_ends(rng):
    walks = rng.standard_normal((1000, 4)).cumsum(axis=0)
    for data in (walks, da.from_array(walks, 300), [walks[:500], walks[500:]]):
        assert "random walk" in str(foreca.foreca(data, spectrum_control="welch"))
    assert "Warning" not in str(foreca.foreca(np.diff(walks, axis=0)))
    for check in (foreca.holdout, partial(foreca.significance, n_surrogates=19)):
        assert "random walk" in str(pickle.loads(pickle.dumps(check(walks))))
        assert "Warning" not in str(check(np.diff(walks, axis=0)))
        assert "Warning" not in str(check(hidden(cycle(24, 500))))
    assert "Warning" not in str(foreca.foreca(make_mixture(1000, 6)[0]))


def test_the_printout_names_the_closest_series_and_not_the_largest_loading(data_folder):
    fit = foreca.foreca(local("ETTh1", data_folder).diff().iloc[1:], spectrum_control="welch")
    assert abs(fit.correlations["ForeC1"][fit.loadings["ForeC1"].abs().idxmax()]) < 0.1
    assert str(fit).splitlines()[2].split() == [
        "ForeC1",
        "15.06",
        "29.0%",
        "24",
        "hours",
        "19%",
        "HUFL",
        "0.97",
    ]


def test_html_tables_keep_names_as_text(mixed):
    frame = pd.DataFrame(mixed).add_prefix("<b>&")
    fit, check = foreca.foreca(frame), foreca.holdout(frame)
    test = foreca.significance(frame, 1, n_surrogates=19)
    for result in (fit, fit.summary(), fit.forecast(2), check, check.rank_curve, test):
        page = ElementTree.fromstring(result._repr_html_())
        assert page.find("table") is not None
        assert page.find(".//b") is None
        assert "".join("".join(page.itertext()).split()) == "".join(str(result).split())


def test_json_has_the_new_fields(run):
    x = hidden(cycle(24, 500)).round(4)
    result, fit = json.loads(run(pd.DataFrame(x).to_csv(), "--json")[1]), foreca.foreca(x)
    for name in ("patterns", "correlations", "variance_share"):
        assert_allclose(result[name], getattr(fit, name), atol=1e-6)
    assert result["periods"] == [pytest.approx(24, rel=0.02), None]


def test_an_estimator_is_stored_without_its_rows(mixed):
    model = foreca.ForeCA(2).fit(mixed)
    stored = pickle.dumps(model)
    assert len(stored) < mixed.nbytes / 10
    with pytest.raises(ValueError, match=r"as_fit\(X\)"):
        foreca.plot.components(pickle.loads(stored))
    assert_array_equal(pickle.loads(stored).as_fit(mixed).scores, model.transform(mixed))
