"""Find the main cycle of each series, and whether it is close to a trend or a random walk.

The cycle is the strongest spectral line that stands out from its neighbours or, failing that, a
broad peak. If it is a harmonic, the period is that of its fundamental. docs/method.md gives the
rules.
"""

from collections.abc import Sequence

import numpy as np

from .._data.panel import Panel
from .._data.rows import Rows
from .._options.controls import SpectrumControl
from .._spectra.baseband import band_pass
from .._spectra.plan import SpectrumPlan
from .._spectra.segmentation import segment_length
from .._spectra.tapers import Tapers
from .._spectra.units import NYQUIST, band_edges
from .._types import BoolArray, FloatArray, record
from .bridging import bridge_gaps
from .broad_peaks import are_trending, find_broad_peaks
from .harmonics import harmonic_numbers
from .spectral_lines import Periodogram, find_lines
from .spikes import are_spiky
from .welch_peaks import are_trending_in_welch, find_welch_periods

_MAX_ROWS = 1 << 18  # of longer data, only the last so many rows are read
_BINS_BEYOND_BAND = 3
_MIN_ROWS = 12  # in a stretch; with fewer, the period is unknown


@record
class MainPeriods:
    """The main cycle of each of n series, and what may stand in its place."""

    periods: FloatArray  # in rows; infinite where there is no cycle, and NaN where it is unknown
    trending: BoolArray  # close to a trend or a random walk
    spiky: BoolArray | None = None  # mostly a few spikes; None if that was not checked

    @classmethod
    def unknown(cls, n_series: int) -> "MainPeriods":
        """Return the result for series that are too short to tell."""
        return cls(np.full(n_series, np.nan), np.zeros(n_series, bool))


def find_component_periods(
    panel: Panel, center: FloatArray, loadings: FloatArray, control: SpectrumControl
) -> MainPeriods:
    """Find the main periods of the components ``(series - center) @ loadings``.

    If the control has a band, only cycles within it count. A component that is mostly spikes has
    neither a period nor a trend.
    """
    if loadings.shape[1] == 0:
        return MainPeriods(np.empty(0), np.empty(0, bool))

    trials = panel.last(_MAX_ROWS).project(center, loadings, "").on_regular_times()
    complete_rows = Rows.complete_only(trials)
    if control.band:
        cycles = _find_periods_in_band(bridge_gaps(trials), control)
    else:
        cycles = find_periods(trials)

    spiky = are_spiky(band_pass(complete_rows, control))
    periods = np.where(spiky, np.inf, cycles.periods)
    return MainPeriods(periods, cycles.trending & ~spiky, spiky)


def find_periods(trials: Sequence[FloatArray]) -> MainPeriods:
    """Find the main period of each series from its values.

    Each trial is a (T, n) table with every row at its own time, and NaN in the gaps. Short gaps are
    bridged. The stretches that are at least half as long as the longest are then cut to one length,
    and their periodograms are summed, so their phases need not agree.

    Of long data only the last rows are read. A sharp line is preferred, and traced back to its
    fundamental; without one, a broad peak serves. The result also flags trends.
    """
    rows = bridge_gaps(trials)
    rows = rows.between(rows.count - _MAX_ROWS, rows.count)
    max_length = max(rows.lengths)
    length = min(n_rows for n_rows in rows.lengths if 2 * n_rows >= max_length)
    if length < _MIN_ROWS:
        return MainPeriods.unknown(rows.width)

    stretches = _read_centred_stretches(rows, length)
    periodogram = Periodogram.from_stretches(stretches)
    lines = find_lines(periodogram)
    frequencies = np.where(lines > 0, lines, find_broad_peaks(rows, length))

    peak_bins = frequencies * periodogram.n_fft
    frequencies /= harmonic_numbers(periodogram.power, peak_bins, periodogram.line_half_width)
    with np.errstate(divide="ignore"):  # frequency 0 stands for no cycle
        return MainPeriods(1 / frequencies, are_trending(stretches, frequencies))


def find_periods_in_spectra(
    power: FloatArray, tapers: Tapers, n_segments: int, edges: tuple[float, float]
) -> MainPeriods:
    """Find the main period of each series from Welch's estimate alone, (series, F).

    Only the frequencies between the `edges`, in cycles per row, can be a cycle's.
    """
    periods = find_welch_periods(power, tapers, n_segments, edges)
    reaches_lowest = edges[0] * tapers.n_fft <= 1
    return MainPeriods(periods, are_trending_in_welch(power, tapers) & reaches_lowest)


def _find_periods_in_band(rows: Rows, control: SpectrumControl) -> MainPeriods:
    """Find the main periods within the control's band, from a new Welch estimate of the rows.

    A peak near an edge has a flank outside the band, so the estimate reaches a little beyond it.
    """
    low, high = band_edges(control)
    try:
        in_band = SpectrumControl("welch", band=(low, high), nperseg=control.nperseg)
        nperseg = segment_length(in_band, rows.lengths)
        margin = _BINS_BEYOND_BAND / nperseg
        wider = (max(low - margin, 0), min(high + margin, NYQUIST))
        welch = SpectrumControl("welch", band=wider, nperseg=nperseg)
        plan = SpectrumPlan.for_length(welch, max(rows.lengths))
        tapers = plan.for_stretches(rows.lengths).tapers
    except ValueError:  # too few of the rows are at hand
        return MainPeriods.unknown(rows.width)

    values = rows.read()
    power = tapers.power(np.ascontiguousarray((values - values.mean(axis=0)).T))
    return find_periods_in_spectra(power, tapers, tapers.count, (low, high))


def _read_centred_stretches(rows: Rows, length: int) -> FloatArray:
    """Return the last `length` rows of each stretch that has so many, less their mean.

    The shape is (n, stretches, length).
    """
    tails = [
        piece._replace(start=piece.stop - length)
        for piece in rows.pieces
        if piece.stop - piece.start >= length
    ]
    stretches = Rows(rows.trials, tails).read().T.reshape(rows.width, len(tails), length)
    centred: FloatArray = stretches - stretches.mean(axis=2, keepdims=True)
    return centred
