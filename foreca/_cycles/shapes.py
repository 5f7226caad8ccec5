"""The shapes of which a background is made.

Each only falls or only rises. Their sums follow white noise, autoregressions, 1/f noise, random
walks, trends and the changes of all these, but cannot hold a sharp peak.
"""

import numpy as np

from .._types import Array

_CORNER_RATIO = 3.0  # between the frequencies at which successive shapes bend
# A rising shape with a low corner and a falling one with a high corner would add up to a hump.
_N_RISING_CORNERS = 3
_END_TERMS_PER_SERIES = 2
_STEP_CORNERS = 0.015 * 2.0 ** np.arange(9)  # of tan(pi f): from 0.005 to 0.42 cycles per row
_STEP_ORDER = 4
_SMALLEST = 1e-30  # keeps the logarithm of a shape finite in float32


def red_noise_shapes(frequencies: Array, n_series: int) -> Array:
    """Return the usual shapes at some sorted frequencies, as (shapes, terms)."""
    sine2 = np.sin(np.pi * frequencies).astype(np.float32) ** 2
    cosine2 = np.cos(np.pi * frequencies).astype(np.float32) ** 2

    # The last corner is below the lowest frequency, so its shape is that of a random walk.
    n_corners = 2 + int(-np.log(sine2[0]) / 2 / np.log(_CORNER_RATIO))
    corners2 = (_CORNER_RATIO ** (-2 * np.arange(n_corners))).astype(np.float32)[:, np.newaxis]
    high_corners2 = corners2[:_N_RISING_CORNERS]

    # Among fewer terms than series, some combination is always zero. If a shape could fall away
    # towards either end of the spectrum, the fit would follow such a combination down to nothing.
    n_end_terms = min(_END_TERMS_PER_SERIES * n_series, len(frequencies) // 4)
    rising = np.maximum(sine2, sine2[n_end_terms])
    falling = np.maximum(cosine2, cosine2[-1 - n_end_terms])

    autoregressive = corners2 / (corners2 + sine2)  # the spectrum of an AR(1)
    alternating = high_corners2 / (high_corners2 + cosine2)  # the same, with a negative coefficient
    differenced = rising / (high_corners2 + rising)  # the changes of an AR(1)
    once = np.vstack([rising, falling, autoregressive, alternating, differenced])
    # The square of a shape is that of noise which has passed through the same filter twice.
    shapes: Array = np.vstack([np.ones_like(sine2), once, once**2]) + _SMALLEST
    return shapes


def step_shapes(frequencies: Array) -> Array:
    """Return shapes that are level and then fall steeply, as after a low-pass filter.

    They would absorb much of a broad peak, so they are added only where the usual shapes fail.
    """
    ratios = np.tan(np.pi * frequencies) / _STEP_CORNERS[:, np.newaxis]
    shapes: Array = (1 / (1 + ratios ** (2 * _STEP_ORDER)) + _SMALLEST).astype(np.float32)
    return shapes


def resonance_shape(frequencies: Array, centre: Array | float, half_width: Array | float) -> Array:
    """Return the Lorentzian peak of a damped oscillation, whose height is 1.

    Its tails fall with the square of the distance, and so does what a pure sinusoid leaks.
    """
    shape: Array = 1 / (1 + ((frequencies - centre) / half_width) ** 2)
    return shape
