"""A field's patterns, on its own grid."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from .._arguments import check_choice, check_count
from .._report.text import escape_controls, format_list
from .canvas import AS_TYPED, as_foreca_fit, new_figure

_EASTWARD, _NORTHWARD = ("lon", "longitude", "nav_lon", "x"), ("lat", "latitude", "nav_lat", "y")
_MASK = "#b9bdc4"


def maps(fit: Any, field: str = "patterns", n_comp: int = 6) -> Figure:
    """A map for each component of an xarray field. The cells of its mask are grey.

    The field has two dimensions beside time, or one with a latitude and a longitude.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    fit : ForecaFit or ForeCA
    field : {"patterns", "correlations", "loadings"}
    n_comp : int
        Draw at most this many.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import foreca, xarray
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> field = xarray.DataArray(returns.reshape(-1, 2, 2), dims=["time", "lat", "lon"])
    >>> figure = foreca.plot.maps(foreca.foreca(field))
    """
    results = as_foreca_fit(fit).to_xarray()
    values = results[check_choice(field, "field", ("patterns", "correlations", "loadings"))]
    values = values.squeeze([d for d in values.dims if d != "component" and values.sizes[d] == 1])
    count = min(check_count(n_comp, "n_comp", 1, 50), values.sizes["component"])
    x, y = _axes_of(values.isel(component=0))
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    down, colours = math.ceil(count / columns), colormaps["RdBu_r"].with_extremes(bad=_MASK)
    figure = new_figure(4.8 * columns, 3.4 * down)
    for k in range(count):
        ax, one = figure.add_subplot(down, columns, k + 1), values.isel(component=k)
        # A few cells by a coast would otherwise take all the colour.
        reach = float(np.nanquantile(np.abs(one), 0.99, method="higher"))
        tips = "both" if np.abs(one).max() > reach else "neither"
        style: dict[str, Any] = {"cmap": colours, "vmin": -reach, "vmax": reach}
        if one.ndim == 1:
            drawn: Any = ax.scatter(x, y, c=one, edgecolors=_MASK, plotnonfinite=True, **style)
        else:
            one = one.transpose(*(y.dims + x.dims if x.ndim == 1 else x.dims))
            drawn = ax.pcolormesh(_places(x), _places(y), one.values, shading="nearest", **style)
        label = escape_controls(values.attrs.get("units", ""))
        bar = figure.colorbar(drawn, ax=ax, extend=tips)
        bar.set_label(f"{field[:-1]} {label}".strip(), **AS_TYPED)
        ax.set_title(f"ForeC{k + 1}: Omega {float(results.omega[k]):.1f}%", loc="left", fontsize=10)
        ax.set_xlabel(escape_controls(x.name), **AS_TYPED)
        ax.set_ylabel(escape_controls(y.name), **AS_TYPED)
    return figure


def _axes_of(values: Any) -> tuple[Any, Any]:
    """The coordinates that run across and up."""

    def named(names: tuple[str, ...]) -> Any:
        found = {str(name).lower(): values[name] for name in (*values.dims, *values.coords)}
        return next((found[name] for name in names if name in found and found[name].ndim), None)

    x, y = named(_EASTWARD), named(_NORTHWARD)
    is_placed = x is not None and y is not None and {*x.dims, *y.dims} == set(values.dims)
    if is_placed and values.ndim < 3 and x.ndim == y.ndim and (x.ndim == 1 or x.dims == y.dims):
        return x, y
    if values.ndim != 2:
        raise ValueError(
            f"a map needs two dimensions beside time, but these data have {format_list(values.dims)}. "
            "Select from fit.to_xarray(), and draw that with xarray"
        )
    return values[values.dims[1]], values[values.dims[0]]


def _places(coordinate: Any) -> Any:
    """Longitudes that pass the date line go on rising. Labels that are no numbers are counted."""
    if coordinate.dtype.kind not in "iuf":
        return np.arange(coordinate.size)
    is_longitude = "lon" in str(coordinate.name).lower()
    return (
        np.unwrap(coordinate.values.astype(float), period=360)
        if is_longitude
        else coordinate.values
    )
