"""With the real MNE."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca

RNG = np.random.default_rng(0)
RHYTHM = np.sin(np.arange(6000) * 2 * np.pi / 10 + 0.05 * RNG.standard_normal(6000).cumsum())
EEG = 1e-5 * (np.outer(RNG.standard_normal(12), RHYTHM) + RNG.standard_normal((12, 6000)))
NAMES = [f"E{k}" for k in range(12)]
AS_ARRAY = {"fs": 100, "spectrum_control": "welch"}
mne.set_log_level("ERROR")


@pytest.fixture
def raw():
    info = mne.create_info([*NAMES, "EOG", "STI"], 100, ["eeg"] * 12 + ["eog", "stim"])
    return mne.io.RawArray(np.r_[EEG, [RHYTHM, np.zeros(6000)]], info, first_samp=250)


@pytest.mark.parametrize("options", [{}, {"band": (8, 13)}])
def test_raw_brings_its_rate_its_names_and_its_good_channels(raw, options):
    raw.info["bads"] = ["E3"]
    fit, good = foreca.foreca(raw, 1, **options), np.delete(EEG, 3, 0).T
    assert fit.names == [name for name in NAMES if name != "E3"]
    assert fit.frequencies[0] == pytest.approx(10, abs=0.1)
    assert_allclose(fit.scores, foreca.foreca(good, 1, **AS_ARRAY, **options).scores, atol=1e-6)
    assert_allclose(fit.transform(raw.reorder_channels(raw.ch_names[::-1])), fit.scores, atol=1e-9)
    assert_allclose(foreca.omega(raw, **options)[::-1], fit.omega_orig)


def test_bad_spans_and_joins_are_gaps(raw):
    raw.set_annotations(
        mne.Annotations([10, 30, 40], [2, 5, 0], ["BAD_blink", "stimulus", "BAD boundary"])
    )
    holed = EEG.T.copy()
    holed[1000:1200] = holed[4000] = np.nan
    with pytest.warns(UserWarning, match="left out 201"):
        wanted = foreca.foreca(holed, 1, nan_policy="omit", **AS_ARRAY)
    assert_allclose(foreca.foreca(raw, 1).scores, wanted.scores, atol=1e-6)
    assert_allclose(foreca.ForeCA(1).fit_transform(raw), wanted.scores, atol=1e-6)
    assert foreca.significance(raw, 1, n_surrogates=19).n_forecastable == 1
    assert_allclose(foreca.omega(raw), wanted.omega_orig)  # with no word of the gaps
    assert foreca.rolling(raw, 1, window=3000, step=1500, nperseg=100).similarity[1:].min() > 0.99
    assert foreca.bootstrap(raw, 1, n_resamples=9, band=(8, 13)).stability[0] > 0.99
    assert foreca.holdout(raw, 1).r2[0] > 0.5
    assert foreca.screen(raw).names == NAMES


def test_epochs_are_trials(raw):
    epochs = mne.make_fixed_length_epochs(raw, 4)
    fit, stack = foreca.foreca(epochs, 1), EEG.T.reshape(15, 400, 12)
    assert_allclose(fit.scores, foreca.foreca(stack, 1, **AS_ARRAY).scores, atol=1e-6)
    assert_array_equal(foreca.foreca(epochs.average(), 1).series, stack.mean(axis=0))
    assert foreca.foreca([raw, raw.copy().crop(0, 20)], 1).frequencies[0] == pytest.approx(
        10, abs=0.1
    )
    with pytest.raises(ValueError, match="not 15 trials: pass them one at a time"):
        foreca.screen(epochs)


@pytest.mark.parametrize("options", [{}, {"band": (8, 13)}])
def test_an_average_reference_draws_one_short_note(raw, options):
    with pytest.warns(foreca.DataWarning) as caught:
        fit = foreca.foreca(raw.set_eeg_reference("average"), 1, **options)
    assert [str(note.message) for note in caught] == [
        "12 series sum to a constant, as after an average reference, so the fit works in rank "
        "11 of 12"
    ]
    assert fit.frequencies[0] == pytest.approx(10, abs=0.1)
