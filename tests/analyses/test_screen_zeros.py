"""What `screen` makes of zeros: series that end, timetables, and weeks that are offset."""

import numpy as np
import pandas as pd
import pytest

import foreca


@pytest.mark.parametrize(("n_rows", "rate"), [(36, 0.15), (60, 0.08), (100, 0.3)])
def test_at_most_one_steady_series_in_a_hundred_is_called_ended_or_new(n_rows, rate):
    sales = np.random.default_rng(0).poisson(rate, (n_rows, 6000))
    kinds = foreca.screen(sales[:, sales.any(axis=0)]).kind
    assert np.mean(kinds == "ended") <= 0.0125  # the standard error is 0.0013
    assert np.mean(kinds == "new") <= 0.0125


def test_zeros_on_a_timetable_are_a_cycle():
    hours = pd.date_range("2023", periods=24 * 63, freq="h")
    by_day = (hours.hour >= 8) & (hours.hour < 18)
    rates = {
        "gate": 20 * by_day,
        "office": 20 * by_day * (hours.day_of_week < 5),
        "delivery": 20 * (hours.hour == 6),
        "rare by day": 0.3 * by_day,
    }
    counts = pd.DataFrame(rates, hours).apply(np.random.default_rng(0).poisson)
    assert list(foreca.screen(counts).kind) == ["cycle", "cycle", "cycle", "intermittent"]


@pytest.mark.parametrize(
    ("freq", "offset"), [("7D", "3D"), ("7D", "6D"), ("MS", "14D"), ("h", "20min")]
)
def test_series_with_one_step_and_other_times_get_no_zeros_from_each_other(freq, offset):
    rng = np.random.default_rng(0)
    times = pd.date_range("2022-01-01", periods=100, freq=freq)
    items = [
        pd.DataFrame({"unique_id": name, "ds": own, "y": 50 + rng.standard_normal(100)})
        for name, own in (("first", times), ("later", times + pd.Timedelta(offset)))
    ]
    items[1] = items[1].drop([40, 41])
    table = foreca.screen(pd.concat(items), absent="zero").to_frame()
    assert table["n_obs"].tolist() == [100, 100]
    assert "intermittent" not in table["kind"].tolist()
