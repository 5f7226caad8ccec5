"""Fits within a band: against MNE's spatio-spectral decomposition, and the level of the test."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import signal

from tests.recipes.bands import BAND, FS, METHODS, NOISES, false_alarm, separation
from tests.recipes.workloads import local

from .report import best_times, print_table


def prominence(score: np.ndarray) -> list[str]:
    """The peak in the band, and the band's power density over that of 2 Hz on either side."""
    hertz, power = signal.welch(score, FS, nperseg=4 * FS)
    inside = (hertz >= BAND[0]) & (hertz <= BAND[1])
    around = (hertz >= BAND[0] - 2) & (hertz <= BAND[1] + 2) & ~inside
    ratio = power[inside].mean() / power[around].mean()
    return [f"{hertz[inside][power[inside].argmax()]:.2f}", f"{ratio:.1f}"]


def study() -> None:
    eeg = local("eeg").to_numpy(float)
    seconds = best_times(*(partial(method, eeg) for method in METHODS.values()))
    print_table(
        ["method", "two rhythms", "EEG: peak, Hz", "ratio to the flanks", "ms"],
        (
            [
                name,
                f"{np.mean([separation(method, seed) for seed in range(100, 130)]):.2f}",
                *prominence(eeg @ method(eeg)[:, 0]),
                f"{1000 * took:.0f}",
            ]
            for (name, method), took in zip(METHODS.items(), seconds, strict=True)
        ),
    )
    with ProcessPoolExecutor() as pool:

        def rate(noise: str, shape: tuple[int, int]) -> str:
            return f"{np.mean(list(pool.map(partial(false_alarm, noise, shape), range(500)))):.1%}"

        shapes = ((2000, 6), (8000, 12))
        print_table(
            ["false alarms in 500 runs", *NOISES],
            ([f"{s[0]:,} x {s[1]}", *(rate(noise, s) for noise in NOISES)] for s in shapes),
        )
