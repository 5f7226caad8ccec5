"""Find which series carry a component's cycle, and how far each leads it.

A series that is a quarter of a period out of phase with a component does not correlate with it. So
each series is regressed both on the cycle and on the cycle shifted by a quarter of a period. These
two waves are the real and the imaginary part of the score's analytic signal around its peak.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .._types import BoolArray, FloatArray

_MIN_CYCLES = 2  # that must fit into the longest trial
# The relative size below which the second wave counts as absent. At period 2 there is none.
_RANK_TOLERANCE = 1e-3
# A peak ends where the smoothed power falls to this multiple of the median,
_MIN_TIMES_MEDIAN = 3
# or where the peak is this many times as high.
_MAX_FALL_FROM_PEAK = 50
_MIN_HALF_WIDTH = 8  # in bins: of the peak, and of the moving average that smooths the power
_SMOOTHING_DIVISOR = 20  # the peak's bin over this is the half width of that average, if wider


class Carriers(NamedTuple):
    """The part that each component's cycle plays in each series; NaN where there is no cycle."""

    shares: FloatArray  # (n, n_comp): of each series' variance
    phases: FloatArray  # (n, n_comp): the series' lead over the component, in radians


def find_carriers(
    series: Sequence[FloatArray],
    scores: Sequence[FloatArray],
    periods: FloatArray,
    edges: tuple[float, float],
) -> Carriers:
    """Regress each series on the cycle of each component.

    `series` and `scores` hold a table for each trial, with NaN in the gaps. `periods` are in rows.
    A cycle is sought only between the two frequencies `edges`, in cycles per row.
    """
    max_length = max(len(trial) for trial in scores)
    n_fft = fft.next_fast_len(2 * max_length)

    is_observed = ~np.isnan(np.concatenate(scores)).any(axis=1)

    signals = np.zeros((len(periods), sum(map(len, scores))), np.complex128)
    has_cycle = periods * _MIN_CYCLES <= max_length
    for component in np.flatnonzero(has_cycle):
        score = [trial[:, component] for trial in scores]
        signals[component] = _analytic_signal(score, n_fft, periods[component], edges)

    carriers, _ = regress_on_cycles(np.concatenate(series)[is_observed], signals[:, is_observed])
    return Carriers(*(np.where(has_cycle, values, np.nan) for values in carriers))


def regress_on_cycles(
    series: FloatArray, signals: NDArray[np.complex128]
) -> tuple[Carriers, FloatArray]:
    """Regress some (T, n) series on each of some (cycles, T) analytic signals, in any phase.

    Also returns the gains, (n, cycles): each series' amplitude over that of the signal.
    """
    # Subtracting a row before the mean makes a constant series exactly zero.
    centred = series - series[0]
    centred -= centred.mean(axis=0)
    total_squares = np.einsum("ti,ti->i", centred, centred)
    varies = total_squares > 0

    shares, phases, gains = np.empty((3, centred.shape[1], len(signals)))
    for cycle, signal in enumerate(signals):
        # With the signal z = exp(i w t), cos(w t + p) = cos p Re z - sin p Im z.
        waves = np.array([signal.real, -signal.imag])
        products = waves @ centred
        slopes = np.linalg.pinv(waves @ waves.T, _RANK_TOLERANCE) @ products

        explained_squares = (slopes * products).sum(axis=0)
        shares[:, cycle] = explained_squares / np.where(varies, total_squares, np.nan)
        phases[:, cycle] = np.where(varies, np.arctan2(slopes[1], slopes[0]), np.nan)
        gains[:, cycle] = np.hypot(slopes[0], slopes[1])
    return Carriers(shares, phases), gains


def _analytic_signal(
    score: Sequence[FloatArray], n_fft: int, period: float, edges: tuple[float, float]
) -> NDArray[np.complex128]:
    """Return the analytic signal of one score's cycle, up to a factor, with its trials joined."""
    mean = np.nanmean(np.concatenate(score))
    transforms = np.array([fft.rfft(np.nan_to_num(trial - mean), n_fft) for trial in score])
    transforms *= _flag_peak_bins(np.square(np.abs(transforms)).sum(axis=0), n_fft, period, edges)
    # The complex inverse pads with zeros where the negative frequencies belong.
    signals = fft.ifft(transforms, n_fft)
    unpadded = [signal[: len(trial)] for signal, trial in zip(signals, score, strict=True)]
    return np.concatenate(unpadded)


def _flag_peak_bins(
    power: FloatArray, n_fft: int, period: float, edges: tuple[float, float]
) -> BoolArray:
    """Flag the frequencies of the peak at `period`: a few for a line, and more for a broad peak.

    They reach at most half the peak's frequency to each side, and so never include a harmonic.
    """
    bins = np.arange(len(power))
    peak = min(round(n_fft / period), len(power) - 1)
    is_within_edges = (bins >= edges[0] * n_fft) & (bins <= edges[1] * n_fft)

    half_width = max(peak // _SMOOTHING_DIVISOR, _MIN_HALF_WIDTH)
    smoothed = ndimage.uniform_filter1d(power, 2 * half_width + 1)
    threshold = max(
        _MIN_TIMES_MEDIAN * np.median(smoothed[is_within_edges]),
        smoothed[peak] / _MAX_FALL_FROM_PEAK,
    )
    is_candidate = (smoothed > threshold) | (np.abs(bins - peak) <= _MIN_HALF_WIDTH)

    run_numbers, _ = ndimage.label(is_candidate)
    is_in_peak: BoolArray = run_numbers == run_numbers[peak]
    is_in_peak &= np.abs(bins - peak) <= peak / 2
    return is_in_peak & is_within_edges
