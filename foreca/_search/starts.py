"""Where the search starts: a few informed guesses, and then directions at random."""

import numpy as np

from .._inputs.controls import AlgorithmControl
from .._inputs.memory import check_room
from .._kernels import float32
from .._record import record
from .._types import Array
from .subspace import MOST_CANDIDATES, Subspace

_PEAKS = 6
_FEW_DIMENSIONS = 8  # up to here, random starts leave no peak unvisited
_MOST_GUESSES = MOST_CANDIDATES + 2 + _PEAKS
_STARTS_PER_DIMENSION = 8
_MOST_STARTS = 512
_JITTER = 1e-4  # moves a guess off any saddle point, and off zero


@record
class Starts:
    vectors: Array  # (count, dim), of any length
    informed: tuple[str, ...] = ()  # the names of the first rows; the rest are random

    def name(self, index: int) -> str:
        return self.informed[index] if index < len(self.informed) else "random"

    def only(self, index: int) -> "Starts":
        return Starts(self.vectors[index : index + 1], (self.name(index),))


def _n_starts(dim: int, n_guesses: int, control: AlgorithmControl) -> int:
    """The most that a search may take; the accelerated one stops sooner if they agree."""
    if control.type == "EM":
        return control.num_starts + 1
    return max(
        n_guesses + control.num_starts, min(_STARTS_PER_DIMENSION * (dim + dim % 2), _MOST_STARTS)
    )


class StartSource:
    """One draw of random numbers serves every component of a fit."""

    def __init__(self, dim: int, control: AlgorithmControl, rng: "np.random.Generator") -> None:
        self._control = control
        shape = (_n_starts(dim, _MOST_GUESSES, control), dim)
        check_room(shape, 32, "The table of starts", "Lower num_starts.")
        self._noise = rng.random(shape, np.float32)
        self._noise -= 0.5

    def starts(self, space: Subspace) -> Starts:
        # 1. The candidates, and the two extremes of the slow features that are mostly still here.
        left = np.square(space.slow_features).sum(axis=1).tolist()
        enough = max(left) / 2
        unused = [k for k, share in enumerate(left) if share > enough]
        guesses = np.concatenate(
            [space.candidates, space.slow_features.take([unused[-1], unused[0]], 0)]
        )
        # 2. The directions of the highest peaks.
        n_peaks = 0
        if space.dim > _FEW_DIMENSIONS:
            peaks = float32.peak_directions(space.spectrum32.view, _PEAKS)
            guesses, n_peaks = np.concatenate([guesses, peaks]), len(peaks)
        names = (
            *["best series" if space.dim == len(left) else "runner-up"] * len(space.candidates),
            *("SFA.slow", "SFA.fast"),
            *["peak"] * n_peaks,
        )
        # 3. Random directions. The first of them only jitter the guesses.
        count = _n_starts(space.dim, len(guesses), self._control)
        vectors = self._noise[:count, : space.dim].copy()
        informed = vectors[: len(guesses)]
        informed *= _JITTER
        informed += guesses[: len(vectors)]
        return Starts(vectors, names[: len(vectors)])
