"""The flags that say what a file's columns mean, and the notes of the guesses that they settle."""

import io
import json

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import foreca

from ..helpers import sea_field
from .test_files import DAYS, TABLE, X, keyed

OMEGA = np.asarray(foreca.foreca(X).omega)
LONG = TABLE.rename_axis("day").reset_index().melt("day", var_name="shop", value_name="sales")
ROLES = ["--time", "day", "--id", "shop", "--value", "sales"]


def fitted(run, content, *flags):
    """The command's JSON, with a forecast of one step, and its notes."""
    status, out, err = run(content, "--json", "--forecast", "1", *flags)
    assert status == 0, err
    return json.loads(out), err


@pytest.mark.parametrize(
    ("step", "columns", "time_format"),
    [
        ("W-MON", {"date": "%G%V"}, "%G%V"),
        ("15min", {"Year": "%Y", "DOY": "%j", "MST": "%H%M"}, "%Y %j %H%M"),
        ("h", {"Date": "%d/%m/%Y", "Time": "%H.%M.%S"}, "%d/%m/%Y %H.%M.%S"),
        ("MS", {"YEAR_ID": "%Y", "MONTH_ID": "%m"}, None),
    ],
)
def test_times_that_the_guess_misses(run, step, columns, time_format):
    times = pd.date_range("2018-01-01", periods=241, freq=step)
    keys = {
        name: [
            text.lstrip("0") or "0" if text.isdigit() else text
            for text in times[:240].strftime(part)
        ]
        for name, part in columns.items()
    }
    content = keyed(**keys).to_csv(index=False)
    assert "--time" in run(content)[2]

    flags = ["--time", ",".join(columns), *(["--time-format", time_format] if time_format else [])]
    found, notes = fitted(run, content, *flags)
    assert_allclose(found["omega"], OMEGA)
    assert pd.Timestamp(found["forecast"]["index"][0]) == times[-1]
    assert notes == ""


@pytest.mark.parametrize(
    "stamps", [DAYS[np.random.default_rng(0).permutation(240)], 1.7e9 + np.arange(240) // 10]
)
def test_no_time_keeps_the_order_of_the_file(run, stamps):
    content = keyed(Timestamp=stamps).to_csv(index=False)
    assert "--no-time" in run(content)[2]
    found, notes = fitted(run, content, "--no-time")
    assert_allclose(found["omega"], OMEGA)
    assert "--no-time" not in notes


def test_a_key_that_only_falls(run):
    expected = foreca.foreca(X).forecast(1).mean
    unix = keyed(t_ms=1_650_000_000_000 + 60_000 * np.arange(240))[::-1].to_csv(index=False)
    found, _ = fitted(run, unix)
    assert_allclose(found["forecast"]["mean"], expected, atol=1e-4)
    assert found["forecast"]["index"] == ["1650014400000"]

    counter = keyed(scan=5 * np.arange(240))[::-1].to_csv(index=False)
    assert "only falls" in run(counter)[2]
    found, notes = fitted(run, counter, "--time", "scan")
    assert_allclose(found["forecast"]["mean"], expected, atol=1e-4)
    assert (found["forecast"]["index"], notes) == (["1200"], "")


def test_the_flag_beats_the_guess(run):
    table = keyed(exported=DAYS[::-1]).assign(day=DAYS)
    found, _ = fitted(run, table.to_csv(index=False), "--time", "day", "--scores", "scores.csv")
    assert pd.Timestamp(found["forecast"]["index"][0]) == DAYS[-1] + DAYS.freq
    assert pd.read_csv("scores.csv")["day"].tolist() == DAYS.astype(str).tolist()


def test_a_long_file_and_its_saved_fit(run):
    lines = pd.concat([LONG.assign(sales=LONG["sales"] / 2)] * 2).sample(frac=1, random_state=0)
    content = lines.to_csv(index=False, date_format="%d.%m.%y")
    assert "repeats the keys of line" in run(content, *ROLES)[2]

    flags = [*ROLES, "--aggregate", "sum", "--time-format", "%d.%m.%y"]
    found, notes = fitted(run, content, *flags, "--save", "fit.foreca", "--scores", "scores.csv")
    assert_allclose(found["omega"], OMEGA)
    assert notes == ""
    scores = foreca.load("fit.foreca").transform(pd.read_csv(io.StringIO(content)))
    assert_allclose(scores, pd.read_csv("scores.csv", index_col="day"), atol=1e-9)

    screened = json.loads(run(content, *flags, "--screen", "--json")[1])
    assert screened == json.loads(run(TABLE.to_csv(), "--screen", "--json")[1])


def test_absent_rows_of_a_long_file(run):
    content = LONG.drop(index=[5, 250]).to_csv(index=False)
    assert "--absent zero" in run(content, *ROLES)[2]
    zeroed = X.copy()
    zeroed[5, 0] = zeroed[10, 1] = 0
    found, _ = fitted(run, content, *ROLES, "--absent", "zero", "--exclude", "c")
    assert_allclose(found["omega"], foreca.foreca(zeroed[:, :2]).omega)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--time", "date"], "there is no column 'date'; the columns are day, shop, sales"),
        ([*ROLES, "--time-format", "%d/%m/%Y"], "in line 2 does not match --time-format"),
        (["--time", "shop"], "not 'a' in line 2. Say how the times are written"),
        (["--time", "day"], "line 242 repeats the keys of line 2"),
        (["--aggregate", "sum"], "--aggregate needs --time"),
        (["--skip-rows", "9999"], "nothing is left"),
    ],
)
def test_a_wrong_flag_is_refused_with_its_place(run, flags, message):
    status, _, err = run(LONG.to_csv(index=False), *flags)
    assert status == 1
    assert message in err


@pytest.mark.parametrize("is_workbook", [False, True])
def test_skip_rows(run, is_workbook):
    other = TABLE[:50].set_axis(["x", "y", "z"], axis=1)
    content = other.to_csv() + TABLE.to_csv()
    if is_workbook:
        file = io.BytesIO()
        with pd.ExcelWriter(file) as book:
            other.to_excel(book)
            TABLE.to_excel(book, startrow=51)
        content = file.getvalue()
    found, _ = fitted(run, content, "--skip-rows", "51")
    assert found["series"] == ["a", "b", "c"]
    assert_allclose(found["omega"], OMEGA)


# NetCDF


FIELD = sea_field().rename("sst")


def as_netcdf(data, tmp_path):
    path = tmp_path / "made.nc"
    data.to_netcdf(path)
    return path.read_bytes()


def test_a_time_dimension_of_another_name(run, tmp_path):
    dates = pd.date_range("2000", periods=301, freq="MS")
    field = (
        FIELD.drop_vars("time")
        .rename(time="counter")
        .assign_coords(centered=("counter", dates[:300]))
    )
    content = as_netcdf(field, tmp_path)
    assert "--time" in run(content)[2]
    found, _ = fitted(run, content, "--time", "counter")
    assert_allclose(found["omega"], foreca.foreca(FIELD).omega, atol=1e-4)
    assert found["forecast"]["index"] == ["2025-01-01"]


def test_a_variable_of_dates(run, tmp_path):
    months = pd.date_range("2000", periods=240, freq="MS").strftime("%Y%m").astype(int)
    variables = {name: ("time", column) for name, column in keyed(date=months).items()}
    content = as_netcdf(xr.Dataset(variables), tmp_path)
    assert "--time date" in run(content)[2]
    found, _ = fitted(run, content, "--time", "date")
    assert_allclose(found["omega"], OMEGA)
    assert found["forecast"]["index"] == ["2020-01-01"]


@pytest.mark.parametrize(
    ("numbers", "attrs", "following"),
    [
        (np.arange(300), {"units": "months since 1960-01-01"}, "1985-01-01"),
        (np.arange(300) + 0.5, {"units": "months since 1960-1-1", "calendar": "360"}, "1985-01-16"),
        (np.arange(300), {"units": "years since 1701-01-01"}, "2001-01-01"),
        (
            np.arange(300) * 30,
            {"units": "days since 2000-01-01", "calendar": "360_day"},
            "2025-01-01",
        ),
        (np.arange(300), {"units": "days since 2003-05-05", "calendar": "noleap"}, "2004-03-01"),
    ],
)
def test_the_calendars_of_models(run, tmp_path, numbers, attrs, following):
    content = as_netcdf(FIELD.assign_coords(time=("time", numbers, attrs)), tmp_path)
    found, notes = fitted(run, content)
    assert (found["forecast"]["index"], notes) == ([following], "")


@pytest.mark.parametrize(
    ("attrs", "value"),
    [
        ({}, netCDF4.default_fillvals["f8"]),
        ({"valid_range": [-500, 500]}, 999),
        ({"valid_min": -99}, -1e3),
    ],
)
def test_cells_that_the_conventions_mask_are_missing(run, tmp_path, attrs, value):
    field = FIELD[:, 2:].fillna(0) + np.random.default_rng(0).random((300, 2, 5))
    field.encoding["_FillValue"] = None
    spoiled = field.assign_attrs(attrs).copy()
    spoiled[40, 1, 1] = value
    field[40, 1, 1] = np.nan
    content = as_netcdf(spoiled, tmp_path)
    assert "time step 40" in run(content)[2]
    found, _ = fitted(run, content, "--nan-policy", "fill")
    expected = foreca.foreca(field, nan_policy="fill", spectrum_control="welch")
    assert_allclose(found["omega"], expected.omega, atol=1e-4)
