"""Convert a spectrum control's `fs` and `band` from the user's units to cycles per row."""

from dataclasses import replace

from .._data.times.axis import TimeStep, duration_in_rows, format_duration
from .._options.band import Band, check_band, read_period
from .._options.controls import SpectrumControl
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, describe_option

# The highest frequency that the rows can show, in cycles per row.
NYQUIST = 0.5
# The period of that frequency, in rows.
_MIN_PERIOD = 2


def sampling_rate(fs: float | None) -> float:
    """Return the number of rows per unit of time. Without `fs`, that unit is the row."""
    return 1 if fs is None else fs


def resolve_band(control: SpectrumControl, step: TimeStep | None) -> SpectrumControl:
    """Return the control with a band of periods turned into a band of frequencies.

    `step` is the time between rows, if the data have evenly spaced times.
    """
    if control.band is None:
        return control
    return replace(control, band=_convert_to_frequencies(control.band, control.fs, step))


def band_edges(control: SpectrumControl) -> tuple[float, float]:
    """Return the low and the high edge of a resolved band, in cycles per row.

    An open end, or the lack of a band, reaches as far as the spectrum does.
    """
    if control.band is None:
        return 0.0, NYQUIST
    low, high = control.band
    rate = sampling_rate(control.fs)
    low_edge = low / rate if low else 0.0
    high_edge = NYQUIST if high is None else high / rate
    return low_edge, high_edge


def band_share(control: SpectrumControl) -> float:
    """Return the share of all frequencies that lie in the band.

    Of the T free numbers in a series of T rows, this share lies within the band.
    """
    low, high = band_edges(control)
    return (high - low) / NYQUIST


def display_step(control: SpectrumControl, step: TimeStep | None) -> TimeStep | None:
    """Return the time between rows, in the unit in which periods are shown.

    That is the unit of `fs` if it is given, and otherwise that of the data's own `step`.
    """
    if control.fs is None:
        return step
    return 1 / control.fs, ""


def _convert_to_frequencies(band: Band, fs: float | None, step: TimeStep | None) -> Band:
    """Return a band as two frequencies in the unit of `fs`, even if it is given as periods.

    Two periods may come in either order. If one end is None, the first end is the shortest period
    and the second the longest.
    """
    if not any(isinstance(end, str) for end in band):
        return band
    if step is None:
        message = describe_option(
            "band", "is in periods, but the rows have no evenly spaced dates or times"
        )
        use_frequencies = Remedy(
            "Give them such an index, or give two frequencies, in cycles per row or with fs",
            "Give two frequencies instead, in cycles per row or with --fs",
        )
        raise Diagnostic(Code.INVALID_OPTION, message, [use_frequencies]).as_error()

    shortest, longest = (_period_in_rows(end, step) for end in band)
    if shortest is not None and longest is not None:
        shortest, longest = sorted([shortest, longest])
    if any(period is not None and period < _MIN_PERIOD for period in (shortest, longest)):
        message = describe_option(
            "band", f"reaches below {format_duration(_MIN_PERIOD, step)}, two rows (Nyquist's)"
        )
        remedy = "Give longer periods, or None for that end"
        raise Diagnostic(Code.INVALID_OPTION, message, [remedy]).as_error()

    rate = sampling_rate(fs)
    low = None if longest is None else rate / longest
    high = None if shortest is None else rate / shortest
    return check_band([low, high], fs)


def _period_in_rows(period: str | None, step: TimeStep) -> float | None:
    """Return the number of rows in a period such as "20min", or None for an open end."""
    if period is None:
        return None
    count, unit = read_period(period)
    return duration_in_rows(count, unit, step)
