"""Fix an estimator for one length of series, and estimate the spectrum of each series with it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._data.rows import Piece, Rows
from .._options.controls import SpectrumControl
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, warn
from .._report.text import format_list
from .._types import Array, record
from .adaptive import adaptive_power
from .autoregressive import autoregressive_power
from .frequencies import angular_frequencies, band_slice
from .segmentation import segment_starts, segment_step
from .spline import smooth_with_spline
from .tapers import Tapers, make_tapers
from .weighting import kernel_weights, moving_average, span_half_widths

# Omega is not trusted if the tapers see less than this share of a series' variance. Even a random
# walk shows about a third of its variance.
MIN_VISIBLE_SHARE = 0.03

# The estimators that are not a fixed quadratic function of the series, by their method's name.
ADAPTIVE_ESTIMATORS: dict[str, Callable[[Array], Array]] = {
    "ar": autoregressive_power,
    "pspectrum": adaptive_power,
}


@record
class SpectrumPlan:
    """The tapers, frequencies and weights that a `SpectrumControl` gives for one length of series.

    An estimate takes up to four steps: the mean over the tapers, the moving averages of `spans`,
    the spline of `smoothing`, and the weights of `kernel`. An adaptive estimator takes the place
    of the first two.
    """

    control: SpectrumControl
    tapers: Tapers
    frequencies: Array  # (F,), angular
    half_widths: list[int] | None  # those of the moving averages, one for each span
    kernel: Array | None  # (F,): the weight of each frequency

    @classmethod
    def for_length(cls, control: SpectrumControl, n_rows: int) -> "SpectrumPlan":
        """Return the plan for series of `n_rows` rows."""
        tapers = make_tapers(control, n_rows)
        n_fft = tapers.n_fft
        if control.method == "ar":
            # Its frequencies reach half a cycle per row, even if the length is odd.
            frequencies = angular_frequencies(n_fft + n_fft % 2)
        else:
            frequencies = angular_frequencies(n_fft)

        band = band_slice(control, n_fft)
        if band is not None:
            tapers = replace(tapers, band=band)
            frequencies = frequencies[band]

        half_widths = span_half_widths(control.spans, n_fft) if control.spans else None
        kernel = kernel_weights(control.kernel, frequencies)
        return cls(control, tapers, frequencies, half_widths, kernel)

    @classmethod
    def for_estimate(cls, control: SpectrumControl, frequencies: Array) -> "SpectrumPlan":
        """Return the plan for a spectrum that is estimated already, at these frequencies.

        Only the spline and the kernel are left to apply.
        """
        kernel = kernel_weights(control.kernel, frequencies)
        return cls(control, Tapers(2 * len(frequencies)), frequencies, None, kernel)

    @property
    def is_plain(self) -> bool:
        """Tell whether the estimate is the mean over the tapers, and nothing more."""
        return self.is_linear and not self.control.spans and self.kernel is None

    @property
    def is_linear(self) -> bool:
        """Tell whether the estimate for a combination w of the series is w' S_j w."""
        return self.control.method not in ADAPTIVE_ESTIMATORS and not self.control.smoothing

    def for_stretches(self, lengths: Sequence[int]) -> "SpectrumPlan":
        """Return Welch's plan for stretches that are laid end to end, so no segment spans two."""
        if len(lengths) == 1:
            return self
        starts = segment_starts(self.tapers.n_fft, lengths)
        return replace(self, tapers=replace(self.tapers, starts=starts))

    def edge_rows(self, rows: Rows) -> Rows:
        """Return the rows near the ends of each stretch, to which the tapers give little weight."""
        if self.tapers.windows is None:
            return Rows(rows.trials, [])
        window_length = self.tapers.windows.shape[1]
        margin = self.tapers.margin

        pieces = []
        for trial, start, stop, _, _ in rows.pieces:
            spare_rows = stop - start - window_length
            if spare_rows < 0:  # no window fits, so none of this stretch is seen
                seen_start = stop
                seen_stop = stop
            else:
                seen_start = start + margin
                seen_stop = stop - margin
                if self.control.method == "welch":  # rows may be left after the last segment
                    seen_stop -= spare_rows % segment_step(window_length)
            if start < seen_start:
                pieces.append(Piece.whole(trial, start, seen_start))
            if seen_stop < stop:
                pieces.append(Piece.whole(trial, seen_stop, stop))
        return Rows(rows.trials, pieces)

    def visible_share(self, series: Array, power: Array) -> Array:
        """Return the share of each series' variance that shows in its spectrum `power`.

        `series` is (n, T) and centred. The share is given as 1 if there is no window to hide rows,
        or if a kernel, a spline or a band changes the total power.
        """
        control = self.control
        if (
            self.tapers.windows is None
            or self.kernel is not None
            or control.smoothing
            or control.band
        ):
            return np.ones(len(series))
        with np.errstate(invalid="ignore"):  # a constant series gives NaN
            share: Array = 2 * power.sum(axis=1) / np.square(series).mean(axis=1)
        return share

    def power(self, series: Array) -> Array:
        """Return the (n, F) spectra of centred (n, T) series."""
        if self.control.method in ADAPTIVE_ESTIMATORS:
            estimate_power = ADAPTIVE_ESTIMATORS[self.control.method]
            power = np.array([estimate_power(values) for values in series])
        else:
            power = self.tapers.power(series)
            if self.half_widths is not None:
                power = moving_average(power.T, self.half_widths, self.tapers.n_fft).T
        return self.smooth_and_weight(power)

    def smooth_and_weight(self, power: Array) -> Array:
        """Apply the last two steps of an estimate, the spline and the kernel, to (n, F) spectra."""
        if self.control.smoothing:
            power = np.array([smooth_with_spline(spectrum) for spectrum in power])
        if self.kernel is not None:
            power = power * self.kernel
        return np.ascontiguousarray(power)


def _component_name(index: int) -> str:
    """Return the name of a component, whose `index` counts from 0."""
    return f"ForeC{index + 1}"


def warn_of_hidden_variance(shares: Array, name: Callable[[int], str] = _component_name) -> None:
    """Warn of the series whose variance the tapers hardly see.

    A taper hides an outlier in the first or last rows, but not its pull on the mean. That offset
    has all its power at the lowest frequency, and passes for a slow swing.

    `shares` holds the visible share of each series, and `name` gives a series' name from its index.
    """
    hidden = [name(k) for k, share in enumerate(shares.tolist()) if share < MIN_VISIBLE_SHARE]
    if not hidden:
        return
    message = (
        f"Omega of {format_list(hidden)} is not to be trusted: nearly all of the variance lies in "
        "the first or last rows, which the estimator's tapers hide"
    )
    remedy = "Look for outliers there, and correct or drop them"
    warn(Diagnostic(Code.VARIANCE_HIDDEN_BY_TAPER, message, [remedy]))
