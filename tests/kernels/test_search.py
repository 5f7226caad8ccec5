"""The kernels of the search: the objective, L-BFGS, the starts, the stopping rule and EM."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import find_peaks

from foreca._kernels import common
from foreca._threads import Workers

from ..recipes import numpy_em
from .builds import Case, cases, dims, every_build, every_float32, every_float64, packed, seeds


@every_build
def test_logarithm_over_its_whole_range(kernels):
    real = np.finfo(kernels.REAL)
    rng = np.random.default_rng(0)
    exponents = np.repeat(np.arange(real.minexp, real.maxexp), 101)
    near = real.eps * np.arange(-500, 501)
    x = np.r_[
        np.ldexp(rng.uniform(1, 1.999, len(exponents)), exponents),
        rng.uniform(0.5, 2, 100_001),
        *(1 + near, np.sqrt(2) + near, np.sqrt(0.5) + near, real.tiny, real.max),
    ].astype(kernels.REAL)
    exact = np.log(x.astype(np.longdouble))
    assert np.all(np.abs(kernels.logarithm(x) - exact) <= 2 * real.eps * np.abs(exact))
    below = kernels.logarithm(np.array([0, real.smallest_subnormal, real.tiny / 2], kernels.REAL))
    assert_allclose(below, np.log(real.tiny), atol=0.7)


@every_build
@given(case=cases, count=st.integers(1, 16))
def test_objective(kernels, case, count):
    vectors = case.units(min(count, kernels.N_LANES))
    tolerance = 2000 * np.finfo(kernels.REAL).eps
    gains, gradients = case.objective(kernels)(vectors.astype(kernels.REAL))
    for v, gain, gradient in zip(vectors, gains, gradients, strict=True):
        wanted_gain, wanted_gradient = case.gain_and_gradient(v)
        assert_allclose(gain, wanted_gain, rtol=0, atol=tolerance)
        assert_allclose(gradient, wanted_gradient, rtol=0, atol=10 * tolerance)


@every_build
@pytest.mark.parametrize("n_freq", range(5, 70, 3))
def test_objective_of_a_short_packed_spectrum_in_every_lane(kernels, n_freq):
    case = Case(n_freq, 3, 7, True, 1, n_freq)
    vectors = case.units(kernels.N_LANES)
    tolerance = 2000 * np.finfo(kernels.REAL).eps
    gains, gradients = case.objective(kernels)(vectors.astype(kernels.REAL))
    wanted_gains, wanted_gradients = zip(*map(case.gain_and_gradient, vectors), strict=True)
    assert_allclose(gains, wanted_gains, rtol=0, atol=tolerance)
    assert_allclose(gradients, wanted_gradients, rtol=0, atol=10 * tolerance)


@pytest.fixture(scope="module")
def long_case():
    return Case(40_001, 2, 17, False, 0, 0)


@every_build
@pytest.mark.parametrize("count", [1, 16])
def test_threads_change_no_bit(kernels, long_case, count):
    case = long_case
    vectors = case.units(min(count, kernels.N_LANES)).astype(kernels.REAL)
    alone = case.objective(kernels)(vectors)
    with Workers(2) as workers:
        tiles = case.tiles(kernels, common.PassScheduler(workers))
        objective = kernels.Objective(tiles, case.slope, case.floor)
        for _ in range(30):
            threaded = objective(vectors)
            assert_array_equal(threaded[1], alone[1])
    assert_allclose(threaded[0][0], case.gain_and_gradient(vectors[0].astype(float))[0], atol=1e-5)


@every_build
@pytest.mark.parametrize(("serial_work", "is_called"), [(0, True), (1 << 30, False)])
def test_a_short_search_calls_no_helper(kernels, long_case, serial_work, is_called):
    calls = []
    scheduler = common.PassScheduler(SimpleNamespace(count=2, start=calls.append), serial_work)
    objective = kernels.Objective(
        long_case.tiles(kernels, scheduler), long_case.slope, long_case.floor
    )
    for _ in range(30):
        objective(long_case.units(kernels.N_LANES).astype(kernels.REAL))
    assert bool(calls) == is_called


@every_build
@given(case=cases, count=st.sampled_from([1, 5, 37]))
def test_search_ends_on_an_optimum_above_every_start(kernels, case, count):
    starts = case.units(count)
    exact = np.float64 == kernels.REAL
    search = kernels.MultiStart(case.objective(kernels), 1e-14)
    end, converged = search(starts.astype(kernels.REAL), 2000)
    gain, gradient = case.gain_and_gradient(end.astype(float))
    assert converged
    assert np.abs(gradient).max() < (1e-5 if exact else 1e-2)
    assert gain >= max(case.gain_and_gradient(v)[0] for v in starts) - 1e-4
    assert_array_equal(search(starts.astype(kernels.REAL), 2000)[0], end)  # it keeps nothing


@every_float32
@given(case=cases, count=st.sampled_from([1, 3, 20]))
def test_peak_directions_are_top_eigenvectors_of_the_highest_frequencies(kernels, case, count):
    values, vectors = np.linalg.eigh(case.matrices)
    is_exact = not case.is_packed and case.data.shape[1] == 2
    heights = values[:, -1] if is_exact else (values ** (1 + case.is_packed)).sum(axis=1)
    count = min(count, case.n_freq)
    falling = np.argsort(-heights).tolist()
    local_maxima = [j for j in falling if j + 1 in find_peaks(np.r_[-1, heights, -1])[0]][:6]
    peaks = [*local_maxima, *(j for j in falling if j not in local_maxima)][:count]
    for j, found in zip(peaks, kernels.peak_directions(case.tiles(kernels), count), strict=True):
        iterate = np.linalg.matrix_power(case.matrices[j] / values[j, -1], 6).sum(axis=1)
        wanted = vectors[j, :, -1] if is_exact else iterate / np.linalg.norm(iterate)
        assert abs(found @ wanted) == pytest.approx(1, abs=1e-2)


def search_adaptively(kernels, case, count):
    """Return the best end from random starts, whether it converged, and the starts taken."""
    search = kernels.AdaptiveMultiStart(case.objective(kernels), 1e-10)
    search.min_starts = 10
    end, converged = search(case.units(count).astype(np.float32), 1000)
    return end, converged, search.n_taken


@every_float32
def test_stopping_rule_takes_few_starts_on_a_clear_signal_and_many_on_noise(kernels):
    clear, noise = (Case(150, 2, 30, False, 0, 0) for _ in range(2))
    factors = np.random.default_rng(0).standard_normal(noise.data.shape)
    noise.set_factors(factors)
    factors[7, 0, 0] = 100
    clear.set_factors(factors)
    assert search_adaptively(kernels, clear, 200)[2] == 10
    assert search_adaptively(kernels, noise, 200)[2] > 50


@every_float32
@given(case=cases)
def test_stopping_rule_lets_the_best_run_converge(kernels, case):
    end, converged, _ = search_adaptively(kernels, case, 30)
    assert converged
    assert np.abs(case.gain_and_gradient(end.astype(float))[1]).max() < 1e-2


@every_float64
@given(n=dims, seed=seeds, kind=st.sampled_from(["full", "diagonal", "tied", "close", "zero"]))
def test_top_eigenvectors(kernels, n, seed, kind):
    rng = np.random.default_rng(seed)
    values = np.sort(rng.standard_normal((11, n))) * 10.0 ** rng.integers(-8, 9)
    if kind == "zero":
        values *= 0
    if kind in ("tied", "close") and n > 1:
        relative_gap = 1e-9 if kind == "close" else 0
        values[:, -2] = values[:, -1] - relative_gap * np.abs(values[:, -1])
    axes = np.linalg.qr(rng.standard_normal((11, n, n)))[0]
    axes = rng.permutation(np.eye(n)) if kind == "diagonal" else axes
    matrices = (axes * values[:, None]) @ axes.swapaxes(-1, -2)
    vectors = kernels.top_eigenvectors(packed(matrices), n)
    assert_allclose(np.linalg.norm(vectors, axis=1), 1, rtol=1e-13)
    residual = (matrices @ vectors[..., None])[..., 0] - values[:, -1:] * vectors
    assert np.abs(residual).max() <= 1e-13 * np.abs(values).max()
    errors = kernels.top_eigenvalues(np.ascontiguousarray(matrices)) - values[:, -1]
    assert np.abs(errors).max() <= 1e-13 * np.abs(values).max() + 1e-99


@every_float64
@given(
    n=dims | st.sampled_from([30, 31, 60, 61, 120, 121]),  # LAPACK takes over at one of these
    seed=seeds,
    kind=st.sampled_from(["distinct", "pairs", "equal", "zero", "graded", "diagonal"]),
)
def test_slow_features_solve_the_generalised_eigenproblem(kernels, n, seed, kind):
    rng = np.random.default_rng(seed)
    values = rng.uniform(-1, 1, n)
    if kind == "pairs":
        values = values.repeat(2)[:n]
    elif kind in ("equal", "zero"):
        values[:] = kind == "equal"
    elif kind == "graded":
        values *= 10.0 ** rng.integers(-30, 1, n)
    mixing = np.eye(n) if kind == "diagonal" else np.linalg.qr(rng.standard_normal((n, n)))[0]
    mixing = rng.uniform(0.5, 2, (n, 1)) * mixing * 10.0 ** rng.integers(-50, 50, n)
    b = mixing.T @ mixing
    a = mixing.T @ (values[:, None] * mixing)

    rows = kernels.generalised_eigenvectors((a + a.T) / 2, b)
    assert_allclose(rows @ b @ rows.T, np.eye(n), atol=1e-13)
    assert_allclose(rows @ a @ rows.T, np.diag(np.sort(values)), atol=1e-13)


@every_float64
@pytest.mark.parametrize("n", [2, 9, 121])
def test_slow_features_need_a_positive_definite_sum(kernels, n):
    assert kernels.generalised_eigenvectors(np.eye(n), np.diag(np.arange(n, dtype=float))) is None


@every_float64
def test_slow_features_of_nan_are_given_up(kernels):
    assert kernels.generalised_eigenvectors(np.full((5, 5), np.nan), np.eye(5)) is None


@every_float64
@given(case=cases, count=st.sampled_from([1, 11]))
def test_em_takes_the_steps_of_plain_numpy(kernels, case, count):
    case.slope = 0.999 * case.n_freq
    case.floor = np.full(case.n_freq, 1e-3)
    starts = case.units(count)
    path = []
    objective = case.objective(kernels, "MatrixObjective")
    ends, runs = kernels.expectation_maximisation(objective, starts, 1e-4, 7, path)
    gains, steps, _ = zip(*runs, strict=True)
    for k, start in enumerate(starts):
        _, gain, n_steps = numpy_em.iterate(case.matrices, start, 1e-4, 7)
        assert_allclose([gains[k], case.gain_and_gradient(ends[k])[0]], gain, atol=1e-9)
        assert steps[k] == n_steps
    assert_array_equal([path[0], path[-1]], [starts[0], ends[0]])
    assert len(path) == steps[0] + 1


@every_float64
def test_shapes_that_do_not_fit_are_refused(kernels):
    view = kernels.SpectralMatrices(np.ones((5, 2, 3)), 3, False)
    wrong = np.ones(4)
    tiles = kernels.Tiles(5, 2, 3, False)
    objective = kernels.Objective(tiles, 1, np.ones(5))
    for call in (
        lambda: kernels.SpectralMatrices(np.ones((5, 2, 3)), 4, False),
        lambda: kernels.SpectralMatrices(np.ones((5, 1, 5)), 3, True),
        lambda: kernels.SpectralMatrices(np.ones((0, 2, 3)), 3, False),
        lambda: kernels.Objective(tiles, 1, wrong),
        lambda: objective(wrong[None]),
        lambda: kernels.MultiStart(objective, 1e-9)(wrong[None], 5),
        lambda: kernels.SineTapers(np.ones(8, complex)).power(np.ones(3, np.intc)),
        lambda: kernels.lag_products(np.ones((2, 5)), np.array([5, 5], np.intp)),
        lambda: kernels.burg_partials(np.ones((2, 5)), np.arange(4), 2, False),
        lambda: kernels.burg_partials(np.ones((2, 5)), np.arange(5), 5, False),
        lambda: kernels.weighted_matrix_sum(view, np.ones(5), 0, 6),
        lambda: kernels.project_matrices(view, np.eye(4), 0, 5),
        lambda: kernels.SegmentTransform(np.ones(8), np.ones(8, complex), 1, 5),
        lambda: kernels.SegmentTransform(np.ones(8), np.ones(8, complex), 1, 4).power(
            np.ones((9, 2)), np.array([2], np.intp)
        ),
        lambda: kernels.IncompleteRows(np.ones((3, 2)), np.ones((3, 3), bool)),
        lambda: kernels.add_packed(view, view, 0, 5),
        lambda: kernels.entropies(np.ones((2, 5)), 1, wrong),
    ):
        with pytest.raises(ValueError, match="shapes"):
            call()
