"""Choose the length of Welch's segments, and the rows at which they start."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from .._options.controls import SpectrumControl
from .._report.codes import Code
from .._report.diagnostics import Diagnostic
from .._types import Array
from .units import band_edges, band_share

# The default segment has about this many times sqrt(T) rows.
_ROWS_PER_ROOT = 3
# In rows. A shorter segment has only one frequency, at which every spectrum is flat.
_MIN_SEGMENT = 4
# In rows. It does not limit the default for a band, or an `nperseg` that the user gives.
_MAX_DEFAULT_SEGMENT = 4096
# The default segment for a band aims to give it at least this many frequencies.
_MIN_DEFAULT_FREQUENCIES = 12
# It aims at no more than this many. Longer segments separate rhythms no better, and reward bursts.
_MAX_DEFAULT_FREQUENCIES = 64
# It also aims to hold this many turns of the band's lowest frequency. With fewer, the window's main
# lobe and its first sidelobes reach the strong slow cycles that the band is meant to keep out.
_MIN_TURNS_OF_LOW_EDGE = 8
# For that aim, it takes no more than this share of the rows.
_MAX_SHARE_FOR_LOW_EDGE = 1 / 5


def segment_length(control: SpectrumControl, lengths: Sequence[int]) -> int:
    """Return Welch's `nperseg` for gap-free stretches of these lengths.

    That is the control's own, if it has one. The default is the even number nearest 3 sqrt(T), but
    at most half of a typical stretch, and a band has a default of its own. Raises ValueError if
    there are too few rows.
    """
    if control.nperseg is not None:
        if control.nperseg > max(lengths):
            message = (
                f"too few rows: a segment has {control.nperseg}, "
                f"but the longest stretch has {max(lengths)}"
            )
            raise Diagnostic(Code.TOO_FEW_ROWS, message, ["Lower nperseg"]).as_error()
        return control.nperseg

    n_rows = sum(lengths)
    typical_length = find_typical_length(lengths)
    if control.band is None:
        preferred = 2 * round(_ROWS_PER_ROOT / 2 * math.sqrt(n_rows))
        nperseg = min(preferred, _even_half(typical_length), _MAX_DEFAULT_SEGMENT)
    else:
        preferred = _preferred_length_in_band(band_share(control), n_rows)
        preferred = max(preferred, _length_for_low_edge(band_edges(control)[0], n_rows))
        nperseg = min(preferred, _even_half(n_rows), typical_length)

    if nperseg < _MIN_SEGMENT:
        message = (
            f"too few rows: Welch's estimator needs gap-free stretches of {2 * _MIN_SEGMENT} rows, "
            f"not {typical_length}"
        )
        raise Diagnostic(Code.TOO_FEW_ROWS, message).as_error()
    return nperseg


def segment_step(nperseg: int) -> int:
    """Return the number of rows from one segment's start to the next, for an overlap of half."""
    return nperseg - nperseg // 2


def segment_starts(nperseg: int, lengths: Sequence[int], spread: bool = False) -> Array:
    """Return the first row of each segment, in stretches of these lengths laid end to end.

    The segments overlap by half, which may leave some rows unused at the end of a stretch. With
    `spread`, they overlap by as much more as it takes for the last to end with the stretch.
    """
    step = segment_step(nperseg)
    starts: list[int] = []
    offset = 0  # where the stretch begins
    for length in lengths:
        spare_rows = length - nperseg
        if spare_rows >= 0:
            if spread:
                n_steps = math.ceil(spare_rows / step)
                last_start = spare_rows
            else:
                n_steps = spare_rows // step
                last_start = n_steps * step
            starts += [offset + k * last_start // max(n_steps, 1) for k in range(n_steps + 1)]
        offset += length
    return np.array(starts, np.intp)


def find_typical_length(lengths: Sequence[int]) -> int:
    """Return the length of the stretch that holds the median row, with the shortest ones first."""
    if len(lengths) == 1:
        return lengths[0]
    ordered = np.sort(lengths)
    median_stretch = np.searchsorted(ordered.cumsum(), sum(lengths) / 2)
    return int(ordered[median_stretch])


def _even_half(n_rows: int) -> int:
    """Return the largest even number that is at most half of `n_rows`."""
    return 2 * (n_rows // 4)


def _preferred_length_in_band(share: float, n_rows: int) -> int:
    """Return an even length, quick to transform, for a band with this share of all frequencies.

    Within the band, T rows hold `share` * T free numbers. The band is given half the square root of
    that many frequencies. A segment of N rows has `share` * N / 2 frequencies there.
    """
    n_freq = np.clip(
        math.sqrt(n_rows * share) / 2, _MIN_DEFAULT_FREQUENCIES, _MAX_DEFAULT_FREQUENCIES
    )
    length = 2 / share * n_freq
    return 2 * fft.next_fast_len(round(length / 2), real=True)


def _length_for_low_edge(low: float, n_rows: int) -> int:
    """Return an even length that tells a band's lowest frequency from those below it."""
    if low == 0:
        return 0
    length = min(_MIN_TURNS_OF_LOW_EDGE / low, _MAX_SHARE_FOR_LOW_EDGE * n_rows)
    return 2 * fft.next_fast_len(math.ceil(length / 2), real=True)
