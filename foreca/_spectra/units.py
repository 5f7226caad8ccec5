"""What a spectrum control's `fs` and `band` come to, in rows."""

from dataclasses import replace

from .._data.times.axis import TimeStep, duration_in_rows, format_duration
from .._messages import Message, about
from .._options.band import Band, check_band, read_period
from .._options.controls import SpectrumControl


def resolve_band(control: SpectrumControl, step: TimeStep | None) -> SpectrumControl:
    """A band of periods becomes one of frequencies, once the time between rows is known."""
    if control.band is None:
        return control
    return replace(control, band=_as_frequencies(control.band, control.fs, step))


def band_edges(control: SpectrumControl) -> tuple[float, float]:
    """In cycles per row."""
    (low, high), fs = control.band or (None, None), control.fs or 1
    return (low or 0) / fs, 0.5 if high is None else high / fs


def band_share(control: SpectrumControl) -> float:
    """Of all frequencies. T rows hold this share of T free numbers within the band."""
    low, high = band_edges(control)
    return 2 * (high - low)


def display_step(control: SpectrumControl, step: TimeStep | None) -> TimeStep | None:
    """What periods are shown in: the unit of `fs`, or else that of the times."""
    return (1 / control.fs, "") if control.fs else step


def _as_frequencies(band: Band, fs: float | None, step: TimeStep | None) -> Band:
    """Two periods may come in either order. Beside None, the first is the shortest."""
    if not any(isinstance(end, str) for end in band):
        return band
    if step is None:
        cause = about("band", " is in periods, but the rows have no evenly spaced dates or times")
        raise ValueError(Message(cause, "Give them such an index, or give two frequencies"))
    periods = [None if end is None else duration_in_rows(*read_period(end), step) for end in band]
    shortest, longest = periods if None in periods else sorted(filter(None, periods))
    if (shortest or longest or 0) < 2:
        cause = about("band", f" reaches below {format_duration(2, step)}, two rows (Nyquist's)")
        raise ValueError(Message(cause, "Give longer periods, or None for that end"))
    return check_band([end and (fs or 1) / end for end in (longest, shortest)], "band", fs)
