"""The recursions of Levinson and Burg, against SciPy and plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_toeplitz

from .builds import every_float64

X = np.random.default_rng(0).standard_normal((3, 61)).cumsum(axis=1)


@every_float64
def test_lag_products(kernels):
    counts = np.array([61, 17, 1, 58], np.intp)
    wanted = [(X[:, :n] * X[:, lag : lag + n]).sum(axis=1) for lag, n in enumerate(counts)]
    assert_allclose(kernels.lag_products(X, counts), wanted)


@every_float64
@pytest.mark.parametrize("order", [1, 2, 5, 12])
def test_levinson_solves_the_yule_walker_equations(kernels, order):
    sums = np.array([np.correlate(x, x, "full")[60 : 61 + order] for x in X])
    coefficients = kernels.partials_to_coefficients(
        kernels.levinson_partials(sums[:, 1:] / sums[:, :1])
    )
    assert_allclose(coefficients, [solve_toeplitz(c[:-1], c[1:]) for c in sums], atol=1e-12)


@every_float64
@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("lengths", [[61], [30, 2, 29]])
def test_burg_takes_each_stretch_on_its_own(kernels, lengths, pooled):
    def plain(series):
        """Yield the partials of Burg's recursion, by plain NumPy."""
        pairs = [(part, part) for part in np.split(series, np.cumsum(lengths)[:-1], axis=1)]
        for _ in range(6):
            pairs = [(f[:, 1:], b[:, :-1]) for f, b in pairs]
            forward, backward = map(np.hstack, zip(*pairs, strict=True))
            k = 2 * np.sum(forward * backward) / np.sum(forward**2 + backward**2)
            yield k
            pairs = [(f - k * b, b - k * f) for f, b in pairs]

    rows_since_gap = np.concatenate([np.arange(n, dtype=np.intp) for n in lengths])
    wanted = [list(plain(group)) for group in ([X] if pooled else X[:, None])]
    assert_allclose(kernels.burg_partials(X.copy(), rows_since_gap, 6, pooled), wanted)


@every_float64
def test_the_recursions_stop_at_an_exact_fit(kernels):
    series = np.array([[1.0, -1.0] * 5, [0.0] * 10])
    wanted = [[-1, 0, 0], [0, 0, 0]]
    assert_array_equal(kernels.burg_partials(series, np.arange(10), 3, False), wanted)
    assert_array_equal(kernels.levinson_partials(np.array([[-1.0, 1, -1], [0, 0, 0]])), wanted)


@every_float64
@pytest.mark.parametrize("length", [200, 1000, 3000])
def test_levinson_stays_stable_where_rounding_takes_over(kernels, length):
    u = np.linspace(-6, 6, length)
    pulses = np.array([u, 1 - 2 * u**2]) * np.exp(-(u**2))
    sums = np.array([np.correlate(x, x, "full")[length - 1 : length + 24] for x in pulses])
    assert np.abs(kernels.levinson_partials(sums[:, 1:] / sums[:, :1])).max() <= 1
    assert_array_equal(kernels.levinson_partials(np.array([[0.9, 0.2, 0.1]])), [[0.9, 0, 0]])


@every_float64
def test_integers_of_32_bits_give_the_same_results(kernels, rng):
    x = rng.standard_normal((2, 40))
    roots = np.exp(-2j * np.pi * np.arange(8) / 8)
    segments = kernels.SegmentTransform(np.ones(8), roots, 1, 4)
    for call in (
        lambda dtype: kernels.lag_products(x, np.arange(40, 35, -1, dtype)),
        lambda dtype: kernels.burg_partials(x.copy(), np.arange(40, dtype=dtype), 3, False),
        lambda dtype: kernels.one_step_errors(
            x.T.copy(), np.ones((1, 2)), np.arange(40, dtype=dtype), 0, 9
        ),
        lambda dtype: segments.power(x.T, np.arange(0, 30, 4, dtype)),
    ):
        assert_array_equal(call(np.int32), call(np.int64))
        with pytest.raises(TypeError, match="Cannot cast"):
            call(float)
