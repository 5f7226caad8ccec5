"""What `screen` tells a planner."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import foreca

from ..optional import pl
from ..recipes import levels
from ..recipes.workloads import local

T = np.arange(96)
RECIPES = {
    "ended": lambda rng: rng.poisson(6, 96) * (T < 70),
    "new": lambda rng: rng.poisson(6, 96) * (T > 50),
    "intermittent": lambda rng: rng.poisson(0.5, 96),
    "trend": lambda rng: 50 + T + rng.standard_normal(96),
    "cycle": lambda rng: 50 + 3 * np.sin(T * np.pi / 6) + rng.standard_normal(96),
    "persistent": lambda rng: 50 + lfilter([1], [1, -0.6], rng.standard_normal(96)),
    "noise": lambda rng: 100 + rng.standard_normal(96),
}


@pytest.mark.parametrize("kind", RECIPES)
def test_each_kind_is_known(kind, rng):
    assert np.mean(foreca.screen([RECIPES[kind](rng) for _ in range(200)]).kind == kind) > 0.85


def test_an_off_season_is_no_end_and_one_sale_is_no_run(rng):
    summers = rng.poisson(20, 96) * (T % 12 < 5)
    table = foreca.screen({"summers": summers, "once": T == 3, "short": T[:5], "flat": 0 * T})
    assert table.kind.tolist() == ["cycle", "intermittent", "", ""]


def test_ended_and_new_come_after_the_ranking_and_the_kinds_are_counted():
    rng = np.random.default_rng(1)
    table = foreca.screen({kind: make(rng) for kind, make in RECIPES.items()} | {"short": T[:5]})
    assert set(table.to_frame().index[5:7]) == {"ended", "new"}
    assert table.to_frame().index[[0, -1]].tolist() == ["trend", "short"]
    assert "Kinds: 1 ended, 1 new, 1 intermittent, 1 trend, 1 cycle, 1 persistent, 1 noise" in str(
        table
    )


def test_the_relative_error_is_the_shock_over_the_level(rng):
    shocks = rng.standard_normal(4000)
    persistent = 20 + lfilter([2], [1, -0.9], shocks) / 4
    holed = np.where(np.arange(4000) % 100 == 7, np.nan, persistent)
    series = [100 + shocks, 1e-200 * persistent, holed, shocks]
    assert_allclose(foreca.screen(series).relative_error, [0.01, 0.025, 0.025, np.nan], rtol=0.03)
    assert np.isnan(foreca.screen([np.arange(4000) + shocks / 9], prepare="diff").relative_error)


def test_it_ranks_next_years_error_better_than_the_coefficient_of_variation(data_folder):
    panels = levels.panels(data_folder / "levels")
    ours, theirs, _ = np.transpose([levels.error_ranking(x, ets["season"]) for _, x, ets in panels])
    assert ours.mean() > theirs.mean() + 0.1
    assert np.sum(ours > theirs) >= 5


@pytest.fixture
def sales():
    """Wide, and long without its zeros. Nothing at all is sold in the tenth month."""
    counts = (
        np.random.default_rng(0).poisson([0.3, 0.3, 0.4, 9], (60, 4))
        * (np.arange(60) != 9)[:, None]
    )
    columns = pd.MultiIndex.from_product([["north", "south"], [7, 8]], names=["store", "item"])
    wide = pd.DataFrame(counts, pd.date_range("2020", periods=60, freq="MS", name="month"), columns)
    long = wide.melt(value_name="sold", ignore_index=False).reset_index()
    return wide, long[long["sold"] > 0].sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    "form", [lambda x: x, pl.from_pandas, lambda x: x.set_index(["store", "item"])]
)
def test_several_ids_and_absent_rows_as_zeros(sales, form):
    wide, long = sales
    roles = {"id": ["store", "item"], "time": "month", "value": "sold"}
    table, wanted = foreca.screen(form(long), absent="zero", **roles), foreca.screen(wide)
    assert table.names == list(dict.fromkeys(zip(long["store"], long["item"], strict=True)))
    assert table.to_frame().equals(wanted.to_frame())
    assert "absent" not in str(table)
    assert "Pass absent='zero' if a missing row means no sale" in str(
        foreca.screen(form(long), **roles)
    )


def test_zeros_in_a_wide_table_and_from_the_shell(sales, run):
    wide, long = sales
    wanted = foreca.screen(wide)
    assert_array_equal(
        foreca.screen(wide.drop(wide.index[9]), absent="zero").p_value, wanted.p_value
    )
    text, flags = long.to_csv(index=False), ["--screen", "--id", "store,item", "--time", "month"]
    assert "--absent zero" in run(text, *flags)[1]
    found = json.loads(run(text, *flags, "--absent", "zero", "--json")[1])
    assert found["kind"] == wanted.to_frame()["kind"].tolist()
    assert_allclose(found["relative_error"], wanted.to_frame()["relative_error"])
    for data, message in ((wide.to_numpy(), "time column"), ({"a": T}, "one table")):
        with pytest.raises(ValueError, match=message):
            foreca.screen(data, absent="zero")
    with pytest.raises(ValueError, match="repeats in id 'north'|repeats in id 'south'"):
        foreca.screen(long, id="store", time="month", value="sold", absent="zero")
    with pytest.raises(ValueError, match="no id column 'shelf'"):
        foreca.screen(long, id=["store", "shelf"], time="month", value="sold")


def test_the_car_parts(data_folder):
    parts = local("carparts", data_folder).dropna(axis=1)
    parts.index = pd.date_range("1998", periods=len(parts), freq="MS", name="ds")
    long = parts.melt(var_name="unique_id", value_name="y", ignore_index=False)
    table = foreca.screen(long[long["y"] > 0], absent="zero").to_frame()
    assert table["forecastability"].notna().sum() == len(table) > 2500
    assert parts[table.index[0]][-12:].any()
    assert table["kind"][table["forecastability"].idxmax()] in ("ended", "new")


def test_a_chance_period_does_not_make_rare_sales_regular(data_folder):
    parts = pd.read_csv(data_folder / "carparts.csv", index_col=0)
    is_sparse = len(parts) > 1.32 * (parts > 0).sum().to_numpy()
    assert "noise" not in np.asarray(foreca.screen(parts).kind)[is_sparse]
