"""
Is there a cycle under the noise?
=================================

Eight sensors each pick up a little of one cycle, and much noise that they share. To know the right
answer, we build them from real series: Nottingham's monthly temperatures of 1920-1939 (Anderson
1976) are the cycle, and seven stretches of S&P 500 returns (Venables and Ripley) are the noise.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.decomposition import PCA

import foreca

temperature = foreca.datasets.load_nottem()
noise = 30 * foreca.datasets.load_sp500()[:1680].reshape(7, 240).T
mixing = np.random.default_rng(0).standard_normal((8, 8))
months = pd.date_range("1920-01", periods=240, freq="MS")
sensors = pd.DataFrame(np.c_[temperature, noise] @ mixing, months, list("abcdefgh"))

fit = foreca.foreca(sensors, n_comp=1, spectrum_control="welch")
print(fit)

# %%
# The component, its spectrum with the period marked, and its correlations with the sensors.

# sphinx_gallery_thumbnail_number = 2
figure = foreca.plot.components(fit)

# %%
# No principal component holds the cycle alone. And the *pattern*, which says how far each sensor
# moves with the component, gives back the weights with which the cycle was mixed in.

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
scores = pd.DataFrame(PCA().fit_transform(sensors), months, [f"PC{k}" for k in range(1, 9)])
scores["ForeC1"] = fit.scores["ForeC1"]
correlations = scores.corrwith(pd.Series(temperature, months))
correlations.abs().plot.bar(ax=left, color=["0.6"] * 8 + ["C0"], rot=0, fontsize=8)
left.set_ylabel("correlation with the temperature")
found = np.sign(correlations["ForeC1"]) * fit.patterns["ForeC1"]
pd.DataFrame({"true": mixing[0] * temperature.std(), "found": found}).plot.bar(
    ax=right, color=["0.6", "C0"], rot=0
)
right.set_ylabel("pattern")
plt.show()

# %%
# What to conclude
# ----------------
# ForeC1 is the cycle: its period is 12 months, and its pattern is near the true one. It holds
# little of the variance, which is why the leading principal components miss it.
