"""Long spectra are screened on a sketch. It may save time, but never change an answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import foreca
from benchmarks.workloads import workload
from foreca._search.sketch import Sketch
from foreca._spectra.cospectrum import Cospectrum
from foreca._threads import SERIAL

N_ROWS = 12_000


def sources(denominators, n_series, seed=0):
    latent = np.random.default_rng(seed).standard_normal((N_ROWS, n_series))
    for column, denominator in enumerate(denominators):
        latent[:, column] = lfilter([1], denominator, latent[:, column])
    return latent


def factors_of(series, n_tapers):
    """They sum to the identity. Each taper has a series of its own, so they are independent."""
    transforms = np.fft.rfft([series(seed) for seed in range(n_tapers)], axis=1)[:, 1:]
    rows = np.concatenate([transforms.real, transforms.imag]).swapaxes(0, 1)
    q, r = np.linalg.qr(rows.reshape(-1, rows.shape[2]))
    return np.ascontiguousarray((q * np.sign(r.diagonal())).reshape(rows.shape))


@pytest.mark.parametrize("n_tapers", [1, 3])
def test_the_gain_of_a_sketch_is_near_the_true_one(n_tapers):
    factors = factors_of(lambda seed: sources([[1, -0.995], [1, -0.5]], 12, seed), n_tapers)
    n_freq, _, dim = factors.shape
    sketch = Sketch.of(Cospectrum.of_factors(factors), np.eye(dim), SERIAL)
    slope, floor = 0.999 * n_freq, np.linspace(0, 0.002, n_freq)
    vectors = np.r_[np.eye(dim)[:2], [np.r_[0.8, 0, 0.6, np.zeros(dim - 3)]]]
    q = slope * np.square(factors @ vectors.T).sum(axis=1) + floor[:, None]
    gains, _ = sketch.objective(slope, floor, SERIAL)(vectors.astype(np.float32))
    assert_allclose(gains, np.mean(q * np.log(q), axis=0), atol=0.03)
    assert gains[1] < sketch.quiet_gain < gains[0]


def test_noise_gets_no_sketch():
    factors = factors_of(lambda seed: sources([], 12, seed), 1)
    assert Sketch.of(Cospectrum.of_factors(factors), np.eye(12), SERIAL) is None


def with_and_without(monkeypatch, x, **options):
    fit = foreca.foreca(x, 5, **options)
    monkeypatch.setattr(Sketch, "of", lambda *_: None)
    plain = foreca.foreca(x, 5, **options)
    # tol fixes a direction to about 1e-7, and the later components move with it in first order.
    assert_allclose(fit.omega, plain.omega, rtol=1e-7)
    return fit._model.components.evaluations / plain._model.components.evaluations


@pytest.mark.parametrize("method", ["mvspec", "wosa"])
def test_many_low_peaks_are_not_passed_over(monkeypatch, method):
    combs = [np.r_[1, np.zeros(lag), -0.97] for lag in (167, 300)]
    x = sources([[1, -0.999], [1, -0.95], [1, 0.93], *combs], 24)
    with_and_without(monkeypatch, x @ np.tri(24), spectrum_control=method)


def test_a_recording_takes_far_fewer_passes_over_its_whole_spectrum(monkeypatch, data_folder):
    assert with_and_without(monkeypatch, workload("eeg")[0]) < 0.3
