"""Tables whose roles are declared, against what pandas makes of them."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import foreca
from foreca import DataWarning, TimeSeries

from ..optional import pl

DAYS = pd.date_range("2023-01-02", periods=140, name="day", unit="us")
WEEKLY = np.sin(np.arange(140) * 2 * np.pi / 7)[:, None] * [3, 1, 0]
WIDE = pd.DataFrame(
    20 + WEEKLY + np.random.default_rng(0).standard_normal((140, 3)), DAYS, ["a", "b", "c"]
)
LONG = WIDE.reset_index().melt("day", var_name="store", value_name="sales")
SHUFFLED = LONG.sample(frac=1, random_state=0).assign(note="x")
ROLES = {"time": "day", "id": "store", "value": "sales"}
LIBRARIES = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


@pytest.fixture(params=LIBRARIES)
def convert(request):
    return LIBRARIES[request.param]


def to_pandas(table):
    return table if isinstance(table, pd.DataFrame) else table.to_pandas(date_as_object=False)


def assert_same_table(actual, desired):
    assert_array_equal(actual.index, desired.index)
    assert list(actual.columns) == list(desired.columns)
    assert_allclose(actual, desired)


def test_a_long_table_is_pivoted_as_pandas_does(convert):
    ragged = SHUFFLED[20:]
    data = TimeSeries(convert(ragged), **ROLES)
    assert data.names == ["a", "b", "c"]
    assert_same_table(data.to_frame(), ragged.pivot(index="day", columns="store", values="sales"))


@pytest.mark.parametrize("dtype", ["category", "string", object])
def test_ids_of_several_columns(convert, dtype):
    both = pd.concat([LONG.assign(floor=2), LONG.assign(floor=1, sales=-LONG["sales"])])
    both = both.astype({"store": dtype})
    data = TimeSeries(convert(both), time="day", id=["store", "floor"])
    expected = both.pivot(index="day", columns=["store", "floor"], values="sales")
    assert_same_table(data.to_frame(), expected.sort_index(axis=1))


@pytest.mark.parametrize("aggregate", ["sum", "mean"])
@pytest.mark.parametrize("absent", ["gap", "zero"])
def test_transaction_lines(convert, aggregate, absent):
    lines = LONG[~LONG["day"].isin(DAYS[[30, 31, 77]])].sample(900, replace=True, random_state=1)
    expected = lines.pivot_table("sales", "day", "store", aggregate)
    if absent == "zero":
        expected = expected.asfreq("D").fillna(0)
    data = TimeSeries(convert(lines), **ROLES, aggregate=aggregate, absent=absent)
    assert_same_table(data.to_frame(), expected)


def test_a_missing_value_is_not_an_absent_row():
    lines = pd.concat([LONG, LONG[:1].assign(sales=np.nan)])
    table = TimeSeries(lines, **ROLES, aggregate="sum", absent="zero").to_frame()
    assert np.argwhere(table.isna().to_numpy()).tolist() == [[0, 0]]


def test_the_default_columns_need_no_names(convert):
    table = convert(LONG.set_axis(["ds", "unique_id", "y"], axis=1))
    assert_allclose(TimeSeries(table).to_frame(), WIDE)


def test_a_long_table_without_times_is_taken_in_its_order(convert):
    table = convert(LONG.sort_values("day").drop(columns="day"))
    assert_allclose(TimeSeries(table, id="store", value="sales").to_frame(), WIDE)


def test_a_wide_table_is_sorted_by_its_declared_time(convert):
    table = WIDE.reset_index().sample(frac=1, random_state=0).assign(note="x")
    data = TimeSeries(convert(table), time="day", value=["c", "a"])
    assert_same_table(data.to_frame(), WIDE[["c", "a"]])


def test_the_hour_that_autumn_repeats_is_no_repeated_key():
    hours = pd.date_range("2023-10-26", periods=140, freq="h", tz="Europe/Paris")
    table = WIDE.set_axis(hours.tz_localize(None).rename("hour"))
    assert_allclose(TimeSeries(table, time="hour").to_frame(), WIDE)


@pytest.mark.parametrize(
    ("step", "columns", "time_format"),
    [
        ("W-MON", {"week": "%G%V"}, "%G%V"),
        ("W-SUN", {"week": "%Y-%U"}, "%Y-%U"),
        ("D", {"date": "%d%m%y"}, "%d%m%y"),
        ("15min", {"Year": "%Y", "DOY": "%j", "MST": "%H%M"}, "%Y %j %H%M"),
        ("h", {"Date": "%m/%d/%Y", "Time": "%H.%M.%S"}, "%m/%d/%Y %H.%M.%S"),
        ("MS", {"YEAR_ID": "%Y", "MONTH_ID": "%m"}, None),
        ("h", {"orderDate": "%Y-%m-%d", "orderHour": "%H"}, None),
    ],
)
def test_times_in_a_format_or_in_several_columns(convert, step, columns, time_format):
    times = pd.date_range("2018-12-31", periods=140, freq=step)
    table = WIDE.reset_index(drop=True)
    for name, part in columns.items():
        texts = pd.Series(times.strftime(part))
        table[name] = texts.astype(int) if texts.str.isdigit().all() else texts  # as from a file
    data = TimeSeries(convert(table), time=list(columns), time_format=time_format)
    assert_array_equal(data.to_frame().index, times)


def test_a_clock_without_dates_goes_on_past_midnight():
    table = WIDE.assign(clock=pd.date_range("2020", periods=140, freq="h").strftime("%Hh%M"))
    index = TimeSeries(table, time="clock", time_format="%Hh%M").to_frame().index
    assert_array_equal(index, pd.to_timedelta(np.arange(140), "h"))


def test_without_a_time_the_rows_stand_as_they_are():
    jumbled = WIDE.set_axis(DAYS[np.random.default_rng(0).permutation(140)])
    with pytest.warns(DataWarning, match="time=False"):
        foreca.foreca(jumbled)
    fit = foreca.foreca(TimeSeries(jumbled, time=False))
    assert_allclose(fit.omega, foreca.foreca(WIDE).omega)
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert each.forecast(2).mean.index.name == "steps ahead"


@pytest.mark.parametrize("names", [["instance", "time"], ["instances", "timepoints"], [None, None]])
def test_stacked_panels_are_trials(names):
    stacked = WIDE.set_axis(pd.MultiIndex.from_product([[7, 3, 5, 1], range(35)], names=names))
    data = TimeSeries(stacked, trials=names[0] or 0)
    fit = foreca.foreca(data)
    assert_allclose(fit.omega, foreca.foreca(WIDE.to_numpy().reshape(4, 35, 3)).omega)
    assert_frame_equal(data.to_frame(), stacked)
    assert_frame_equal(fit.series, stacked)
    assert fit.scores.index.equals(stacked.index)
    assert_frame_equal(
        foreca.foreca(data, 3).inverse_transform(foreca.foreca(data, 3).scores), stacked
    )


def test_a_long_table_of_trials(convert):
    runs = pd.concat([LONG.assign(run="x"), LONG[LONG["day"] < DAYS[60]].assign(run="y")])
    fit = foreca.foreca(TimeSeries(convert(runs), **ROLES, trials="run"), 3)
    assert_allclose(fit.omega, foreca.foreca([WIDE, WIDE[:60]], 3).omega)
    rebuilt = to_pandas(fit.inverse_transform(fit.scores))
    both = rebuilt.merge(runs, on=["run", "store", "day"], validate="1:1")
    assert len(both) == len(runs)
    assert_allclose(both["sales_x"], both["sales_y"])


@pytest.mark.parametrize(
    ("table", "roles", "message"),
    [
        (LONG, ROLES | {"id": "shop"}, "no id column 'shop'; the columns are day, store, sales"),
        (SHUFFLED, {"id": "store"}, "name the time and the value column"),
        (LONG, ROLES | {"value": "day"}, "'day' is given twice"),
        (pd.concat([LONG, LONG[7:8]]), ROLES, r"row 420 repeats the keys of row 7 \(store a, day"),
        (LONG, {"time": "day", "value": "sales"}, "row 140 repeats.*aggregate.*in id.*time=False"),
        (LONG.assign(store=LONG["store"].mask(LONG.index == 9)), ROLES, "first in row 9"),
        (LONG.assign(day=LONG["day"].mask(LONG.index == 9)), ROLES, "first in row 9"),
        (
            LONG.assign(day=LONG["day"].dt.strftime("%d.%m.%Y")),
            ROLES | {"time_format": "%m.%d.%Y"},
            "'13.01.2023' in row 11 does not match time_format='%m.%d.%Y'",
        ),
        (WIDE.assign(y=2020, doy=range(1, 141)), {"time": ["y", "doy"]}, "time_format"),
        (WIDE, {"aggregate": "sum"}, "aggregate needs the time column"),
        (WIDE, {"axes": ("series", "time")}, "axes does not apply to a table"),
        (LONG[:0], ROLES, "no rows"),
    ],
)
def test_a_wrong_declaration_is_refused_with_its_place(convert, table, roles, message):
    with pytest.raises(ValueError, match=message):
        TimeSeries(convert(table), **roles)


def test_a_gap_in_a_long_table_names_absent():
    with pytest.raises(ValueError, match="absent='zero'"):
        foreca.foreca(TimeSeries(SHUFFLED[1:], **ROLES))


@pytest.mark.parametrize("is_long", [True, False])
def test_remove_fills_a_copy_of_the_users_table(convert, is_long):
    table = SHUFFLED if is_long else WIDE.reset_index()[["b", "day", "a", "c"]][::-1]
    given = convert(table.reset_index(drop=True))
    before = to_pandas(given).copy()
    cleaned = foreca.foreca(TimeSeries(given, **(ROLES if is_long else {"time": "day"}))).remove(0)

    assert type(cleaned) is type(given)
    assert_frame_equal(to_pandas(given), before)
    expected = foreca.foreca(WIDE).remove(0)
    if is_long:
        values = expected.stack().loc[list(zip(table["day"], table["store"], strict=True))]
        expected = before.assign(sales=values.to_numpy())
    else:
        expected = expected[::-1].reset_index()[before.columns]
    assert_frame_equal(to_pandas(cleaned), expected, atol=1e-5)


@pytest.mark.parametrize("prepare", [None, "diff"])
def test_scores_and_forecasts_carry_their_times(convert, prepare):
    given = convert(SHUFFLED)
    fit = foreca.foreca(TimeSeries(given, **ROLES), prepare=prepare)
    plain = foreca.foreca(WIDE, prepare=prepare)
    scores = to_pandas(fit.scores)
    assert_same_table(scores.set_index("day") if "day" in scores else scores, plain.scores)

    ahead = fit.forecast(3)
    for name in ("mean", "lower", "upper", "recent"):
        table = getattr(ahead, name)
        assert type(table) is type(given)
        wide = to_pandas(table).pivot(index="day", columns="store", values="sales")
        assert_same_table(wide, getattr(plain.forecast(3), name))
    assert str(ahead) == str(plain.forecast(3)) == str(pickle.loads(pickle.dumps(ahead)))


@pytest.mark.parametrize(
    "dtype", [pl.Date, pl.Datetime("ms"), pl.Datetime("ns", "Europe/Paris"), pl.Int32]
)
def test_the_forecast_of_a_polars_table_continues_its_time_column(dtype):
    numbers = pl.Series("when", np.arange(19400, 19542))
    times = numbers.cast(dtype) if dtype == pl.Int32 else numbers.cast(pl.Date).cast(dtype)
    if dtype == pl.Datetime("ns", "Europe/Paris"):
        times = numbers.cast(pl.Date).cast(pl.Datetime("ns")).dt.replace_time_zone("Europe/Paris")
    table = pl.from_pandas(WIDE).insert_column(0, times[:140])
    ahead = foreca.foreca(TimeSeries(table, time="when")).forecast(2).mean
    assert ahead.schema == table.schema
    assert ahead["when"].equals(times[140:])


def test_irregular_times_give_steps_ahead(convert):
    times = DAYS[0] + pd.to_timedelta(np.random.default_rng(0).exponential(99, 140).cumsum(), "s")
    table = convert(WIDE.set_axis(times.rename("at")).reset_index())
    with pytest.warns(DataWarning, match="unevenly"):
        ahead = foreca.foreca(TimeSeries(table, time="at")).forecast(2)
    assert to_pandas(ahead.mean)["steps ahead"].tolist() == [1, 2]


@pytest.mark.parametrize("rows", [True, False])
def test_a_saved_fit_reads_the_next_file_in_the_same_way(convert, rows, tmp_path):
    lines = LONG.assign(day=LONG["day"].dt.strftime("%d/%m/%y"))
    roles = ROLES | {"time_format": "%d/%m/%y", "aggregate": "sum", "absent": "zero"}
    fit = foreca.foreca(TimeSeries(convert(lines), **roles))
    fit.save(tmp_path / "fit", rows=rows)

    # One store has no row at all, and the other lines come twice.
    next_file = pd.concat([lines[lines["store"] != "b"]] * 2).sample(frac=1, random_state=0)
    expected = (2 * WIDE.assign(b=0.0) - np.asarray(fit.center)) @ np.asarray(fit.loadings)
    scores = to_pandas(foreca.load(tmp_path / "fit").transform(convert(next_file)))
    assert_allclose(scores[["ForeC1", "ForeC2"]], expected)


def test_new_data_may_be_wide_or_of_one_time_or_plain():
    fit = foreca.foreca(TimeSeries(LONG, **ROLES))
    assert_allclose(fit.transform(WIDE[["c", "a", "b"]]), fit.scores)
    assert_allclose(fit.transform(LONG[LONG["day"] == DAYS[5]]), fit.scores[5:6])
    assert_allclose(fit.transform(WIDE.to_numpy()), fit.scores)
    assert_allclose(fit.transform(WIDE.iloc[5]), fit.scores.iloc[5])
    with pytest.raises(ValueError, match="They lack 'b'"):
        fit.transform(LONG[LONG["store"] != "b"])


@pytest.mark.filterwarnings("ignore:nan_policy='omit' left out", "ignore:.*add nothing")
@pytest.mark.parametrize("nan_policy", ["omit", "fill"])
def test_gaps_stay_gaps(convert, nan_policy):
    ragged = SHUFFLED[6:]
    options = {"nan_policy": nan_policy, "nperseg": 14}
    fit = foreca.foreca(TimeSeries(convert(ragged), **ROLES), **options)
    wide = ragged.pivot(index="day", columns="store", values="sales")
    assert_allclose(fit.omega, foreca.foreca(wide, **options).omega)
    assert len(fit.remove(0)) == len(ragged)


def test_a_sorted_wide_table_is_not_copied():
    data = TimeSeries(WIDE, time="day")
    assert np.shares_memory(data._panel.rows.trials[0], WIDE.to_numpy())


def test_the_printout_says_what_was_understood(convert):
    ragged = LONG[(LONG["day"] != DAYS[9]) & (LONG.index != 0)]
    lines = str(TimeSeries(convert(ragged), **ROLES)).splitlines()
    assert lines[0].startswith("TimeSeries of 3 series and 139 rows (long ")
    assert lines[1:] == [
        "Series: a, b, c",
        "Span:   2023-01-02 to 2023-05-21",
        "Step:   1 day",
        "Trials: none",
        "Gaps:   1 missing value (0.2%); 1 time without a row",
    ]


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("as_index", [True, False])
def test_arrow_dates_are_read_like_any_others(zone, as_index):
    plain = WIDE.tz_localize(zone)
    arrow_type = pa.date32() if zone is None else pa.timestamp("us", zone)
    table = plain.reset_index().astype({"day": pd.ArrowDtype(arrow_type)})
    fit = foreca.foreca(table.set_index("day") if as_index else table)
    assert str(fit) == str(foreca.foreca(plain))
    assert str(fit.forecast(2).mean.index[-1]).startswith("2023-05-23")


def test_an_index_that_only_falls_is_noticed():
    with pytest.warns(DataWarning, match="only falls"):
        foreca.foreca(WIDE.set_axis(pd.Index(10**12 - 60_000 * np.arange(140), name="t_ms")))
    foreca.foreca(WIDE.reset_index(drop=True)[::-1])  # the user has reversed it


def test_differences_of_new_rows_out_of_order_are_noticed():
    fit = foreca.foreca(WIDE, prepare="logdiff")
    for method in (fit.transform, lambda rows: fit.remove(0, rows)):
        with pytest.warns(DataWarning, match="unsorted"):
            method(WIDE[::-1])


def test_polars_needs_no_pandas(tmp_path):
    pl.from_pandas(SHUFFLED).write_parquet(tmp_path / "long")
    script = (
        "import sys; sys.modules['pandas'] = None; import foreca, polars;"
        f"data = foreca.TimeSeries(polars.read_parquet(sys.argv[1]), **{ROLES});"
        "fit = foreca.foreca(data); ahead = fit.forecast(2); str(data), str(ahead), fit.remove(0);"
        "print(ahead.mean['day'].max())"
    )
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "long"], text=True)
    assert output.startswith("2023-05-23")
