"""Series cut to a band, and the sign that they were filtered before."""

import math

import numpy as np
from scipy import fft

from .._data.rows import Rows, as_floats
from .._kernels import float64
from .._messages import Words, warn_of_data
from .._options.controls import SpectrumControl
from .._types import Array, record
from .units import band_edges

_PROBE_ROWS, _PROBES = 256, 4
_KAISER = np.kaiser(_PROBE_ROWS, 12)  # it leaks under 1e-9 of the power, beyond four frequencies
_TWICE_COSINES = 2 * np.cos(np.arange(1, _PROBE_ROWS // 2 + 1) * (2 * np.pi / _PROBE_ROWS))
_LEAST_FREQUENCIES = 12
_EMPTY, _EMPTY_SHARE = 1e-5, 0.1  # of the high ground's power; of the frequencies


@record
class Baseband:
    """Fewer rows, whose whole spectrum is what some stretches have in a band.

    Of T rows, cosine k has frequency k / 2T. Those in the band are transformed back on their own.
    Both transforms are orthogonal, so what is flat in the band becomes white noise.
    """

    rows: Rows
    kept: list[slice]  # the cosines of each stretch
    lengths: list[int]  # that the stretches had

    @classmethod
    def from_rows(cls, rows: Rows, control: SpectrumControl, margin: float = 0) -> "Baseband":
        low, high = np.clip(np.add(band_edges(control), [-margin, margin]), 0, 0.5)
        kept = [slice(math.ceil(2 * low * n), math.ceil(2 * high * n)) for n in rows.lengths]
        values = rows.read()
        values = values - values[0]  # a constant series comes out exact
        stretches = np.split(values - values.mean(axis=0), np.cumsum(rows.lengths)[:-1])
        parts = [_cosines(one.T)[:, at] for one, at in zip(stretches, kept, strict=True)]
        short = np.concatenate([_waves(part) for part in parts], axis=1).T.copy()
        lengths = [part.shape[1] for part in parts if part.size]
        return cls(Rows.from_stretches(short, lengths), kept, rows.lengths)

    def to_original_rate(self, series: Array) -> Array:
        """(..., few rows) -> (..., T): back into the band."""
        parts = np.split(series, np.cumsum([at.stop - at.start for at in self.kept])[:-1], axis=-1)
        stretches = [np.zeros((*series.shape[:-1], length)) for length in self.lengths]
        for stretch, at, part in zip(stretches, self.kept, parts, strict=True):
            stretch[..., at] = _cosines(part)
        return np.concatenate([_waves(stretch) for stretch in stretches], axis=-1)


def _cosines(series: Array) -> Array:
    return fft.dct(series, norm="ortho") if series.size else series


def _waves(cosines: Array) -> Array:
    return fft.idct(cosines, norm="ortho") if cosines.size else cosines


def band_pass(rows: Rows, control: SpectrumControl) -> Array:
    """The rows as one array; all that they hold, if there is no band."""
    if not control.band:
        return rows.read()
    baseband = Baseband.from_rows(rows, control)
    return baseband.to_original_rate(baseband.rows.trials[0].T).T


def probe_power(rows: Rows, center: Array, matrix: Array) -> Array:
    """(F,): of (rows - center) @ matrix, from a few stretches under a window that hardly leaks.
    Empty where there are too few rows, only steady sinusoids, or plainly nothing to report."""
    trial, start, stop, _, _ = rows.pieces[rows.lengths.index(max(rows.lengths))]
    if (spare := stop - start - _PROBE_ROWS) < 0:
        return np.empty(0)

    def stretch(first: int) -> Array:
        return as_floats(rows.trials[trial][first : first + _PROBE_ROWS])

    glance = stretch(start + spare // 2), center, matrix[:, 0], _KAISER, _TWICE_COSINES
    if float64.faint_share(*glance, 10 * _EMPTY) < _EMPTY_SHARE:
        return np.empty(0)
    probes = np.array([stretch(start + k * spare // (_PROBES - 1)) for k in range(_PROBES)])
    power = np.abs(fft.rfft(((probes - center) @ matrix).swapaxes(1, 2) * _KAISER)[..., 1:]) ** 2
    total = power.sum(axis=(0, 1))
    at_peak = power[..., total.argmax()]
    return total if np.ptp(at_peak, axis=0).sum() > 0.01 * at_peak[0].sum() else np.empty(0)


def warn_of_empty_spectrum(power: Array, frequencies: Array, fs: float | None) -> None:
    """`power` is that of all the whitened series together, so a trend in some does not count."""
    if len(power) < _LEAST_FREQUENCIES:
        return
    high_ground = np.sort(power)[-1 - len(power) // 20]
    if (share := np.mean(power < _EMPTY * high_ground)) >= _EMPTY_SHARE:
        low, high = frequencies[power > high_ground / 3][[0, -1]] * (fs or 1) / (2 * np.pi)
        first, last = (f"{low + part * (high - low):.3g}" for part in (0.2, 0.8))  # off the slopes
        cure = "Fit where the filter is flat, as with"
        warn_of_data(
            f"{share:.0%} of the spectrum is empty in every series, as after a filter or an "
            "interpolation. That makes even noise look forecastable",
            Words(f"{cure} band=({first}, {last})", f"{cure} --band {first},{last}"),
        )
