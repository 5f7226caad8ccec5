"""`holdout` within a band, where it reports the Omega that each component keeps."""

import pickle

import numpy as np
import pandas as pd
import pytest

import foreca

BAND = (0.1, 0.2)


def tone_in_noise(seed, n_rows=2000, n_series=6):
    rng = np.random.default_rng(seed)
    tone = np.sin(2 * np.pi * 0.14 * np.arange(n_rows))
    return np.outer(tone, rng.standard_normal(n_series)) + rng.standard_normal((n_rows, n_series))


def test_omega_is_that_of_the_early_fit_on_each_part():
    x = tone_in_noise(0)
    options = {"band": BAND, "nperseg": 200, "spectrum_control": "welch"}
    check = foreca.holdout(x, 2, rank=None, **options)
    fit = foreca.foreca(x[:1400], 2, **options)
    np.testing.assert_allclose(check.omega_train, fit.omega, rtol=1e-4)
    np.testing.assert_allclose(check.omega_test, foreca.omega(fit.transform(x[1400:]), **options))


def test_a_tone_holds_up_and_the_noise_beside_it_does_not():
    check = foreca.holdout(tone_in_noise(1), 2, band=BAND)
    assert check.holds_up.tolist() == [True, False]
    assert "Holding up on new rows: ForeC1. Not clearly better than white noise" in repr(check)
    assert "R^2" not in repr(check)


def test_a_tone_that_ends_does_not_hold_up():
    x = tone_in_noise(2)
    x[1400:] = np.random.default_rng(0).standard_normal((600, 6))
    check = foreca.holdout(x, 1, band=BAND)
    assert check.omega_train[0] > 10 * check.omega_test[0]
    assert "none clearly beats white noise" in repr(check)


def test_noise_seldom_holds_up_and_has_no_r2():
    checks = [
        foreca.holdout(
            np.random.default_rng(seed).standard_normal((1000, 4)), 1, band=BAND, random_state=seed
        )
        for seed in range(60)
    ]
    assert sum(check.holds_up[0] for check in checks) <= 7
    assert np.mean([check.r2 for check in checks]) < 0.01


def test_the_band_may_be_in_hertz_or_in_periods():
    x = tone_in_noise(3)
    expected = foreca.holdout(x, 1, band=BAND).omega_test
    frame = pd.DataFrame(x, pd.date_range("2020", periods=len(x), freq="min"))
    np.testing.assert_allclose(foreca.holdout(x, 1, fs=100, band=(10, 20)).omega_test, expected)
    by_periods = foreca.holdout(frame, 1, band=("5min", "10min")).omega_test
    np.testing.assert_allclose(by_periods["ForeC1"], expected[0])


@pytest.mark.parametrize("kind", ["fill", "trials", "weights", "periodogram"])
def test_it_works_with_the_other_options(kind):
    x = tone_in_noise(4)
    options = {}
    if kind == "fill":
        x[np.random.default_rng(0).random(x.shape) < 0.03] = np.nan
        options = {"nan_policy": "fill"}
    elif kind == "trials":
        x = list(x.reshape(10, 200, 6))
    elif kind == "weights":
        options = {"series_weights": "auto", "rank": 3}
    else:
        options = {"spectrum_control": "mvspec"}
    assert foreca.holdout(x, 1, band=BAND, **options).holds_up.all()


def test_it_is_stored_and_drawn():
    check = pickle.loads(pickle.dumps(foreca.holdout(tone_in_noise(5), 2, band=BAND)))
    heights = [bar.get_height() for bar in check.plot().patches]
    np.testing.assert_allclose(heights, [*check.omega_train, *check.omega_test])


def test_a_band_with_too_few_numbers_is_refused():
    with pytest.raises(ValueError, match=r"band is too narrow to hold some rows out\. Widen it"):
        foreca.holdout(tone_in_noise(6, 100, 2), 1, rank=None, band=(0.13, 0.16))
