"""Smooth a spectrum with a penalised regression spline, for the option `smoothing`.

The model has a Gamma likelihood and a log link, and its smoothness is chosen by approximate REML.
"""

from functools import lru_cache

import numpy as np

from .._kernels import float64
from .._types import Array

# The number of functions in the basis, with the constant and the line.
_BASIS_SIZE = 10
# The basis comes from the eigenvectors of a matrix with a row and a column for each knot.
_MAX_KNOTS = 200
# A spectrum with fewer frequencies is left as it is.
_MIN_FREQUENCIES = 4
# As a share of the mean. Lower power is raised to this, since a Gamma variable is never zero.
_MIN_RELATIVE_POWER = 1e-12
# The basis is evaluated at no more frequencies at a time, which bounds the table of distances.
_MAX_FREQUENCIES_AT_A_TIME = 4096


def smooth_with_spline(power: Array) -> Array:
    """Return the spline's fit to one (F,) spectrum."""
    mean_power = power.mean()
    if len(power) < _MIN_FREQUENCIES or mean_power == 0:
        return power
    relative_power = np.maximum(power / mean_power, _MIN_RELATIVE_POWER)
    spline = float64.GammaSpline(_thin_plate_basis(len(power)), relative_power)
    smoothed: Array = mean_power * np.exp(spline.log_curve())
    return smoothed


@lru_cache(maxsize=4)
def _thin_plate_basis(n_freq: int) -> Array:
    """Return the basis functions at evenly spaced frequencies, one function in each row.

    They are a constant, a line, and the smoothest cubic splines. Those splines are scaled so that
    the roughness penalty is the sum of their squared coefficients.
    """
    positions = np.linspace(-1, 1, n_freq)
    knots = np.linspace(-1, 1, min(n_freq, _MAX_KNOTS))
    weights = _knot_weights(knots)
    blocks = np.array_split(positions, 1 + n_freq // _MAX_FREQUENCIES_AT_A_TIME)
    splines = np.vstack([_radial_functions(block, knots) @ weights for block in blocks])
    return np.ascontiguousarray(np.vstack([np.ones(n_freq), positions, splines.T]))


def _radial_functions(positions: Array, knots: Array) -> Array:
    """Return the cubed distance from each position (a row) to each knot (a column)."""
    cubed_distances: Array = np.abs(positions[:, np.newaxis] - knots) ** 3
    return cubed_distances


def _knot_weights(knots: Array) -> Array:
    """Return the weight of each knot's radial function (a row) in each cubic spline (a column)."""
    eigenvalues, eigenvectors = np.linalg.eigh(_radial_functions(knots, knots))
    largest = np.argsort(-np.abs(eigenvalues))[:_BASIS_SIZE]
    eigenvalues = eigenvalues[largest]
    eigenvectors = eigenvectors[:, largest]

    # The weights must be orthogonal to the constant and the line, which have no penalty.
    line_and_constant = np.vander(knots, 2)
    orthogonal, _ = np.linalg.qr(eigenvectors.T @ line_and_constant, mode="complete")
    null_space = orthogonal[:, 2:]

    # Within that space, turn and scale the axes so that the penalty matrix is the identity.
    penalty = (null_space.T * eigenvalues) @ null_space
    roughness, axes = np.linalg.eigh(penalty)
    weights: Array = eigenvectors @ null_space @ axes / np.sqrt(roughness)
    return weights
