"""`series_weights`: one for each series, matched by its label where it has one."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import check_numbers
from .._data.grid import Grid
from .._data.labels import Labels
from .._messages import Message, passing, warn
from .._optional import is_instance_of
from .._report.text import format_list
from .._types import Array, Data, Rank

_ROUNDING = 1e-6  # of the largest weight: in float32, the cosine of 90 degrees is negative


def weighted(labels: Labels, given: Data, rank: Rank) -> Labels:
    if given is None:
        return labels
    weights = check_numbers(_in_order(given, labels), "series_weights", allow_nan=True)
    if weights.shape not in ((labels.count,), labels.grid and labels.grid.shape):
        wanted = f"one number for each of the {labels.count:,} series"
        raise ValueError(f"series_weights must have {wanted}, not the shape {weights.shape}")
    weights = weights.flatten()
    weights[list(labels.empty)] = 0
    if len(bad := np.flatnonzero(~(weights >= -_ROUNDING * np.nanmax(weights, initial=0)))):
        raise ValueError(f"the weight of series {labels.cite(*bad)} is missing or negative")
    count = np.count_nonzero(weights > 0)
    if count < (rank if isinstance(rank, int) and rank < labels.count else 1):
        raise ValueError(f"only {count} series have a weight above 0, too few for rank={rank!r}")
    if rank in (None, labels.count):
        cause = "series_weights change nothing unless a rank leaves some directions out"
        warn(Message(cause, passing(", or a number", rank="auto")))
        return labels
    return replace(labels, weights=np.maximum(weights, 0) / weights.max())


def _in_order(weights: Any, labels: Labels) -> Any:
    if is_instance_of(weights, "xarray", "DataArray"):
        return (
            _on_grid(weights, labels.grid)
            if labels.grid
            else _in_order(weights.to_pandas(), labels)
        )
    if is_instance_of(weights, "pandas", "Series") and labels.given is not None:
        if list(weights.index) == list(labels.given):
            return weights.to_numpy(float, na_value=np.nan)
        if weights.index.has_duplicates:
            raise ValueError("series_weights names a series twice")
        return weights.reindex(list(labels.given)).to_numpy(float, na_value=np.nan)
    return weights


def _on_grid(weights: Any, grid: Grid) -> Array:
    if others := [dim for dim in weights.dims if dim not in grid.dims]:
        cause = f"series_weights has the dimension {format_list(others)}"
        raise ValueError(f"{cause}, but the series lie along {format_list(grid.dims)}")
    for dim in weights.dims:
        if dim in weights.indexes and dim in grid.coords:
            weights = weights.reindex({dim: grid.coords[dim][1]})
        elif weights.sizes[dim] != grid.shape[grid.dims.index(dim)]:
            raise ValueError(f"series_weights and the field differ in their size along {dim!r}")
    return weights.variable.set_dims(dict(zip(grid.dims, grid.shape, strict=True))).to_numpy()
