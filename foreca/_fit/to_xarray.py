"""Put a fit into an xarray Dataset, on the dimensions and coordinates of its input."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.grid import COMPONENT_DIM, Coordinate, Grid
from .._data.labels import Labels
from .._data.panel import Panel
from .._optional import import_extra, is_instance_of
from .._types import Array
from .model import Model

if TYPE_CHECKING:
    import xarray


def fit_to_dataset(model: Model, scores: Panel, periods: Array) -> "xarray.Dataset":
    """Return the results of a fit as a Dataset that shares no memory with it."""
    xr = import_extra("xarray", "xarray")
    grid = model.labels.grid or _grid_for_table(model.labels)
    if COMPONENT_DIM in (grid.time, grid.trial, *grid.dims, *grid.coords):
        raise ValueError(
            f"the data have a dimension or coordinate {COMPONENT_DIM!r}: rename it first"
        )
    is_masked = model.labels.is_empty

    def on_grid(values: Array, long_name: str, units: str | None = None) -> Coordinate:
        """Lay out (n,) or (n, n_comp) values as a variable."""
        dims = grid.dims if values.ndim == 1 else (COMPONENT_DIM, *grid.dims)
        attrs = {"long_name": long_name}
        if units:
            attrs["units"] = units
        return dims, grid.unflatten(np.where(is_masked, np.nan, values.T)), attrs

    def by_component(values: Array, long_name: str) -> Coordinate:
        return (COMPONENT_DIM,), values, {"long_name": long_name}

    period_unit = "the unit of 1 / fs" if model.controls.spectrum.fs else "rows"
    variables = {
        "patterns": on_grid(model.patterns, "regression on the component", grid.units),
        "correlations": on_grid(model.correlations, "correlation with the component"),
        "loadings": on_grid(model.loadings, "weight in the component"),
        "center": on_grid(model.center, "mean", grid.units),
        "omega": by_component(model.components.omega, "Omega, in percent"),
        "periods": by_component(periods, f"period, in {period_unit}"),
        "variance_share": by_component(model.variance_share, "mean squared correlation"),
    }
    coords: dict[Any, Any] = {**grid.coords, COMPONENT_DIM: model.names}
    if scores.has_rows:
        variable, row_coords = _lay_out_scores(scores.in_memory(), grid)
        variables = {"scores": variable, **variables}
        coords |= row_coords

    attrs = {"spectrum": model.controls.spectrum.method, "rank": model.whitener.rank}
    dataset: xarray.Dataset = xr.Dataset(variables, coords, attrs).copy(deep=True)
    return dataset


def _grid_for_table(labels: Labels) -> Grid:
    """Return a grid with the one dimension "series". NetCDF takes all numbers, or all text."""
    given = [] if labels.columns is None else list(labels.columns)
    are_numbers = bool(given) and all(isinstance(label, int | float | np.number) for label in given)
    coordinate: Coordinate = ("series",), np.array(given if are_numbers else labels.names), {}
    return Grid("time", "trial", ("series",), (labels.count,), {"series": coordinate})


def _lay_out_scores(scores: Panel, grid: Grid) -> tuple[Coordinate, dict[Any, Any]]:
    """Return the scores as a variable, and the coordinates of their rows."""
    labels = scores.labels
    trials = scores.rows.trials
    coords: dict[Any, Any] = {} if labels.grid is None else labels.grid.row_coords
    trial_dim = grid.trial or "trial"
    if labels.layout == "stack":
        return ((trial_dim, grid.time, COMPONENT_DIM), np.stack(trials), {}), coords

    if labels.layout == "list":  # their lengths may differ, so they lie end to end
        lengths = [len(trial) for trial in trials]
        coords[trial_dim] = grid.time, np.repeat(np.arange(len(trials)), lengths)
    if grid.time not in coords:
        times = _time_coordinate(labels)
        if times is not None:
            coords[grid.time] = times
    return ((grid.time, COMPONENT_DIM), np.concatenate(trials), {}), coords


def _time_coordinate(labels: Labels) -> Array | None:
    """Return the times of all trials end to end, or None if one has none.

    Dates that had a zone are in UTC, since NetCDF knows no zones.
    """
    parts = []
    for index, times in zip(labels.indexes, labels.times, strict=True):
        if times is not None and times.is_temporal:
            parts.append(times.stamps)
        elif index is not None:
            if index.dtype.kind in "iuf" or is_instance_of(index, "xarray", "CFTimeIndex"):
                parts.append(index.to_numpy())
            else:
                parts.append(np.array([str(label) for label in index]))
        elif times is not None:
            parts.append(times.values)
        else:
            return None
    return np.concatenate(parts)
