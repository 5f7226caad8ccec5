"""`Grid`: the dimensions and coordinates that a field came on, kept without xarray."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._types import Array, record

if TYPE_CHECKING:
    import xarray as xr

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

    @classmethod
    def from_xarray(
        cls, array: "xr.DataArray", time: Hashable, trial: Hashable | None, dims: Sequence[Hashable]
    ) -> "Grid":
        """Take the grid of an array, given the roles of its dimensions."""
        coords = {}
        for name, coordinate in array.coords.items():
            # A stacked dimension is kept only as its levels, which are coordinates of their own.
            is_stacked = name in array.dims and getattr(array.indexes.get(name), "nlevels", 1) != 1
            # A coordinate along both the rows and the series could be as large as the data.
            is_along_series = set(coordinate.dims) <= set(dims)
            is_along_rows = set(coordinate.dims) <= {time, trial}
            if not is_stacked and (is_along_series or is_along_rows):
                attrs = _select_plain_attrs(coordinate.attrs)
                coords[name] = (coordinate.dims, coordinate.to_numpy(), attrs)

        shape = tuple(array.sizes[dim] for dim in dims)
        units = array.attrs.get("units")
        if not isinstance(units, str):
            units = None
        return cls(time, trial, tuple(dims), shape, coords, units)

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


def _select_plain_attrs(attrs: Mapping[Any, object]) -> dict[str, Any]:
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
