import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import fractional_matrix_power

import foreca
from foreca.datasets import make_mixture

from ..helpers import assert_same_up_to_sign, assert_white, ljung_box_p, periodogram_omega

RISING = np.linspace(1, 3, 400) / 800


@pytest.mark.parametrize("algorithm", ["accelerated", {"type": "EM", "max.iter": 500}])
@pytest.mark.parametrize("n_series", [5, 31])  # packed, and factored
@pytest.mark.parametrize(
    ("spectrum", "entropy"),
    [
        *[(method, None) for method in ("pgram", "direct", "wosa", "welch", "multitaper")],
        ({"spans": [3, 5]}, None),
        ({"taper": 0.1}, None),
        ({"kernel": lambda omega: np.exp(-omega)}, None),
        (
            {"method": "welch", "nperseg": 151, "kernel": lambda omega: 1.0 if omega < 2 else 0.0},
            None,
        ),
        ({"smoothing": True}, None),
        ({"method": "welch", "smoothing": True, "kernel": np.sqrt}, None),
        ("pspectrum", None),
        (None, {"prior.weight": 0}),
        (None, {"threshold": 1e-3}),
        (None, {"prior_weight": 0.2, "prior_probs": RISING}),
        (None, {"prior_weight": 0.2, "prior_probs": RISING[:200] / RISING[:200].sum()}),
    ],
)
def test_a_fit_reports_what_its_scores_have(spectrum, entropy, n_series, algorithm):
    x = make_mixture(400, n_series)[0]
    fit = foreca.foreca(x, 2, algorithm, spectrum_control=spectrum, entropy_control=entropy)
    assert_white(fit.scores)
    assert_allclose(fit.omega, foreca.omega(fit.scores, spectrum, entropy), rtol=0, atol=1e-8)
    assert_allclose(fit.omega_orig, foreca.omega(x, spectrum, entropy), rtol=0, atol=1e-8)
    assert fit.omega[0] >= max(fit.omega[1], fit.omega_orig.max())


def test_em_run_long_enough_meets_the_accelerated_search(returns):
    em = foreca.foreca(returns, 4, {"type": "EM", "max_iter": 5000, "tol": 1e-15, "num_starts": 30})
    assert_same_up_to_sign(em.scores, foreca.foreca(returns, 4).scores, atol=1e-3)


def test_r_fields(returns):
    fit = foreca.foreca(returns, 3)
    loadings, vectors, omega = fit.loadings, fit.weightvectors, fit.omega
    assert_allclose(omega, periodogram_omega(fit.scores))
    assert_allclose(fit.whitening, fractional_matrix_power(np.cov(returns.T), -0.5), atol=1e-12)
    assert_allclose(fit.whitening @ vectors, loadings, atol=1e-12)
    assert_allclose(vectors.T @ vectors, np.eye(3), atol=1e-12)
    assert_allclose(fit.loadings_normalized, loadings / np.linalg.norm(loadings, axis=0))
    assert_allclose(fit.omega_matrix, loadings @ np.diag(omega) @ loadings.T)
    assert_allclose(fit.omega_u_matrix, vectors @ np.diag(omega) @ vectors.T)
    assert_allclose(fit.h, foreca.spectral_entropy(fit.scores, None, {"prior_weight": 0}))
    assert_array_equal([fit.sdev, fit.lambdas, fit.omega_univ], [omega] * 3)
    assert [len(w) for w in fit.weights] == [4, 3, 2]
    assert_allclose([np.linalg.norm(w) for w in fit.weights], 1)
    assert fit.n_obs == 1859
    assert_array_equal(fit.series, returns)


def test_later_changes_to_the_input_do_not_reach_the_fit(returns):
    fit = foreca.foreca(returns)
    before = fit.summary().p_value_orig
    returns[:] = 0
    assert_array_equal(fit.summary().p_value_orig, before)


def test_transform(frame):
    fit = foreca.foreca(frame)
    pd.testing.assert_frame_equal(fit.transform(frame[["FTSE", "DAX", "CAC", "SMI"]]), fit.scores)
    for row in (frame.iloc[7], frame.iloc[7].to_numpy(), frame.iloc[7].tolist()):
        assert_allclose(fit.transform(row), fit.scores.iloc[7])
    with pytest.raises(ValueError, match="4 series.*3 columns"):
        fit.transform(np.ones((5, 3)))
    with pytest.raises(ValueError, match="DAX.*other"):
        fit.transform(frame.rename(columns={"DAX": "other"}))
    with pytest.raises(ValueError, match="NaN"):
        fit.transform(frame.shift())


def test_summary_is_the_ljung_box_test(frame):
    fit = foreca.foreca(frame, 4)
    summary = fit.summary(lag=7, alpha=0.01)
    assert_allclose(summary.p_value, ljung_box_p([fit.scores.to_numpy()], 7))
    assert_array_equal(summary.selected, np.flatnonzero(summary.p_value < 0.01))
    assert "FTSE" in str(summary)
    assert "0.87 points above the most forecastable series, DAX" in str(fit)
    assert "Warning" not in str(fit) + str(summary)
    assert "Ljung-Box" not in str(fit)
    assert "significance()" in str(fit)


def test_few_rows_per_series_points_to_the_test():
    fit = foreca.foreca(np.random.default_rng(0).standard_normal((120, 48)))
    assert "significance()" in str(fit)
    assert "2.5 rows per series" in str(fit.summary())


@pytest.mark.parametrize("kind", ["accelerated", "EM"])
def test_a_fit_that_did_not_converge_says_so(returns, kind):
    with pytest.warns(foreca.ConvergenceWarning, match="max_iter=1 ") as caught:
        fit = foreca.foreca(returns, 2, {"type": kind, "max_iter": 1})
    assert caught[0].filename == __file__
    assert not fit.converged
    assert fit.iterations.max() == 1
    assert "did not converge" in str(fit)
    assert_allclose(fit.omega, foreca.omega(fit.scores))


@pytest.mark.parametrize(
    "algorithm", ["accelerated", {"type": "EM", "max_iter": 900, "tol": 1e-11}]
)
def test_one_weightvector(returns, algorithm):
    white = foreca.whiten(returns)
    found = foreca.one_weightvector(
        white.u, None, "wosa", None, algorithm, False, white.dewhitening
    )
    assert found.omega == pytest.approx(1.7368, abs=1e-4)
    assert found.omega_univ == pytest.approx(foreca.omega(found.score, "wosa"))
    assert_allclose(found.score, white.u @ found.weightvector, atol=1e-12)
    assert_allclose(found.best_f, found.best_f_univ)
    assert (found.omega_init, found.omega) == tuple(found.omega_trace[[0, -1]])
    assert len(found.omega_trace) == found.iterations + 1
    assert found.summary().selected.tolist() == [0]


def test_one_weightvector_takes_a_spectrum_as_a_plain_array(returns):
    u = foreca.whiten(returns).u
    f_u = np.array(foreca.mvspectrum(u, "welch", normalize=True))
    wanted = foreca.foreca(u, 1, spectrum_control="welch").omega[0]
    assert foreca.one_weightvector(u, f_u).omega == pytest.approx(wanted)


def test_em_with_smoothing_raises_the_smoothed_omega():
    u = foreca.whiten(make_mixture(400, 5)[0]).u
    run = foreca.em.one_weightvector(u, spectrum_control={"smoothing": True})
    assert run.omega > run.omega_trace[0] + 1
    assert run.omega == pytest.approx(
        foreca.omega(u @ run.weightvector, {"smoothing": True}), rel=0.01
    )


def test_multiple_weightvectors_is_the_fit_of_whitened_series(returns):
    white, fit = foreca.whiten(returns), foreca.foreca(returns, 3)
    found = foreca.multiple_weightvectors(
        white.u, n_comp=3, dewhitening=white.dewhitening, plot=True
    )
    assert_same_up_to_sign(found.weightvectors, fit.weightvectors, atol=1e-5)
    assert_allclose(found.scores, white.u @ found.weightvectors, atol=1e-12)
    assert_allclose(found.h, fit.h)
    assert "3 components" in str(found)
    with pytest.raises(ValueError, match="not whitened"):
        foreca.multiple_weightvectors(returns)


@pytest.mark.parametrize("method", ["welch", "wosa", "multitaper"])
def test_an_outlier_that_the_tapers_hide_is_warned_of(method):
    walks = 1e4 + np.random.default_rng(0).standard_normal((1000, 3)).cumsum(axis=0)
    steps = np.diff(walks, axis=0, prepend=0)
    for function in (foreca.foreca, foreca.omega, foreca.significance):
        with pytest.warns(UserWarning, match="not to be trusted.*first or last rows"):
            function(steps, spectrum_control=method)
    assert foreca.foreca(walks, spectrum_control=method).omega[0] > 30  # real, and no warning


@pytest.mark.parametrize(
    ("spectrum", "entropy"),
    [("pspectrum", None), ({"smoothing": True}, None), (None, {"threshold": 0.01})],
)
def test_searches_without_a_gradient_beat_random_directions(spectrum, entropy, rng):
    x = rng.standard_normal((400, 4)).cumsum(axis=0)
    tried = foreca.omega(foreca.whiten(x).u @ rng.standard_normal((4, 300)), spectrum, entropy)
    # A threshold makes Omega jump, so a lucky direction may land on a higher step.
    best = np.sort(tried)[-3 if entropy else -1]
    assert foreca.foreca(x, 1, spectrum_control=spectrum, entropy_control=entropy).omega[0] >= best


def test_a_threshold_above_one_flat_series_does_not_stop_the_fit():
    x = np.random.default_rng(0).standard_normal((1000, 3))
    x[:, 0] = np.sin(0.3 * np.arange(1000))
    fit = foreca.foreca(x, 1, entropy_control={"threshold": 0.01})
    assert fit.omega[0] >= fit.omega_orig[0] > 80
    assert np.isnan(fit.omega_orig[1:]).all()
    with pytest.raises(ValueError, match="above every probability"):
        foreca.foreca(x, 1, entropy_control={"threshold": 0.9})


def test_the_kernel_applies_to_a_given_spectrum(returns):
    u, control = foreca.whiten(returns).u, {"kernel": lambda omega: omega < 1}
    f_u = foreca.mvspectrum(u, normalize=True)
    assert_allclose(foreca.omega(None, control, None, f_u), foreca.omega(u, control))
    for search, limits in (
        (foreca.one_weightvector, None),
        (foreca.em.one_weightvector, {"max_iter": 999}),
    ):
        given, own = (search(u, f, control, None, limits).omega for f in (f_u, None))
        assert given == pytest.approx(own)
        assert given > 15


@pytest.mark.parametrize("shape", [(487, 5), (2 * 1009, 4), (3 * 5003, 11)])
def test_a_length_with_a_large_prime_factor(shape):
    x = np.random.default_rng(0).standard_normal(shape)
    fit = foreca.foreca(x, 2)
    assert_allclose(fit.omega, periodogram_omega(fit.scores))
    assert_allclose(fit.omega_orig, periodogram_omega(x))
    a = np.fft.rfft(x * [1e9, *[1] * (shape[1] - 1)], axis=0)[1:] / len(x)
    found = foreca.mvspectrum(x * [1e9, *[1] * (shape[1] - 1)])
    assert_allclose(found[:, 1, 1], np.abs(a[:, 1]) ** 2, rtol=1e-9)


def test_editing_a_field_does_not_change_the_fit(frame):
    for data in (frame, frame.to_numpy()):
        fit, wanted = foreca.foreca(data), foreca.foreca(data)
        fit.series[:] = fit.scores[:] = 0
        assert_allclose(fit.forecast(2).mean, wanted.forecast(2).mean)
        assert_allclose(fit.summary().p_value, wanted.summary().p_value)


def test_omega_is_also_spelled_as_in_r(returns):
    u = foreca.whiten(returns).u
    fit, one = foreca.foreca(returns), foreca.one_weightvector(u)
    for result in (fit, fit.summary(), one, one.summary(), one.estimate):
        assert np.max(result.Omega) == pytest.approx(6.338, abs=1e-3)  # R's mod$Omega[1]
    assert_allclose(foreca.multiple_weightvectors(u).Omega, fit.Omega)
