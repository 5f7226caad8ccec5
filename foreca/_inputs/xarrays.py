"""An xarray DataArray as tables: its time dimension gives the rows, and the others the series."""

from itertools import product
from typing import Any

import numpy as np

from .labels import Labels, is_from
from .tables import Table, read_table
from .times import Times, names_a_time, times_of_index

_TRIAL_NAMES = ("trial", "trials", "epoch", "epochs")


def trial_dimension(array: Any) -> Any:
    return next((dim for dim in array.dims if str(dim).lower() in _TRIAL_NAMES), None)


def is_one_time(array: Any) -> bool:
    """As after ``array.isel(time=0)``."""
    return "time" in array.coords and "time" not in array.dims and array["time"].ndim == 0


def tables_of_xarray(array: Any) -> list[Table]:
    """One table, or one for each trial. Empty for many dimensions of which none is time."""
    time = _time_dimension(array)
    if time is None:
        return []
    trial = trial_dimension(array) if array.ndim > 2 else None
    others = [dim for dim in array.dims if dim not in (time, trial)]
    values = array.transpose(*([trial] if trial else []), time, *others).to_numpy()
    labels = _labels(array, others)
    stack = values.reshape(array.sizes[trial] if trial else 1, array.sizes[time], labels.count)
    times = _times(array, time)
    return [read_table(one)._replace(labels=labels, times=times) for one in stack]


def read_one_table(data: Any) -> Table:
    """As `read_table`, but a DataArray without trials is read by its dimensions."""
    tables = tables_of_xarray(data) if is_from(data, "xarray", "DataArray") else []
    return tables[0] if len(tables) == 1 else read_table(data)


def _time_dimension(array: Any) -> Any:
    dated = [dim for dim in array.dims if array[dim].dtype.kind == "M" or _is_cftime(array, dim)]
    named = [dim for dim in array.dims if names_a_time(dim)]
    spans = [dim for dim in array.dims if array[dim].dtype.kind == "m"]
    found = dated or named or spans
    if "time" in found:
        return "time"
    return found[0] if found else array.dims[0] if 0 < array.ndim < 3 else None


def _is_cftime(array: Any, dim: Any) -> bool:
    return type(array.indexes.get(dim)).__name__ == "CFTimeIndex"


def _times(array: Any, dim: Any) -> Times | None:
    if dim not in array.indexes:
        return None
    if _is_cftime(array, dim):  # in days of its own calendar
        return Times(array.indexes[dim].asi8 / 86_400e6)
    return times_of_index(array.indexes[dim])


def _labels(array: Any, dims: list[Any]) -> Labels:
    """A series has the same name whichever way the dimensions are ordered."""
    count = int(np.prod([array.sizes[dim] for dim in dims]))
    if len(dims) < 2:
        is_named = dims and dims[0] in array.coords
        return Labels(count, tuple(array[dims[0]].to_numpy().tolist()) if is_named else None)
    parts = [[f"{dim}={value}" for value in array[dim].to_numpy()] for dim in dims]
    return Labels(count, tuple(", ".join(sorted(place)) for place in product(*parts)))
