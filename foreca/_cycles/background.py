"""`Background`: the spectrum that the series would have without any cycle.

The cosine term c_j, of frequency f_j, is modelled as Gaussian with the covariance

    B(f_j) = h(f_j) sum_k g_k(f_j) P_k.

Each P_k is positive semidefinite, so every combination of the series has a spectrum of its own,
made of the shapes g_k in `shapes.py`. The gain h is 1 unless a filter has shaped all the series.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._kernels import float64
from .._types import Array

MEDIAN_OF_SQUARE = 0.455  # the median of the square of a standard normal variable

# Terms are grouped into bins, across which no shape changes its logarithm by more than this.
_BIN_FOR_FITTING = 0.8
_BIN_FOR_FLATTENING = 0.06

_FLOOR = 1e-12  # of the white series' variance: it keeps B invertible for data without noise
_ROUNDING = 1e-14  # of a matrix's trace
_MAX_STEPS = 400
_STEP_GROWTH = 1.05  # after a step has been halved
_TOLERANCE = 0.01  # the fit ends when a step gains less deviance than this for each series
_PATIENCE = 5  # steps, over which that gain is averaged

# The gain is measured in bins that span this share of their frequency, within these limits.
_GAIN_BIN_SHARE = 0.2
_MAX_GAIN_BIN = 0.025  # cycles per row
_MIN_VALUES_IN_GAIN_BIN = 60
_MIN_TERMS_IN_GAIN_BIN = 9  # so that a line cannot move the median
_FIRST_GAIN_TERMS_PER_SERIES = 3
_MAX_OVER_LEVEL = 8
_N_GAIN_ROUNDS = 3
_MIN_LEVEL = 0.25  # of the flattened power in such a bin, where the background fits


@dataclass(frozen=True)
class Background:
    """The shapes, the matrices that weigh them, and the gain."""

    shapes: Array  # (shapes, terms)
    factors: Array  # (shapes, n, n): P_k = L_k L_k'
    gain: Array  # (terms,)

    @classmethod
    def start(cls, blocks: Sequence[Array], n_series: int) -> "Background":
        """Return a first guess, in which each shape has an equal part of a variance of one.

        Each of the blocks is one shape, or several in its rows.
        """
        shapes = np.vstack(blocks, dtype=np.float32)
        scales = (len(shapes) * shapes.mean(axis=1, dtype=float)) ** -0.5
        factors = scales[:, np.newaxis, np.newaxis] * np.eye(n_series)
        return cls(shapes, factors, np.ones(shapes.shape[1]))

    def with_shape(self, shape: Array, factor: Array) -> "Background":
        """Return a guess with one more shape, and (n, r) columns from which its L_k starts.

        The fit keeps the rank r. A matrix of full rank would follow the noise of the few terms
        that a narrow shape covers.
        """
        padded = np.zeros((1, *self.factors.shape[1:]))
        padded[0, :, : factor.shape[1]] = factor
        shapes = np.vstack([self.shapes, shape.astype(self.shapes.dtype)])
        return Background(shapes, np.concatenate([self.factors, padded]), self.gain)

    def fit(self, terms: Array, is_used: Array) -> "Background":
        """Return the background of greatest likelihood for the terms in use, starting from this."""
        bins = _bin_terms(terms / np.sqrt(self.gain)[:, np.newaxis], self.shapes, is_used)
        return replace(self, factors=_maximise_likelihood(bins, self.factors))

    def fit_with_gain(self, terms: Array, is_used: Array, frequencies: Array) -> "Background":
        """Fit the matrices and the gain in turns, for spectra that the shapes cannot follow."""
        background = self.fit(terms, is_used)
        for _ in range(_N_GAIN_ROUNDS):
            level = _smooth_level(background.flatten(terms), is_used, frequencies)
            background = replace(background, gain=background.gain * level).fit(terms, is_used)
        return background

    def overshoots(self, terms: Array, is_used: Array, frequencies: Array) -> bool:
        """Tell whether most series have far less power somewhere than this background gives them.

        That is the mark of a filter. The background is then too low just before the filter cuts.
        """
        return bool(_smooth_level(self.flatten(terms), is_used, frequencies).min() < _MIN_LEVEL)

    def flatten(self, terms: Array) -> Array:
        """Divide each term by its background, so that without cycles the result is white noise."""
        edges, roots = self._roots
        flat = terms / np.sqrt(self.gain)[:, np.newaxis]
        for inverse, (start, stop) in zip(np.linalg.inv(roots), pairwise(edges), strict=True):
            flat[start:stop] = flat[start:stop] @ inverse.T
        return flat

    def weights_at(self, term: int, direction: Array) -> Array:
        """Return the combination of the series that a direction of a flattened term stands for."""
        weights: Array = np.linalg.solve(self._root_at(term).T, direction)
        return weights

    def patterns_at(self, term: int, directions: Array) -> Array:
        """Return the values of the series, without the gain, for some flattened directions."""
        patterns: Array = self._root_at(term) @ directions
        return patterns

    def spectrum_of(self, weights: Array, n_left_out: int = 0) -> Array:
        """Return the background of one combination at each term, less some of the last shapes."""
        variances = np.square(weights @ self.factors).sum(axis=1)
        variances[len(variances) - n_left_out :] = 0
        spectrum = sum(
            variance * shape for variance, shape in zip(variances, self.shapes, strict=True)
        )
        return np.asarray(self.gain * (spectrum + _FLOOR * (weights @ weights)))

    def _root_at(self, term: int) -> Array:
        """Return the Cholesky factor of B at one term, without the gain."""
        edges, roots = self._roots
        root: Array = roots[np.searchsorted(edges, term, side="right") - 1]
        return root

    @cached_property
    def _roots(self) -> tuple[Array, Array]:
        """The edges of some narrow bins, and the Cholesky factor of B in each, without the gain."""
        edges = _bin_edges(self.shapes, _BIN_FOR_FLATTENING)
        shapes = np.add.reduceat(self.shapes, edges[:-1], axis=1, dtype=float) / np.diff(edges)
        return edges, np.linalg.cholesky(_covariances(shapes, self.factors))


class _Bins(NamedTuple):
    """All that the likelihood needs of the terms. It grows only with the logarithm of the rows."""

    counts: Array  # (bins,)
    shapes: Array  # (shapes, bins): the means, so that a bin's expected scatter is exact
    scatter: Array  # (bins, n, n): the sums of c c'


def _bin_terms(terms: Array, shapes: Array, is_used: Array) -> _Bins:
    """Sum the terms in use over bins in which the background is nearly constant."""
    counts, means, scatter = [], [], []
    for start, stop in pairwise(_bin_edges(shapes, _BIN_FOR_FITTING)):
        used = start + np.flatnonzero(is_used[start:stop])
        if len(used):
            values = terms[used]
            counts.append(len(used))
            means.append(shapes[:, used].mean(axis=1, dtype=float))
            scatter.append(values.T @ values)
    return _Bins(np.array(counts), np.column_stack(means), np.array(scatter))


def _bin_edges(shapes: Array, width: float) -> Array:
    """Cut the terms wherever the fastest of the shapes has changed its logarithm by `width`."""
    fastest = np.zeros(shapes.shape[1] - 1)
    for shape in shapes:
        np.maximum(fastest, np.abs(np.diff(np.log(shape))), out=fastest)
    bin_numbers = np.cumsum(fastest) // width
    starts = 1 + np.flatnonzero(np.diff(bin_numbers, prepend=0))
    return np.concatenate([[0], starts, [shapes.shape[1]]])


def _smooth_level(flat: Array, is_used: Array, frequencies: Array) -> Array:
    """Return the power that most of the flattened series have near each frequency.

    It is a robust mean over the series and over a bin, so neither a line nor a peak in a few of the
    combinations raises it much.
    """
    squares = np.square(flat[is_used])
    used = frequencies[is_used]
    min_terms = max(_MIN_TERMS_IN_GAIN_BIN, _MIN_VALUES_IN_GAIN_BIN // flat.shape[1])

    edges = [0]
    while edges[-1] < len(used):
        start = edges[-1]
        span = min(_GAIN_BIN_SHARE * used[start], _MAX_GAIN_BIN)
        stop = max(start + min_terms, int(np.searchsorted(used, used[start] + span)))
        # The fit follows the slowest terms one by one, which leaves them too little power.
        stop = max(stop, _FIRST_GAIN_TERMS_PER_SERIES * flat.shape[1])
        edges.append(stop if stop + min_terms <= len(used) else len(used))

    centres = [used[start:stop].mean() for start, stop in pairwise(edges)]
    levels = np.array([_robust_mean(squares[start:stop]) for start, stop in pairwise(edges)])
    log_levels = np.log(levels + _FLOOR)
    level: Array = np.exp(np.interp(frequencies, centres, log_levels))
    return level


def _robust_mean(squares: Array) -> float:
    """Return the mean of some squares, with the far outliers capped. A median would be noisier."""
    cap = _MAX_OVER_LEVEL * np.median(squares) / MEDIAN_OF_SQUARE
    return float(np.minimum(squares, cap).mean())


def _covariances(shapes: Array, factors: Array) -> Array:
    """Return B at each column of the shapes, as (columns, n, n)."""
    matrices = factors @ factors.swapaxes(1, 2).copy()  # NumPy is slower with the view
    return _add_ridge(_combine(shapes.T, matrices), _FLOOR)


def _combine(weights: Array, matrices: Array) -> Array:
    """Return a weighted sum of the matrices for each row of weights, quicker than `tensordot`."""
    sums: Array = weights @ matrices.reshape(len(matrices), -1)
    return sums.reshape(-1, *matrices.shape[1:])


def _add_ridge(matrices: Array, floor: float) -> Array:
    """Raise the diagonals of some matrices, in place, so that rounding leaves none singular."""
    diagonals = np.einsum("bii->bi", matrices)  # a view
    diagonals += floor + _ROUNDING * diagonals.sum(axis=1, keepdims=True)
    return matrices


def _maximise_likelihood(bins: _Bins, factors: Array) -> Array:
    """Return the factors of the greatest likelihood, by multiplicative steps with momentum."""
    tolerance = _TOLERANCE * _PATIENCE * factors.shape[1]
    deviance, step = _find_step(bins, factors)
    deviances = [deviance]
    previous = factors  # where the last step led, before the momentum was added
    n_good_steps = 0
    size = 1.0

    for _ in range(_MAX_STEPS):
        stepped = factors + size * step
        momentum = n_good_steps / (n_good_steps + 3)  # Nesterov's
        trial = stepped + momentum * (stepped - previous)
        deviance, next_step = _find_step(bins, trial)

        if not deviance <= deviances[-1]:  # it has overshot, so drop the momentum or shorten it
            size *= 1 if n_good_steps else 0.5
            n_good_steps = 0
            continue

        factors, step, previous = trial, next_step, stepped
        n_good_steps += 1
        size = min(size * _STEP_GROWTH, 1)
        deviances.append(deviance)
        if len(deviances) > _PATIENCE and deviances[-1 - _PATIENCE] - deviance < tolerance:
            break
    return factors


def _find_step(bins: _Bins, factors: Array) -> tuple[float, Array]:
    """Return minus twice the log-likelihood of some factors, and a step that lowers it.

    With the bins' counts m_b and scatter S_b, the deviance is

        sum_b m_b log det B_b + trace(B_b^-1 S_b).

    Its gradient in L_k is 2 (A_k - C_k) L_k, where

        A_k = sum_b g_kb m_b B_b^-1    and    C_k = sum_b g_kb B_b^-1 S_b B_b^-1.

    The step (A_k + C_k)^-1 (C_k - A_k) L_k leads downhill, whatever the units. For one series it
    multiplies P_k by about C_k / A_k, and never by more than four.
    """
    covariances = _covariances(bins.shapes, factors)
    inverses, log_determinants = float64.invert_positive_definite(covariances)
    deviance = bins.counts @ log_determinants + np.vdot(inverses, bins.scatter)

    expected = _combine(bins.shapes * bins.counts, inverses)
    observed = _combine(bins.shapes, inverses @ bins.scatter @ inverses)
    preconditioners = _add_ridge(expected + observed, 0)
    step = float64.solve_positive_definite(preconditioners, (observed - expected) @ factors)
    return float(deviance), step
