"""Read one variable of a NetCDF file, as a table of the grid cells that have values."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._data.readers.xarrays import find_time_dimension, read_xarray
from ..._optional import import_extra
from ..._report.text import format_list
from .series import FileSeries, mask_missing_codes

if TYPE_CHECKING:
    import xarray

# The first bytes of the three classic formats, and of NetCDF-4, which is HDF5.
_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(path: Path) -> bool:
    """Tell whether a file begins as a NetCDF file does."""
    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def read_netcdf(path: Path, options: Namespace) -> FileSeries:
    """Read a field as series, one for each cell of its grid that is not missing throughout."""
    if options.transpose or options.columns or options.exclude:
        raise ValueError("--transpose, --columns and --exclude are for tables: see --variable")
    xr = import_extra("xarray", "xarray")
    import_extra("netCDF4", "xarray")
    with xr.open_dataset(path.resolve(), engine="netcdf4", decode_coords="all") as dataset:
        field = _choose_variable(dataset, options.variable).load()

    (values, labels), *other_trials = read_xarray(field)
    if other_trials or labels.grid is None:
        raise ValueError(f"{field.name!r} has trials, which the command does not take")
    values = mask_missing_codes(np.array(values, float), options)
    cells = np.flatnonzero(~np.isnan(values).all(axis=0))
    if len(cells) == 0:
        raise ValueError(f"every value of {field.name!r} is missing")

    index = field.indexes.get(labels.grid.time)
    names = labels.names
    frame = pd.DataFrame(values[:, cells], index, [names[cell] for cell in cells])
    grid = replace(labels.grid.without_rows(), cells=cells)
    return FileSeries(frame, index, np.arange(len(frame)), "time step", grid)


def _choose_variable(dataset: "xarray.Dataset", name: str | None) -> "xarray.DataArray":
    """Return the variable that the user named, or else the only field that runs in time.

    If there is no field, the variables that are each one series are joined into a table.
    """
    candidates = [
        key
        for key, variable in dataset.items()
        if variable.dtype.kind in "biuf" and find_time_dimension(variable)
    ]
    if name is None:
        fields = [key for key in candidates if dataset[key].ndim > 1]
        if len(fields) == 1:
            return dataset[fields[0]]
        if not fields and len({dataset[key].dims for key in candidates}) == 1:
            return dataset[candidates].to_dataarray("series").T
        cause = "name the variable with --variable"
    elif name in candidates:
        return dataset[name]
    else:
        cause = f"{name!r} is no variable"
    raise ValueError(f"{cause}; those that run in time are: {format_list(candidates) or 'none'}")
