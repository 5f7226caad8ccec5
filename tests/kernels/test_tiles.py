"""The storage of the spectral matrices, their deflation, and their change of axes."""

import numpy as np
import pytest
from hypothesis import assume, given
from numpy.testing import assert_allclose

from .builds import Case, cases, every_build, every_float64


def assert_holds(kernels, tiles, matrices, vectors):
    """Check that the tiles give the spectrum of each vector, and zeros in their padding."""
    for v in vectors:
        power, padding = np.split(tiles.power(v), [len(matrices)])
        assert_allclose(power, matrices @ v @ v, rtol=0, atol=45 * np.finfo(kernels.REAL).eps)
        assert power.min() >= 0
        assert len(padding) < kernels.STRIP
        assert not padding.any()


@every_build
@given(case=cases)
def test_tiles_hold_the_matrices_and_then_zeros(kernels, case):
    assert_holds(kernels, case.tiles(kernels), case.matrices, case.units(3))


@every_build
@given(case=cases)
def test_deflation_reflects_and_drops_the_last_coordinate(kernels, case):
    assume(case.dim > 1)
    (u,) = case.units(1)
    tiles = case.tiles(kernels)
    basis = (np.eye(case.dim) - 2 * np.outer(u, u))[:, :-1]
    tiles.reflect(u)
    assert_holds(kernels, tiles, basis.T @ case.matrices @ basis, case.units(3)[:, 1:].copy())


@every_float64
@given(case=cases)
def test_matrices_are_projected_onto_other_axes(kernels, case):
    axes = case.units(1 + case.dim // 2)
    first = case.n_freq // 3
    found = kernels.project_matrices(case.view(kernels), axes, first, case.n_freq)
    assert_allclose(found, case.to_storage(case.factors[first:] @ axes.T), rtol=0, atol=1e-14)


@every_build
def test_shapes_that_do_not_fit_are_refused(kernels):
    tiles = Case(20, 2, 3, False, 0, 0).tiles(kernels)
    for call in (
        lambda: kernels.Tiles(0, 2, 3, False),
        lambda: kernels.Tiles(5, 2, 3, True),
        lambda: kernels.Tiles(5, 2, 1, False).reflect(np.ones(1)),
        lambda: tiles.fill(np.ones((21, 2, 3))),
        lambda: tiles.fill(np.ones((20, 2, 4))),
        lambda: tiles.power(np.ones(4)),
        lambda: tiles.reflect(np.ones(2)),
    ):
        with pytest.raises(ValueError, match="shapes"):
            call()
