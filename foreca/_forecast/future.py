"""The labels of the rows that a forecast adds to a history."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.grid import Grid
from .._data.labels import Labels
from .._data.times.axis import TimeAxis
from .._data.times.indexes import STEPS_AHEAD, future_index, make_index, steps_ahead


def label_future(history: Labels, steps: int) -> Labels:
    """Return the labels of the rows after one table. Their times continue its own, if they can."""
    (index,) = history.indexes
    (times,) = history.times
    form = history.form
    future_times = None if times is None else times.continued(steps)

    if index is not None:
        has_no_time = form is not None and form.declaration.time == ()
        index = steps_ahead(steps) if has_no_time else future_index(index, steps, times)
    grid = history.grid
    if grid is not None:
        grid = _continue_grid(grid, times, steps)

    if form is not None:
        form = form.with_other_rows()
        is_numbered = future_times is None if index is None else index.name == STEPS_AHEAD
        if is_numbered and form.time_column is not None:
            form = replace(form, time_column=STEPS_AHEAD)
            future_times = TimeAxis(np.arange(1, steps + 1))
    return replace(history, indexes=[index], times=[future_times], grid=grid, form=form)


def _continue_grid(grid: Grid, times: TimeAxis | None, steps: int) -> Grid:
    """Return a field's grid with the coordinate of the future's times, or with none."""
    future_grid = grid.without_rows()
    name = grid.time_coordinate
    if times is None or name not in grid.coords:
        return future_grid

    _, values, attrs = grid.coords[name]
    index: Any = future_index(make_index(values), steps, times)
    if index.name == STEPS_AHEAD:
        return future_grid
    coordinate = ((grid.time,), index.to_numpy(), attrs)
    return replace(future_grid, coords=future_grid.coords | {name: coordinate})
