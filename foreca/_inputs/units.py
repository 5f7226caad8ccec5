"""What a spectrum control's `fs` and `band` come to, in rows."""

from dataclasses import replace

from .._times.axis import TimeStep
from .band import as_frequencies
from .controls import SpectrumControl


def with_frequencies(control: SpectrumControl, step: TimeStep | None) -> SpectrumControl:
    """A band of periods becomes one of frequencies, once the time between rows is known."""
    if control.band is None:
        return control
    return replace(control, band=as_frequencies(control.band, control.fs, step))


def band_edges(control: SpectrumControl) -> tuple[float, float]:
    """In cycles per row."""
    (low, high), fs = control.band or (None, None), control.fs or 1
    return (low or 0) / fs, 0.5 if high is None else high / fs


def band_share(control: SpectrumControl) -> float:
    """Of all frequencies. T rows hold this share of T free numbers within the band."""
    low, high = band_edges(control)
    return 2 * (high - low)


def shown_step(control: SpectrumControl, step: TimeStep | None) -> TimeStep | None:
    """What periods are shown in: the unit of `fs`, or else that of the times."""
    return (1 / control.fs, "") if control.fs else step
