"""The compiled extraction, on several problems at once."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space

import foreca
from foreca._options.controls import Controls
from foreca._search.extraction import Search, SearchLimits
from foreca._spectra.plan import SpectrumPlan
from foreca._spectra.whitened import WhitenedSpectrum
from foreca._threads import SERIAL
from foreca.datasets import make_mixture

from ..helpers import assert_same_up_to_sign

methods = pytest.mark.parametrize("method", ["mvspec", "welch", "wosa"])


def searched(tables, method, n_comp, algorithm=None, **more):
    controls = Controls(
        foreca.SpectrumControl(method),
        foreca.EntropyControl(),
        foreca.complete_algorithm_control(algorithm),
    )
    plan = SpectrumPlan.for_length(controls.spectrum, tables.shape[1])
    centred = tables - tables.mean(axis=1, keepdims=True)
    spectra = WhitenedSpectrum.from_tables(centred, plan, SERIAL, white=False)
    return Search(spectra, controls, 0, SERIAL).run(n_comp, **more)


def covariances(tables):
    return np.array([np.cov(x.T) for x in tables])


@methods
@pytest.mark.parametrize("width", [1, 3, 12])
@pytest.mark.parametrize("is_rough", [False, True])
def test_a_stack_of_noise_reaches_the_omega_of_single_fits(method, width, is_rough, rng):
    tables = rng.standard_normal((8, 201, width))
    wanted = [
        foreca.foreca(x, 1, spectrum_control=method).omega if width > 1 else foreca.omega(x, method)
        for x in tables
    ]
    found = searched(tables, method, 1, limits=SearchLimits(is_rough=is_rough))
    assert found.omega.ravel() == pytest.approx(np.ravel(wanted), rel=1e-5, abs=1e-5)


@methods
@pytest.mark.parametrize(
    "algorithm", ["accelerated", {"type": "EM", "tol": 1e-13, "max_iter": 999}]
)
@pytest.mark.parametrize("every", [np.tile(np.eye(6), (4, 1, 1)), None], ids=["given", "implied"])
def test_it_whitens_by_each_covariance_whatever_the_units(method, algorithm, every):
    tables = np.array([make_mixture(400, 6, seed)[0] for seed in range(4)]) * 10.0 ** np.r_[-9:9:3]
    found = searched(
        tables, method, 3, algorithm, covariances=covariances(tables), candidates=every
    )
    for x, directions, tried in zip(tables, found.directions, found.candidate_omega, strict=True):
        scores, fit = (
            (x - x.mean(axis=0)) @ directions.T,
            foreca.foreca(x, 3, spectrum_control=method),
        )
        assert_allclose(np.cov(scores.T), np.eye(3), atol=1e-9)
        assert_same_up_to_sign(scores, fit.scores, atol=1e-3)
        assert_allclose(tried, foreca.omega(x, method), atol=1e-8)


@methods
def test_a_problem_owes_nothing_to_the_others_and_one_without_power_is_nan(method):
    tables = np.random.default_rng(0).standard_normal((5, 150, 7))
    tables[2, :, 3] = tables[2, :, 4]
    together = searched(tables, method, 4)
    assert np.isnan(together.omega).all(axis=1).tolist() == [False, False, True, False, False]
    assert_array_equal(together.directions[4], searched(tables[4:], method, 4).directions[0])


@methods
def test_given_directions_are_taken_out_in_turn(method):
    x = make_mixture(600, 7)[0]
    removed = np.linalg.qr(np.random.default_rng(0).standard_normal((7, 7)))[0][:3]
    found = searched(x[None], method, 3, removed=removed, n_skipped=1)
    for k, omega in enumerate(found.omega[0], 1):
        left = x @ null_space(removed[:k])
        assert omega == pytest.approx(foreca.foreca(left, 1, spectrum_control=method).omega[0])
