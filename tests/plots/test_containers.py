"""Plots show dates, hertz and names, whatever container the data came in."""

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.dates import num2date
from numpy.testing import assert_allclose

import foreca
from foreca import TimeSeries, plot

from ..data.test_declared_containers import CHANNELS, DAYS, VALUES, make_epochs, make_raw
from ..optional import pl

FRAME = pd.DataFrame(VALUES, DAYS, CHANNELS)
DATED = {
    "polars": pl.from_pandas(FRAME.reset_index()),
    "field": xr.DataArray(VALUES, {"day": DAYS, "channel": CHANNELS}),
    "long": TimeSeries(FRAME.reset_index().melt("day"), time="day", id="variable"),
}
NOLEAP = xr.date_range("2020", periods=300, calendar="noleap")
DATED["model"] = DATED["field"].assign_coords(day=NOLEAP)
DATED |= {f"wrapped {name}": TimeSeries(DATED[name]) for name in ("polars", "field")}


def texts(figure):
    return [text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))]


@pytest.mark.parametrize("container", DATED)
def test_dates_and_names(container):
    data = DATED[container]
    fit = foreca.foreca(data)
    figures = [plot.components(fit), plot.series(fit), plot.series(data), fit.forecast(5).plot()]
    for figure in figures:
        assert num2date(figure.axes[0].get_xlim()[1]).year == 2020
    assert "period: 10 days" in texts(figures[0])
    assert "Oz" in texts(fit.plot())
    assert "Oz" in texts(figures[-1])
    assert "<img" in fit.to_html(fit.forecast(5))


@pytest.mark.parametrize(
    "data",
    [
        make_raw(),
        TimeSeries(make_raw()),
        TimeSeries(make_epochs()),
        TimeSeries(VALUES, fs=100, names=CHANNELS),
    ],
)
def test_hertz_and_names(data):
    fit = foreca.foreca(data)
    title = next(text for text in texts(plot.components(fit)) if "frequency: " in text)
    assert float(title.partition("frequency: ")[2]) == pytest.approx(10, abs=0.1)
    assert "Oz" in texts(fit.plot())


def test_the_spectra_of_a_recording_are_in_hertz():
    line = plot.series(make_raw()).axes[2].lines[0]
    assert line.get_xdata()[np.argmax(line.get_ydata())] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("is_saved", [False, True])
def test_scalp_maps_are_those_of_mne(is_saved, tmp_path):
    raw = make_raw().pick(CHANNELS)
    fit = foreca.foreca(raw)
    if is_saved:
        fit.save(tmp_path / "fit", rows=False)
        fit = foreca.load(tmp_path / "fit")
    drawn = plot.maps(fit).axes[0].images[0].get_array()
    expected, _ = mne.viz.plot_topomap(fit.patterns[:, 0], raw.info, show=False)
    assert_allclose(drawn.filled(np.nan), expected.get_array().filled(np.nan))


def test_scalp_maps_need_a_montage():
    with pytest.raises(ValueError, match="set_montage"):
        plot.maps(foreca.foreca(make_raw().set_montage(None)))


def map_extent(coords, dims):
    shape = (2, 3) if len(dims) == 2 else (6,)
    field = xr.DataArray(VALUES.reshape(300, *shape), coords, ["time", *dims])
    return np.ptp(plot.maps(foreca.foreca(field)).axes[0].get_xlim())


def test_only_a_longitude_wraps_around():
    assert map_extent({"along_track": [0, 500, 1000]}, ["across", "along_track"]) == 1500


@pytest.mark.parametrize("transposed", [False, True])
def test_longitudes_across_the_date_line(transposed):
    lon = np.array([[170, 178, -174], [-179, -171, -163]])
    lat = np.array([[0, 0, 0], [5, 5, 5]])
    dims = ("x", "y") if transposed else ("y", "x")
    if transposed:
        lon, lat = lon.T, lat.T
    assert map_extent({"lon": (dims, lon), "lat": (dims, lat)}, ["y", "x"]) < 60
    stations = {"lon": ("station", lon.ravel()), "lat": ("station", lat.ravel())}
    assert map_extent(stations, ["station"]) < 60
