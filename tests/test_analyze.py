"""`analyze`: its choices, its answer, and that it is made of the public pieces."""

import pickle
import warnings

import dask.array as da
import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import butter, lfilter, sosfiltfilt

import foreca
from foreca.datasets import make_mixture
from tests.recipes.answers import NULLS, prices, says_nothing
from tests.recipes.workloads import local

MIXTURE = make_mixture(1000, 8, 0)[0]


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def with_cycle(seed, n_rows=600, n_series=6, period=25):
    x = lfilter([1], [1, -0.5], noise(seed, n_rows, n_series), axis=0)
    x[:, :2] += np.outer(np.sin(2 * np.pi * np.arange(n_rows) / period), [3, 1.5])
    return x


def assert_is_reproduced(result, data):
    lines = repr(result).splitlines()
    assert len(lines) <= 25
    with warnings.catch_warnings(action="ignore"):
        from_options = foreca.foreca(data, **result.options)
        from_call = eval(lines[-1], {"foreca": foreca, "data": data})
    np.testing.assert_array_equal(from_options.loadings, result.fit.loadings)
    np.testing.assert_array_equal(from_call.loadings, result.fit.loadings)


def test_it_counts_the_sources_and_is_made_of_the_public_pieces():
    result = foreca.analyze(MIXTURE)
    assert result.n_forecastable == len(result.fit.omega) == 5
    assert_is_reproduced(result, MIXTURE)
    test = foreca.significance(MIXTURE, spectrum_control="welch", alpha=0.025, n_surrogates=79)
    np.testing.assert_array_equal(result.significance.p_values, test.p_values)
    np.testing.assert_array_equal(result.holdout.r2, foreca.holdout(MIXTURE, 5, rank=None).r2)
    found = foreca.cycles(MIXTURE, 0.025, max_cycles=8)
    np.testing.assert_array_equal(result.cycles.periods, found.periods)


@pytest.mark.parametrize(
    "name",
    ["white noise, 200 x 1", "white noise, 40 x 3", "random walks, 500 x 2", "prices, 1,000 x 5"],
)
def test_noise_is_called_unforecastable(name):
    assert sum(says_nothing(name, seed) for seed in range(20)) >= 18


@pytest.mark.parametrize("name", ["white noise, 80 x 300", "random walks, 100 x 60"])
def test_wide_noise_is_too(name):
    x = NULLS[name](np.random.default_rng(0))
    result = foreca.analyze(x)
    assert repr(result).startswith("Nothing here is forecastable")
    assert result.options["series_weights"] == "auto"
    assert_is_reproduced(result, x)


@pytest.mark.parametrize(
    ("x", "prepare"),
    [
        (noise(0, 300, 4), None),
        (lfilter([1], [1, -0.9], noise(0, 1000, 4), axis=0), None),
        (with_cycle(0, period=100), None),
        (noise(0, 300, 4).cumsum(axis=0), "diff"),
        (noise(0, 2000, 4).cumsum(axis=0) + 150, "diff"),
        (noise(0, 300, 4) + np.arange(300)[:, None] / 10 - 20, "diff"),
        (prices(noise(0, 1000, 4)), "logdiff"),
        (np.c_[prices(noise(0, 1000, 4)), noise(1, 1000).cumsum() - 100], "diff"),
        (list(noise(0, 8, 100, 3).cumsum(axis=1)), "diff"),
    ],
)
def test_changes_are_taken_of_what_wanders(x, prepare):
    result = foreca.analyze(x)
    assert result.options["prepare"] == prepare
    assert_is_reproduced(result, x)


def test_series_that_needed_no_differencing_are_noted():
    x = np.c_[noise(0, 400, 4).cumsum(axis=0), noise(1, 400)]
    assert "Note: 20.0% of the series clearly do not wander" in repr(foreca.analyze(x))


def test_scattered_gaps_are_filled_and_an_outage_is_left_out():
    scattered, outage = with_cycle(1), with_cycle(1)
    scattered[noise(0, *scattered.shape) > 1.8] = np.nan
    outage[300:320] = np.nan
    absent = pd.DataFrame(with_cycle(1), pd.date_range("2020", periods=600, freq="D"))
    absent = absent.drop(absent.index[[50, 300, 301]])
    for data, policy in ((scattered, "fill"), (outage, "omit"), (absent, "fill")):
        result = foreca.analyze(data)
        assert result.options["nan_policy"] == policy
        assert np.asarray(result.cycles.periods)[0] == pytest.approx(25, rel=0.01)
        assert_is_reproduced(result, data)


@pytest.mark.parametrize("edges", [0.3, (0.2, 0.6)])
def test_filtered_noise_is_analysed_within_its_band(edges):
    kind = "bandpass" if isinstance(edges, tuple) else "lowpass"
    x = sosfiltfilt(butter(10, edges, kind, output="sos"), noise(2, 4400, 4), axis=0)[200:-200]
    result = foreca.analyze(x)
    low, high = result.options["band"]
    assert np.min(edges) / 2 * (kind == "bandpass") <= low < high < np.max(edges) / 2
    assert result.n_forecastable == 0
    assert_is_reproduced(result, x)


def test_a_total_beside_its_rounded_parts_costs_one_direction():
    parts = 100 * with_cycle(3)
    x = np.c_[parts, parts.sum(axis=1)].round(1)
    assert foreca.analyze(x).options["rank"] == 6


@pytest.mark.parametrize(
    "given",
    [
        {"n_comp": 2},
        {"rank": 3, "series_weights": None},
        {"rank": "auto", "nperseg": 50},
        {"prepare": "diff"},
        {"spectrum_control": "multitaper"},
        {"spectrum_control": {"method": "welch", "nperseg": 40}},
        {"fs": 100, "band": (2, 8)},
        {"nan_policy": "fill", "random_state": 3, "entropy_control": {"prior_weight": 0.01}},
    ],
    ids=str,
)
def test_a_keyword_overrides_a_choice(given):
    x = with_cycle(4)
    result = foreca.analyze(x, **given)
    assert result.options.items() >= {k: v for k, v in given.items() if v != "auto"}.items()
    assert_is_reproduced(result, x)


def test_none_is_an_override_too():
    result = foreca.analyze(noise(0, 200, 12).cumsum(axis=0), prepare=None, rank=None)
    assert (result.options["prepare"], result.options["rank"]) == (None, None)
    assert "A drift is easy to forecast" in repr(result)
    with pytest.raises(ValueError, match="unknown keyword 'n_components'"):
        foreca.analyze(MIXTURE, n_components=2)


def test_the_printout_gives_the_answer_the_cycle_the_choices_and_the_call():
    index = pd.date_range("2020", periods=600, freq="min")
    printout = repr(foreca.analyze(pd.DataFrame(with_cycle(5), index, list("abcdef"))))
    expected = [
        "forecastable.",
        "On the last 180 rows",
        "every 25 minutes",
        "in a (",
        "prepare=None",
    ]
    positions = [printout.index(text) for text in [*expected, "foreca.foreca(data"]]
    assert positions == sorted(positions)


def test_within_a_band_the_new_rows_are_judged_by_omega():
    assert "held out, Omega in the band is" in repr(foreca.analyze(with_cycle(6), band=(0.02, 0.1)))


@pytest.mark.parametrize("has_gaps", [False, True])
def test_a_single_series_gets_the_test_and_the_cycles(has_gaps):
    series = foreca.datasets.load_nottem().astype(float)
    series[[30, 31, 100] if has_gaps else []] = np.nan
    result = foreca.analyze(series)
    assert (result.n_forecastable, result.fit, result.holdout) == (1, None, None)
    assert result.cycles.periods[0] == pytest.approx(12, rel=0.01)
    with warnings.catch_warnings(action="ignore"):
        again = eval(repr(result).splitlines()[-1], {"foreca": foreca, "data": series})
    np.testing.assert_array_equal(again.noise_omega, result.significance.noise_omega)
    assert "The series is forecastable" in result.to_html()


def test_a_step_that_the_rows_do_not_allow_is_skipped_with_a_note():
    result = foreca.analyze(noise(0, 13, 2))
    assert (result.holdout, result.cycles) == (None, None)
    assert [note.partition(":")[0] for note in result.notes] == [
        "there is no holdout",
        "there was no search for cycles",
    ]


def test_what_was_dealt_with_is_a_note_and_the_rest_is_one_warning():
    x = np.c_[with_cycle(7), np.ones(600)]
    assert "constant columns" in foreca.analyze(x).notes[0]
    x[::37, 3] = -9999
    with pytest.warns(foreca.DataWarning, match="-9999") as caught:
        foreca.analyze(x)
    assert len(caught) == 1


def test_a_field_gets_maps():
    values = with_cycle(8, 200, 30).reshape(200, 5, 6)
    values[:, 4, 5] = np.nan
    coords = {
        "time": pd.date_range("2000", periods=200, freq="MS"),
        "lat": range(5),
        "lon": range(6),
    }
    field = xr.DataArray(values, coords, ("time", "lat", "lon"))
    result = foreca.analyze(field)
    assert "of the 29 series" in repr(result)
    assert 'alt="A map of each component"' in result.to_html()
    assert_is_reproduced(result, field)
    np.testing.assert_array_equal(foreca.analyze(field.chunk(time=50)).fit.omega, result.fit.omega)


def test_a_recording_gets_hertz_and_scalp_maps():
    info = mne.create_info(["O1", "O2", "Fz", "Cz", "T7", "T8"], 100, "eeg")
    raw = mne.io.RawArray(1e-5 * with_cycle(9, 3000, period=10).T, info, verbose=False)
    raw.set_annotations(mne.Annotations([12], [1], ["bad"]))
    assert "There is no map" in foreca.analyze(raw).to_html()
    raw.set_montage("easycap-M1")
    result = foreca.analyze(raw)
    assert "every 0.1 seconds (10 Hz" in repr(result)
    assert "period 0.1 s " in repr(result)
    assert 'alt="A map of each component"' in result.to_html()
    assert_is_reproduced(result, raw)


@pytest.mark.parametrize("wrap", [lambda raw: raw, foreca.TimeSeries])
def test_the_band_of_a_recording_is_in_hertz(wrap):
    info = mne.create_info(["O1", "O2", "Fz", "Cz", "T7", "T8"], 100, "eeg")
    raw = mne.io.RawArray(1e-5 * with_cycle(9, 3000, period=10).T, info, verbose=False)
    result = foreca.analyze(wrap(raw), band=(8, 13))
    assert np.asarray(result.fit.frequencies)[0] == pytest.approx(10, abs=0.1)
    assert "0.1 seconds" in repr(result.cycles)


def test_a_count_that_the_rank_limits_is_a_lower_bound():
    x = foreca.datasets.make_mixture(2000, 5)[0]
    assert repr(foreca.analyze(x, rank=2)).startswith("At least 2 combinations of the 5 series")


def test_a_table_that_is_cut_short_says_so():
    x = np.hstack([foreca.datasets.make_mixture(1000, 5, seed)[0] for seed in range(2)])
    result = foreca.analyze(x)
    n_listed = sum(line.startswith("ForeC") for line in repr(result).splitlines())
    assert n_listed < result.n_forecastable
    assert f"\n{n_listed} of {result.n_forecastable} " in repr(result)


def test_a_long_table_with_absent_rows_is_asked_about_zeros():
    wide = pd.DataFrame(with_cycle(10), pd.date_range("2020", periods=600, name="day"))
    long = wide.melt(var_name="store", ignore_index=False).reset_index().drop([5, 700])
    result = foreca.analyze(foreca.TimeSeries(long, time="day", id="store", value="value"))
    assert "absent=" in result.notes[0]


def test_a_dask_array_is_computed():
    expected = foreca.analyze(MIXTURE).fit.omega
    np.testing.assert_array_equal(foreca.analyze(da.from_array(MIXTURE, 300)).fit.omega, expected)


@pytest.mark.parametrize("name", ["panels/hospital", "panels/income", "levels/trips", "fred_md"])
def test_real_panels_draw_no_warning_and_fit_on_a_screen(name):
    data = local(name)
    result = foreca.analyze(data)
    assert result.n_forecastable > 0
    assert_is_reproduced(result, data)
    assert max(map(len, repr(result).splitlines()[:-1])) <= 100


def test_names_stay_text():
    names = ["<b>\x1b[31m$a$\n", "x" * 200, *"cdef"]
    result = foreca.analyze(pd.DataFrame(with_cycle(11), columns=names))
    assert "\x1b" not in repr(result)
    assert len(repr(result).splitlines()) <= 25
    assert "<b>" not in result.to_html() + result._repr_html_()


def test_it_is_stored_whole():
    result = foreca.analyze(with_cycle(12), rank=4, series_weights=np.arange(1, 7))
    stored = pickle.loads(pickle.dumps(result))
    assert repr(stored) == repr(result)
    assert "series_weights=series_weights" in repr(stored)
    assert len(stored.plot().axes) == 3 * 4


def test_cycles_that_are_sought_beside_the_test_are_those_of_one_thread():
    alone, beside = (foreca.analyze(with_cycle(13), n_jobs=count) for count in (1, 3))
    assert len(beside.cycles) == 1
    assert beside.cycles.to_frame().equals(alone.cycles.to_frame())
    assert np.array_equal(beside.significance.noise_omega, alone.significance.noise_omega)
    assert beside.notes == alone.notes


def test_progress_shows_when_asked_for(capsys):
    foreca.analyze(with_cycle(13), progress=True)
    assert "Surrogates" in capsys.readouterr().err
    foreca.analyze(with_cycle(13))
    assert capsys.readouterr().err == ""


def test_a_rhythm_is_found_in_filtered_data():
    sos = butter(10, (0.02, 0.5), "bandpass", output="sos")
    x = sosfiltfilt(sos, with_cycle(14, 3000, period=12.3), axis=0)
    result = foreca.analyze(x)
    assert result.options["band"][1] < 0.25
    np.testing.assert_allclose(result.cycles.periods, [12.3], rtol=0.01)


def test_a_quarterly_series_among_monthly_walks_is_named():
    x = pd.DataFrame(noise(0, 300, 4).cumsum(axis=0), columns=[*"abc", "GDP"])
    x.loc[x.index % 3 > 0, "GDP"] = np.nan
    printout = repr(foreca.analyze(x))
    assert "of the 3 series" in printout
    assert "column 'GDP' never has two values in a row" in printout


def test_few_rows_are_said_to_be_few():
    assert "But 8 rows are too few to tell" in repr(foreca.analyze(noise(0, 8, 2)))
