"""Maps of the components of a recording on the scalp, drawn by MNE."""

import numpy as np
from matplotlib.figure import Figure

from .._data.sensors import Sensors
from .._optional import import_extra
from .._types import Array
from .canvas import create_figure

_MIN_SENSORS = 3  # of one kind, to interpolate between
_MAX_COLUMNS = 4
_UNITS = {"eeg": "V", "mag": "T", "grad": "T/m"}


def draw_scalp_maps(values: Array, omegas: Array, sensors: Sensors, quantity: str) -> Figure:
    """Draw the (n, n_comp) values of each component that has an Omega, for each kind of sensor.

    Each kind has units of its own, and so maps of its own.
    """
    mne = import_extra("mne", "mne")
    channels_by_kind = _group_placed_channels(sensors, values)
    panels = [(kind, k) for kind in channels_by_kind for k in range(len(omegas))]
    n_columns = min(len(omegas), _MAX_COLUMNS)
    n_rows = -(-len(panels) // n_columns)

    figure = create_figure(3.3 * n_columns, 2.9 * n_rows)
    for number, (kind, k) in enumerate(panels, start=1):
        ax = figure.add_subplot(n_rows, n_columns, number)
        channels = channels_by_kind[kind]
        info = sensors.make_info([sensors.names[channel] for channel in channels])
        # MNE draws the strength of each pair of gradiometers, which has no sign.
        scale = (
            {} if kind == "grad" else {"cmap": "RdBu_r", "vlim": _span_zero(values[channels, k])}
        )
        image, _ = mne.viz.plot_topomap(values[channels, k], info, axes=ax, show=False, **scale)

        label = quantity.removesuffix("s")
        if quantity == "patterns" and kind in _UNITS:
            label += f" ({_UNITS[kind]})"
        figure.colorbar(image, ax=ax, shrink=0.75, label=label)
        title = f"ForeC{k + 1}: Omega {omegas[k]:.1f}%"
        if len(channels_by_kind) > 1:
            title += f", {kind}"
        ax.set_title(title, loc="left", fontsize=10)
    return figure


def _group_placed_channels(sensors: Sensors, values: Array) -> dict[str, list[int]]:
    """Return the channels that have a place and values, for each kind that has enough of them."""
    is_drawn = sensors.has_position & np.isfinite(values).all(axis=1)
    groups: dict[str, list[int]] = {}
    for channel in np.flatnonzero(is_drawn).tolist():
        groups.setdefault(sensors.kinds[channel], []).append(channel)
    groups = {kind: channels for kind, channels in groups.items() if len(channels) >= _MIN_SENSORS}
    if not groups:
        raise ValueError(
            "a scalp map needs the places of the sensors, and this recording has too few. "
            "Give it a montage before the fit, as with raw.set_montage('easycap-M1')"
        )
    return groups


def _span_zero(values: Array) -> tuple[float, float]:
    """Return the ends of a colour scale that has zero in its middle."""
    limit = float(np.abs(values).max())
    return -limit, limit
