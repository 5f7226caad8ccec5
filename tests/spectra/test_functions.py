"""The R-style functions against SciPy and closed forms, where R's records do not reach."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal, stats

import foreca

from ..helpers import assert_white, omega_of_power


@pytest.mark.parametrize("nperseg", [4, 33, 130])
def test_welch_is_scipy_csd(returns, nperseg):
    x = (returns - returns.mean(axis=0)).T
    frequencies, csd = signal.csd(
        x[None], x[:, None], nperseg=nperseg, detrend=False, return_onesided=False
    )
    wanted = np.moveaxis(csd, -1, 0)[1 : nperseg // 2 + 1] / nperseg
    spectrum = foreca.mvspectrum(returns, "welch", nperseg=nperseg)
    assert_allclose(np.asarray(spectrum), wanted, atol=1e-14)
    assert_allclose(spectrum.frequencies, 2 * np.pi * np.abs(frequencies[1 : nperseg // 2 + 1]))
    control = {"method": "welch", "nperseg": nperseg}
    assert_allclose(
        foreca.omega(returns, control), omega_of_power(np.einsum("jii->ji", wanted).real)
    )


@pytest.mark.parametrize(("n_rows", "n_freq"), [(9, 2), (30, 7), (1859, 65), (4_000_000, 2048)])
def test_default_welch_segment(n_rows, n_freq):
    assert len(foreca.mvspectrum(np.sin(np.arange(n_rows)), "welch")) == n_freq


def test_taper_is_a_split_cosine_bell(returns):
    x = returns[:1000, 0]
    window = signal.windows.tukey(2001, 0.2)[1::2]
    wanted = signal.periodogram(x, window=window, return_onesided=False)[1][1:501] / 1000
    assert_allclose(foreca.mvspectrum(x, taper=0.1), wanted, rtol=1e-9)


@pytest.mark.parametrize(
    "control", [{"spans": [5, 7]}, {"kernel": np.sin}, {"method": "multitaper"}]
)
def test_omega_of_a_series_is_omega_of_its_spectrum(returns, control):
    spectrum, wanted = foreca.mvspectrum(returns, **control), foreca.omega(returns, control)
    for given in (spectrum, np.array(spectrum), foreca.get_spectrum_from_mvspectrum(spectrum)):
        assert_allclose(foreca.omega(mvspectrum_output=given), wanted)


def test_closed_forms():
    no_prior, cycle = {"prior_weight": 0}, np.cos(2 * np.pi * 5 * np.arange(64) / 64)
    assert foreca.omega(cycle, None, no_prior) == pytest.approx(100 * (1 - 1 / 6))
    assert foreca.omega(mvspectrum_output=np.ones(9)) == pytest.approx(0, abs=1e-12)
    assert foreca.spectral_entropy(cycle, None, {**no_prior, "base": 2}) == pytest.approx(1)


def test_omega_honours_the_prior():
    power, prior = np.array([5.0, 1, 2]), np.array([0.3, 0.1, 0.05, 0.15, 0.2, 0.2])
    p = 0.5 * np.r_[power[::-1], power] / 16 + 0.5 * prior
    found = foreca.omega(None, None, {"prior_weight": 0.5, "prior_probs": prior}, power)
    assert found == pytest.approx(100 * (1 - stats.entropy(p, base=6)))


def test_omega_of_a_constant_series_is_nan_with_a_warning(frame):
    frame["SMI"] = 0.1
    for control in ("mvspec", "welch", "ar", "pspectrum", {"smoothing": True}):
        with pytest.warns(UserWarning, match="constant.*'SMI'"):
            assert foreca.omega(frame, control).isna().tolist() == [False, True, False, False]


def test_pspectrum_is_a_valid_spectrum_of_the_right_size(returns):
    spectrum = np.asarray(foreca.mvspectrum(returns, "pspectrum"))
    assert np.linalg.eigvalsh(spectrum).min() > 0
    assert_allclose(foreca.mvspectrum2wcov(spectrum), np.cov(returns.T), rtol=0.05)


@pytest.mark.parametrize("control", ["ar", "pspectrum", {"smoothing": True}])
def test_smooth_estimators_approach_the_true_omega(control, rng):
    x = signal.lfilter([1], [1, -0.7], rng.standard_normal(20_000))
    true = omega_of_power(1 / np.abs(1 - 0.7 * np.exp(1j * np.linspace(0, np.pi, 10_001)[1:])) ** 2)
    assert foreca.omega(x, control) == pytest.approx(true, rel=0.05)


def test_continuous_entropy():
    found = foreca.continuous_entropy(stats.norm(1, 2).pdf, -np.inf, np.inf, np.e)
    assert found == pytest.approx(stats.norm(1, 2).entropy())


def test_sqrt_matrix_of_any_matrix():
    matrix = np.array([[4.0, 1, 0], [-2, 3, 1], [0.5, 0, 2]])
    root = foreca.sqrt_matrix(matrix, return_sqrt_only=False)
    assert_allclose(root.sqrt @ root.sqrt, matrix, atol=1e-12)
    assert_allclose(root.sqrt @ root.sqrt_inverse, np.eye(3), atol=1e-12)
    assert_allclose(matrix @ root.vectors, root.vectors * root.values, atol=1e-12)
    assert_allclose(foreca.sqrt_matrix(np.diag([4, -9])), np.diag([2, 3j]))


def test_quadratic_form_does_not_transpose():
    assert foreca.quadratic_form([[0, 1], [0, 0]], [1j, 2]) == -2j


def test_whitening_is_accurate_in_any_units(returns):
    units = np.array([1e-9, 1, 1e9, 1e-4])
    white, covariance = foreca.whiten(returns * units), np.cov(returns.T)
    assert_white(white.u)
    assert_allclose((white.u @ white.dewhitening + white.center) / units, returns, atol=1e-12)
    assert_allclose(white.whitening, white.whitening.T, atol=1e-12 * np.abs(white.whitening).max())
    assert np.prod(white.values) == pytest.approx(
        linalg.det(covariance) * np.prod(units**2), rel=1e-12, abs=0
    )


def test_starting_vectors(returns):
    axes = np.linalg.svd(returns - returns.mean(axis=0), full_matrices=False)[2]
    start = {
        m: foreca.initialize_weightvector(returns, method=m)
        for m in ("PCA", "PCA.large", "PCA_small")
    }
    assert_allclose(np.abs([start["PCA.large"] @ axes[0], start["PCA_small"] @ axes[-1]]), 1)
    assert_array_equal(start["PCA"], max(start.values(), key=lambda w: foreca.omega(returns @ w)))
    for method in ("rnorm", "runif", "rcauchy"):
        a, b, c = (
            foreca.initialize_weightvector(None, None, 5, method, seed) for seed in (1, 1, 2)
        )
        assert (np.linalg.norm(a), a[0] >= 0) == (pytest.approx(1), True)
        assert_array_equal(a, b)
        assert not np.allclose(a, c)


def test_a_full_spectrum_that_cannot_fit_is_refused_with_its_size():
    wide = np.broadcast_to(np.arange(2000.0)[:, None], (2000, 20_000))
    with pytest.raises(MemoryError, match=r"\(1000, 20000, 20000\), needs 6,400.0 GB"):
        foreca.mvspectrum(wide)


X = np.random.default_rng(0).standard_normal((40, 3))
F_U = foreca.normalize_mvspectrum(foreca.mvspectrum(X))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: foreca.omega(), "either"),
        (lambda: foreca.omega(X, mvspectrum_output=F_U), "not both"),
        (lambda: foreca.omega(mvspectrum_output=[1, -1, 2]), "negative"),
        (lambda: foreca.omega(X, None, {"threshold": 0.9}), "above every"),
        (lambda: foreca.omega(X, None, {"prior_probs": [0.2, 0.8]}), "give 20 or 40"),
        (lambda: foreca.omega(X, {"kernel": np.cos}), "non-negative"),
        (lambda: foreca.omega(X, {"spans": 99}), "wider"),
        (lambda: foreca.omega(X, {"method": "welch", "nperseg": 41}), "too few rows"),
        (lambda: foreca.mvspectrum(X, "ar"), "one series"),
        (lambda: foreca.mvspectrum(X, smoothing=True), "one series"),
        (lambda: foreca.mvspectrum(X, normalize=True), "not whitened"),
        (lambda: foreca.mvspectrum(X, "wosa", nperseg=8), "option of the method 'welch'"),
        (lambda: foreca.normalize_mvspectrum(foreca.mvspectrum(X[:, [0, 0]])), "singular"),
        (lambda: foreca.mvspectrum2wcov(np.ones((4, 2, 3))), "shape"),
        (lambda: foreca.mvspectrum2wcov(np.arange(8).reshape(2, 2, 2)), "Hermitian"),
        (lambda: foreca.mvspectrum2wcov(F_U, [1, 2]), "20 entries"),
        (lambda: foreca.get_spectrum_from_mvspectrum(F_U, 3), "from 0 to 2"),
        (
            lambda: foreca.spectrum_of_linear_combination([[[1, 2], [2, 1]]], [1, -1]),
            "semi-definite",
        ),
        (lambda: foreca.check_mvspectrum_normalized(foreca.mvspectrum(X)), "not normalized"),
        (lambda: foreca.check_whitened(X - X.mean(axis=0)), "not whitened"),
        (lambda: foreca.em.e_step(F_U, [1, 1, 0]), "length 1"),
        (lambda: foreca.em.m_step(F_U, np.full(20, np.nan)), "NaN"),
        (lambda: foreca.discrete_entropy([0.5, 0.4]), "sum to 1"),
        (lambda: foreca.discrete_entropy([1.5, -0.5]), "negative"),
        (lambda: foreca.discrete_entropy([0.5, 0.5], base=1), "base"),
        (lambda: foreca.continuous_entropy(lambda x: 1, 0, 2), "integrate to 1"),
        (lambda: foreca.continuous_entropy(lambda x: x, -1, 1), "negative"),
        (lambda: foreca.sqrt_matrix([[0, 1], [0, 0]]), "no square root"),
        (lambda: foreca.sqrt_matrix(np.ones((2, 2)), False), "singular"),
        (lambda: foreca.fill_hermitian(np.eye(2)), "NaN below"),
        (lambda: foreca.sfa(X, lag=39), "lag"),
        (lambda: foreca.initialize_weightvector(num_series=3, method="SFA"), "needs the series"),
        (lambda: foreca.initialize_weightvector(X, num_series=4), "agree"),
        (lambda: foreca.complete_entropy_control({"prior_probs": [1]}, 3), "num_outcomes"),
    ],
)
def test_bad_arguments_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("matrix", [[[1, 1], [0, 0]], [[1, 1, 0], [0, 1, 0], [0, 0, 0]]])
def test_the_root_of_a_singular_matrix(matrix):
    root = foreca.sqrt_matrix(matrix)
    assert_allclose(root @ root, matrix, atol=1e-12)


def test_the_periodogram_is_scaled_by_the_rows_whichever_axis_holds_them(returns):
    import xarray as xr

    series_first = xr.DataArray(returns.T, dims=["market", "time"])
    assert_allclose(foreca.mvpgram(series_first), foreca.mvpgram(returns))
