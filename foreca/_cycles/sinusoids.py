"""Locate a pure sinusoid, and subtract it. It may have another phase and size in each piece."""

import numpy as np
from scipy import fft, special

from .._spectra.units import NYQUIST
from .._types import Array
from .cosine_basis import CosineBasis

# A sinusoid is fitted to so many terms on either side of it. Those further off would only bring in
# the background, which may be far stronger there.
_REACH = 12
_UNCERTAINTY = 2  # terms, by which the first estimate of its frequency may be off
_N_TRIAL_FREQUENCIES = 64
_RANK_TOLERANCE = 1e-4  # at the Nyquist frequency there is no sine


def locate_sinusoid(values: Array, basis: CosineBasis, guess: float) -> float:
    """Return the frequency near `guess` at which a sinusoid best fits the terms of one series."""
    reach = _REACH * basis.resolution
    nearby = basis.between(max(guess - reach, guess / 2), guess + reach)
    band_passed = np.zeros((len(values), 1))
    band_passed[nearby, 0] = values[nearby]
    pieces = basis.split(basis.invert(band_passed)[:, 0])

    uncertainty = min(_UNCERTAINTY * basis.resolution, guess / 4)
    highest = min(guess + uncertainty, NYQUIST)
    frequencies = np.linspace(guess - uncertainty, highest, _N_TRIAL_FREQUENCIES)
    explained = sum(_explained_squares(piece, frequencies) for piece in pieces)
    return float(frequencies[np.argmax(explained)])


def subtract_sinusoid(terms: Array, basis: CosineBasis, frequency: float) -> Array:
    """Return the terms of some series without a sinusoid, and so without all that it leaks."""
    rows = basis.invert(terms)
    for piece in basis.split(rows):
        length = len(piece)
        times = np.arange(length) - (length - 1) / 2
        wave = np.exp(2j * np.pi * frequency * times)
        # The derivative in the frequency makes up for a small error in it.
        drift = wave * times / length
        waves = np.column_stack([wave.real, wave.imag, drift.real, drift.imag])

        centre = round(2 * length * frequency)
        nearby = slice(max(centre - _REACH, 1), centre + _REACH + 1)
        regressors = fft.dct(waves, axis=0)[nearby]
        slopes = np.linalg.pinv(regressors, _RANK_TOLERANCE) @ fft.dct(piece, axis=0)[nearby]
        piece -= waves @ slopes
    return basis.transform(rows)


def _explained_squares(series: Array, frequencies: Array) -> Array:
    """Return the sum of squares that a sinusoid explains, at some evenly spaced frequencies.

    With the time counted from the middle, the cosine and the sine are orthogonal at any frequency.
    """
    from scipy.signal import zoom_fft  # slow to import

    length = len(series)
    transform = zoom_fft(series, frequencies[[0, -1]], len(frequencies), fs=1, endpoint=True)
    transform *= np.exp(1j * np.pi * frequencies * (length - 1))
    overlap = special.diric(4 * np.pi * frequencies, length)  # the mean of cos^2 - sin^2
    cosine_squares, sine_squares = length / 2 * np.maximum([1 + overlap, 1 - overlap], 1e-6)
    explained: Array = transform.real**2 / cosine_squares + transform.imag**2 / sine_squares
    return explained
