"""The dimensions and coordinates that a field came on, kept without xarray."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from .._types import Array, record

Coordinate: TypeAlias = tuple[tuple[Any, ...], Array, dict[str, Any]]  # dimensions, values, attrs


@record
class Grid:
    time: Any  # the names of dimensions
    trial: Any  # or None
    dims: tuple[Any, ...]  # the others, whose cells are the series
    shape: tuple[int, ...]
    coords: dict[Any, Coordinate]
    units: str | None = None  # of the values
    cells: Array | None = None  # the place of each series in the flat grid, if some are left out

    @classmethod
    def from_xarray(cls, array: Any, time: Any, trial: Any, dims: list[Any]) -> "Grid":
        coords = {
            name: (one.dims, one.to_numpy(), _plain_attrs(one.attrs))
            for name, one in array.coords.items()
            # A stacked dimension is kept as its levels. None may grow with both rows and series.
            if getattr(array.indexes.get(name), "nlevels", 1) == 1 or name not in array.dims
            if set(one.dims) <= set(dims) or set(one.dims) <= {time, trial}
        }
        shape, units = tuple(array.sizes[dim] for dim in dims), array.attrs.get("units")
        return cls(
            time, trial, tuple(dims), shape, coords, units if isinstance(units, str) else None
        )

    def without_rows(self) -> "Grid":
        kept = {name: one for name, one in self.coords.items() if set(one[0]) <= set(self.dims)}
        return replace(self, coords=kept)

    def rows(self, some: slice) -> "Grid":
        """The same times of every trial."""
        coords = dict(self.coords)
        for name, (dims, values, attrs) in coords.items():
            if self.time in dims:
                axis = dims.index(self.time)
                coords[name] = dims, values.take(np.arange(values.shape[axis])[some], axis), attrs
        return replace(self, coords=coords)

    def unflatten(self, values: Array) -> Array:
        """(..., n) -> (..., *shape)."""
        if self.cells is not None:
            given, values = values, np.full((*values.shape[:-1], np.prod(self.shape)), np.nan)
            values[..., self.cells] = given
        return values.reshape(*values.shape[:-1], *self.shape)


def _plain_attrs(attrs: dict[Any, Any]) -> dict[str, Any]:
    """Text and numbers. "bounds" would name a variable that is not kept."""
    return {
        key: value
        for key, value in attrs.items()
        if isinstance(key, str) and key != "bounds"
        if isinstance(value, str | int | float | np.number | np.ndarray)
        if np.asarray(value).dtype.kind in "iufU"
    }
