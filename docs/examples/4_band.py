"""
Which rhythms lie in a band?
============================

Twelve channels at 128 Hz hold two weak rhythms, at 9 and 11.5 Hz, under mains hum, drift and noise.
They are simulated, so that the right answer is known.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter, welch

import foreca

rng, fs, n_rows = np.random.default_rng(0), 128, 7680


def rhythm(hertz):
    turn = 2 * np.pi * hertz / fs
    values = lfilter([1], [1, -2 * 0.99 * np.cos(turn), 0.99**2], rng.standard_normal(n_rows))
    return values / values.std()


hum = 4 * np.sin(2 * np.pi * 50 * np.arange(n_rows) / fs)
drift = lfilter([0.5], [1, -0.995], rng.standard_normal(n_rows))
sources = np.c_[0.4 * rhythm(9), 0.4 * rhythm(11.5), hum, drift]
channels = sources @ rng.standard_normal((4, 12)) + rng.standard_normal((n_rows, 12))

everywhere = foreca.foreca(channels, 2, fs=fs, spectrum_control="welch")
in_band = foreca.foreca(channels, 2, fs=fs, band=(8, 13))
print(in_band)

# %%
# The spectra of the components. They are plain combinations of the channels, and not filtered.

figure, axes = plt.subplots(1, 2, figsize=(10, 3.4), sharey=True, layout="constrained")
for ax, fit, title in zip(axes, (everywhere, in_band), ("no band", "8 to 13 Hz"), strict=True):
    ax.semilogy(*welch(fit.scores, fs, nperseg=256, axis=0), label=["ForeC1", "ForeC2"])
    ax.set(title=title, xlabel="Hz")
axes[0].set_ylabel("power density")
axes[1].axvspan(8, 13, color="0.92", zorder=0)
axes[1].legend(loc="lower right")
plt.show()

# %%
# Within the band: each component's course, its spectrum, and the channels that carry it.

figure = foreca.plot.components(in_band)

# %%
# What to conclude
# ----------------
# Hum and drift are the most forecastable things here, and you knew of both. Within the band each
# rhythm gets a component of its own, although the channels hold them mixed.
