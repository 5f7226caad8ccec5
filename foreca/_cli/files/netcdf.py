"""Read one variable of a NetCDF file, as a table of the grid cells that have values."""

import re
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._data.declaration import Declaration
from ..._data.readers.xarrays import find_variables_in_time, read_xarray
from ..._optional import import_extra
from ..._report.text import format_list
from .declared import make_time_index, read_flags
from .series import FileSeries, mask_missing_codes

if TYPE_CHECKING:
    import xarray

# The first bytes of the three classic formats, and of NetCDF-4, which is HDF5.
_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_MONTHS_SINCE = re.compile(
    r"(?P<unit>month|year)s? since (?P<year>\d{1,4})(-(?P<month>\d\d?))?(-(?P<day>\d\d?))?",
    re.IGNORECASE,
)
_DECIMALS_OF_MONTHS = 2  # years in float32 must not end a hair short of a whole month


def is_netcdf(path: Path) -> bool:
    """Tell whether a file begins as a NetCDF file does."""
    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def read_netcdf(path: Path, options: Namespace) -> FileSeries:
    """Read a field as series, one for each cell of its grid that is not missing throughout."""
    if options.transpose or options.columns or options.exclude or options.skip_rows:
        raise ValueError(
            "--transpose, --columns, --exclude and --skip-rows are for tables: see --variable"
        )
    xr = import_extra("xarray", "xarray")
    netcdf = import_extra("netCDF4", "xarray")
    flags = read_flags(options)
    declaration = replace(flags, value=(), is_wrapped=flags.time is not None)

    path = path.resolve()
    with xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_coords="all") as stored:
        dataset = xr.decode_cf(_decode_months(stored))
        dataset = dataset.set_coords([name for name in flags.time or () if name in dataset])
        names = _choose_variables(dataset, declaration, options.variable or options.value)
        dataset = dataset[names].load()
    with netcdf.Dataset(path) as file:
        for name in names:
            dataset[name] = _mask_invalid_cells(dataset[name], file[name])
    field = dataset[names[0]] if len(names) == 1 else dataset.to_dataarray("series").T

    (values, labels), *other_trials = read_xarray(field, declaration)
    if other_trials or labels.grid is None:
        raise ValueError(f"{field.name!r} has trials, which the command does not take")
    values = mask_missing_codes(np.array(values, float), options)
    cells = np.flatnonzero(~np.isnan(values).all(axis=0))
    if len(cells) == 0:
        raise ValueError(f"every value of {field.name!r} is missing")

    index = field.indexes.get(labels.grid.time)
    if flags.time is not None or flags.time_format is not None:
        index = make_time_index(labels)
    series_names = labels.names
    frame = pd.DataFrame(values[:, cells], index, [series_names[cell] for cell in cells])
    grid = replace(labels.grid.without_rows(), cells=cells)
    return FileSeries(frame, index, np.arange(len(frame)), "time step", grid, labels.form)


def _choose_variables(
    dataset: "xarray.Dataset", declaration: Declaration, name: str | None
) -> list[Hashable]:
    """Return the variable that the user named, or else the only field that runs in time.

    If there is no field, it is all the variables that are each one series.
    """
    candidates = find_variables_in_time(dataset, declaration)
    if not candidates:
        raise ValueError(
            "no variable runs in time, since no dimension is known to be the time. "
            f"Name it with --time, from {format_list(list(dataset.dims))}"
        )
    if name is None:
        fields = [key for key in candidates if dataset[key].ndim > 1]
        if len(fields) == 1:
            return fields
        if not fields and len({dataset[key].dims for key in candidates}) == 1:
            return candidates
        cause = "name the variable with --variable"
    elif name in candidates:
        return [name]
    else:
        cause = f"{name!r} is no variable"
    raise ValueError(f"{cause}; those that run in time are: {format_list(candidates)}")


def _decode_months(dataset: "xarray.Dataset") -> "xarray.Dataset":
    """Turn counts of months or years since some date into dates.

    xarray refuses them, since the CF conventions give such units a fixed length. Those who write
    them mean the calendar's. In a year of 360 days the two agree, and xarray reads the months.
    """
    for name, variable in list(dataset.variables.items()):
        match = _MONTHS_SINCE.match(str(variable.attrs.get("units", "")))
        if match is None or variable.ndim != 1:
            continue
        is_in_months = match["unit"].lower() == "month"
        if is_in_months and variable.attrs.get("calendar") == "360_day":
            continue
        months = variable.to_numpy() * (1 if is_in_months else 12)
        whole_months, fractions = np.divmod(np.round(months, _DECIMALS_OF_MONTHS), 1)
        origin = np.datetime64(f"{int(match['year']):04}-{int(match['month'] or 1):02}")
        first_days = (origin + whole_months.astype(np.int64).astype("m8[M]")).astype("M8[s]")
        days_later = int(match["day"] or 1) - 1 + np.floor(30 * fractions).astype(np.int64)
        dataset = dataset.assign({name: (variable.dims, first_days + days_later.astype("m8[D]"))})
    return dataset


def _mask_invalid_cells(array: "xarray.DataArray", stored: Any) -> "xarray.DataArray":
    """Mask the cells that were never written, or lie outside the variable's valid range.

    xarray knows only `_FillValue` and `missing_value`, and netCDF4 knows all the conventions. But
    it also masks the default fill of a byte, which the conventions count as a valid value.
    """
    has_valid_range = any(name.startswith("valid_") for name in stored.ncattrs())
    if stored.dtype.itemsize == 1 and not has_valid_range:
        return array
    is_invalid = np.ma.getmaskarray(stored[:])
    return array.where(~is_invalid) if is_invalid.any() else array
