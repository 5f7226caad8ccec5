"""``foreca analyze`` and ``foreca apply``: a plant's oscillation, from one week to the next."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import foreca
from foreca._cli import main

TAGS = ["FIC1", "TIC2", "PIC3", "LIC4"]


def week(seed, n_rows=800):
    rng = np.random.default_rng(seed)
    x = 50 + lfilter([1], [1, -0.3], rng.standard_normal((n_rows, 4)), axis=0)
    x[:, 1:3] += np.outer(np.sin(2 * np.pi * np.arange(n_rows) / 20), [6, 3])
    index = pd.date_range(f"2026-03-{1 + 7 * seed}", periods=n_rows, freq="min", name="time")
    return pd.DataFrame(x, index, TAGS).round(4)


def read(path):
    return pd.read_csv(path, index_col=0, parse_dates=True)


def cycle_height(series):
    return 2 * abs(np.mean((series - series.mean()) * np.exp(2j * np.pi * np.arange(800) / 20)))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    week(0).to_csv("old.csv")
    week(1).to_csv("new.csv")

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        return capsys.readouterr()

    return run


def test_the_answer_is_the_librarys_and_the_last_line_repeats_the_fit(run):
    week(0).iloc[:60].to_csv("short file.csv")
    printout = run("analyze 'short file.csv' --exclude LIC4 --rank 2 --save a.foreca").out
    expected = foreca.analyze(week(0).iloc[:60, :3], rank=2)
    assert printout.splitlines()[:3] == repr(expected).splitlines()[:3]
    assert "--series-weights auto" in printout
    run(printout.splitlines()[-1].removeprefix("foreca ") + " --save b.foreca")
    for path in ("a.foreca", "b.foreca"):
        np.testing.assert_allclose(foreca.load(path).loadings, expected.fit.loadings)


def test_the_page_the_picture_the_scores_and_json(run, tmp_path):
    out = run("analyze old.csv --report a.html --plot a.png --scores a.csv --json").out
    result = json.loads(out)
    assert result["cycles"]["durations"] == ["20 minutes"]
    assert result["n_forecastable"] == result["options"]["n_comp"] == read("a.csv").shape[1]
    page = (tmp_path / "a.html").read_text()
    assert page.index("every 20 minutes") < page.index("<img") < page.index("--transform none")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_prices_with_gaps_and_a_counter_need_no_flag(run):
    returns = 0.03 * np.random.default_rng(0).standard_normal((800, 4))
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), week(0).index, TAGS)
    prices.iloc[100, 2] = np.nan
    prices["bond"] = (100 * 1.00037 ** np.arange(800)).round(2)
    prices.to_csv("prices.csv")
    out, err = run("analyze prices.csv --time time --save a.foreca")
    assert out.startswith("Nothing here is forecastable: the log changes")
    assert err == "foreca: note: nothing is forecastable, so a.foreca was not written\n"


def test_apply_matches_columns_by_name_and_reads_as_the_fit_did(run, tmp_path):
    old, new = week(0).astype(object), week(1)[TAGS[::-1]].assign(note="x").astype(object)
    new.iloc[7, 0] = "Bad"
    for name, table in (("old", old), ("new", new)):
        (tmp_path / f"{name}.csv").write_text("1,2,3,4,5\n" + table.to_csv())
    run("analyze old.csv --skip-rows 1 --na-values Bad --save a.foreca")
    assert "A gap leaves 1 of those" in run("apply a.foreca new.csv --scores s.csv").out
    expected = foreca.load("a.foreca").transform(week(1))
    expected.iloc[7] = np.nan
    pd.testing.assert_frame_equal(read("s.csv"), expected, check_freq=False, check_index_type=False)


@pytest.mark.parametrize("transform", ["none", "diff", "logdiff"])
def test_remove_gives_the_levels_without_the_oscillation(run, transform):
    run(f"old.csv --transform {transform} --components 1 --save a.foreca")
    run("apply a.foreca new.csv --remove 1 --output clean.csv")
    clean, new = read("clean.csv"), week(1)
    assert list(clean.index) == list(new.index)
    np.testing.assert_allclose(clean.mean(), new.mean(), rtol=0.005)
    assert cycle_height(clean["TIC2"]) < 0.1 * cycle_height(new["TIC2"])


def test_removing_a_component_that_has_shifted_draws_a_warning(run):
    run("old.csv --components 1 --save a.foreca")
    week(1).eval("TIC2 = TIC2 + 20").to_csv("shifted.csv")
    assert "has shifted" not in run("apply a.foreca new.csv --remove 1 --output o.csv").err
    notes = run("apply a.foreca shifted.csv --remove 1 --output o.csv").err
    assert "the mean of ForeC1 has shifted since the fit" in notes


def test_a_totaliser_is_called_a_drift_and_gets_no_period(run, tmp_path):
    week(0).eval("TOTAL = TIC2.cumsum()", engine="python").to_csv("total.csv")
    run("analyze total.csv --save a.foreca --report a.html")
    assert "ForeC1  a drift" in run("apply a.foreca total.csv").out
    assert "ForeC1 is a drift" in (tmp_path / "a.html").read_text("utf-8")


def test_the_forecast_follows_the_new_rows(run):
    run("analyze old.csv --save a.foreca")
    assert "2026-03-08 13:20" in run("apply a.foreca new.csv --forecast 5").out
    run("apply a.foreca new.csv --forecast 5 --output f.csv")
    expected = foreca.load("a.foreca").forecast(5, history=week(1))
    np.testing.assert_allclose(read("f.csv")[TAGS], expected.mean)
    np.testing.assert_allclose(read("f.csv")["TIC2 upper"], expected.upper["TIC2"])


def test_a_long_table_may_lack_a_series_that_sold_nothing(run):
    for name, table in (("old", week(0)), ("new", week(1).drop(columns="LIC4"))):
        table.melt(ignore_index=False).to_csv(f"{name}.csv")
    run("analyze old.csv --time time --id variable --value value --absent zero --save a.foreca")
    run("apply a.foreca new.csv --scores s.csv")
    fit = foreca.foreca(week(0), **foreca.analyze(week(0)).options)
    np.testing.assert_allclose(read("s.csv"), fit.transform(week(1).assign(LIC4=0)), atol=1e-3)


def test_a_field_gets_maps_and_can_be_applied(run, tmp_path):
    coords = {"time": week(0).index, "lat": [0, 5], "lon": [10, 20]}
    xr.DataArray(week(0).to_numpy().reshape(-1, 2, 2), coords, name="v").to_netcdf("f.nc")
    run("analyze f.nc --report a.html --save a.foreca --scores a.csv")
    assert "A map of each component" in (tmp_path / "a.html").read_text()
    run("apply a.foreca f.nc --scores b.csv")
    np.testing.assert_allclose(read("b.csv"), read("a.csv"))


def test_a_fit_of_the_library_can_be_applied(run):
    fit = foreca.foreca(week(0).to_numpy())
    fit.save("a.foreca", rows=False)
    run("apply a.foreca new.csv --scores s.csv")
    np.testing.assert_allclose(read("s.csv"), fit.transform(week(1).to_numpy()))


def test_a_saved_fit_cannot_make_the_command_write_a_file(run, tmp_path):
    fit = foreca.foreca(week(0))
    replace(fit, _model=replace(fit._model, layout_flags=(("scores", "x.csv"),))).save("a.foreca")
    run("apply a.foreca new.csv")
    assert not (tmp_path / "x.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("lacking.csv", "the fit needs 'TIC2', 'LIC4', which the file lacks"),
        ("new.csv --remove 1", "--remove needs --output"),
        ("new.csv --forecast 3 --output ahead.nc", "written as CSV, so do not name it .nc"),
        ("new.csv --remove 0 --output o.csv", "--remove takes the numbers from 1 to 2, not '0'"),
        ("new.csv --output o.csv", "--output is for --remove or --forecast"),
        ("new.csv --remove 1 --output new.csv", "must be different files"),
        ("new.csv --scores a.foreca", "must be different files"),
    ],
)
def test_apply_names_what_is_wrong(run, flags, message):
    week(1).drop(columns=["TIC2", "LIC4"]).to_csv("lacking.csv")
    run("old.csv --save a.foreca")
    assert message in run(f"apply a.foreca {flags}", status=1).err


def test_holdout_works_with_a_band(run):
    assert "Omega % in the band" in run("old.csv --holdout --band 10min,40min").out


def test_another_step_between_the_rows_is_noted(run):
    week(1).iloc[::5].to_csv("coarse.csv")
    run("old.csv --save a.foreca")
    assert "but these are 5 minutes apart" in run("apply a.foreca coarse.csv").err
    assert "apart" not in run("apply a.foreca new.csv").err
