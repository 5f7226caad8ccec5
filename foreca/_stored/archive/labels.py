"""Users' labels as plain parts, and back: pandas' indexes, zones, calendars and their scalars.

The parts owe nothing to pandas' insides, so any version of it reads them.
"""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from ..._optional import import_extra, is_instance_of

_CLOCK = ("year", "month", "day", "hour", "minute", "second", "microsecond")
_AS_TEXT = {"datetime": datetime.datetime, "date": datetime.date, "time": datetime.time}


def label_parts(value: Any) -> tuple[Any, ...] | None:
    """A key of `READERS`, and its arguments; None for a type that is not known here."""
    if is_instance_of(value, "pandas", "Index"):
        return "index", _index_parts(value), list(value.names)
    if is_instance_of(value, "pandas", "Series"):
        return "series", value.to_numpy(), value.index
    if is_instance_of(value, "xarray", "DataArray"):
        return (
            "field",
            value.to_numpy(),
            value.dims,
            {k: x.to_numpy() for k, x in value.indexes.items()},
        )
    if type(value).__name__ in ("NAType", "NaTType"):
        return "missing", type(value).__name__ == "NaTType"
    if is_instance_of(value, "pandas", "Timestamp", "Timedelta", "Period", "Interval"):
        return "label", import_extra("pandas", "pandas").Index([value])
    if is_instance_of(value, "cftime", "datetime"):
        clock = [getattr(value, name) for name in _CLOCK]
        return "cftime", value.calendar, value.has_year_zero, *clock
    if isinstance(value, datetime.tzinfo):
        return "zone", _zone_name(value)
    if isinstance(value, datetime.timedelta):
        return "timedelta", value.days, value.seconds, value.microseconds
    if isinstance(value, np.datetime64 | np.timedelta64):
        return "label", np.array([value])
    if isinstance(value, Decimal):
        return "decimal", str(value)
    kinds = [name for name, kind in _AS_TEXT.items() if isinstance(value, kind)]
    return (kinds[0], value.isoformat()) if kinds else None


def _zone_name(zone: Any) -> str:
    """That of the zone database, or a fixed offset such as "+05:30"."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if (offset := zone.utcoffset(None)) is not None:
        hours, minutes = divmod(round(abs(offset.total_seconds()) / 60), 60)
        return f"{'-' if offset.days < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"
    if "zoneinfo/" in (file := getattr(zone, "_filename", "")):  # dateutil's
        return str(file.rpartition("zoneinfo/")[2])
    raise TypeError(f"the zone {zone!r} has no name: use tz_convert with one like 'Europe/Paris'")


def _index_parts(index: Any) -> tuple[Any, ...]:
    kind = type(index).__name__
    if kind == "RangeIndex":
        return "range", index.start, index.stop, index.step
    if kind == "MultiIndex":
        return "levels", list(index.levels), list(map(np.asarray, index.codes))
    if kind == "CategoricalIndex":
        return "categories", index.categories, np.asarray(index.codes), index.ordered
    if kind == "IntervalIndex":
        return "intervals", index.left, index.right, index.closed
    if kind == "PeriodIndex":
        return "periods", index.asi8, index.freqstr
    if kind in ("DatetimeIndex", "TimedeltaIndex"):
        zone = getattr(index, "tz", None)
        return (
            "times",
            (index.tz_convert(None) if zone else index).to_numpy(),
            zone,
            _rule_parts(index),
        )
    if kind == "CFTimeIndex":
        return "calendar", index.to_numpy()
    if isinstance(index.dtype, np.dtype):
        return "values", index.to_numpy(), None
    name = str(index.dtype)
    return (
        "values",
        np.array(index.tolist(), object),
        name if re.fullmatch(r"U?Int\d+|Float\d+|boolean", name) else "inferred",
    )


def _rule_parts(index: Any) -> Any:
    rule = index.freq
    if type(rule).__name__ == "CustomBusinessDay":
        return rule.n, rule.weekmask, np.array(rule.holidays, "M8[D]")
    return index.freqstr


def _index(parts: tuple[Any, ...], names: list[Any]) -> Any:
    pd, (kind, first, *rest) = import_extra("pandas", "pandas"), parts
    makers: dict[str, Callable[[], Any]] = {
        "range": lambda: pd.RangeIndex(first, *rest),
        "levels": lambda: pd.MultiIndex(first, rest[0]),
        "categories": lambda: pd.CategoricalIndex(
            pd.Categorical.from_codes(rest[0], first, rest[1])
        ),
        "intervals": lambda: pd.IntervalIndex.from_arrays(first, *rest),
        "periods": lambda: pd.PeriodIndex.from_ordinals(first, freq=rest[0]),
        "times": lambda: _times(pd, first, *rest),
        "calendar": lambda: import_extra("xarray", "xarray").CFTimeIndex(first),
        "values": lambda: _values(pd, first, rest[0]),
    }
    return makers[kind]().set_names(names)


def _times(pd: Any, values: Any, zone: str | None, rule: Any) -> Any:
    index = pd.Index(values).tz_localize("UTC").tz_convert(zone) if zone else pd.Index(values)
    with suppress(ValueError):  # a rule without a name is found again from the times
        if isinstance(rule, tuple):
            rule = pd.offsets.CustomBusinessDay(rule[0], weekmask=rule[1], holidays=list(rule[2]))
        index = type(index)(index, freq=rule) if rule else index
    return index


def _values(pd: Any, values: Any, dtype: str | None) -> Any:
    if dtype == "inferred":
        return pd.Index(values.tolist(), tupleize_cols=False)
    return pd.Index(values, dtype=dtype or values.dtype, tupleize_cols=False)


def _zone(name: str) -> str:
    if not re.fullmatch(r"(?!dateutil)[\w+:-]+(/[\w+-]+)*", name):  # pandas would read any file
        raise ValueError(f"{name!r} is no zone")
    return name


def _cftime(calendar: str, has_year_zero: bool, *clock: int) -> Any:
    cftime = import_extra("cftime", "xarray")
    kind = type(cftime.num2date(0, "days since 2000-01-01", calendar))
    return kind(*clock, has_year_zero=has_year_zero)


READERS: dict[str, Callable[..., Any]] = {
    "index": _index,
    "series": lambda values, index: import_extra("pandas", "pandas").Series(values, index),
    "field": lambda values, dims, at: import_extra("xarray", "xarray").DataArray(values, at, dims),
    "missing": lambda is_time: getattr(
        import_extra("pandas", "pandas"), "NaT" if is_time else "NA"
    ),
    "label": lambda values: values[0],
    "cftime": _cftime,
    "zone": _zone,
    "timedelta": datetime.timedelta,
    "decimal": Decimal,
    **{name: kind.fromisoformat for name, kind in _AS_TEXT.items()},  # type: ignore[attr-defined]
}
