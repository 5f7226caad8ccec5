"""The labels of the rows that follow a pandas index."""

from typing import Any

import numpy as np

from .._inputs.times import DAY, MONTH, times_of_index


def future_index(index: Any, steps: int) -> Any:
    """A regular index continued; after any other, the steps ahead, from 1."""
    import pandas as pd

    if isinstance(index, pd.PeriodIndex) and len(gaps := np.unique(np.diff(index.asi8))) == 1:
        ordinals = index.asi8[-1] + gaps[0] * np.arange(1, steps + 1)
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if index.dtype.kind in "iufm":
        gaps = np.diff(index.to_numpy())
        if gaps[0] > 0 * gaps[0] and np.allclose(gaps / gaps[0], 1, rtol=1e-6, atol=0):
            return pd.Index(index[-1] + gaps[-1] * np.arange(1, steps + 1), name=index.name)
    elif not isinstance(index, pd.MultiIndex | pd.PeriodIndex) and (rule := _rule(index)):
        last = pd.Timestamp(index[-1])
        return pd.DatetimeIndex([last + k * rule for k in range(1, steps + 1)], name=index.name)
    return pd.RangeIndex(1, steps + 1, name="steps ahead")


def _rule(index: Any) -> Any:
    """The pandas offset from one date to the next, or None."""
    import pandas as pd

    times = times_of_index(index)
    if times is None or not times.steps.min() > 0 or times.is_uneven:
        return None
    dates = index if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex(times.values)
    if dates.freq is not None and dates.freq != pd.offsets.Day():
        return dates.freq
    months = round(times.step / MONTH)
    if times.step == months * MONTH:
        for offset in (pd.offsets.MonthEnd, pd.offsets.BMonthEnd, pd.offsets.BMonthBegin):
            if all(map(offset().is_on_offset, dates[-24:])):
                return offset(months)
        return pd.DateOffset(months=months)
    if abs(times.step - DAY) < 0.1 * DAY and not all(times.working_days):
        return pd.offsets.CustomBusinessDay(weekmask=times.working_days)  # no holidays
    if np.abs(times.steps[times.absent == 0] / times.step - 1).max() > 0.05:
        return None  # as with closing hours
    if times.step % DAY == 0:
        return pd.DateOffset(days=round(times.step / DAY))  # at the same local time
    return pd.Timedelta(seconds=times.step)
