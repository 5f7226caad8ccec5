"""A plan for estimating spectra, and with it the spectrum of each series on its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._data.rows import Piece, Rows
from .._messages import warn_of_data
from .._options.controls import SpectrumControl
from .._report.text import format_list
from .._types import Array, record
from .adaptive import adaptive_power
from .autoregressive import autoregressive_power
from .spline import smooth_with_spline
from .tapers import (
    Tapers,
    angular_frequencies,
    band_slice,
    make_tapers,
    segment_starts,
    segment_step,
)
from .weighting import half_spans, kernel_weights, moving_average

MIN_VISIBLE_SHARE = 0.03  # even a random walk shows about a third of its variance

# The estimators that are not a fixed quadratic function of the series.
ADAPTIVE: dict[str, Callable[[Array], Array]] = {
    "ar": autoregressive_power,
    "pspectrum": adaptive_power,
}


@record
class SpectrumPlan:
    """A spectrum control, made concrete for one length of series."""

    control: SpectrumControl
    tapers: Tapers
    frequencies: Array
    averaging: list[int] | None  # the half width of each span
    kernel: Array | None

    @classmethod
    def for_length(cls, control: SpectrumControl, n_rows: int) -> "SpectrumPlan":
        tapers = make_tapers(control, n_rows)
        n_fft = tapers.n_fft
        frequencies = angular_frequencies(n_fft + n_fft % 2 if control.method == "ar" else n_fft)
        if band := band_slice(control, n_fft):
            tapers, frequencies = replace(tapers, band=band), frequencies[band]
        averaging = half_spans(control.spans, n_fft) if control.spans else None
        return cls(
            control, tapers, frequencies, averaging, kernel_weights(control.kernel, frequencies)
        )

    @classmethod
    def for_estimate(cls, control: SpectrumControl, frequencies: Array) -> "SpectrumPlan":
        """For a spectrum that is already estimated: only the spline and the kernel are left."""
        kernel = kernel_weights(control.kernel, frequencies)
        return cls(control, Tapers(2 * len(frequencies)), frequencies, None, kernel)

    @property
    def is_plain(self) -> bool:
        """Whether the estimate is the mean over the tapers, and nothing more."""
        control = self.control
        return not (
            control.method in ADAPTIVE or control.spans or control.kernel or control.smoothing
        )

    @property
    def is_linear(self) -> bool:
        """Whether a combination's estimate is a quadratic form in its weights."""
        return not (self.control.method in ADAPTIVE or self.control.smoothing)

    def for_stretches(self, lengths: Sequence[int]) -> "SpectrumPlan":
        """Welch's plan for stretches that are laid end to end: no segment spans two of them."""
        if len(lengths) == 1:
            return self
        starts = segment_starts(self.tapers.n_fft, lengths)
        return replace(self, tapers=replace(self.tapers, starts=starts))

    def edges(self, rows: Rows) -> Rows:
        """The rows near the ends of each stretch, to which the tapers give little weight."""
        if self.tapers.windows is None:
            return Rows(rows.trials, [])
        margin, length, pieces = self.tapers.margin, self.tapers.windows.shape[1], []
        for trial, start, stop, _, _ in rows.pieces:
            unused = (
                (stop - start - length) % segment_step(length)
                if self.control.method == "welch"
                else 0
            )
            first, last = start + margin, stop - unused - margin
            if stop - start < length:
                first = last = stop
            ends = ((start, first), (last, stop))
            pieces += [Piece.whole(trial, *end) for end in ends if end[0] < end[1]]
        return Rows(rows.trials, pieces)

    def visible_share(self, series: Array, power: Array) -> Array:
        """How much of each series' variance shows in its `power`; 1 where none can be hidden."""
        control = self.control
        if self.tapers.windows is None or control.kernel or control.smoothing or control.band:
            return np.ones(len(series))
        with np.errstate(invalid="ignore"):
            share: Array = 2 * power.sum(axis=1) / np.square(series).mean(axis=1)
        return share

    def power(self, series: Array) -> Array:
        """(series, T), centred -> (series, F)."""
        if self.control.method in ADAPTIVE:
            return self.smooth_and_weight(
                np.array([ADAPTIVE[self.control.method](x) for x in series])
            )
        power = self.tapers.power(series)
        if self.averaging is not None:
            power = moving_average(power.T, self.averaging, self.tapers.n_fft).T
        return self.smooth_and_weight(power)

    def smooth_and_weight(self, power: Array) -> Array:
        """The last two steps, on (series, F): the spline and the kernel."""
        if self.control.smoothing:
            power = np.array([smooth_with_spline(row) for row in power])
        return np.ascontiguousarray(power if self.kernel is None else power * self.kernel)


def warn_of_hidden_variance(
    shares: Array, name: Callable[[int], str] = lambda k: f"ForeC{k + 1}"
) -> None:
    """A taper hides an outlier in the first or last rows, but not its pull on the mean. That
    offset has all its power at the lowest frequency, and passes for a slow swing."""
    if unseen := [name(k) for k, share in enumerate(shares.tolist()) if share < MIN_VISIBLE_SHARE]:
        warn_of_data(
            f"Omega of {format_list(unseen)} is not to be trusted: nearly all of the variance lies in "
            "the first or last rows, which the estimator's tapers hide",
            "Look for outliers there, and correct or drop them",
        )
