"""`detect_cycles`: take the peaks out of the spectrum one by one, until only noise is left.

1. Take the cosine transform of the white series, and fit a `Background` to it.
2. Divide by the background, and `Scan` for the window and the combination with most power.
3. Compare that power with the `Null`, in which the same scan has run on surrogates.
4. Measure the `Peak`. Leave its terms out, give the background a shape for its tails, and go to 2.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._types import Array
from .background import Background
from .null import Null
from .obvious_lines import flag_obvious_lines
from .peak import Peak, is_prominent, measure_peak
from .scan import Scan, Window
from .shapes import red_noise_shapes, resonance_shape, step_shapes
from .sinusoids import subtract_sinusoid

# An excess of so many standard deviations needs no surrogates to be pursued. The first that is in
# doubt has them made, and by then the strong cycles no longer distort them.
_CLEAR_EXCESS = 6.0
_LEAKING_EXCESS = 12.0  # from here on, what a line leaks is well above the noise
_MIN_EXCESS_OF_DIRECTION = 2.0
_MAX_DIRECTIONS = 4
_MAX_MISFITS = 6  # excesses that prove to be no peaks, before the search gives up
_MIN_SHARE_FREE = 0.2  # of the terms, which the background needs


class Candidate(NamedTuple):
    """The strongest window of one round, and what was measured there."""

    window: Window
    peak: Peak
    weights: Array  # (n,): the combination of the white series
    n_directions: int  # of the combinations that stand out in the peak
    powers: Array  # (widths,): the window's own, and minus infinity for the other widths
    values: Array  # (terms,): of the combination, as it was tested
    background: Array  # (terms,): the spectrum of its red noise


class Detection(NamedTuple):
    """The cycles, the strongest first, and the test that they passed."""

    cycles: list[Candidate]
    p_values: list[float]
    last_tested: Candidate  # if there is no cycle, this came nearest to being one
    null: Null
    is_complete: bool  # False if the search stopped before it came down to the noise


def detect_cycles(
    terms: Array, scan: Scan, simulate: Callable[[Array], Null], alpha: float, max_cycles: int
) -> Detection:
    """Find the cycles in the cosine terms of white series.

    `simulate` returns the null for some flattened terms.
    """
    search = _Search(terms, scan)
    null = None
    found: list[Candidate] = []
    is_complete = False
    n_misfits = 0

    while not is_complete and n_misfits <= _MAX_MISFITS and search.has_terms_left:
        powers = search.scan_what_is_left()
        strengths = excess = _excess(powers, np.array(scan.sizes), terms.shape[1])
        is_significant = excess.max() > _CLEAR_EXCESS
        if not is_significant:
            null = null or simulate(search.flat_noise())
            strengths = null.scores(powers)
            is_significant = null.p_value(strengths.max()) <= alpha

        candidate = search.measure(int(strengths.argmax()))
        if not is_significant:
            is_complete = True
        elif not search.is_new_peak(candidate):
            search.loosen_background(candidate.window)
            n_misfits += 1
        elif len(found) == max_cycles:
            break
        else:
            found.append(candidate)
            search.take_out(candidate, is_strong=excess.max() > _LEAKING_EXCESS)

    null = null or simulate(search.flat_noise())
    scores = [null.scores(candidate.powers).max() for candidate in found]
    passed = [k for k in np.argsort(scores)[::-1] if null.p_value(scores[k]) <= alpha]
    p_values = [null.p_value(scores[k]) for k in passed]
    # While a cycle was tested, its background had risen towards it. The last one is free of that.
    cycles = [found[k]._replace(background=search.red_noise_of(found[k].weights)) for k in passed]
    return Detection(cycles, p_values, candidate, null, is_complete)


def _excess(power: Array, n_terms: Array | int, n_series: int) -> Array:
    """Return how far a singular value is above that of Gaussian noise, roughly in deviations."""
    excess: Array = np.sqrt(np.maximum(power, 0)) - np.sqrt(n_terms) - np.sqrt(n_series)
    return excess


class _Search:
    """The terms, those of them that no cycle has taken, and the background of the rest."""

    _background: Background

    def __init__(self, terms: Array, scan: Scan) -> None:
        self._terms = terms
        self._scan = scan
        self._basis = scan.basis
        self._is_free = np.ones(len(terms), bool)
        self._is_obvious = flag_obvious_lines(terms, scan.basis)
        self._tails: list[tuple[Array, Array]] = []  # the shape of each, and its first factor
        self._has_misfit = False
        self._start_background()

    @property
    def has_terms_left(self) -> bool:
        """Whether enough terms are left to tell what the background is."""
        return bool(self._is_free.mean() > _MIN_SHARE_FREE)

    def scan_what_is_left(self) -> Array:
        """Return the greatest power in each width of window, apart from the cycles found."""
        self._flat = self._background.flatten(self._terms) * self._is_free[:, np.newaxis]
        self._rows = self._basis.invert(self._flat)
        powers, positions = self._scan.greatest_powers(
            self._rows[np.newaxis], self._flat[np.newaxis]
        )
        greatest: Array = powers[0]
        self._powers, self._positions = greatest, positions[0]
        return greatest

    def flat_noise(self) -> Array:
        """Return the flattened terms of the background alone, scaled up for those left out."""
        is_used = self._is_used
        factors = is_used / np.sqrt(is_used.mean())
        flat: Array = self._background.flatten(self._terms) * factors[:, np.newaxis]
        return flat

    def measure(self, width: int) -> Candidate:
        """Describe the strongest window of one width, from the latest scan."""
        window = self._scan.window(self._rows, self._flat, width, self._positions[width])
        weights = self._background.weights_at(self._term_at(window.frequency), window.direction)
        values = self._terms @ weights
        peak = measure_peak(values, self._basis, window, self._is_free)

        powers = np.full_like(self._powers, -np.inf)
        powers[width] = self._powers[width]
        background = self._background.spectrum_of(weights)
        return Candidate(
            window, peak, weights, self._count_directions(peak), powers, values, background
        )

    def is_new_peak(self, candidate: Candidate) -> bool:
        """Tell whether a candidate is a peak, and not the remains of one that has been found."""
        is_free = self._is_free[self._term_at(candidate.peak.frequency)]
        return bool(is_free) and is_prominent(candidate.values, self._basis, candidate.peak)

    def take_out(self, cycle: Candidate, is_strong: bool) -> None:
        """Leave a cycle out of the search and of the background, which follows only its tails."""
        peak = cycle.peak
        self._is_free[self._basis.between(*peak.extent)] = False
        self._clear_obvious(peak)
        if not self.has_terms_left:
            return

        if is_strong or not peak.is_line:
            self._add_tails(peak, cycle.n_directions + 1)
        if is_strong and peak.is_line:
            self._terms = subtract_sinusoid(self._terms, self._basis, peak.frequency)
            self._start_background()
        else:
            self._background = self._background.fit(self._terms, self._is_used)

    def loosen_background(self, window: Window) -> None:
        """Let the background follow an excess that is no peak."""
        misfit = Peak(window.frequency, window.half_width, self._basis.resolution)
        self._clear_obvious(misfit)
        if self._has_misfit:
            self._add_tails(misfit, _MAX_DIRECTIONS)
            self._background = self._background.fit(self._terms, self._is_used)
        else:
            self._has_misfit = True
            self._start_background()

    def red_noise_of(self, weights: Array) -> Array:
        """Return the background of a combination, without the tails of any peak."""
        return self._background.spectrum_of(weights, len(self._tails))

    @property
    def _is_used(self) -> Array:
        """The terms to which the background is fitted."""
        is_used: Array = self._is_free & ~self._is_obvious
        return is_used if is_used.mean() > _MIN_SHARE_FREE else self._is_free

    def _clear_obvious(self, peak: Peak) -> None:
        """Give back to the background the obvious lines that touch a peak, which is now known."""
        runs, _ = ndimage.label(self._is_obvious)
        touched = runs[self._basis.between(*peak.extent)]
        self._is_obvious[np.isin(runs, touched)] = False

    def _start_background(self) -> None:
        """Fit the background afresh: with the usual shapes if they serve, and else more freely."""
        terms, is_used, frequencies = self._terms, self._is_used, self._basis.frequencies
        shapes = red_noise_shapes(frequencies, terms.shape[1])
        if not self._has_misfit:
            self._background = self._first_guess([shapes]).fit(terms, is_used)
            if not self._background.overshoots(terms, is_used, frequencies):
                return
        guess = self._first_guess([shapes, step_shapes(frequencies)])
        self._background = guess.fit_with_gain(terms, is_used, frequencies)

    def _first_guess(self, shapes: list[Array]) -> Background:
        """Return a background that is not yet fitted, of some shapes and then all the tails."""
        guess = Background.start(shapes, self._terms.shape[1])
        for shape, factor in self._tails:
            guess = guess.with_shape(shape, factor)
        return guess

    def _add_tails(self, peak: Peak, rank: int) -> None:
        """Give the background the shape of a peak, in the directions that were strongest there."""
        values = self._flat[self._basis.between(*peak.extent)]
        directions = np.linalg.eigh(values.T @ values)[1][:, -rank:]
        shape = resonance_shape(self._basis.frequencies, peak.frequency, peak.half_width)

        # At first it doubles the background at the end of the peak.
        end = self._term_at(peak.extent[1])
        factor = self._background.patterns_at(end, directions) / np.sqrt(shape[end])
        self._tails.append((shape, factor))
        self._background = self._background.with_shape(shape, factor)

    def _count_directions(self, peak: Peak) -> int:
        """Count the combinations that stand out in a peak: two for a wave that travels."""
        values = self._flat[self._basis.between(*peak.extent)]
        powers = np.linalg.eigvalsh(values.T @ values)
        excess = _excess(powers, len(values), values.shape[1] - 1)
        return int(np.clip(np.count_nonzero(excess > _MIN_EXCESS_OF_DIRECTION), 1, _MAX_DIRECTIONS))

    def _term_at(self, frequency: float) -> int:
        """Return the first term at or above a frequency, or else the last."""
        return min(self._basis.between(frequency, frequency).start, len(self._terms) - 1)
