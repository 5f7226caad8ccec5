"""Series cut to a band, and the sign that they were filtered before."""

import math

import numpy as np
from scipy import fft

from .._inputs.controls import SpectrumControl, band_edges
from .._inputs.rows import Rows
from .._messages import Words, warn_of_data
from .._types import Array

_PROBE_ROWS, _PROBES = 256, 4
_KAISER = np.kaiser(_PROBE_ROWS, 12)  # it leaks under 1e-9 of the power, beyond four frequencies
_EMPTY, _EMPTY_SHARE = 1e-5, 0.1  # of the high ground's power; of the frequencies


def band_passed(rows: Rows, control: SpectrumControl) -> Rows:
    """Each stretch with only its cosines in the band."""
    stretches = []
    for cosines, kept in _cosines(rows, control):
        cosines[: kept.start] = cosines[kept.stop :] = 0
        stretches.append(fft.idct(cosines, axis=0, norm="ortho"))
    return rows.holding(np.concatenate(stretches))


def baseband(rows: Rows, control: SpectrumControl) -> Rows:
    """Fewer rows, whose whole spectrum is what these have in the band. Both transforms are
    orthogonal, so what is flat in the band becomes white noise."""
    parts = [cosines[kept] for cosines, kept in _cosines(rows, control)]
    stretches = [fft.idct(part, axis=0, norm="ortho") for part in parts if len(part)]
    return Rows.in_stretches(np.concatenate(stretches or parts), list(map(len, stretches)))


def _cosines(rows: Rows, control: SpectrumControl) -> list[tuple[Array, slice]]:
    """Of T rows, cosine k has frequency k / 2T. They leak less of a drift than an FFT's do."""
    (low, high), found = band_edges(control), []
    for values in np.split(rows.read(), np.cumsum(rows.lengths[:-1], dtype=int)):
        kept = slice(math.ceil(2 * low * len(values)), math.ceil(2 * high * len(values)))
        found.append((fft.dct(values - values[0], axis=0, norm="ortho"), kept))
        found[-1][0][0] += values[0] * math.sqrt(len(values))  # so a constant has exact zeros
    return found


def probed_power(rows: Rows, center: Array, matrix: Array) -> Array:
    """(F,): of (rows - center) @ matrix, from a few stretches under a window that hardly leaks.
    Empty where there are too few rows, or only steady sinusoids."""
    trial, start, stop, _, _ = rows.pieces[int(np.argmax(rows.lengths))]
    if stop - start < _PROBE_ROWS:
        return np.empty(0)
    count = min((stop - start) // _PROBE_ROWS + 1, _PROBES)
    firsts = [start + k * (stop - start - _PROBE_ROWS) // (count - 1) for k in range(count)]
    white = [
        (rows.trials[trial][first : first + _PROBE_ROWS] - center) @ matrix for first in firsts
    ]
    power = np.abs(fft.rfft(np.swapaxes(white, 1, 2) * _KAISER)[..., 1:]) ** 2
    total = power.sum(axis=(0, 1))
    at_peak = power[..., total.argmax()]
    return total if np.ptp(at_peak, axis=0).sum() > 0.01 * at_peak[0].sum() else np.empty(0)


def report_empty(power: Array, fs: float | None) -> None:
    """`power` is that of all the whitened series together, so a trend in some does not count."""
    if len(power) < 16:
        return
    high_ground = np.sort(power)[-1 - len(power) // 20]
    if (share := np.mean(power < _EMPTY * high_ground)) >= _EMPTY_SHARE:
        ends = (1 + np.flatnonzero(power > high_ground / 3)[[0, -1]]) * (fs or 1) / (2 * len(power))
        band = "{:.3g},{:.3g}".format(*ends)
        warn_of_data(
            f"{share:.0%} of the spectrum is empty in every series, as after a filter or an "
            "interpolation. That makes even noise look forecastable",
            Words(
                f"Fit within the part that was kept, about band=({band.replace(',', ', ')})",
                f"Fit within the part that was kept, about --band {band}",
            ),
        )
