"""With absent="zero", a table whose times mostly have no row still gets its true step."""

import numpy as np
import pandas as pd
import pytest

import foreca

ROLES = {"time": "time", "id": "item", "value": "sold", "absent": "zero"}
GRIDS = {
    "month starts": pd.date_range("2000", periods=90, freq="MS"),
    "month ends": pd.date_range("2000", periods=90, freq="ME"),
    "quarters": pd.date_range("2000", periods=90, freq="QS"),
    "weeks": pd.date_range("2000", periods=200, freq="W"),
    "days": pd.date_range("2000", periods=400),
    "days in a zone": pd.date_range("2000", periods=400, tz="Europe/Berlin"),
    "hours": pd.date_range("2000", periods=400, freq="h"),
    "numbers": pd.RangeIndex(1, 400),
}


def as_long(sold):
    return pd.DataFrame({"time": sold.index, "item": "a", "sold": sold.to_numpy()}).query(
        "sold > 0"
    )


@pytest.mark.parametrize("grid", GRIDS)
def test_dropping_the_zero_rows_changes_nothing(grid):
    for seed in range(20):
        sold = pd.Series(np.random.default_rng(seed).poisson(0.25, len(GRIDS[grid])), GRIDS[grid])
        sold.iloc[[0, -1]] = 1
        found = foreca.TimeSeries(as_long(sold), **ROLES).to_frame()["a"]
        assert list(found.index) == list(sold.index), seed
        np.testing.assert_array_equal(found, sold)
        screened = foreca.screen(as_long(sold), **ROLES)
        assert np.asarray(screened.n_obs).tolist() == [len(sold)], seed


def test_a_week_that_a_holiday_has_moved_stays_a_week():
    weeks = pd.Series(pd.date_range("2000-01-07", periods=100, freq="7D"))
    weeks[[20, 60]] -= pd.Timedelta(days=2)
    data = foreca.TimeSeries(as_long(pd.Series(1, weeks.drop(40))), **ROLES)
    assert len(data.to_frame()) == 100


def test_clock_times_of_orders_are_refused_with_the_remedy():
    seconds = np.sort(np.random.default_rng(0).choice(86_400 * 100, 500, replace=False))
    sold = pd.Series(1, pd.Timestamp("2024") + pd.to_timedelta(seconds, "s"))
    with pytest.raises(ValueError, match="round the times to days or months"):
        foreca.TimeSeries(as_long(sold), **ROLES)
