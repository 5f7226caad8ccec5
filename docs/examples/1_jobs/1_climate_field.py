"""
A climate field
===============

Which patterns in a field of sea temperatures can be forecast, and does any of them oscillate?

**The data are simulated**, so that we know the answer: forty years of monthly anomalies in which a
wave of four years travels east along the equator, under weather that is stronger but has no memory.
With your own data, skip the first step and open your NetCDF file in the second.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

import foreca

# %%
# Simulate the file
# -----------------

rng = np.random.default_rng(0)
months = pd.date_range("1985-01", periods=480, freq="MS")
lat = np.arange(-40.0, 41, 4)
lon = np.arange(120.0, 281, 4)

# A damped oscillator that random shocks keep going. Its phase moves across the ocean.
shocks = rng.standard_normal(len(months)) + 1j * rng.standard_normal(len(months))
oscillator = lfilter([0.1], [1, -0.99 * np.exp(2j * np.pi / 48)], shocks)
shape = np.outer(np.exp(-((lat / 12) ** 2)), np.exp(-1j * np.radians(1.5 * lon)))
wave = (oscillator[:, None, None] * shape).real

noise = rng.standard_normal(wave.shape)
weather = 10 * gaussian_filter(noise, sigma=(0, 3, 3), mode="wrap") + 0.3 * noise

field = xr.DataArray(wave + weather, {"time": months, "lat": lat, "lon": lon}, name="sst")
is_land = (field.lat < -16) & (field.lon < 152)
folder = Path(tempfile.mkdtemp())
field.where(~is_land).assign_attrs(units="K").to_netcdf(folder / "sst.nc")

# %%
# Analyse it
# ----------
# The field goes in as it is, and the land is taken as a mask. If your data still have their
# seasons, subtract the mean of each calendar month first, or the seasons are what you will find.

sst = xr.load_dataarray(folder / "sst.nc")
result = foreca.analyze(sst)
print(result)

# %%
# A wave that travels needs two components, a quarter of a turn apart. The maps show how far each
# cell moves, in kelvin, when a component rises by one standard deviation.

figure = foreca.plot.maps(result.fit)

# %%
# ``to_xarray`` puts the results on the field's own coordinates, ready for NetCDF. The page is for
# a colleague who does not know the method.

components = result.fit.to_xarray()
components.to_netcdf(folder / "components.nc")
(folder / "sst.html").write_text(result.to_html(), "utf-8")

plt.figure(figsize=(8, 3), layout="constrained")
components["scores"].isel(component=[0, 1]).plot.line(x="time")
plt.show()

# %%
# Forecast it
# -----------
# If you wrap the field in a ``TimeSeries``, a forecast comes back as a field too.

fit = foreca.foreca(foreca.TimeSeries(sst), **result.options)
ahead = fit.forecast(12)
ahead.mean.isel(time=[0, 5, 11]).plot(col="time", size=2.4, aspect=1.5)
plt.show()

# %%
# What to conclude
# ----------------
# Of all the combinations of 813 cells, two can be forecast, and together they are the wave. Its
# period is found as 46 months, where the truth is 48. On the held-out years the first component is
# forecast with an R\ :sup:`2` of 0.93, and the best single cell with only 0.47.
#
# On a grid that reaches high latitudes, weight the cells by their area, as in
# ``foreca.analyze(sst, series_weights=np.cos(np.radians(sst.lat)))``. :doc:`/fields` has more.
