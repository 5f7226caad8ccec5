"""The indexes of pandas as plain parts, and back, with the calendars that continue them."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from ..._optional import import_extra

_NULLABLE_DTYPE = re.compile(r"U?Int\d+|Float\d+|boolean")
_INFERRED = "inferred"  # in place of a dtype, such as that of text, which differs between versions


def encode_index(index: Any) -> tuple[Any, ...]:
    """Return the kind of an index, followed by its parts."""
    match type(index).__name__:
        case "RangeIndex":
            return "range", index.start, index.stop, index.step
        case "MultiIndex":
            return "levels", list(index.levels), [np.asarray(codes) for codes in index.codes]
        case "CategoricalIndex":
            return "categories", index.categories, np.asarray(index.codes), index.ordered
        case "IntervalIndex":
            return "intervals", index.left, index.right, index.closed
        case "PeriodIndex":
            return "periods", index.asi8, index.freqstr
        case "DatetimeIndex" | "TimedeltaIndex":
            zone = getattr(index, "tz", None)
            in_utc = index if zone is None else index.tz_convert(None)
            return "times", in_utc.to_numpy(), zone, _encode_frequency(index.freq)
        case "CFTimeIndex":
            return "calendar", index.to_numpy()
    if isinstance(index.dtype, np.dtype):
        return "values", index.to_numpy(), None
    dtype = str(index.dtype) if _NULLABLE_DTYPE.fullmatch(str(index.dtype)) else _INFERRED
    return "values", np.array(index.tolist(), object), dtype


def decode_index(parts: tuple[Any, ...], names: list[Any]) -> Any:
    """Return the index that `encode_index` took apart, with the names of its levels."""
    pd = import_extra("pandas", "pandas")
    match parts:
        case "range", start, stop, step:
            index = pd.RangeIndex(start, stop, step)
        case "levels", levels, codes:
            index = pd.MultiIndex(levels, codes)
        case "categories", categories, codes, ordered:
            index = pd.CategoricalIndex(pd.Categorical.from_codes(codes, categories, ordered))
        case "intervals", left, right, closed:
            index = pd.IntervalIndex.from_arrays(left, right, closed)
        case "periods", ordinals, frequency:
            index = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency)
        case "times", values, zone, frequency:
            index = _decode_times(values, zone, frequency)
        case "calendar", dates:
            index = import_extra("xarray", "xarray").CFTimeIndex(dates)
        case "values", values, dtype if dtype == _INFERRED:
            index = pd.Index(values.tolist(), tupleize_cols=False)
        case "values", values, dtype:
            index = pd.Index(values, dtype=dtype or values.dtype, tupleize_cols=False)
        case _:
            raise ValueError("an index is of no known kind")
    return index.set_names(names)


def _decode_times(values: Any, zone: str | None, frequency: Any) -> Any:
    """Return an index of dates, which are in UTC if they have a zone, or of durations."""
    pd = import_extra("pandas", "pandas")
    index = pd.Index(values)
    if zone:
        index = index.tz_localize("UTC").tz_convert(zone)
    if not frequency:
        return index
    with suppress(ValueError):
        return type(index)(index, freq=_decode_frequency(frequency))
    # pandas checks a rule by counting periods, and miscounts some relative offsets.
    with suppress(ValueError, TypeError, IndexError):
        rule = _decode_frequency(frequency)
        regular = pd.date_range(index[0], index[-1], freq=rule, unit=index.unit)
        if regular.equals(index):
            return regular
    # This pandas does not know the rule. A forecast finds one from the times themselves.
    return index


def _encode_frequency(offset: Any) -> Any:
    """Return the name of an offset if that says everything, and else its class and arguments.

    Opening hours, holidays and a relative step such as ``DateOffset(months=1)`` are in no name.
    """
    if offset is None:
        return None
    pd = import_extra("pandas", "pandas")
    with suppress(ValueError):
        if pd.tseries.frequencies.to_offset(offset.freqstr) == offset:
            return offset.freqstr

    arguments = dict(offset.kwds)
    calendar = arguments.pop("calendar", None)
    if calendar is not None:
        # A custom offset follows NumPy's calendar. Its own `weekmask` need not agree with that.
        arguments["calendar"] = (calendar.weekmask, calendar.holidays)
        del arguments["holidays"]
    if hasattr(arguments.get("weekday"), "n"):  # dateutil's, such as FR(2) for the second Friday
        arguments["weekday"] = (arguments["weekday"].weekday, arguments["weekday"].n)
    name = next(kind.__name__ for kind in type(offset).__mro__ if kind.__name__ in dir(pd.offsets))
    return {"offset": name, "n": offset.n, "normalize": offset.normalize, "arguments": arguments}


def _decode_frequency(frequency: Any) -> Any:
    """Return the offset, or the name of one, that `_encode_frequency` took apart."""
    pd = import_extra("pandas", "pandas")
    if isinstance(frequency, str):
        return frequency
    if isinstance(frequency, tuple):  # 0.3.0 stored custom business days so
        n, weekmask, holidays = frequency
        return pd.offsets.CustomBusinessDay(n, weekmask=weekmask, holidays=list(holidays))

    kind = getattr(pd.offsets, frequency["offset"])
    if not (isinstance(kind, type) and issubclass(kind, pd.offsets.BaseOffset)):
        raise TypeError(f"{frequency['offset']!r} is no offset")
    arguments = dict(frequency["arguments"])
    if "calendar" in arguments:
        weekmask, holidays = arguments["calendar"]
        arguments["calendar"] = np.busdaycalendar(weekmask.tolist(), holidays)
    if isinstance(arguments.get("weekday"), tuple):
        relativedelta = import_extra("dateutil.relativedelta", "pandas")
        arguments["weekday"] = relativedelta.weekday(*arguments["weekday"])
    return kind(n=frequency["n"], normalize=frequency["normalize"], **arguments)
