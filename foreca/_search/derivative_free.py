"""Search for the highest Omega where it is not a smooth function of w' S_j w.

That is the case with a spline, an adaptive estimator, a threshold or an asymmetric prior. There is
no gradient, so every move is judged by a fresh estimate of the spectrum.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from .._kernels import float64
from .._measures.entropy import SpectralEntropy, threshold_error
from .._options.controls import AlgorithmControl
from .._spectra.adaptive import AdaptiveMixtures
from .._spectra.cospectrum import Cospectrum
from .._spectra.whitened import WhitenedSpectrum
from .._threads import SERIAL, Workers
from .._types import Array
from .component_search import ComponentSearch, Optimum

# A step must lower the entropy by more than this. These estimates are not worth resolving further.
_MIN_ENTROPY_FALL = 1e-6
# Two unit vectors are on the same path if their cosine is above this, in absolute value.
_SAME_PATH_COSINE = 0.8
# The first angle of the coordinate search, roughly in radians.
_MAX_TURN = 1 / 4
# That angle is halved until it is below this.
_MIN_TURN = 1 / 128
# This is added to a spectrum of mean 1, so that a frequency without power has a finite logarithm.
_LOG_OFFSET = 1e-12


def em_iterates(
    spectrum: Cospectrum,
    vector: Array,
    estimate_power: Callable[[Array], Array],
    compute_weights: Callable[[Array], Array],
    workers: Workers = SERIAL,
) -> Iterator[tuple[Array, Array]]:
    """Yield the iterates of the paper's EM algorithm, for an E step that the kernels cannot take.

    Each is a (dim,) vector with its (F,) spectrum from `estimate_power`, beginning with `vector`.
    The next vector is the top eigenvector of sum_j weights_j S_j, where `compute_weights` gives the
    weights from that spectrum. The iterates never end: the caller decides when to stop.
    """
    while True:
        power = estimate_power(vector)
        yield vector, power
        weighted_sum = spectrum.weighted_sum(compute_weights(power), workers)
        _, eigenvectors = np.linalg.eigh(weighted_sum)
        vector = eigenvectors[:, -1]


@dataclass
class _Descent:
    """The vectors of falling entropy that one start has led to."""

    path: list[Array]
    entropy: float  # of the last vector
    converged: bool = False

    def has_passed(self, other: "_Descent") -> bool:
        """Tell whether this descent came near to where `other` is, and got at least as low."""
        cosines = np.array(self.path) @ other.path[-1]
        is_near = np.abs(cosines).max() > _SAME_PATH_COSINE
        return bool(is_near and self.entropy <= other.entropy)


class DerivativeFreeSearch:
    """Improve each component that the compiled search finds on the smooth part of the estimate.

    EM steps are taken from the compiled optimum and from the starts, for as long as they help. The
    accelerated type then turns the best vector towards each axis, by ever smaller angles.
    """

    def __init__(
        self,
        whitened: WhitenedSpectrum,
        measure: SpectralEntropy,
        control: AlgorithmControl,
        workers: Workers,
    ) -> None:
        self.whitened = whitened
        self.measure = measure
        self.control = control
        self.workers = workers
        self.optima: list[Optimum] = []  # one for each component so far
        self._mixtures: AdaptiveMixtures | None = None
        if whitened.series is not None and whitened.plan.control.method == "pspectrum":
            self._mixtures = AdaptiveMixtures(whitened.series)

    def power(self, direction: Array) -> Array:
        """Return the (F,) spectrum that `omega` would estimate for a direction, up to a factor.

        `direction` is a unit (rank,) vector in whitened coordinates.
        """
        plan = self.whitened.plan
        if self._mixtures is not None:
            power = self._mixtures.power(direction)
        elif self.whitened.series is not None:
            return plan.power(direction[np.newaxis] @ self.whitened.series).ravel()
        else:
            power = self.whitened.cospectrum.power(direction)
        return plan.smooth_and_weight(power[np.newaxis]).ravel()

    def omegas(self, directions: Array) -> Array:
        """Return the Omega of each row of `directions`, whatever its length, or NaN if it is 0."""
        omegas = np.full(len(directions), np.nan)
        for index, direction in enumerate(directions):
            if direction.any():
                power = self.power(direction / math.hypot(*direction))
                omegas[index] = self.measure.omega(power[np.newaxis])[0]
        return omegas

    def find_next_vector(self, search: ComponentSearch) -> Array:
        """Improve the next component, add it to `optima`, and return its (dim,) vector."""
        starts = slice(search.n_guesses + self.control.num_starts)
        optimum = self.improve(search, search.optimum, starts)
        self.optima.append(optimum)
        return optimum.vector

    def improve(self, search: ComponentSearch, compiled: Optimum, starts: slice) -> Optimum:
        """Return the best that is reached from the `compiled` optimum or from some of the starts.

        `starts` selects those from `search.starts`.
        """
        if len(search.axes) == 1:  # only one direction is left
            return compiled

        def estimate_power(vector: Array) -> Array:
            return self.power(search.direction(vector))

        spectrum = self.whitened.cospectrum.copy()
        spectrum.transform(search.axes.T, self.workers)  # into the coordinates of the subspace

        # 1. Take EM steps from the compiled optimum, and from each start.
        origins = [(compiled.start, compiled.vector), *enumerate(search.starts[starts])]
        descents: list[_Descent] = []
        for _, vector in origins:
            iterates = em_iterates(spectrum, vector, estimate_power, self._em_weights, self.workers)
            descents.append(self._descend(iterates, descents))
        best_index = int(np.argmin([descent.entropy for descent in descents]))
        best = descents[best_index]
        best_start, _ = origins[best_index]
        if best.entropy == np.inf:
            raise threshold_error(self.measure.threshold)

        # 2. Improve the best of them by a coordinate search.
        if self.control.type == "accelerated":
            self._turn_towards_axes(best, estimate_power)
        return compiled._replace(
            vector=best.path[-1],
            start=best_start,
            iterations=len(best.path) - 1,
            converged=best.converged,
            path=np.array(best.path),
        )

    def _entropy(self, power: Array) -> float:
        """Return the entropy of an (F,) spectrum, or infinity if the threshold leaves no power."""
        entropy = float(self.measure(power[np.newaxis])[0])
        return math.inf if math.isnan(entropy) else entropy

    def _step_if_lower(self, descent: _Descent, vector: Array, power: Array) -> bool:
        """Add `vector` to the descent if it lowers the entropy enough, and tell whether it did."""
        entropy = self._entropy(power)
        is_lower = entropy < descent.entropy - max(self.control.tol, _MIN_ENTROPY_FALL)
        if is_lower:
            descent.path.append(vector)
            descent.entropy = entropy
        return is_lower

    def _em_weights(self, power: Array) -> Array:
        """Return the weight of each S_j in an EM step from a vector with this (F,) spectrum."""
        slope, floor = self.measure.gain_terms
        kept_power = self.measure.apply_threshold(power[np.newaxis])[0]
        density = slope * kept_power / kept_power.sum() + floor  # with the prior, and of mean 1
        log_density = float64.logarithm(density + _LOG_OFFSET)
        # The logarithms' mean under the density is subtracted, so that nothing is gained by moving
        # power to frequencies that the kernel hides.
        weights: Array = log_density - (density @ log_density) / len(density)
        kernel = self.whitened.plan.kernel
        if kernel is not None:
            weights = weights * kernel
        return weights

    def _descend(
        self, iterates: Iterator[tuple[Array, Array]], earlier: list[_Descent]
    ) -> _Descent:
        """Follow the iterates for as long as the entropy falls.

        The descent ends early if it joins the path of an `earlier` one that got at least as low.
        """
        vector, power = next(iterates)
        descent = _Descent([vector], self._entropy(power))
        while descent.entropy < np.inf and len(descent.path) <= self.control.max_iter:
            if any(other.has_passed(descent) for other in earlier):
                break
            vector, power = next(iterates)
            if not self._step_if_lower(descent, vector, power):
                descent.converged = True
                break
        return descent

    def _turn_towards_axes(
        self, descent: _Descent, estimate_power: Callable[[Array], Array]
    ) -> None:
        """Extend a descent by turning its last vector towards each axis, and away from it.

        The angle is halved after each round of the axes in which no turn helps.
        """
        axes = np.eye(len(descent.path[0]))
        turn = _MAX_TURN
        while turn >= _MIN_TURN and len(descent.path) <= self.control.max_iter:
            length_before = len(descent.path)
            for axis, sign in product(axes, (1, -1)):
                vector = descent.path[-1] + sign * turn * axis
                vector /= np.linalg.norm(vector)
                self._step_if_lower(descent, vector, estimate_power(vector))
            # A round counts as one step, so the path keeps only the last vector that it added.
            del descent.path[length_before:-1]
            if len(descent.path) == length_before:
                turn /= 2
        descent.converged = turn < _MIN_TURN
