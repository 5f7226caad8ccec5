"""The highest Omega of many small spectra, to float32's precision.

One at a time, most of each search would be Python's. These are the steps of `Subspace` and of the
survey, on a stack of spectra.
"""

import numpy as np

from .._inputs.controls import AlgorithmControl
from .._kernels import float32
from .._measures.entropy import SpectralEntropy
from .._spectra.cospectrum import Cospectrum
from .._types import Array
from .starts import SLOW_AND_FAST, starts_after
from .subspace import WORST_CONDITION, NoPowerError, slowness_weights

_TOL = 1e-8  # below the rounding of a gain in float32


def highest_omegas(
    transforms: Array,
    measure: SpectralEntropy,
    control: AlgorithmControl,
    rng: "np.random.Generator",
) -> Array:
    """(count, dim, tapers, 1 + F), the tapered transforms of white series -> (count,)."""
    (slope, floor), tol = measure.gain_terms(), max(control.tol, _TOL)
    guesses, gains = np.eye(transforms.shape[1])[[-1, 0]], np.empty(len(transforms))
    for k, tiles in enumerate(_in_slow_features(transforms)):
        starts = starts_after(guesses, SLOW_AND_FAST, tiles, control, rng)
        objective = float32.Objective(tiles, slope, floor)
        survey = starts.survey(objective, tol, control.max_iter).run()
        gains[k] = survey.gains[survey.best]
    return measure.omega_of_gain(gains)


def _in_slow_features(transforms: Array) -> list["float32.Tiles"]:
    count, dim, n_tapers, n_bins = transforms.shape
    transforms[..., 0] = 0
    rows = transforms.view(float).reshape(count, dim, -1)
    weights = np.tile(np.repeat(np.r_[0, slowness_weights(n_bins - 1)], 2), n_tapers)
    powers, axes = np.linalg.eigh(rows @ rows.swapaxes(1, 2))
    if not (powers[:, 0] * WORST_CONDITION > powers[:, -1]).all():
        raise NoPowerError
    whiten = axes / np.sqrt(powers)[:, None]
    slowness = whiten.swapaxes(1, 2) @ ((rows * weights) @ rows.swapaxes(1, 2)) @ whiten
    turned = rows.swapaxes(1, 2) @ (whiten @ np.linalg.eigh(slowness)[1])
    by_frequency = turned.reshape(count, n_tapers, n_bins, 2 * dim).swapaxes(1, 2)[:, 1:]
    factors = np.ascontiguousarray(by_frequency).reshape(-1, 2 * n_tapers, dim)
    stack = Cospectrum.of_factors(factors).compact()
    spectra = []
    for data in stack.data.reshape(count, n_bins - 1, *stack.data.shape[1:]):
        spectra.append(float32.Tiles(n_bins - 1, data.shape[1], dim, stack.packed))
        spectra[-1].fill(data, 0)
    return spectra
