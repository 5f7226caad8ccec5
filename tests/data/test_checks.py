"""Faults of the data get a DataWarning whose advice works, and clean data get none.

Any warning that a test does not expect fails it.
"""

from xml.etree import ElementTree

import dask.array as da
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.tseries.holiday import USFederalHolidayCalendar
from scipy.ndimage import gaussian_filter

import foreca
from foreca import DataWarning
from foreca._data.checks.missing_codes import find_missing_codes
from foreca._kernels import float64
from foreca.datasets import make_mixture

from ..helpers import assert_same_up_to_sign, omega_of_power, periodogram_omega, welch_power
from ..optional import pl
from ..recipes import panels
from ..recipes.workloads import local

X = make_mixture(600, 5)[0]
HOURS = pd.date_range("2024-01-01", periods=600, freq="h", name="time")
FRAME = pd.DataFrame(X, HOURS, list("abcde"))
OMIT = {"nan_policy": "omit", "spectrum_control": "welch"}
gaps_are_expected = pytest.mark.filterwarnings(
    "ignore:nan_policy='omit'", "ignore:.*add nothing to"
)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def trading_hours(zone=None):
    days = pd.bdate_range("2024-01-02", periods=100).delete([13, 40])
    return pd.DatetimeIndex(
        [d + pd.Timedelta(hours=h) for d in days for h in range(9, 16)], tz=zone
    )


CLEAN_TIMES = {
    "holidays": pd.date_range(
        "2020", periods=600, freq=pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
    ),
    "Sunday to Thursday": pd.bdate_range(
        "2020", periods=600, freq="C", weekmask="Sun Mon Tue Wed Thu"
    ),
    **{
        days: pd.bdate_range("2020", periods=602, freq="C", weekmask=days).delete([50, 300])
        for days in ("Mon Wed Fri", "Tue Thu", "Sat Sun")
    },
    "trading hours": trading_hours()[:600],
    "trading hours with summer time": trading_hours("America/New_York")[:600],
    "weekday hours": pd.date_range("2024", periods=900, freq="h")
    .to_series()
    .loc[lambda t: t.dt.day_of_week < 5]
    .index[:600],
    "no leap days": pd.date_range("2020", periods=601).delete(59),
    "local days": pd.date_range("2020", periods=600, tz="Europe/Zurich"),
    "jitter": HOURS + pd.to_timedelta(np.random.default_rng(0).uniform(-8, 8, 600), "min"),
    "text": pd.date_range("1960", periods=600, freq="MS").strftime("%Y-%m-%d"),
    "numbers for months": pd.Index(
        [200001 + k // 12 * 100 + k % 12 for k in range(600)], name="month"
    ),
    "periods": pd.period_range("1850", periods=600, freq="Q"),
    "reversed row numbers": pd.Index(np.arange(600)[::-1]),
    "date and hour": pd.MultiIndex.from_arrays(
        [HOURS.normalize(), HOURS.hour], names=["day", "hour"]
    ),
    **{
        f: pd.date_range("1800", periods=600, freq=f)
        for f in ("ME", "QS", "BME", "W", "SMS", "10ms")
    },
}


@pytest.mark.parametrize("name", CLEAN_TIMES)
def test_clean_calendars_are_quiet(name):
    assert_array_equal(
        foreca.foreca(FRAME.set_axis(CLEAN_TIMES[name])).omega, foreca.foreca(X).omega
    )


@pytest.mark.parametrize("method", ["mvspec", "welch", "wosa"])
def test_clean_values_are_quiet(method, rng):
    for values in (
        rng.poisson(0.1, (600, 30)),
        rng.poisson(0.05, (600, 8)) * rng.integers(1, 100, (600, 8)),
        X + 1e9,
        np.round(X / 5) + 1e9,
        np.clip(X * 40 + 50, 0, 99),
        np.clip(X * 400, -999, 999).round(),
        np.clip(X, -1, 1),
        (20 + X / 10).round(1).astype(np.float32),
        rng.standard_t(2, (600, 8)).clip(-40, 40),  # a larger one, if hidden, should be named
        noise(120, 48),
    ):
        assert foreca.foreca(values, spectrum_control=method).rank == values.shape[1]


@pytest.mark.parametrize(
    "name",
    [
        *("ETTh1", "carparts", "eeg", "equity_funds", "irish_wind", "us_income_growth"),
        *(f"panels/{name}" for name in panels.PANELS if name not in ("plant", "fred_qd")),
    ],
)
def test_real_data_without_a_fault_are_quiet(name, data_folder):
    frame = local(name, data_folder)
    rank = 10 if frame.shape[1] > len(frame) - 2 else None
    for data in (frame, frame.to_numpy()):
        assert foreca.foreca(data, 1, rank=rank, spectrum_control="welch").converged


@pytest.mark.parametrize(
    "function", [foreca.foreca, foreca.omega, foreca.sfa, foreca.ForeCA(1).fit]
)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME[::-1], "unsorted.*row 1.*wrong sign.*Sort"),
        (FRAME.set_axis(HOURS.astype(str))[::-1], "unsorted"),
        (FRAME.drop(HOURS[100:130]), "30 times.*after 2024-01-05 03:00.*asfreq"),
        (FRAME.set_axis(pd.bdate_range("2020", periods=640).delete(range(99, 139))), "40 times"),
        (
            FRAME.set_axis(
                pd.bdate_range("2020", periods=630, freq="C", weekmask="Mon Wed Fri").delete(
                    range(99, 129)
                )
            ),
            "30 times",
        ),
        (FRAME.set_axis(pd.date_range("1960", periods=601, freq="MS").delete(7)), "1 time "),
        (
            FRAME.set_axis(pd.Index(np.delete(np.arange(1400, 2002), [5, 9]), name="year")),
            "2 times",
        ),
        (
            FRAME.set_axis(
                HOURS[0] + pd.to_timedelta((noise(600) ** 2).cumsum() + np.arange(600) / 99, "h")
            ),
            "unevenly",
        ),
        (
            FRAME.set_axis(
                pd.MultiIndex.from_product([list("ABC"), HOURS[:200]], names=["shop", "ds"])
            ),
            "level 'shop'.*long table.*trials='shop'",
        ),
        (pa.table({"t": HOURS[::-1], "a": X[:, 0], "b": X[:, 1]}), "unsorted"),
    ],
)
def test_faults_of_the_times(function, data, message):
    with pytest.warns(DataWarning, match=message) as caught:
        function(data)
    assert [warning.filename for warning in caught] == [__file__]


@gaps_are_expected
def test_absent_rows_become_gaps_as_advised():
    found = foreca.foreca(FRAME.drop(HOURS[300:330]).asfreq("h"), **OMIT)
    assert_allclose(found.omega, foreca.foreca([X[:300], X[330:]], spectrum_control="welch").omega)


@gaps_are_expected
@pytest.mark.parametrize("dtype", [float, np.float32])
@pytest.mark.parametrize("code", [-999, -99.99, -9999, 9999.9, -32768, 1e20, 9.96921e36, -1])
def test_codes_for_missing_values(code, dtype):
    x = (noise(400, 3) + 50).astype(dtype)
    x[:120, 2] = code
    with pytest.warns(DataWarning, match=f"column 2 holds {code:.7g} .120 times".replace("+", ".")):
        assert foreca.foreca(x, **OMIT).omega[0] > 50
    assert foreca.foreca(np.where(x == dtype(code), np.nan, x), **OMIT).omega[0] < 3


@pytest.mark.parametrize(
    "steady",
    [
        np.diff(0.1 * np.arange(601)),
        100 * np.diff(np.log(100 * 1.0001 ** np.arange(601))),
        np.diff(1.7e9 + 0.1 * np.arange(601)),
        np.diff(np.arange(601, dtype=np.float32) / 10),
    ],
)
def test_the_differences_of_a_steady_rise_are_constant(steady):
    assert np.ptp(steady) > 0
    with pytest.warns(DataWarning, match="constant columns: 5"):
        fit = foreca.foreca(np.c_[X, steady])
    assert_allclose(fit.omega, foreca.foreca(X).omega)
    assert_array_equal(fit.loadings[5], 0)
    with pytest.warns(DataWarning, match="constant"):
        assert np.isnan(foreca.omega(steady))


@pytest.mark.parametrize(
    "stored",
    [
        lambda x: x.round(2),
        lambda x: x.round(4),
        np.float32,
        np.vectorize(lambda v: float(f"{v:.5g}")),
    ],
)
def test_columns_that_are_collinear_but_for_rounding(stored):
    exact = 10 * make_mixture(2000, 8)[0]
    x = stored(exact - exact.mean(axis=1, keepdims=True))
    with pytest.warns(DataWarning, match="collinear but for rounding.*rank=7|in rank 7 of 8"):
        foreca.foreca(x)
    with pytest.warns(DataWarning, match="7 of 8"):
        wanted = foreca.foreca(exact - exact.mean(axis=1, keepdims=True))
    assert_allclose(foreca.foreca(x, rank=7).loadings, wanted.loadings, atol=1e-3)


@pytest.mark.parametrize("method", ["welch", "wosa", "multitaper"])
@pytest.mark.parametrize("row", [0, 1, 597, 599])
@pytest.mark.parametrize("differenced", [False, True])
def test_a_total_that_is_off_in_a_hidden_row(row, method, differenced):
    parts = np.round(100 * X)
    x = np.c_[parts, parts.sum(axis=1)]
    x[row, 5] += 1
    x, parts = (np.diff(one, axis=0) if differenced else one for one in (x, parts))
    with pytest.warns(DataWarning, match=f"collinear.*row {min(row, len(x) - 1)}.*at rank 5"):
        fit = foreca.foreca(x, spectrum_control=method)
    assert_same_up_to_sign(fit.scores, foreca.foreca(parts, spectrum_control=method).scores, 0.01)


def test_a_hidden_outlier_is_named():
    x = X.copy()
    x[599, 2] = 1e5
    with pytest.warns(DataWarning, match="not to be trusted") as caught:
        foreca.foreca(x, spectrum_control="welch")
    assert "row 599" in str(caught[0].message)


@pytest.mark.parametrize(
    "data",
    [
        make_mixture(1000, 16)[0].T,
        make_mixture(2560, 8)[0].reshape(40, 64, 8).swapaxes(1, 2),
        noise(400, 64).cumsum(axis=0).T,
        pd.DataFrame(noise(60, 20), columns=pd.period_range("2015", periods=20, freq="Q")),
        pd.DataFrame(
            noise(12, 300), pd.RangeIndex(12, name="tag"), pd.date_range("2020", None, 300)
        ),
    ],
)
def test_time_on_the_wrong_axis(data):
    with pytest.warns(DataWarning, match="Rows must be time"):
        foreca.foreca(data, rank=3, spectrum_control="welch")


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(1970, 2020, name="year"),
        pd.Index(np.arange(50) / 4, name="time"),
        pd.timedelta_range(0, periods=50, freq="s"),
    ],
)
def test_an_index_of_times_clears_a_field_that_is_smooth_in_space(index):
    field = noise(50, 300).cumsum(axis=1) + noise(50, 300)[::-1]
    with pytest.warns(DataWarning, match="Rows must be time"):
        foreca.foreca(field, rank=3)
    assert foreca.foreca(pd.DataFrame(field, index), rank=3).rank == 3


def test_a_named_range_is_checked_like_other_times():
    with pytest.warns(DataWarning, match=r"unsorted.*row 1 \(2019\)"):
        foreca.omega(pd.DataFrame(noise(60, 2), pd.RangeIndex(2020, 1960, -1, name="year")))


@pytest.mark.parametrize("dtype", ["int64", "uint64", "Int64"])
def test_times_in_whole_nanoseconds_are_exact(dtype):
    x, stamps = noise(60, 2), 1_700_000_000 * 10**9 + 100 * np.arange(60)
    frame = pd.DataFrame(x, pd.Index(stamps, dtype, name="timestamp"))
    assert_allclose(foreca.omega(frame), foreca.omega(x))
    assert_allclose(foreca.screen(frame[::-1]).p_value, foreca.screen(x).p_value)
    with pytest.warns(DataWarning, match=f"no row, first after {stamps[9]}"):
        foreca.omega(frame.drop(frame.index[10:20]))


@gaps_are_expected
def test_omega_gives_each_series_its_own_stretches():
    x, control = FRAME.copy(), {"method": "welch", "nperseg": 32}
    x.iloc[100:110, 0] = x.iloc[:250, 1] = np.nan
    found = foreca.omega(x, control, nan_policy="omit")
    stretches = [[X[:100, 0], X[110:, 0]], [X[250:, 1]], *([column] for column in X[:, 2:].T)]
    assert_allclose(found, [omega_of_power(welch_power(one, 32)) for one in stretches])
    lazy = da.from_array(x.to_numpy(), (200, 5))
    assert_allclose(foreca.omega(lazy, control, nan_policy="omit"), found)
    alone = [foreca.omega(x[name], "welch", nan_policy="omit") for name in x]
    assert_allclose(foreca.omega(x, "welch", nan_policy="omit"), alone)
    x.iloc[::2, 4] = np.nan
    with pytest.warns(DataWarning, match="column 'e' has too few rows"):
        assert_allclose(foreca.omega(x, control, nan_policy="omit"), [*found[:4], np.nan])


def test_the_columns_that_cost_the_rows_are_named():
    x = FRAME.copy()
    x.iloc[300:, 1] = x.iloc[:300, 3] = np.nan
    for options in ({}, OMIT):
        with pytest.raises(ValueError, match="column 'b', 'd' cost 600 rows.*keep 600"):
            foreca.foreca(x, **options)


@pytest.mark.parametrize("library", [pa.table, pa.record_batch, pl.DataFrame])
def test_other_frames_keep_their_names(library):
    def table(names):
        return library(
            {"time": HOURS.to_numpy(), **{name: FRAME[name].to_numpy() for name in names}}
        )

    fit = foreca.foreca(table("abcde"))
    assert fit.names == list("abcde")
    assert_allclose(fit.transform(table("caebd")), foreca.foreca(X).scores, atol=1e-10)
    with pytest.raises(ValueError, match="feature names"):
        foreca.ForeCA(2).fit(table("abcde")).transform(table("caebd"))


def test_xarray_is_read_by_its_dimensions():
    x = make_mixture(600, 6)[0]
    coords = {"time": HOURS, "lat": [10, 20], "lon": [1, 2, 3]}
    field, wanted = xr.DataArray(x.reshape(600, 2, 3), coords), foreca.foreca(x)
    fit = foreca.foreca(field.transpose("lat", "lon", "time"))
    assert fit.names[1] == "lat=10, lon=2"
    assert_allclose(fit.loadings, wanted.loadings)
    assert_allclose(fit.transform(field.transpose("lon", "time", "lat")), wanted.scores, atol=1e-9)
    assert_allclose(fit.transform(field.isel(time=7)), wanted.scores[7])
    assert_allclose(foreca.omega(xr.DataArray(x.T, dims=["channel", "time"])), wanted.omega_orig)
    epochs = xr.DataArray(x.reshape(3, 200, 6).swapaxes(1, 2), dims=["epoch", "channel", "time"])
    assert_allclose(foreca.omega(epochs, "welch"), foreca.omega(x.reshape(3, 200, 6), "welch"))


def test_control_characters_in_names_stay_text(tmp_path):
    fit = foreca.foreca(FRAME.add_suffix("\x1b[31m\x07"))
    assert "\x1b" not in str(fit) + str(fit.summary())
    fit.plot().savefig(tmp_path / "plot.svg")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(("code", "spread", "count"), [(-200, 5, 8), (-200, 400, 90), (1234, 9, 9)])
def test_any_repeated_value_far_from_the_rest_is_a_code(code, spread, count):
    x = (10 + spread * np.abs(noise(600, 3))).round(1)
    x[100 : 100 + count, 1] = code
    for function in (foreca.foreca, foreca.screen):
        with pytest.warns(DataWarning, match=f"holds {code} .{count} times"):
            function(x)


def test_the_look_that_spares_the_sorting_hides_no_code(rng, monkeypatch):
    x = rng.standard_t(rng.uniform(1, 9, 500), (200, 500)).round(2)
    for column in x.T:  # some far from the rest, and some barely outside it
        end = rng.choice([column.min(), column.max()])
        column[: rng.integers(2, 90)] = end * rng.uniform(1, 3)
    repeated_ends = np.repeat([x.min(axis=0), x.max(axis=0)], 2, axis=0)

    def found():
        return list(find_missing_codes(repeated_ends, lambda k: x[:, k]))

    with_the_look = found()
    monkeypatch.setattr(float64, "may_end_on_code", lambda *_: True)
    assert with_the_look == found()
    assert 100 < len(with_the_look) < 400


def test_heavy_tails_counts_and_clipping_hold_no_code(rng):
    shape = (500, 300)
    for values in (
        2 * rng.standard_t(2, shape).round(),  # even, since a lone -99 should be named
        rng.standard_cauchy(shape).clip(-50, 50),
        rng.lognormal(0, 1.5, shape).clip(0.2, 30).round(2),
        rng.negative_binomial(0.3, 0.02, shape),
        1 + rng.negative_binomial(2, 0.2, shape),
        np.log1p(rng.poisson(8, shape)),
        rng.poisson(0.3, shape) * rng.choice([1, 2, 3, 5, 12, 100], shape),
    ):
        assert_allclose(foreca.omega(values), periodogram_omega(values))


@pytest.mark.parametrize("cycle", [0, 1])
def test_a_faint_float32_signal_on_a_high_level_is_no_constant(cycle):
    wave = cycle * np.sin(np.arange(600) * np.pi / 12)[:, None] + 0.3 * noise(600, 200)
    x = (47.3769 + 2e-5 * wave).astype(np.float32)
    assert_allclose(foreca.omega(x), periodogram_omega(x.astype(float)))


@pytest.mark.parametrize("step", [0.0447, 0.2384186, 1 / 30])
def test_an_average_reference_in_the_steps_of_a_converter(step):
    exact = 10 * make_mixture(2000, 8)[0]
    x = step * np.round((exact - exact.mean(axis=1, keepdims=True)) / step)
    with pytest.warns(DataWarning, match="but for rounding.*rank=7"):
        foreca.foreca(x)


@pytest.mark.parametrize("shape", [(50, 18, 30), (20, 12, 20), (60, 36, 72)])
@pytest.mark.parametrize("has_land", [False, True])
def test_a_flattened_grid_is_not_on_the_wrong_axis(shape, has_land, seed):
    field = gaussian_filter(noise(*shape, seed=seed), (0, 2, 2)).reshape(shape[0], -1)
    is_sea = gaussian_filter(noise(*shape[1:], seed=1), 3).ravel() > (-0.06 if has_land else -9)
    assert foreca.foreca(field[:, is_sea] + 0.02 * noise(shape[0], is_sea.sum()), rank=5).rank == 5


def test_seasonal_series_in_rows_are_on_the_wrong_axis():
    seasons = np.sin(np.arange(490) * np.pi / 6 + noise(60, 1)) + 0.2 * noise(60, 490)
    with pytest.warns(DataWarning, match="Rows must be time"):
        foreca.foreca(seasons, rank=5)


def test_labels_are_cited_as_they_are():
    frame = pd.DataFrame(X).assign(**{"rank=3": 1.0}).set_axis([1, 2, 3, 4, 5, 0], axis=1)
    with pytest.warns(DataWarning, match="constant columns: 0$"):
        foreca.foreca(frame)
    assert foreca.screen([frame[0], frame[1]]).names == [0, 1]


def test_the_word_in_a_column_of_text_is_blamed():
    frame = FRAME.astype({"b": str}).astype({"b": object})
    frame.iloc[9, 1] = "ND"
    for data in (frame, pl.DataFrame(frame.to_dict("list"))):
        with pytest.raises(TypeError, match="'ND' in row 9"):
            foreca.foreca(data)
