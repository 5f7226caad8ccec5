"""The time axis, through what users see of it: warnings, periods, and the index of a forecast."""

import re
import sys
import threading
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca import DataWarning
from foreca._data.times.text import times_from_text

from ..optional import pl

RNG = np.random.default_rng(0)


def cyclic(n_rows, period=20):
    wave = np.sin(2 * np.pi * np.arange(n_rows) / period)
    return np.outer(wave, [1, -2]) + 0.3 * np.random.default_rng(1).standard_normal((n_rows, 2))


def frame_on(index):
    return pd.DataFrame(cyclic(len(index)), index, ["a", "b"])


def bare(index):
    """Without the frequency, which data from a file do not have."""
    return pd.Index(list(index), name=index.name)


def local_days(start, hour, zone):
    days = pd.date_range(start, periods=105) + pd.Timedelta(hours=hour)
    return days.tz_localize(zone, ambiguous=np.ones(105, bool), nonexistent="shift_forward")


def numbers(dates, layout):
    return pd.Index(dates.strftime(layout).astype("int64"), name="date")


FORMATS = [
    *("%b %d, %Y", "%B %d, %Y", "%d %B %Y", "%a, %d %b %Y", "%d%b%Y", "%d-%b-%y", "%Y/%m/%d"),
    *("%m/%d/%y", "%d/%m/%y", "%d.%m.%Y", "%Y%m%d", "%Y年%m月%d日"),
]
CLOCKS = ["%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M:%S", "%Y%m%dT%H%M%S", "%d %b %Y %I%p", "%FT%R UTC"]


def arrow_knows_zones():
    """On Windows, Arrow may need a database of time zones that is installed apart."""
    try:
        pyarrow.compute.assume_timezone(pa.array([0], pa.timestamp("s")), "UTC")
    except pa.ArrowInvalid:
        assert sys.platform == "win32"
        return False
    return True


def format_time(time, layout):
    """Do what `strftime` does. On Windows, that itself refuses letters outside the code page."""
    return re.sub("%.", lambda field: time.strftime(field[0]), layout)


@pytest.mark.parametrize("start", ["2023-05-01", "1999-12-30", "2024-10-11"])
@pytest.mark.parametrize(
    ("layout", "freq"), [*((f, "D") for f in FORMATS), *((f, "h") for f in CLOCKS)]
)
def test_text_is_read_whichever_cell_comes_first(layout, freq, start):
    times = pd.date_range(start, periods=400, freq=freq)
    for some in (times, times[::-1], times[RNG.permutation(400)]):
        assert_array_equal(times_from_text([format_time(t, layout) for t in some]).values, some)


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        ("2019Q4|2020:Q1|Q2 2020", "2019-10 2020-01 2020-04"),
        ("2019M12|2020M1|2020-02", "2019-12 2020-01 2020-02"),
        ("Nov-19|Dez-19|Jan-20", "2019-11 2019-12 2020-01"),
        ("2010/11|2011/12|2012/13", "2010 2011 2012"),
        ("2020-W01|2020-W02", "2019-12-30 2020-01-06"),
        ("1/1/21|8/1/21|15-01-2021|5/2/21", "2021-01-01 2021-01-08 2021-01-15 2021-02-05"),
        ("2020-01-01 24:00|2020-01-02 01:00", "2020-01-02T00 2020-01-02T01"),
    ],
)
def test_other_spellings(cells, wanted):
    assert_array_equal(times_from_text(cells.split("|")).values, np.array(wanted.split(), "M8[us]"))


@pytest.mark.parametrize("stem", ["plot {}", "s{}", "A-{}", "May Street {}", "{}.5 kg", "x{}-{}"])
def test_other_labels_are_no_times(stem):
    assert foreca.foreca(frame_on([stem.format(k, 2 * k) for k in range(100, 0, -1)])).converged


def test_what_cannot_be_read_is_named():
    days = pd.date_range("2023-03-01", periods=100).strftime("%F").tolist()
    days[61] = "2023-04-31"
    with pytest.warns(DataWarning, match="'2023-04-31' cannot be read"):
        assert str(foreca.foreca(frame_on(days)).forecast(1).mean.index[0].date()) == "2023-06-09"
    with pytest.warns(DataWarning, match="'1 Thermidor 1795' cannot be read"):
        foreca.omega(frame_on([f"{k} Thermidor 1795" for k in range(1, 31)]))
    with pytest.warns(DataWarning, match="unsorted"):
        foreca.omega(frame_on(pd.bdate_range("2022", periods=99).strftime("%m/%d/%Y")[::-1]))


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2021", periods=105).to_period("D"),
        pd.date_range("2024-03-05 10:00", periods=105, freq="100ms"),
        *(pd.date_range("2000", periods=105, freq=f) for f in ("SMS", "SME", "BME", "BMS", "2W")),
        pd.date_range("2000", periods=105, freq="MS") + pd.Timedelta(days=14, hours=6),
        pd.DatetimeIndex(
            [f"{y}-{m}-{d}" for y in (2020, 2021, 2022) for m in range(1, 13) for d in (1, 11, 21)]
        )[:105],
        numbers(pd.date_range("2023-10-23", periods=105), "%Y%m%d"),
        numbers(pd.date_range("2000-08", periods=105, freq="MS"), "%Y%m"),
        local_days("2023-05-24", 0, "America/Santiago"),
        local_days("2023-05-27", 0, "America/Santiago"),
        local_days("2023-07-26", 1, "America/New_York"),
        pd.date_range("2023-10-31 20:00", periods=105, freq="h", tz="America/New_York"),
        pd.Index(np.arange(105) / 10, name="time"),
    ],
    ids=range(16),
)
def test_the_forecast_has_the_right_times(index):
    found = foreca.foreca(frame_on(bare(index[:100]))).forecast(5).mean.index
    if index.dtype.kind == "f":
        assert_allclose(found, index[100:], rtol=1e-12)
    else:
        assert list(found) == list(index[100:])


@pytest.mark.parametrize(("freq", "jitter"), [("h", 200), ("min", 2), ("s", 0.01), ("D", 900)])
def test_jittered_stamps_go_on_at_their_true_times(freq, jitter):
    for seed in range(10):
        true = pd.date_range("2024-03-01", periods=403, freq=freq)
        slips = pd.to_timedelta(np.random.default_rng(seed).uniform(-jitter, jitter, 400), "s")
        found = foreca.foreca(frame_on(true[:400] + slips)).forecast(3).mean.index
        assert_allclose((found - true[400:]).total_seconds(), 0, atol=jitter / 2)
        assert list(np.diff(found)) == list(np.diff(true[400:]))


@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Tokyo", "America/Sao_Paulo"])
def test_business_days_in_a_zone_are_the_same_in_every_container(zone):
    frame = frame_on(bare(pd.bdate_range("2022", periods=434, tz=zone, name="day")))
    wanted = foreca.screen(frame.to_numpy()).forecastability
    for data in (
        frame,
        frame.tz_convert("UTC"),
        frame.set_axis(frame.index.astype(str)),
        pl.from_pandas(frame.reset_index()),
        *([pa.Table.from_pandas(frame.reset_index())] if arrow_knows_zones() else []),
    ):
        assert "20 business days" in str(foreca.foreca(data))
        assert_allclose(foreca.screen(data).forecastability, wanted)


@pytest.mark.parametrize("freq", ["15min", "h"])
@pytest.mark.parametrize("start", ["2023-10-22", "2023-03-20"])
def test_a_local_clock_names_daylight_saving(start, freq):
    zoned = pd.date_range(start, periods=1000, freq=freq, tz="Europe/Berlin")
    with pytest.warns(DataWarning, match="daylight saving") as caught:
        fit = foreca.foreca(frame_on(zoned.tz_localize(None)))
    assert len(caught) == 1
    assert str(fit) == str(foreca.foreca(frame_on(zoned)))


@pytest.mark.parametrize("freq", ["100ms", "s", "min", "h"])
def test_lost_rows_are_no_nights_and_do_not_move_the_period(freq):
    whole = frame_on(pd.date_range("2024-05-05 10:00", periods=2000, freq=freq))
    is_kept = np.r_[True, RNG.random(1998) > 0.06, True]
    with pytest.warns(DataWarning, match=f"{np.sum(~is_kept)} times .* no row"):
        fit = foreca.foreca(whole[is_kept], 1)
    assert fit.periods.item() == pytest.approx(20, rel=0.002)
    assert "business" not in str(fit)


@pytest.mark.parametrize("other", [pd.Timestamp("2030"), pd.Timedelta("1D")])
def test_the_index_outranks_a_column_of_times(other):
    frame = frame_on(pd.date_range("2020", periods=100))
    with pytest.warns(DataWarning, match="'due' holds times, and is left out"):
        fit = foreca.foreca(frame.assign(due=other))
    assert fit.scores.equals(foreca.foreca(frame).scores)


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
def test_a_clock_among_the_series_is_named(library):
    a, b = cyclic(300).T
    with pytest.warns(DataWarning, match="'time' looks like a clock"):
        foreca.foreca(library({"time": 1.7e9 + np.arange(300) / 256, "a": a, "b": b}))
    assert foreca.foreca(library({"t": a, "b": b})).converged


def test_threads_leave_the_warning_filters_alone():
    frame, before = frame_on(pd.period_range("2000", periods=99, freq="M")), list(warnings.filters)

    def work():
        for _ in range(20):
            foreca.foreca(frame).forecast(1)
            foreca.sqrt_matrix([[1, 1], [0, 0]])

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert warnings.filters == before
