"""The reader for xarray's DataArrays and Datasets.

The time dimension gives the rows. A dimension of trials gives separate tables, and each cell of the
remaining dimensions, the grid, is one series.
"""

import math
import re
from collections.abc import Hashable
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..._machine import check_memory
from ..._optional import is_instance_of
from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, Remedy, warn
from ..._report.text import format_list
from ..declaration import Declaration, Names, wrong_declaration
from ..form import Form
from ..grid import VARIABLE_DIM, Grid, select_plain_attrs
from ..labels import Labels
from ..times.axis import TimeAxis
from ..times.declared import read_declared_times
from ..times.indexes import key_from_index, make_index, times_from_index
from ..times.keys import is_time_name
from .cells import REAL_KINDS
from .tables import LabelledTable, is_lazy, read_table

if TYPE_CHECKING:
    import dask.array
    import xarray as xr

_TRIAL_NAMES = ("trial", "trials", "epoch", "epochs")
_MEMBER_NAME = re.compile(
    r"(ens(emble)?_?)?members?(_id)?|ens(emble)?|reali[sz]ations?|runs?|number", re.IGNORECASE
)
_BYTES_PER_VALUE = 8  # as float64
_NAME_THE_TIME = Remedy("Name it, as in foreca.TimeSeries(data, time=...)", "Name it with --time")


def is_single_time(array: "xr.DataArray") -> bool:
    """Tell whether the array is a field at one time, as ``array.isel(time=0)`` gives."""
    return "time" in array.coords and "time" not in array.dims and array["time"].ndim == 0


def read_xarray(
    array: "xr.DataArray", declaration: Declaration, lazy: bool = False
) -> list[LabelledTable]:
    """Read a DataArray as one table, or as one table for each trial.

    With `lazy`, an array that Dask holds is not loaded, unless it has trials.
    """
    roles = ["id", "value", "aggregate", "absent", "axes", "names"]
    declaration.refuse_roles(roles, "a DataArray", "Name its dimensions in time and trials")
    time_dim, trial_dim = _find_row_dimensions(array, declaration)
    row_dims = [time_dim] if trial_dim is None else [trial_dim, time_dim]
    grid_dims = [dim for dim in array.dims if dim not in row_dims]
    ordered = array.transpose(*row_dims, *grid_dims)
    labels = _read_labels(array, declaration, time_dim, trial_dim, grid_dims)

    if is_lazy(ordered.data):
        if lazy and trial_dim is None:
            values, _ = read_table(_flatten_lazy_grid(ordered.data, labels.count))
            return [(values, labels)]
        check_field_memory(ordered.shape)

    n_trials = 1 if trial_dim is None else len(ordered)
    trials = ordered.to_numpy().reshape(n_trials, array.sizes[time_dim], labels.count)
    return [(read_table(trial)[0], labels) for trial in trials]


def read_dataset(
    dataset: "xr.Dataset", declaration: Declaration, lazy: bool = False
) -> list[LabelledTable]:
    """Read some variables of a Dataset together. By default, all that are numbers along time."""
    time_variables = [name for name in declaration.time or () if name in dataset.data_vars]
    dataset = dataset.set_coords(time_variables)
    names = _choose_variables(dataset, declaration)
    array = dataset[names[0]]
    if len(names) > 1:
        array = dataset[names].to_dataarray(VARIABLE_DIM)

    tables = read_xarray(array, replace(declaration, value=()), lazy)
    _, labels = tables[0]
    assert labels.grid is not None
    variables = {name: select_plain_attrs(dataset[name].attrs) for name in names}
    labels = replace(
        labels,
        grid=replace(labels.grid, variables=variables),
        form=Form("Dataset", replace(declaration, value=tuple(names))),
    )
    return [(values, labels) for values, _ in tables]


def check_field_memory(shape: tuple[int, ...]) -> None:
    """Refuse to load a field that Dask holds, if it does not fit in memory."""
    remedy = "With spectrum_control='welch', and no trials or fill, a fit does not load it."
    check_memory(shape, _BYTES_PER_VALUE, "The field", remedy)


def find_variables_in_time(dataset: "xr.Dataset", declaration: Declaration) -> list[Hashable]:
    """Return the variables that are numbers along time, but for the bounds of coordinates."""
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    time_dim = _find_declared_dimension(dataset, declaration.time) if declaration.time else None
    names = []
    for name, variable in dataset.data_vars.items():
        if time_dim is None:
            runs_in_time = find_time_dimension(variable) is not None
        else:
            runs_in_time = time_dim in variable.dims
        if runs_in_time and variable.dtype.kind in REAL_KINDS and name not in bounds:
            names.append(name)
    return names


def _choose_variables(dataset: "xr.Dataset", declaration: Declaration) -> list[Hashable]:
    """Return the names of the variables to read, which must all have the same dimensions."""
    names = list(declaration.value)
    for name in names:
        if name not in dataset.data_vars:
            known = format_list(list(dataset.data_vars))
            raise wrong_declaration(f"there is no variable {name!r}; the variables are {known}")

    if not names:
        if declaration.time is None:  # a mask of two dimensions must not pass for a table
            declaration = replace(declaration, time=_guess_time_of_dataset(dataset))
        names = find_variables_in_time(dataset, declaration)
    if not names:
        raise wrong_declaration("no variable of the Dataset runs in time", _NAME_THE_TIME)
    if len({frozenset(dataset[name].dims) for name in names}) > 1:
        shapes = format_list([f"{name} {dataset[name].dims}" for name in names])
        raise wrong_declaration(
            f"the variables differ in their dimensions: {shapes}", "Choose among them with value"
        )
    return names


def _guess_time_of_dataset(dataset: "xr.Dataset") -> Names | None:
    """Return the dimension that has dates or the name of a time, if there is one."""
    time_dim = _find_evident_time_dimension(dataset)
    return None if time_dim is None else (time_dim,)


def _find_row_dimensions(
    array: "xr.DataArray", declaration: Declaration
) -> tuple[Hashable, Hashable | None]:
    """Return the dimension of time, and that of the trials if there is one."""
    trial_dim = None
    if declaration.trials:
        trial_dim = _find_declared_dimension(array, declaration.trials)
    elif declaration.trials is None:
        trial_dim = _guess_trial_dimension(array)

    if declaration.time:
        time_dim = _find_declared_dimension(array, declaration.time)
    else:
        one_trial = (
            array if trial_dim is None else array.isel({trial_dim: slice(1)}).squeeze(trial_dim)
        )
        time_dim = find_time_dimension(one_trial)
    if time_dim is None:
        message = f"none of the dimensions {format_list(array.dims)} is known to be the time"
        raise wrong_declaration(message, _NAME_THE_TIME)
    if time_dim == trial_dim:
        raise wrong_declaration(f"{time_dim!r} cannot be both the time and the trials")
    return time_dim, trial_dim


def _find_declared_dimension(data: "xr.DataArray | xr.Dataset", names: Names) -> Hashable:
    """Return the dimension that the user has named, or along which the named coordinates run."""
    for name in names:
        if name not in data.dims and name not in data.coords:
            known = format_list(list(dict.fromkeys([*data.dims, *data.coords])))
            raise wrong_declaration(f"there is no dimension or coordinate {name!r}, only {known}")
    dims = {data[name].dims for name in names}
    if len(dims) > 1 or len(data[names[0]].dims) != 1:
        cited = format_list([repr(name) for name in names])
        raise wrong_declaration(f"{cited} must run along one dimension")
    (dim,) = dims.pop()
    return dim


def find_time_dimension(array: "xr.DataArray") -> Hashable | None:
    """Return the name of the dimension along which time runs, or None if that is unclear.

    If no dimension is evidently the time, a vector or a table has it along its first.
    """
    time_dim = _find_evident_time_dimension(array)
    if time_dim is None and array.ndim in (1, 2):
        return array.dims[0]
    return time_dim


def _find_evident_time_dimension(array: "xr.DataArray | xr.Dataset") -> Hashable | None:
    """Return a dimension with dates, or else one named like a time, or else one with durations."""
    with_dates = [dim for dim in array.dims if _has_dates(array, dim)]
    with_time_name = [dim for dim in array.dims if is_time_name(dim)]
    with_durations = [dim for dim in array.dims if array[dim].dtype.kind == "m"]
    for candidates in (with_dates, with_time_name, with_durations):
        if "time" in candidates:
            return "time"
        if candidates:
            return candidates[0]
    return None


def _has_dates(array: "xr.DataArray | xr.Dataset", name: Hashable) -> bool:
    """Tell whether a coordinate holds dates, of NumPy or of a climate model's calendar."""
    coordinate = array[name]
    if coordinate.dtype.kind == "O" and coordinate.size:
        return is_instance_of(coordinate.values.flat[0], "cftime", "datetime")
    return coordinate.dtype.kind == "M"


def _guess_trial_dimension(array: "xr.DataArray") -> Hashable | None:
    """Return the first dimension that is named like trials, and warn of one named like members.

    A vector or a table has none.
    """
    if array.ndim <= 2:
        return None
    for dim in array.dims:
        if str(dim).lower() in _TRIAL_NAMES:
            return dim
    for dim in array.dims:
        if _MEMBER_NAME.fullmatch(str(dim)) and array.sizes[dim] > 1:
            message = f"each of the {array.sizes[dim]} values of {dim!r} gives series of its own"
            remedy = Remedy(
                "If they are runs of one system, pass "
                f"foreca.TimeSeries(data, trials={dim!r}); trials=False keeps them as series",
                command="",
            )
            warn(Diagnostic(Code.GUESSED_ROLE, message, [remedy]))
    return None


def _read_times(
    array: "xr.DataArray", declaration: Declaration, time_dim: Hashable
) -> tuple[TimeAxis | None, Hashable]:
    """Return the times of the rows, and the name of the coordinate that has given them."""
    row_numbers = TimeAxis(np.arange(array.sizes[time_dim]))
    if declaration.time == ():
        return None, time_dim
    if declaration.time is None and declaration.time_format is None:
        if time_dim in array.indexes:
            return times_from_index(array.indexes[time_dim]), time_dim
        return row_numbers if is_time_name(time_dim) else None, time_dim

    names = declaration.time or (time_dim,)
    if names == (time_dim,) and declaration.time_format is None and not _has_dates(array, time_dim):
        # An ocean model may count its steps in the dimension, and date them in another coordinate.
        along_time = [name for name in array.coords if array[name].dims == (time_dim,)]
        names = tuple(name for name in along_time if _has_dates(array, name))[:1] or names
    if names[0] not in array.coords:
        return row_numbers, time_dim

    keys = [key_from_index(make_index(array[name].to_numpy(), name)) for name in names]
    times = read_declared_times(keys, declaration.time_format, "time step {}".format)
    return times, names[0] if len(names) == 1 else time_dim


def _read_labels(
    array: "xr.DataArray",
    declaration: Declaration,
    time_dim: Hashable,
    trial_dim: Hashable | None,
    grid_dims: list[Hashable],
) -> Labels:
    """Return the labels that all trials of the array share."""
    times, time_coordinate = _read_times(array, declaration, time_dim)
    layout: Literal["stack", "table", "vector"]
    if trial_dim is not None:
        layout = "stack"
    elif grid_dims:
        layout = "table"
    else:
        layout = "vector"

    grid = Grid.from_xarray(array, time_dim, trial_dim, grid_dims)
    return Labels(
        math.prod(grid.shape),
        _name_series(array, grid_dims),
        layout=layout,
        times=[times],
        grid=replace(grid, time_coordinate=time_coordinate),
        form=Form("DataArray", declaration) if declaration.is_wrapped else None,
    )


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
