"""Fits and tests within a band, and results in the user's units."""

import ast
import json
import pickle
from datetime import timedelta

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import foreca
from foreca import DataWarning

from ..recipes import bands
from ..recipes.workloads import local

RNG = np.random.default_rng(0)
SECONDS = np.arange(6000) / 128
LATENT = RNG.standard_normal((6000, 5))
LATENT[:, :3] += np.sin(2 * np.pi * SECONDS[:, None] * [10.3, 50, 0.2]) * [1, 20, 50]
X = LATENT @ RNG.standard_normal((5, 5)) + 100
ALPHA = {"fs": 128, "band": (8, 13)}
FRAME = pd.DataFrame(X, pd.date_range("2024", periods=6000, freq="3min"), list("abcde"))
MINUTES = 3 * 128 / 10.3  # the cycle, in the frame's times


def cospectrum(x, nperseg):
    """(F, n, n) from 8 to 13 Hz, in variance for each frequency."""
    x = (x - x.mean(axis=0)).T
    hertz, density = signal.csd(x[:, None], x, 128, nperseg=nperseg, detrend=False)
    return density.real.T[(hertz >= 8) & (hertz <= 13)] * 128 / nperseg


def omega_of(power):
    p = 0.999 * power / (2 * power.sum(axis=0)) + 0.001 / (2 * len(power))
    return 100 * (1 + 2 * (p * np.log(p)).sum(axis=0) / np.log(2 * len(power)))


def test_omega_is_that_of_scipys_estimate_in_the_band():
    wanted = omega_of(cospectrum(X, 256).diagonal(0, 1, 2))
    assert_allclose(foreca.omega(X, nperseg=256, **ALPHA), wanted)
    assert_allclose(foreca.omega(X, nperseg=256, band=(8 / 128, 13 / 128)), wanted)
    assert_allclose(foreca.omega(da.from_array(X, (700, 2)), nperseg=256, **ALPHA), wanted)
    power = np.abs(np.fft.rfft(X, axis=0)[375:610]) ** 2
    assert_allclose(foreca.omega(X, "mvspec", **ALPHA), omega_of(power))


def test_flat_in_the_band_is_zero():
    impulse = np.eye(1, 512, 200)[0] + 9 * np.cos(2 * np.pi * 50 / 128 * np.arange(512))
    assert foreca.omega(impulse, "mvspec", **ALPHA) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("rank", [None, 3])
def test_components_are_white_in_the_band_and_patterns_are_of_it(rank):
    fit = foreca.foreca(X, 3, rank=rank, nperseg=256, **ALPHA)
    assert_allclose(fit.scores, (X - X.mean(axis=0)) @ fit.loadings, atol=1e-8)
    covariance = cospectrum(X, 256).sum(axis=0)
    assert_allclose(fit.loadings.T @ covariance @ fit.loadings, np.eye(3), atol=1e-8)
    assert_allclose(fit.patterns, covariance @ fit.loadings, atol=1e-8)
    scale = np.sqrt(covariance.diagonal())
    assert_allclose(fit.correlations, fit.patterns / scale[:, None])
    assert_allclose(fit.omega, foreca.omega(fit.scores, fit.spectrum_control))
    assert_allclose(fit.omega_orig, foreca.omega(X, fit.spectrum_control))
    leading = np.linalg.eigh(covariance / np.outer(scale, scale))[1][:, -(rank or 5) :]
    weights = fit.loadings * scale[:, None]
    assert_allclose(leading @ leading.T @ weights, weights, atol=1e-8)


@pytest.mark.parametrize("method", ["welch", "mvspec", "wosa", "multitaper"])
def test_the_cycle_in_the_band_is_found(method):
    fit = foreca.foreca(X, spectrum_control=method, **ALPHA)
    assert fit.frequencies[0] == pytest.approx(10.3, abs=0.03)
    assert_allclose(fit.periods[0], 1 / fit.frequencies[0])


def test_fs_alone_changes_only_the_units():
    plain, fit = foreca.foreca(X, 3), foreca.foreca(X, 3, fs=128)
    assert_allclose(fit.loadings, plain.loadings)
    assert_allclose(fit.periods, plain.periods / 128)
    assert_allclose(sorted(fit.frequencies), [0.2, 10.3, 50], rtol=2e-3)
    assert {"0.02", "50"} <= set(str(fit).split())
    assert_allclose(foreca.ForeCA(3, fs=128, spectrum="mvspec").fit(X).periods_, fit.periods)


@pytest.mark.parametrize(
    ("band", "wanted"),
    [
        (("20min", "2h"), (1 / 40, 3 / 20)),
        (("2 hours", "20 minutes"), (1 / 40, 3 / 20)),
        ((timedelta(minutes=20), np.timedelta64(2, "h")), (1 / 40, 3 / 20)),
        ((pd.Timedelta("20min"), None), (None, 3 / 20)),
        ((None, "2h"), (1 / 40, None)),
    ],
)
def test_a_band_of_periods(band, wanted):
    fit = foreca.foreca(FRAME, band=band)
    assert fit.spectrum_control.band == pytest.approx(wanted)
    assert_allclose(fit.loadings, foreca.foreca(X, band=wanted).loadings, rtol=1e-6)
    assert_allclose(foreca.omega(FRAME, band=band), fit.omega_orig)


def test_periods_show_in_the_units_of_the_times(run):
    text = f"{MINUTES:.3g} minutes"
    assert "periods of 20 minutes to 2 hours" in (
        said := str(foreca.foreca(FRAME, band=("20min", "2h")))
    )
    assert text in said
    one = pd.Series(LATENT[:, 0], FRAME.index, name="y")
    long = one.rename_axis("ds").reset_index().assign(unique_id=1)[::-1]
    for table in map(foreca.screen, (one.to_frame(), {"y": one}, long)):
        assert text in str(table)
        assert table.period[0] == pytest.approx(MINUTES / 3, rel=1e-3)
    assert json.loads(run(one.to_csv(), "--screen", "--json")[1])["duration"] == [text]
    found = json.loads(run(FRAME.to_csv(), "--band", "20min,2h", "--json")[1])
    assert (found["durations"][0], round(found["periods"][0])) == (text, 12)
    found = json.loads(run(FRAME.to_csv(), "--fs", "128", "--band", "8,13", "--json")[1])
    assert found["frequencies"][0] == pytest.approx(10.3, abs=0.03)
    assert_allclose(found["loadings"], foreca.foreca(X, **ALPHA).loadings, rtol=1e-6)


@pytest.mark.parametrize("rank", [None, 3])
@pytest.mark.parametrize("band", [(8, 13), (None, 13)])
def test_streams_and_dask_arrays_give_the_fit_in_memory(rank, band):
    options = {"rank": rank, "nperseg": 256, "fs": 128, "band": band}
    fit, model = foreca.foreca(X, **options), foreca.ForeCA(2, **options)
    for chunk in np.array_split(X, 7):
        model = pickle.loads(pickle.dumps(model.partial_fit(chunk)))
    lazy = foreca.foreca(da.from_array(X, (700, 5)), **options)
    for other in (lazy, model.as_fit()):
        assert_allclose(other.loadings, fit.loadings, rtol=1e-4, atol=1e-6)
        assert_allclose(other.omega_orig, fit.omega_orig)
        assert_allclose(other.periods, fit.periods, rtol=1e-4)
    assert_allclose(lazy.cycle_shares, fit.cycle_shares, rtol=1e-3)


def test_a_stream_keeps_the_step_of_its_first_rows():
    model = foreca.ForeCA(1, band=("20min", "2h"), nperseg=256).partial_fit(FRAME[:5999])
    assert f"{MINUTES:.3g} minutes" in str(model.partial_fit(FRAME[5999:]).as_fit())


@pytest.mark.filterwarnings("ignore:nan_policy='omit'", "ignore:.*add nothing to")
@pytest.mark.parametrize("rank", [None, "auto"])
@pytest.mark.parametrize("form", ["trials", "fill", "omit"])
def test_a_band_works_with_trials_gaps_and_ranks(form, rank):
    x = np.where(np.arange(X.size).reshape(X.shape) % 7001 == 7000, np.nan, X)
    x, policy = (X.reshape(12, 500, 5), "raise") if form == "trials" else (x, form)
    fit = foreca.foreca(x, 1, rank=rank, nan_policy=policy, **ALPHA)
    opened = pickle.loads(pickle.dumps(fit))
    assert opened.frequencies[0] == pytest.approx(10.3, abs=0.05)
    assert str(opened) == str(fit)
    test = foreca.significance(x, 1, rank=rank, nan_policy=policy, n_surrogates=19, **ALPHA)
    assert test.n_forecastable == 1
    assert_allclose(test.loadings, fit.loadings, rtol=1e-3)
    assert foreca.plot.components(fit).axes[1].get_xlim() == pytest.approx((8, 13))


def test_the_rank_is_judged_in_the_band(rng):
    """Outside it, twenty slow factors would fill the leading components."""
    slow = 20 * np.sin(2 * np.pi * SECONDS[:1000, None] * rng.uniform(0.3, 3, 20) + rng.random(20))
    wave = np.sin(2 * np.pi * 10.3 * SECONDS[:1000])
    x = np.c_[slow, 0.3 * wave] @ rng.standard_normal((21, 1500)) + rng.standard_normal(
        (1000, 1500)
    )
    fit = foreca.foreca(x, 1, rank="auto", **ALPHA)
    assert fit.rank <= 8
    assert fit.frequencies[0] == pytest.approx(10.3, abs=0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"band": (8, 13)}, "Nyquist.*Pass fs"),
        ({"fs": 128, "band": (8, 65)}, "past 64.*Lower it"),
        ({"fs": 128, "band": (13, 8)}, "empty"),
        ({"fs": 128, "band": (64, None)}, "empty"),
        ({"fs": 128, "band": (10, 10.05)}, "too narrow.*Widen"),
        ({"nperseg": 32, **ALPHA}, "too narrow.*nperseg of at least 103"),
        ({"band": ("20min", "2h")}, "no evenly spaced dates"),
        ({"band": ("20min", 0.1)}, "two numbers or two periods"),
        ({"band": ("1m", "2m")}, "Write a period as"),
        ({"band": (-0.1, 0.2)}, "band must lie"),
        ({"fs": 0}, "fs must lie"),
        ({"spectrum_control": "pspectrum", **ALPHA}, "outside the band"),
        ({"band": 0.1}, "pair"),
    ],
)
@pytest.mark.parametrize("function", [foreca.foreca, foreca.omega, foreca.significance])
def test_a_bad_band_is_refused_with_the_remedy(function, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        function(X, **options)


def test_other_refusals():
    with pytest.raises(ValueError, match="below 6 minutes"):
        foreca.foreca(FRAME, band=("5min", "1h"))
    with pytest.raises(ValueError, match="give a period in days"):
        foreca.foreca(FRAME.set_axis(pd.bdate_range("2000", periods=6000)), band=("1w", "4w"))
    with pytest.raises(ValueError, match="too narrow: any signal.*rank"):
        foreca.foreca(RNG.standard_normal((500, 60)), **ALPHA)
    for function in (foreca.mvspectrum, foreca.multiple_weightvectors):
        with pytest.raises(ValueError, match="only for foreca"):
            function(X, **ALPHA)


def test_two_rhythms_are_told_apart(seeds):
    ours = next(iter(bands.METHODS.values()))
    assert np.mean([bands.separation(ours, one) for one in seeds(5)]) > 0.8


def test_the_alpha_rhythm_comes_first(data_folder):
    fit = foreca.foreca(local("eeg", data_folder).to_numpy(), **ALPHA)
    assert fit.frequencies[0] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("noise", bands.NOISES)
def test_the_level_holds_in_a_band(noise, seeds):
    assert sum(bands.false_alarm(noise, (1500, 3), one) for one in seeds(200)) <= 20


@pytest.mark.parametrize("passband", [(8, 13), (0.5, 30)])
def test_filtered_data_are_noticed(passband, rng):
    sos = signal.butter(4, passband, "band", fs=128, output="sos")
    x = signal.sosfiltfilt(sos, rng.standard_normal((3000, 4)), axis=0)
    for call in (
        lambda: foreca.foreca(x, fs=128),
        lambda: foreca.foreca(x, fs=128, band=(2, 62)),
        lambda: foreca.significance(x, 1, rank="auto", n_surrogates=19, fs=128),
        lambda: foreca.foreca(da.from_array(x), spectrum_control="welch", fs=128),
    ):
        with pytest.warns(DataWarning, match="spectrum is empty") as notes:
            call()
        remedy = ast.literal_eval(str(notes[0].message).partition("band=")[2])
        assert foreca.significance(x, fs=128, band=remedy, alpha=0.01).n_forecastable == 0


@pytest.mark.filterwarnings("error")
def test_trends_and_pure_tones_are_not_taken_for_a_filter(rng):
    walks = rng.standard_normal((3000, 4)).cumsum(axis=0)
    for x in (walks, walks.cumsum(axis=0), np.sin(SECONDS[:, None] * [60, 200])):
        assert foreca.foreca(x).omega[0] > 60


def test_a_band_without_a_signal_gives_a_fit_that_still_prints():
    with pytest.warns(UserWarning, match="no component"):
        model = foreca.ForeCA("auto", fs=128, band=(20, 40), alpha=0.01).fit(X)
    assert str(model.as_fit()).startswith("ForeCA: 0 components of 5 series")


def test_noise_in_a_band_is_seldom_given_a_cycle(rng):
    noises = rng.standard_normal((30, 6000, 20))
    assert sum(np.isfinite(foreca.foreca(x, 1, **ALPHA).periods[0]) for x in noises) <= 3
