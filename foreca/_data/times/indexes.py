"""From a pandas index or a Narwhals column to its time axis, and on to the index of a forecast."""

from dataclasses import replace
from typing import Any

import numpy as np

from .axis import TimeAxis
from .keys import Key, times_from_keys

_DIGITS = ("%Y%m", "%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S")


def holds_times(values: Any) -> bool:
    """Of a pandas column or index."""
    from pandas.api.types import infer_dtype

    kinds = ("datetime64", "datetime", "date", "period", "timedelta64", "timedelta")
    return infer_dtype(values, skipna=True) in kinds


def times_from_index(index: Any) -> TimeAxis | None:
    """Of dates, periods or durations, their text, or numbers under a name such as "year"."""
    if index is None or len(index) < 2:
        return None
    if index.nlevels == 1:
        return _key(index).axis()
    keys = [_key(index.get_level_values(k)) for k in range(index.nlevels)]
    axis, used = times_from_keys(keys)
    others = [key for k, key in enumerate(keys) if k not in used]
    if axis is None or any(key.divides_time for key in others):
        return None
    return replace(axis, beside=tuple(key.name for key in others))


def times_from_column(column: Any) -> TimeAxis | None:
    """Of a Narwhals series that is known to hold times."""
    if len(column) < 2:
        return None
    if zone := getattr(column.dtype, "time_zone", None):
        instants = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return TimeAxis(instants.to_numpy(), column.dt.replace_time_zone(None).to_numpy(), zone)
    if (values := column.to_numpy()).dtype.kind in "mM":
        return TimeAxis.of(values)
    return Key("time", values if values.dtype.kind in "iuf" else list(map(str, values))).axis()


def _key(index: Any) -> Key:
    import pandas as pd

    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.to_numpy(), name=index.name)
    if type(index).__name__ == "CFTimeIndex":  # in days of its own calendar
        return Key(index.name, TimeAxis(index.asi8 / 86_400e6, in_days=True))
    if isinstance(index, pd.PeriodIndex):
        return Key(index.name, TimeAxis(index.asfreq("us", "start").asi8.view("M8[us]")))
    if zone := getattr(index, "tz", None):
        instants, clock = index.tz_convert(None).to_numpy(), index.tz_localize(None).to_numpy()
        return Key(index.name, TimeAxis(instants, clock, zone))
    if index.dtype.kind in "mM":
        return Key(index.name, TimeAxis.of(index.to_numpy()))
    if index.dtype.kind in "iuf":
        is_whole = index.dtype.kind != "f" and not index.hasnans
        return Key(index.name, index.to_numpy(np.int64 if is_whole else float))
    if index.inferred_type == "timedelta":
        return _key(pd.TimedeltaIndex(index))
    return Key(index.name, list(map(str, index.tolist())))


def future_index(index: Any, steps: int) -> Any:
    """A regular index continued, in its own form; after any other, the steps ahead, from 1."""
    import pandas as pd

    ahead, axis = np.arange(1, steps + 1), times_from_index(index)
    if axis is None and index.dtype.kind in "iuf":  # plain numbers count only if they are exact
        axis = TimeAxis(index.to_numpy())
        axis = axis if np.allclose(axis.steps, axis.steps[0], rtol=1e-6, atol=0) else None
    rule = index.freq if isinstance(index, pd.DatetimeIndex) else None
    if axis and rule is not None and rule.n > 0 and not isinstance(rule, pd.offsets.Tick):
        future = axis.on_the_clock(pd.date_range(axis.clock[-1], None, steps + 1, rule)[1:].values)
    elif axis and axis.is_even and not axis.has_closing_hours and index.nlevels == 1:
        future = axis.after(np.full(steps, len(index) - 1), ahead)
    else:
        return pd.RangeIndex(1, steps + 1, name="steps ahead")
    if isinstance(index, pd.PeriodIndex):
        future = future.to_period("us").asfreq(index.freq)
    elif axis.has_dates and index.dtype.kind in "iuf":
        last = pd.Timestamp(axis.clock[-1])
        for layout in (one for one in _DIGITS if int(last.strftime(one)) == index[-1]):
            future = future.strftime(layout).astype(index.dtype)
    return future.rename(index.name)
