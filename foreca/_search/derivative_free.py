"""The search for an Omega that is no smooth function of w' S_j w: splines, adaptive tapers,
thresholds. It has no gradient, so every move is judged by a fresh estimate of the spectrum."""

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

_LEAST_FALL = 1e-6  # in entropy; these estimates are not worth resolving further
_SAME_PATH = 0.8  # the cosine between two vectors
_WIDEST_TURN, _NARROWEST_TURN = 1 / 4, 1 / 128


def em_iterates(
    spectrum: Cospectrum,
    vector: Array,
    power_of: Callable[[Array], Array],
    weights_of: Callable[[Array], Array],
    workers: Workers = SERIAL,
) -> Iterator[tuple[Array, Array]]:
    """The paper's iteration for an E step that the compiled one cannot take.

    Yields each (dim,) vector with its (F,) power, from the start and without end: when to stop is
    the caller's rule. The next vector is the top eigenvector of sum_j weights_j S_j.
    """
    while True:
        power = power_of(vector)
        yield vector, power
        vector = np.linalg.eigh(spectrum.weighted_sum(weights_of(power), workers))[1][:, -1]


@dataclass
class _Descent:
    """The vectors of falling entropy that one start has led to."""

    path: list[Array]
    entropy: float
    converged: bool = False

    def has_passed(self, other: "_Descent") -> bool:
        is_near = np.abs(np.array(self.path) @ other.path[-1]).max() > _SAME_PATH
        return bool(is_near and self.entropy <= other.entropy)


class DerivativeFree:
    """EM steps from the optimum of the estimate's smooth part and from the starts, while they
    help. The accelerated type then turns the best towards each axis, by ever smaller angles."""

    def __init__(
        self,
        whitened: WhitenedSpectrum,
        measure: SpectralEntropy,
        control: AlgorithmControl,
        workers: Workers,
    ) -> None:
        self.whitened, self.measure, self.control = whitened, measure, control
        self.kernel, self.workers, self._mixtures = whitened.plan.kernel, workers, None
        self.optima: list[Optimum] = []  # one for each component so far
        if whitened.series is not None and whitened.plan.control.method == "pspectrum":
            self._mixtures = AdaptiveMixtures(whitened.series)

    def power(self, direction: Array) -> Array:
        """A whitened (rank,) -> (F,): the spectrum that `omega` would estimate, up to a factor."""
        plan, series = self.whitened.plan, self.whitened.series
        if self._mixtures is not None:
            return plan.smooth_and_weight(self._mixtures.power(direction)[None]).ravel()
        if series is not None:
            return plan.power(direction[None] @ series).ravel()
        return plan.smooth_and_weight(self.whitened.cospectrum.power(direction)[None]).ravel()

    def omega_of(self, directions: Array) -> Array:
        """(count, rank), of any length -> (count,); NaN for a zero one."""

        def omega(direction: Array) -> float:
            return float(
                self.measure.omega(self.power(direction / math.hypot(*direction))[None])[0]
            )

        return np.array([omega(one) if one.any() else np.nan for one in directions])

    def next_vector(self, step: ComponentSearch) -> Array:
        starts = slice(step.n_guesses + self.control.num_starts)
        self.optima.append(self.improved(step, step.optimum, starts))
        return self.optima[-1].vector

    def improved(self, step: ComponentSearch, guided: Optimum, starts: slice) -> Optimum:
        if len(step.axes) == 1:
            return guided

        def power(vector: Array) -> Array:
            return self.power(step.direction(vector))

        # 1. Take EM steps from each start.
        origins = [(guided.start, guided.vector), *enumerate(step.starts[starts])]
        descents: list[_Descent] = []
        (spectrum := self.whitened.cospectrum.copy()).transform(step.axes.T, self.workers)
        for _, vector in origins:
            iterates = em_iterates(spectrum, vector, power, self._em_weights, self.workers)
            descents.append(self._descend(iterates, descents))
        winner = int(np.argmin([descent.entropy for descent in descents]))
        best = descents[winner]
        if best.entropy == np.inf:
            raise threshold_error(self.measure.threshold)

        # 2. Improve the best by a coordinate search.
        if self.control.type == "accelerated":
            self._turn_towards_axes(best, power)
        return guided._replace(
            vector=best.path[-1],
            start=origins[winner][0],
            iterations=len(best.path) - 1,
            converged=best.converged,
            path=np.array(best.path),
        )

    def _entropy(self, power: Array) -> float:
        """Infinite where the threshold leaves no power."""
        return float(np.fmin(self.measure(power[None])[0], np.inf))

    def _step_if_lower(self, descent: _Descent, vector: Array, power: Array) -> bool:
        entropy = self._entropy(power)
        is_lower = entropy < descent.entropy - max(self.control.tol, _LEAST_FALL)
        if is_lower:
            descent.path.append(vector)
            descent.entropy = entropy
        return is_lower

    def _em_weights(self, power: Array) -> Array:
        slope, floor = self.measure.gain_terms
        kept = self.measure.thresholded(power[None])[0]
        q = slope * kept / kept.sum() + floor
        log_q = float64.logarithm(q + 1e-12)
        # Less their mean under q, so that moving power out of the kernel's sight gains nothing.
        weights: Array = log_q - (q @ log_q) / len(q)
        return weights if self.kernel is None else weights * self.kernel

    def _descend(
        self, iterates: Iterator[tuple[Array, Array]], earlier: list[_Descent]
    ) -> _Descent:
        """It ends early where it joins the path of an `earlier` one that got lower."""
        start, power = next(iterates)
        descent = _Descent([start], self._entropy(power))
        while descent.entropy < np.inf and len(descent.path) <= self.control.max_iter:
            if any(other.has_passed(descent) for other in earlier):
                break
            if not self._step_if_lower(descent, *next(iterates)):
                descent.converged = True
                break
        return descent

    def _turn_towards_axes(self, descent: _Descent, power: Callable[[Array], Array]) -> None:
        axes, turn = np.eye(len(descent.path[0])), _WIDEST_TURN
        while turn >= _NARROWEST_TURN and len(descent.path) <= self.control.max_iter:
            done = len(descent.path)
            for axis, sign in product(axes, (1, -1)):
                vector = descent.path[-1] + sign * turn * axis
                vector /= np.linalg.norm(vector)
                self._step_if_lower(descent, vector, power(vector))
            del descent.path[done:-1]  # one round of the axes counts as one step
            if len(descent.path) == done:
                turn /= 2
        descent.converged = turn < _NARROWEST_TURN
