"""Verdicts claim no more than the data show, and faults that would mislead them are named."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import foreca

WELCH = {"spectrum_control": "welch"}
QUICK = {"n_surrogates": 19, **WELCH}


def noise(n_rows, n_series, seed=0):
    return np.random.default_rng(seed).standard_normal((n_rows, n_series))


def wave(n_rows, period):
    return np.sin(2 * np.pi * np.arange(n_rows) / period)[:, None]


def test_persistence_is_called_only_not_white():
    x = signal.lfilter([1], [1, -0.8], noise(500, 6), axis=0)
    test = foreca.significance(x, **QUICK)
    assert test.n_forecastable == 6
    assert "only: not white noise" in str(test)
    assert "cycles()" in str(test)
    assert not foreca.cycles(x)


@pytest.mark.parametrize(("n_rows", "slow", "edge"), [(2000, 124, 40), (6000, 300, 90)])
def test_a_strong_cycle_below_the_band_does_not_hide_one_within_it(n_rows, slow, edge):
    x = noise(n_rows, 4) + 30 * wave(n_rows, slow) * [1, 0.5, 0, 0]
    x += 0.6 * wave(n_rows, 9) * [0, 0, 1, 1]
    assert_allclose(foreca.foreca(x, 1, band=(1 / edge, 0.5)).periods, 9, rtol=0.01)


@pytest.mark.parametrize(
    ("hertz", "band"), [(14, (13, 30)), (13.1, (13, 30)), (12.8, (8, 13)), (8.05, (8, 13))]
)
def test_a_cycle_at_the_edge_of_a_band_has_its_frequency(hertz, band):
    x = noise(5120, 4) + wave(5120, 128 / hertz) * [1, 0.5, 0, 0]
    assert_allclose(foreca.foreca(x, 1, fs=128, band=band).frequencies, hertz, atol=0.06)


@pytest.mark.parametrize("hertz", [7.7, 13.3, 30])
def test_a_frequency_outside_the_band_is_not_reported(hertz):
    x = noise(5120, 4) + wave(5120, 128 / hertz) * [1, 0.5, 0, 0]
    assert np.isnan(foreca.foreca(x, 1, fs=128, band=(8, 13)).frequencies).all()


@pytest.mark.parametrize(("columns", "cure"), [(slice(None), "Delete the empty"), (1, "Leave")])
def test_recurring_gaps_are_not_filled_unnoticed_within_a_band(columns, cure):
    x = noise(1400, 4) + 20 * wave(1400, 365)
    x[np.arange(1400) % 7 >= 5, columns] = np.nan
    options = {"band": (1 / 20, 0.5), "nan_policy": "fill"}
    with pytest.raises(ValueError, match=f"recur every 7 rows.*{cure}"):
        foreca.significance(x, **options)
    with pytest.warns(foreca.DataWarning, match="recur every 7 rows"):
        foreca.foreca(x, 1, **options)


def test_scattered_gaps_and_outages_draw_no_such_warning():
    x = noise(1400, 4)
    x[np.random.default_rng(1).random(x.shape) < 0.05] = np.nan
    x[300:400, 0] = x[900:1000, 0] = np.nan
    assert foreca.foreca(x, 1, band=(1 / 20, 0.5), nan_policy="fill").n_obs == 1400


@pytest.mark.parametrize("step", [64, 200])
def test_overlapping_trials_are_refused_even_with_baselines_of_their_own(step):
    x = noise(2000, 3)
    trials = [signal.detrend(x[start : start + 256], axis=0) for start in range(0, 1700, step)]
    with pytest.raises(ValueError, match="trials overlap"):
        foreca.significance(trials, **QUICK)


def test_separate_trials_of_sparse_counts_are_not_taken_to_overlap():
    counts = np.random.default_rng(0).poisson(0.05, (40, 60, 2))
    assert foreca.significance(counts, **QUICK).rank == 2


def test_a_burst_is_named_by_the_test():
    x = noise(1500, 6)
    x[700:715, :3] += 9 * (-1.0) ** np.arange(15)[:, None]
    assert "A few rows carry ForeC1" in str(foreca.significance(x, 1, **QUICK))


def test_shifted_copies_are_named():
    x = noise(1010, 2)
    with pytest.warns(
        foreca.DataWarning, match="column 0 is a copy of column 2, shifted by 7 rows"
    ):
        foreca.foreca(np.c_[x[:-7], x[7:, 0]], 1, **WELCH)


def test_a_period_is_shown_with_its_share():
    fit = foreca.foreca(noise(8000, 2) + np.sqrt(2 / 19) * wave(8000, 12) * [1, 0], 1, **WELCH)
    header, row = str(fit).splitlines()[1:3]
    assert "period  in cycle" in header
    # The sine is 5%, and the noise within a twentieth of its frequency is 1.6% more.
    assert row.split()[3:6] in (["12", "rows", "6%"], ["12", "rows", "7%"])


def test_a_filtered_trace_is_labelled():
    x = noise(2000, 3) + wave(2000, 10)
    title = foreca.plot.components(foreca.foreca(x, 1, band=(0.05, 0.2))).axes[0].get_title("left")
    assert "filtered to the band" in title


def test_a_page_refuses_results_of_other_data_or_settings():
    x = noise(400, 4) + wave(400, 10)
    fit = foreca.foreca(x, 1, **WELCH)
    others = [
        foreca.significance(x[::-1], **QUICK),
        foreca.significance(x, n_surrogates=19),
        foreca.significance(x, rank=2, **QUICK),
        foreca.significance(x, band=(0.05, 0.2), **QUICK),
        foreca.significance(x, prepare="diff", **QUICK),
        foreca.bootstrap(x + noise(400, 4, 1), 1),
        foreca.holdout(x[:300], 1),
        foreca.cycles(x[:, :2]),
    ]
    for other in others:
        with pytest.raises(ValueError, match="than the fit"):
            fit.to_html(other)
    page = fit.to_html(foreca.significance(x, random_state=5, **QUICK), foreca.cycles(x))
    assert "Is there a cycle?" in page


def test_a_chosen_rank_is_printed_with_its_segment():
    fit = foreca.foreca(noise(400, 12) + wave(400, 10), 1, rank="auto", **WELCH)
    assert f"nperseg {fit.spectrum_control.nperseg}" in str(fit)
