"""`Grid`: the dimensions and coordinates that a field came on, kept without xarray."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._types import Array, record

if TYPE_CHECKING:
    import xarray as xr

VARIABLE_DIM = "variable"  # along which the variables of a Dataset are joined
COMPONENT_DIM = "component"

# The dimensions, the values and the attributes of a coordinate, in the form that xarray accepts.
Coordinate: TypeAlias = tuple[tuple[Hashable, ...], Array, dict[str, Any]]


@record
class Grid:
    """What is needed to put results back on the dimensions and coordinates of a DataArray."""

    time: Hashable  # the name of the time dimension
    trial: Hashable | None  # the name of the dimension of trials, if there is one
    dims: tuple[Hashable, ...]  # the names of the other dimensions, whose cells are the series
    shape: tuple[int, ...]  # of those dimensions
    coords: dict[Hashable, Coordinate]
    units: str | None = None  # of the values
    cells: Array | None = None  # the position of each series in the flat grid, if some are left out
    # For putting series back into a DataArray or a Dataset like the one that they came from.
    order: tuple[Hashable, ...] | None = None  # of all the dimensions, as the user had them
    variables: dict[Hashable, dict[str, Any]] | None = None  # the name and the attributes of each
    stacked: dict[Hashable, list[Hashable]] | None = None  # the levels of each stacked dimension
    time_coordinate: Hashable | None = None  # the name of that which gave the times

    @classmethod
    def from_xarray(
        cls, array: "xr.DataArray", time: Hashable, trial: Hashable | None, dims: Sequence[Hashable]
    ) -> "Grid":
        """Take the grid of an array, given the roles of its dimensions."""
        # A stacked dimension is kept only as its levels, which are coordinates of their own.
        stacked = {
            dim: list(index.names)
            for dim, index in array.indexes.items()
            if dim in array.dims and index.nlevels > 1
        }
        coords = {}
        for name, coordinate in array.coords.items():
            # A coordinate along both the rows and the series could be as large as the data.
            is_along_series = set(coordinate.dims) <= set(dims)
            is_along_rows = set(coordinate.dims) <= {time, trial}
            if name not in stacked and (is_along_series or is_along_rows):
                attrs = select_plain_attrs(coordinate.attrs)
                coords[name] = (coordinate.dims, coordinate.to_numpy(), attrs)

        shape = tuple(array.sizes[dim] for dim in dims)
        units = array.attrs.get("units")
        if not isinstance(units, str):
            units = None
        variables = {array.name: select_plain_attrs(array.attrs)}
        return cls(
            time,
            trial,
            tuple(dims),
            shape,
            coords,
            units,
            order=array.dims,
            variables=variables,
            stacked=stacked,
            time_coordinate=time,
        )

    @property
    def row_coords(self) -> dict[Hashable, Coordinate]:
        """The coordinates of the times and of the trials."""
        return {
            name: (dims, values, attrs)
            for name, (dims, values, attrs) in self.coords.items()
            if not set(dims) <= set(self.dims)
        }

    def with_rows_of(self, other: "Grid | None") -> "Grid":
        """Return these cells with the times and the trials of another grid, if there is one."""
        own = self.without_rows()
        if other is None:
            return own
        renamed = {self.time: other.time, self.trial: other.trial}
        return replace(
            own,
            time=other.time,
            trial=other.trial,
            coords=own.coords | other.row_coords,
            order=tuple(renamed.get(dim, dim) for dim in self.order or ()),
            time_coordinate=other.time_coordinate,
        )

    def select_trial(self, trial: int) -> "Grid":
        """Return the grid of one trial, which has no dimension of trials."""
        coords = {}
        for name, (dims, values, attrs) in self.coords.items():
            if self.trial in dims:
                values = np.asarray(values.take(trial, dims.index(self.trial)))
                dims = tuple(dim for dim in dims if dim != self.trial)
            coords[name] = (dims, values, attrs)
        return replace(self, trial=None, coords=coords)

    def without_rows(self) -> "Grid":
        """Return the grid without the coordinates of its times and its trials."""
        coords = {}
        for name, (dims, values, attrs) in self.coords.items():
            if set(dims) <= set(self.dims):
                coords[name] = (dims, values, attrs)
        return replace(self, coords=coords)

    def select_times(self, times: slice) -> "Grid":
        """Return the grid with only these times, in every trial."""
        coords = {}
        for name, (dims, values, attrs) in self.coords.items():
            if self.time in dims:
                axis = dims.index(self.time)
                values = values.take(np.arange(values.shape[axis])[times], axis)
            coords[name] = (dims, values, attrs)
        return replace(self, coords=coords)

    def unflatten(self, values: Array) -> Array:
        """Reshape values from (..., n_series) to (..., *shape), with NaN in the cells left out."""
        leading_shape = values.shape[:-1]
        if self.cells is not None:
            all_cells = np.full((*leading_shape, np.prod(self.shape)), np.nan)
            all_cells[..., self.cells] = values
            values = all_cells
        return values.reshape(*leading_shape, *self.shape)


def select_plain_attrs(attrs: Mapping[Any, object]) -> dict[str, Any]:
    """Return the attributes that are text, numbers or arrays of them.

    "bounds" is left out, since it names a variable that is not kept.
    """
    plain = {}
    for key, value in attrs.items():
        if not isinstance(key, str) or key == "bounds":
            continue
        has_plain_type = isinstance(value, str | int | float | np.number | np.ndarray)
        if has_plain_type and np.asarray(value).dtype.kind in "iufU":
            plain[key] = value
    return plain
