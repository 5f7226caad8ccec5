"""The search for one component, as Python sees it while the compiled extraction waits."""

from typing import NamedTuple

import numpy as np

from .._kernels import common, float64
from .._types import Array


class Optimum(NamedTuple):
    """The best direction that a search found, in the coordinates of its subspace."""

    vector: Array  # (dim,)
    start: int  # the one that led here
    iterations: int
    converged: bool
    starts_taken: int
    path: Array | None = None  # (iterations + 1, dim), if there was a single start


class ComponentSearch:
    def __init__(self, extraction: "float64.Extraction") -> None:
        self._extraction, self.axes = extraction, extraction.axes()
        self.starts, self._kinds = extraction.starts()
        self.n_guesses = self._kinds.count(common.Kind.GUESS)
        self.optimum = Optimum(*extraction.optimum())

    def direction(self, vector: Array) -> Array:
        """A (dim,) vector of the subspace, as a unit (rank,) vector in whitened coordinates."""
        direction = vector @ self.axes
        return direction / np.linalg.norm(direction)

    def retraced(self, start: int) -> Optimum:
        """What that start alone leads to."""
        path = self._extraction.retrace(start)
        return Optimum(*self._extraction.optimum(), path=path)

    def name_of(self, start: int) -> str:
        """For the first component."""
        if start < self.n_guesses:
            return ("best series", "SFA.slow", "SFA.fast")[start]
        return "peak" if self._kinds[start] == common.Kind.PEAK else "random"
