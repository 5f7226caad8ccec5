"""Find the grid of a table that has a row only where something happened, such as a sale.

`TimeAxis.step` is the usual step between rows. If most times have no row, that is too long: a
product that sells about once a quarter may still be counted by the month. The grid is then the
coarsest one on which all the given times lie.
"""

from functools import cached_property

import numpy as np

from ..._types import Array, record
from .axis import TimeAxis
from .calendars import MONTH

_MAX_STEP_ERROR = 0.25  # usual steps; a step further from a whole number of them is off the grid
_MAX_SHARE_OFF_GRID = 0.1  # of the steps, which leaves room for a few that a holiday has moved


@record
class _AxisWithStep(TimeAxis):
    """Times whose step is given, and in which every skipped step is an absent time."""

    given_step: float = 1.0

    @cached_property
    def step(self) -> float:
        """Return the given step."""
        return self.given_step

    @cached_property
    def absent(self) -> Array:
        """Count the times that are absent after each row but the last."""
        return np.round(self.steps / self.step).astype(np.int64) - 1

    @cached_property
    def _weekmask(self) -> list[bool]:
        """Take every day for a working day, since so few rows cannot show which are not."""
        return [True] * 7


def on_sparse_grid(times: TimeAxis) -> TimeAxis:
    """Return distinct, rising times with the step of their grid, if that is not the usual step."""
    step = _find_grid_step(times)
    if step is None or step == times.step:
        return times
    return _AxisWithStep(
        times.values, times.local, times.zone, in_days=times.in_days, given_step=step
    )


def _find_grid_step(times: TimeAxis) -> float | None:
    """Return the longest step that divides every step of some rising times.

    It is in the units of `TimeAxis.steps`. None means that the usual step suits the times.
    """
    if len(times.steps) < 2:
        return None
    if times.has_dates and _is_on_one_day_of_month(times.clock):
        months = times.clock.astype("M8[M]").astype(np.int64)
        return float(np.gcd.reduce(np.diff(months))) * MONTH

    counts = times.steps / times.step
    is_off_grid = np.abs(counts - counts.round()) > _MAX_STEP_ERROR
    if times.is_even and is_off_grid.mean() <= _MAX_SHARE_OFF_GRID:
        return None
    clock_steps = TimeAxis(times.clock).steps  # on the local clock, every day has 24 hours
    if (clock_steps % 1).any():
        return None
    return float(np.gcd.reduce(clock_steps.astype(np.int64)))


def _is_on_one_day_of_month(clock: Array) -> bool:
    """Tell whether the dates all have the same day of the month, or are all a month's last day."""
    months = clock.astype("M8[M]")
    since_start = clock - months
    until_end = months + np.timedelta64(1, "M") - clock
    return bool((since_start == since_start[0]).all() or (until_end == until_end[0]).all())
