"""The reader for xarray's DataArrays.

The time dimension gives the rows. A dimension that is named like "trial" gives separate tables,
and each cell of the remaining dimensions, the grid, is one series.
"""

import math
from collections.abc import Hashable
from itertools import product
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..._machine import check_memory
from ..._optional import is_instance_of
from ..._types import Data
from ..grid import Grid
from ..labels import Labels
from ..times.axis import TimeAxis
from ..times.indexes import times_from_index
from ..times.keys import is_time_name
from .tables import LabelledTable, is_lazy, read_table

if TYPE_CHECKING:
    import dask.array
    import xarray as xr

_TRIAL_NAMES = ("trial", "trials", "epoch", "epochs")
_BYTES_PER_VALUE = 8  # as float64


def is_single_time(array: "xr.DataArray") -> bool:
    """Tell whether the array is a field at one time, as ``array.isel(time=0)`` gives."""
    return "time" in array.coords and "time" not in array.dims and array["time"].ndim == 0


def read_xarray(data: Data, lazy: bool = False) -> list[LabelledTable]:
    """Read a DataArray as one table, or as one table for each trial.

    The list is empty for anything but a DataArray with a time dimension. With `lazy`, an array
    that Dask holds is not loaded, unless it has trials.
    """
    if not is_instance_of(data, "xarray", "DataArray"):
        return []
    array: xr.DataArray = data
    time_dim = find_time_dimension(array)
    if time_dim is None:
        return []

    trial_dim = _find_trial_dimension(array)
    row_dims = [time_dim] if trial_dim is None else [trial_dim, time_dim]
    grid_dims = [dim for dim in array.dims if dim not in row_dims]
    ordered = array.transpose(*row_dims, *grid_dims)
    labels = _read_labels(array, time_dim, trial_dim, grid_dims)

    if is_lazy(ordered.data):
        if lazy and trial_dim is None:
            values, _ = read_table(_flatten_lazy_grid(ordered.data, labels.count))
            return [(values, labels)]
        remedy = "With spectrum_control='welch', and no trials or fill, a fit does not load it."
        check_memory(ordered.shape, _BYTES_PER_VALUE, "The field", remedy)

    n_trials = 1 if trial_dim is None else len(ordered)
    trials = ordered.to_numpy().reshape(n_trials, array.sizes[time_dim], labels.count)
    return [(read_table(trial)[0], labels) for trial in trials]


def find_time_dimension(array: "xr.DataArray") -> Hashable | None:
    """Return the name of the dimension along which time runs, or None if that is unclear.

    Dimensions with dates come first, then those named like a time, then those with durations.
    Without any of these, a vector or a table has time along its first dimension.
    """
    with_dates = [dim for dim in array.dims if _has_dates(array, dim)]
    with_time_name = [dim for dim in array.dims if is_time_name(dim)]
    with_durations = [dim for dim in array.dims if array[dim].dtype.kind == "m"]
    for candidates in (with_dates, with_time_name, with_durations):
        if "time" in candidates:
            return "time"
        if candidates:
            return candidates[0]
    if array.ndim in (1, 2):
        return array.dims[0]
    return None


def _has_dates(array: "xr.DataArray", dim: Hashable) -> bool:
    """Tell whether a dimension holds dates, of NumPy or of a climate model's calendar."""
    return array[dim].dtype.kind == "M" or type(array.indexes.get(dim)).__name__ == "CFTimeIndex"


def _find_trial_dimension(array: "xr.DataArray") -> Hashable | None:
    """Return the first dimension that is named like trials. A vector or a table has none."""
    if array.ndim > 2:
        for dim in array.dims:
            if str(dim).lower() in _TRIAL_NAMES:
                return dim
    return None


def _read_labels(
    array: "xr.DataArray", time_dim: Hashable, trial_dim: Hashable | None, grid_dims: list[Hashable]
) -> Labels:
    """Return the labels that all trials of the array share."""
    times = None
    if time_dim in array.indexes:
        times = times_from_index(array.indexes[time_dim])
    elif is_time_name(time_dim):
        times = TimeAxis(np.arange(array.sizes[time_dim]))

    layout: Literal["stack", "table", "vector"]
    if trial_dim is not None:
        layout = "stack"
    elif grid_dims:
        layout = "table"
    else:
        layout = "vector"

    grid = Grid.from_xarray(array, time_dim, trial_dim, grid_dims)
    names = _name_series(array, grid_dims)
    return Labels(math.prod(grid.shape), names, layout=layout, times=[times], grid=grid)


def _name_series(array: "xr.DataArray", grid_dims: list[Hashable]) -> tuple[Hashable, ...] | None:
    """Return a name for each cell of the grid, such as "lat=10, lon=2", or None if it has none.

    Along a single dimension, the names are its coordinates as they are.
    """
    if len(grid_dims) > 1:
        parts = [[f"{dim}={value}" for value in array[dim].to_numpy()] for dim in grid_dims]
        # Sorted, so that a series has the same name whichever way the dimensions are ordered.
        return tuple(", ".join(sorted(cell)) for cell in product(*parts))
    if len(grid_dims) == 1 and grid_dims[0] in array.coords:
        return tuple(array[grid_dims[0]].to_numpy().tolist())
    return None


def _flatten_lazy_grid(field: "dask.array.Array", n_series: int) -> "dask.array.Array":
    """Reshape a Dask array from (T, *grid) to (T, n), with whole rows in each chunk."""
    is_grid_split = max(field.numblocks[1:], default=1) > 1
    if is_grid_split:
        whole_grid = (-1,) * (field.ndim - 1)
        field = field.rechunk(("auto", *whole_grid))
    return field.reshape(len(field), n_series)
