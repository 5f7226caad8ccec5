"""Read the time axis of a pandas index or a Narwhals column, and make the index of a forecast."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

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
_MICROSECONDS_PER_DAY = 86_400e6
_STEP_TOLERANCE = 1e-6  # relative; within it, the steps between plain numbers are equal


def holds_times(values: "pd.Series | pd.Index") -> bool:
    """Tell whether a pandas column or index holds dates, periods or durations."""
    from pandas.api.types import infer_dtype

    return infer_dtype(values, skipna=True) in _TIME_TYPES


def times_from_index(index: "pd.Index | None") -> TimeAxis | None:
    """Read the times of a pandas index, or return None if it holds none.

    Times are dates, periods or durations, their text, or numbers under a name such as "year". The
    levels of a MultiIndex may make them together. If a level that is left over may divide the
    times further, they are not the rows' times, and None is returned.
    """
    if index is None or len(index) < 2:
        return None
    if index.nlevels == 1:
        return _key_from_index(index).axis()

    keys = [_key_from_index(index.get_level_values(level)) for level in range(index.nlevels)]
    axis, used = times_from_keys(keys)
    other_keys = [key for level, key in enumerate(keys) if level not in used]
    if axis is None or any(key.divides_time for key in other_keys):
        return None
    return replace(axis, other_key_names=tuple(key.name for key in other_keys))


def times_from_column(column: "nw.Series[Any]") -> TimeAxis | None:
    """Read the times of a Narwhals series that is known to hold times."""
    if len(column) < 2:
        return None
    zone = getattr(column.dtype, "time_zone", None)
    if zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        clock = column.dt.replace_time_zone(None)
        return TimeAxis(utc.to_numpy(), clock.to_numpy(), zone)

    values = column.to_numpy()
    if values.dtype.kind in "mM":
        return TimeAxis.from_clock(values)
    if values.dtype.kind in "iuf":
        return Key("time", values).axis()
    return Key("time", list(map(str, values))).axis()


def _key_from_index(index: Any) -> Key:
    """Make a key of a pandas index of one level, of any class, or of xarray's CFTimeIndex."""
    import pandas as pd

    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.to_numpy(), name=index.name)
    if type(index).__name__ == "CFTimeIndex":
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
        return _key_from_index(pd.TimedeltaIndex(index))
    return Key(index.name, list(map(str, index.tolist())))


def future_index(index: "pd.Index", steps: int) -> "pd.Index":
    """Continue a regular index by so many steps, in its own form.

    After any other index, the result numbers the "steps ahead", from 1.
    """
    import pandas as pd

    axis = times_from_index(index)
    if axis is None and index.dtype.kind in "iuf":
        axis = _times_from_even_numbers(index)
    if axis is not None:
        future = _continue_times(index, axis, steps)
        if future is not None:
            return _convert_like(future, index, axis).rename(index.name)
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
    if axis.is_even and not axis.has_closing_hours and index.nlevels == 1:
        last_row = np.full(steps, len(index) - 1)
        return axis.times_after(last_row, np.arange(1, steps + 1))
    return None


def _convert_like(future: "pd.Index", index: "pd.Index", axis: TimeAxis) -> "pd.Index":
    """Convert future dates to periods, or to numbers such as 20240131, if the index holds those."""
    import pandas as pd

    if not isinstance(future, pd.DatetimeIndex):
        return future
    if isinstance(index, pd.PeriodIndex):
        period: Any = index.freq  # pandas-stubs does not let `asfreq` take its type
        return future.to_period("us").asfreq(period)
    if index.dtype.kind in "iuf":
        last_date = pd.Timestamp(axis.clock[-1])
        for digit_format in _DIGIT_FORMATS:
            if int(last_date.strftime(digit_format)) == index[-1]:
                return future.strftime(digit_format).astype(index.dtype)
    return future
