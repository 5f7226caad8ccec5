"""Which series carry a component's cycle, and how far each leads it.

A series a quarter-turn from a component does not correlate with it. So each series is regressed on
the cycle and on its quarter-turn: the two parts of the score's analytic signal around its peak.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._types import Array

_FEWEST_CYCLES = 2
_OVER_FLOOR, _UNDER_PEAK = 3, 50  # the peak ends where the smoothed power falls to either


class Carriers(NamedTuple):
    shares: Array  # (n, n_comp): of each series' variance
    phases: Array  # in radians


def find_carriers(
    series: Sequence[Array], scores: Sequence[Array], periods: Array, edges: tuple[float, float]
) -> Carriers:
    """Of trials with NaN in the gaps. The cycles are sought between the frequencies `edges`."""
    longest, x = max(map(len, scores)), np.concatenate(series)
    is_seen = ~np.isnan(np.concatenate(scores)).any(axis=1)
    x = x[is_seen] - x[is_seen.argmax()]  # a constant series comes out exact
    x -= x.mean(axis=0)
    shares, phases = np.full((2, x.shape[1], len(periods)), np.nan)
    squares, n_fft = np.einsum("ti,ti->i", x, x), fft.next_fast_len(2 * longest)
    for k in np.flatnonzero(periods * _FEWEST_CYCLES <= longest):
        mean = np.nanmean(np.concatenate([trial[:, k] for trial in scores]))
        transforms = np.array([fft.rfft(np.nan_to_num(one[:, k] - mean), n_fft) for one in scores])
        transforms *= _around_peak(
            np.square(np.abs(transforms)).sum(axis=0), n_fft, periods[k], edges
        )
        turns = fft.ifft(transforms, n_fft)
        z = np.concatenate([one[: len(trial)] for one, trial in zip(turns, scores, strict=True)])
        waves = np.array([z.real, -z.imag])[:, is_seen]  # cos(w t + p) = cos p Re z - sin p Im z
        products = waves @ x
        slopes = np.linalg.pinv(waves @ waves.T, 1e-3) @ products  # period 2 has no quarter-turn
        shares[:, k] = (slopes * products).sum(axis=0) / np.where(squares > 0, squares, np.nan)
        phases[:, k] = np.where(squares > 0, np.arctan2(slopes[1], slopes[0]), np.nan)
    return Carriers(shares, phases)


def _around_peak(power: Array, n_fft: int, period: float, edges: tuple[float, float]) -> Array:
    """Flags the peak's frequencies: a few for a line, and never as far as its harmonics."""
    bins, peak = np.arange(len(power)), min(round(n_fft / period), len(power) - 1)
    is_inside = (bins >= edges[0] * n_fft) & (bins <= edges[1] * n_fft)
    smooth = ndimage.uniform_filter1d(power, 2 * max(peak // 20, 8) + 1)
    is_high = smooth > max(_OVER_FLOOR * np.median(smooth[is_inside]), smooth[peak] / _UNDER_PEAK)
    runs = ndimage.label(is_high | (np.abs(bins - peak) <= 8))[0]
    return (runs == runs[peak]) & (np.abs(bins - peak) <= peak / 2) & is_inside
