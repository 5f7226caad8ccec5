"""An xarray DataArray as tables: its time dimension gives the rows, and the others the series."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ..._machine import check_memory
from ..._optional import is_instance_of
from ..grid import Grid
from ..labels import Labels
from ..times.axis import TimeAxis
from ..times.indexes import times_from_index
from ..times.keys import names_a_time
from .tables import Trial, is_lazy, read_table

_TRIAL_NAMES = ("trial", "trials", "epoch", "epochs")


def is_single_time(array: Any) -> bool:
    """As after ``array.isel(time=0)``."""
    return "time" in array.coords and "time" not in array.dims and array["time"].ndim == 0


def read_xarray(array: Any, lazy: bool = False) -> list[Trial]:
    """One table, or one for each trial. Empty for anything but a DataArray with a time.
    With `lazy`, one that Dask holds stays so, unless it has trials."""
    if (
        not is_instance_of(array, "xarray", "DataArray")
        or (time := find_time_dimension(array)) is None
    ):
        return []
    trial = [dim for dim in array.dims if str(dim).lower() in _TRIAL_NAMES and array.ndim > 2][:1]
    others = [dim for dim in array.dims if dim not in (time, *trial)]
    ordered, times = array.transpose(*trial, time, *others), None
    if time in array.indexes:
        times = times_from_index(array.indexes[time])
    elif names_a_time(time):
        times = TimeAxis(np.arange(array.sizes[time]))
    layout: Any = "stack" if trial else "table" if others else "vector"
    grid = Grid.from_xarray(array, time, trial[0] if trial else None, others)
    labels = replace(_labels(array, others), layout=layout, times=[times], grid=grid)
    if lazy and is_lazy(ordered.data) and not trial:
        is_cut = max(ordered.data.numblocks[1:], default=1) > 1
        whole_rows = ordered.data.rechunk(("auto", *[-1] * len(others))) if is_cut else ordered.data
        return [(read_table(whole_rows.reshape(len(ordered), labels.count))[0], labels)]
    if is_lazy(ordered.data):
        cure = "With spectrum_control='welch', and no trials or fill, a fit does not load it."
        check_memory(ordered.shape, 8, "The field", cure)
    stack = ordered.to_numpy().reshape(
        len(ordered) if trial else 1, array.sizes[time], labels.count
    )
    return [(read_table(one)[0], labels) for one in stack]


def find_time_dimension(array: Any) -> Any:
    dated = [dim for dim in array.dims if array[dim].dtype.kind == "M" or _is_cftime(array, dim)]
    named = [dim for dim in array.dims if names_a_time(dim)]
    spans = [dim for dim in array.dims if array[dim].dtype.kind == "m"]
    found = dated or named or spans
    if "time" in found:
        return "time"
    return found[0] if found else array.dims[0] if 0 < array.ndim < 3 else None


def _is_cftime(array: Any, dim: Any) -> bool:
    return type(array.indexes.get(dim)).__name__ == "CFTimeIndex"


def _labels(array: Any, dims: list[Any]) -> Labels:
    """A series has the same name whichever way the dimensions are ordered."""
    count = int(np.prod([array.sizes[dim] for dim in dims]))
    if len(dims) < 2:
        is_named = dims and dims[0] in array.coords
        return Labels(count, tuple(array[dims[0]].to_numpy().tolist()) if is_named else None)
    parts = [[f"{dim}={value}" for value in array[dim].to_numpy()] for dim in dims]
    return Labels(count, tuple(", ".join(sorted(place)) for place in product(*parts)))
