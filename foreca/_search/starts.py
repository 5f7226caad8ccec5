"""Where the search starts: a few informed guesses, then spectral peaks and directions at random."""

import numpy as np

from .._inputs.controls import AlgorithmControl
from .._kernels import float32
from .._machine import check_room
from .._types import Array, record
from .subspace import Subspace

_TRIALS_PER_DIMENSION = 8
_MOST_TRIALS = 288
_MOST_PEAKS, _MOST_LATER_PEAKS = 72, 18  # a later search inherits what the other peaks led to
# Of a small spectrum, more trials than `num_starts` cost next to nothing, and are always taken.
_FREE_NUMBERS, _MOST_FREE_TRIALS = 1 << 17, 40
SLOW_AND_FAST = ("SFA.slow", "SFA.fast")


@record
class Starts:
    vectors: Array  # (count, dim), of any length
    kinds: Array  # (count,): the kernels' `Kind`
    guesses: tuple[str, ...] = ()  # the names of the first rows
    least: int = 1  # that the accelerated search must take

    def survey(self, objective: "float32.Objective", tol: float, max_iter: int) -> "float32.Survey":
        return float32.Survey(objective, self.vectors, self.kinds, self.least, tol, max_iter)

    def name(self, index: int) -> str:
        if index < len(self.guesses):
            return self.guesses[index]
        return "peak" if self.kinds[index] == float32.Kind.PEAK else "random"

    def only(self, index: int) -> "Starts":
        one = slice(index, index + 1)
        return Starts(self.vectors[one], self.kinds[one], (self.name(index),))


def starts_for(space: Subspace, control: AlgorithmControl, rng: "np.random.Generator") -> Starts:
    """The guesses are the candidates, and the extreme slow features that lie mostly here."""
    slow, candidates = space.slow_features, space.candidates
    is_later = space.dim < len(slow)
    left = np.einsum("ij,ij->i", slow, slow)
    (unused,) = (left > left.max() / 2).nonzero()
    guesses = np.concatenate([candidates, slow.take([unused[-1], unused[0]], 0)])
    names = ("runner-up" if is_later else "best series",) * len(candidates) + SLOW_AND_FAST
    return starts_after(guesses, names, space.spectrum.rough, control, rng, is_later=is_later)


def starts_after(
    guesses: Array,
    names: tuple[str, ...],
    tiles: "float32.Tiles",
    control: AlgorithmControl,
    rng: "np.random.Generator",
    *,
    is_later: bool = False,
) -> Starts:
    """As many as a search may take; the accelerated one seldom needs them all."""
    n_trials = min(_TRIALS_PER_DIMENSION * tiles.dim, _MOST_TRIALS)
    n_peaks = min(n_trials // 2, _MOST_LATER_PEAKS if is_later else _MOST_PEAKS, tiles.n_freq)
    count = len(names) + max(n_trials, control.num_starts)
    if control.type == "EM":
        count = control.num_starts + 1
    check_room((count, tiles.dim), 32, "The table of starts", "Lower num_starts.")
    peaks, noise = float32.peak_directions(tiles, n_peaks), rng.bytes(count * tiles.dim)
    least = len(names) + max(control.num_starts, _free_trials(tiles))
    return Starts(*float32.arrange_starts(guesses, peaks, noise), names[:count], least)


def _free_trials(tiles: "float32.Tiles") -> int:
    # Neighbouring peaks of a smoothed estimate are nearly one start, so it needs more of them.
    budget = _FREE_NUMBERS * (1 if tiles.depth == 2 else 4)
    return min(budget // (tiles.n_freq * tiles.depth * tiles.stride), _MOST_FREE_TRIALS)
