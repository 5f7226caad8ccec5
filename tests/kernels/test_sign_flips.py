"""The kernels of the sign-flip test, against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from .builds import every_build, seeds

MEAN_WEIGHTS = np.arange(1, 32) / 496


def make_flips(kernels, window, weights, starts, mean_weights):
    roots = np.exp(-2j * np.pi * np.arange(len(window)) / len(window))
    window, weights, mean_weights = (
        np.asarray(x, kernels.REAL) for x in (window, weights, mean_weights)
    )
    return kernels.SignFlips(window, roots, weights, np.array(starts, np.intp), mean_weights)


def plain_gains(series, window, weights, starts):
    """Return the gain of each series, by plain NumPy."""
    centred = series - (series @ MEAN_WEIGHTS)[:, None]
    segments = np.array([centred[:, s : s + len(window)] * window for s in starts])
    power = np.square(np.abs(np.fft.rfft(segments))).sum(axis=0)
    q = power / (power @ weights)[:, None]
    return (q * np.log(q)) @ weights


@every_build
@given(seed=seeds, n_bins=st.sampled_from([2, 4, 6, 8, 9]), count=st.sampled_from([1, 7, 19, 40]))
def test_gains_and_p_values(kernels, seed, n_bins, count):
    rng = np.random.default_rng(seed)
    series = rng.standard_normal((9, 31))
    length = 2 * (n_bins - 1)
    window = rng.uniform(0.5, 1, length)
    weights = rng.dirichlet(np.ones(n_bins))
    starts = np.array([0, 6, 31 - length], np.intp)
    signs = rng.choice(np.array([-1, 1], np.int8), (33, count + 16))
    flips = make_flips(kernels, window, weights, starts, MEAN_WEIGHTS)
    gains = plain_gains(series, window, weights, starts)
    assert_allclose(flips.gains(series.astype(kernels.REAL)), gains, atol=1e-5)

    found = flips.p_values(series.astype(kernels.REAL), gains.astype(kernels.REAL), signs, count, 5)
    for x, gain, p in zip(series, gains, found, strict=True):
        margins = plain_gains(x * signs[:31, :count].T, window, weights, starts) - gain
        reached = np.cumsum(margins >= 0)
        n_drawn = min(np.searchsorted(reached, 5) + 1, count)
        if np.abs(margins).min() > 1e-5:  # else float32 may see the other side of a tie
            assert p == (1 + reached[n_drawn - 1]) / (1 + n_drawn)


@every_build
def test_shapes_that_do_not_fit_are_refused(kernels):
    weights = np.ones(2, kernels.REAL)
    flips = make_flips(kernels, np.ones(2), weights, [7], np.ones(9))
    series = np.ones((2, 9), kernels.REAL)
    for call in (
        lambda: make_flips(kernels, np.ones(2), weights, [8], np.ones(9)),
        lambda: make_flips(kernels, np.ones(3), weights, [0], np.ones(9)),
        lambda: flips.gains(np.ones((4, 5), kernels.REAL)),
        lambda: flips.p_values(series, weights, np.ones((8, 17), np.int8), 1, 1),
        lambda: flips.p_values(series, weights, np.ones((9, 17), np.int8), 2, 1),
    ):
        with pytest.raises(ValueError, match="shapes"):
            call()
