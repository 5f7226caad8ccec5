"""`Peak`: the frequency and the width of what a window has found, and whether it is a peak."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._spectra.units import NYQUIST
from .._types import Array
from .background import MEDIAN_OF_SQUARE
from .cosine_basis import CosineBasis
from .scan import Window
from .shapes import resonance_shape
from .sinusoids import locate_sinusoid


class Distance(NamedTuple):
    """A distance from the centre of a peak, which grows with the peak's width."""

    half_widths: float
    min_terms: float  # the least, for a narrow peak; one term is the basis's `resolution`


# The grid on which a resonance is fitted.
_WIDTH_RATIO = 1.5
_MAX_WIDTH = Distance(half_widths=6, min_terms=40)  # from the half-width of the window
_N_CENTRES = 11
_N_GROUPS = 160  # of terms, which are narrowest at the peak
_N_UPDATES = 30
_SLOPES = (-4, -2, 0, 2)  # the powers of the frequency that make up the local background
_MAX_OVER_MEDIAN = 12  # caps a term beside the window, so that another line cannot pull the fit
_MEDIAN_SPAN = 15  # terms of each piece

# A peak has a core, and then ends. From there on come its flanks, with which it is compared.
_CORE = Distance(half_widths=1, min_terms=1.5)
_EXTENT = Distance(half_widths=2, min_terms=3)
_FLANK_END = Distance(half_widths=4, min_terms=12)
_MAX_LINE_WIDTH = 1.6  # terms of each piece

_MIN_PROMINENCE = 1.5  # the power in the core, over that in either flank
_MIN_STANDARD_ERRORS = 1.5  # by which that ratio must exceed one
_MIN_FLANK = 2  # terms


class Peak(NamedTuple):
    """A resonance in the spectrum of one combination. All three are in cycles per row."""

    frequency: float
    half_width: float  # at half of the height
    resolution: float

    @property
    def is_line(self) -> bool:
        """Whether it is as narrow as the length of the data allows."""
        return self.half_width <= _MAX_LINE_WIDTH * self.resolution

    @property
    def extent(self) -> tuple[float, float]:
        """The lowest and the highest frequency that belong to the peak."""
        reach = self.reach(_EXTENT)
        return max(self.frequency - reach, 0.0), min(self.frequency + reach, NYQUIST)

    def reach(self, distance: Distance) -> float:
        """Return a distance from the centre, in cycles per row."""
        return max(distance.half_widths * self.half_width, distance.min_terms * self.resolution)


def measure_peak(values: Array, basis: CosineBasis, window: Window, is_free: Array) -> Peak:
    """Fit a resonance near a window, to those terms of one combination that are free."""
    resolution = basis.resolution
    window_half = window.half_width
    reach = max(window.frequency / 2, 2 * window_half, _FLANK_END.min_terms * resolution)
    nearby = basis.between(
        max(window.frequency - reach, window.frequency / 4), window.frequency + reach
    )
    frequencies = basis.frequencies[nearby]
    power = np.square(values[nearby])

    medians = ndimage.median_filter(power, _MEDIAN_SPAN * min(len(basis.lengths), 5), mode="mirror")
    is_beside = np.abs(frequencies - window.frequency) > window_half + 2 * resolution
    power = np.where(is_beside, np.minimum(power, _MAX_OVER_MEDIAN * medians), power)
    is_kept = is_free[nearby] | ~is_beside
    groups = _group_terms(frequencies[is_kept], power[is_kept], window.frequency, resolution)

    widest = min(
        reach, max(_MAX_WIDTH.half_widths * window_half, _MAX_WIDTH.min_terms * resolution)
    )
    n_widths = 1 + int(np.log(widest / resolution) / np.log(_WIDTH_RATIO))
    half_widths = resolution * _WIDTH_RATIO ** np.arange(n_widths)[:, np.newaxis]
    steps = np.linspace(-1, 1, _N_CENTRES)
    centres = window.frequency + steps * np.maximum(half_widths, window_half)
    centre, half_width = _fit_resonance(groups, centres, half_widths)

    spacing = max(half_width, window_half) * (steps[1] - steps[0])
    centre, _ = _fit_resonance(groups, centre + spacing * steps, np.array(half_width))

    # A resonance has half of its power within its half-width. A strong peak with steeper sides,
    # such as hum that drifts, is fitted as too narrow, so that measure serves as a lower limit.
    distances = np.abs(frequencies[~is_beside] - centre)
    order = np.argsort(distances)
    cumulative = np.cumsum(power[~is_beside][order])
    half_width = max(half_width, distances[order][np.searchsorted(cumulative, cumulative[-1] / 2)])

    peak = Peak(centre, float(half_width), resolution)
    return peak._replace(frequency=locate_sinusoid(values, basis, centre)) if peak.is_line else peak


def is_prominent(values: Array, basis: CosineBasis, peak: Peak) -> bool:
    """Tell whether a combination has clearly more power in a peak than on both sides of it.

    If not, the window has found only a shoulder or a cliff, which the background could not follow.
    """
    power = np.square(values)
    core_reach, inner, outer = map(peak.reach, (_CORE, _EXTENT, _FLANK_END))
    core = power[basis.between(peak.frequency - core_reach, peak.frequency + core_reach)]
    lower = power[basis.between(peak.frequency - outer, peak.frequency - inner)]
    upper = power[basis.between(peak.frequency + inner, peak.frequency + outer)]

    # A line at the Nyquist frequency is an alternation. Anything broader is a rising spectrum.
    flanks = [lower] if peak.is_line and len(upper) < _MIN_FLANK else [lower, upper]
    if not len(core) or min(map(len, flanks)) < _MIN_FLANK:
        return False

    for flank in flanks:
        # The relative variance of a mean of m squares is 2 / m, and that of their median 5.4 / m.
        error = np.sqrt(2 / len(core) + 5.4 / len(flank))
        ratio = max(_MIN_PROMINENCE, 1 + _MIN_STANDARD_ERRORS * error)
        if core.mean() <= ratio * np.median(flank) / MEDIAN_OF_SQUARE:
            return False
    return True


class _Groups(NamedTuple):
    """Neighbouring terms, summed."""

    counts: Array
    frequencies: Array  # the means
    power: Array  # the means, scaled so that the greatest is 1


def _group_terms(frequencies: Array, power: Array, centre: float, resolution: float) -> _Groups:
    """Average the terms in groups whose width grows with their distance from the centre."""
    distances = np.arcsinh((frequencies - centre) / (4 * resolution))
    numbers = np.floor((distances - distances[0]) / (np.ptp(distances) + 1e-9) * _N_GROUPS)
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    counts = np.diff(starts, append=len(power))
    means = np.add.reduceat(power, starts) / counts
    return _Groups(
        counts, np.add.reduceat(frequencies, starts) / counts, means / means.max() + 1e-20
    )


def _fit_resonance(groups: _Groups, centres: Array, half_widths: Array) -> tuple[float, float]:
    """Return the centre and the half-width of greatest Whittle likelihood, among those on a grid.

    The model is a resonance plus some power laws, whose heights come from multiplicative updates.
    """
    centres, half_widths = (
        grid.reshape(-1, 1) for grid in np.broadcast_arrays(centres, half_widths)
    )
    relative = groups.frequencies / groups.frequencies.mean()
    shapes = np.empty((len(centres), 1 + len(_SLOPES), len(relative)))
    shapes[:, 0] = resonance_shape(groups.frequencies, centres, half_widths)
    shapes[:, 1:] = relative ** np.array(_SLOPES)[:, np.newaxis]

    heights = np.full((len(centres), 1, shapes.shape[1]), np.median(groups.power) / len(_SLOPES))
    heights[..., 0] = 1
    weighted = (shapes * groups.counts).swapaxes(1, 2)
    for _ in range(_N_UPDATES):
        inverse = 1 / (heights @ shapes)
        heights *= ((groups.power * inverse**2) @ weighted) / (inverse @ weighted)

    model = (heights @ shapes)[:, 0]
    deviances = (np.log(model) + groups.power / model) @ groups.counts
    best = np.argmin(deviances)
    centre = np.clip(centres[best, 0], groups.frequencies[0], NYQUIST)
    return float(centre), float(half_widths[best, 0])
