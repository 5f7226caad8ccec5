"""
What can be forecast in a field?
================================

Fifty winters of Pacific sea temperature anomalies (NOAA's, as shipped with eofs). The land is
missing, and is taken as a mask. With nine times as many cells as winters, some combination fits any
signal at all. So we search only the leading principal components, weighing each cell by its area.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from eofs.examples import example_data_path

import foreca

sea = xr.load_dataset(example_data_path("sst_ndjfm_anom.nc"))["sst"]
area = np.cos(np.radians(sea.latitude))

fit = foreca.foreca(sea, 2, rank="auto", series_weights=area, spectrum_control="welch")
print(fit)

# %%
# A pattern is in degrees, for one standard deviation of its component.

figure = foreca.plot.maps(fit)

# %%
# The results come back on the field's own coordinates, ready for xarray's plots and for NetCDF.

plt.figure(figsize=(8, 3), layout="constrained")
fit.to_xarray()["scores"].plot.line(x="time")
plt.show()

# %%
# ``holdout`` fits on the first 70% of the winters, and forecasts each later one from those before.

print(foreca.holdout(sea, 2, series_weights=area))

# %%
# What to conclude
# ----------------
# ForeC1 is a slow shift to a warmer west and a cooler east, with a step in the late 1990s. It holds
# up on new winters, but heed the warning: R\ :sup:`2` is against the early mean, so the shift is
# most of that skill, and one well-chosen cell does as well. With 15 test rows, small differences
# mean nothing.
