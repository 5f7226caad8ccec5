"""The kernels that work on plain arrays, each against NumPy or SciPy."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import entropy

from foreca._spectra.cospectrum import Cospectrum
from foreca._threads import SERIAL

from .builds import cases, dims, every_float64, lengths, packed, seeds


@given(case=cases)
def test_power(case):
    spectrum = Cospectrum(case.data, case.dim, case.is_packed)
    (v,) = case.units(1)
    assert_allclose(spectrum.power(v), case.matrices @ v @ v, atol=1e-14)


@every_float64
@given(case=cases)
def test_weighted_matrix(kernels, case):
    view = case.view(kernels)
    weights = case.rng.standard_normal(case.n_freq)
    for first in (0, case.n_freq // 2):
        wanted = np.tensordot(weights[first:], case.matrices[first:], 1)
        assert_allclose(
            kernels.weighted_matrix_sum(view, weights, first, case.n_freq), wanted, atol=1e-13
        )


@every_float64
@given(case=cases)
def test_add_packed(kernels, case):
    assume(not case.is_packed)
    wanted = packed(case.matrices)[:, None]
    total = np.ones(wanted.shape)
    kernels.add_packed(
        case.view(kernels), kernels.SpectralMatrices(total, case.dim, True), 0, case.n_freq
    )
    assert_allclose(total - 1, wanted, atol=1e-14)


@every_float64
@given(n=lengths, seed=seeds, weight=st.sampled_from([1, 0.999, 0.5]))
def test_entropies(kernels, n, seed, weight):
    rng = np.random.default_rng(seed)
    masses = rng.exponential(size=(3, n)) ** 8
    prior = rng.dirichlet(np.ones(n))
    masses[:, 1::3] = 0
    wanted = entropy(weight * masses / masses.sum(1, keepdims=True) + (1 - weight) * prior, axis=1)
    assert_allclose(kernels.entropies(masses, weight, (1 - weight) * prior), wanted, atol=1e-13)


@every_float64
@given(n_rows=lengths, n=dims, seed=seeds)
def test_centring(kernels, n_rows, n, seed):
    block = np.random.default_rng(seed).standard_normal((n_rows, n)) + 1e6
    centred, shift, sums, max_deviation = kernels.centre_rows(block)
    assert_array_equal(centred, block - shift)
    assert_allclose(shift, block.mean(axis=0), rtol=1e-14)
    assert_allclose(sums, centred.sum(axis=0), atol=1e-12)
    assert_array_equal(max_deviation, np.abs(centred).max(axis=0))

    backwards = block[::-1, ::-2] - 1e6
    wanted = (backwards - backwards.mean(axis=0)) / np.maximum(
        np.ptp(backwards, axis=0) / 2, 1e-300
    )
    assert_allclose(kernels.standardise_columns(block[::-1, ::-2], 1e-15), wanted.T, atol=1e-12)


@every_float64
@given(n=dims, n_tapers=st.integers(1, 4), n_freq=lengths, seed=seeds)
def test_transforms_to_power_and_factors(kernels, n, n_tapers, n_freq, seed):
    parts = np.random.default_rng(seed).standard_normal((n, n_tapers, n_freq + 1, 2))
    transforms = parts.view(complex)[..., 0]
    factors = np.empty((n_freq, 2 * n_tapers, n))
    assert_allclose(kernels.taper_power(transforms), (parts[:, :, 1:] ** 2).sum(axis=(1, 3)))
    kernels.store_factors(transforms, factors, 0, n_freq)
    assert_array_equal(factors, parts[:, :, 1:].transpose(2, 1, 3, 0).reshape(factors.shape))


@every_float64
@given(n_freq=st.sampled_from([2, 3, 13, 21]), seed=seeds)
def test_sine_tapers_equal_explicit_ones_whatever_was_asked_before(kernels, n_freq, seed):
    rng = np.random.default_rng(seed)
    time = np.arange(2 * n_freq)
    x = rng.standard_normal(2 * n_freq) + 1e3 * np.cos(time)
    tapers = kernels.SineTapers(np.fft.fft(x, 4 * n_freq))
    for counts in rng.integers(1, n_freq + 1, (3, n_freq), np.intc):
        for j, (count, found) in enumerate(zip(counts, tapers.power(counts), strict=True)):
            k = np.arange(count)
            power = np.abs(np.fft.fft(x * 2 * np.sin(np.pi * np.outer(k + 1, time) / len(x)))) ** 2
            assert_allclose(found, np.average(power[:, j], weights=1 - (k / count) ** 2), 1e-9)


@every_float64
@pytest.mark.parametrize("n_freq", [2, 3, 30, 257, 700])
def test_taper_counts_follow_from_least_squares_parabolas(kernels, n_freq):
    rng = np.random.default_rng(n_freq)
    places = np.arange(n_freq)
    y = rng.standard_normal(n_freq).cumsum()
    counts = rng.integers(1, 300, n_freq, np.intc)
    mirrored = np.pad(y, n_freq - 1, "reflect")
    wanted = []
    for j, radius in enumerate(np.ceil(np.minimum(1.4 * counts, n_freq / 2)).astype(int)):
        u = np.arange(-radius, radius + 1)
        half_curvature, slope, _ = np.polyfit(u, mirrored[n_freq - 1 + j + u], 2)
        wanted.append(np.clip(round(3.428 / abs(2 * half_curvature + slope**2) ** 0.4), 1, 50))
    limited = (wanted + np.abs(places[:, None] - places)).min(axis=1)
    assert_array_equal(kernels.choose_taper_counts(y, counts, 50), limited)


@every_float64
@given(n_rows=lengths, n=dims, seed=seeds, order=st.sampled_from("CF"))
def test_ranges_skip_nan(kernels, n_rows, n, seed, order):
    block = np.array(np.random.default_rng(seed).standard_normal((n_rows + 1, n)), order=order)
    block[1::3, ::2] = np.nan
    extremes = np.repeat([[np.inf], [np.inf], [-np.inf], [-np.inf]], n, axis=1)
    for _ in range(2):
        kernels.update_extremes(block[:1], extremes)
    kernels.update_extremes(block[1:], extremes)
    rising, falling = (way * np.sort(way * np.r_[block[:1], block], axis=0) for way in (1, -1))
    assert_array_equal(extremes, [*rising[:2], *falling[1::-1]])


@every_float64
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(".,")
)
def test_parsed_numbers_equal_pythons(kernels, numbers, decimal):
    others = ["1-2", "e5", "-", ".", "1e", "1 2", "nan", "é", "1e999", "9" * 70]
    cells = [[f" {x!r} ".replace(".", decimal), "", *others] for x in numbers]
    values, unparsed = kernels.parse_numbers(["\x1f".join(row) for row in cells], 14, ord(decimal))
    assert_array_equal(values[0], numbers)
    assert np.isnan(values[[1, 12, 13]]).all()
    assert np.isinf(values[2:12]).all()
    assert unparsed == [[], [], *([cell] * len(numbers) for cell in others), [], []]


@every_float64
def test_a_column_within_the_resolution_of_its_level_comes_out_zero(kernels):
    column = np.where(np.arange(50) % 3, 0.3, np.nextafter(0.3, 1))
    assert not kernels.standardise_columns(np.c_[column, -column], 1e-15).any()


@every_float64
@given(n_rows=lengths, seed=seeds)
def test_one_complex_transform_holds_two_real_ones(kernels, n_rows, seed):
    series = np.random.default_rng(seed).standard_normal((6, n_rows))
    found = kernels.split_paired_transforms(np.fft.fft(series[::2] + 1j * series[1::2]))
    assert_allclose(found, np.fft.rfft(series), atol=1e-12)


@every_float64
@given(n_rows=lengths, n=dims, seed=seeds)
def test_rows_are_imputed_by_their_conditional_means(kernels, n_rows, n, seed):
    rng = np.random.default_rng(seed)
    covariance = np.cov(rng.standard_normal((n, 3 * n + 2))).reshape(n, n)
    mean = rng.random(n)
    is_gap = (rng.random((n_rows, n)) < rng.random((n_rows, 1))).repeat(2, axis=0)
    x = np.where(is_gap, np.nan, rng.standard_normal(is_gap.shape))
    wanted = x.copy()
    total_covariance = np.zeros((n, n))
    for row, m in zip(wanted, is_gap, strict=True):
        slopes = np.linalg.solve(covariance[~m][:, ~m], covariance[~m][:, m])
        row[m] = mean[m] + (row - mean)[~m] @ slopes
        total_covariance[np.ix_(m, m)] += covariance[m][:, m] - covariance[m][:, ~m] @ slopes
    rows = kernels.IncompleteRows(x, is_gap)
    with_zeros = np.nan_to_num(x)
    rows.impute(mean, np.linalg.inv(covariance).copy(), x)
    assert_allclose(x, wanted, atol=1e-10)

    # One step of EM, with the rows in one block and in two.
    wanted_covariance = np.cov(wanted.T, ddof=0) + total_covariance / len(x)
    halves = [kernels.IncompleteRows(x[part], is_gap[part]) for part in np.s_[:n_rows, n_rows:]]
    for blocks in ([rows], halves):
        new_mean, new_covariance = mean.copy(), covariance.copy()
        sums = (with_zeros.sum(axis=0), with_zeros.T @ with_zeros)
        em = kernels.GaussianEM(blocks, len(x), *sums, np.zeros(n), 0, new_mean, new_covariance)
        assert em.run(SERIAL.map, 1, 0, 0) == 1
        assert_allclose(new_mean, wanted.mean(axis=0), atol=1e-10)
        assert_allclose(new_covariance, wanted_covariance, atol=1e-10)


@every_float64
@given(n_rows=lengths, n=dims, m=st.integers(0, 5), order=st.sampled_from("CF"), seed=seeds)
def test_projection_and_gram(kernels, n_rows, n, m, order, seed):
    rng = np.random.default_rng(seed)
    rows, center, matrix = (rng.standard_normal(shape) for shape in ((n_rows, n), n, (n, m)))
    whole = np.zeros((n_rows + 5, m), order=order)
    kernels.project_rows(rows, center, matrix, whole[2:-3])
    assert_allclose(whole, np.pad((rows - center) @ matrix, ((2, 3), (0, 0))), atol=1e-13)
    assert_allclose(kernels.gram(rows), rows.T @ rows, atol=1e-11)


@every_float64
@given(n=dims, count=st.integers(1, 20), seed=seeds)
def test_inverses_of_positive_definite_matrices(kernels, n, count, seed):
    x = np.random.default_rng(seed).standard_normal((count, 3 * n, n))
    matrices = x.swapaxes(1, 2) @ x
    inverses, log_determinants = kernels.invert_positive_definite(matrices)
    assert_allclose(inverses, np.linalg.inv(matrices), rtol=1e-9, atol=1e-12)
    assert_allclose(log_determinants, np.linalg.slogdet(matrices)[1], atol=1e-11)

    matrices[0] *= -1
    spoilt = kernels.invert_positive_definite(matrices)[0]
    assert np.isnan(spoilt[0]).all()
    assert_array_equal(spoilt[1:], inverses[1:])


@every_float64
@given(n=dims, m=dims, count=st.integers(1, 20), seed=seeds)
def test_solutions_with_positive_definite_matrices(kernels, n, m, count, seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((count, 3 * n, n))
    matrices = x.swapaxes(1, 2) @ x
    targets = rng.standard_normal((count, n, m))
    found = kernels.solve_positive_definite(matrices, targets)
    assert_allclose(found, np.linalg.solve(matrices, targets), rtol=1e-9, atol=1e-12)


@every_float64
def test_a_solution_survives_a_pivot_that_is_slightly_negative(kernels):
    matrices = np.array([[[1, 1], [1, 1 - 2.0**-50]]])
    found = kernels.solve_positive_definite(matrices, np.ones((1, 2, 1)))
    assert_array_equal(found, [[[1], [0]]])


@every_float64
@pytest.mark.parametrize("n", [1, 4, 7, 12, 39, 40, 79, 80, 159, 160])  # BLAS takes over at some
@pytest.mark.parametrize("n_rows", [1, 3, 64, 200])
def test_gram_matrices_read_nothing_of_the_neighbouring_rows(kernels, n, n_rows):
    table = np.full((n_rows + 2, n), np.nan)
    rows = table[1:-1]
    rows[:] = np.random.default_rng(n).standard_normal(rows.shape)
    assert_allclose(kernels.gram(rows), np.einsum("ti,tj", rows, rows), atol=1e-11)


@every_float64
@given(n_rows=lengths, n=dims, seed=seeds)
def test_means_and_centred_rows(kernels, n_rows, n, seed):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((n_rows, n))
    shift = rng.standard_normal(n)
    centred = np.empty_like(rows)
    kernels.subtract_from_rows(rows, shift, centred)
    assert_array_equal(centred, rows - shift)
    mean = kernels.mean_from_sums(shift, centred.sum(axis=0), n_rows)
    assert_allclose(mean, rows.mean(axis=0), atol=1e-13)


@every_float64
@given(n=lengths, seed=seeds, value=st.sampled_from([np.nan, np.inf, -np.inf]))
def test_one_value_that_is_not_finite_is_found(kernels, n, seed, value):
    values = np.full(n, np.finfo(float).max)
    assert kernels.are_finite(values)
    values[np.random.default_rng(seed).integers(n)] = value
    assert not kernels.are_finite(values)


@every_float64
@given(n=st.integers(2, 9), shift=st.integers(1, 10), seed=seeds)
def test_a_shifted_copy_is_found_among_values_that_recur(kernels, n, shift, seed):
    rng = np.random.default_rng(seed)
    block = rng.integers(20, size=(22, n)).astype(float)
    assert kernels.find_shifted_copy(block, 12, 1) is None

    copy, original = rng.choice(n, 2, replace=False)
    block[shift : shift + 12, copy] = block[:12, original]
    n_distinct = len(set(block[:12, original]))
    assert kernels.find_shifted_copy(block, 12, n_distinct) == (shift, copy, original)
    assert kernels.find_shifted_copy(block, 12, n_distinct + 1) is None


@every_float64
@given(n=dims, seed=seeds)
def test_cholesky_whitening(kernels, n, seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((3 * n + 2, n)) * 10.0 ** rng.integers(-9, 9, n)
    centred = x - x.mean(axis=0)
    covariance = kernels.covariance_from_sums(x.T @ x, x.sum(axis=0), len(x))
    scale, matrix, inverse, inverse_trace = kernels.cholesky_whitening(covariance)
    assert_allclose(scale, x.std(axis=0, ddof=1), rtol=1e-9)
    assert_allclose(np.atleast_2d(np.cov(centred @ matrix, rowvar=False)), np.eye(n), atol=1e-9)
    assert_allclose(inverse @ matrix, np.eye(n), atol=1e-12)
    assert inverse_trace == pytest.approx(np.trace(np.linalg.inv(np.atleast_2d(np.corrcoef(x.T)))))
    covariance[-1] = covariance[:, -1] = 0
    assert not kernels.cholesky_whitening(covariance)[3] < np.inf


@every_float64
@given(
    nperseg=st.integers(2, 70) | st.sampled_from([2 * 131, 7 * 11 * 3, 17 * 19, 360, 512]),
    n=st.sampled_from([1, 3, 8, 45, 131]),
    order=st.sampled_from("CF"),
    seed=seeds,
)
def test_segments_are_transformed_as_by_numpy(kernels, nperseg, n, order, seed):
    rng = np.random.default_rng(seed)
    first = 1 + nperseg // 5
    n_freq = nperseg // 2 + 1 - first
    tables = np.asarray(rng.standard_normal((2, 600, n)), order=order)
    starts = rng.integers(601 - nperseg, size=7, dtype=np.intp)
    window = rng.random(nperseg) / np.sqrt(nperseg)
    roots = np.exp(-2j * np.pi * np.fft.fftfreq(nperseg))
    transform = kernels.SegmentTransform(window, roots, first, n_freq)

    segments = tables[:, starts[:, None] + np.arange(nperseg)] * window[:, None]
    wanted = np.fft.rfft(segments, axis=2)[:, :, first:].swapaxes(1, 2)
    found = np.empty((2, n_freq, 14, n), order=order)
    transform.store_factors(tables, starts, found)
    assert_allclose(found[:, :, ::2] + 1j * found[:, :, 1::2], wanted, atol=1e-13)
    assert_allclose(transform.power(tables[0], starts).T, np.sum(abs(wanted[0]) ** 2, axis=1))


@every_float64
def test_fraction_of_frequencies_with_low_power(kernels):
    rng = np.random.default_rng(0)
    window = np.kaiser(256, 12)
    rows = rng.standard_normal((256, 3)).cumsum(0)
    center = np.ones(3)
    weights = np.r_[1.0, -2, 3]
    power = np.abs(np.fft.rfft((rows - center) @ weights * window)[1:]) ** 2
    cosines = 2 * np.cos(np.arange(1, 129) * np.pi / 128)
    for threshold in (1e-2, 1e-4, 1e-5):
        found = kernels.low_power_fraction(rows, center, weights, window, cosines, threshold)
        assert found == np.mean(power < threshold * power.max())
