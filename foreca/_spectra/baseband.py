"""Cut series to a band of frequencies, at a lower sampling rate or at their own."""

import math

import numpy as np
from scipy import fft

from .._data.rows import Rows
from .._options.controls import SpectrumControl
from .._types import Array, record
from .units import NYQUIST, band_edges


@record
class Baseband:
    """Shorter series, whose whole spectrum is what the original series have within a band.

    In the cosine transform of a stretch of T rows, cosine k has frequency k / 2T. The cosines in
    the band are transformed back on their own, which gives one row for each. Both transforms are
    orthogonal, so a spectrum that is flat within the band becomes that of white noise.
    """

    rows: Rows  # the shorter series
    cosines_in_band: list[slice]  # for each original stretch
    original_lengths: list[int]  # the number of rows in each original stretch

    @classmethod
    def from_rows(cls, rows: Rows, control: SpectrumControl, margin: float = 0) -> "Baseband":
        """Cut the rows to the control's band, widened by `margin` cycles per row at each end."""
        widened = np.add(band_edges(control), [-margin, margin])
        low, high = np.clip(widened, 0, NYQUIST)
        cosines_in_band = [
            slice(math.ceil(2 * low * length), math.ceil(2 * high * length))
            for length in rows.lengths
        ]

        values = rows.read()
        values = values - values[0]  # so that a constant series becomes exactly zero
        stretches = np.split(values - values.mean(axis=0), np.cumsum(rows.lengths)[:-1])
        coefficients = [
            _cosine_transform(stretch.T)[:, in_band]
            for stretch, in_band in zip(stretches, cosines_in_band, strict=True)
        ]

        short_series = np.concatenate(
            [_inverse_cosine_transform(part) for part in coefficients], axis=1
        )
        short_lengths = [part.shape[1] for part in coefficients if part.size]
        short_rows = Rows.from_stretches(short_series.T.copy(), short_lengths)
        return cls(short_rows, cosines_in_band, rows.lengths)

    def to_original_rate(self, series: Array) -> Array:
        """Move series of the baseband's length back into the band, where they have T rows.

        Time is the last axis, both of `series` and of the result.
        """
        short_lengths = [in_band.stop - in_band.start for in_band in self.cosines_in_band]
        short_stretches = np.split(series, np.cumsum(short_lengths)[:-1], axis=-1)
        coefficients = [np.zeros((*series.shape[:-1], length)) for length in self.original_lengths]
        for target, in_band, stretch in zip(
            coefficients, self.cosines_in_band, short_stretches, strict=True
        ):
            target[..., in_band] = _cosine_transform(stretch)
        return np.concatenate([_inverse_cosine_transform(part) for part in coefficients], axis=-1)


def band_pass(rows: Rows, control: SpectrumControl) -> Array:
    """Return the rows as one (T, n) array, filtered to the control's band if it has one."""
    if control.band is None:
        return rows.read()
    baseband = Baseband.from_rows(rows, control)
    short_series = baseband.rows.trials[0].T
    return baseband.to_original_rate(short_series).T


def _cosine_transform(series: Array) -> Array:
    """Return the orthogonal cosine transform along the last axis, which may be empty."""
    if series.size == 0:
        return series
    return fft.dct(series, norm="ortho")


def _inverse_cosine_transform(coefficients: Array) -> Array:
    """Return the series that have these coefficients in `_cosine_transform`."""
    if coefficients.size == 0:
        return coefficients
    return fft.idct(coefficients, norm="ortho")
