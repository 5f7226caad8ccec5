"""Arrays, fields and recordings in a `TimeSeries`, and the form in which their series come back."""

import pickle
from itertools import permutations

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca import DataWarning, TimeSeries

from ..helpers import sea_field
from ..optional import pl

CHANNELS = ["Fz", "Cz", "Pz", "Oz", "C3", "C4"]
FIELD = sea_field().rename("sst")


def hum(n_rows, fs=100, seed=0):
    """Six noisy channels that share 10 Hz."""
    wave = np.sin(2 * np.pi * 10 * np.arange(n_rows) / fs)[:, None] * np.linspace(1, 2, 6)
    return wave + np.random.default_rng(seed).standard_normal((n_rows, 6))


def make_raw(fs=100, seed=0, n_rows=2000):
    info = mne.create_info([*CHANNELS, "STI"], fs, [*["eeg"] * 6, "stim"])
    values = np.c_[1e-5 * hum(n_rows, fs, seed), np.arange(n_rows) % 100 == 50]
    raw = mne.io.RawArray(values.T, info, first_samp=300, verbose="error")
    return raw.set_montage(mne.channels.make_standard_montage("biosemi64"))


def make_epochs(preload=True):
    raw = make_raw()
    events = mne.find_events(raw, verbose="error")
    return mne.Epochs(raw, events, tmin=-0.2, tmax=0.6, preload=preload, verbose="error")


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


# Arrays


@pytest.mark.parametrize("axes", list(permutations(["trial", "time", "series"])))
def test_an_array_in_any_order_of_axes(axes):
    trials = hum(800).reshape(4, 200, 6)
    order = [["trial", "time", "series"].index(role) for role in axes]
    given = trials.transpose(order)
    data = TimeSeries(given, axes=axes, fs=100, names=CHANNELS)
    fit = foreca.foreca(data, 6)
    plain = foreca.foreca(trials, 6, fs=100)

    assert np.shares_memory(data._panel.rows.trials[0], given)
    assert fit.names == CHANNELS
    assert fit.frequencies[0] == pytest.approx(10, abs=0.1)
    assert_allclose(fit.scores, plain.scores.transpose(order))
    assert_allclose(fit.remove(0), plain.remove(0).transpose(order))
    assert_allclose(fit.inverse_transform(fit.transform(given)), given)


def test_one_trial_follows_a_fit_of_several():
    trials = hum(800).reshape(4, 200, 6).swapaxes(1, 2)
    fit = foreca.foreca(TimeSeries(trials, axes=("trial", "series", "time")))
    assert_allclose(fit.transform(trials[1]), fit.scores[1])
    assert fit.forecast(5, trials[1]).mean.shape == (6, 5)


def test_a_list_comes_back_as_a_list():
    parts = [hum(300).T, hum(200, seed=1).T]
    fit = foreca.foreca(TimeSeries(parts, axes=("series", "time")))
    assert [part.shape for part in fit.remove(0)] == [(6, 300), (6, 200)]


def test_a_rate_leaves_the_default_estimator():
    fit = foreca.foreca(TimeSeries(hum(300), fs=100))
    assert (fit.spectrum_control.method, fit.spectrum_control.fs) == ("mvspec", 100)


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"axes": ("trial", "series", "time")}, "3 roles, but the array has the shape"),
        ({"axes": ("series", "series")}, "must name 'time'"),
        ({"names": ["a", "b"]}, "2 names, but the array has 6 series"),
        ({"time": "day"}, "time does not apply to an array"),
        ({"fs": 0}, "fs must lie in"),
    ],
)
def test_a_wrong_declaration_of_an_array(roles, message):
    with pytest.raises(ValueError, match=message):
        TimeSeries(hum(50), **roles)


def test_channels_first_is_named_unless_it_is_declared():
    trials = np.stack(
        [np.hstack([hum(60, seed=seed), hum(60, seed=999 - seed)]).T for seed in range(200)]
    )
    advice = r"axes=\('trial', 'series', 'time'\)"
    with pytest.warns(DataWarning, match=advice):
        foreca.foreca(trials, 1)
    with pytest.raises(ValueError, match=advice):
        foreca.foreca(trials[:, :4], 1)
    assert foreca.foreca(TimeSeries(trials, axes=("trial", "series", "time"))).n_obs == 12_000


# Fields


@pytest.mark.parametrize("dims", [("time", "lat", "lon"), ("lon", "time", "lat")])
def test_a_field_comes_back_on_its_grid(dims):
    field = FIELD.transpose(*dims)
    fit = foreca.foreca(TimeSeries(field), 3, rank=3)
    xr.testing.assert_identical(fit.series, field)
    assert fit.scores.dims == ("time", "component")
    assert fit.scores.indexes["time"].equals(field.indexes["time"])

    maps = fit.to_xarray()
    first = (maps["scores"] * maps["patterns"]).isel(component=0, drop=True)
    xr.testing.assert_allclose(fit.remove(0), field - first)
    rebuilt = (maps["scores"] * maps["patterns"]).sum("component", skipna=False) + maps["center"]
    xr.testing.assert_allclose(fit.inverse_transform(fit.scores), rebuilt.transpose(*dims))


def test_new_rows_on_a_flipped_grid_keep_their_places():
    fit = foreca.foreca(TimeSeries(FIELD), rank=3)
    flipped = FIELD.isel(lat=slice(None, None, -1)).transpose("time", "lon", "lat")
    xr.testing.assert_allclose(fit.remove(0, flipped), fit.remove(0))


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("step", ["MS", "ME", "D", "6h", "YS"])
def test_the_forecast_of_a_field_has_the_futures_dates(calendar, step):
    dates = xr.date_range("1800", periods=303, freq=step, calendar=calendar)
    field = FIELD.assign_coords(time=dates[:300])
    ahead = foreca.foreca(TimeSeries(field), rank=3).forecast(3)
    assert list(ahead.mean.indexes["time"]) == list(dates[300:])
    plain = foreca.foreca(field, rank=3).forecast(3)
    assert_allclose(ahead.mean.values.reshape(3, -1), plain.mean)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(ahead)).upper, ahead.upper)


def test_a_dask_field_stays_in_dask():
    data = TimeSeries(FIELD.chunk(time=100))
    assert "have not been read" in str(data)
    fit = foreca.foreca(data, rank=3, spectrum_control="welch")
    assert fit.remove(0).chunks is not None
    expected = foreca.foreca(TimeSeries(FIELD), rank=3, spectrum_control="welch").remove(0)
    xr.testing.assert_allclose(fit.remove(0), expected, atol=1e-4)
    assert_allclose(foreca.foreca(data, rank=3).omega, foreca.foreca(FIELD, rank=3).omega)


def test_a_dataset():
    dataset = xr.Dataset(
        {"sst": FIELD, "wind": FIELD[::-1].drop_vars("time"), "land": FIELD[0].drop_vars("time")}
    )
    dataset["wind"].attrs = {"units": "m/s"}
    fit = foreca.foreca(TimeSeries(dataset), rank=4)
    assert len(fit.names) == 40
    xr.testing.assert_identical(fit.series, dataset[["sst", "wind"]])
    assert list(fit.forecast(2).mean.data_vars) == ["sst", "wind"]
    assert_allclose(fit.transform(dataset), fit.scores)

    with pytest.raises(ValueError, match=r"differ in their dimensions.*value"):
        TimeSeries(dataset.assign(index=FIELD.mean(["lat", "lon"])))
    one = foreca.foreca(TimeSeries(dataset, value="sst"), rank=4)
    xr.testing.assert_identical(one.series, dataset[["sst"]])


def test_members_are_trials_if_they_are_declared_so():
    runs = xr.concat([FIELD[:100].drop_vars("time"), FIELD[100:200].drop_vars("time")], "member")
    runs = runs.assign_coords(member=["r1", "r2"]).transpose("time", "member", ...)
    with pytest.warns(DataWarning, match="trials='member'"):
        assert len(foreca.foreca(runs, rank=3).names) == 40
    assert len(TimeSeries(runs, trials=False).names) == 40
    fit = foreca.foreca(TimeSeries(runs, trials="member"), rank=3)
    assert len(fit.names) == 20
    xr.testing.assert_identical(fit.series, runs)
    assert fit.forecast(2, runs.sel(member="r2")).mean.sizes == {"time": 2, "lat": 4, "lon": 5}


def test_an_unknown_dimension_is_not_silently_taken_for_trials():
    counted = xr.DataArray(hum(3000).reshape(300, 10, 6), dims=["step_counter", "y", "x"])
    with pytest.warns(DataWarning, match="'step_counter' is taken for the trials"):
        foreca.foreca(counted)
    with pytest.raises(ValueError, match="known to be the time"):
        TimeSeries(counted)
    with pytest.raises(ValueError, match="no dimension or coordinate 'time'"):
        TimeSeries(counted, time="time")

    dated = counted.assign_coords(centered=("step_counter", FIELD["time"].values))
    for name in ("step_counter", "centered"):
        assert "Step:   1 month" in str(TimeSeries(dated, time=name))


def test_stacked_cells_and_their_weights_go_by_label(tmp_path):
    cells = FIELD.stack(cell=["lat", "lon"])
    area = 1 + cells["lat"] ** 2 + cells["lon"]
    shuffled = area[np.random.default_rng(0).permutation(20)]
    expected = foreca.foreca(cells, rank=3, series_weights=area.values)
    fit = foreca.foreca(TimeSeries(cells), rank=3, series_weights=shuffled)
    assert_allclose(fit.omega, expected.omega)
    xr.testing.assert_equal(fit.series, cells)

    foreca.ForeCA(2, rank=3, series_weights=shuffled).fit(cells).save(tmp_path / "model")
    opened = foreca.load(tmp_path / "model")
    assert_allclose(opened.omega_, opened.fit(cells).omega_)


@pytest.mark.parametrize("n_rows", [120, 600])
def test_empty_columns_change_nothing(n_rows):
    x = foreca.datasets.make_mixture(n_rows, 30, random_state=0)[0]
    x[np.random.default_rng(0).random(x.shape) < 0.1] = np.nan
    options = {"rank": 5, "nan_policy": "fill", "spectrum_control": "welch"}
    with pytest.warns(DataWarning, match="missing throughout"):
        fit = foreca.foreca(np.c_[np.full((n_rows, 200), np.nan), x], **options)
    assert_allclose(fit.scores, foreca.foreca(x, **options).scores, atol=1e-4)


# Recordings


def test_a_cleaned_raw_keeps_all_else():
    raw = make_raw().set_annotations(mne.Annotations([2, 9], [1, 0], ["BAD_blink", "EDGE"]))
    raw.info["bads"] = ["C4"]
    before = raw.get_data()
    fit = foreca.foreca(TimeSeries(raw), 1)
    cleaned = fit.remove(0)

    assert_array_equal(raw.get_data(), before)
    assert isinstance(cleaned, mne.io.BaseRaw)
    assert (cleaned.ch_names, cleaned.info["bads"]) == (raw.ch_names, ["C4"])
    assert cleaned.annotations == raw.annotations
    assert_array_equal(cleaned.get_data()[5:], before[5:])
    # The bad spans are cleaned too, so that the recording does not jump at their ends.
    scores = (before[:5].T - fit.center) @ fit.loadings
    assert_allclose(cleaned.get_data()[:5], before[:5] - fit.patterns @ scores.T, atol=1e-15)
    assert_array_equal(fit.scores.index, raw.times)


def test_bad_spans_are_those_of_mne():
    spans = mne.Annotations([0, 2.504, 19.5], [0.3, 1.003, 0.5], ["bad", "BAD_blink", "Bad end"])
    raw = make_raw().set_annotations(spans)
    expected = raw.get_data(CHANNELS, reject_by_annotation="NaN").T
    assert_array_equal(TimeSeries(raw).to_frame(), expected)


def test_the_span_of_a_dropped_channel_costs_no_row():
    raw = make_raw().set_annotations(mne.Annotations([0], [15], ["BAD_noisy"], ch_names=[["C4"]]))
    assert foreca.foreca(raw).n_omitted == 1500
    raw.info["bads"] = ["C4"]
    assert foreca.foreca(raw).n_omitted == 0


def test_a_raw_that_was_cropped_after_the_fit_is_built_anew():
    raw = make_raw()
    fit = foreca.foreca(TimeSeries(raw))
    expected = fit.remove(0).get_data(CHANNELS)
    raw.crop(5)
    assert_allclose(fit.remove(0).get_data(), expected)


def test_the_forecast_of_a_raw_follows_it(tmp_path):
    raw = make_raw()
    foreca.foreca(TimeSeries(raw)).save(tmp_path / "fit")
    ahead = foreca.load(tmp_path / "fit").forecast(20).mean
    assert (ahead.first_samp, ahead.n_times) == (raw.last_samp + 1, 20)
    assert_allclose(ahead.get_data().T, foreca.foreca(raw).forecast(20).mean)
    assert_array_equal(ahead.info["chs"][2]["loc"], raw.info["chs"][2]["loc"])


@pytest.mark.parametrize("preload", [True, False])
def test_epochs_come_back_as_epochs(preload):
    epochs = make_epochs(preload)
    n_events = len(epochs.events)
    fit = foreca.foreca(TimeSeries(epochs), 6)
    cleaned = fit.remove(0)
    assert len(epochs.events) == n_events  # the last is too short, and reading would drop it

    values = epochs.get_data(CHANNELS)
    assert_array_equal(cleaned.events, epochs.events)
    assert_allclose(cleaned.get_data(CHANNELS), foreca.foreca(epochs, 6).remove(0).swapaxes(1, 2))
    rebuilt = fit.inverse_transform(fit.scores)
    assert_allclose(rebuilt.get_data(), values, atol=1e-15)
    assert_allclose(rebuilt.times, epochs.times)


def test_an_evoked_comes_back_as_one():
    evoked = make_epochs().average()
    fit = foreca.foreca(TimeSeries(evoked), 1, rank=2)
    assert (type(fit.remove(0)), fit.remove(0).nave) == (type(evoked), evoked.nave)
    assert fit.forecast(3).mean.times[0] == pytest.approx(0.61)


def test_a_list_of_raws_with_bad_spans():
    raws = [make_raw(), make_raw(seed=1).set_annotations(mne.Annotations([2], [1], ["BAD"]))]
    assert foreca.foreca(raws).n_omitted == 100
    assert [len(raw.annotations) for raw in foreca.foreca(TimeSeries(raws)).remove(0)] == [0, 1]


@pytest.mark.parametrize("wrap", [TimeSeries, lambda raw: raw])
def test_new_recordings_give_the_channels_of_the_fit(wrap):
    marked = make_raw()
    marked.info["bads"] = ["Cz"]
    fit = foreca.foreca(wrap(marked))
    assert_allclose(fit.transform(make_raw().reorder_channels(CHANNELS[::-1])), fit.scores)
    marked.info["bads"] = ["Cz", "Oz"]
    with pytest.raises(ValueError, match="They lack 'Oz'"):
        fit.transform(marked)


def test_mixed_rates_are_refused():
    with pytest.raises(ValueError, match="trial 1 has 200 Hz"):
        foreca.foreca([make_raw(), make_raw(200)])
    with pytest.raises(ValueError, match="the new data have 200"):
        foreca.ForeCA(1).fit(make_raw()).score(make_raw(200))
    with pytest.raises(ValueError, match="the recording has 100 Hz"):
        TimeSeries(make_raw(), fs=200)


# Every analysis


VALUES = hum(300)
DAYS = pd.date_range("2020", periods=300, name="day")
WRAPPED = {
    "array": lambda: TimeSeries(VALUES.T, axes=("series", "time"), names=CHANNELS),
    "polars": lambda: TimeSeries(
        pl.from_pandas(pd.DataFrame(VALUES, DAYS, CHANNELS).reset_index())
    ),
    "field": lambda: TimeSeries(xr.DataArray(VALUES, {"day": DAYS, "channel": CHANNELS})),
    "raw": lambda: TimeSeries(mne.io.RawArray(VALUES.T, mne.create_info(CHANNELS, 1, "eeg"))),
}
WELCH = {"spectrum_control": "welch"}
ANALYSES = {
    "omega": lambda x: foreca.omega(x, **WELCH),
    "significance": lambda x: foreca.significance(x, n_surrogates=19, **WELCH).omega,
    "holdout": lambda x: foreca.holdout(x, **WELCH).r2,
    "rolling": lambda x: foreca.rolling(x, window=200, step=50).omega,
    "bootstrap": lambda x: foreca.bootstrap(x, n_resamples=9).correlations_se,
    "screen": lambda x: foreca.screen(x).n_obs,
    "sfa": lambda x: foreca.sfa(x).scores,
    "whiten": lambda x: foreca.whiten(x).u,
    "mvspectrum": lambda x: foreca.mvspectrum(x).values,
    "ForeCA": lambda x: foreca.ForeCA(2).fit_transform(x),
    "stream": lambda x: foreca.ForeCA(2, nperseg=32).partial_fit(x).omega_,
    "summary": lambda x: foreca.foreca(x, **WELCH).summary().p_value,
}


@pytest.mark.parametrize("container", WRAPPED)
@pytest.mark.parametrize("analysis", ANALYSES)
def test_every_analysis_takes_a_time_series(container, analysis):
    data = pickle.loads(pickle.dumps(WRAPPED[container]()))
    assert_allclose(ANALYSES[analysis](data), ANALYSES[analysis](VALUES), atol=1e-6)


@pytest.mark.parametrize("data", [FIELD, make_raw(), pl.DataFrame(VALUES)], ids=type)
def test_data_that_are_not_wrapped_give_arrays(data):
    fit = foreca.foreca(data, rank=3)
    results = (fit.scores, fit.series, fit.remove(0), fit.forecast(2).mean, fit.transform(data))
    assert {type(result) for result in results} == {np.ndarray}
