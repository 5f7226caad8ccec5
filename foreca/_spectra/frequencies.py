"""List the frequencies of a Fourier transform, and find those that lie in a band."""

import math

import numpy as np

from .._options.controls import SpectrumControl
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, describe_option
from .._types import Array
from .units import band_edges

# A band that holds fewer frequencies is refused.
_MIN_FREQUENCIES_IN_BAND = 4
# In steps of frequency. It keeps a frequency that is on the band's edge but for rounding.
_EDGE_TOLERANCE = 1e-9


def angular_frequencies(n_fft: int) -> Array:
    """Return the frequencies above 0 of a transform of length `n_fft`, in radians per row."""
    return np.arange(1, n_fft // 2 + 1) * (2 * np.pi / n_fft)


def band_slice(control: SpectrumControl, n_fft: int) -> slice | None:
    """Return the part of `angular_frequencies` that lies in the band, with both of its edges.

    Returns None if the control has no band, and raises ValueError if the band is too narrow.
    """
    if control.band is None:
        return None
    low, high = band_edges(control)
    first = max(math.ceil(low * n_fft - _EDGE_TOLERANCE), 1)
    last = math.floor(high * n_fft + _EDGE_TOLERANCE)
    n_in_band = last - first + 1
    if n_in_band < _MIN_FREQUENCIES_IN_BAND:
        message = describe_option(
            "band",
            f"is too narrow for these data: it holds {n_in_band} of the frequencies that "
            f"{n_fft:,} rows tell apart, and needs {_MIN_FREQUENCIES_IN_BAND}",
        )
        length_name = "an nperseg" if control.method == "welch" else "a length"
        rows_needed = math.ceil(_MIN_FREQUENCIES_IN_BAND / (high - low))
        remedy = f"Widen it, or use {length_name} of at least {rows_needed:,} rows"
        raise Diagnostic(Code.NARROW_BAND, message, [remedy]).as_error()
    return slice(first - 1, last)  # frequency 1 has index 0
