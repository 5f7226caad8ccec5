"""Tables without a cycle, whose spectra only fall or only rise, and tables with one cycle."""

import numpy as np
from scipy import fft, signal

PERIOD = 12
_WARM_UP = 300


def white(rng, n_rows=500, n_series=8):
    return rng.standard_normal((n_rows, n_series))


def filtered(rng, numerator, denominator, n_rows=500, n_series=8):
    shocks = white(rng, _WARM_UP + n_rows, n_series)
    return signal.lfilter(numerator, denominator, shocks, axis=0)[_WARM_UP:]


def red_sources(rng, n_rows=500, n_series=8):
    """Autoregressions of unit variance, from white to nearly a random walk."""
    sources = [
        filtered(rng, [np.sqrt(1 - phi**2)], [1, -phi], n_rows, 1)
        for phi in np.linspace(0, 0.95, n_series)
    ]
    return np.hstack(sources)


def mix(rng, sources):
    return sources @ white(rng, sources.shape[1], sources.shape[1])


def power_law(rng, slope, n_rows=500, n_series=8):
    transform = fft.rfft(white(rng, 3 * n_rows, n_series), axis=0)
    transform[1:] *= np.arange(1, len(transform))[:, None] ** (-slope / 2)
    return fft.irfft(transform, axis=0)[:n_rows]


def sine(rng, n_rows=500, period=PERIOD):
    """One column, of unit variance."""
    return np.sqrt(2) * np.cos(2 * np.pi * (np.arange(n_rows)[:, None] / period + rng.random()))


def with_sine(rng, share, period=PERIOD):
    """A sine is this share of one source's variance. That source is an AR(1) of 0.68."""
    sources = red_sources(rng)
    sources[:, [5]] += np.sqrt(share / (1 - share)) * sine(rng, period=period)
    return mix(rng, sources)


def with_resonance(rng):
    """Two sources are a damped oscillation that noise drives, a quarter-turn apart."""
    sources = red_sources(rng)
    pole = 0.9 * np.exp(2j * np.pi / PERIOD)
    wave = filtered(rng, [1], [1, -pole], n_series=2) @ [1, 1j]
    sources[:, 4:6] = np.column_stack([wave.real, wave.imag])
    return mix(rng, sources)


def in_every_series(rng, size, period):
    """A sine of this standard deviation is in all of eight independent series of red noise."""
    return filtered(rng, [0.6], [1, -0.8]) + size * sine(rng, period=period)


def with_volatility(rng):
    scale = np.exp(filtered(rng, [0.15], [1, -0.95], n_series=1))
    return mix(rng, signal.lfilter([1], [1, -0.6], scale * rng.standard_t(4, (500, 8)), axis=0))


def with_level_shifts(rng):
    return (8 * white(rng) * (rng.random((500, 8)) < 0.006)).cumsum(axis=0) + white(rng)


def with_delays(rng):
    """Four noisy copies of one AR(1), up to nine rows apart. Their sums do have peaks."""
    source = filtered(rng, [1], [1, -0.8], 509, 1)[:, 0]
    return np.column_stack([source[lag : lag + 500] for lag in (0, 2, 5, 9)]) + white(rng, 500, 4)


WITHOUT_CYCLE = {
    "white noise": white,
    "AR(1), mixed": lambda rng: mix(rng, red_sources(rng)),
    "the same, 200 x 20": lambda rng: mix(rng, red_sources(rng, 200, 20)),
    "one AR(1) of 100 rows": lambda rng: filtered(rng, [1], [1, -0.8], 100, 1),
    "heavy tails and changing volatility": with_volatility,
    "random walks plus noise": lambda rng: white(rng).cumsum(axis=0) + 2 * white(rng),
    "changes of AR(1)": lambda rng: np.diff(mix(rng, red_sources(rng)), axis=0),
    "1/f noise": lambda rng: mix(rng, power_law(rng, 1)),
    "level shifts": with_level_shifts,
    "low-pass filtered": lambda rng: filtered(rng, *signal.butter(6, 0.3)) + 0.01 * white(rng),
}
WITH_CYCLE = {
    "a sine, 10% of one source": lambda rng: with_sine(rng, 0.1),
    "a sine, 20% of one source": lambda rng: with_sine(rng, 0.2),
    "a damped oscillation": with_resonance,
}
