"""A simulated recording, the methods that look for its rhythms, and noise in a band."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft, optimize, signal, stats

import foreca

FS, BAND, MINUTE = 128, (8, 13), 128 * 60
NOISES = ("white", "heavy tails", "hum and swings", "filtered to 3-30")


def recording(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Two minutes of 20 channels: two weak rhythms under hum, drift, 21 Hz and pink noise."""
    hertz = fft.rfftfreq(2 * MINUTE, 1 / FS).clip(0.01)
    peaks = [rng.normal(9.7, 0.3), rng.normal(11.3, 0.3), 21]
    amplitudes = [1 / np.hypot(hertz - peak, 0.3) for peak in peaks]
    amplitudes += [1.0 * (hertz == 60)] * 2 + [1 / hertz] * 4 + [hertz**-0.5] * 50
    white = fft.rfft(rng.standard_normal((len(amplitudes), 2 * MINUTE)))
    latent = stats.zscore(fft.irfft(white * amplitudes).T)
    x = latent * np.repeat([0.7, 2, 5, 1], [2, 3, 4, 50]) @ rng.standard_normal((59, 20))
    return x + 0.3 * rng.standard_normal(x.shape), latent[:, :2]


def by_ssd(x: np.ndarray, flank: float) -> np.ndarray:
    import mne

    mne.set_log_level("error")
    edges = {"l_trans_bandwidth": 1, "h_trans_bandwidth": 1}
    inside = {"l_freq": BAND[0], "h_freq": BAND[1], **edges}
    around = {"l_freq": BAND[0] - flank, "h_freq": BAND[1] + flank, **edges}
    info = mne.create_info(x.shape[1], FS, "eeg")
    ssd = mne.decoding.SSD(info, inside, around, sort_by_spectral_ratio=False).fit(x.T.copy())
    return ssd.filters_[:2].T


METHODS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "`band=(8, 13)`": lambda x: foreca.foreca(x, fs=FS, band=BAND).loadings,
    "no band, Welch": lambda x: foreca.foreca(x, spectrum_control="welch").loadings,
    **{f"SSD, flanks of {flank} Hz": partial(by_ssd, flank=flank) for flank in (1, 2, 4)},
}


def separation(loadings_of: Callable[[np.ndarray], np.ndarray], seed: int) -> float:
    """Each rhythm's correlation with a component of its own, on a new minute, from 7 to 14 Hz."""
    x, sources = recording(np.random.default_rng(seed))
    passband = signal.butter(4, (7, 14), "band", fs=FS, output="sos")
    found, truth = (
        stats.zscore(signal.sosfiltfilt(passband, one[MINUTE:], axis=0))
        for one in (x @ loadings_of(x[:MINUTE]), sources)
    )
    correlations = np.abs(found.T @ truth) / MINUTE
    return correlations[optimize.linear_sum_assignment(-correlations)].mean()


def false_alarm(noise: str, shape: tuple[int, int], seed: int) -> int:
    rng, seconds = np.random.default_rng(seed), np.arange(shape[0])[:, None] / FS
    x = rng.standard_t(3, shape) if noise == "heavy tails" else rng.standard_normal(shape)
    if noise == "hum and swings":
        waves = np.sin(2 * np.pi * (seconds * [50, 0.13, 0.7] + rng.random(3))) * [30, 100, 30]
        x += waves @ rng.standard_normal((3, shape[1]))
    if noise.startswith("filtered"):
        x = signal.sosfiltfilt(signal.butter(4, (3, 30), "band", fs=FS, output="sos"), x, axis=0)
    options = {"fs": FS, "band": BAND, "n_surrogates": 39, "random_state": seed, "n_jobs": 1}
    return foreca.significance(x, 1, **options).n_forecastable
