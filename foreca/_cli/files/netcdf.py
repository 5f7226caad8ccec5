"""One variable of a NetCDF file, as a table of the cells that have values."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._data.readers.xarrays import find_time_dimension, read_xarray
from ..._optional import import_extra
from ..._report.text import format_list
from .series import FileSeries, without_codes

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(4) in _MARKS


def read_netcdf(path: Path, options: Namespace) -> FileSeries:
    if options.transpose or options.columns or options.exclude:
        raise ValueError("--transpose, --columns and --exclude are for tables: see --variable")
    xr = import_extra("xarray", "xarray")
    import_extra("netCDF4", "xarray")
    with xr.open_dataset(path.resolve(), engine="netcdf4", decode_coords="all") as dataset:
        field = _chosen(dataset, options.variable).load()
    (values, labels), *others = read_xarray(field)
    if others or not labels.grid:
        raise ValueError(f"{field.name!r} has trials, which the command does not take")
    values = without_codes(np.array(values, float), options)
    if not len(cells := np.flatnonzero(~np.isnan(values).all(axis=0))):
        raise ValueError(f"every value of {field.name!r} is missing")
    index, names = field.indexes.get(labels.grid.time), labels.names
    frame = pd.DataFrame(values[:, cells], index, [names[k] for k in cells])
    grid = replace(labels.grid.without_rows(), cells=cells)
    return FileSeries(frame, index, np.arange(len(frame)), "time step", grid)


def _chosen(dataset: Any, name: str | None) -> Any:
    """Several variables that are each one series make a table."""
    timed = [key for key, x in dataset.items() if x.dtype.kind in "biuf" and find_time_dimension(x)]
    fields = [key for key in timed if dataset[key].ndim > 1]
    if name is None and len(fields) == 1:
        return dataset[fields[0]]
    if name is None and not fields and len({dataset[key].dims for key in timed}) == 1:
        return dataset[timed].to_dataarray("series").T
    if name not in timed:
        cause = "name the variable with --variable" if name is None else f"{name!r} is no variable"
        raise ValueError(f"{cause}; those that run in time are: {format_list(timed) or 'none'}")
    return dataset[name]
