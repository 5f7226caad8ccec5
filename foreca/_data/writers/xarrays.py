"""The writer for xarray's DataArrays and Datasets."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._optional import import_extra
from ..grid import COMPONENT_DIM, VARIABLE_DIM, Grid
from ..labels import Labels

if TYPE_CHECKING:
    import xarray as xr


def write_field(trials: Sequence[Any], labels: Labels) -> "xr.DataArray | xr.Dataset":
    """Return the series on their grid, or the components along a dimension of their own."""
    xr = import_extra("xarray", "xarray")
    form = labels.form
    grid = labels.grid
    assert form is not None
    assert grid is not None
    if form.of_components:
        grid = _make_grid_of_components(grid, labels.names)

    if labels.layout == "stack":
        values = np.stack(trials)
        dims = (grid.trial or "trial", grid.time, *grid.dims)
    else:
        values = trials[0]
        dims = (grid.time, *grid.dims)
    array = xr.DataArray(grid.unflatten(values), _find_coords(grid, labels, dims), dims)

    # xarray does not copy coordinates, so a change to the result's would reach the fit.
    array = array.assign_coords(array.coords.copy(deep=True))
    stacked = {dim: levels for dim, levels in (grid.stacked or {}).items() if dim in dims}
    array = array.set_index(
        {dim: levels for dim, levels in stacked.items() if levels[0] in array.coords}
    )
    array = array.transpose(..., *(dim for dim in grid.order or () if dim in dims))
    return _name_variables(
        array, grid, as_dataset=form.container == "Dataset" and not form.of_components
    )


def _make_grid_of_components(grid: Grid, names: list[str]) -> Grid:
    """Return a grid with the same rows, whose one other dimension is that of the components."""
    return replace(
        grid,
        dims=(COMPONENT_DIM,),
        shape=(len(names),),
        coords=grid.row_coords | {COMPONENT_DIM: ((COMPONENT_DIM,), np.array(names), {})},
        cells=None,
        order=None,
        variables={"scores": {}},
    )


def _find_coords(grid: Grid, labels: Labels, dims: tuple[Hashable, ...]) -> dict[Hashable, Any]:
    """Return the grid's coordinates along these dimensions, with the times if it lacks them."""
    coords: dict[Hashable, Any] = {
        name: coordinate
        for name, coordinate in grid.coords.items()
        if set(coordinate[0]) <= set(dims)
    }
    times = labels.times[0]
    has_own_times = any(grid.time in own_dims for own_dims, _, _ in coords.values())
    if times is not None and not has_own_times and times.is_temporal:
        coords[grid.time] = times.stamps
    return coords


def _name_variables(
    array: "xr.DataArray", grid: Grid, as_dataset: bool
) -> "xr.DataArray | xr.Dataset":
    """Give the array the name and the attributes that it had, or split it into its variables."""
    variables = grid.variables or {None: {}}
    if len(variables) > 1:
        dataset = array.to_dataset(VARIABLE_DIM)
        return dataset.assign(
            {name: dataset[name].assign_attrs(attrs) for name, attrs in variables.items()}
        )
    ((name, attrs),) = variables.items()
    array = array.rename(name).assign_attrs(attrs)
    return array.to_dataset() if as_dataset else array
