"""Warn of data that were filtered or interpolated before the fit.

Such data have almost no power over a part of the spectrum. That lowers the spectral entropy of
every combination of the series, so that even noise looks forecastable.
"""

import numpy as np
from scipy import fft

from .._data.rows import Rows, as_floats
from .._kernels import float64
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, warn
from .._types import Array
from .units import sampling_rate

# A probe is a short run of rows. The check reads this many, spread over the longest stretch.
_N_PROBES = 4
# The number of rows in a probe.
_PROBE_ROWS = 256
# This window leaks under 1e-9 of the power beyond four frequencies.
_PROBE_WINDOW = np.kaiser(_PROBE_ROWS, 12)
# Twice the cosine of each angular frequency of a probe, as the kernel `faint_share` takes them.
_TWICE_COSINES = 2 * np.cos(np.arange(1, _PROBE_ROWS // 2 + 1) * (2 * np.pi / _PROBE_ROWS))
# A peak whose power varies by no more than this share between the probes is a steady sinusoid.
_STEADY_TOLERANCE = 0.01

# A spectrum with fewer frequencies is not judged.
_MIN_FREQUENCIES = 12
# The reference level is the power that one frequency in this many exceeds.
_REFERENCE_ONE_IN = 20
# A frequency is empty if it has less than this share of the reference level.
_EMPTY_LEVEL = 1e-5
# The looser level of the first, quick test, as a share of the highest power.
_FAINT_LEVEL = 10 * _EMPTY_LEVEL
# The share of the frequencies that must be empty for a warning.
_MIN_EMPTY_SHARE = 0.1
# The filter is taken to pass the frequencies at which the power falls by less than this factor.
_PASSBAND_FALL = 3
# The suggested band lies between these shares of the passband, away from the filter's slopes.
_SUGGESTED_SHARES = (0.2, 0.8)


def probe_power(rows: Rows, center: Array, matrix: Array) -> Array:
    """Return the (F,) total power of ``(rows - center) @ matrix``, from a few probes.

    The window hardly leaks, so an empty part of the spectrum stays empty. The result has no
    elements if there is nothing to judge: the rows are too few, a quick test shows that no large
    part is empty, or the data are only steady sinusoids.
    """
    longest = rows.pieces[rows.lengths.index(max(rows.lengths))]
    spare_rows = longest.stop - longest.start - _PROBE_ROWS
    if spare_rows < 0:
        return np.empty(0)

    def read_probe(offset: int) -> Array:
        first = longest.start + offset
        return as_floats(rows.trials[longest.trial][first : first + _PROBE_ROWS])

    # The quick test reads one probe, and only the first of the whitened series.
    middle_probe = read_probe(spare_rows // 2)
    faint_share = float64.low_power_fraction(
        middle_probe, center, matrix[:, 0], _PROBE_WINDOW, _TWICE_COSINES, _FAINT_LEVEL
    )
    if faint_share < _MIN_EMPTY_SHARE:
        return np.empty(0)

    probes = np.array([read_probe(k * spare_rows // (_N_PROBES - 1)) for k in range(_N_PROBES)])
    whitened = ((probes - center) @ matrix).swapaxes(1, 2)  # (probes, series, rows)
    power = np.abs(fft.rfft(whitened * _PROBE_WINDOW)[..., 1:]) ** 2
    total: Array = power.sum(axis=(0, 1))

    peak_power = power[..., total.argmax()]  # (probes, series)
    variation = np.ptp(peak_power, axis=0).sum()
    if variation > _STEADY_TOLERANCE * peak_power[0].sum():
        return total
    return np.empty(0)


def warn_of_empty_spectrum(power: Array, frequencies: Array, fs: float | None) -> None:
    """Warn if a large part of the spectrum is empty, and suggest a band to fit in.

    `power` is that of all the whitened series together, so that a trend in some of them does not
    count. `frequencies` are angular.
    """
    if len(power) < _MIN_FREQUENCIES:
        return
    reference_level = np.sort(power)[-1 - len(power) // _REFERENCE_ONE_IN]
    empty_share = np.mean(power < _EMPTY_LEVEL * reference_level)
    if empty_share < _MIN_EMPTY_SHARE:
        return

    passband = frequencies[power > reference_level / _PASSBAND_FALL]
    low, high = passband[[0, -1]] * sampling_rate(fs) / (2 * np.pi)
    first, last = (f"{low + share * (high - low):.3g}" for share in _SUGGESTED_SHARES)
    message = (
        f"{empty_share:.0%} of the spectrum is empty in every series, as after a filter or an "
        "interpolation. That makes even noise look forecastable"
    )
    advice = "Fit where the filter is flat, as with"
    remedy = Remedy(
        f"{advice} band=({first}, {last})",
        f"{advice} --band {first},{last}",
        option=("band", _widest_band(power, frequencies, fs, _EMPTY_LEVEL * reference_level)),
    )
    warn(Diagnostic(Code.FILTERED_SERIES, message, [remedy]))


def _widest_band(
    power: Array, frequencies: Array, fs: float | None, empty_level: float
) -> tuple[float, float]:
    """Return nearly all that the filter has passed, even where the series' own power falls."""
    typical_level = np.median(power[power >= empty_level])
    passband = frequencies[power > typical_level / _PASSBAND_FALL]
    low, high = passband[[0, -1]] * sampling_rate(fs) / (2 * np.pi)
    margin = _SUGGESTED_SHARES[0] * (high - low)
    if passband[0] == frequencies[0]:  # a low-pass filter has no slope at this end
        return 0, float(f"{high - margin:.3g}")
    return float(f"{low + min(margin, low):.3g}"), float(f"{high - margin:.3g}")
