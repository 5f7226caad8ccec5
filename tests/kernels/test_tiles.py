import numpy as np
import pytest
from hypothesis import assume, given
from numpy.testing import assert_allclose, assert_array_equal

from foreca._kernels import load

from .builds import Case, by_frequency, cases, every_build, every_float32, packed


def float64_of(kernels):
    return load(kernels.__name__.rpartition(".")[2].replace("32", "64"))


@every_build
@given(case=cases)
def test_tiles_hold_the_matrices_and_then_zeros(kernels, case):
    held, padding = by_frequency(case.tiles(kernels))
    assert_allclose(held, case.data, rtol=0, atol=4 * np.finfo(kernels.REAL).eps)
    assert len(padding) < kernels.BAND
    assert not padding.any()


@every_float32
@given(case=cases)
def test_float32_tiles_are_the_float64_ones_rounded(kernels, case):
    exact = case.tiles(float64_of(kernels))
    rough, half = (
        kernels.Tiles(case.n_freq, exact.depth, case.dim, case.is_packed),
        exact.n_bands // 2,
    )
    rough.fill_from(exact.values, 0, half)
    rough.fill_from(exact.values, half, exact.n_bands)
    for found, wanted in zip(by_frequency(rough), by_frequency(exact), strict=True):
        assert_array_equal(found, wanted.astype(np.float32))


@every_build
@given(case=cases)
def test_power(kernels, case):
    tiles, (v,) = case.tiles(kernels), case.units(1)
    power, half = np.full(tiles.n_bands * kernels.BAND, np.nan, kernels.REAL), tiles.n_bands // 2
    tiles.power(v, power, 0, half)
    tiles.power(v, power, half, tiles.n_bands)
    atol = 20 * np.finfo(kernels.REAL).eps
    assert_allclose(power[: case.n_freq], case.matrices @ v @ v, rtol=0, atol=atol)
    assert power.min() >= 0


@every_build
@given(case=cases)
def test_deflation_projects_onto_the_complement(kernels, case):
    assume(case.dim > 1)
    (normal,), rows = case.units(1), np.eye(case.dim, case.dim + 2)
    mirror = float64_of(kernels).reflect_onto_last_axis(3 * normal, rows)
    basis = rows[:, : case.dim - 1]
    assert_allclose(
        rows[:, : case.dim], np.eye(case.dim) - 2 * np.outer(mirror, mirror), atol=1e-15
    )
    assert_allclose(normal @ basis, 0, atol=1e-14)

    tiles = case.tiles(kernels)
    tiles.reflect(mirror, 0, tiles.n_bands // 2)
    tiles.reflect(mirror, tiles.n_bands // 2, tiles.n_bands)
    tiles.drop_last_coordinate()
    held, padding = by_frequency(tiles)
    found = held[:, 0] if case.is_packed else packed(held.swapaxes(1, 2) @ held)
    wanted = packed(basis.T @ case.matrices @ basis)
    assert_allclose(found, wanted, rtol=0, atol=45 * np.finfo(kernels.REAL).eps)
    assert not padding.any()


@every_build
def test_shapes_that_do_not_fit_are_refused(kernels):
    case = Case(20, 2, 3, False, 0, 0)
    tiles, v, out = case.tiles(kernels), np.ones(3), np.empty(32, kernels.REAL)
    outdated = kernels.Objective(deflated := case.tiles(kernels), 1, case.floor)
    deflated.drop_last_coordinate()
    for call in (
        lambda: kernels.Tiles(0, 2, 3, False),
        lambda: kernels.Tiles(5, 2, 3, True),
        lambda: kernels.Tiles(5, 2, 1, False).drop_last_coordinate(),
        lambda: tiles.fill(case.data, 1),
        lambda: tiles.fill(np.ones((20, 2, 4)), 0),
        lambda: tiles.fill_from(np.ones((1, 2, 3, 32)), 0, 1),
        lambda: tiles.power(v, out, 0, 3),
        lambda: tiles.power(v, out[:20], 0, 2),
        lambda: tiles.reflect(v[:2], 0, 2),
        lambda: tiles.reflect(v, -1, 2),
        lambda: outdated(np.ones((1, 2), kernels.REAL)),
    ):
        with pytest.raises(ValueError, match="shapes"):
            call()
