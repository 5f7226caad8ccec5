"""Who carries a cycle, spikes, and the way back from the scores to the series."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import foreca

ROWS = np.arange(4000)
AMPLITUDES, LEADS = np.array([3, 2, 1.2, 0, 0]), np.array([0, np.pi / 2, -1, 0, 0])
NOISE = np.random.default_rng(0).standard_normal((4000, 5))
X = AMPLITUDES * np.cos(2 * np.pi * ROWS[:, None] / 14.3 + LEADS) + NOISE + 7
FRAME = pd.DataFrame(X, pd.date_range("2024", periods=4000, freq="3min"), list("abcde"))
HOLED = FRAME.mask(np.arange(X.size).reshape(X.shape) % 1999 == 1998)
WELCH = {"spectrum_control": "welch"}
pytestmark = pytest.mark.filterwarnings("ignore:nan_policy='omit'", "ignore:.*add nothing to")


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (X, WELCH),
        (FRAME, {"band": ("20min", "2h")}),
        ([X[:1700], X[1705:]], WELCH),
        (HOLED, {"nan_policy": "omit", **WELCH}),
        (HOLED.dropna(), {"nan_policy": "fill"}),
    ],
)
def test_shares_and_phases(x, options):
    fit = foreca.foreca(x, 3, **options)
    shares, phases = np.asarray(fit.cycle_shares), np.asarray(fit.phases)
    assert_allclose(shares[:, 0], AMPLITUDES**2 / (AMPLITUDES**2 + 2), atol=0.025)
    assert_allclose(np.exp(1j * (phases[:3, 0] - phases[0, 0])), np.exp(1j * LEADS[:3]), atol=0.06)
    assert np.isnan([shares[:, 2], phases[:, 2]]).all()
    assert "ForeC1 and ForeC2 are one cycle, a quarter-turn apart" in str(fit)


def test_the_printout_names_the_carriers():
    said = str(foreca.foreca(FRAME, 1))
    assert "ForeC1's cycle is mostly in a (82% of its variance), b (6" in said


def test_a_broad_peak_is_taken_whole():
    wave = signal.lfilter([1], [1, -2 * 0.97 * np.cos(0.6), 0.97**2], NOISE[:, 4])
    x = np.c_[3 * wave / wave.std(), NOISE[:, 3]] @ [[1, 0.3], [1, -1]]
    assert_allclose(foreca.foreca(x, 1).cycle_shares[:, 0], [0.9, 0.45], atol=0.08)


def test_two_cycles_are_not_called_one():
    x = np.cos(2 * np.pi * ROWS[:, None] / [14.3, 14.0]) * 3 + NOISE[:, :2]
    assert "one cycle" not in str(foreca.foreca(x))


@pytest.mark.parametrize(("starts", "period"), [([500, 530, 2710], np.inf), (ROWS[9::365], 365)])
def test_a_few_spikes_are_no_cycle_unless_they_recur(starts, period):
    x = NOISE.copy()
    x[:, 0] += 60 * signal.lfilter([1], [1, -1, 0.6], np.isin(ROWS, starts))
    fit = foreca.foreca(x, 1)
    assert ("ForeC1 is mostly a few spikes" in str(fit)) == np.isinf(period)
    assert np.isfinite(fit.periods[0]) == np.isfinite(period)


@pytest.mark.parametrize("options", [WELCH, {"band": (0.05, 0.1)}])
def test_the_scores_lead_back_to_the_series(options):
    fit = foreca.foreca(FRAME, 5, **options)
    pd.testing.assert_frame_equal(fit.inverse_transform(fit.scores.iloc[:, ::-1]), FRAME)
    assert_allclose(fit.inverse_transform(fit.scores.iloc[3]), X[3])
    assert_allclose(fit.inverse_transform(fit.scores.iloc[3][::-1]), X[3])
    kept = fit.inverse_transform(fit.scores.assign(ForeC1=0.0, ForeC3=0.0))
    pd.testing.assert_frame_equal(fit.remove([0, "ForeC3", 0]), kept)
    assert_allclose(fit.remove([0, 2], FRAME[5:9][list("edcba")])[list("abcde")], kept[5:9])
    assert_allclose(fit.remove(range(5)), np.tile(X.mean(axis=0), (4000, 1)))
    assert_array_equal(fit.remove([]), X)


def test_hum_is_removed_in_one_line():
    clean = foreca.foreca(FRAME, band=("20min", "2h")).remove([0, 1])
    wave = np.exp(2j * np.pi * ROWS / 14.3)
    assert np.abs(wave @ (clean - 7).to_numpy()).max() / 2000 < 0.08


def test_removing_keeps_the_form_and_the_gaps():
    filled = foreca.foreca(HOLED, nan_policy="fill")
    assert filled.remove(0).isna().equals(HOLED.isna())
    assert foreca.foreca(X.reshape(4, 1000, 5), **WELCH).remove(0).shape == (4, 1000, 5)
    lazy = foreca.foreca(da.from_array(X, (999, 5)), **WELCH)
    assert_allclose(lazy.remove(0).compute(), foreca.foreca(X, **WELCH).remove(0), atol=1e-4)


@pytest.mark.parametrize("component", [2, -1, "a", True, 0.5])
def test_an_unknown_component_is_refused(component):
    with pytest.raises(ValueError, match="no component .* 0 to 1, or ForeC1, ForeC2"):
        foreca.foreca(X).remove(component)


def test_plots_are_readable_and_in_the_users_units():
    course, spectrum, _ = foreca.plot.components(foreca.foreca(FRAME, 1)).axes
    assert 30 < np.ptp(course.get_xlim()) * 1440 / (3 * 14.3) < 50  # cycles
    assert spectrum.get_xlabel() == "period (minutes)"
    assert spectrum.lines[1].get_xdata()[0] == pytest.approx(3 * 14.3, rel=1e-3)
    ax = foreca.mvspectrum(X, fs=143).plot()
    assert max(line.get_alpha() for line in ax.lines[:5]) <= 0.1
    hertz, mean = ax.lines[5].get_data()
    assert hertz[mean.argmax()] == pytest.approx(10, abs=0.5)
