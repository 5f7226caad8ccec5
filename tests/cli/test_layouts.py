"""Layouts that mislead: each is read rightly, or gets a message that names it."""

import json
import re
import shlex
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import foreca

from .test_files import DAYS, HOURS, MONTHS, TABLE, X, assert_fits, keyed

NOISE = np.random.default_rng(0).standard_normal((900, 4)).round(3)


def advised(err, start):
    return shlex.split(start + err.partition(start)[2].partition(". ")[0])


@pytest.mark.parametrize(
    ("times", "layout"),
    [(DAYS[:150], "%B %d, %Y"), (DAYS[:151], "%b %d, %Y"), (HOURS, "%m/%d/%Y %I:%M %p")],
)
def test_a_newest_first_file_is_forecast_from_its_newest_row(run, times, layout):
    table = TABLE[: len(times)].set_axis(times)
    found = json.loads(run(table[::-1].to_csv(date_format=layout), "--forecast", "1", "--json")[1])
    assert_allclose(found["forecast"]["mean"], foreca.foreca(table).forecast(1).mean)
    assert pd.Timestamp(found["forecast"]["index"][0]) == times[-1] + times.freq


def test_an_impossible_date_is_named_and_placed_if_the_order_tells(run):
    text = TABLE[::-1].to_csv().replace("2021-05-01", "2021-04-31")
    assert_fits(run(text, "--json"), note="'2021-04-31' cannot be read")
    shuffled = TABLE.sample(frac=1, random_state=0).to_csv().replace("2021-05-01", "2021-04-31")
    assert re.search(r"error.*line \d+: '2021-04-31' cannot be read", run(shuffled)[2])


@pytest.mark.parametrize(("zone", "offset"), [("Asia/Tokyo", "09"), ("Europe/London", "01")])
def test_dates_keep_their_offset(run, zone, offset):
    text = TABLE.set_axis(pd.bdate_range(end="2023-08-31", periods=240, tz=zone)).to_csv()
    _, out, err = run(text, "--forecast", "1")
    assert f"2023-09-01 00:00:00+{offset}:00" in out
    assert "no row" not in err


@pytest.mark.parametrize("way", [1, -1])
def test_the_hour_that_autumn_repeats_stays_in_its_place(run, way):
    clock = pd.date_range("2023-10-28", periods=240, freq="15min", tz="CET").tz_localize(None)
    assert_fits(run(TABLE.set_axis(clock)[::way].to_csv(), "--json"), note="daylight saving")


def test_clocks_and_dates_without_a_telling_name(run):
    seconds = (1.7e9 + np.arange(240) / 256).round(3)
    assert_fits(run(keyed(lsl=seconds).to_csv(index=False), "--json"), note="since 1970")
    text = keyed(y=DAYS.year, m=DAYS.month, d=DAYS.day)[::-1].to_string(header=False, index=False)
    assert_fits(run(text, "--json"), names=[f"Series {k}" for k in (4, 5, 6)], note="reversed")


@pytest.mark.parametrize("n_rows", [90, 900])
def test_ids_stay_as_typed_and_numbers_exact_at_any_length(run, n_rows):
    ids, days = ["00501", "1.1", "1.10"], pd.date_range("2020", periods=n_rows // 3)
    long = pd.DataFrame({"y": NOISE[:n_rows, 0]}, pd.MultiIndex.from_product([ids, days]))
    text = long.rename_axis(["unique_id", "ds"]).to_csv()
    assert sorted(json.loads(run(text, "--screen", "--json")[1])["series"]) == ids
    tiny = pd.DataFrame(NOISE[:n_rows, :3] * 1e-15, columns=list("abc"))
    assert_fits(run(tiny.to_csv(index=False, float_format="%.20f"), "--json"), NOISE[:n_rows, :3])


def sales():
    """Some ids look like numbers, and others do not."""
    keys = pd.MultiIndex.from_product([["north", "south"], ["fan", "007"], MONTHS[:40]])
    table = keys.to_frame(index=False, name=["store", "item", "month"])
    return table.assign(sold=np.random.default_rng(0).poisson(5, len(table)))


SCREEN_SALES = shlex.split("--screen --id store,item --time month --value sold")


@pytest.mark.parametrize("order", list(permutations(range(4))), ids=str)
@pytest.mark.parametrize("lacks_first", [False, True])
def test_a_long_table_is_read_whole_in_any_order_of_columns(run, order, lacks_first):
    table = sales().astype({"sold": "Int64"})
    table.loc[: lacks_first - 1, "sold"] = pd.NA
    wanted = foreca.screen(table, id=["store", "item"], time="month", value="sold")
    _, text, notes = run(table.iloc[:, list(order)].to_csv(index=False), *SCREEN_SALES, "--json")
    assert not notes
    assert_allclose(sorted(json.loads(text)["forecastability"]), sorted(wanted.forecastability))


def test_a_word_in_a_long_table_s_first_row_is_named(run):
    table = sales().astype({"sold": object})
    table.loc[0, "sold"] = "about 1"
    assert re.search("error.*line 2.*'about 1'", run(table.to_csv(index=False), *SCREEN_SALES)[2])


def test_fixed_width_and_names_above_the_time(run):
    wanted = np.c_[(X[:, 0] + 50).round(1), (X[:, 1] / 99).round(3)]
    rows = (f" {day:%d%b%Y} {a:6.1f}{b:6.3f}" for day, (a, b) in zip(DAYS, wanted, strict=True))
    assert_fits(run("\n".join([" Day a b", *rows]).upper(), "--json"), wanted, "AB")
    assert_fits(run("Area,a,b,c\nTIME,,,\n" + TABLE.to_csv(header=False), "--json"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# x\n@relation x\n@attribute n string\n@frequency monthly\n@data\nT1:1,2,3", "tsf"),
        (
            pd.DataFrame(
                NOISE.reshape(300, 12), range(1700, 2000), MONTHS[:12].strftime("%b")
            ).to_csv(),
            "one series, with a row for each year",
        ),
    ],
    ids=["tsf", "year by month"],
)
def test_a_rare_layout_is_named(run, text, message):
    assert message in run(text, "--screen")[2]


@pytest.mark.parametrize(
    "times", [range(1780, 2020), pd.period_range("1960", periods=240, freq="Q").strftime("%Y:Q%q")]
)
def test_series_in_rows_are_named_by_their_descriptions(run, times):
    keys = {"Code": [0, 0, 10], "Area": ["All", "All", "North"], "Item": ["pay", "jobs", "pay"]}
    table = pd.concat([pd.DataFrame(keys), pd.DataFrame(X.T, columns=times)], axis=1)
    text = "Source,Simulated\n\n" + table.assign(**{"": ""}).to_csv(index=False)
    assert run(text)[2].endswith("Pass --transpose\n")
    assert_fits(run(text, "--json", "--transpose"), names=["All pay", "All jobs", "North pay"])


def two_keys_and_a_flag():
    index = pd.MultiIndex.from_product([["AA", "BB"], ["farm", "trade"], range(1960, 2020)])
    table = pd.DataFrame({"Value": X[:, 0], "Flag": np.where(X[:, 1] > 3, "E", "")}, index)
    return table.rename_axis(["AREA", "SECTOR", "TIME"]).to_csv()


def historian():
    stamps = HOURS[:80].repeat(3) + pd.to_timedelta(np.tile([0, 1, 2], 80), "s")
    return pd.DataFrame({"Point": ["FI", "TI", "PI"] * 80, "Value": X[:, 0]}, stamps).to_csv()


def two_date_formats():
    weeks = pd.date_range("2021-01-01", periods=120, freq="7D")
    dates = [f"{d.day}/{d.month}/{d:%y}" if d.day < 13 else f"{d:%d-%m-%Y}" for d in weeks]
    return keyed(shop=np.repeat(["A", "B"], 120), date=dates * 2).to_csv(index=False)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (two_keys_and_a_flag(), ["AA farm", "AA trade", "BB farm", "BB trade"]),
        (historian().replace(",Point", "Stamp,Point"), ["FI", "PI", "TI"]),
        (two_date_formats(), ["A", "B"]),
    ],
    ids=range(3),
)
def test_a_long_table_is_named_with_the_flags_that_screen_it(run, text, names):
    found = json.loads(run(text, "--json", *advised(run(text)[2], "--screen"))[1])
    assert sorted(found["series"]) == names
    assert found["reason"] == [""] * len(names)


def test_every_word_is_named_at_once(run):
    table = TABLE.astype(object)
    table.iloc[9, 2], table.iloc[0, 1], table.iloc[99, 0] = "Bad Input", "Comm Fail", "I/O Timeout"
    flags = advised(run(table.to_csv())[2], "'--na-values")
    assert (
        json.loads(run(table.to_csv(), "--json", "--nan-policy", "omit", *flags)[1])["n_obs"] == 237
    )


def test_names_are_not_taken_for_keywords(run):
    assert "constant columns: 'rank=3'" in run(TABLE.assign(**{"rank=3": 1.5}).to_csv())[2]


@pytest.mark.parametrize("header", ["month,region,shop,sales\n", ""])
@pytest.mark.parametrize("comma", [",", ", "])
def test_the_spaces_in_a_date_are_not_taken_for_the_separator(run, header, comma):
    months = pd.date_range("2003", periods=60, freq="MS")
    lines = [
        comma.join([f"1 {month:%b %Y}", region, "x", str(value)])
        for region, values in zip("ab", NOISE[:60].T, strict=False)
        for month, value in zip(months, values, strict=True)
    ]
    flags = shlex.split("--time 1 --id 2 --value 4 --json")
    found = json.loads(run(header + "\n".join(lines), *flags)[1])
    assert found["series"] == ["a", "b"]
    assert_allclose(found["omega"], foreca.foreca(NOISE[:60, :2]).omega)


def test_a_flag_finds_its_column_in_another_case(run):
    assert_fits(run(TABLE.rename_axis("DAY").to_csv(), "--time", "day", "--json"))
