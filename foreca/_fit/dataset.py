"""A fit as an xarray Dataset."""

from typing import Any

import numpy as np

from .._data.grid import Coordinate, Grid
from .._data.labels import Labels
from .._data.panel import Panel
from .._optional import import_extra
from .._types import Array
from .model import Model

_NEW = "component"


def as_dataset(model: Model, scores: Panel, periods: Array) -> Any:
    xr, labels = import_extra("xarray", "xarray"), model.labels
    grid = labels.grid or _grid_of(labels)
    if _NEW in (grid.time, grid.trial, *grid.dims, *grid.coords):
        raise ValueError(f"the data have a dimension or coordinate {_NEW!r}: rename it first")
    is_masked, units = labels.is_empty, grid.units

    def on_grid(values: Array, name: str, units: str | None = None) -> Coordinate:
        dims = (_NEW,) * (values.ndim - 1) + grid.dims
        attrs = {"long_name": name} | ({"units": units} if units else {})
        return dims, grid.unflatten(np.where(is_masked, np.nan, values.T)), attrs

    period = "period, in the unit of 1 / fs" if model.controls.spectrum.fs else "period, in rows"
    variables = {
        "patterns": on_grid(model.mixing, "regression on the component", units),
        "correlations": on_grid(model.correlations, "correlation with the component"),
        "loadings": on_grid(model.loadings, "weight in the component"),
        "center": on_grid(model.center, "mean", units),
        "omega": (_NEW, model.components.omega.copy(), {"long_name": "Omega, in percent"}),
        "periods": (_NEW, periods, {"long_name": period}),
        "variance_share": (_NEW, model.variance_share, {"long_name": "mean squared correlation"}),
    }
    coords = {**grid.coords, _NEW: model.names}
    if scores.has_rows:
        dims, values, of_rows = _scores(scores.in_memory(), grid)
        variables, coords = {"scores": (dims, values, {}), **variables}, coords | of_rows
    attrs = {"spectrum": model.controls.spectrum.method, "rank": model.whitener.rank}
    return xr.Dataset(variables, coords, attrs).copy(deep=True)


def _grid_of(labels: Labels) -> Grid:
    """Of a table. NetCDF takes labels that are all numbers, or all text."""
    given = [] if labels.given is None else list(labels.given)
    are_numbers = bool(given) and all(isinstance(x, int | float | np.number) for x in given)
    names = np.array(given if are_numbers else labels.names)
    return Grid("time", "trial", ("series",), (labels.count,), {"series": (("series",), names, {})})


def _scores(scores: Panel, grid: Grid) -> tuple[tuple[Any, ...], Array, dict[Any, Any]]:
    """Their dimensions, their values, and the coordinates of their rows."""
    labels, trials = scores.labels, scores.rows.trials
    own = labels.grid.coords if labels.grid else {}
    coords: dict[Any, Any] = {name: x for name, x in own.items() if not set(x[0]) <= set(grid.dims)}
    trial = grid.trial or "trial"
    if labels.layout == "stack":
        return (trial, grid.time, _NEW), np.stack(trials), coords
    if labels.layout == "list":  # of unequal lengths, so end to end
        coords[trial] = grid.time, np.repeat(np.arange(len(trials)), list(map(len, trials)))
    if not own.get(grid.time) and (times := _times_of(labels)) is not None:
        coords[grid.time] = times
    return (grid.time, _NEW), np.concatenate(trials), coords


def _times_of(labels: Labels) -> Array | None:
    """Dates are in UTC if they had a zone, as NetCDF knows none."""
    parts = []
    for index, times in zip(labels.indexes, labels.times, strict=True):
        if times and times.is_temporal:
            parts.append(times.values if times.zone else times.clock)
        elif index is not None:
            is_plain = index.dtype.kind in "iuf" or type(index).__name__ == "CFTimeIndex"
            parts.append(index.to_numpy() if is_plain else np.array(list(map(str, index))))
        elif times:
            parts.append(times.values)
    return np.concatenate(parts) if len(parts) == len(labels.times) else None
