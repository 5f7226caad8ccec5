"""Odd shapes, strides and values: every call gives a correct result or a clear error."""

import warnings
from contextlib import contextmanager

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import foreca

from .helpers import assert_white, ljung_box_p, periodogram_omega

KINDS = [
    "noise",
    "sinusoids",
    "spike",
    "huge",
    "tiny",
    "near-collinear",
    "offset",
    "trend",
    "steps",
]
CONTROLS = [
    *("mvspec", "wosa", "welch", "multitaper", "pspectrum"),
    *({"spans": 3}, {"taper": 0.5}, {"smoothing": True}),
]


def make(kind, n_rows, n, layout, seed):
    rng, t = np.random.default_rng(seed), np.arange(n_rows)[:, None]
    x = rng.standard_normal((n_rows, n))
    if kind == "sinusoids":
        x = np.cos(2 * np.pi * t * (1 + np.arange(n) // 2) / n_rows + np.arange(n) * np.pi / 2)
    elif kind == "spike":
        x[rng.integers(n_rows), rng.integers(n)] = 1e6
    elif kind == "near-collinear":
        x[:, -1] = x[:, 0] + 10.0 ** -rng.integers(3, 14) * x[:, -1]
    elif kind == "trend":
        x[:, :1] = t
    elif kind == "steps":
        x = np.round(x / 2)
    x = x * {"huge": 1e150, "tiny": 1e-150}.get(kind, 1) + (1e6 if kind == "offset" else 0)
    return [x, np.asfortranarray(x), np.repeat(x, 3, axis=0)[::-3, ::-1]][layout]


tables = st.builds(
    make,
    st.sampled_from(KINDS),
    st.sampled_from([4, 5, 8, 9, 17, 64, 101]),
    st.sampled_from([1, 2, 3, 9]),
    st.integers(0, 2),
    st.integers(0, 1000),
)
CLEAR = ("too few rows", "two series", "constant", "no power", "one series", "n_comp", "singular")


@contextmanager
def correct_or_clear():
    """The package's own warnings pass, but none from NumPy's arithmetic."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            yield
        except ValueError as error:
            if not any(cause in str(error) for cause in CLEAR):
                raise


def assert_close(actual, desired, size=0):
    assert_allclose(actual, desired, rtol=0, atol=1e-8 * max(size, np.abs(desired).max()))


@settings(max_examples=400)
@given(
    tables,
    st.sampled_from(CONTROLS),
    st.sampled_from(["accelerated", "EM"]),
    st.sampled_from([0, 1e-3]),
)
@example(make("noise", 4, 2, 0, 0), "mvspec", "accelerated", 1e-3)
def test_fit(x, control, algorithm, prior_weight):
    entropy = {"prior_weight": prior_weight}
    with correct_or_clear():
        fit = foreca.foreca(x, 2, algorithm, spectrum_control=control, entropy_control=entropy)
        assert_white(fit.scores, atol=1e-8)
        assert_allclose(fit.omega, foreca.omega(fit.scores, control, entropy), atol=1e-6)
        assert_allclose(
            fit.whitening @ fit.weightvectors, fit.loadings, atol=1e-9 * np.abs(fit.whitening).max()
        )
        assert_allclose(fit.summary(lag=2).p_value, ljung_box_p([fit.scores], 2), atol=1e-9)
        assert "nan" not in str(fit)
        assert fit.converged or algorithm == "EM"


@settings(max_examples=200)
@given(tables, st.sampled_from([*CONTROLS, "ar"]))
def test_omega_and_spectra(x, control):
    varies = np.ptp(x, axis=0) > 0
    options = {"method": control} if isinstance(control, str) else control
    with correct_or_clear():
        omega = foreca.omega(x, control)
        assert np.array_equal(np.isfinite(omega), varies)
        assert np.all((omega[varies] >= 0) & (omega[varies] <= 100))
        if control == "mvspec":
            assert_allclose(omega[varies], periodogram_omega(x[:, varies]), atol=1e-7)
        single = foreca.mvspectrum(x[:, 0], **options)
        if control != "ar":  # on an exact fit, its last coefficients are rounding error
            assert_allclose(foreca.omega(mvspectrum_output=single), omega[0], atol=1e-6)
        spectrum = foreca.mvspectrum(x, **options)
        n, raw = len(varies), np.abs(np.fft.rfft(x - x.mean(axis=0), axis=0)[1:]) / np.sqrt(len(x))
        real = np.asarray(spectrum).real.reshape(-1, n, n)
        assert_close(foreca.mvspectrum2wcov(spectrum), 2 * real.sum(axis=0))
        total = foreca.spectrum_of_linear_combination(spectrum, np.ones(n))
        assert_close(total, real.sum(axis=(1, 2)), np.abs(real).max())
        assert_close(np.abs(foreca.mvpgram(x)).reshape(-1, n, n), raw[:, :, None] * raw[:, None])


@settings(max_examples=150)
@given(tables, st.sampled_from(["max", "SFA", "PCA", "rcauchy"]))
def test_the_steps_of_an_r_script(x, method):
    with correct_or_clear():
        u = foreca.check_whitened(foreca.whiten(x).u)
        f_u = foreca.mvspectrum(u, normalize=True)
        foreca.check_mvspectrum_normalized(f_u)
        assert_white(foreca.sfa(x).scores, atol=1e-8)
        w = foreca.initialize_weightvector(u, f_u, method=method)
        assert foreca.em.h(foreca.em.e_and_m_step(w, f_u), f_u) < np.inf
        run = foreca.em.one_weightvector(u, f_u, init_weightvector=w)
        assert_allclose(
            run.omega_trace_univ, periodogram_omega(u @ run.weightvector_trace.T), atol=1e-7
        )
        # R's h has -log f_j times the prior, which grows without bound as some f_j nears zero.
        plain = {"entropy_control": {"prior_weight": 0}, "init_weightvector": w}
        assert np.diff(foreca.em.one_weightvector(u, f_u, **plain).h_trace).max() < 1e-12
        best = foreca.one_weightvector(u)
        assert_allclose(best.omega, periodogram_omega(best.score), atol=1e-7)
        assert_allclose(foreca.multiple_weightvectors(u, n_comp=1).omega, best.omega, atol=1e-3)
        covariance = np.atleast_2d(np.cov(x.T))
        root = foreca.sqrt_matrix(covariance)
        assert_allclose(root @ root, covariance, atol=1e-12 * covariance.max())
        assert foreca.quadratic_form(covariance, np.eye(len(root))[0]) == covariance[0, 0]


@settings(max_examples=100)
@given(tables, st.sampled_from(["mvspec", "welch"]))
def test_significance_and_streams(x, control):
    with correct_or_clear():
        test = foreca.significance(x, 2, n_surrogates=19, spectrum_control=control)
        assert np.all((test.p_values >= 0.05) & (test.p_values <= 1))
        assert_white(np.hstack([test.scores, test.noise_scores]), atol=1e-8)
        reached = test.noise_omega - test.omega[:, None]  # ties count, to the search's precision
        fewest, most = ((1 + (reached > margin).sum(axis=1)) / 20 for margin in (1e-3, -1e-3))
        assert np.all((fewest <= test.p_values) & (test.p_values <= most))
    with correct_or_clear():
        model = foreca.ForeCA(1, nperseg=4).partial_fit(x[:3]).partial_fit(x[3:])
        assert_allclose(
            model.omega_,
            foreca.omega(model.transform(x), {"method": "welch", "nperseg": 4}),
            atol=0.1,
        )
