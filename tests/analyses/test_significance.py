from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca._analyses.surrogates import Surrogates
from foreca._fit.fitter import read_for_fit
from foreca._options.fit_options import FitOptions
from foreca._threads import SERIAL
from foreca.datasets import make_mixture

from ..helpers import assert_same_up_to_sign, assert_white, periodogram_omega
from ..recipes import alarms, recovery
from ..recipes.workloads import NOISES


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("shape", [(60, 20), (200, 3)])
def test_false_alarms_are_rare(noise, shape, seed):
    # 11 or more in 80 would happen by chance once in 500 at a true rate of 5%.
    assert alarms.false_alarms(noise, shape, runs=80, n_surrogates=19, seed=seed) <= 10


def test_it_counts_the_sources_and_splits_the_space(seeds):
    """One run in twenty finds a sixth, by design."""
    mixtures = [make_mixture(2000, 12, one) for one in seeds(5)]
    tests = [foreca.significance(x, n_surrogates=39, spectrum_control="welch") for x, _ in mixtures]
    counts = [test.n_forecastable for test in tests]
    assert min(counts) == np.median(counts) == 5
    test, (x, sources) = tests[counts.index(5)], mixtures[counts.index(5)]
    assert test.noise_omega.shape == (6, 39)
    assert_array_equal(test.p_values, (1 + (test.noise_omega >= test.omega[:, None]).sum(1)) / 40)
    fit = foreca.foreca(x, 6, spectrum_control="welch")
    assert_allclose(test.omega, fit.omega, atol=1e-5)
    assert_same_up_to_sign(test.loadings, fit.loadings[:, :5], atol=1e-4)
    assert_white(np.hstack([test.scores, test.noise_scores]))
    assert np.abs(np.corrcoef(sources.T, test.noise_scores.T)[:5, 5:]).max() < 0.25
    assert "5 forecastable components at level 0.05" in str(test)


def test_n_comp_stops_it_and_threads_do_not_matter(mixed, capsys):
    one = foreca.significance(mixed, 2, n_surrogates=19, n_jobs=1, progress=True)
    assert "19/19" in capsys.readouterr().err
    assert "At least 2" in str(one)
    assert_array_equal(
        one.noise_omega, foreca.significance(mixed, 2, n_surrogates=19, n_jobs=3).noise_omega
    )


@pytest.mark.parametrize("control", [None, "welch", "ar"])
def test_one_series(control, rng):
    temperatures = foreca.datasets.load_nottem()[1:]
    test = foreca.significance(temperatures, spectrum_control=control)
    assert (test.n_forecastable, test.p_values[0]) == (1, 1 / 200)
    assert test.omega[0] == pytest.approx(foreca.omega(temperatures, control))
    shuffled = [rng.permutation(temperatures) for _ in range(10)]
    tests = [foreca.significance(x, n_surrogates=19, spectrum_control=control) for x in shuffled]
    assert sum(test.n_forecastable for test in tests) <= 3  # 10 runs at 5% exceed it once in 1,000


def test_trials(mixed):
    test = foreca.significance(
        mixed.reshape(3, 500, 6), 2, n_surrogates=19, spectrum_control="welch"
    )
    assert test.scores.shape == (3, 500, 2)


def test_too_few_surrogates_are_warned_of(mixed):
    with pytest.warns(UserWarning, match="too few"):
        foreca.significance(mixed, n_surrogates=9)


def test_foreca_recovers_a_seasonal_source_that_the_others_miss(seeds):
    found = recovery.simulated("seasonal", seeds(3))
    assert found["ForeCA (Welch)"][0] > 0.9
    assert max(found[method][0] for method in ("PCA", "SFA", "FastICA")) < 0.75


def test_signs_that_make_a_surrogate_constant_are_drawn_again():
    """Here a surrogate is any eight signs that are not all alike."""
    possible = periodogram_omega(np.transpose(list(product([-1, 1], repeat=8))[1:-1]))
    found = foreca.significance(np.tile([0, 1], 4)).noise_omega
    assert np.abs(found.reshape(-1, 1) - possible).min(axis=1).max() < 1e-4


@pytest.mark.parametrize("method", ["mvspec", "welch"])
def test_a_later_component_meets_the_noise_that_a_search_afresh_would_find(method, rng, seed):
    """Those searches begin from the optima of the one before, and take few new starts."""
    x = make_mixture(400, 16, seed)[0]
    options = FitOptions.from_keywords(foreca.significance, spectrum_control=method)
    fitter, _, series = read_for_fit(x, options, SERIAL)
    surrogates = Surrogates.from_series(series, fitter, None)
    taken = np.linalg.qr(rng.standard_normal((16, 16)))[0][:5]
    in_turn = surrogates.noise_omega(taken, np.ones(6), 100)[-2]
    afresh = surrogates.noise_omega(taken[:-1], np.ones(1), 100)[-1]
    assert abs(np.mean(in_turn - afresh)) < 0.03 * afresh.std()


@pytest.mark.parametrize("options", [{}, {"rank": "auto", "series_weights": "auto"}])
def test_the_surrogates_do_not_depend_on_how_they_are_stacked(options, monkeypatch):
    x = make_mixture(300, 8)[0]
    shared = foreca.significance(x, 2, n_surrogates=59, **options)
    monkeypatch.setattr("foreca._analyses.surrogates._MIN_SIZE_OF_LONG_SEARCH", np.inf)
    whole = foreca.significance(x, 2, n_surrogates=59, **options)
    assert_allclose(shared.noise_omega, whole.noise_omega, rtol=1e-6)
