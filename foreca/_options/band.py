"""A band as users give it: two frequencies, or two periods."""

import math
import re
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np

from .._arguments import check_number
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, describe_option

Band: TypeAlias = tuple[Any, Any]

_PERIOD = re.compile(r"\s*(?P<count>\d+\.?\d*|\.\d+)\s*(?P<unit>[A-Za-z]+)\s*")  # "20min", "1.5 h"
_ABBREVIATIONS = {
    "millisecond": ["ms"],
    "second": ["s", "sec"],
    "minute": ["min"],
    "hour": ["h", "hr"],
    "day": ["d"],
    "week": ["w"],
    "month": ["mo"],
    "quarter": ["q"],
    "year": ["y", "yr"],
}
_UNIT_OF_SPELLING = {
    spelling: unit
    for unit, abbreviations in _ABBREVIATIONS.items()
    for spelling in (unit, f"{unit}s", *abbreviations)
}
_GIVE_FS = Remedy("Pass fs, the sampling rate", "Pass --fs, the sampling rate", flags="--fs")


def check_band(band: Any, fs: float | None) -> Band:
    """Return a band as two numbers, or as two periods in text. Either end may be None.

    Periods cannot become frequencies until the time between the rows is known.
    """
    if not isinstance(band, tuple | list | np.ndarray) or np.shape(band) != (2,):
        raise TypeError(f"band must be a pair (low, high), such as (8, 13), not {band!r}")
    first, second = map(_spell_timedelta, band)
    if not (isinstance(first, str) or isinstance(second, str)):
        return _check_frequencies(first, second, fs)
    for end in (first, second):
        if end is not None:
            read_period(end)
    return first, second


def read_period(text: object) -> tuple[float, str]:
    """Split a period such as "20min" into its count and its unit, (20.0, "minute")."""
    # To pandas, "MS" is the start of a month, so it must not pass for a millisecond.
    if isinstance(text, str) and not text.endswith("MS"):
        match = _PERIOD.fullmatch(text)
        if match and match["unit"].lower() in _UNIT_OF_SPELLING and float(match["count"]) > 0:
            return float(match["count"]), _UNIT_OF_SPELLING[match["unit"].lower()]
    raise _band_error(
        f"takes two numbers or two periods, but has {text!r}",
        "Write a period as 20min, 2h, 7d, 3w, 18mo or 8y",
    )


def _check_frequencies(low: Any, high: Any, fs: float | None) -> Band:
    """Check that two frequencies rise, and do not pass Nyquist's."""
    if low is not None:
        low = check_number(low, "band", 0, math.inf, "[)")
    if high is not None:
        high = check_number(high, "band", 0, math.inf, "[)")

    nyquist = (fs or 1) / 2
    lowest = 0 if low is None else low
    highest = nyquist if high is None else high
    if max(lowest, highest) > nyquist:
        unit = f"at fs={fs:g}" if fs else "in cycles per row"
        remedy = "Lower it, or give None for that end" if fs else _GIVE_FS
        fault = f"reaches past {nyquist:g}, the highest frequency {unit} (Nyquist's)"
        raise _band_error(fault, remedy)
    if lowest >= highest:
        raise _band_error("is empty", "Give a low frequency, then a higher")
    return low, high


def _spell_timedelta(end: Any) -> Any:
    """Write a timedelta as a period in seconds. Anything else is returned as it is."""
    if isinstance(end, timedelta | np.timedelta64):
        return f"{np.timedelta64(end) / np.timedelta64(1, 's'):.9f} s"
    return end


def _band_error(fault: str, remedy: str | Remedy) -> ValueError:
    """Return an error whose message begins with the name of the option."""
    return Diagnostic(Code.INVALID_OPTION, describe_option("band", fault), [remedy]).as_error()
