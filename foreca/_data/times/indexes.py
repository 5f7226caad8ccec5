"""Read the time axis of a pandas index or a Narwhals column, and make the index of a forecast."""

from collections.abc import Hashable
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._optional import import_extra, is_instance_of
from ..._types import Array
from .axis import TimeAxis
from .keys import Key, times_from_keys

if TYPE_CHECKING:
    import narwhals as nw
    import pandas as pd

STEPS_AHEAD = "steps ahead"  # the name of a forecast's index, where the times cannot be continued

# What pandas' `infer_dtype` calls dates, periods and durations.
_TIME_TYPES = ("datetime64", "datetime", "date", "period", "timedelta64", "timedelta")
# The ways to write a date as one number, such as 202401 or 20240131.
_DIGIT_FORMATS = ("%Y%m", "%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S")
_MIDNIGHT = " 00:00:00"
_MICROSECONDS_PER_DAY = 86_400e6
_STEP_TOLERANCE = 1e-6  # relative; within it, the steps between plain numbers are equal


def holds_times(values: "pd.Series | pd.Index") -> bool:
    """Tell whether a pandas column or index holds dates, periods or durations."""
    from pandas.api.types import infer_dtype

    return values.dtype.kind in "mM" or infer_dtype(values, skipna=True) in _TIME_TYPES


def is_model_calendar(index: object) -> bool:
    """Tell whether an index holds the dates of a climate model, such as of a 360-day year."""
    return type(index).__name__ == "CFTimeIndex"


def format_index(index: "pd.Index") -> list[str]:
    """Write each label of an index as text. Dates that all fall on midnight get no time of day."""
    if not is_model_calendar(index):
        return list(index.astype(str))
    texts = list(map(str, index))
    if all(text.endswith(_MIDNIGHT) for text in texts):
        return [text.removesuffix(_MIDNIGHT) for text in texts]
    return texts


def make_index(values: Array, name: Hashable = None) -> "pd.Index":
    """Return the values of an xarray coordinate as a pandas index, or as a CFTimeIndex."""
    import pandas as pd

    index: pd.Index = pd.Index(values, name=name)
    if len(values) and is_instance_of(values[0], "cftime", "datetime"):
        index = import_extra("xarray", "xarray").CFTimeIndex(values, name=name)
    return index


def without_arrow_dtype(index: "pd.Index") -> "pd.Index":
    """Convert an index of Arrow's dates or durations to pandas' own. Return any other as it is."""
    import pandas as pd

    if not isinstance(index.dtype, pd.ArrowDtype) or index.dtype.kind not in "mM":
        return index
    arrow_values = index.array.__arrow_array__()
    converted: pd.Index = pd.Index(arrow_values.to_pandas(date_as_object=False), name=index.name)
    return converted


def times_from_index(index: "pd.Index | None") -> TimeAxis | None:
    """Read the times of a pandas index, or return None if it holds none.

    Times are dates, periods or durations, their text, or numbers under a name such as "year". The
    levels of a MultiIndex may make them together. If a level that is left over may divide the
    times further, they are not the rows' times, and None is returned.
    """
    if index is None or len(index) < 2:
        return None
    if index.nlevels == 1:
        return key_from_index(index).axis()

    keys = [key_from_index(index.get_level_values(level)) for level in range(index.nlevels)]
    axis, used = times_from_keys(keys)
    other_keys = [key for level, key in enumerate(keys) if level not in used]
    if axis is None or any(key.divides_time for key in other_keys):
        return None
    return replace(axis, other_key_names=tuple(key.name for key in other_keys))


def times_from_column(column: "nw.Series[Any]") -> TimeAxis | None:
    """Read the times of a Narwhals series that is known to hold times."""
    if len(column) < 2:
        return None
    return key_from_column(column)._replace(name="time").axis()


def key_from_column(column: "nw.Series[Any]") -> Key:
    """Make a key of a Narwhals series."""
    zone = getattr(column.dtype, "time_zone", None)
    if zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        clock = column.dt.replace_time_zone(None)
        return Key(column.name, TimeAxis(utc.to_numpy(), clock.to_numpy(), zone))

    values = column.to_numpy()
    if values.dtype.kind in "mM":
        return Key(column.name, TimeAxis.from_clock(values))
    if values.dtype.kind in "iuf":
        return Key(column.name, values)
    return Key(column.name, list(map(str, values)))


def key_from_index(index: Any) -> Key:
    """Make a key of a pandas index of one level, of any class, or of xarray's CFTimeIndex."""
    import pandas as pd

    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.to_numpy(), name=index.name)
    index = without_arrow_dtype(index)
    if is_model_calendar(index):
        days = index.asi8 / _MICROSECONDS_PER_DAY  # of its own calendar
        return Key(index.name, TimeAxis(days, in_days=True))
    if isinstance(index, pd.PeriodIndex):
        starts = index.asfreq("us", "START").asi8.view("M8[us]")
        return Key(index.name, TimeAxis(starts))

    zone = getattr(index, "tz", None)
    if zone:
        utc = index.tz_convert(None).to_numpy()
        clock = index.tz_localize(None).to_numpy()
        return Key(index.name, TimeAxis(utc, clock, zone))
    if index.dtype.kind in "mM":
        return Key(index.name, TimeAxis.from_clock(index.to_numpy()))
    if index.dtype.kind in "iuf":
        is_whole = index.dtype.kind != "f" and not index.hasnans
        return Key(index.name, index.to_numpy(np.int64 if is_whole else float))
    if index.inferred_type == "timedelta":
        return key_from_index(pd.TimedeltaIndex(index))
    return Key(index.name, list(map(str, index.tolist())))


def future_index(index: "pd.Index", steps: int, axis: TimeAxis | None = None) -> "pd.Index":
    """Continue a regular index by so many steps, in its own form.

    `axis` holds its times, if they have been read already. After an irregular index, the result
    numbers the "steps ahead", from 1.
    """
    if axis is None:
        axis = times_from_index(index)
    if axis is None and index.dtype.kind in "iuf":
        axis = _times_from_even_numbers(index)
    if axis is not None:
        future = _continue_times(index, axis, steps)
        if future is not None:
            return _convert_like(future, index, axis).rename(index.name)
    return steps_ahead(steps)


def steps_ahead(steps: int) -> "pd.Index":
    """Return the index of a forecast whose times are not known."""
    import pandas as pd

    return pd.RangeIndex(1, steps + 1, name=STEPS_AHEAD)


def _times_from_even_numbers(index: "pd.Index") -> TimeAxis | None:
    """Take plain numbers without the name of a time as times, if all their steps are equal."""
    axis = TimeAxis(index.to_numpy())
    if np.allclose(axis.steps, axis.steps[0], rtol=_STEP_TOLERANCE, atol=0):
        return axis
    return None


def _continue_times(index: "pd.Index", axis: TimeAxis, steps: int) -> "pd.Index | None":
    """Return the times after an index, or None if they cannot be known.

    A rule of the calendar that the index carries, such as business month ends, comes first.
    Otherwise the usual step of its `axis` is used.
    """
    import pandas as pd

    rule = index.freq if isinstance(index, pd.DatetimeIndex) else None
    if rule is not None and rule.n > 0 and not isinstance(rule, pd.offsets.Tick):
        clock = pd.date_range(axis.clock[-1], periods=steps + 1, freq=rule)
        return axis.localize(clock[1:].values)
    future = axis.continued(steps) if index.nlevels == 1 else None
    if future is None:
        return None
    if is_model_calendar(index):
        return _continue_model_dates(index, axis, steps)
    return future.as_index()


def _continue_model_dates(index: Any, axis: TimeAxis, steps: int) -> "pd.Index":
    """Return the dates after a CFTimeIndex with an even step, in its calendar."""
    last = index[-1]
    count, unit = axis.unit or (axis.step, "day")
    if unit in ("month", "year"):
        months = round(count) * (12 if unit == "year" else 1)
        dates = [_add_months(index, months * step) for step in range(1, steps + 1)]
    else:
        dates = [last + timedelta(days=axis.step * step) for step in range(1, steps + 1)]
    future: pd.Index = type(index)(dates)
    return future


def _add_months(index: Any, months: int) -> Any:
    """Return the model's date so many months after the last of a CFTimeIndex.

    Models stamp a month at its start, its middle or its end. So the day and the hour are those of
    the latest row in the same month of the year, if there is one.
    """
    last = index[-1]
    years, month_from_0 = divmod(last.month - 1 + months, 12)
    month = month_from_0 + 1
    model = next((date for date in index[:-13:-1] if date.month == month), last)
    first_day = model.replace(year=last.year + years, month=month, day=1)
    return first_day.replace(day=min(model.day, first_day.daysinmonth))


def _convert_like(future: "pd.Index", index: "pd.Index", axis: TimeAxis) -> "pd.Index":
    """Convert future dates to periods, or to numbers such as 20240131, if the index holds those."""
    import pandas as pd

    if not isinstance(future, pd.DatetimeIndex):
        return future
    if isinstance(index, pd.PeriodIndex):
        period: Any = index.freq  # pandas-stubs does not let `asfreq` take its type
        return future.to_period("us").asfreq(period)
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind == "M":
        return future.astype(index.dtype)
    if index.dtype.kind in "iuf":
        last_date = pd.Timestamp(axis.clock[-1])
        for digit_format in _DIGIT_FORMATS:
            if int(last_date.strftime(digit_format)) == index[-1]:
                return future.strftime(digit_format).astype(index.dtype)
    return future
