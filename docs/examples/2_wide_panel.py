"""
What can be forecast in a wide panel?
=====================================

Fifty winters of Pacific sea temperature anomalies, at 450 places (NOAA's, as shipped with eofs).
With nine times as many series as rows, some combination fits any signal at all. So we search only
the leading principal components, and then check the result on winters that the fit has not seen.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from eofs.examples import example_data_path
from scipy.io import netcdf_file
from sklearn.decomposition import PCA

import foreca

with netcdf_file(example_data_path("sst_ndjfm_anom.nc"), mmap=False) as file:
    grid, north, east = (file.variables[name][:] for name in ("sst", "latitude", "longitude"))
is_sea = np.abs(grid[0]) < 1e10
winters = pd.date_range("1963", periods=len(grid), freq="YS")
sea = pd.DataFrame(grid[:, is_sea].astype(float), winters)

fit = foreca.foreca(sea, n_comp=1, rank="auto", spectrum_control="welch")
print(fit)

# %%
# The pattern is in degrees, for one standard deviation of the component.

pca = PCA(1).fit(sea)
spread = np.sqrt(pca.explained_variance_[0])
found = {
    "PC1": (pca.components_[0] * spread, pca.transform(sea)[:, 0] / spread),
    "ForeC1": (fit.patterns["ForeC1"], fit.scores["ForeC1"]),
}
figure, axes = plt.subplots(2, 2, figsize=(10, 5.2), height_ratios=[2, 1], layout="constrained")
for (name, (pattern, score)), (above, below) in zip(found.items(), axes.T, strict=True):
    field = np.full(is_sea.shape, np.nan)
    field[is_sea] = pattern
    mesh = above.pcolormesh(east, north, field, cmap="RdBu_r", vmin=-1, vmax=1)
    above.set(title=name, facecolor="0.75", xlabel="degrees east", ylabel="degrees north")
    below.plot(winters, score)
figure.colorbar(mesh, ax=axes[0], label="\N{DEGREE SIGN}C")
plt.show()

# %%
# ``holdout`` fits on the first 70% of the winters, and forecasts each later one from those before.

check = foreca.holdout(sea, n_comp=1)
print(check)
ax = check.plot()

# %%
# What to conclude
# ----------------
# PC1 is El Nino, which has the most variance, and cannot be forecast from one winter to the next.
# ForeC1 is a shift to warmer water between 1975 and 1990, strongest off the coast of Asia. It holds
# up on new winters, but heed the printout's warning: R\ :sup:`2` is against the early mean, so the
# shift itself is most of that skill, and one well-chosen place does as well. With 15 test rows,
# small differences mean nothing.
