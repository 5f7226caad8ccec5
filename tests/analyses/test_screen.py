"""`screen`, against theory and a plain NumPy statement."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter, welch

import foreca

from ..helpers import peak_bytes
from ..optional import pl
from ..recipes import screening

RNG = np.random.default_rng(0)
MONTHS = pd.date_range("2000", periods=120, freq="MS")
SERIES = {
    "white": pd.Series(RNG.standard_normal(120), MONTHS),
    "season": pd.Series(
        3 * np.sin(np.arange(96) * np.pi / 6) + RNG.standard_normal(96), MONTHS[24:]
    ),
    "slow": pd.Series(lfilter([1], [1, -0.6], RNG.standard_normal(101)), MONTHS[:101]),
    "walk": pd.Series(RNG.standard_normal(60).cumsum() + np.arange(60) / 3, MONTHS[30:90]),
    "gappy": pd.Series(lfilter([1], [1, 0.8], RNG.standard_normal(120)), MONTHS).drop(
        MONTHS[50:55]
    ),
}
WIDE = pd.DataFrame(SERIES)
LONG = pd.concat(SERIES, names=["unique_id", "ds"]).rename("y").reset_index()
FIELDS = ("n_obs", "forecastability", "p_value", "period", "trending")


def assert_same(found, wanted):
    order = [found.names.index(name) for name in wanted.names]
    for field in FIELDS:
        assert_allclose(getattr(found, field)[order], getattr(wanted, field), rtol=1e-10)


def test_what_it_finds():
    table = foreca.screen(WIDE)
    assert table.names == list(SERIES)
    assert_array_equal(table.n_obs, [120, 96, 101, 60, 115])
    assert_array_equal(table.p_value <= 0.05, [False, True, True, True, True])
    assert_allclose(table.period, [np.inf, 12, np.inf, np.inf, 2], rtol=0.02)
    assert_array_equal(table.trending, [False, False, False, True, False])
    frame = table.to_frame()
    assert frame["forecastability"].is_monotonic_decreasing
    assert [line.split()[0] for line in str(table).splitlines()[2:7]] == list(frame.index)
    assert "4 of 5 series pass at level 0.05, where chance alone would pass about 0.2" in str(table)


def test_it_is_the_gain_of_welchs_estimate_less_a_constant():
    x = lfilter([1], [1, -0.5], RNG.standard_normal((400, 6)), axis=0)[:390]  # 12 segments of 60
    window = np.sin(np.pi * (np.arange(60) + 0.5) / 60) ** 2
    mean = np.mean([window @ x[k : k + 60] for k in range(0, 331, 30)], axis=0) / window.sum()
    power = welch(x - mean, window=window, detrend=False, return_onesided=False, axis=0)[1]
    q = power / power.mean(axis=0)
    plain = 100 * np.mean(q * np.log(q), axis=0) / np.log(2 * np.pi)
    assert np.ptp(plain - foreca.screen(x).forecastability) < 1e-10


@pytest.mark.parametrize("length", [12, 24, 25, 37, 84, 301])
def test_white_noise_scores_zero_at_any_length(length, seed):
    assert abs(screening.on_noise("Gaussian", length, 3000, seed)[0]) < 0.6


def test_white_noise_with_gaps_scores_zero(rng):
    x = rng.standard_normal((100, 2000))
    x[[20, 21, 50, 53]] = np.nan
    assert abs(foreca.screen(x, n_surrogates=1).forecastability.mean()) < 0.3


def test_a_single_sale_is_noise_wherever_it_lies():
    table = foreca.screen(np.eye(51))
    assert table.forecastability.max() < 0
    assert table.p_value.min() > 0.05


@pytest.mark.parametrize("slope", [-0.7, 0.5, 0.8])
def test_an_autoregression_scores_its_true_value(slope, seed):
    assert abs(np.subtract(*screening.on_autoregression(slope, 150, seed))) < 1


@pytest.mark.parametrize("noise", screening.NOISES)
def test_the_p_value_holds_its_level(noise, seed):
    assert 0.02 < screening.on_noise(noise, 51, 3000, seed)[1] < 0.07


@pytest.mark.parametrize(
    "form",
    [
        lambda: foreca.screen(SERIES),
        lambda: foreca.screen(WIDE[::-1]),
        lambda: foreca.screen(LONG.sample(frac=1, random_state=0)),
        lambda: foreca.screen(LONG.set_index(["unique_id", "ds"])),
        lambda: foreca.screen(LONG.astype({"unique_id": "category", "ds": str})),
        lambda: foreca.screen(pl.from_pandas(LONG[::-1])),
        lambda: foreca.screen(pa.Table.from_pandas(LONG)),
        lambda: foreca.screen(
            LONG.set_axis(["shop", "t", "sales"], axis=1).assign(
                t=lambda x: 12 * x.t.dt.year + x.t.dt.month, other="x"
            ),
            id="shop",
            time="t",
            value="sales",
        ),
        lambda: foreca.screen([WIDE[name] * 1e9 + 1e9 for name in WIDE], n_jobs=1),
    ],
    ids=range(9),
)
def test_every_form_of_input_gives_the_same(form):
    assert_same(form(), foreca.screen(WIDE))


def test_each_series_stands_alone_whatever_the_threads(capsys):
    many = screening.long_frame(900, 201)
    whole = foreca.screen(pd.concat([many, LONG]), n_jobs=3, progress=True)
    assert "screening" in capsys.readouterr().err
    for name, series in SERIES.items():
        assert_same(whole, foreca.screen({name: series}))
    assert_array_equal(foreca.screen(many, n_jobs=1).p_value, whole.p_value[:900])


def test_a_bad_series_gets_a_reason_and_stops_nothing():
    noise = RNG.standard_normal(60)
    bad = {
        "empty": [],
        "too short": noise[:5],
        "constant": np.diff(np.arange(60) / 10),
        "holds infinity": np.r_[noise, np.inf],
        "too short between": np.where(np.arange(60) % 3, noise, np.nan),
        "unevenly": pd.Series(noise, pd.Index(np.cumsum(noise**2 + 0.01), name="time")),
    }
    table = foreca.screen({**bad, "empty too": [np.nan] * 30, "good": SERIES["slow"]})
    assert all(reason.startswith(name) for name, reason in zip(bad, table.reason, strict=False))
    assert np.isnan([table.forecastability[:7], table.p_value[:7], table.period[:7]]).all()
    assert_same(table, foreca.screen({"good": SERIES["slow"]}))
    assert table.to_frame().index[0] == "good"
    assert "Not rated, empty: 2" in str(table)
    assert "0 of 0" in str(foreca.screen(bad))


@pytest.mark.parametrize(
    ("data", "roles", "message"),
    [
        (pd.concat([LONG, LONG[130:131]]), {}, "time 2002-11-01 repeats in id 'season'"),
        (
            LONG.assign(ds=LONG["ds"].where(LONG.index != 5)),
            {},
            "'ds' has missing values, first in row 5",
        ),
        (LONG, {"id": "shop"}, "no id column 'shop'"),
        (LONG.rename(columns={"y": "a"}).assign(b=1), {"id": "unique_id"}, "name the value column"),
        (LONG.rename(columns={"unique_id": "shop"}), {}, "long table"),
        ([], {}, "no series"),
    ],
)
def test_what_cannot_be_read_says_why(data, roles, message):
    with pytest.raises((ValueError, TypeError), match=message):
        foreca.screen(data, **roles)


def test_a_code_for_gaps_is_warned_of():
    with pytest.warns(foreca.DataWarning, match=r"'walk'.*-999.*Replace it by NaN\.?$"):
        foreca.screen(WIDE.fillna({"walk": -999}))


def test_memory_stays_near_the_size_of_the_input():
    x = RNG.standard_normal((84, 20_000))
    assert peak_bytes(lambda: foreca.screen(x, n_surrogates=19, n_jobs=2)) < 7 * x.nbytes


def test_the_plot_draws_every_series_and_the_noise_band(rng):
    table = foreca.screen(WIDE)
    band, noise, passed, trending = table.plot().collections
    points = np.c_[table.n_obs, table.forecastability]
    for drawn, chosen in ((noise, [0]), (passed, [1, 2, 4]), (trending, [3])):
        assert_allclose(drawn.get_offsets(), points[chosen])
    white = foreca.screen(rng.standard_normal((60, 3000)))
    at_60 = [y for x, y in band.get_paths()[0].vertices if x == 60]
    assert np.mean(
        (min(at_60) < white.forecastability) & (white.forecastability < max(at_60))
    ) == pytest.approx(0.9, abs=0.04)
    assert sum(bar.get_height() for bars in white.plot().containers for bar in bars) == 3000


def test_the_command(run):
    wanted = foreca.screen(WIDE).to_frame()
    named = LONG.set_axis(["shop", "month", "sales"], axis=1).sample(frac=1, random_state=0)
    assert "--screen" in run(named.to_csv(index=False))[2]
    for text, flags in (
        (LONG.to_csv(index=False), []),
        (named.to_csv(index=False), ["--id", "shop", "--time", "month", "--value", "sales"]),
        (WIDE.to_csv(), []),
    ):
        found = json.loads(run(text, "--screen", "--json", "--scores", "out.csv", *flags)[1])
        assert found["series"] == list(wanted.index)
        assert_allclose(found["forecastability"], wanted["forecastability"])
        assert_allclose(pd.read_csv("out.csv")["p_value"], wanted["p_value"])
    changes = json.loads(
        run(LONG.to_csv(index=False), "--screen", "--json", "--transform", "diff")[1]
    )
    assert_allclose(
        changes["forecastability"], foreca.screen(WIDE.diff()).to_frame()["forecastability"]
    )
    assert "4 of 5 series pass" in run(WIDE.to_csv(), "--screen", "--plot", "out.png")[1]
    assert "with --time and --value" in run(WIDE.to_csv(), "--id", "white")[2]


def test_the_command_takes_log_differences(run):
    levels = np.exp(WIDE / 100)
    found = json.loads(run(levels.to_csv(), "--screen", "--json", "--transform", "logdiff")[1])
    wanted = foreca.screen(WIDE.diff()).to_frame()["forecastability"]
    assert_allclose(found["forecastability"], wanted, atol=1e-5)
    assert "needs positive values" in run(WIDE.to_csv(), "--screen", "--transform", "logdiff")[2]


def test_an_arrow_record_batch_is_a_table(returns):
    import pyarrow as pa

    batch = pa.RecordBatch.from_pydict(dict(zip("abcd", returns.T, strict=True)))
    assert_allclose(foreca.screen(batch).forecastability, foreca.screen(returns).forecastability)
