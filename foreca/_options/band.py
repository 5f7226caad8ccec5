"""A band as users give it: two frequencies, or two periods."""

import math
import re
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np

from .._arguments import check_number
from .._messages import Message, Words, about

Band: TypeAlias = tuple[Any, Any]
_PERIOD = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([A-Za-z]+)\s*")
_SPELLINGS = {
    "millisecond": "ms",
    "second": "s sec",
    "minute": "min",
    "hour": "h hr",
    "day": "d",
    "week": "w",
    "month": "mo",
    "quarter": "q",
    "year": "y yr",
}
_UNITS = {x: unit for unit, short in _SPELLINGS.items() for x in (unit, unit + "s", *short.split())}
_GIVE_FS = Words("Pass fs, the sampling rate", "Pass --fs, the sampling rate", flags="--fs")


def check_band(band: Any, name: str, fs: float | None) -> Band:
    """Periods become text, and wait for the data's times."""
    if not isinstance(band, tuple | list | np.ndarray) or np.shape(band) != (2,):
        raise TypeError(f"{name} must be a pair (low, high), such as (8, 13), not {band!r}")
    ends = [_period_as_text(end) for end in band]
    if any(isinstance(end, str) for end in ends):
        for end in ends:
            _ = end is None or read_period(end)
        return ends[0], ends[1]
    low, high = (x if x is None else check_number(x, name, 0, math.inf, "[)") for x in ends)
    nyquist = (fs or 1) / 2
    if max(low or 0, high or 0) > nyquist:
        unit = f"at fs={fs:g}" if fs else "in cycles per row"
        cause = about(name, f" reaches past {nyquist:g}, the highest frequency {unit} (Nyquist's)")
        raise ValueError(Message(cause, "Lower it, or give None for that end" if fs else _GIVE_FS))
    if not (low or 0) < (nyquist if high is None else high):
        raise ValueError(Message(about(name, " is empty"), "Give a low frequency, then a higher"))
    return low, high


def _period_as_text(end: Any) -> Any:
    if isinstance(end, timedelta | np.timedelta64):
        return f"{np.timedelta64(end) / np.timedelta64(1, 's'):.9f} s"
    return end


def read_period(text: object) -> tuple[float, str]:
    found = _PERIOD.fullmatch(text) if isinstance(text, str) and not text.endswith("MS") else None
    if not found or found[2].lower() not in _UNITS or float(found[1]) == 0:
        cause = about("band", f" takes two numbers or two periods, but has {text!r}")
        raise ValueError(Message(cause, "Write a period as 20min, 2h, 7d, 3w, 18mo or 8y"))
    return float(found[1]), _UNITS[found[2].lower()]
