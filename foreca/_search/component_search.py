"""Inspect the search for one component, while the compiled extraction waits for its callback."""

from typing import NamedTuple

import numpy as np

from .._kernels import common, float64
from .._types import Array

# The guesses for the first component, in the order in which the extraction lists them.
_GUESS_NAMES = ("best series", "SFA.slow", "SFA.fast")


class Optimum(NamedTuple):
    """The best direction that a search found, in the coordinates of its subspace."""

    vector: Array  # (dim,)
    start: int  # the index of the start that led here
    iterations: int
    converged: bool
    starts_taken: int  # the number of starts that the search used
    path: Array | None = None  # (iterations + 1, dim): the iterates, if they were recorded


class ComponentSearch:
    """The search for one component that has just ended. It is valid only during the callback.

    Attributes
    ----------
    axes : (dim, rank) array
        Each coordinate of the subspace, as a combination of the whitened series.
    starts : (n_starts, dim) array
        The starts as unit vectors, with the guesses first.
    n_guesses : int
        The number of those guesses.
    optimum : Optimum
        The best that the compiled search found.
    """

    def __init__(self, extraction: "float64.Extraction") -> None:
        self._extraction = extraction
        self.axes = extraction.axes()
        self.starts, self._kinds = extraction.starts()
        self.n_guesses = self._kinds.count(common.StartKind.GUESS)
        self.optimum = Optimum(*extraction.optimum())

    def direction(self, vector: Array) -> Array:
        """Convert a (dim,) vector of the subspace to a unit vector in whitened coordinates."""
        direction = vector @ self.axes
        unit_direction: Array = direction / np.linalg.norm(direction)
        return unit_direction

    def retrace(self, start: int) -> Optimum:
        """Search again from this start alone, and return its optimum with the path to it."""
        path = self._extraction.retrace(start)
        return Optimum(*self._extraction.optimum(), path=path)

    def start_name(self, start: int) -> str:
        """Return the name of a start. The names of the guesses suit only the first component."""
        if start < self.n_guesses:
            return _GUESS_NAMES[start]
        if self._kinds[start] == common.StartKind.PEAK:
            return "peak"
        return "random"
