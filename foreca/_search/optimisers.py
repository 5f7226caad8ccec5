"""Two compiled ways to find the most forecastable direction of a subspace from a set of starts."""

from typing import Protocol

import numpy as np

from .._inputs.controls import AlgorithmControl
from .._kernels import float32, float64
from .._measures.entropy import SpectralEntropy
from .._types import Array, record
from .starts import Starts
from .subspace import MOST_CANDIDATES, Subspace

_SURVEY_TOL = 1e-12  # gradients in float32 resolve this, though gains do not
_FINISH_RADIUS = 1e-5  # the finalists begin very near their optima
_TOO_CLOSE_TO_CALL = 3e-5  # in gain, for float32


@record
class Optimum:
    """The best direction that a search found, in the coordinates of its subspace."""

    vector: Array  # (dim,)
    runners_up: Array  # (count, dim): the next best local optima
    start: int = 0  # the one that led here
    iterations: int = 0
    converged: bool = True
    starts_taken: int = 1
    evaluations: int = 0  # of the whole search
    path: Array | None = None  # (iterations + 1, dim), if there was a single start


class Optimiser(Protocol):
    def search(self, space: Subspace, starts: Starts) -> Optimum: ...


class _Compiled:
    def __init__(self, measure: SpectralEntropy, control: AlgorithmControl) -> None:
        self.slope, self.floor = measure.gain_terms()
        self.control = control


class Accelerated(_Compiled):
    """L-BFGS from many starts in float32, and then from the best of them in float64."""

    def search(self, space: Subspace, starts: Starts) -> Optimum:
        tol, max_iter = self.control.tol, self.control.max_iter
        path: list[Array] | None = [] if len(starts.vectors) == 1 else None

        # 1. Survey the starts in float32, which has twice the lanes.
        objective = float32.Objective(space.spectrum.rough, self.slope, self.floor, space.workers)
        survey = starts.survey(objective, max(tol, _SURVEY_TOL), max_iter).run(path)

        # 2. Keep the best optimum, and any that float32 cannot tell from it.
        leaders = survey.distinct_best(1 + MOST_CANDIDATES)
        cutoff = survey.gains[survey.best] - _TOO_CLOSE_TO_CALL
        finalists = [k for k in leaders if survey.gains[k] >= cutoff]

        # 3. Finish those in float64.
        objective = float64.Objective(space.spectrum.exact, self.slope, self.floor, space.workers)
        steps_left = max_iter - int(max(survey.steps[k] for k in finalists))
        ends = survey.ends.take(finalists, 0).astype(float)
        finish = float64.MultiStart(objective, ends, tol, steps_left, _FINISH_RADIUS)
        if path:
            path.pop()  # the finish begins there
        finish.run(path)

        winner = finalists[finish.best]
        survey_steps, finish_steps = int(survey.steps[winner]), int(finish.steps[finish.best])
        return Optimum(
            vector=finish.ends[finish.best],
            runners_up=survey.ends.take([k for k in leaders if k != winner], 0),
            start=winner,
            iterations=survey_steps + finish_steps,
            converged=int(finish.statuses[finish.best]) == float64.Status.CONVERGED,
            starts_taken=survey.n_taken,
            evaluations=survey.evaluations + finish.evaluations,
            path=None if path is None else np.array(path),
        )


class PaperEM(_Compiled):
    """The paper's iteration, from every start."""

    def search(self, space: Subspace, starts: Starts) -> Optimum:
        tol, max_iter = self.control.tol, self.control.max_iter
        path: list[Array] | None = [] if len(starts.vectors) == 1 else None
        objective = float64.MatrixObjective(
            space.spectrum.exact, self.slope, self.floor, space.workers
        )
        ends, gains, steps, converged = float64.expectation_maximisation(
            objective, unit_rows(starts.vectors), tol, max_iter, path
        )
        winner = int(gains.argmax())
        return Optimum(
            vector=ends[winner],
            runners_up=ends[:0],
            start=winner,
            iterations=int(steps[winner]),
            converged=bool(converged[winner]),
            starts_taken=len(steps),
            evaluations=int(steps.sum()) + len(steps),
            path=None if path is None else np.array(path),
        )


def unit_rows(vectors: Array) -> Array:
    exact = vectors.astype(float)
    return exact / np.linalg.norm(exact, axis=1, keepdims=True)
