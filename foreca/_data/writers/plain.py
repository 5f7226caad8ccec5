"""Give the rows of any container a pandas index of their times, for plots and for `to_frame`."""

from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ..labels import Labels
from ..times.indexes import make_index

if TYPE_CHECKING:
    import pandas as pd


def label_as_tables(labels: Labels) -> Labels:
    """Return labels under which the series become pandas tables, if all their rows have times.

    Otherwise, or without pandas, they become plain arrays.
    """
    plain = labels if labels.form is None else replace(labels, form=None)
    if labels.pandas or any(times is None for times in labels.times) or not find_spec("pandas"):
        return plain
    return replace(
        plain,
        pandas=True,
        columns=labels.names if labels.columns is None else list(labels.columns),
        indexes=[make_row_index(labels, trial) for trial in range(len(labels.times))],
    )


def make_row_index(labels: Labels, trial: int) -> "pd.Index | None":
    """Return the times of one trial as a pandas index, or None if it has none."""
    index: pd.Index | None = labels.indexes[trial]
    times = labels.times[trial]
    if index is not None or times is None:
        return index

    grid = labels.grid
    if grid is None:
        name = None if labels.form is None else labels.form.time_column
        return times.as_index().rename(name or "time")
    if times.in_days and grid.time_coordinate in grid.coords:  # only it has the model's dates
        _, dates, _ = grid.coords[grid.time_coordinate]
        return make_index(dates, grid.time_coordinate)
    return times.as_index().rename(grid.time_coordinate or grid.time)
