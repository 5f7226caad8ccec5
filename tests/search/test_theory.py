"""The paper's theorems, the invariances of the method, and the quality of the optimum."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import foreca
from foreca.datasets import make_mixture

from ..helpers import assert_same_up_to_sign, assert_white, omega_of_power, periodogram_omega
from ..recipes.workloads import rugged_noise, workload

seeds = st.integers(0, 2**32 - 1)
methods = st.sampled_from(["mvspec", "wosa", "welch", "multitaper"])


def white_and_spectrum(seed, method="mvspec"):
    u = foreca.whiten(make_mixture(211, 6, seed)[0]).u
    return u, foreca.mvspectrum(u, method, normalize=True)


@given(seeds, methods)
def test_em_never_raises_the_entropy(seed, method):
    u, f_u = white_and_spectrum(seed, method)
    start = foreca.initialize_weightvector(u, seed=seed)
    with warnings.catch_warnings(action="ignore", category=foreca.ConvergenceWarning):
        run = foreca.em.one_weightvector(u, f_u, method, {"prior_weight": 0}, None, start)
    assert np.diff(run.h_trace).max() < 1e-13
    assert run.h_trace[-1] < run.h_trace[0]


@given(seeds, methods)
def test_the_weighted_matrix_is_positive_semi_definite(seed, method):
    u, f_u = white_and_spectrum(seed, method)
    matrix = foreca.weightvector2entropy_wcov(foreca.initialize_weightvector(u, seed=seed), f_u)
    assert_allclose(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] >= 0


@given(seeds)
def test_every_optimum_is_a_fixed_point_of_em_with_the_entropy_as_smallest_eigenvalue(seed):
    u, f_u = white_and_spectrum(seed)
    no_prior = {"prior_weight": 0}
    best = foreca.one_weightvector(u, entropy_control=no_prior, keep_all_optima=True)
    assert best.omega == pytest.approx(max(run.omega for run in best.all_optima), abs=1e-9)
    for run in best.all_optima[::5]:
        power = foreca.em.e_step(f_u, run.weightvector)
        step = foreca.em.m_step(f_u, power, entropy_control=no_prior)
        assert step.value == pytest.approx(1 - run.omega / 100, abs=1e-10)
        assert_same_up_to_sign(step.vector, run.weightvector, atol=1e-5)


@given(
    seeds, st.sampled_from(["mvspec", "wosa", "welch", "ar", "pspectrum"]), st.integers(-300, 300)
)
def test_omega_ignores_shift_and_scale(seed, method, exponent):
    x = make_mixture(157, 5, seed)[1]
    assert_allclose(
        foreca.omega((x + 1e3) * -(10.0**exponent), method), foreca.omega(x, method), atol=1e-8
    )


@given(seeds, methods, st.sampled_from([(400, 7), (120, 30)]))
def test_mixing_and_units_leave_the_components(seed, method, shape):
    rng, x = np.random.default_rng(seed), make_mixture(*shape, seed)[0]
    scores = foreca.foreca(x, 3, spectrum_control=method).scores
    mixing = np.linalg.qr(rng.standard_normal((shape[1],) * 2))[0] * rng.uniform(0.2, 5, shape[1])
    assert_same_up_to_sign(
        foreca.foreca(x @ mixing, 3, spectrum_control=method).scores, scores, 1e-4
    )
    rescaled = foreca.foreca(x * 10.0 ** rng.integers(-9, 10, shape[1]), 3, spectrum_control=method)
    assert_allclose(rescaled.scores, scores, atol=1e-4)
    assert_white(rescaled.scores)


@pytest.mark.parametrize("seed", range(6))
def test_no_direction_in_the_plane_beats_the_fit(seed):
    x = np.random.default_rng(seed).standard_normal((97, 2))
    angles = np.linspace(0, np.pi, 5000)
    best = periodogram_omega(x @ [np.cos(angles), np.sin(angles)]).max()
    assert foreca.foreca(x, 1).omega[0] == pytest.approx(best + 5e-6, abs=5e-6)


@pytest.mark.parametrize("shape", [(200, 6), (100, 14)])
def test_scipy_from_many_starts_finds_nothing_better(shape, rng):
    x = foreca.whiten(rng.standard_normal(shape)).u
    a = np.fft.rfft(x, axis=0)[1:]
    steps = 1e-8 * np.eye(shape[1], 1 + shape[1], 1)

    def loss_and_differences(w):
        loss = -omega_of_power(np.abs(a @ (w[:, None] + steps)) ** 2)
        return loss[0], (loss[1:] - loss[0]) / 1e-8

    runs = [
        minimize(loss_and_differences, w, jac=True) for w in rng.standard_normal((40, shape[1]))
    ]
    assert foreca.foreca(x, 1).omega[0] >= -min(run.fun for run in runs) - 1e-8


def test_the_strongest_of_many_cycles_is_found(rng):
    n = 60
    cycles = np.sin(2 * np.pi * np.outer(np.arange(4000), rng.choice(1900, n, False) + 20) / 4000)
    sources = cycles * np.r_[1.15, np.ones(n - 1)] + rng.standard_normal(cycles.shape)
    for seed in range(3):
        fit = foreca.foreca(sources @ rng.standard_normal((n, n)), 1, random_state=seed)
        assert abs(np.corrcoef(fit.scores[:, 0], sources[:, 0])[0, 1]) > 0.95


@pytest.mark.parametrize("number", [47, 61, 70, 102, 124])
def test_an_optimum_far_above_its_peak_is_found_on_few_rows(number):
    """Here the best optimum takes a much longer climb than those from the highest peaks."""
    x = rugged_noise(number, (120, 48))
    best = foreca.foreca(x, 3, {"num_starts": 1000}).omega
    for seed in range(5):
        assert_allclose(foreca.foreca(x, 3, random_state=seed).omega, best, rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("eu_stock_markets", 400),
        ("equity_funds", 1600),
        ("us_income_growth", 6500),
        ("pacific_sst", 2000),
        ("mixture_10000x20", 450),
    ],
)
def test_the_search_needs_no_more_evaluations_than_it_did(name, most, data_folder):
    series, n_comp = workload(name)
    fits = [foreca.foreca(series, n_comp, random_state=seed) for seed in range(10)]
    assert np.mean([fit._model.components.evaluations for fit in fits]) <= most


def test_a_source_of_many_low_lines_beats_those_that_only_look_alike_in_bands():
    """All have one loud line. Averaged over neighbouring frequencies, the first looks the worst."""
    rng, power = np.random.default_rng(0), np.zeros((10_001, 16))
    lines = rng.choice(np.arange(700, 10_000), 16 + 150, replace=False)
    power[1:620, 1:], power[lines[16:], 0] = rng.exponential(size=(619, 15)), 1
    power *= 0.4 / power.sum(axis=0)
    power[lines[:16], np.arange(16)] = 0.6
    sources = np.fft.irfft(np.sqrt(power) * np.exp(2j * np.pi * rng.random(power.shape)), axis=0)
    fit = foreca.foreca(sources @ rng.standard_normal((16, 16)), 1)
    assert fit.omega[0] >= periodogram_omega(sources)[0] - 1e-9
