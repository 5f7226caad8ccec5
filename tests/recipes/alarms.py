"""How often `significance` finds a component in noise."""

import numpy as np

import foreca

from .workloads import NOISES


def false_alarms(
    noise: str, shape: tuple[int, int], runs: int, n_surrogates: int = 199, seed: int = 0
) -> int:
    rng = np.random.default_rng([list(NOISES).index(noise), *shape, seed])
    return sum(
        foreca.significance(
            NOISES[noise](shape, rng), 1, n_surrogates=n_surrogates, random_state=run, n_jobs=1
        ).n_forecastable
        for run in range(runs)
    )


def wide_noise(noise: str, seed: int, n_surrogates: int) -> tuple[int, float]:
    """On 100 x 150 noise with rank="auto": whether the test is fooled, and the held-out R^2."""
    x = NOISES[noise]((100, 150), np.random.default_rng([list(NOISES).index(noise), seed]))
    options = {"rank": "auto", "spectrum_control": "welch", "n_jobs": 1}
    test = foreca.significance(x, n_surrogates=n_surrogates, random_state=seed, **options)
    return test.n_forecastable > 0, foreca.holdout(x, **options).r2.mean()
