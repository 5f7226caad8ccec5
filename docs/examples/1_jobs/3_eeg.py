"""
Rhythms in an EEG recording
===========================

Which rhythms does a recording hold, where on the scalp are they, and how do I remove the hum?

**The data are simulated**: two minutes of 19 channels at 128 Hz. An alpha rhythm of 10 Hz at the
back of the head and a mu rhythm of 12 Hz on the left lie under background activity and mains hum.
With your own data, skip the first step and use ``mne.io.read_raw(path, preload=True)``.
"""

import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.signal import lfilter

import foreca

# %%
# Simulate the recording
# ----------------------

mne.set_log_level("error")
rng = np.random.default_rng(0)
fs = 128
n_samples = 120 * fs
frontal = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8"]
central = ["T7", "C3", "Cz", "C4", "T8"]
posterior = ["P7", "P3", "Pz", "P4", "P8", "O1", "O2"]
channels = frontal + central + posterior
montage = mne.channels.make_standard_montage("easycap-M1")
positions = montage.get_positions()["ch_pos"]


def spread_from(electrode):
    """Return how strongly each channel picks up a source under the given electrode."""
    distances = [np.linalg.norm(positions[name] - positions[electrode]) for name in channels]
    return np.exp(-np.square(distances) / 0.07**2)


def rhythm(hertz):
    """Return a rhythm that waxes and wanes, with unit variance."""
    resonator = [1, -2 * 0.99 * np.cos(2 * np.pi * hertz / fs), 0.99**2]
    values = lfilter([1], resonator, rng.standard_normal(n_samples))
    return values / values.std()


activity = lfilter([1], [1, -0.9], rng.standard_normal((len(channels), n_samples)))
background = np.array([spread_from(name) for name in channels]) @ activity
hum = np.sin(2 * np.pi * 50 * np.arange(n_samples) / fs)
microvolts = (
    4 * background
    + 5 * np.outer(spread_from("Oz"), rhythm(10))
    + 3 * np.outer(spread_from("C3"), rhythm(12))
    + np.outer(rng.uniform(2, 8, len(channels)), hum)
    + rng.standard_normal(background.shape)
)
raw = mne.io.RawArray(1e-6 * microvolts, mne.create_info(channels, fs, "eeg"))
raw.set_montage(montage)
raw.set_annotations(mne.Annotations([40], [3], ["BAD_movement"]))

# %%
# Find the rhythms
# ----------------
# The recording brings its sampling rate, and its bad spans are left out. There is no need to filter
# it first.

result = foreca.analyze(raw)
print(result)

# %%
# Separate the rhythms of one band
# --------------------------------
# Over all frequencies, hum and slow background are the easiest things to forecast. A ``band`` says
# where to look instead. Within it, each rhythm gets a component of its own.
# ``nan_policy="omit"`` leaves out the bad spans. Its warning says so, but we know that already.

warnings.filterwarnings("ignore", "nan_policy='omit' left out")
fit = foreca.foreca(raw, 2, band=(8, 14), nan_policy="omit")
print(fit)
figure = foreca.plot.maps(fit)

# %%
# Remove the hum
# --------------
# If you wrap the recording in a ``TimeSeries``, ``remove`` returns a new ``Raw``.

mains = foreca.foreca(foreca.TimeSeries(raw), 1, band=(48, 52), nan_policy="omit")
clean = mains.remove(0)

figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
for label, recording, color in ("as recorded", raw, "0.6"), ("without the hum", clean, "C0"):
    spectrum = recording.compute_psd(picks="O1", n_fft=512)
    ax.semilogy(spectrum.freqs, 1e12 * spectrum.get_data()[0], color, label=label)
ax.set(xlabel="Hz", ylabel="power at O1, in µV² / Hz")
ax.legend()
plt.show()

# %%
# What to conclude
# ----------------
# ``analyze`` found all three rhythms without being told where to look. Within the band, the maps
# put the 10 Hz rhythm at the back of the head and the 12 Hz rhythm over C3, where we placed them.
# The hum is gone without a notch filter, and the alpha peak is still there.
#
# Real hum often reaches the channels in several phases. Then fit two components or more, and call
# ``remove([0, 1])``. :doc:`/bands` has more, also on recordings that were already filtered.
#
# Always compare the spectra after a removal, as we did. It changes the channels at every frequency.
# On one real recording it left some of the hum and raised the alpha power by a sixth. If hum is
# your only concern, a notch filter is safer.
