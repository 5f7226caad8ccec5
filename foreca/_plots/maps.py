"""Maps of the components of a field, on the field's own grid."""

import math
import re
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure

from .._arguments import check_choice
from .._fit.result import find_sensors
from .._report.text import escape_controls, format_list
from .._types import Array
from .canvas import LITERAL_TEXT, create_figure
from .inputs import as_foreca_fit, count_shown_components
from .scalp_maps import draw_scalp_maps

if TYPE_CHECKING:
    from xarray import DataArray

    from .._estimator.transformer import ForeCA
    from .._fit.result import ForecaFit

MapQuantity: TypeAlias = Literal["patterns", "correlations", "loadings"]

# The names by which a coordinate is recognised, in lower case and in the order of preference.
_EASTWARD_NAMES = ("lon", "longitude", "nav_lon", "x")
_NORTHWARD_NAMES = ("lat", "latitude", "nav_lat", "y")

# Such as lon, nav_lon, lon_rho, TLONG and geolon, but not along_track.
_LONGITUDE_NAME = re.compile(r"(^|[\W_])([gtuvx]|geo)?lon(g|gitude)?s?($|[\W_\d])", re.IGNORECASE)
_EASTWARD_UNITS = ("degrees_east", "degree_east", "degrees_E", "degree_E", "degreesE", "degreeE")
_FULL_CIRCLE = 360

_MASK_COLOR = "#b9bdc4"  # a light grey
# The colour scale ends at this quantile of the absolute values. If it ended at the largest, a few
# cells by a coast would take all the colour.
_COLOR_QUANTILE = 0.99


def maps(fit: "ForecaFit | ForeCA", field: MapQuantity = "patterns", n_comp: int = 6) -> Figure:
    """Draw a map for each component of an xarray field, or a scalp map for those of a recording.

    The cells of a field's mask are grey. Scalp maps are drawn by MNE, one for each kind of sensor.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    fit : ForecaFit or ForeCA
        The result or the fitted estimator, of a field that has two dimensions beside time, or one
        dimension with a latitude and a longitude; or of an MNE recording with a montage.
    field : {"patterns", "correlations", "loadings"}
        The attribute of the fit that gives each cell its colour.
    n_comp : int
        Draw at most this many components, from the first.

    Returns
    -------
    Figure
        A new figure with a map and a colour bar for each component.

    Examples
    --------
    >>> import foreca, xarray
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> field = xarray.DataArray(returns.reshape(-1, 2, 2), dims=["time", "lat", "lon"])
    >>> figure = foreca.plot.maps(foreca.foreca(field))
    """
    result: ForecaFit = as_foreca_fit(fit)
    field = check_choice(field, "field", get_args(MapQuantity))
    sensors = find_sensors(result)
    if sensors is not None:
        omegas = np.asarray(result.omega)[: count_shown_components(n_comp, len(result.omega))]
        return draw_scalp_maps(np.asarray(getattr(result, field)), omegas, sensors, field)

    dataset = result.to_xarray()
    values: DataArray = dataset[field]
    trivial_dims = [dim for dim in values.dims if dim != "component" and values.sizes[dim] == 1]
    values = values.squeeze(trivial_dims)
    n_shown = count_shown_components(n_comp, values.sizes["component"])
    x, y = _choose_coordinates(values.isel(component=0))

    units = escape_controls(values.attrs.get("units", ""))
    bar_label = f"{field.removesuffix('s')} {units}".strip()
    n_columns = _count_columns(n_shown)
    n_rows = math.ceil(n_shown / n_columns)
    figure = create_figure(4.8 * n_columns, 3.4 * n_rows)
    for k in range(n_shown):
        ax = figure.add_subplot(n_rows, n_columns, k + 1)
        _draw_map(ax, values.isel(component=k), x, y, bar_label)
        ax.set_title(f"ForeC{k + 1}: Omega {float(dataset.omega[k]):.1f}%", loc="left", fontsize=10)
    return figure


def _count_columns(n_maps: int) -> int:
    """Return how many maps stand side by side: up to three, but four maps make a square."""
    if n_maps == 4:
        return 2
    return min(n_maps, 3)


def _draw_map(ax: Axes, cells: "DataArray", x: "DataArray", y: "DataArray", bar_label: str) -> None:
    """Draw one component with its colour bar: as points if it has one dimension, else as a mesh."""
    magnitudes = np.abs(cells.values)
    limit = float(np.nanquantile(magnitudes, _COLOR_QUANTILE, method="higher"))
    colors = colormaps["RdBu_r"].with_extremes(bad=_MASK_COLOR)

    artist: Collection
    if cells.ndim == 1:
        artist = ax.scatter(
            _gather_longitudes(x.values) if _is_longitude(x) else x,
            y,
            c=cells,
            edgecolors=_MASK_COLOR,
            plotnonfinite=True,
            cmap=colors,
            vmin=-limit,
            vmax=limit,
        )
    else:
        # A curvilinear grid has two-dimensional coordinates, whose order the cells must follow.
        dims = y.dims + x.dims if x.ndim == 1 else x.dims
        artist = ax.pcolormesh(
            _mesh_positions(x),
            _mesh_positions(y),
            cells.transpose(*dims).values,
            shading="nearest",
            cmap=colors,
            vmin=-limit,
            vmax=limit,
        )

    is_clipped = (magnitudes > limit).any()
    bar = ax.figure.colorbar(artist, ax=ax, extend="both" if is_clipped else "neither")
    bar.set_label(bar_label, **LITERAL_TEXT)
    ax.set_xlabel(escape_controls(x.name), **LITERAL_TEXT)
    ax.set_ylabel(escape_controls(y.name), **LITERAL_TEXT)


def _choose_coordinates(cells: "DataArray") -> tuple["DataArray", "DataArray"]:
    """Return the coordinates for the horizontal and the vertical axis of a map.

    They are the longitude and the latitude if those place every cell. Otherwise the second
    dimension runs across and the first runs up.
    """
    x = _find_coordinate(cells, _EASTWARD_NAMES)
    y = _find_coordinate(cells, _NORTHWARD_NAMES)
    if x is not None and y is not None and _can_place_cells(x, y, cells):
        return x, y
    if cells.ndim != 2:
        raise ValueError(
            "a map needs two dimensions beside time, but these data have "
            f"{format_list(cells.dims)}. Select from fit.to_xarray(), and draw that with xarray"
        )
    vertical_dim, horizontal_dim = cells.dims
    return cells[horizontal_dim], cells[vertical_dim]


def _find_coordinate(cells: "DataArray", names: tuple[str, ...]) -> "DataArray | None":
    """Return the first coordinate or dimension that has one of the names, and is not a scalar."""
    by_name = {str(name).lower(): cells[name] for name in (*cells.dims, *cells.coords)}
    for name in names:
        if name in by_name and by_name[name].ndim > 0:
            return by_name[name]
    return None


def _can_place_cells(x: "DataArray", y: "DataArray", cells: "DataArray") -> bool:
    """Tell whether two coordinates give each cell a place on a map.

    They do for a list of stations, for a rectangular grid and for a curvilinear one.
    """
    if cells.ndim > 2 or {*x.dims, *y.dims} != set(cells.dims):
        return False
    are_vectors = x.ndim == 1 and y.ndim == 1
    return are_vectors or x.dims == y.dims


def _mesh_positions(coordinate: "DataArray") -> Array:
    """Return a coordinate as the numbers at which its cells are drawn.

    Labels that are not numbers are counted from 0. Longitudes go on rising past the date line.
    """
    if coordinate.dtype.kind not in "iuf":
        return np.arange(coordinate.size)
    if not _is_longitude(coordinate):
        return coordinate.values
    longitudes = np.unwrap(coordinate.values.astype(float), period=_FULL_CIRCLE)
    if longitudes.ndim == 2:  # each row is now in one piece, but they may lie a circle apart
        first_column = longitudes[:, :1]
        longitudes += np.unwrap(first_column, period=_FULL_CIRCLE, axis=0) - first_column
    return longitudes


def _is_longitude(coordinate: "DataArray") -> bool:
    """Tell whether a coordinate is a longitude, by its CF attributes or by a word of its name."""
    attrs = coordinate.attrs
    if attrs.get("standard_name") == "longitude" or str(attrs.get("units")) in _EASTWARD_UNITS:
        return True
    return _LONGITUDE_NAME.search(str(coordinate.name)) is not None


def _gather_longitudes(longitudes: Array) -> Array:
    """Return the longitudes of stations in one piece, if they lie on both sides of a seam."""
    ordered = np.sort(longitudes[np.isfinite(longitudes)])
    arcs = np.diff(ordered)
    if len(arcs) == 0 or arcs.max() <= _FULL_CIRCLE / 2:
        return longitudes
    return np.where(longitudes <= ordered[arcs.argmax()], longitudes + _FULL_CIRCLE, longitudes)
