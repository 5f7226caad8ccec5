"""Users' labels as plain parts, and back: times, zones, decimals and labelled weights.

The parts owe nothing to the insides of pandas, so any version of it reads them.
"""

import datetime
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from ..._optional import import_extra, is_instance_of
from .indexes import decode_index, encode_index

_CLOCK_PARTS = ("year", "month", "day", "hour", "minute", "second", "microsecond")
# These are stored in ISO format. A datetime is also a date, so it comes first.
_ISO_TYPES: dict[str, Any] = {
    "datetime": datetime.datetime,
    "date": datetime.date,
    "time": datetime.time,
}
# Such as "Europe/Paris" or "+05:30". After "dateutil/", pandas would read any file as a zone.
_ZONE_NAME = re.compile(r"(?!dateutil)[\w+:-]+(/[\w+-]+)*")


def encode_label(value: Any) -> tuple[Any, ...] | None:
    """Return a tag of `LABEL_DECODERS` and its arguments, or None for a type that has none."""
    if is_instance_of(value, "pandas", "Index"):
        return "index", encode_index(value), list(value.names)
    if is_instance_of(value, "pandas", "Series"):
        return "series", value.to_numpy(), value.index
    if is_instance_of(value, "xarray", "DataArray"):
        return "field", value.to_numpy(), value.dims, _encode_indexes_of_field(value)
    if type(value).__name__ in ("NAType", "NaTType"):
        return "missing", type(value).__name__ == "NaTType"
    if is_instance_of(value, "pandas", "Timestamp", "Timedelta", "Period", "Interval"):
        return "label", _pandas().Index([value])
    if is_instance_of(value, "cftime", "datetime"):
        clock = [getattr(value, part) for part in _CLOCK_PARTS]
        return "cftime", value.calendar, value.has_year_zero, *clock
    if isinstance(value, datetime.tzinfo):
        return "zone", _name_zone(value)
    if isinstance(value, datetime.timedelta):
        return "timedelta", value.days, value.seconds, value.microseconds
    if isinstance(value, np.datetime64 | np.timedelta64):
        return "label", np.array([value])
    if isinstance(value, Decimal):
        return "decimal", str(value)
    for tag, kind in _ISO_TYPES.items():
        if isinstance(value, kind):
            return tag, value.isoformat()
    return None


def _pandas() -> Any:
    """Import pandas, or say how to install it."""
    return import_extra("pandas", "pandas")


def _name_zone(zone: Any) -> str:
    """Return a zone's name in the zone database, or its fixed offset, such as "+05:30"."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)  # zoneinfo's, or pytz's
    if name:
        return str(name)

    offset = zone.utcoffset(None)
    if offset == datetime.timedelta(0):
        return "UTC"
    if offset is not None:
        sign = "-" if offset.days < 0 else "+"
        hours, minutes = divmod(round(abs(offset.total_seconds()) / 60), 60)
        return f"{sign}{hours:02}:{minutes:02}"

    file_name = getattr(zone, "_filename", "")  # dateutil's
    if "zoneinfo/" in file_name:
        return str(file_name.rpartition("zoneinfo/")[2])
    raise TypeError(f"the zone {zone!r} has no name: use tz_convert with one like 'Europe/Paris'")


def _decode_zone(name: str) -> str:
    """Return the name of a zone, once it is known to be one."""
    if not _ZONE_NAME.fullmatch(name):
        raise ValueError(f"{name!r} is no zone")
    return name


def _encode_indexes_of_field(array: Any) -> dict[Any, Any]:
    """Return the values of each index of a DataArray, or of the levels of a stacked one."""
    coords = {}
    for name, index in array.indexes.items():
        if index.nlevels == 1:
            coords[name] = index.to_numpy()
        elif name not in array.dims:
            coords[name] = (array[name].dims, array[name].to_numpy())
    return coords


def _decode_field(values: Any, dims: Any, coords: Any) -> Any:
    """Return a DataArray, such as the weights of an estimator."""
    return import_extra("xarray", "xarray").DataArray(values, coords, dims)


def _decode_cftime(calendar: str, has_year_zero: bool, *clock: int) -> Any:
    """Return a date of one of the CF calendars."""
    cftime = import_extra("cftime", "xarray")
    date_type = type(cftime.num2date(0, "days since 2000-01-01", calendar))
    return date_type(*clock, has_year_zero=has_year_zero)


LABEL_DECODERS: dict[str, Callable[..., Any]] = {
    "index": decode_index,
    "series": lambda values, index: _pandas().Series(values, index),
    "field": _decode_field,
    "missing": lambda is_time: _pandas().NaT if is_time else _pandas().NA,
    "label": lambda values: values[0],
    "cftime": _decode_cftime,
    "zone": _decode_zone,
    "timedelta": datetime.timedelta,
    "decimal": Decimal,
    **{tag: kind.fromisoformat for tag, kind in _ISO_TYPES.items()},
}
