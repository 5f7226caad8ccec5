"""What R scripts do beyond the recorded calls. Numbers are those of R ForeCA 0.2.7."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca


@pytest.fixture
def short(frame):
    return frame.iloc[:200, :3]


def test_pspectrum_gives_rs_values_scaled_to_the_variance(data_folder):
    for case in json.loads((data_folder / "pspectrum_0.2.7.json").read_text()).values():
        found, wanted = foreca.mvspectrum(case["x"], "pspectrum").values, np.array(case["spectrum"])
        assert_allclose(found / found.sum(), wanted / wanted.sum(), rtol=1e-6)
        assert 2 * found.sum() == pytest.approx(np.var(case["x"]))
        assert foreca.omega(case["x"], "pspectrum") == pytest.approx(case["omega"], abs=1e-8)


def test_pspectrum_has_the_phase_of_the_other_estimators(returns):
    x = np.c_[returns[1:, 0], 1e6 * returns[:-1, 0]]
    found = foreca.mvspectrum(x, "pspectrum")
    assert_allclose(np.angle(found[:800, 0, 1]), found.frequencies[:800], atol=0.3)
    assert np.angle(foreca.mvspectrum(x, "multitaper")[400, 0, 1]) > 1


def test_pspectrum_of_a_straight_line_is_not_that_of_its_rounding():
    lines = np.arange(128.0)[:, None] * [1, 0.1, -np.pi]
    assert np.ptp(foreca.omega(lines, "pspectrum")) < 1e-6


@pytest.mark.parametrize("form", [np.asarray, lambda x: [x[:100], x[100:]]])
def test_a_fit_can_plot_itself(short, form):
    fit = foreca.foreca(form(short), spectrum_control="welch", plot=True, keep_all_optima=True)
    assert f"ForeC2: Omega {np.asarray(fit.omega)[1]:.2f}%" in plt.gcf().axes[3].get_title("left")


def test_sfa_summarises_and_plots(short):
    result = foreca.sfa(short)
    assert_allclose(result.summary().proportion, [0.4525756512, 0.2780967062, 0.2693276426])
    assert_allclose(result.summary().cumulative, [0.4525756512, 0.7306723574, 1])
    assert_allclose([bar.get_height() for bar in result.plot().patches], result.sdev)
    ax = result.biplot((0, 2))
    assert (ax.get_ylabel(), {text.get_text() for text in ax.texts}) == ("SF3", set(short))
    with pytest.warns(foreca.DataWarning, match="collinear"):
        result = foreca.sfa(short := short.assign(both=short["DAX"] + 1e3 * short["SMI"]))
    assert_allclose(result.correlations, np.corrcoef(short.T, result.scores.T)[:4, 4:], atol=1e-8)


def test_whiten_needs_only_two_rows():
    u = foreca.whiten([1, 2, 4]).u
    assert_allclose(foreca.check_whitened(u).ravel(), [-0.8728715609, -0.2182178902, 1.0910894512])
    assert_allclose(foreca.whiten([1, 2]).u.ravel(), [-0.7071067812, 0.7071067812])
    with pytest.raises(ValueError, match="too few rows"):
        foreca.whiten([1])


def test_arithmetic_on_a_spectrum(short):
    s = foreca.mvspectrum(short)
    v, result = s.values, (2 * s + s) / 4 - s**2 * 0 + (1 - abs(-s)) * (1 / s)
    assert_allclose(result, 0.75 * v + (1 - abs(v)) / v)
    assert (result.names, result.frequencies is s.frequencies) == (s.names, True)
    assert foreca.omega(mvspectrum_output=s * 7) == pytest.approx(foreca.omega(short).to_numpy())
    assert_array_equal(abs(s) > 0.01, abs(v) > 0.01)
    assert ((s / s.sum()).sum(), s.mean(axis=0)[0, 0]) == pytest.approx((1, v[:, 0, 0].mean()))
    assert_array_equal([s.real, s.imag], [v.real, v.imag])
    with pytest.raises(ValueError, match="different frequencies"):
        s + foreca.mvspectrum(np.r_[short, short[:1]])


def test_a_control_reads_like_a_list():
    control = foreca.complete_algorithm_control({"type": "EM"})
    assert (control["tol"], control["max.iter"], "tol" in control) == (1e-6, 50, True)
    assert foreca.complete_algorithm_control({**control, "tol": 1}).max_iter == 50
    with pytest.raises(KeyError, match="valid keys are type"):
        control["toll"]


def test_the_base_reaches_the_steps_but_not_a_whole_run(short):
    u, w, bits = foreca.whiten(short).u, [0.6, 0, 0.8], {"base": 2}
    f_u = foreca.mvspectrum(u, normalize=True)
    assert foreca.em.h(w, f_u, entropy_control=bits) == pytest.approx(7.007122512)
    step = foreca.em.m_step(f_u, foreca.em.e_step(f_u, w), entropy_control=bits)
    assert step.value == pytest.approx(7.002026371)
    run = foreca.em.one_weightvector(u, entropy_control=bits, init_weightvector=w)
    assert (run.h, run.iterations) == (pytest.approx(0.9117877369), 21)


def test_options_reach_omega(returns):
    wanted = foreca.omega(returns, {"method": "welch", "nperseg": 32})
    assert_array_equal(foreca.omega(returns, "welch", nperseg=32, demean=False), wanted)


@pytest.mark.parametrize(
    ("keyword", "advice"),
    [
        ("n_components", "use n_comp"),
        ("ncomp", "use n_comp"),
        ("max_iter", "use algorithm_control={'max_iter'"),
        ("prior.weight", "use entropy_control={'prior_weight'"),
        ("spectrum.control", "use spectrum_control"),
        ("nanpolicy", "use nan_policy"),
        ("npersg", "use nperseg"),
        ("pad", "append zeros"),
        ("xyz", "valid keys are method"),
    ],
)
def test_an_unknown_keyword_suggests_the_right_one(returns, keyword, advice):
    with pytest.raises(ValueError, match=f"'{keyword}'.*{advice}"):
        foreca.foreca(returns, **{keyword: 2})


def test_every_step_prints_a_short_table():
    x = np.random.default_rng(0).standard_normal((400, 30))
    white = foreca.whiten(x)
    f_u, one = foreca.mvspectrum(white.u, normalize=True), foreca.one_weightvector(white.u)
    step, slow = foreca.em.m_step(f_u, one.best_f), foreca.sfa(x)
    for result, number in (
        (white, white.scale[10]),
        (slow, slow.sdev[10]),
        (slow.summary(), slow.summary().cumulative[10]),
        (step, step.vector[10]),
        *((run, one.weightvector[10]) for run in (one, one.estimate, one.summary())),
    ):
        *_, last_shown, rest = lines = repr(result).splitlines()
        assert (f"{number:.4g}" in last_shown, rest, len(lines) < 16) == (True, "(19 more)", True)
        assert "<table>" in result._repr_html_()
