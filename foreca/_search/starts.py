"""Where the search starts: a few informed guesses, then spectral peaks and directions at random."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._inputs.controls import AlgorithmControl
from .._inputs.memory import check_room
from .._kernels import float32
from .._record import record
from .._types import Array
from .subspace import Subspace

_TRIALS_PER_DIMENSION = 8
_MOST_TRIALS = 288
_MOST_PEAKS, _MOST_LATER_PEAKS = 72, 18  # a later search inherits what the other peaks led to
# Of a small spectrum, more trials than `num_starts` cost next to nothing, and are always taken.
_FREE_NUMBERS, _MOST_FREE_TRIALS = 1 << 17, 40
_PEAKS_IN_A_ROW = 3  # and then a random start
_JITTER = 1e-4  # moves a start off any saddle point, and off zero
_GUESS, _PEAK, _RANDOM = map(int, float32.Kind)


@record
class Starts:
    vectors: Array  # (count, dim), of any length
    kinds: Array  # (count,): the kernels' `Kind`
    guesses: tuple[str, ...] = ()  # the names of the first rows
    least: int = 1  # that the accelerated search must take

    def name(self, index: int) -> str:
        if index < len(self.guesses):
            return self.guesses[index]
        return "peak" if self.kinds[index] == _PEAK else "random"

    def only(self, index: int) -> "Starts":
        one = slice(index, index + 1)
        return Starts(self.vectors[one], self.kinds[one], (self.name(index),))


def starts_for(space: Subspace, control: AlgorithmControl, rng: "np.random.Generator") -> Starts:
    """As many as a search may take; the accelerated one seldom needs them all."""
    # 1. The guesses: the candidates, and the extremes of the slow features that are mostly here.
    slow, dim = space.slow_features, space.dim
    is_later = dim < len(slow)
    left = np.einsum("ij,ij->i", slow, slow).tolist()
    enough = max(left) / 2
    unused = [k for k, share in enumerate(left) if share > enough]
    carried = ["runner-up" if is_later else "best series"] * len(space.candidates)
    names = (*carried, "SFA.slow", "SFA.fast")

    # 2. The trials: the directions of the highest peaks, with random ones among and after them.
    tiles = space.spectrum.rough
    n_peaks, count = _budget(tiles, len(names), control, is_later)
    peaks = float32.peak_directions(tiles, n_peaks)
    informed = np.concatenate([space.candidates, slow.take([unused[-1], unused[0]], 0), peaks])
    least = len(names) + _least_trials(tiles, control)
    return Starts(*_among_random(informed, len(names), count, rng), names[:count], least)


def starts_for_each(
    spectra: Sequence["float32.Tiles"], control: AlgorithmControl, rng: "np.random.Generator"
) -> Starts:
    """For the first searches of float32 spectra of one shape, whose axes are their slow features.
    The vectors have a first axis for the spectra."""
    dim, names = spectra[0].dim, ("SFA.slow", "SFA.fast")
    n_peaks, count = _budget(spectra[0], len(names), control, is_later=False)
    informed = np.zeros((len(spectra), len(names) + n_peaks, dim), np.float32)
    informed[:, 0, -1] = informed[:, 1, 0] = 1
    informed[:, len(names) :] = [float32.peak_directions(one, n_peaks) for one in spectra]
    least = len(names) + _least_trials(spectra[0], control)
    return Starts(*_among_random(informed, len(names), count, rng), names, least)


def _least_trials(spectrum: "float32.Tiles", control: AlgorithmControl) -> int:
    # Neighbouring peaks of a smoothed estimate are nearly one start, so it needs more of them.
    size = spectrum.n_freq * spectrum.depth * spectrum.stride
    free = _FREE_NUMBERS * (1 if spectrum.depth == 2 else 4) // size
    return max(control.num_starts, min(free, _MOST_FREE_TRIALS))


def _budget(
    spectrum: "float32.Tiles", n_guesses: int, control: AlgorithmControl, is_later: bool
) -> tuple[int, int]:
    """The number of peaks, and of starts in all."""
    n_trials = min(_TRIALS_PER_DIMENSION * spectrum.dim, _MOST_TRIALS)
    n_peaks = min(n_trials // 2, _MOST_LATER_PEAKS if is_later else _MOST_PEAKS, spectrum.n_freq)
    if control.type == "EM":
        return n_peaks, control.num_starts + 1
    return n_peaks, n_guesses + max(n_trials, control.num_starts)


def _among_random(
    informed: Array, n_guesses: int, count: int, rng: "np.random.Generator"
) -> tuple[Array, Array]:
    """(..., guesses + peaks, dim) -> `count` vectors (..., count, dim), and their kinds."""
    *stack, n_informed, dim = informed.shape
    check_room((*stack, count, dim), 32, "The table of starts", "Lower num_starts.")
    vectors = rng.random((*stack, count, dim), np.float32)
    vectors -= 0.5
    kinds, rows = _layout(n_guesses, n_informed - n_guesses, count)
    vectors[..., rows, :] = _JITTER * vectors[..., rows, :] + informed[..., : len(rows), :]
    return vectors, kinds


@lru_cache(maxsize=64)
def _layout(n_guesses: int, n_peaks: int, count: int) -> tuple[Array, Array]:
    """The kind of each of `count` starts, and the rows of those that are not random."""
    peaks = np.arange(n_peaks)
    rows = np.concatenate([np.arange(n_guesses), n_guesses + peaks + peaks // _PEAKS_IN_A_ROW])
    rows = rows[rows < count]
    kinds = np.full(count, _RANDOM, np.uint8)
    kinds[rows] = _PEAK
    kinds[:n_guesses] = _GUESS
    return kinds, rows
